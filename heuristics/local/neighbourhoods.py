"""The neighbourhoods of a local search over the discrete variables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from swarmgap.heuristics.local.continuous import LocalSolvers
from swarmgap.heuristics.local.incumbent import Candidate, Incumbent
from swarmgap.heuristics.local.neighbours import neighbours
from swarmgap.heuristics.local.swaps import SwapModel
from swarmgap.heuristics.local.trials import trial_moves
from swarmgap.model.core.arrays import Floats

_INDICATOR_MOVES, _INTEGER_MOVES = 4, 12
"""How many of the best moves are solved, at a breadth of 1."""

_FEW_ENTERING, _MANY_ENTERING = 6, 24
_MAX_PREDICTED_LOSS = 1e-2
"""A move is not solved if the quadratic model expects it to raise the cost by this share."""

_SAMPLE_STEPS, _SAMPLE_CELLS, _MIN_SAMPLE, _MAX_SAMPLE = 6, 25_000, 12, 60


class Move(NamedTuple):
    """A neighbour to solve from. With ``retry``, a known choice of integers is solved again."""

    point: Floats
    retry: bool = False


class Neighbourhood(Protocol):
    def moves(self, current: Candidate, breadth: int) -> Iterator[Move]:
        """The moves worth solving, the most promising first. A greater breadth gives more."""


@dataclass(frozen=True)
class QuadraticSwaps:
    """Add, drop and swap moves of indicators, ranked by a quadratic model of the objective."""

    solvers: LocalSolvers

    def moves(self, current: Candidate, breadth: int) -> Iterator[Move]:
        if not current.cost < inf:
            return
        model = SwapModel(self.solvers.problem, current.point, self.solvers.scale(current.point))
        points, changes = model.ranked(_FEW_ENTERING)
        # A solve from a poor start can fail, so a predicted gain is worth a second solve.
        yield from (Move(point, retry=True) for point in points[changes < 0][:_INDICATOR_MOVES])
        points, changes = model.ranked(_MANY_ENTERING)
        promising = points[changes < _MAX_PREDICTED_LOSS * abs(current.cost)]
        yield from map(Move, promising[: _INDICATOR_MOVES * breadth])


@dataclass(frozen=True)
class SampledSwaps:
    """Add, drop and swap moves of indicators, ranked by their value after a few gradient steps.

    The sample has ``size`` times the usual size. If it is ``adaptive``, it grows with the breadth.
    """

    solvers: LocalSolvers
    incumbent: Incumbent
    rng: np.random.Generator
    size: int = 1
    adaptive: bool = False

    def moves(self, current: Candidate, breadth: int) -> Iterator[Move]:
        if not current.cost < inf:
            return
        breadth = breadth if self.adaptive else 1
        points = self.incumbent.ranked(self._sample(current.point, self.size * breadth))
        yield from map(Move, points[: _INDICATOR_MOVES * breadth])

    def _sample(self, point: Floats, size: int) -> Floats:
        problem = self.solvers.problem
        nlp, structure = problem.nlp, problem.structure
        size *= int(np.clip(_SAMPLE_CELLS // len(point), _MIN_SAMPLE, _MAX_SAMPLE))
        if structure.equal and not self.solvers.outside_budget.any():
            size *= _SAMPLE_STEPS  # No variable is free, so the steps' evaluations buy more moves.
        points, lower, upper = trial_moves(problem, point, size, self.rng)
        if not np.any(lower < upper):
            return points
        solver = self.solvers.projected_gradient(point)
        if not structure.equal and len(nlp.rows_of(structure.links.semicontinuous)) > 1:
            solver.solve(point, *nlp.box(point), 1e-4)  # for the multipliers of the rows
        return solver.steps(points, lower, upper, _SAMPLE_STEPS)[0]


@dataclass(frozen=True)
class IntegerSteps:
    """Steps of one or two discrete variables to a neighbouring value, ranked by penalised value."""

    incumbent: Incumbent
    rng: np.random.Generator

    def moves(self, current: Candidate, breadth: int) -> Iterator[Move]:
        problem = self.incumbent.problem
        columns = np.flatnonzero(problem.variables.discrete)
        points = neighbours(problem.variables, columns, current.point, self.rng)
        ranked = self.incumbent.ranked(problem.round_and_clip(points))
        yield from map(Move, ranked[: _INTEGER_MOVES * breadth])
