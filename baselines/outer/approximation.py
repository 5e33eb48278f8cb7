"""An outer approximation of a convex Program: one LP, tightened by subgradient cuts.

The LP's columns are the variables and one more, which stands for the nonlinear objective. Each
cut is taken inside the root box, over which convexity is proven, and so holds at every node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.baselines.highs.solver import (
    Highs,
    LinearRows,
    Status,
    conditioned,
)
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.tolerances import EPSILON, HIGHS_LARGEST, HIGHS_SMALLEST, TOLERANCE
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import objective_sizes, ranges
from swarmgap.model.program.evaluation import Kernel, Trace
from swarmgap.model.program.program import Program

_IDLE_SOLVES = 12
_MOST_NEW_CUTS = 100
_FARTHEST = 1e9
_CUT_DEPTH = 2e-9
_FINEST_SCALE = 1e-6
"""The default unit of the cost is at least this share of its largest coefficient."""

_ROW_SHARE = 0.01
"""The share of a nonlinear row's tolerance that a point may use."""


class LpSolution(NamedTuple):
    """An LP's solution. ``bound`` is proven. An infeasible or failed LP has no ``point``."""

    bound: float
    point: Floats | None = None
    reduced_costs: Floats | None = None


class Evaluation(NamedTuple):
    """The true functions at some points. ``excess`` is by cut function, then by point."""

    trace: Trace
    cost: Floats
    excess: Floats
    meets_rows: Bools


class OuterApproximation:
    """The LP of cuts. ``magnitude`` is the expected cost, by default that of the median term."""

    def __init__(
        self, program: Program, lower: Floats, upper: Floats, magnitude: float | None
    ) -> None:
        self._program, self._count = program, len(lower)
        sizes = objective_sizes(program)
        self._scale = magnitude or max(float(np.median(sizes)), _FINEST_SCALE * sizes[-1])
        curved = program.rows[program.nonlinear_rows]
        sides, row, _ = curved.as_inequalities()
        self._functions = Affine.stack(
            [
                program.objective.scaled(1 / self._scale),
                sides.scaled(TOLERANCE / curved.tolerance[row]),
            ]
        )
        self._kernel = Kernel(self._functions, self._count)
        used = np.r_[self._functions.matrix.indices, program.graph.nodes.arguments.matrix.indices]
        self._used = np.flatnonzero(np.bincount(used, minlength=self._count)[: self._count])
        self._objective_seed = self._functions.matrix[:1].toarray().T

        box = ranges(program.graph, lower, upper)
        least, greatest = self._functions[:1].activity_bounds(box.lower, box.upper)
        self._lower = np.r_[lower, np.where(np.abs(least) < 1e12, least, -np.inf)]
        self._upper = np.r_[upper, np.where(np.abs(greatest) < 1e12, greatest + 1, np.inf)]
        self.floor = float(least[0]) * self._scale
        flat = program.rows[~program.nonlinear_rows]
        rows = LinearRows(flat.body.resized(self._count + 1), flat.lower, flat.upper)
        self._lp = Highs(
            np.r_[np.zeros(self._count), 1.0],
            self._lower,
            self._upper,
            conditioned(rows, self._lower, self._upper),
        )
        self._lp.configure(presolve="off", solver="simplex")
        self._idle = np.zeros(0, np.intp)
        self._vertex = np.zeros(self._count + 1)
        self._trust_radius = 1.0

    def solve(self, lower: Floats, upper: Floats, clock: Clock) -> LpSolution:
        lp = self._lp
        lp.set_box(lower, upper)
        for _ in range(2):
            status = lp.run(clock)
            if status == Status.kOptimal:
                break
            if status == Status.kInfeasible and lp.proves_infeasibility():
                return LpSolution(np.inf)
            if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
                return self._solve_in_trust_box(lower, upper, clock)
            lp.solver.clearSolver()
        else:
            return LpSolution(-np.inf)
        solution = lp.solver.getSolution()
        duals, self._vertex = np.array(solution.row_dual), np.array(solution.col_value)
        bound, reduced = lp.dual_bound(duals, lp.cost)
        self._drop_idle_cuts(duals[lp.fixed_rows :])
        point = np.clip(self._vertex[:-1], lower, upper)
        return LpSolution(bound * self._scale, point, reduced[:-1] * self._scale)

    def _solve_in_trust_box(self, lower: Floats, upper: Floats, clock: Clock) -> LpSolution:
        """Find a point to cut at while the LP is unbounded. The growing box proves no bound."""
        self._trust_radius *= 2
        centre = np.clip(0.0, lower, upper)
        lower, upper = (
            np.maximum(lower, centre - self._trust_radius),
            np.minimum(upper, centre + self._trust_radius),
        )
        self._lp.set_box(lower, upper)
        if self._trust_radius > _FARTHEST:
            return LpSolution(-np.inf)
        if self._lp.run(clock) != Status.kOptimal:
            return LpSolution(-np.inf, centre)
        self._vertex = np.array(self._lp.solver.getSolution().col_value)
        return LpSolution(-np.inf, np.clip(self._vertex[:-1], lower, upper))

    def _drop_idle_cuts(self, duals: Floats) -> None:
        self._idle = np.where(duals == 0, self._idle + 1, 0)
        stale = np.flatnonzero(self._idle > _IDLE_SOLVES)
        if len(stale) > _IDLE_SOLVES:
            self._lp.drop_cuts(stale)
            self._idle = np.delete(self._idle, stale)

    def evaluate(self, points: Floats) -> Evaluation:
        """Evaluate at points of the root box, one a column."""
        trace = self._program.evaluator.forward(points)
        with np.errstate(all="ignore"):
            excess = self._kernel(trace.slots)
        cost = np.where(np.isfinite(excess[0]), excess[0] * self._scale, np.inf)
        return Evaluation(trace, cost, excess, np.all(excess[1:] <= _ROW_SHARE * TOLERANCE, axis=0))

    def tells_apart(self, point: Floats, other: Floats) -> bool:
        """Whether the functions could differ between the two points."""
        return bool(np.any(point[self._used] != other[self._used]))

    def cut(self, evaluation: Evaluation) -> bool:
        """Add the tangents at the evaluated points. Says whether any cuts the last vertex off."""
        slots, count = evaluation.trace.slots, self._count
        gradients = self._program.evaluator.backward(
            evaluation.trace, np.repeat(self._objective_seed, slots.shape[1], axis=1)
        )
        parts = [(gradients, slots[:count], evaluation.excess[0], -1.0)]
        for point in np.flatnonzero(~evaluation.meets_rows):
            excess = evaluation.excess[1:, point]
            worst = np.argsort(-excess)[: min(_MOST_NEW_CUTS, np.count_nonzero(excess > 0))]
            one = Trace(
                slots[:, [point]], [part[:, [point]] for part in evaluation.trace.arguments]
            )
            seeds = self._functions.matrix[1 + worst].toarray().T
            parts.append(
                (
                    self._program.evaluator.backward(one, seeds),
                    one.slots[:count],
                    excess[worst],
                    0.0,
                )
            )
        return sum(self._add(*part) for part in parts) > 0

    def _add(self, gradients: Floats, points: Floats, values: Floats, epigraph: float) -> bool:
        """``value + gradient @ (x - point) + epigraph * t <= 0``, one a column."""
        with np.errstate(all="ignore"):
            cuts = np.empty((len(values), self._count + 1))
            cuts[:, :-1], cuts[:, -1] = gradients.T, epigraph
            limits = (gradients * points).sum(axis=0) - values
            limits += 2 * EPSILON * (np.abs(gradients * points).sum(axis=0) + np.abs(values))
            sizes = np.abs(cuts)
            if (tiny := (sizes < HIGHS_SMALLEST) & (cuts != 0)).any():
                least = np.minimum(cuts * self._lower, cuts * self._upper)
                limits -= np.where(tiny, least, 0.0).sum(axis=1)
                cuts[tiny] = 0.0
            sound = (sizes.max(axis=1) < HIGHS_LARGEST) & (np.abs(limits) < 1e18)
        if not sound.all():
            cuts, limits = cuts[sound], limits[sound]
        if not len(cuts):
            return False
        self._lp.add_cuts(cuts, limits)
        self._idle = np.concatenate([self._idle, np.zeros(len(cuts), np.intp)])
        return bool(np.any(cuts @ self._vertex - limits > _CUT_DEPTH))
