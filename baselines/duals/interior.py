"""Primal-dual interior-point steps from a nearly optimal point of a smooth model.

A point that is within 1e-6 of the optimal cost may be 1e-3 from the optimum, and its multipliers
would be as far off. These steps refine both (Nocedal and Wright, 2006, chapter 19). They only
suggest multipliers, which ``kkt.py`` then checks.

The model is taken as ``h(x) = 0`` and ``g(x) + s = 0`` with slacks ``s > 0``. Each variable is in
units of its size, and each row and the cost in units of their largest term.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from swarmgap.baselines.core.equilibration import slot_magnitudes
from swarmgap.baselines.duals.kkt import sizes_at
from swarmgap.baselines.duals.lagrangian import Lagrangian
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Rows

_STEPS = 80
_FIRST_SLACK = 1e-4
_TO_BOUNDARY = 0.995
_REGULARISATION = 1e-12
_CONVERGED = 1e-16
"""The mean product of a slack and its multiplier from which on points are suggested."""

_SETTLED = 1e-7
"""The most by which a step may still change the point, or the multiplier of a nonlinear row."""

_PATIENCE = 15
"""After so many steps the point need not settle, since rounding moves it among equal optima."""


def interior_candidates(
    problem: Problem, point: Floats, clock: Clock
) -> Iterator[tuple[Floats, Floats]]:
    """Ever more accurate points, each with the duals of the rows."""
    method = _InteriorPoint(problem, point)
    for steps in range(_STEPS):
        with np.errstate(all="ignore"):
            if clock.expired() or not method.step():
                return
        if method.has_converged and (method.has_settled or steps >= _PATIENCE):
            yield method.on_active_bounds(), method.duals
            yield method.point, method.duals


class _InteriorPoint:
    """The functions are the equalities and then the inequalities, with bounds among both."""

    def __init__(self, problem: Problem, point: Floats) -> None:
        self._program = program = problem.original
        variables, graph, sizes = program.variables, program.graph, sizes_at(problem, point)
        margin = np.minimum(_FIRST_SLACK * sizes, (variables.upper - variables.lower) / 4)
        self.point = np.clip(point, variables.lower + margin, variables.upper - margin)
        self._sizes = slot_magnitudes(graph, sizes)[0]
        self.has_converged = self.has_settled = False

        self._bounded = np.flatnonzero(np.isfinite(variables.lower) | np.isfinite(variables.upper))
        both = np.ones(len(self._bounded), bool)
        rows = program.rows + Rows.of_bounds(variables, self._bounded, both, both)
        is_equality, has_terms = rows.lower == rows.upper, rows.body.lengths > 0
        equal, unequal = (np.flatnonzero(has_terms & kind) for kind in (is_equality, ~is_equality))
        sides, owners, is_upper = rows[unequal].as_inequalities()
        functions = Affine.stack([rows.body[equal].shifted(-rows.lower[equal]), sides])
        factors = 1 / functions.largest_term(self._sizes)
        self._functions, self._first_side = functions.scaled(factors), len(equal)
        self._owners = np.r_[equal, unequal[owners]]
        self._is_curved = functions.touches(graph.is_node)
        self._is_upper = is_upper

        start = Lagrangian(program, self.point, np.zeros(len(program.rows)))
        self._cost_unit = (start.terms(1.0) * sizes).max(initial=0.0) or 1.0
        signs = np.r_[-np.ones(len(equal)), np.where(is_upper, -1.0, 1.0)]
        self._to_duals = signs * factors * self._cost_unit
        distances = -self._values(start)[self._first_side :]
        # A bound keeps its true slack, so that no step leaves a function's domain through it.
        self._is_bound = self._owners[self._first_side :] >= len(program.rows)
        self._slacks = np.where(self._is_bound, distances, np.maximum(distances, _FIRST_SLACK))
        self._multipliers = np.r_[np.zeros(len(equal)), _FIRST_SLACK / self._slacks]
        self._damping = 1.0

    @property
    def duals(self) -> Floats:
        count = len(self._program.rows)
        return np.bincount(self._owners, self._multipliers * self._to_duals, count)[:count] + 0.0

    def on_active_bounds(self) -> Floats:
        """The point, moved onto each bound whose multiplier exceeds its slack."""
        variables, point = self._program.variables, self.point.copy()
        active = self._is_bound & (self._multipliers[self._first_side :] > self._slacks)
        columns = self._bounded[self._owners[self._first_side :][active] - len(self._program.rows)]
        point[columns] = np.where(
            self._is_upper[active], variables.upper[columns], variables.lower[columns]
        )
        return point

    def step(self) -> bool:
        """Take one predictor-corrector step (Mehrotra, 1992), and say whether there was one."""
        variables, first, width = self._program.variables, self._first_side, len(self._sizes)
        at = Lagrangian(self._program, self.point, self.duals)
        slacks, prices, count = self._slacks, self._multipliers[first:], len(variables)
        gradient = np.r_[at.gradient, np.zeros(width - count)] * self._sizes / self._cost_unit
        of_bounds = self._multipliers * (self._owners >= len(self._program.rows))
        gradient += (of_bounds @ self._functions.matrix) * self._sizes
        values = self._values(at)
        try:
            factors = splu(self._newton_matrix(at))
        except RuntimeError:  # The matrix is singular.
            return False

        def direction(products: Floats) -> tuple[Floats, Floats, Floats]:
            """The changes that aim at these products of the slacks and their multipliers."""
            targets = values + np.r_[np.zeros(first), products / prices]
            solved = factors.solve(-np.r_[gradient, targets, np.zeros(width - count)])
            dual = solved[width : width + len(values)]
            return solved[:count], dual, (products - slacks * dual[first:]) / prices - slacks

        _, dual, slack = direction(np.zeros(len(slacks)))
        mean = float(slacks @ prices) / max(len(slacks), 1)
        reach = min(_longest(slacks, slack), _longest(prices, dual[first:]))
        target = mean * max((1 - reach) ** 2, 0.01)
        primal, dual, slack = direction(target - reach**2 * slack * dual[first:])
        if not np.isfinite(primal.sum() + dual.sum()):
            return False

        length = _longest(slacks, slack)
        while not self._is_defined(moved := self.point + length * primal * self._sizes[:count]):
            if (length := length / 2) < _SETTLED:
                return False
        self.point = np.clip(moved, variables.lower, variables.upper)
        self._slacks = slacks + length * slack
        self._multipliers = self._multipliers + _longest(prices, dual[first:]) * dual
        self._damping = max(self._damping / 100, _REGULARISATION)
        # Where no multiplier exists, as for x**2 <= 0, its estimate grows for ever.
        drift = np.abs(dual) / np.maximum(np.abs(self._multipliers), 1.0) * self._is_curved
        self.has_converged = mean <= _CONVERGED and drift.max(initial=0.0) <= _SETTLED
        self.has_settled = np.abs(primal).max(initial=0.0) <= _SETTLED
        return True

    def _newton_matrix(self, at: Lagrangian) -> sparse.csc_array:
        """Its columns are the steps of the slots, the multipliers and the nodes' weights."""
        graph, units = self._program.graph, sparse.diags_array(self._sizes)
        curvature = units @ at.hessian() @ units / self._cost_unit
        curvature += sparse.diags_array(self._damping * ~graph.is_node)
        definitions = sparse.diags_array(1 / self._sizes[graph.inputs :]) @ at.definitions()
        rows = sparse.vstack([self._functions.matrix, definitions]) @ units
        softness = np.r_[
            np.full(self._first_side, _REGULARISATION),
            self._slacks / self._multipliers[self._first_side :],
            np.zeros(len(graph.nodes)),
        ]
        blocks = [[curvature, rows.T], [rows, -sparse.diags_array(softness)]]
        return sparse.csc_array(sparse.block_array(blocks))

    def _values(self, at: Lagrangian) -> Floats:
        return np.asarray(self._functions.matrix @ at.slots + self._functions.constant)

    def _is_defined(self, point: Floats) -> bool:
        variables = self._program.variables
        cost, violations = self._program.evaluate(np.clip(point, *variables.attainable)[None])
        return bool(np.isfinite(cost[0] + violations.sum()))


def _longest(values: Floats, changes: Floats) -> float:
    """The longest step, up to 1, that keeps positive values well clear of zero."""
    falling = changes < 0
    return float(np.min(-_TO_BOUNDARY * values[falling] / changes[falling], initial=1.0))
