"""An encoding without indicators, which follow from their semicontinuous variables."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.penalized.projection import summing_to
from swarmgap.model.penalized.repair import fixed_indicators
from swarmgap.model.penalized.search_problem import SearchProblem


class Encoding:
    """A position holds ``link_count`` semicontinuous variables, and then all but the indicators.

    ``lower`` and ``upper`` are the box of a position. ``on_lower`` is the lower bound while each
    indicator is on.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self.problem, structure = problem, problem.structure
        links, budget = structure.links, structure.budget
        self.link_count, self._width = len(links), len(problem.names)
        others = np.setdiff1d(np.arange(self._width), np.r_[links.semicontinuous, links.indicators])
        self._others, self._indicators = others, _as_slice(links.indicators)
        self.columns = _as_slice(np.r_[links.semicontinuous, others])
        self.lower, self.upper = problem.lower[self.columns], problem.upper[self.columns]
        self.on_lower = np.r_[np.minimum(links.lower, links.upper), self.lower[self.link_count :]]
        self._forced, self._barred = fixed_indicators(structure, problem.variables)
        self._total = None
        if (
            budget is not None
            and np.array_equal(budget.columns, links.semicontinuous)
            and links.lower.min() >= 0
            and structure.max_cardinality > 0
            and not (
                structure.equal
                or len(structure.group_cardinality.members)
                or problem.has_ordered_sets
            )
        ):
            self._total = budget.plain_total

    def points(self, positions: Floats) -> Floats:
        """The points of the form. An indicator is on where its variable is not zero."""
        points = np.empty((len(positions), self._width))
        points[:, self.columns] = positions
        points[:, self._indicators] = positions[:, : self.link_count] != 0
        return points

    def project(self, positions: Floats) -> Floats:
        """Project by (3.18) of Kaucic, Piccotto, Sbaiz and Valentinuz (2022).

        Of the k largest semicontinuous variables, the positive ones stay on. They move to the
        nearest point within their bounds that meets the budget. The problem's own repair takes over
        if no such point exists, or if the model's structure is not the paper's.
        """
        if self._total is None:
            return self.problem.repair(self.points(positions))
        structure, variables = self.problem.structure, self.problem.variables
        links, rows = structure.links, np.arange(len(positions))[:, None]
        smallness = -positions[:, : self.link_count]
        smallness[:, self._forced], smallness[:, self._barred] = -np.inf, np.inf
        top = np.argpartition(smallness, structure.max_cardinality - 1, axis=1)[
            :, : structure.max_cardinality
        ].copy()
        on = smallness.take(top + rows * self.link_count) < 0
        values = positions.take(top + rows * positions.shape[1])
        lower, upper = links.lower.take(top) * on, links.upper.take(top) * on

        points = np.zeros((len(positions), self._width))
        flat, starts = points.reshape(-1), rows * self._width
        flat[links.semicontinuous.take(top) + starts] = summing_to(
            self._total, values, lower, upper
        )
        flat[links.indicators.take(top) + starts] = on
        if self._others.size:
            others = variables[self._others]
            inside = np.clip(positions[:, self.link_count :], *others.attainable)
            points[:, self._others] = others.snapped(inside)
        unfit = (
            (on.sum(axis=1) < structure.min_cardinality)
            | (lower.sum(axis=1) > self._total * (1 + 1e-12))
            | (upper.sum(axis=1) < self._total * (1 - 1e-12))
        )
        if unfit.any():
            points[unfit] = self.problem.repair(self.points(positions[unfit]))
        return points


def _as_slice(columns: Ints) -> Ints | slice:
    """A slice where the columns are consecutive, since that is far quicker to index with."""
    consecutive = columns.size and np.all(np.diff(columns) == 1)
    return slice(int(columns[0]), int(columns[-1]) + 1) if consecutive else columns
