"""Second-order steps towards a node's relaxed optimum, which cuts alone approach slowly.

They only suggest where to cut and to branch. No bound rests on them, so they may be inexact:
the Hessian comes from differences, and rows that hold an integer or a node are left out.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.outer.active_set import Polytope, minimise
from swarmgap.model.core.arrays import Floats, central_differences
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR
from swarmgap.model.program.program import Program
from swarmgap.model.structure.recognition import IndicatorLinks

_MOST_COLUMNS, _MOST_ROWS = 500, 40
_STEPS = 6
_PROBE = 1e-4


class NewtonSteps:
    """Steps in the continuous variables, for a smooth objective under a few linear rows."""

    def __init__(self, program: Program, links: IndicatorLinks) -> None:
        self._program, self._links = program, links
        self._columns = np.flatnonzero(~program.variables.discrete)
        outside = np.ones(program.graph.width, bool)
        outside[self._columns] = False
        body = program.rows.body
        rows = program.rows[~body.touches(outside) & (body.lengths > 0)]
        sizes = rows.body.largest(np.abs(rows.body.matrix.data))
        self._rows = rows.body.matrix[:, self._columns].toarray() / sizes[:, None]
        self._low, self._high = ((s - rows.body.constant) / sizes for s in (rows.lower, rows.upper))
        self._hessian = np.zeros((0, 0))
        self._is_quadratic = False

    @staticmethod
    def where_useful(program: Program, links: IndicatorLinks) -> NewtonSteps | None:
        is_nonsmooth = program.graph.slots_of(*PIECEWISE_LINEAR).any()
        if program.is_linear or is_nonsmooth or program.nonlinear_rows.any():
            return None
        columns = np.count_nonzero(~program.variables.discrete)
        fits = 0 < columns <= _MOST_COLUMNS and len(program.rows) <= 2 * len(links) + _MOST_ROWS
        return NewtonSteps(program, links) if fits else None

    def optimum(self, point: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """Take steps from ``point`` within a node's box. The integers stay as they are."""
        links, columns = self._links, self._columns
        low, high = lower.copy(), upper.copy()
        must, may = lower[links.indicators], upper[links.indicators]
        floor = np.minimum(must * links.lower, may * links.lower)
        low[links.semicontinuous] = np.maximum(low[links.semicontinuous], floor)
        high[links.semicontinuous] = np.minimum(high[links.semicontinuous], may * links.upper)
        region = Polytope(low[columns], high[columns], self._rows, self._low, self._high)

        found, point = None, np.clip(point, lower, upper)
        for _ in range(_STEPS):
            self._update_hessian(point)
            x, scale = point[columns], self._hessian.diagonal().mean()
            linear = self._gradients(point[None])[0] - self._hessian @ x
            with np.errstate(all="ignore"):
                stepped = minimise(self._hessian / scale, linear / scale, region, x)
            if stepped is None or not np.all(np.abs(stepped) < 1e12):
                break
            point[columns] = stepped
            found = point = np.clip(point, lower, upper)
            if self._is_quadratic or np.allclose(stepped, x, rtol=1e-9, atol=0):
                break
        return found

    def around(self, point: Floats, lower: Floats, upper: Floats, loss: float) -> Floats:
        """Points on both sides of an optimum in each free variable, one a column.

        The tangent at the optimum is nearly flat, and proves little over a wide box. Those at these
        points slope up in every direction, and pass only ``loss`` below it.
        """
        free = np.flatnonzero(((lower < point) & (point < upper))[self._columns])
        steps = np.zeros((len(point), len(free)))
        lengths = np.sqrt(2 * loss / self._hessian.diagonal()[free])
        steps[self._columns[free], np.arange(len(free))] = np.minimum(lengths, 1e9)
        points: Floats = point[:, None] + np.c_[steps, -steps]
        return np.clip(points, lower[:, None], upper[:, None])

    def _gradients(self, points: Floats) -> Floats:
        trace = self._program.evaluator.forward(points.T)
        slopes = self._program.objective_gradients(trace)[self._columns].T
        return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _update_hessian(self, point: Floats) -> None:
        """Estimate the Hessian by central differences, until it comes out the same twice."""
        if self._is_quadratic:
            return
        steps = _PROBE * np.maximum(np.abs(point[self._columns]), 1.0)
        hessian, _ = central_differences(self._gradients, point, self._columns, steps)
        hessian = np.clip(hessian, -1e100, 1e100)
        hessian = (hessian + hessian.T) / 2
        size = max(float(np.abs(hessian.diagonal()).mean()), 1e-100)
        np.fill_diagonal(hessian, np.abs(hessian.diagonal()) + 1e-9 * size)
        if self._hessian.size:
            self._is_quadratic = np.allclose(hessian, self._hessian, rtol=0, atol=1e-9 * size)
        self._hessian = hessian
