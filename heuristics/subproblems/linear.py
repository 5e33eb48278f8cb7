"""The LP that is left of a linear model when its integers are fixed."""

from __future__ import annotations

from math import inf

import numpy as np

from swarmgap.heuristics.linear.rows import MET
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.subproblems.base import Solved, Subproblem
from swarmgap.heuristics.subproblems.elastic import CutOff, ElasticLp, ElasticSolution
from swarmgap.model.core.arrays import Floats

_PRICE, _HIGHEST_PRICE = 1e3, 1e12


class LinearSubproblem(Subproblem):
    """Solves one elastic LP again and again, under other bounds on the integers."""

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        rows = space.rows[space.rows.total(space.derived[space.rows.columns]) > 0]
        sizes = np.zeros(len(rows))
        terms = np.abs(rows.values) * (space.units * space.derived)[rows.columns]
        np.maximum.at(sizes, rows.owner, terms)
        self._rows = rows = rows.scaled(1 / sizes)
        self._integers = np.flatnonzero(space.integer)
        costs = np.abs(space.costs * space.units * space.derived)
        self._scale = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self._price = _PRICE * max(float(costs.max()) / self._scale, 1.0)
        self._lp = ElasticLp(space, rows.matrix, rows.lower, rows.upper)
        # Where integers have costs, a finished solve shows which of them a move has made idle.
        self._misses, self._may_cut_off = 0, not space.costs[space.integer].any()
        self._load()

    def best(self, points: Floats, cutoff: float = inf) -> Solved:
        space, point = self.space, points[0]
        space.spend(100, 1)
        try:
            found = self._solve(point, cutoff if self._may_cut_off else inf)
        except CutOff:
            return Solved(0.0, cutoff + 1e-6 * abs(cutoff), point, space.costs)
        if found is not None and found.violation > MET:
            self._misses += 1
            # The test doubles the work, so it is made at the first, second, fourth, ... miss.
            if not self._misses & (self._misses - 1):
                found = self._at_an_exact_price(point, found)
        if found is None:
            return Solved(inf, inf, point, space.costs)
        violation = found.violation if found.violation > MET else 0.0
        return Solved(
            violation + float(self._decision_violation(points)[0]),
            space.objective.at(found.point)[0],
            found.point,
            found.reduced_costs * self._scale + space.costs * space.integer,
            violation * self._price * self._scale,
        )

    def follow_box(self) -> None:
        """Take over a change of ``space.box``."""
        self._lp.bound(*self.space.box)

    def _load(self, with_costs: bool = True) -> None:
        space, rows = self.space, self._rows
        costs = space.costs * ~space.integer * with_costs / self._scale
        price = self._price if with_costs else 1.0
        self._lp.load(rows.values, (rows.lower, rows.upper), costs, price, space.box)

    def _solve(self, point: Floats, cutoff: float = inf) -> ElasticSolution | None:
        self._lp.fix(self._integers, point[self._integers])
        return self._lp.solve((cutoff - self.space.objective.constant) / self._scale)

    def _at_an_exact_price(self, point: Floats, found: ElasticSolution) -> ElasticSolution | None:
        """Raise the price of a violation if the rows can be met, but the LP chose to miss them."""
        self._load(with_costs=False)
        least = self._solve(point)
        self._load()
        while least and least.violation <= MET < found.violation and self._price < _HIGHEST_PRICE:
            self._price *= 100
            self._load()
            found = self._solve(point) or least
        return found
