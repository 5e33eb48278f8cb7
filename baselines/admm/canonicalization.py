"""Reads a convex Program as a quadratic, some simple terms, and amounts that may be switched.

The form may leave out a constraint, which only weakens its bounds. It never adds one.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.admm.form import SplitForm
from swarmgap.baselines.admm.indicators import Switches
from swarmgap.baselines.admm.semicontinuous import OFF, ON, Amounts, States
from swarmgap.baselines.admm.terms import Cap, Interval, Risk, Term
from swarmgap.model.core.arrays import Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS, POSITIVE, SQUARE
from swarmgap.model.program.multivariate import Maximum, Norm, Products
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.semidefinite import LARGEST_DENSE
from swarmgap.model.structure.recognition import Structure

_MOST_COLUMNS, _MOST_ROWS, _MOST_TERMS, _MOST_SWITCH_ROWS = 5000, 300, 8, 100
_WIDEST = 1e4
"""The bound loses a slope's error times the width of the box."""

_MOST_CELLS = 5e7
"""Of the dense matrices of all forms together, each of which the search holds a few times."""


class _DoesNotFit(Exception):
    pass


def split(program: Program, structure: Structure, lower: Floats, upper: Floats) -> list[SplitForm]:
    """Forms that together cover a Program which is convex over the box; none for another shape.

    Equal amounts get a form for each count. ``structure`` may be that of the Program before it was
    relaxed.
    """
    reader = _Reader(program, structure)
    try:
        form = reader.form(lower, upper)
    except _DoesNotFit:
        return []
    counts = range(max(structure.min_cardinality, 1), structure.max_cardinality + 1)
    width = len(form.columns)
    dense = sum(t.rows.long_rows_end for t in form.terms) + width * (form.quadratic is not None)
    if dense * width * (len(counts) if reader.by_count else 1) > _MOST_CELLS:
        return []
    if not reader.by_count:
        return [form]
    assert structure.budget is not None
    total = structure.budget.total / structure.budget.weights[0]
    return [part for count in counts if (part := form.with_equal_amounts(count, total / count))]


def _need(condition: object) -> None:
    if not condition:
        raise _DoesNotFit


class _Reader:
    def __init__(self, program: Program, structure: Structure) -> None:
        self._program, self._structure, self._nodes = program, structure, program.graph.nodes
        self._is_x = ~program.graph.is_node
        self._is_x[structure.links.indicators] = False
        self._columns = np.flatnonzero(self._is_x)
        self._slots_of = program.graph.slots_of
        self._place = np.cumsum(self._is_x) - 1
        self._starts = index_pointers(self._nodes.sizes)
        self._whole = bool(program.variables.integer[structure.links.indicators].all())
        self.by_count = (
            structure.equal
            and self._whole
            and structure.min_cardinality < structure.max_cardinality
        )

    def form(self, lower: Floats, upper: Floats) -> SplitForm:
        program = self._program
        _need(not program.variables.discrete[self._columns].any())
        _need(0 < len(self._columns) <= _MOST_COLUMNS)
        costs = program.objective.matrix.toarray()[0]
        _need(not costs[self._structure.links.indicators].any())
        constant, linear = float(program.objective.constant[0]), costs[self._columns]
        weights = costs * program.graph.is_node
        quadratic = None
        if (whole := self._take_quadratic(weights)) is not None:
            constant, linear = constant + whole[-1, -1], linear + 2 * whole[-1, :-1]
            quadratic = whole[:-1, :-1].copy()
        risks = self._risks(weights)
        _need(risks or quadratic is not None)

        rows = program.rows
        plain = ~rows.body.touches(~self._is_x)
        interval, budget = self._interval(rows[plain & (rows.body.lengths > 0)])
        # The rows that keep the amounts equal say nothing more once the count is known.
        equalising = rows.body.touches(self._slots_of(Maximum())) & self.by_count
        curved = np.flatnonzero(program.nonlinear_rows & ~equalising)
        _need(len(curved) + len(risks) < _MOST_TERMS)
        caps = [self._cap(rows[row], lower, upper) for row in curved[:, None]]
        switches = self._switches(rows[~plain & ~program.nonlinear_rows])
        amounts, root = self._amounts(lower, upper)
        return SplitForm(
            self._columns,
            constant,
            linear,
            quadratic,
            interval,
            (*caps, *risks),
            amounts,
            switches,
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
        whole = None
        for operator, step in ((SQUARE, 1), (Products(), 2)):
            if (slots := np.flatnonzero(self._slots_of(operator) & (weights != 0))).size:
                rows = self._of_x(self._arguments(slots))
                _need(rows.width <= LARGEST_DENSE and len(rows) * rows.width <= _MOST_CELLS)
                factors = np.c_[rows.matrix.toarray(), rows.constant]
                pairs = self._nodes.sizes[slots - self._program.graph.inputs] // step
                part = (
                    factors[::step].T * np.repeat(weights[slots], pairs) @ factors[step - 1 :: step]
                )
                whole, weights[slots] = part if whole is None else whole + part, 0.0
        return None if whole is None else (whole + whole.T) / 2

    def _kinks(self, slots: Ints, factors: Floats) -> tuple[Affine, bool]:
        """Rows whose sizes are these nodes times these factors, and whether they are mirrored."""
        mirrored = self._slots_of(ABS)[slots].all()
        _need(np.all(factors > 0) and (mirrored or self._slots_of(POSITIVE)[slots].all()))
        return self._of_x(self._arguments(slots)).scaled(factors), bool(mirrored)

    def _risks(self, weights: Floats) -> list[Term]:
        """Each norm with the kinks inside it, and then the other kinks."""
        _need(np.all(weights >= 0))
        risks: list[Term] = []
        for layer in self._program.graph.layers:
            if not isinstance(norm := layer.operator, Norm):
                continue
            for slot in layer.slots.start + np.flatnonzero(weights[layer.slots])[:_MOST_TERMS]:
                inside = self._arguments(np.array([slot]))
                slots, factors = inside.matrix.indices, inside.matrix.data
                if self._is_x[slots].all():
                    _need(norm.p % 2 == 0)
                    rows, mirrored, prices = self._of_x(inside), True, np.zeros(len(inside))
                else:
                    _need(np.all(inside.lengths == 1) and not inside.constant.any())
                    _need(len(np.unique(slots)) == len(slots))
                    (rows, mirrored), prices = self._kinks(slots, factors), weights[slots] / factors
                    weights[slots] = 0.0
                risks.append(Risk(rows, mirrored, prices, float(weights[slot]), norm.p))
                weights[slot] = 0.0
        for kind in (POSITIVE, ABS):
            if (slots := np.flatnonzero(self._slots_of(kind) & (weights > 0))).size:
                risks.append(Risk(*self._kinks(slots, np.ones(len(slots))), weights[slots]))
                weights[slots] = 0.0
        _need(not weights.any())
        return risks

    def _cap(self, row: Rows, lower: Floats, upper: Floats) -> Cap:
        """Over the box, a linear term is a kink too: one that lies at the end of its range."""
        sides = row.as_inequalities()[0]
        _need(len(sides) == 1)
        slots, factors = sides.matrix.indices, sides.matrix.data
        linear = self._is_x[slots]
        kinks, mirrored = self._kinks(slots[~linear], factors[~linear])
        slots, factors = slots[linear], factors[linear]
        least = factors * np.where(factors > 0, lower[slots], upper[slots])
        terms = self._of_x(Affine.selecting(slots, sides.width, factors).shifted(-least))
        most = -float(sides.constant[0] + least.sum())
        _need(0 <= most < np.inf)
        return Cap(Affine.stack([kinks, terms]), mirrored, most)

    def _interval(self, rows: Rows) -> tuple[Interval, int | None]:
        _need(len(rows) <= _MOST_ROWS)
        body = self._of_x(rows.body)
        spends = body.total(body.matrix.data > 0) == len(self._columns)
        budgets = np.flatnonzero(spends & (rows.lower == rows.upper))
        sides = np.array([rows.lower, rows.upper]) - body.constant
        return Interval(body.shifted(-body.constant), sides), int(
            budgets[0]
        ) if budgets.size else None

    def _switches(self, rows: Rows) -> Switches:
        """Of the rows that hold a switch, those that tie it to its amount need no more thought."""
        pairs, body = self._structure.links, rows.body
        owner = np.full(body.width, -1)
        owner[pairs.indicators] = owner[pairs.semicontinuous] = self._place[pairs.semicontinuous]
        owners = owner[body.matrix.indices].astype(float)
        ties = (body.lengths == 2) & (body.largest(owners) == -body.largest(-owners))
        logic = rows[~ties]
        _need(not logic.body.touches(self._is_x).any() and len(logic) <= _MOST_SWITCH_ROWS)
        sides = logic.as_inequalities()[0].renumbered(owner, len(self._columns))
        if not self._whole:
            # Rounding a count, or lowering a big M to a bound, would tighten the relaxation.
            counts = sides.constant / sides.largest(np.abs(sides.matrix.data))
            floored = pairs.implies_lower | (
                self._program.variables.lower[pairs.semicontinuous] == 0
            )
            _need(np.all(counts % 1 == 0) and (floored & pairs.implies_upper).all())
        return Switches(
            pairs.indicators,
            self._place[pairs.semicontinuous],
            self._whole,
            sides.matrix.toarray(),
            -sides.constant,
        )

    def _amounts(self, lower: Floats, upper: Floats) -> tuple[Amounts, States]:
        structure, variables = self._structure, self._program.variables
        pairs = structure.links
        least, most, places = (
            lower[self._columns],
            upper[self._columns],
            self._place[pairs.semicontinuous],
        )
        least[places], most[places] = pairs.lower, pairs.upper
        _need(np.all(pairs.lower >= 0) and np.all((least <= most) & (most - least < _WIDEST)))
        low, high = (side[pairs.indicators] for side in variables.attainable)
        needed = (low == 1) | (variables.lower[pairs.semicontinuous] > 0)
        _need(np.isin(np.r_[low, high], (0, 1)).all() and not np.any(needed & (high == 0)))
        root = np.full(len(least), ON, np.int8)
        root[places] = ON * needed + OFF * (high == 0)
        plain = len(least) - len(pairs)
        counts = structure.min_cardinality + plain, structure.max_cardinality + plain
        return Amounts(least, most, np.zeros(len(least)), *counts), root
