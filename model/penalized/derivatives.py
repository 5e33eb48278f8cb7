"""Values and derivatives for local solvers, each charged to the run's evaluations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.penalized.counter import EvaluationCounter
from swarmgap.model.penalized.trading import capped_turnover
from swarmgap.model.problem import Problem
from swarmgap.model.program.elementwise import SQUARE
from swarmgap.model.program.evaluation import Kernel, Trace
from swarmgap.model.program.multivariate import Products


class Values(NamedTuple):
    """The values at one point. ``rows`` are scaled so that every tolerance is 1e-6."""

    cost: float
    rows: Floats
    trace: Trace


class NlpEvaluator:
    """Evaluates the objective and the rows, other than indicator links and ordered sets.

    With the discrete variables fixed, those two are plain bounds, which ``box`` gives. The
    ``turnover`` is kept apart too, because optima lie at its breakpoints.
    """

    def __init__(self, problem: Problem, counter: EvaluationCounter) -> None:
        self._program = program = problem.reduced.without_sets(problem.reduced.ordered_sets)
        self._problem, self._counter = problem, counter
        count, rows = len(program.variables), program.rows
        self.turnover, names = capped_turnover(problem.structure), problem.reduced.rows.names
        is_kept = np.ones(len(names), bool)
        is_kept[problem.structure.link_rows] = False
        if self.turnover is not None:
            is_kept &= names != names[self.turnover.row]
        in_set = {one.name for one in problem.reduced.ordered_sets}
        kept = np.flatnonzero(is_kept[[name not in in_set for name in names]])
        scale = TOLERANCE / rows.tolerance[kept]
        self._body = rows.body[kept].scaled(scale)
        self.lower, self.upper = rows.lower[kept] * scale, rows.upper[kept] * scale
        self.curved = program.nonlinear_rows[kept]
        self._inputs: sparse.csc_array = program.graph.inputs_of(self._body).tocsc()
        self._linear: sparse.csc_array = self._body.matrix[:, :count].tocsc()
        self._kernels = Kernel(program.objective, count), Kernel(self._body, count)

    @property
    def is_quadratic(self) -> bool:
        """Whether the objective is at most quadratic, and all rows are linear."""
        graph, objective = self._program.graph, self._program.objective
        others = graph.is_node & ~graph.slots_of(SQUARE, Products())
        is_nested = graph.nodes.arguments.touches(graph.is_node).any()
        return not (self.curved.any() or objective.touches(others)[0] or is_nested)

    def box(self, point: Floats) -> tuple[Floats, Floats]:
        """The bounds of each variable while the discrete choices of ``point`` stand."""
        variables, links = self._program.variables, self._problem.structure.links
        lower = np.where(variables.discrete, point, variables.lower)
        upper = np.where(variables.discrete, point, variables.upper)
        on = point[links.indicators]
        lower[links.semicontinuous], upper[links.semicontinuous] = (
            self._problem.structure.semicontinuous_bounds(on)
        )
        for ordered_set in self._problem.reduced.ordered_sets:
            outside = ordered_set.columns[~ordered_set.heaviest_window(point[None])[0]]
            lower[outside] = upper[outside] = 0.0
        return lower, upper

    def rows_of(self, columns: Ints) -> Ints:
        """The rows that depend on any of these variables."""
        return np.unique(self._inputs[:, columns].indices).astype(np.intp)

    def values(self, point: Floats) -> Values:
        self._counter.charge(1)
        trace = self._program.evaluator.forward(point[:, None])
        cost, rows = (kernel(trace.slots)[:, 0] for kernel in self._kernels)
        return Values(float(cost[0]), rows, trace)

    def gradient(self, at: Values) -> Floats:
        """The gradient of the objective. Its cost also pays for ``jacobian``."""
        self._counter.charge(self._program.gradient_cost)
        return _finite(self._program.objective_gradients(at.trace)[:, 0])

    def gradients(self, points: Floats) -> Floats:
        """The gradients of the objective at many points, one a row."""
        self._counter.charge(len(points) * self._program.gradient_cost)
        trace = self._program.evaluator.forward(points.T)
        return _finite(self._program.objective_gradients(trace).T)

    def lagrangian_gradients(self, points: Floats, multipliers: Floats) -> Floats:
        """The gradients of the objective plus each row times its multiplier, one point a row."""
        self._counter.charge(len(points) * self._program.gradient_cost)
        trace = self._program.evaluator.forward(points.T)
        seeds = np.zeros_like(trace.slots)
        for kernel, weights in zip(self._kernels, (np.ones(1), multipliers), strict=True):
            kernel.add_adjoint(np.outer(weights, np.ones(len(points))), seeds)
        return _finite(self._program.evaluator.backward(trace, seeds).T)

    def augmented(
        self, points: Floats, rows: Ints, multipliers: Floats, rho: float
    ) -> tuple[Floats, Floats, Floats]:
        """The augmented Lagrangian of these rows, its gradients and the next multipliers.

        One point a row, each for the price of one gradient. An undefined value is +inf.
        """
        self._counter.charge(len(points) * self._program.gradient_cost)
        trace = self._program.evaluator.forward(points.T)
        cost, values = (kernel(trace.slots) for kernel in self._kernels)
        shifted = values[rows].T + multipliers / rho
        estimates = rho * (shifted - np.clip(shifted, self.lower[rows], self.upper[rows]))
        weights, seeds = np.zeros_like(values), np.zeros_like(trace.slots)
        weights[rows] = estimates.T
        for kernel, weight in zip(self._kernels, (np.ones_like(cost), weights), strict=True):
            kernel.add_adjoint(weight, seeds)
        value = cost[0] + (estimates * estimates).sum(axis=1) / (2 * rho)
        gradients = _finite(self._program.evaluator.backward(trace, seeds).T)
        return np.where(np.isfinite(value), value, np.inf), gradients, estimates

    def jacobian(self, at: Values, rows: Ints, columns: Ints) -> Floats:
        jacobian: Floats = self._linear[:, columns].toarray()[rows]
        if (curved := self.curved[rows]).any():
            seeds = self._body.matrix[rows[curved]].toarray().T
            jacobian[curved] = _finite(self._program.evaluator.backward(at.trace, seeds)[columns].T)
        return jacobian


def _finite(derivatives: Floats) -> Floats:
    """Replace an infinite derivative by a large one, and an undefined one by zero."""
    return (
        derivatives
        if np.isfinite(derivatives.sum())
        else np.nan_to_num(derivatives, posinf=1e6, neginf=-1e6)
    )
