"""Chooses the components of an iterated local search from the structure of the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarmgap.heuristics.local.continuous import LocalSolver, LocalSolvers
from swarmgap.heuristics.local.dive import dive
from swarmgap.heuristics.local.incumbent import SIGNIFICANT_GAIN, Candidate, Incumbent
from swarmgap.heuristics.local.neighbourhoods import (
    IntegerSteps,
    Neighbourhood,
    QuadraticSwaps,
    SampledSwaps,
)
from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.search_problem import SearchProblem

_MAX_SLSQP_VARIABLES = 50
_LARGE_SCALE_GAIN = 1e-4
_REDRAWN_VARIABLES, _DROPPED_INDICATORS = 6, 2

Solve = Callable[[Floats], Candidate]
Projection = Callable[[Floats, Floats, Floats], Floats]
"""Moves a start into the bounds of a local solve."""

StartRule = Callable[[list[Floats], float, Solve], list[Floats]]
"""Chooses the points to solve from, given the proposed ones and the noise of a dive."""


@dataclass(frozen=True)
class Strategy:
    """The components of the search for points of one size.

    Attributes:
        move_gain: The relative gain for which the local search accepts a move.
        round_gain: The relative gain for which a round counts as an improvement.
        explores: Whether the local search also starts from points worse than the incumbent.
        repeat_penalty: The extra idle rounds counted when a round finds the incumbent again.
    """

    starts: StartRule
    local_solver: LocalSolver
    neighbourhoods: tuple[Neighbourhood, ...]
    move_gain: float
    round_gain: float
    explores: bool
    repeat_penalty: int


class Components:
    """The projection, the perturbation and the strategies of one run, all chosen at its start.

    How many variables are free depends on the indicators that are on. So there is one strategy
    for points that SLSQP can solve quickly, and one for larger points.

    ``is_repeatable`` says whether the quadratic model ranks all moves. A local search from the
    same integers then ends at the same point.
    """

    def __init__(
        self, problem: SearchProblem, incumbent: Incumbent, rng: np.random.Generator
    ) -> None:
        self.problem, self._rng = problem, rng
        self._solvers = solvers = LocalSolvers(problem, rng)
        structure, has_turnover = problem.structure, problem.nlp.turnover is not None
        has_links, has_budget = len(structure.links) > 0, structure.budget is not None
        has_integers = problem.variables.discrete.sum() > len(structure.links)
        fits_quadratic_model = has_links and not (structure.equal or has_turnover)
        can_dive = has_links and not structure.equal

        self.is_repeatable = fits_quadratic_model and has_budget and not has_integers
        self.projection: Projection = np.clip if has_turnover else self._repair_and_clip
        # With equal weights, redrawn variables would keep the cardinality from ever falling.
        self._redraws_always = not (
            structure.equal and structure.min_cardinality < structure.max_cardinality
        )

        steps: list[Neighbourhood] = [IntegerSteps(incumbent, rng)] if has_integers else []
        sampled: list[Neighbourhood] = [SampledSwaps(solvers, incumbent, rng)] if has_links else []
        swaps = sampled
        if fits_quadratic_model:
            swaps = [QuadraticSwaps(solvers)]
        elif has_links:
            swaps = [*sampled, SampledSwaps(solvers, incumbent, rng, size=2, adaptive=True)]
        self._small = Strategy(
            starts=self._dive_first if can_dive and has_turnover else _as_proposed,
            local_solver=solvers.slsqp,
            neighbourhoods=(*swaps, *steps),
            move_gain=1e-7,
            round_gain=SIGNIFICANT_GAIN,
            explores=True,
            repeat_penalty=1 if self.is_repeatable else 0,
        )
        # Among hundreds of indicators, a move costs much and gains little.
        self._large = Strategy(
            starts=self._dive_instead if can_dive else _as_proposed,
            local_solver=solvers.gradient_then_slsqp,
            neighbourhoods=(*sampled, *steps),
            move_gain=_LARGE_SCALE_GAIN / 3,
            round_gain=_LARGE_SCALE_GAIN,
            explores=False,
            repeat_penalty=0,
        )

    def strategy(self, point: Floats) -> Strategy:
        """The strategy for the number of variables that are free at ``point``."""
        if self.problem.structure.budget is None:
            return self._small
        lower, upper = self.problem.nlp.box(point)
        return self._large if (lower < upper).sum() > _MAX_SLSQP_VARIABLES else self._small

    def perturb(self, point: Floats) -> Floats:
        """Draw a few variables anew, set a few indicators to 0, and repair the result."""
        problem, rng, links = self.problem, self._rng, self.problem.structure.links
        drawn = rng.random(len(point)) < min(_REDRAWN_VARIABLES / max(len(point), 1), 0.5)
        drawn &= self._redraws_always or rng.random() < 0.5
        perturbed = np.where(drawn, rng.uniform(problem.lower, problem.upper), point)
        off = rng.permutation(np.flatnonzero(point[links.indicators]))[:_DROPPED_INDICATORS]
        perturbed[links.semicontinuous[off]] = perturbed[links.indicators[off]] = 0.0
        return problem.repair(perturbed, turnover=True)

    def _repair_and_clip(self, point: Floats, lower: Floats, upper: Floats) -> Floats:
        return np.clip(self.problem.repair(np.clip(point, lower, upper)), lower, upper)

    def _dive(self, point: Floats, noise: float) -> Floats:
        factors = self._rng.lognormal(0.0, noise, len(self.problem.structure.links))
        return dive(self.problem, self._solvers.projected_gradient(point), point, factors)

    def _dive_first(self, proposed: list[Floats], noise: float, solve: Solve) -> list[Floats]:
        """Add a dive. Under a turnover cap, a relaxation is a better guide than a swarm."""
        return [self._dive(proposed[0], noise), *proposed]

    def _dive_instead(self, proposed: list[Floats], noise: float, solve: Solve) -> list[Floats]:
        """Start from a dive alone, unless it ends infeasible."""
        dived = self._dive(proposed[0], noise)
        return [dived, proposed[0]] if solve(dived).violation else [dived]


def _as_proposed(proposed: list[Floats], noise: float, solve: Solve) -> list[Floats]:
    return proposed
