"""HiGHS, with every return code checked and every bound proven from the duals."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.clock import Clock, before_deadline
from swarmgap.model.core.errors import SolverError
from swarmgap.model.core.tolerances import (
    DUAL_NOISE,
    HIGHS_INFINITE,
    HIGHS_LARGEST,
    HIGHS_LP_TOLERANCE,
    HIGHS_SMALLEST,
)
from swarmgap.model.program.affine import Affine

Status = highspy.HighsModelStatus

_SLOW_PRESOLVE = 500_000
"""With this many coefficients, HiGHS works for seconds without looking at its clock."""

_OPTIONS = {
    "threads": 1,
    "small_matrix_value": HIGHS_SMALLEST / 10,
    "primal_feasibility_tolerance": HIGHS_LP_TOLERANCE,
    "dual_feasibility_tolerance": HIGHS_LP_TOLERANCE,
}


@contextmanager
def one_thread() -> Iterator[None]:
    """Let HiGHS run on one thread, without harm to a solve of the user's before or after.

    HiGHS keeps the scheduler of its first run, and refuses a run with another number of threads.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class LinearRows(NamedTuple):
    """``lower <= body.matrix @ x <= upper``."""

    body: Affine
    lower: Floats
    upper: Floats


def conditioned(rows: LinearRows, lower: Floats, upper: Floats) -> LinearRows:
    """Rows that HiGHS takes as they are, and that every point of the box and ``rows`` meets.

    Each row is scaled by a power of two until its coefficients span 1. A coefficient that is still
    tiny moves into the sides through its variable's bounds.
    """
    body = rows.body
    sizes = np.abs(body.matrix.data)
    largest, smallest = body.largest(sizes, empty=1.0), -body.largest(-sizes, empty=-1.0)
    factors = 1 / np.maximum(np.clip(1.0, smallest, largest), largest / HIGHS_LARGEST)
    factors = np.exp2(np.floor(np.log2(factors)))
    body = body.scaled(factors)
    tiny = np.abs(body.matrix.data) < HIGHS_SMALLEST
    least, greatest = body.with_entries(body.matrix.data * tiny).activity_bounds(lower, upper)
    low, high = rows.lower * factors - greatest, rows.upper * factors - least
    return LinearRows(
        body.with_entries(body.matrix.data * ~tiny, np.zeros(len(body))),
        np.minimum(low, HIGHS_INFINITE),
        np.maximum(high, -HIGHS_INFINITE),
    )


class Highs:
    """Minimises ``cost @ x`` over fixed rows, a box that may change, and cuts that come and go."""

    def __init__(
        self,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        rows: LinearRows,
        integer: Bools | None = None,
        threads: int = 1,
    ) -> None:
        self.solver = silent_solver()
        self.configure(**_OPTIONS)
        self._threads = threads
        if threads > 1:
            # Its tree search uses several threads only if told to, and its simplex is slower so.
            has_tree = integer is not None and integer.any()
            self.configure(threads=threads, parallel="on" if has_tree else "choose")
        self.cost, self.lower, self.upper = cost, lower.copy(), upper.copy()
        self.fixed_rows = len(rows.lower)
        self._transposed = rows.body.matrix.T.tocsr()
        self._absolute = abs(self._transposed)
        self._row_lower, self._row_upper = rows.lower, rows.upper
        self.cuts = np.empty((0, len(cost)))
        matrix = rows.body.matrix
        kinds = np.zeros(len(cost), np.int32) if integer is None else integer.astype(np.int32)
        _checked(
            self.solver.passModel(
                len(cost), self.fixed_rows, matrix.nnz,
                int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
                cost, lower, upper, rows.lower, rows.upper,
                matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, kinds,
            )
        )  # fmt: skip

    def configure(self, **options: object) -> None:
        for name, value in options.items():
            _checked(self.solver.setOptionValue(name, value))

    def set_box(self, lower: Floats, upper: Floats) -> None:
        """Set the bounds of the first columns."""
        count = len(lower)
        changed = np.flatnonzero((lower != self.lower[:count]) | (upper != self.upper[:count]))
        if changed.size:
            self.lower[:count], self.upper[:count] = lower, upper
            _checked(
                self.solver.changeColsBounds(
                    len(changed), changed.astype(np.int32), lower[changed], upper[changed]
                )
            )

    def add_cuts(self, cuts: Floats, limits: Floats) -> None:
        """Add the rows ``cuts @ x <= limits``, which must hold no tiny coefficient."""
        rows, columns = np.nonzero(cuts)
        starts = np.searchsorted(rows, np.arange(len(cuts))).astype(np.int32)
        endless = np.full(len(cuts), -np.inf)
        _checked(
            self.solver.addRows(
                len(cuts), endless, limits, len(rows), starts, columns.astype(np.int32),
                cuts[rows, columns],
            )
        )  # fmt: skip
        self.cuts = np.concatenate([self.cuts, cuts])
        self._row_lower = np.concatenate([self._row_lower, endless])
        self._row_upper = np.concatenate([self._row_upper, limits])

    def drop_cuts(self, cuts: Ints) -> None:
        rows = self.fixed_rows + cuts
        _checked(self.solver.deleteRows(len(rows), rows.astype(np.int32)))
        self.cuts = np.delete(self.cuts, cuts, axis=0)
        self._row_lower = np.delete(self._row_lower, rows)
        self._row_upper = np.delete(self._row_upper, rows)

    def run(self, clock: Clock) -> Any:
        """Solve, and return the model status. HiGHS counts its time limit over all runs."""
        if clock.limit < np.inf:
            self.configure(time_limit=self.solver.getRunTime() + clock.remaining)
        if (
            before_deadline(self._run, self._transposed.nnz > _SLOW_PRESOLVE)
            == highspy.HighsStatus.kError
        ):
            return Status.kSolveError
        return self.solver.getModelStatus()

    def _run(self) -> Any:
        if self._threads == 1:
            return self.solver.run()
        with one_thread():  # its resets give this run a scheduler of its own
            return self.solver.run()

    def dual_bound(
        self, duals: Floats, cost: Floats | float, precise: bool = False
    ) -> tuple[float, Floats]:
        """A lower bound on ``cost @ x`` that holds for any ``duals``, and the reduced costs.

        With r = cost − Aᵀy, cost @ x = y @ (A x) + r @ x, and each term is bounded by a side of
        its row or column. Only where a column has no such side is an r within noise taken as zero.
        The bound is lowered by the rounding of its terms. With ``precise``, it is computed in the
        widest type that the machine has.
        """
        sides = np.where(duals > 0, self._row_lower, self._row_upper)
        usable = np.isfinite(sides)
        duals = np.where(usable, duals, 0.0).astype(np.longdouble if precise else float)
        fixed, of_cuts = duals[: self.fixed_rows], duals[self.fixed_rows :]
        reduced = cost - self._transposed @ fixed - of_cuts @ self.cuts
        ends = np.where(reduced > 0, self.lower, self.upper)
        terms = self._absolute @ np.abs(fixed) + np.abs(of_cuts) @ np.abs(self.cuts)
        if (endless := np.isinf(ends)).any():
            if np.any(np.abs(reduced[endless]) > DUAL_NOISE * terms[endless]):
                return -np.inf, np.zeros_like(reduced)
            ends[endless] = reduced[endless] = 0.0
        duals, sides = duals[usable], sides[usable]
        size = np.abs(duals) @ np.abs(sides) + (terms + np.abs(reduced)) @ np.abs(ends)
        return float(duals @ sides + reduced @ ends - 2 * np.finfo(duals.dtype).eps * size), reduced

    def proves_infeasibility(self) -> bool:
        """After an infeasible run: whether HiGHS's ray really is a Farkas certificate."""
        status, exists, ray = self.solver.getDualRay()
        if status == highspy.HighsStatus.kError or not exists or not np.any(ray):
            return False
        ray = ray / np.abs(ray).max()
        return self.dual_bound(np.where(np.abs(ray) > 1e-13, ray, 0.0), 0.0)[0] > 0


def silent_solver() -> Any:
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    return solver


def _checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "HiGHS rejected the model. Look for numbers above 1e15 in it, and rescale them."
        )
