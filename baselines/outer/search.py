"""Branch-and-bound over the outer approximation of a convex Program.

The bound that it returns is the least over all nodes, open or closed, so it is valid whenever
the search stops. A node whose LP fails is closed with its parent's bound.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.outer.approximation import LpSolution, OuterApproximation
from swarmgap.baselines.outer.branching import Brancher
from swarmgap.baselines.outer.newton import NewtonSteps
from swarmgap.baselines.outer.progress import ProgressReview
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.program import Program
from swarmgap.model.structure.recognition import recognise

_STEP = 0.2
"""Besides the LP's vertex, cut this far from the node's best point towards it. Vertices alone
zigzag."""

_BRANCH_GAP = 1e-3
"""A node that cannot be closed is branched on once its relaxation is known this well."""

_PATIENCE = 200
"""The number of LPs of one node that may pass with no better bound."""


@dataclass(order=True)
class _Node:
    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    centre: Floats | None = field(compare=False)
    """The stability centre of in-out separation: the node's best point, or else its parent's."""


class OuterApproximationSearch:
    """Minimises a Program that is convex over the box, which must hold all its feasible points."""

    def __init__(
        self, program: Program, lower: Floats, upper: Floats, magnitude: float | None = None
    ) -> None:
        self._variables, self._integer = program.variables, program.variables.integer
        self._outer = OuterApproximation(program, lower, upper, magnitude)
        structure = recognise(program)
        self._brancher, self._semicontinuous = (
            Brancher(program, structure),
            structure.links.semicontinuous,
        )
        self._newton = NewtonSteps.where_useful(program, structure.links)
        is_selection = structure.max_cardinality < len(structure.links)
        self.is_smooth_selection = is_selection and self._newton is not None

    @property
    def _cutoff(self) -> float:
        return self._options.cutoff(self._cost)

    def search(
        self,
        options: SolveOptions,
        lower: Floats,
        upper: Floats,
        bound: float = -inf,
        guess: Floats | None = None,
        max_lps: float = inf,
        review: ProgressReview | None = None,
    ) -> EngineResult:
        """Search a part of the box, of which ``bound`` is known. Cuts are kept for the next part.

        It takes the node of least bound, and dives from it. After ``max_lps`` linear programs it
        stops with "iteration_limit". It hands over if ``review`` gives a reason.
        """
        self._review, self._reason = review, ""
        self._options, self._nodes, self._lps_left = options, 0, max_lps
        self._best: Floats | None = None
        self._cost = self._closed_bound = inf
        box = self._variables.rounded_inwards(lower, upper)
        root = _Node(max(bound, self._outer.floor), *box, None)
        self._open = [root] if np.all(root.lower <= root.upper) else []
        if options.start is not None:
            self._offer(options.start, _Node(-inf, options.start, options.start, None))
        if self._open:
            guess = options.start if guess is None else guess
            first = np.clip(0.0 if guess is None else guess, root.lower, root.upper)
            self._outer.cut(self._outer.evaluate(first[:, None]))
            self._offer(first, root)
            root.centre = first if self._newton or bound > -inf else None

        while self._open and not self._stopped():
            node: _Node | None = heapq.heappop(self._open)
            while node is not None:
                node = self._process(node)
        unfinished = self._open and self._open[0].bound < self._cutoff
        if unfinished and self._reason:
            result = EngineResult(self._best, self._bound(), nodes=self._nodes)
            return replace(result, hands_over=True, reason=self._reason)
        stopped = self._stopped() if unfinished else None
        return EngineResult(self._best, self._bound(), stopped or "finished", self._nodes)

    def _stopped(self) -> str | None:
        return self._options.clock.expired() or ("iteration_limit" if self._lps_left < 1 else None)

    def _bound(self) -> float:
        return min(self._cost, self._closed_bound, self._open[0].bound if self._open else inf)

    def _process(self, node: _Node) -> _Node | None:
        """Close a node or branch on it, and return the child to go on with."""
        vertex = self._relax(node) if node.bound < self._cutoff else None
        if node.bound < self._cutoff and self._stopped():
            heapq.heappush(self._open, node)
            return None
        choice = None
        if vertex is not None and vertex.point is not None:
            choice = self._brancher.choose(vertex.point, node.lower, node.upper)
        if vertex is None or choice is None:
            self._closed_bound = min(self._closed_bound, node.bound)
            return None
        column, split, upwards = choice
        self._fix_by_reduced_cost(node, vertex, but=column)
        below = _Node(node.bound, node.lower, node.upper.copy(), node.centre)
        above = _Node(node.bound, node.lower.copy(), node.upper, node.centre)
        below.upper[column], above.lower[column] = split, split + 1
        heapq.heappush(self._open, below if upwards else above)
        return above if upwards else below

    def _relax(self, node: _Node) -> LpSolution | None:
        """Raise the node's bound by cuts. Return the vertex to branch on, if branching can help."""
        self._nodes += 1
        outer, value, waited = self._outer, inf, 0
        guess = self._cut_at_newton_point(node)
        while not self._stopped():
            self._lps_left -= 1
            self._report(min(self._bound(), node.bound))
            vertex = outer.solve(node.lower, node.upper, self._options.clock)
            waited = 0 if vertex.bound > node.bound else waited + 1
            node.bound = max(node.bound, vertex.bound)
            if vertex.point is None or node.bound >= self._cutoff:
                return None

            if guess is not None and (sharper := self._branching_point(node, vertex, *guess)):
                return sharper

            points = vertex.point[:, None]
            if node.centre is not None:
                points = np.c_[points, node.centre + _STEP * (vertex.point - node.centre)]
            evaluation = outer.evaluate(points)
            costs = np.where(evaluation.meets_rows, evaluation.cost, inf)
            if value == inf:
                costs[1:] = inf  # the parent's centre lies outside this node
            rounded_cost = self._offer(vertex.point, node, costs[0])
            if costs.min() < value:
                node.centre, value = points[:, costs.argmin()], costs.min()
                if costs.argmin():
                    self._offer(node.centre, node, value)
            if node.bound >= self._cutoff:
                return None

            if vertex.reduced_costs is None:
                outer.cut(evaluation)
                continue
            is_integral = rounded_cost < inf and rounded_cost <= costs[0]
            if not outer.cut(evaluation) or waited > _PATIENCE:
                return None if is_integral else vertex
            duality_gap = value - node.bound
            known = duality_gap < min(0.5 * (self._cutoff - node.bound), _BRANCH_GAP * abs(value))
            if known and not is_integral and self._integer.any():
                return vertex
        return None

    def _report(self, bound: float) -> None:
        """Tell the listener and the review how far the search has come."""
        if self._options.progress:
            self._options.progress(self._cost, bound, self._nodes)
        if self._review and (reason := self._review.reason_to_stop(self._cost, bound, self._nodes)):
            self._reason, self._lps_left = reason, 0

    def _cut_at_newton_point(self, node: _Node) -> tuple[Floats, float] | None:
        """Cut where Newton steps from the node's centre lead. Return that point and its cost."""
        if self._newton is None or node.centre is None:
            return None
        if (point := self._newton.optimum(node.centre, node.lower, node.upper)) is None:
            return None
        evaluation = self._outer.evaluate(point[:, None])
        self._outer.cut(evaluation)
        node.centre, cost = point, float(evaluation.cost[0])
        self._offer(point, node, cost)
        if not self._semicontinuous.size and cost < inf:
            loss = 0.1 * self._options.slack(cost)
            around = self._newton.around(point, node.lower, node.upper, loss)
            if around.size:
                self._outer.cut(self._outer.evaluate(around))
        return point, cost

    def _branching_point(
        self, node: _Node, vertex: LpSolution, guess: Floats, cost: float
    ) -> LpSolution | None:
        """The vertex with the Newton point's semicontinuous values, once those are proven best."""
        assert vertex.point is not None
        if not self._semicontinuous.size or abs(cost - node.bound) > 0.01 * _BRANCH_GAP * abs(cost):
            return None
        point = vertex.point.copy()
        point[self._semicontinuous] = guess[self._semicontinuous]
        if (
            cost >= self._cutoff
            or self._brancher.rounded(point, node.lower, node.upper) is not None
            or self._brancher.choose(point, node.lower, node.upper) is None
        ):
            return None
        return vertex._replace(point=point)

    def _offer(self, point: Floats, node: _Node, cost: float | None = None) -> float:
        """Round a point and keep it if it is the best so far. Return its cost; +inf if it fails."""
        rounded = self._brancher.rounded(point, node.lower, node.upper)
        if rounded is None:
            return inf
        if cost is None or self._outer.tells_apart(point, rounded):
            evaluation = self._outer.evaluate(rounded[:, None])
            cost = float(evaluation.cost[0]) if evaluation.meets_rows[0] else inf
        if cost < self._cost:
            self._best, self._cost = rounded, float(cost)
        return cost

    def _fix_by_reduced_cost(self, node: _Node, vertex: LpSolution, but: int) -> None:
        """Fix each integer that cannot leave its bound without passing the cutoff."""
        if vertex.reduced_costs is None:
            return
        if_moved = vertex.bound + np.abs(vertex.reduced_costs)
        fixed = self._integer & (node.lower < node.upper) & (if_moved >= self._cutoff)
        fixed[but] = False
        if fixed.any():
            self._closed_bound = min(self._closed_bound, float(if_moved[fixed].min()))
            node.upper = np.where(fixed & (vertex.reduced_costs > 0), node.lower, node.upper)
            node.lower = np.where(fixed & (vertex.reduced_costs < 0), node.upper, node.lower)
