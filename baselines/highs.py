"""HiGHS, with every return code checked and every bound proven from the duals."""

from __future__ import annotations

from typing import Any, NamedTuple

import highspy
import numpy as np

from swarmgap.model.arrays import Bools, Floats, Ints
from swarmgap.model.clock import Clock
from swarmgap.model.errors import SolverError
from swarmgap.model.program.affine import Affine

Status = highspy.HighsModelStatus

SMALLEST_COEFFICIENT = 1e-11
"""HiGHS is set to drop coefficients a tenth of this size, so it is never given a smaller one."""

LARGEST_COEFFICIENT = 1e14
_INFINITE = 1e19
_DUAL_NOISE = 1e-9

_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": SMALLEST_COEFFICIENT / 10,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class LinearRows(NamedTuple):
    """``lower <= body.matrix @ x <= upper``."""

    body: Affine
    lower: Floats
    upper: Floats


def conditioned(rows: LinearRows, lower: Floats, upper: Floats) -> LinearRows:
    """Rows that HiGHS takes as they are, and that every point of the box and ``rows`` meets.

    Each row is scaled until its coefficients span 1. A coefficient that is still tiny moves into
    the sides through its variable's bounds.
    """
    body = rows.body
    sizes = np.abs(body.matrix.data)
    largest, smallest = body.largest(sizes, empty=1.0), -body.largest(-sizes, empty=-1.0)
    factors = 1 / np.maximum(np.clip(1.0, smallest, largest), largest / LARGEST_COEFFICIENT)
    body = body.scaled(factors)
    tiny = np.abs(body.matrix.data) < SMALLEST_COEFFICIENT
    least, greatest = body.with_entries(body.matrix.data * tiny).span(lower, upper)
    low, high = rows.lower * factors - greatest, rows.upper * factors - least
    return LinearRows(
        body.with_entries(body.matrix.data * ~tiny, np.zeros(len(body))),
        np.minimum(low, _INFINITE),
        np.maximum(high, -_INFINITE),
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
    ) -> None:
        self.solver = _new_solver()
        self.configure(**_OPTIONS)
        self.cost, self.lower, self.upper = cost, lower.copy(), upper.copy()
        self.fixed_rows = len(rows.lower)
        self._transposed = rows.body.matrix.T.tocsr()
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
        if self.solver.run() == highspy.HighsStatus.kError:
            return Status.kSolveError
        return self.solver.getModelStatus()

    def dual_bound(self, duals: Floats, cost: Floats | float) -> tuple[float, Floats]:
        """A lower bound on ``cost @ x`` that holds for any ``duals``, and the reduced costs.

        With r = cost − Aᵀy, cost @ x = y @ (A x) + r @ x, and each term is bounded by a side of
        its row or column. Only where a column has no such side is an r within noise taken as zero.
        """
        sides = np.where(duals > 0, self._row_lower, self._row_upper)
        usable = np.isfinite(sides)
        duals = np.where(usable, duals, 0.0)
        fixed, of_cuts = duals[: self.fixed_rows], duals[self.fixed_rows :]
        reduced = cost - self._transposed @ fixed - of_cuts @ self.cuts
        ends = np.where(reduced > 0, self.lower, self.upper)
        if (endless := np.isinf(ends)).any():
            terms = abs(self._transposed) @ np.abs(fixed) + np.abs(of_cuts) @ np.abs(self.cuts)
            if np.any(np.abs(reduced[endless]) > _DUAL_NOISE * terms[endless]):
                return -np.inf, np.zeros_like(reduced)
            ends[endless] = reduced[endless] = 0.0
        return float(duals[usable] @ sides[usable] + reduced @ ends), reduced

    def proves_infeasibility(self) -> bool:
        """After an infeasible run: whether HiGHS's ray really is a Farkas certificate."""
        status, exists, ray = self.solver.getDualRay()
        if status == highspy.HighsStatus.kError or not exists or not np.any(ray):
            return False
        ray = ray / np.abs(ray).max()
        return self.dual_bound(np.where(np.abs(ray) > 1e-13, ray, 0.0), 0.0)[0] > 1e-12


def _new_solver() -> Any:
    return highspy.Highs()  # type: ignore[no-untyped-call]


def _checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "HiGHS rejected the model. Look for numbers above 1e15 in it, and rescale them."
        )
