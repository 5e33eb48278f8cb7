"""Writes a convex Program as a quadratic and simple terms, over semicontinuous variables.

The canonical form may leave out a constraint, which only weakens its bounds. It never adds one.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.indicators import Indicators
from swarmgap.baselines.admm.semicontinuous import OFF, ON, SemicontinuousSet, States
from swarmgap.baselines.admm.terms import Interval, L1Ball, NormTerm, Term
from swarmgap.baselines.core.engine import Declined
from swarmgap.model.core.arrays import (
    Bools,
    Floats,
    Ints,
    Texts,
    concatenated_ranges,
    index_pointers,
)
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS, POSITIVE, SQUARE
from swarmgap.model.program.multivariate import Maximum, Norm, Products
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.semidefinite import LARGEST_DENSE
from swarmgap.model.structure.recognition import Structure

_MOST_COLUMNS, _MOST_ROWS, _MOST_TERMS, _MOST_INDICATOR_ROWS = 5000, 300, 8, 100
_WIDEST = 1e4
"""The widest range of a variable. The bound loses a slope's error times that width."""

_OTHER_TERM = (
    "takes only quadratics, p-norms, absolute values and positive parts, "
    "and the objective holds another term"
)
_TOO_LARGE = "would need too much memory for its dense matrices"


class _DoesNotFit(Exception):
    """The Program has no canonical form. The message is the reason for declining it."""


def canonicalize(
    program: Program, structure: Structure, lower: Floats, upper: Floats, max_cells: float
) -> list[CanonicalForm] | Declined:
    """Forms that together cover a Program which is convex over the box.

    Equal weights get a form for each count. ``structure`` may be that of the Program before it was
    relaxed.
    """
    canonicalizer = _Canonicalizer(program, structure, max_cells)
    try:
        form = canonicalizer.form(lower, upper)
    except _DoesNotFit as error:
        return Declined(str(error))
    counts = range(max(structure.min_cardinality, 1), structure.max_cardinality + 1)
    width = len(form.columns)
    dense = sum(t.rows.long_rows_end for t in form.terms) + width * (form.quadratic is not None)
    if dense * width * (len(counts) if canonicalizer.by_count else 1) > max_cells:
        return Declined(_TOO_LARGE)
    if not canonicalizer.by_count:
        return [form]
    assert structure.budget is not None
    total = structure.budget.total / structure.budget.weights[0]
    forms = [part for count in counts if (part := form.with_equal_weights(count, total / count))]
    return forms or Declined("finds no number of equal weights that meets their bounds")


def _need(condition: object, reason: str = _OTHER_TERM) -> None:
    if not condition:
        raise _DoesNotFit(reason)


def _need_all(holds: Bools, names: Texts, reason: str) -> None:
    """Require a condition of each named item. ``reason`` has a gap for the first that fails."""
    if not holds.all():
        raise _DoesNotFit(reason.format(names[holds.argmin()]))


def _need_at_most(limit: int, count: int, items: str) -> None:
    _need(count <= limit, f"takes at most {limit:,} {items}, and the model has {count:,}")


class _Canonicalizer:
    def __init__(self, program: Program, structure: Structure, max_cells: float) -> None:
        self._program, self._structure, self._nodes = program, structure, program.graph.nodes
        self._max_cells = max_cells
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
        program, columns, links = self._program, self._columns, self._structure.links
        names = program.variables.names
        _need_all(
            ~program.variables.discrete[columns],
            names[columns],
            "takes no discrete variables but indicators, and {} is not recognised as one",
        )
        _need(len(columns), "needs a continuous variable")
        _need_at_most(_MOST_COLUMNS, len(columns), "continuous variables")
        costs = program.objective.matrix.toarray()[0]
        _need_all(
            costs[links.indicators] == 0,
            names[links.indicators],
            "takes no cost on an indicator, and {} has one",
        )
        constant, linear = float(program.objective.constant[0]), costs[self._columns]
        weights = costs * program.graph.is_node
        quadratic = None
        if (Q := self._take_quadratic(weights)) is not None:
            constant, linear = constant + Q[-1, -1], linear + 2 * Q[-1, :-1]
            quadratic = Q[:-1, :-1].copy()
        norm_terms = self._norm_terms(weights)
        _need(norm_terms or quadratic is not None, "needs a nonlinear term in the objective")

        rows = program.rows
        plain = ~rows.body.touches(~self._is_x)
        interval, budget = self._interval(rows[plain & (rows.body.lengths > 0)])
        # The rows that keep the weights equal say nothing more once the count is known.
        equalising = rows.body.touches(self._slots_of(Maximum())) & self.by_count
        curved = np.flatnonzero(program.nonlinear_rows & ~equalising)
        _need_at_most(_MOST_TERMS - 1, len(curved) + len(norm_terms), "norms and nonlinear rows")
        balls = []
        for row in curved[:, None]:
            try:
                balls.append(self._l1_ball(rows[row], lower, upper))
            except _DoesNotFit:
                raise _DoesNotFit(
                    f"cannot take the constraint {rows.names[row[0]]}, which is neither linear "
                    "nor a limit on a sum of absolute values"
                ) from None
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
        _need(
            self._is_x[functions.matrix.indices].all(),
            "takes no nonlinear term of an indicator or of another nonlinear term",
        )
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
                _need_at_most(LARGEST_DENSE, rows.width, "continuous variables with a quadratic")
                _need(len(rows) * rows.width <= self._max_cells, _TOO_LARGE)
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
        _need_at_most(_MOST_ROWS, len(rows), "linear constraints")
        body = self._of_x(rows.body)
        spends = body.total(body.matrix.data > 0) == len(self._columns)
        budgets = np.flatnonzero(spends & (rows.lower == rows.upper))
        sides = np.array([rows.lower, rows.upper]) - body.constant
        budget = int(budgets[0]) if budgets.size else None
        return Interval(body.shifted(-body.constant), sides), budget

    def _indicators(self, rows: Rows) -> Indicators:
        """The rows among the indicators. Rows that link one to its variable are left out."""
        links, body = self._structure.links, rows.body
        owner = np.full(body.width, -1)
        owner[links.indicators] = owner[links.semicontinuous] = self._place[links.semicontinuous]
        owners = owner[body.matrix.indices].astype(float)
        is_link = (body.lengths == 2) & (body.largest(owners) == -body.largest(-owners))
        logic = rows[~is_link]
        _need_all(
            ~logic.body.touches(self._is_x),
            logic.names,
            "cannot take the constraint {}, which mixes indicators and continuous variables",
        )
        _need_at_most(_MOST_INDICATOR_ROWS, len(logic), "constraints among the indicators")
        sides = logic.as_inequalities()[0].renumbered(owner, len(self._columns))
        if not self._is_integral:
            # Rounding a count, or lowering a big M to a bound, would tighten the relaxation.
            counts = sides.constant / sides.largest(np.abs(sides.matrix.data))
            floored = links.implies_lower | (
                self._program.variables.lower[links.semicontinuous] == 0
            )
            _need(
                np.all(counts % 1 == 0) and (floored & links.implies_upper).all(),
                "cannot relax a fractional cardinality or a loose big M",
            )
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
        _need_all(
            links.lower >= 0,
            variables.names[links.semicontinuous],
            "takes no semicontinuous variable that may be negative, as {} may",
        )
        _need_all(
            (x_lower <= x_upper) & (x_upper - x_lower < _WIDEST),
            variables.names[self._columns],
            f"needs bounds less than {_WIDEST:,.0f} apart, and {{}} has no such bounds",
        )
        low, high = (side[links.indicators] for side in variables.attainable)
        needed = (low == 1) | (variables.lower[links.semicontinuous] > 0)
        _need_all(
            np.isin(low, (0, 1)) & np.isin(high, (0, 1)) & ~(needed & (high == 0)),
            variables.names[links.indicators],
            "cannot take the bounds of the indicator {}",
        )
        root = np.full(len(x_lower), ON, np.int8)
        root[places] = ON * needed + OFF * (high == 0)
        plain = len(x_lower) - len(links)
        counts = structure.min_cardinality + plain, structure.max_cardinality + plain
        return SemicontinuousSet(x_lower, x_upper, np.zeros(len(x_lower)), *counts), root
