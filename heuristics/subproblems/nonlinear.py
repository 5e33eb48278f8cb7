"""A local solve by penalty successive linear programming (Zhang, Kim and Lasdon, 1985).

Each step solves an elastic LP of the linearised rows, within a move limit on each variable that
occurs in a nonlinear term. The LPs are sparse and warm-started, so size matters little, and their
dual values score the moves of the integers.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.subproblems.base import Solved, Subproblem
from swarmgap.heuristics.subproblems.correction import least_norm_step
from swarmgap.heuristics.subproblems.elastic import ElasticLp, ElasticSolution
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import BudgetExhausted
from swarmgap.model.penalized.jacobian import STEEPEST, SparseJacobian
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes, magnitudes
from swarmgap.model.program.evaluation import Kernel, Trace

_PRICE, _HIGHEST_PRICE = 1e3, 1e9
_STEPS, _CONTINUOUS_STEPS = 60, 400
_ACCURACY, _CONTINUOUS_ACCURACY = 2e-5, 1e-8
_MARGIN, _NARROWEST, _SHARES = 1e-4, 0.1, (1.0, 0.4, 0.1, 0.02)
_MET, _NUDGES = 1e-8, (1e-6, 1e-3, 0.03, 0.3, 1.0)


class _Iterate(NamedTuple):
    """A point with its cost, and the values and the violations of the scaled rows."""

    point: Floats
    cost: float
    values: Floats
    misses: Floats
    trace: Trace

    def merit(self, weights: Floats) -> float:
        value = self.cost + float(weights @ self.misses)
        return value if np.isfinite(value) else inf


def _rank(solved: Solved) -> tuple[float, float]:
    return solved.violation, solved.cost


class NonlinearSubproblem(Subproblem):
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space)
        self._rng, self.is_global, program = rng, space.is_convex, space.program
        graph, rows = program.graph, program.rows
        is_continuous = np.r_[~space.integer, np.ones(len(graph.nodes), bool)]
        rows = rows[rows.body.touches(is_continuous)]
        self._has_curved_rows = bool(rows.body.touches(graph.is_node).any())
        sizes = coefficient_sizes(rows.body, magnitudes(graph, space.units) * is_continuous)
        factors = 1 / rows.body.largest(sizes).clip(1e-12, 1e12)
        self._lower, self._upper = rows.lower * factors, rows.upper * factors
        functions = Affine.stack([program.objective, rows.body.scaled(factors)])
        self._functions = Kernel(functions, space.width)
        self._jacobian = SparseJacobian(program, functions)
        self._gradient_columns = self._jacobian.pattern[[0]].indices
        self._matrix = self._jacobian.pattern[1:]
        self._owner = np.repeat(np.arange(len(rows)), np.diff(self._matrix.indptr))
        self._curved = np.zeros(space.width, bool)
        arguments = graph.nodes.arguments.matrix.indices
        self._curved[arguments[arguments < space.width]] = True
        self._curved &= ~space.integer
        self._lp = ElasticLp(space, self._matrix, self._lower, self._upper)
        self._so_far = Solved(inf, inf, space.origin, space.costs)
        has_decisions = space.decisions.any()
        self._steps = _STEPS if has_decisions else _CONTINUOUS_STEPS
        self._accuracy = _ACCURACY if has_decisions else _CONTINUOUS_ACCURACY

    def best(self, points: Floats, cutoff: float = inf) -> Solved:
        space = self.space
        space.counter.solves["nlp"] += 1
        box = tuple(np.where(space.integer, points[0], side) for side in space.box)
        lower, upper = box
        # The linear rows bound the steps, and show where a variable is switched off.
        implied = space.propagator.tightened(lower, upper)
        start = points[0].clip(*(implied or box)).clip(lower, upper)
        at = self._defined_near(start, lower, upper)
        if not np.isfinite(at.cost + at.misses.sum()):
            return Solved(inf, inf, at.point, space.costs)
        spans = np.subtract(*(implied or (lower, upper))[::-1])
        self._so_far = Solved(float(at.misses.sum()) + _MET, at.cost, at.point, space.costs)
        try:
            solved = self._descend(at, lower, upper, spans, cutoff)
        except BudgetExhausted:  # A long solve keeps what it has reached. The next call raises.
            solved = self._so_far
        return solved._replace(violation=solved.violation + self._decision_violation(points)[0])

    def _descend(
        self, at: _Iterate, lower: Floats, upper: Floats, spans: Floats, cutoff: float
    ) -> Solved:
        """Take steps until the LP predicts no gain. Return the last feasible point, if any."""
        units, curved = self.space.units, self._curved
        sizes = np.maximum(np.minimum(spans, np.maximum(np.abs(at.point), units)), 1e-6 * units)
        limits = np.where(curved, sizes / 2, inf)
        weights, previous = np.zeros(len(self._lower)), 0 * at.point
        gradient, entries = self._derivatives(at)
        terms = np.abs(gradient * units)[spans > 0]
        scale = max(float(terms.max(initial=0.0)), 1e-6 * abs(at.cost)) or 1.0
        price, slopes, feasible = _PRICE, gradient, None
        for count in range(self._steps + 15):
            violation = self._violation(at, entries)
            feasible = feasible if violation else at
            self._so_far = min(
                self._so_far, Solved(violation, at.cost, at.point, slopes), key=_rank
            )
            if count >= self._steps:  # Ever shorter steps restore feasibility.
                if not violation:
                    break
                limits = limits * 0.3
            box = np.maximum(lower - at.point, -limits), np.minimum(upper - at.point, limits)
            found = self._step(at, entries, gradient / scale, price, box)
            if found is None:
                break
            step, slopes = found.point, found.reduced_costs * scale
            is_limited = curved & (np.abs(step) >= 0.99 * limits)
            is_consistent = found.violation <= 1e-9
            if cutoff < inf and count >= 2 and found.violation > max(0.7 * at.misses.sum(), 1e-4):
                break
            if not is_consistent and found.violation > at.misses.sum() * (1 - 1e-3):
                # The linearised rows cannot be met, or the price is too low for them.
                if price >= _HIGHEST_PRICE or (cutoff < inf and found.violation > 1e-6):
                    break
                price *= 1e3
                continue
            weights = np.maximum(1.5 * scale * np.abs(found.duals), 0.3 * weights)
            weights = np.maximum(weights, 1e-3 * scale)
            predicted = float(weights @ at.misses - gradient @ step)
            predicted -= 1.5 * scale * price * found.violation
            expected = at.cost + float(gradient @ step)
            enough = self._accuracy * max(abs(at.cost), 1e-4 * scale)
            if is_consistent and not violation and predicted <= enough:
                break
            if is_consistent and count and expected - 2 * abs(expected - at.cost) > cutoff:
                cost = max(at.cost, expected)
                return Solved(0.0 if not violation else 1e-7, cost, at.point, slopes)
            correct = None
            if self._has_curved_rows and (is_consistent or cutoff == inf):
                active = (found.duals != 0) | (self._lower == self._upper)
                correct = partial(self._corrected, entries=entries, active=active, sizes=sizes)
            moved, ratio = self._line_search(at, step, weights, predicted, correct)
            if moved is None:
                limits = np.where(curved, np.minimum(limits, self._reach(step, limits)) / 4, inf)
            else:
                turned = step * previous < 0
                grows = is_limited & ~turned & (ratio > 0.5)
                limits = limits * np.where(grows, 2.0, np.where(turned | (ratio < 0.2), 0.5, 1.0))
                at, previous = moved, step
                gradient, entries = self._derivatives(at)
            # One tiny limit would hold back all the variables that rows tie to it.
            widest = float((limits / sizes)[curved & (spans > 0)].max(initial=0.0))
            limits = np.maximum(limits, _NARROWEST * min(widest, 1.0) * sizes)
            if 0 < widest < 1e-11:
                break
        violation = self._violation(at, entries)
        if violation and self._has_curved_rows and (cutoff == inf or violation < 1e-3):
            at, violation = self._restored(at, entries, sizes)
        if violation and feasible is not None:
            at, violation = feasible, 0.0
        return Solved(violation, at.cost, at.point, slopes, violation * price * scale)

    def _reach(self, step: Floats, limits: Floats) -> Floats:
        """The move limits, shrunk alike until the step touches one of them."""
        used = np.abs(step[self._curved] / limits[self._curved]).max(initial=0.0)
        return limits * max(float(used), 1e-3)

    def _step(
        self, at: _Iterate, entries: Floats, costs: Floats, price: float, box: tuple[Floats, Floats]
    ) -> ElasticSolution | None:
        self._lp.load(
            entries, (self._lower - at.values, self._upper - at.values), costs, price, box
        )
        return self._lp.solve()

    def _line_search(
        self,
        at: _Iterate,
        step: Floats,
        weights: Floats,
        predicted: float,
        correct: Callable[[_Iterate], _Iterate] | None,
    ) -> tuple[_Iterate | None, float]:
        """A point along the step that lowers the merit, and the full step's share of its gain."""
        before, full = at.merit(weights), self._evaluate(at.point + step)
        if correct is not None and weights @ full.misses > 0.3 * predicted:
            full = min(full, correct(full), key=lambda one: one.merit(weights))
        ratio = (before - full.merit(weights)) / max(predicted, 1e-300)
        if ratio > 0.3 or (ratio > 0 and at.misses.sum() > 1e-7):
            return full, ratio
        # This is the least point of the parabola that has the predicted slope.
        part = self._evaluate(at.point + step * max(0.5 / (1 - ratio), 0.1))
        best = min(full, part, key=lambda one: one.merit(weights))
        return (best if best.merit(weights) < before else None), ratio

    def _corrected(self, at: _Iterate, entries: Floats, active: Bools, sizes: Floats) -> _Iterate:
        """The point after a Newton step onto the rows that are active or violated."""
        if not np.isfinite(at.misses.sum()):
            return at
        (lower, upper), rows = self.space.box, np.flatnonzero(active | (at.misses > 0))
        self.space.spend(500 + len(entries))
        is_free = (lower < at.point) & (at.point < upper) & ~self.space.integer
        jacobian = sparse.csr_array(
            (entries, self._matrix.indices, self._matrix.indptr), self._matrix.shape
        )
        residuals = at.values.clip(self._lower, self._upper) - at.values
        step = least_norm_step(jacobian[rows], residuals[rows], sizes * is_free)
        return self._evaluate((at.point + step).clip(lower, upper))

    def _restored(self, at: _Iterate, entries: Floats, sizes: Floats) -> tuple[_Iterate, float]:
        """Take damped Newton steps while they gain. Return the point and its violation."""
        for _ in range(self._steps // 6):
            if not self._violation(at, entries):
                break
            step = self._corrected(at, entries, self._lower == self._upper, sizes).point - at.point
            trials = (self._evaluate(at.point + share * step) for share in _SHARES)
            enough = 0.99 * (at.misses @ at.misses)
            moved = next((t for t in trials if t.misses @ t.misses < enough and t.cost < inf), None)
            if moved is None:
                break
            at, entries = moved, self._derivatives(moved)[1]
        return at, self._violation(at, entries)

    def _evaluate(self, point: Floats) -> _Iterate:
        self.space.spend(120, 1)
        trace = self.space.program.evaluator.forward(point[:, None])
        values = self._functions(trace.slots)[:, 0]
        rows = values[1:]
        misses = np.maximum(np.maximum(self._lower - rows, rows - self._upper), 0.0)
        return _Iterate(point, float(values[0]), rows, misses, trace)

    def _derivatives(self, at: _Iterate) -> tuple[Floats, Floats]:
        """The gradient of the objective, and the entries of the rows' Jacobian."""
        self.space.spend(200, self.space.program.gradient_cost)
        entries, gradient = self._jacobian.entries(at.trace), np.zeros(len(at.point))
        if np.abs(entries).max(initial=0.0) > STEEPEST / 2:
            # A root has no slope at zero, so the slope just inside the bounds stands in for it.
            lower, upper = self.space.box
            margins = _MARGIN * np.minimum(upper - lower, self.space.units) * ~self.space.integer
            inside = self._evaluate(at.point.clip(lower + margins, upper - margins))
            entries = self._jacobian.entries(inside.trace)
        gradient[self._gradient_columns] = entries[: len(self._gradient_columns)]
        return gradient, entries[len(self._gradient_columns) :]

    def _violation(self, at: _Iterate, entries: Floats) -> float:
        """The sum of the misses that are large beside their rows' continuous terms."""
        terms = np.abs(entries * (at.point * ~self.space.integer)[self._matrix.indices])
        sizes = np.bincount(self._owner, terms, len(at.misses))
        return float(at.misses[at.misses > _MET * sizes + 1e-10].sum())

    def _defined_near(self, point: Floats, lower: Floats, upper: Floats) -> _Iterate:
        """The point itself if the model is defined there, or else a nearby point where it is."""
        at, sizes = self._evaluate(point), np.minimum(upper - lower, self.space.units)
        for share in np.repeat(_NUDGES, 2):
            if np.isfinite(at.cost + at.misses.sum()):
                break
            nudge = share * sizes * self._rng.random(len(point))
            moved = np.where(point + nudge < upper, point + nudge, point - nudge)
            at = self._evaluate(moved.clip(lower, upper))
        return at
