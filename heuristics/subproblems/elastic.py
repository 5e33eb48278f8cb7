"""An LP or convex QP in which any row may be missed at a price, so that it always has a point."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Floats, Ints

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
    "simplex_dual_edge_weight_strategy": 1,  # Devex needs no setup, and most solves are short.
}
_FAR, _LARGEST = 1e9, 1e14
_Status = highspy.HighsModelStatus
_COUNTED = (_Status.kOptimal, _Status.kObjectiveBound)


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Keep these solves apart from the user's, since HiGHS holds one number of threads for all."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class CutOff(Exception):
    """An LP was left unfinished, since its dual bound had passed the cutoff."""


class ElasticSolution(NamedTuple):
    """``violation`` is the sum by which the rows are missed."""

    point: Floats
    violation: float
    reduced_costs: Floats
    duals: Floats


class ElasticLp:
    """One HiGHS model, which keeps its basis when its bounds or its numbers change.

    The rows have a fixed ``pattern``, and one more column for each of their finite sides.
    """

    def __init__(self, space: Space, pattern: sparse.csr_array, lower: Floats, upper: Floats):
        self._space, self._width = space, space.width
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        below, above = (np.flatnonzero(np.isfinite(side)) for side in (lower, upper))
        self._signs = np.r_[np.ones(len(below)), -np.ones(len(above))]
        self._extra = len(self._signs)
        rows = np.r_[np.repeat(np.arange(len(lower)), np.diff(pattern.indptr)), below, above]
        columns = np.r_[pattern.indices, self._width + np.arange(self._extra)]
        self._order = np.lexsort((rows, columns))
        self._rows = rows[self._order].astype(np.int32)
        count = self._width + self._extra
        self._starts = np.searchsorted(columns[self._order], np.arange(count + 1)).astype(np.int32)
        self._size = count + len(lower) + 0.2 * len(rows)
        self._box, self._is_solved = space.box, False

    def load(
        self,
        entries: Floats,
        sides: tuple[Floats, Floats],
        costs: Floats,
        price: float,
        box: tuple[Floats, Floats],
    ) -> None:
        """State all numbers anew. ``price`` is the cost of missing a row by one."""
        highs, extra, self._box = self._highs, self._extra, (box[0].copy(), box[1].copy())
        basis = highs.getBasis() if self._is_solved else None
        values = np.concatenate([entries, self._signs])[self._order].clip(-_LARGEST, _LARGEST)
        self._space.work += 150 + 0.5 * self._size
        highs.passModel(
            self._width + extra,
            len(sides[0]),
            len(values),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.concatenate([costs, np.full(extra, price)]).clip(-_LARGEST, _LARGEST),
            np.concatenate([box[0], np.zeros(extra)]),
            np.concatenate([box[1], np.full(extra, inf)]),
            *sides,
            self._starts,
            self._rows,
            values,
            np.zeros(self._width + extra, np.int32),
        )
        if basis is not None and basis.valid:
            highs.setBasis(basis)

    def fix(self, columns: Ints, values: Floats) -> None:
        """Fix variables. HiGHS is told only of those that change."""
        lower, upper = self._box
        changed = (lower[columns] != values) | (upper[columns] != values)
        columns, values = columns[changed], values[changed]
        lower[columns] = upper[columns] = values
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)

    def bound(self, lower: Floats, upper: Floats) -> None:
        """Give the variables new bounds."""
        columns = np.flatnonzero((lower != self._box[0]) | (upper != self._box[1])).astype(np.int32)
        self._box = lower.copy(), upper.copy()
        self._highs.changeColsBounds(len(columns), columns, lower[columns], upper[columns])

    def solve(self, cutoff: float = inf) -> ElasticSolution | None:
        """The optimum, or None if HiGHS fails. An unbounded LP is solved in a large box.

        Raises:
            CutOff: The optimum lies above ``cutoff``.
        """
        self._highs.setOptionValue("objective_bound", cutoff)
        if (status := self._run()) == _Status.kObjectiveBound:
            raise CutOff
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            lower, upper = (
                np.where(np.isinf(side), side.clip(-_FAR, _FAR), side) for side in self._box
            )
            columns = np.arange(self._width, dtype=np.int32)
            self._highs.changeColsBounds(self._width, columns, lower, upper)
        if status != _Status.kOptimal:
            self._highs.clearSolver()
            status = self._run()
        self._is_solved = status == _Status.kOptimal
        if not self._is_solved:
            return None
        found = self._highs.getSolution()
        values = np.array(found.col_value)
        violation = float(values[self._width :].clip(min=0.0).sum())
        reduced = np.array(found.col_dual[: self._width])
        point = values[: self._width].clip(*self._box)
        return ElasticSolution(point, violation, reduced, np.array(found.row_dual))

    def _run(self) -> Any:
        highs, counter = self._highs, self._space.counter
        self._space.spend(0.0)
        if counter.clock is not None and counter.clock.limit < inf:
            highs.setOptionValue("time_limit", highs.getRunTime() + counter.clock.remaining + 0.01)
        highs.run()
        counter.solves["lp"] += 1
        status = highs.getModelStatus()
        # After a failure, HiGHS leaves its count undefined.
        pivots = highs.getInfoValue("simplex_iteration_count")[1] if status in _COUNTED else 0
        self._space.work += 200 + self._size * (0.4 + 0.01 * pivots)
        return status
