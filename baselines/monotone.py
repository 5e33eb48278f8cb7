"""Minimises ``F(u(x))`` for a nondecreasing F by minimising u, which is often far easier.

If every feasible point has b ≤ u ≤ U, the least value of F on [b, U] bounds the cost. Interval
arithmetic gives that value, so the bound holds whether or not F is monotone or defined there.
Monotonicity only makes it tight. Where the best point for u leaves a gap in the cost, as it does
if F is undefined at that point, the engine hands over.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf, isnan

import numpy as np

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.solution import Solution
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.analysis import ranges
from swarmgap.model.program.multivariate import Products
from swarmgap.model.program.program import Program
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.reductions.cones import with_cones
from swarmgap.model.structure.composition import Composition, compositions

_MOST_SOLVES, _BISECTIONS = 5, 10
_TINY = 1e-30
_SIGN_GAP = 0.5
"""A bound within this relative gap has the sign of the optimum."""

_FINE_GAP, _MARGIN = 1e-4, 4.0
"""A finer gap than this is divided by the margin. That costs little, and covers a cube."""

_ZERO_AIM = 0.1


@dataclass(frozen=True, eq=False)
class _Prepared:
    """The inner cost lies from ``lower`` to ``upper``. A solve may have to show its sign first."""

    given: EngineProblem
    composition: Composition
    lower: float
    upper: float
    needs_sign: bool


class MonotoneEngine(Engine[_Prepared]):
    name = "monotone"

    def prepare(self, problem: EngineProblem) -> _Prepared | Declined:
        for composition in reversed(
            list(compositions(_with_cone_on_cost(problem.source.original)))
        ):
            lower, upper = _cost_range(composition.inner)
            direction = composition.image(lower, upper).direction
            if direction < 0:
                return _Prepared(problem, composition.mirrored(), -upper, -lower, False)
            if direction > 0:
                is_partial = lower < 0 < upper and isnan(composition.values(-_TINY)[-1])
                return _Prepared(problem, composition, lower, upper, is_partial)
            # A risk is often positive, though interval arithmetic does not show it.
            if lower <= 0 < upper and composition.image(_TINY, upper).direction > 0:
                return _Prepared(problem, composition, lower, upper, True)
        return Declined("takes only an objective that is a monotone function of another")

    def solve(self, prepared: _Prepared, options: SolveOptions) -> EngineResult:
        return _MonotoneSearch(prepared, options).search()


def _with_cone_on_cost(program: Program) -> Program:
    """The Program with ``q(x) <= t**2`` stated as ``norm <= t``, if the cost is that t alone."""
    slots, graph = program.objective.matrix.indices, program.graph
    if len(slots) != 1 or graph.is_node[slots[0]]:
        return program
    if slots[0] not in graph.nodes.arguments.matrix.indices:
        return program
    return with_cones(program, *implied_bounds(program)) or program


def _cost_range(program: Program) -> tuple[float, float]:
    """An interval for the cost, in which no convex quadratic form counts as negative."""
    box = ranges(program.graph, *implied_bounds(program))
    lower = box.lower.copy()
    for layer, span in zip(program.graph.layers, box.spans, strict=True):
        if isinstance(layer.operator, Products):
            is_form = layer.all(layer.arguments.constant == 0)
            is_form &= layer.operator.curvature(*span, layer)[0]
            lower[layer.slots] = np.maximum(lower[layer.slots], np.where(is_form, 0.0, -inf))
    (least,), (greatest,) = program.objective.activity_bounds(lower, box.upper)
    return float(least), float(greatest)


class _MonotoneSearch:
    def __init__(self, prepared: _Prepared, options: SolveOptions) -> None:
        self._given, self._composition = prepared.given, prepared.composition
        self._lower, self._upper = prepared.lower, prepared.upper
        self._needs_sign, self._options = prepared.needs_sign, options
        self._inner_answer: CheckedPoint | None = None
        self._answer: CheckedPoint | None = None
        self._nodes = 0

    def search(self) -> EngineResult:
        options = self._options
        try:
            with options.clock.enforced():
                inner = Problem.of(self._composition.inner, keeps_chains=True)
                zero = _ZERO_AIM * inner.zero
        except OutOfTime:
            return EngineResult(None, self._bound(self._lower), "time_limit")
        if options.start is not None:
            start = self._composition.restricted(options.start.tolist())
            self._consider(inner.check(np.array(start)))

        first = options.rel_gap / (_MARGIN if options.rel_gap <= _FINE_GAP else 1.0)
        gaps: tuple[float, float] | None = (_SIGN_GAP if self._needs_sign else first), zero
        for _ in range(_MOST_SOLVES):
            if gaps is None:
                break
            solution = self._minimise(inner, *gaps)
            if solution.status == "infeasible":
                return EngineResult(None, inf, nodes=self._nodes, notes=solution.notes)
            gaps = self._finer_gaps() if solution.status == "optimal" else None

        bound, answer = self._bound(self._lower), self._answer
        is_proven = answer is not None and options.proves(bound, answer.cost)
        stopped = None if is_proven else options.clock.expired()
        return EngineResult(
            None if answer is None else answer.full_point,
            bound,
            stopped or "finished",
            self._nodes,
            hands_over=not (is_proven or stopped),
        )

    def _bound(self, inner_bound: float) -> float:
        """The least cost of any point whose inner cost is at least ``inner_bound``."""
        least = max(inner_bound, self._lower)
        bound = self._composition.image(least, max(least, self._upper)).lower
        return bound if inner_bound < inf else -inf

    def _cost(self, inner_cost: float) -> float:
        cost = self._composition.values(inner_cost)[-1]
        return inf if isnan(cost) or inner_cost == inf else cost

    def _minimise(self, inner: Problem, rel_gap: float, abs_gap: float) -> Solution:
        listener, nodes_before = self._options.progress, self._nodes

        def tell(cost: float, bound: float, nodes: int) -> None:
            assert listener is not None
            best = min(self._cost(cost), self._answer.cost if self._answer else inf)
            listener(best, self._bound(bound), nodes_before + nodes)

        options = replace(
            self._options,
            rel_gap=rel_gap,
            abs_gap=abs_gap,
            zero=0.0,
            magnitude=None,
            progress=listener and tell,
        )
        solution = self._given.solve_subproblem(inner, options, self._inner_answer)
        self._nodes += solution.nodes
        if solution.bound < inf:
            self._lower = max(self._lower, solution.bound)
        if solution.answer is not None:
            self._consider(solution.answer)
        return solution

    def _consider(self, found: CheckedPoint) -> None:
        """Take note of a point of the inner problem. The model may be undefined there."""
        if not found.feasible or (self._inner_answer and self._inner_answer.cost < found.cost):
            return
        self._inner_answer = found
        if self._cost(found.cost) == inf:
            return
        point = self._composition.completed(found.full_point.tolist(), found.cost)
        answer = self._given.source.check(np.array(point))
        if answer.feasible and (self._answer is None or answer.cost <= self._answer.cost):
            self._answer = answer

    def _finer_gaps(self) -> tuple[float, float] | None:
        """The gaps of an inner solve that would prove the best point, if one is needed and can."""
        options, found = self._options, self._inner_answer
        if found is None or (cost := self._cost(found.cost)) == inf or options.clock.expired():
            return None
        gap = found.cost - self._lower
        if options.proves(self._bound(self._lower), cost):
            return None
        if self._bound(found.cost) < (cutoff := options.cutoff(cost)):
            return None
        # The bound at a distance d is tight enough for d = 0, and too low for d = gap.
        small, large = gap * _TINY, gap
        for _ in range(_BISECTIONS):
            middle = small**0.5 * large**0.5
            if self._bound(found.cost - middle) >= cutoff:
                small = middle
            else:
                large = middle
        return 0.0, small
