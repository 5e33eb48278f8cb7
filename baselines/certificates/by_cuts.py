"""A branch-and-bound on LPs of cuts, which takes any statement and the nodes on which ADMM stalls.

Each term has a column in the LP, and each cut is the term's minorant for some multipliers. The
LP's duals weigh those multipliers into one set, whose Lagrangian bound is at least the LP's.
"""

from __future__ import annotations

import heapq
from math import floor, inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, States
from swarmgap.baselines.certificates.incumbent import StatementIncumbent
from swarmgap.baselines.certificates.statement import Quadratic, RowTerm, Statement
from swarmgap.baselines.certificates.writing import Draft, Transcript, steps_of
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import power_of_two
from swarmgap.baselines.highs.solver import Highs, LinearRows, Status
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine

_STEP = 0.2
"""Besides the LP's vertex, cut this far from the node's best point towards it."""

_BRANCH_GAP, _CUT_DEPTH, _WHOLE = 1e-3, 2e-9, 1e-9
_PATIENCE, _IDLE_SOLVES = 200, 20


class _Node(NamedTuple):
    """``box`` has the lower and the upper bounds of x, which splits on integers have narrowed."""

    states: States
    box: Floats


class _Split(NamedTuple):
    """A split of an indicator, or of an integer x into values up to ``value`` and above it."""

    column: int
    value: int | None = None

    def children(self, node: _Node) -> list[_Node]:
        down, up = (_Node(node.states.copy(), node.box.copy()) for _ in range(2))
        if self.value is None:
            down.states[self.column], up.states[self.column] = OFF, ON
        else:
            down.box[1, self.column], up.box[0, self.column] = self.value, self.value + 1
        return [down, up]


def search(draft: Draft, options: SolveOptions) -> EngineResult:
    """Search each tree in turn."""
    best, nodes = StatementIncumbent(draft.statement, options), 0
    for number, tree in enumerate(draft.trees):
        if not tree.is_empty and not options.clock.expired():
            transcript, x = draft.begin(number), np.clip(0.0, *tree.box)
            result = CutSearch(tree, best, options).search(transcript, 0, tree.root, -inf, x)
            transcript.bound, nodes = result.bound, nodes + result.nodes
    return EngineResult(best.reduced_point, draft.bound, nodes=nodes)


def _tangent(term: RowTerm, x: Floats) -> tuple[float, Floats, Floats]:
    """The value of a term at x, its subgradient, and the multipliers of that tangent."""
    function = term.function
    if isinstance(function, Quadratic):
        slopes = 2 * function.matrix @ x
        return float(slopes @ x) / 2, slopes, x
    rows = (function.rows.matrix @ x + function.rows.constant)[None]
    value, of_sizes = function.value_and_slopes(rows)
    y = function.signed(of_sizes * (rows != 0), rows)[0]
    return float(value[0]), y @ function.rows.matrix, y


class CutSearch:
    """The LP's columns are x, z, and each term in the unit of its row. Cuts serve all nodes."""

    def __init__(
        self, statement: Statement, best: StatementIncumbent, options: SolveOptions
    ) -> None:
        self._statement, self._best, self._options = statement, best, options
        self._n, self._k = n, k = len(statement.lower), len(statement.root)
        linear, terms, counts = statement.linear, statement.terms, statement.counts
        self._term_rows = np.array([term.row for term in terms], np.intp)
        self._units = self._row_units()
        owners = np.ones(len(terms)), (self._term_rows, np.arange(len(terms)))
        blocks = [
            linear.scaled(1 / self._units).matrix,
            sparse.csr_array(owners, (len(linear), len(terms))),
        ]
        self._rows = Affine(sparse.hstack(blocks, "csr"), np.zeros(len(linear)))
        width, indicators = self._rows.width, n + np.arange(k)
        links = [
            Affine.selecting(np.arange(k), width, sign)
            + Affine.selecting(indicators, width, -sign * end[:k])
            for sign, end in ((1.0, statement.upper), (-1.0, statement.lower))
        ]
        count = Affine(
            sparse.csr_array(np.isin(np.arange(width), indicators)[None] * 1.0), np.zeros(1)
        )
        lower, upper = np.c_[
            statement.sides / self._units, np.tile([[-inf], [0.0]], 2 * k), [counts[0], counts[-1]]
        ]
        self._lp = Highs(
            self._rows[:1].matrix.toarray()[0],
            np.r_[statement.box[0], np.zeros(k + len(terms))],
            np.r_[statement.box[1], np.ones(k), [self._ceiling(term) for term in terms]],
            LinearRows(Affine.stack([self._rows, *links, count]), lower, upper),
        )
        self._lp.configure(presolve="off", solver="simplex")
        self._cuts: list[tuple[int, Floats]] = []
        self._idle = np.zeros(0, np.intp)

    def _ceiling(self, term: RowTerm) -> float:
        """A bound on a term's column, without which a ray's rounding errors would void it."""
        function, reach = term.function, self._statement.reach[: self._n]
        if isinstance(function, Quadratic):
            largest = reach @ np.abs(function.matrix) @ reach
        else:
            rows = function.rows.absolute @ reach + np.abs(function.rows.constant)
            largest = function.value_and_slopes(rows[None])[0][0]
        return float(2 * largest / self._units[term.row])

    def _row_units(self) -> Floats:
        """The usual size of each row. That of the cost is the best point's, if there is one."""
        statement, best = self._statement, self._best
        sides = np.where(np.isfinite(statement.sides), np.abs(statement.sides), 0).max(axis=0)
        units = statement.linear.largest(statement.linear.sizes)
        middle = np.mean(statement.box, axis=0) * min(
            1, statement.counts[-1] / max(self._k, 1) or 1
        )
        for term in statement.terms:
            slopes = _tangent(term, middle if best.point is None else best.point[: self._n])[1]
            units[term.row] = max(units[term.row], np.abs(slopes).max())
        units = np.where(
            sides > 0, np.clip(sides, 1e-3 * units, np.where(units > 0, units, inf)), units
        )
        if best.cost < inf:
            units[0] = max(abs(best.cost), 1e-4 * units[0])
        return power_of_two(np.where(units > 0, units, 1.0))

    def search(
        self, transcript: Transcript, number: int, states: States, bound: float, x: Floats
    ) -> EngineResult:
        """Finish a node of the transcript. If the time runs out, its parts keep their bounds."""
        options, least, nodes = self._options, inf, 0
        queue = [(bound, int(number), _Node(states, np.array(self._statement.box)), x)]
        self._cut(x)
        while queue:
            bound, number, node, x = heapq.heappop(queue)
            split = None
            if bound < options.cutoff(self._best.cost) and not options.clock.expired():
                if options.progress:
                    options.progress(self._best.cost, min(least, bound), nodes)
                nodes += 1
                own, multipliers, split, x = self._relax(node, x)
                if own > bound:
                    bound, cost = own, self._best.cost
                    step, fixes = steps_of(b"B", np.array([number])), np.zeros(1, bool)
                    transcript.add_with_bounds(
                        step, multipliers[None], np.array([own]), fixes, cost
                    )
            if split is None or bound >= options.cutoff(self._best.cost):
                transcript.add(steps_of(b"L", np.array([number])))
                least = min(least, bound)
                continue
            step = steps_of(b"S" if split.value is None else b"I", np.array([number]), split.column)
            step["value"] = split.value or 0
            numbers = number, transcript.add(step)
            for own_number, child in zip(numbers, split.children(node), strict=True):
                heapq.heappush(queue, (bound, own_number, child, x))
        return EngineResult(None, least, nodes=nodes)

    def _relax(self, node: _Node, centre: Floats) -> tuple[float, Floats, _Split | None, Floats]:
        """The node's bound and its multipliers, a split to branch on, and its best point."""
        statement, lp, n, k = self._statement, self._lp, self._n, self._k
        states, box = node
        lp.set_box(np.r_[box[0], states == ON], np.r_[box[1], states != OFF])
        multipliers: Floats = np.zeros(0)
        bound, value, waited = -inf, inf, 0
        split = _Split(int(np.argmax(states == OPEN))) if np.any(states == OPEN) else None
        while waited < _PATIENCE and not self._options.clock.expired():
            if (status := lp.run(self._options.clock)) != Status.kOptimal:
                lp.solver.clearSolver()
                status = lp.run(self._options.clock)
            if status == Status.kInfeasible and lp.proves_infeasibility():
                ray = lp.solver.getDualRay()[2]
                return inf, self._multipliers(ray / np.abs(ray).max(), 0.0), None, centre
            if status != Status.kOptimal:
                break
            solution = lp.solver.getSolution()
            duals, vertex, waited = (
                np.array(solution.row_dual),
                np.array(solution.col_value),
                waited + 1,
            )
            own = lp.dual_bound(duals, lp.cost)[0] * self._units[0] + statement.linear.constant[0]
            if own > bound:
                bound, multipliers, waited = own, self._multipliers(duals, 1.0), 0
            self._drop_idle_cuts(duals[lp.fixed_rows :])
            x = np.clip(vertex[:n], *box)
            split = self._round(states, x, vertex[n : n + k])
            if bound >= (cutoff := self._options.cutoff(self._best.cost)):
                break
            depth, inner = self._cut(x, vertex), centre + _STEP * (x - centre)
            if (cost := bound + depth * self._units[0]) < value:
                centre, value = x, cost
            self._cut(inner)
            is_known = value - bound < min(0.5 * (cutoff - bound), _BRANCH_GAP * abs(value))
            if depth <= _CUT_DEPTH or (is_known and split is not None):
                break
        return bound, multipliers, split, centre

    def _round(self, states: States, x: Floats, z: Floats) -> _Split | None:
        """Offer the rounded vertex. Split the fractional indicator of the largest x, or else the
        most fractional integer."""
        statement, k = self._statement, self._k
        sizes = np.abs(x[:k]) / np.maximum(statement.reach[:k], 1e-300)
        is_on = np.where(states == OPEN, (sizes > _WHOLE) | (z > 0.5), states == ON)
        rounded = np.r_[
            np.clip(x[:k], statement.lower[:k], statement.upper[:k]) * is_on, x[k:], is_on
        ]
        integers = statement.integers
        rounded[integers] = np.round(rounded[integers])
        self._best.offer_point(rounded)
        is_fractional = (states == OPEN) & (np.abs(z - is_on) > _WHOLE)
        scores = np.where(is_fractional, (sizes + 1e-3) * np.abs(z - is_on), 0)
        if is_fractional.any():
            return _Split(int(scores.argmax()))
        if (fractions := np.abs(x - np.round(x))[integers]).max(initial=0.0) <= _WHOLE:
            return None
        column = int(integers[fractions.argmax()])
        return _Split(column, floor(x[column]))

    def _cut(self, x: Floats, vertex: Floats | None = None) -> float:
        """Add the tangents at x. Return by how much they cut off the vertex, in all."""
        first, depth = self._n + self._k, 0.0
        for i, term in enumerate(self._statement.terms):
            (value, slopes, y), unit = _tangent(term, x), self._units[term.row]
            if vertex is not None:
                depth += (own := max(value / unit - vertex[first + i], 0.0))
                if own <= _CUT_DEPTH / len(self._term_rows):
                    continue
            cut = np.zeros(self._rows.width)
            cut[: self._n], cut[first + i] = slopes / unit, -1.0
            self._lp.add_cuts(cut[None], np.array([slopes @ x - value]) / unit)
            self._cuts.append((i, y))
        self._idle = np.r_[self._idle, np.zeros(len(self._cuts) - len(self._idle), np.intp)]
        return depth

    def _drop_idle_cuts(self, duals: Floats) -> None:
        self._idle = np.where(duals == 0, self._idle + 1, 0)
        if len(stale := np.flatnonzero(is_stale := self._idle > _IDLE_SOLVES)) > _IDLE_SOLVES:
            self._lp.drop_cuts(stale)
            self._cuts = [cut for cut, drop in zip(self._cuts, is_stale, strict=True) if not drop]
            self._idle = self._idle[~is_stale]

    def _multipliers(self, duals: Floats, of_cost: float) -> Floats:
        """The statement's multipliers for the duals of the LP, which have the opposite sign."""
        statement, units, found = (
            self._statement,
            self._units,
            np.zeros(self._statement.parts[-1].stop),
        )
        found[: len(units)] = -duals[: len(units)] * units[0] / units
        found[0], of_cuts = of_cost, -duals[self._lp.fixed_rows :]
        for place in np.flatnonzero(of_cuts > 0):
            i, y = self._cuts[place]
            found[statement.parts[i + 1]] += (
                of_cuts[place] * units[0] / units[self._term_rows[i]] * y
            )
        for (row, function), part in zip(statement.terms, statement.parts[1:], strict=True):
            if isinstance(function, Quadratic) and found[row] > 0:
                found[part] /= found[row]
        return found
