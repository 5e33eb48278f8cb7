"""SV-PSO and CV-PSO of Boudt and Wan (2019), which choose K of N binaries."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import Coefficients, Schedule, linear
from swarmgap.heuristics.core.iteration import Decoded, Swarm, VelocityMove
from swarmgap.heuristics.core.limits import Iterations, RunLimits
from swarmgap.heuristics.core.penalties import FixedPenalties
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.core.starts import include, orthogonal_start
from swarmgap.heuristics.methods.pso import Pso
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import whole
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.problem import Problem

_ITERATIONS = 1000
_INERTIA = 0.4


@dataclass(frozen=True)
class ContinuousVelocityPso(Pso):
    """Particles score each choice, and their K best scores are chosen. They move by the scores.

    Attributes:
        coefficients: constant (c = 2) or linear (c1 from 2.5 to 0.5, c2 the reverse); w = 0.4.
        start: random, or orthogonal (2015).
        count: K. Unless given, the most that the model allows.
    """

    version: ClassVar[int] = 1
    source: ClassVar[str] = "Boudt and Wan (2019)"
    needs: ClassVar[str] = (
        "Binaries with a cap on their count. Amounts that they switch on share the budget equally."
    )
    schedules: ClassVar[Mapping[str, Schedule]] = {
        "constant": lambda progress: Coefficients(_INERTIA, 2.0, 2.0),
        "linear": lambda progress: linear(progress)._replace(inertia=_INERTIA),
    }
    starts: ClassVar[tuple[str, ...]] = ("random", "orthogonal")
    is_sparse: ClassVar[bool] = False

    particles: int | None = 1000
    count: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("count", whole, 1)

    def check(self, form: PenalizedForm) -> None:
        super().check(form)
        Selection(form, self.count)

    def run(
        self, form: PenalizedForm, rng: np.random.Generator, budget: RunLimits, start: Floats | None
    ) -> SearchResult:
        selection, particles = Selection(form, self.count), self._size(form)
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

        swarm = Swarm(form, decode(scores), FixedPenalties(form._weights(self.penalties)))
        move = VelocityMove(velocities, self._schedule, rng, box=(0.0, 1.0), speed_limit=1.0)
        return swarm.iterate(
            Iterations(budget, form._counter, particles, _ITERATIONS), move, decode
        )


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

    The amount of a chosen pair is an equal share of the budget, if the budget is over just those.
    """

    def __init__(self, form: PenalizedForm, count: int | None) -> None:
        problem = form._problem
        structure, self._variables = problem.structure, problem.reduced.variables
        links, budget = structure.links, structure.budget
        self._binaries, min_count, max_count = _counted(problem)
        self.size, self._form = len(self._binaries), form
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
                f"count={self.count} is out of range: the model allows {max(min_count, 1)} to {max_count}."
            )
        followers = np.r_[self._binaries, links.semicontinuous] if self._budget else self._binaries
        self._others = np.setdiff1d(np.arange(len(form.names)), followers)
        self.columns = np.r_[self._binaries, self._others]

    def scores(self, point: Floats) -> Floats:
        lower, upper = self._form.lower, self._form.upper
        shares: Floats = np.clip((point - lower) / np.where(upper > lower, upper - lower, 1), 0, 1)
        return shares[self.columns]

    def points(self, chosen: Bools, others: Floats) -> Floats:
        lower, upper = self._form.lower[self._others], self._form.upper[self._others]
        # With one variable a row, whole rows are written, which is far quicker.
        points = np.empty((len(self._form.names), len(chosen)))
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


def _counted(problem: Problem) -> tuple[Ints, int, int]:
    """The binaries to choose among, with the fewest and the most that may be chosen.

    They are the switches of the on/off pairs, or else those of the longest row that counts some.
    """
    structure, program = problem.structure, problem.reduced
    if len(structure.links):
        return structure.links.indicators, structure.min_cardinality, structure.max_cardinality
    rows = program.rows[~program.nonlinear_rows]
    body = rows.body.resized(len(program.variables))
    factor = body.largest(body.matrix.data)
    counts = ~body.touches(~program.variables.binary) & (body.lengths > 1)
    counts &= factor == -body.largest(-body.matrix.data)
    if not counts.any():
        return np.zeros(0, np.intp), 0, 0
    binaries = body[(body.lengths * counts).argmax(0, keepdims=True)].matrix.indices.astype(np.intp)
    same = counts & (body.total(np.isin(body.matrix.indices, binaries)) == len(binaries))
    sides = (np.array([rows.lower, rows.upper]) - body.constant)[:, same] / factor[same]
    min_count = np.ceil(sides.min(axis=0).max(initial=0) - 1e-9)
    max_count = np.floor(sides.max(axis=0).min(initial=len(binaries)) + 1e-9)
    return binaries, int(min_count), int(max_count)
