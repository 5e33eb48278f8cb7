"""SV-PSO and CV-PSO of Boudt and Wan (2019), which choose K of N binaries."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import Coefficients, Schedule, linear
from swarmgap.heuristics.core.iteration import Decoded, Swarm, VelocityMove
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.penalties import FixedPenalties
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.core.starts import include, orthogonal_start
from swarmgap.heuristics.methods.pso import Pso
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import parse_int
from swarmgap.model.penalized.search_problem import SearchProblem

_ITERATIONS = 1000
_INERTIA = 0.4


@dataclass(frozen=True)
class ContinuousVelocityPso(Pso):
    """Particles score each choice, and their K best scores are chosen. They move by the scores."""

    version: ClassVar[int] = 2
    source: ClassVar[str] = "Boudt and Wan (2019)"
    needs: ClassVar[str] = (
        "Binaries with a cap on their count. The variables they enable share the budget equally."
    )
    schedules: ClassVar[Mapping[str, Schedule]] = {
        "constant": lambda progress: Coefficients(_INERTIA, 2.0, 2.0),
        "linear": lambda progress: linear(progress)._replace(inertia=_INERTIA),
    }
    starts: ClassVar[tuple[str, ...]] = ("random", "orthogonal")
    is_sparse: ClassVar[bool] = False

    coefficients: str = option(
        "constant", "constant (c = 2) or linear (c1 from 2.5 to 0.5, c2 the reverse); w = 0.4."
    )
    start: str = option("random", "random, or orthogonal (2015).")
    particles: int | None = 1000
    count: int | None = option(None, "K. Unless given, the most that the model allows.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("count", parse_int, 1)

    def check(self, problem: SearchProblem) -> None:
        super().check(problem)
        Selection(problem, self.count)

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        selection, particles = Selection(problem, self.count), self._size(problem)
        zeros = np.zeros(len(selection.columns))
        if self.start == "orthogonal":
            scores, velocities = orthogonal_start(
                zeros, zeros + 1, particles, self._schedule(0), self.orthogonal_at, rng
            )
        else:
            scores = rng.random((particles, len(zeros)))
            velocities = rng.uniform(-1, 1, scores.shape)
        include(scores, None if start is None else selection.scores(start))

        def decode(moved: Floats) -> Decoded:
            chosen = largest(moved[:, : selection.size], selection.count, rng)
            others = moved[:, selection.size :]
            positions = np.c_[chosen, others] if self.is_sparse else moved
            return Decoded(positions, selection.points(chosen, others))

        swarm = Swarm(
            problem, decode(scores), FixedPenalties(problem.penalty_weights(self.penalties))
        )
        # Scores that stopped at 0 or 1 would tie and stay there. Sparse ones are 0 or 1 anyway.
        move = VelocityMove(
            velocities, self._schedule, rng, (0.0, 1.0), 1.0, reflects=not self.is_sparse
        )
        return swarm.iterate(limits.iterations(problem, particles, _ITERATIONS), move, decode)


@dataclass(frozen=True)
class SparseVelocityPso(ContinuousVelocityPso):
    """Particles score each choice, and their K best scores are chosen. They move by the choices."""

    version: ClassVar[int] = 1
    is_sparse: ClassVar[bool] = True

    coefficients: str = "linear"


def largest(scores: Floats, count: int, rng: np.random.Generator) -> Bools:
    """The mapping (4): the ``count`` largest of each row. Ties are broken at random."""
    last = np.partition(scores, -count, axis=1)[:, [-count]]
    chosen: Bools = scores >= last
    if (tied := np.flatnonzero(chosen.sum(axis=1) > count)).size:
        lots = np.sign(scores[tied] - last[tied]) + rng.random((len(tied), scores.shape[1]))
        chosen[tied] = lots >= np.partition(lots, -count, axis=1)[:, [-count]]
    return chosen


class Selection:
    """Particles in the unit cube: ``size`` scores, then the variables that do not follow from them.

    If the budget is over just the semicontinuous variables, the chosen ones share it equally.
    """

    def __init__(self, problem: SearchProblem, count: int | None) -> None:
        structure, self._variables = problem.structure, problem.variables
        links, budget = structure.links, structure.budget
        self._binaries, min_count, max_count = problem.counted_binaries
        self.size, self.problem = len(self._binaries), problem
        self._links = links if np.array_equal(self._binaries, links.indicators) else None
        self._budget = None
        if (
            self._links
            and budget is not None
            and np.array_equal(budget.columns, links.semicontinuous)
        ):
            self._budget = budget
            cheapest = np.sort(np.maximum(links.lower, 0) * budget.weights).cumsum()
            max_count = min(max_count, int((cheapest <= budget.total * (1 + 1e-9)).sum()))
        if not self.size or (count is None and not 0 < max_count < self.size):
            raise InputError(
                "This method chooses K of N binaries, and the model has "
                + (
                    "no cap on their count. Add one (max_assets, for a portfolio), or set count=K."
                    if self.size
                    else "no constraint that counts binaries. Add one, or use another method."
                )
            )
        self.count = max_count if count is None else count
        if not min_count <= self.count <= max_count:
            raise InputError(
                f"count={self.count} is out of range: the model allows "
                f"{max(min_count, 1)} to {max_count}."
            )
        followers = np.r_[self._binaries, links.semicontinuous] if self._budget else self._binaries
        self._others = np.setdiff1d(np.arange(len(problem.names)), followers)
        self.columns = np.r_[self._binaries, self._others]

    def scores(self, point: Floats) -> Floats:
        lower, upper = self.problem.lower, self.problem.upper
        shares: Floats = np.clip((point - lower) / np.where(upper > lower, upper - lower, 1), 0, 1)
        return shares[self.columns]

    def points(self, chosen: Bools, others: Floats) -> Floats:
        lower, upper = self.problem.lower[self._others], self.problem.upper[self._others]
        # With one variable a row, whole rows are written, which is far quicker.
        points = np.empty((len(self.problem.names), len(chosen)))
        points[self._others] = (
            self._variables[self._others].snapped(lower + (upper - lower) * others).T
        )
        points[self._binaries] = on = np.ascontiguousarray(chosen.T)
        if self._budget is not None:
            shares = self._budget.total / self._budget.weights / self.count
            points[self._budget.columns] = on * shares[:, None]
        elif self._links is not None:
            columns, on_lower = self._links.semicontinuous, self._links.lower[:, None]
            points[columns] = on * np.maximum(points[columns], on_lower)
        return points.T
