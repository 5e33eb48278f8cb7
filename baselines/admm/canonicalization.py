"""Writes a convex Program as a quadratic and simple terms, over semicontinuous variables.

The canonical form may leave out a constraint, which only weakens its bounds. It never adds one.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.indicators import Indicators
from swarmgap.baselines.admm.semicontinuous import OFF, ON, SemicontinuousSet, States
from swarmgap.baselines.admm.terms import Interval, L1Ball, NormTerm, Term
from swarmgap.model.core.arrays import Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS, POSITIVE, SQUARE
from swarmgap.model.program.multivariate import Maximum, Norm, Products
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.semidefinite import LARGEST_DENSE
from swarmgap.model.structure.recognition import Structure

_MOST_COLUMNS, _MOST_ROWS, _MOST_TERMS, _MOST_INDICATOR_ROWS = 5000, 300, 8, 100
_WIDEST = 1e4
"""The widest range of a variable. The bound loses a slope's error times that width."""

_MOST_CELLS = 5e7
"""The limit on the cells of all dense matrices. The search holds each matrix a few times."""


class _DoesNotFit(Exception):
    pass


def canonicalize(
    program: Program, structure: Structure, lower: Floats, upper: Floats
) -> list[CanonicalForm]:
    """Forms that together cover a Program which is convex over the box; none for another shape.

    Equal weights get a form for each count. ``structure`` may be that of the Program before it was
    relaxed.
    """
    canonicalizer = _Canonicalizer(program, structure)
    try:
        form = canonicalizer.form(lower, upper)
    except _DoesNotFit:
        return []
    counts = range(max(structure.min_cardinality, 1), structure.max_cardinality + 1)
    width = len(form.columns)
    dense = sum(t.rows.long_rows_end for t in form.terms) + width * (form.quadratic is not None)
    if dense * width * (len(counts) if canonicalizer.by_count else 1) > _MOST_CELLS:
        return []
    if not canonicalizer.by_count:
        return [form]
    assert structure.budget is not None
    total = structure.budget.total / structure.budget.weights[0]
    return [part for count in counts if (part := form.with_equal_weights(count, total / count))]


def _need(condition: object) -> None:
    if not condition:
        raise _DoesNotFit


class _Canonicalizer:
    def __init__(self, program: Program, structure: Structure) -> None:
        self._program, self._structure, self._nodes = program, structure, program.graph.nodes
        self._is_x = ~program.graph.is_node
        self._is_x[structure.links.indicators] = False
        self._columns = np.flatnonzero(self._is_x)
        self._slots_of = program.graph.slots_of
        self._place = np.cumsum(self._is_x) - 1
        self._starts = index_pointers(self._nodes.sizes)
        self._is_integral = bool(program.variables.integer[structure.links.indicators].all())
        self.by_count = (
            structure.equal
            and self._is_integral
            and structure.min_cardinality < structure.max_cardinality
        )

    def form(self, lower: Floats, upper: Floats) -> CanonicalForm:
        program = self._program
        _need(not program.variables.discrete[self._columns].any())
        _need(0 < len(self._columns) <= _MOST_COLUMNS)
        costs = program.objective.matrix.toarray()[0]
        _need(not costs[self._structure.links.indicators].any())
        constant, linear = float(program.objective.constant[0]), costs[self._columns]
        weights = costs * program.graph.is_node
        quadratic = None
        if (Q := self._take_quadratic(weights)) is not None:
            constant, linear = constant + Q[-1, -1], linear + 2 * Q[-1, :-1]
            quadratic = Q[:-1, :-1].copy()
        norm_terms = self._norm_terms(weights)
        _need(norm_terms or quadratic is not None)

        rows = program.rows
        plain = ~rows.body.touches(~self._is_x)
        interval, budget = self._interval(rows[plain & (rows.body.lengths > 0)])
        # The rows that keep the weights equal say nothing more once the count is known.
        equalising = rows.body.touches(self._slots_of(Maximum())) & self.by_count
        curved = np.flatnonzero(program.nonlinear_rows & ~equalising)
        _need(len(curved) + len(norm_terms) < _MOST_TERMS)
        balls = [self._l1_ball(rows[row], lower, upper) for row in curved[:, None]]
        indicators = self._indicators(rows[~plain & ~program.nonlinear_rows])
        domain, root = self._domain(lower, upper)
        return CanonicalForm(
            self._columns,
            constant,
            linear,
            quadratic,
            interval,
            (*balls, *norm_terms),
            domain,
            indicators,
            root,
            budget,
        )

    def _of_x(self, functions: Affine) -> Affine:
        _need(self._is_x[functions.matrix.indices].all())
        return functions.renumbered(self._place, len(self._columns))

    def _arguments(self, slots: Ints) -> Affine:
        nodes = slots - self._program.graph.inputs
        return self._nodes.arguments[
            concatenated_ranges(self._starts[nodes], self._nodes.sizes[nodes])
        ]

    def _take_quadratic(self, weights: Floats) -> Floats | None:
        """The symmetric form in (x, 1) of the quadratic nodes, which leave ``weights``."""
        Q = None
        for operator, step in ((SQUARE, 1), (Products(), 2)):
            if (slots := np.flatnonzero(self._slots_of(operator) & (weights != 0))).size:
                rows = self._of_x(self._arguments(slots))
                _need(rows.width <= LARGEST_DENSE and len(rows) * rows.width <= _MOST_CELLS)
                factors = np.c_[rows.matrix.toarray(), rows.constant]
                products = self._nodes.sizes[slots - self._program.graph.inputs] // step
                part = (
                    factors[::step].T
                    * np.repeat(weights[slots], products)
                    @ factors[step - 1 :: step]
                )
                Q, weights[slots] = part if Q is None else Q + part, 0.0
        return None if Q is None else (Q + Q.T) / 2

    def _atoms(self, slots: Ints, factors: Floats) -> tuple[Affine, bool]:
        """The scaled arguments of piecewise-linear nodes, and whether those are absolute values."""
        absolute = self._slots_of(ABS)[slots].all()
        _need(np.all(factors > 0) and (absolute or self._slots_of(POSITIVE)[slots].all()))
        return self._of_x(self._arguments(slots)).scaled(factors), bool(absolute)

    def _norm_terms(self, weights: Floats) -> list[Term]:
        """A term for each norm with the atoms inside it, and for the other linear pieces."""
        _need(np.all(weights >= 0))
        norm_terms: list[Term] = []
        for layer in self._program.graph.layers:
            if not isinstance(norm := layer.operator, Norm):
                continue
            for slot in layer.slots.start + np.flatnonzero(weights[layer.slots])[:_MOST_TERMS]:
                inside = self._arguments(np.array([slot]))
                slots, factors = inside.matrix.indices, inside.matrix.data
                if self._is_x[slots].all():
                    _need(norm.p % 2 == 0)
                    rows, absolute, l1_weights = self._of_x(inside), True, np.zeros(len(inside))
                else:
                    _need(np.all(inside.lengths == 1) and not inside.constant.any())
                    _need(len(np.unique(slots)) == len(slots))
                    (rows, absolute), l1_weights = (
                        self._atoms(slots, factors),
                        weights[slots] / factors,
                    )
                    weights[slots] = 0.0
                norm_terms.append(
                    NormTerm(rows, absolute, l1_weights, float(weights[slot]), norm.p)
                )
                weights[slot] = 0.0
        for kind in (POSITIVE, ABS):
            if (slots := np.flatnonzero(self._slots_of(kind) & (weights > 0))).size:
                norm_terms.append(
                    NormTerm(*self._atoms(slots, np.ones(len(slots))), weights[slots])
                )
                weights[slots] = 0.0
        _need(not weights.any())
        return norm_terms

    def _l1_ball(self, row: Rows, lower: Floats, upper: Floats) -> L1Ball:
        """A row as an ℓ1 ball. A linear term counts as its distance from its least value."""
        sides = row.as_inequalities()[0]
        _need(len(sides) == 1)
        slots, factors = sides.matrix.indices, sides.matrix.data
        linear = self._is_x[slots]
        atoms, absolute = self._atoms(slots[~linear], factors[~linear])
        slots, factors = slots[linear], factors[linear]
        floor = factors * np.where(factors > 0, lower[slots], upper[slots])
        terms = self._of_x(Affine.selecting(slots, sides.width, factors).shifted(-floor))
        radius = -float(sides.constant[0] + floor.sum())
        _need(0 <= radius < np.inf)
        return L1Ball(Affine.stack([atoms, terms]), absolute, radius)

    def _interval(self, rows: Rows) -> tuple[Interval, int | None]:
        _need(len(rows) <= _MOST_ROWS)
        body = self._of_x(rows.body)
        spends = body.total(body.matrix.data > 0) == len(self._columns)
        budgets = np.flatnonzero(spends & (rows.lower == rows.upper))
        sides = np.array([rows.lower, rows.upper]) - body.constant
        return Interval(body.shifted(-body.constant), sides), int(
            budgets[0]
        ) if budgets.size else None

    def _indicators(self, rows: Rows) -> Indicators:
        """The rows among the indicators. Rows that link one to its variable are left out."""
        links, body = self._structure.links, rows.body
        owner = np.full(body.width, -1)
        owner[links.indicators] = owner[links.semicontinuous] = self._place[links.semicontinuous]
        owners = owner[body.matrix.indices].astype(float)
        is_link = (body.lengths == 2) & (body.largest(owners) == -body.largest(-owners))
        logic = rows[~is_link]
        _need(not logic.body.touches(self._is_x).any() and len(logic) <= _MOST_INDICATOR_ROWS)
        sides = logic.as_inequalities()[0].renumbered(owner, len(self._columns))
        if not self._is_integral:
            # Rounding a count, or lowering a big M to a bound, would tighten the relaxation.
            counts = sides.constant / sides.largest(np.abs(sides.matrix.data))
            floored = links.implies_lower | (
                self._program.variables.lower[links.semicontinuous] == 0
            )
            _need(np.all(counts % 1 == 0) and (floored & links.implies_upper).all())
        return Indicators(
            links.indicators,
            self._place[links.semicontinuous],
            self._is_integral,
            sides.matrix.toarray(),
            -sides.constant,
        )

    def _domain(self, lower: Floats, upper: Floats) -> tuple[SemicontinuousSet, States]:
        structure, variables = self._structure, self._program.variables
        links = structure.links
        x_lower, x_upper, places = (
            lower[self._columns],
            upper[self._columns],
            self._place[links.semicontinuous],
        )
        x_lower[places], x_upper[places] = links.lower, links.upper
        _need(
            np.all(links.lower >= 0)
            and np.all((x_lower <= x_upper) & (x_upper - x_lower < _WIDEST))
        )
        low, high = (side[links.indicators] for side in variables.attainable)
        needed = (low == 1) | (variables.lower[links.semicontinuous] > 0)
        _need(np.isin(np.r_[low, high], (0, 1)).all() and not np.any(needed & (high == 0)))
        root = np.full(len(x_lower), ON, np.int8)
        root[places] = ON * needed + OFF * (high == 0)
        plain = len(x_lower) - len(links)
        counts = structure.min_cardinality + plain, structure.max_cardinality + plain
        return SemicontinuousSet(x_lower, x_upper, np.zeros(len(x_lower)), *counts), root
