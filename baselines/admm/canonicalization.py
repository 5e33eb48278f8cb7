"""Writes a convex Program as a quadratic and simple terms, over semicontinuous variables.

The canonical form may leave out a constraint, which only weakens its bounds. It never adds one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.baselines.admm.declining import TOO_LARGE, DoesNotFit, need, need_all, need_at_most
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.indicators import Indicators
from swarmgap.baselines.admm.matching import MOST_TERMS, Matcher, Sum
from swarmgap.baselines.admm.presolve import presolve, projected
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, SemicontinuousSet, States
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.admm.spare import WIDEST, find_spare, with_separate_products
from swarmgap.baselines.admm.terms.interval import Interval
from swarmgap.baselines.admm.terms.l1_ball import L1Ball
from swarmgap.baselines.admm.terms.level_set import LevelSet
from swarmgap.baselines.core.engine import Declined
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.tolerances import COUNT_SLACK, SAME_COEFFICIENT
from swarmgap.model.program.multivariate import Maximum
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.structure.recognition import Structure

_MOST_COLUMNS, _MOST_ROWS, _MOST_INDICATOR_ROWS = 5000, 300, 1000
_MOST_RELAXED = 20
"""With more nonlinear rows than this, the form would say too little about the model."""


def canonicalize(
    program: Program, structure: Structure, lower: Floats, upper: Floats, settings: AdmmSettings
) -> list[CanonicalForm] | Declined:
    """Forms that together cover a Program which is convex over the box.

    Equal weights get a form for each count. ``structure`` may be that of the Program before it was
    relaxed.
    """
    try:
        canonicalizer = _Canonicalizer(program, structure, lower, upper, settings)
        form = canonicalizer.form()
    except DoesNotFit as error:
        return Declined(str(error))
    counts = range(max(structure.min_cardinality, 1), structure.max_cardinality + 1)
    if form.cells * (len(counts) if canonicalizer.by_count else 1) > settings.max_cells:
        return Declined(TOO_LARGE)
    if not canonicalizer.by_count:
        return [form]
    assert structure.budget is not None
    total = structure.budget.total / structure.budget.weights[0]
    forms = [part for count in counts if (part := form.with_equal_weights(count, total / count))]
    return forms or Declined("finds no number of equal weights that meets their bounds")


class _Canonicalizer:
    def __init__(
        self,
        program: Program,
        structure: Structure,
        lower: Floats,
        upper: Floats,
        settings: AdmmSettings,
    ) -> None:
        self._box = presolve(program, structure, lower, upper)
        self._program = program = with_separate_products(program, self._box)
        self._pairs, self._spare = self._box.pairs, find_spare(program, self._box, settings)
        self._is_z = np.isin(np.arange(len(lower)), self._pairs.z)
        self._is_x = ~self._is_z & ~self._spare.slots[: len(lower)]
        self._columns, self._place = np.flatnonzero(self._is_x), np.cumsum(self._is_x) - 1
        self._place[self._pairs.z] = self._place[self._pairs.x]
        self._matcher = Matcher(program, self._is_x, settings.max_cells)
        self.by_count = (
            structure.equal
            and self._box.is_integral
            and structure.min_cardinality < structure.max_cardinality
        )

    def form(self) -> CanonicalForm:
        program, box = self._program, self._box
        need(len(self._columns), "needs a continuous variable")
        need_at_most(_MOST_COLUMNS, len(self._columns), "continuous variables")
        rows, is_curved = program.rows, program.nonlinear_rows
        is_free = np.r_[box.lower < box.upper, np.zeros(len(program.graph.nodes), bool)]
        on_x, on_z, on_any = (
            rows.body.touches(is_free & np.r_[kind, is_free[len(kind) :]])
            for kind in (self._is_x, self._is_z, box.lower < box.upper)
        )
        is_linear = ~box.absorbed & ~is_curved
        # The rows that keep the weights equal say nothing more once the count is known.
        equalising = rows.body.touches(program.graph.slots_of(Maximum())) & self.by_count
        constraints, unmatched = self._constraints(is_curved & ~equalising)
        cost = self._cost()
        balls = [term for term in constraints if isinstance(term, L1Ball)]
        caps = tuple(term for term in constraints if isinstance(term, LevelSet))
        need_at_most(MOST_TERMS, len(balls) + len(cost.terms), "norms and nonlinear rows")
        is_linear_cost = not cost.terms and cost.quadratic is None
        if is_linear_cost and not caps:
            need_all(~unmatched, rows.names, "cannot take the constraint {}")
            raise DoesNotFit("needs a nonlinear term in the objective")

        interval, budget = self._interval(rows[is_linear & on_x])
        indicators = self._indicators(rows[is_linear & on_z & ~on_x])
        domain, root = self._domain(indicators)
        if domain.min_cardinality > domain.max_cardinality or self._fails(
            rows[is_linear & ~on_any]
        ):
            indicators = replace(indicators, rows=np.zeros((1, len(root))), limits=-np.ones(1))
        form = CanonicalForm(
            self._columns,
            cost.constant + self._spare.bound,
            cost.linear,
            cost.quadratic,
            interval,
            (*balls, *cost.terms),
            domain,
            indicators,
            root,
            budget,
            self._spare,
            caps,
        )
        return form.enforcing(caps) if is_linear_cost else form

    def _cost(self) -> Sum:
        matcher, objective = self._matcher, self._program.objective
        is_own = ~self._spare.slots[objective.matrix.indices]
        objective = objective.with_entries(objective.matrix.data * is_own)
        program = self._program
        in_rows = np.bincount(program.rows.body.matrix.indices, minlength=objective.width) > 0
        if objective.touches(in_rows & program.graph.is_node)[0]:
            matcher, objective = matcher.alone(objective)
        return matcher.sum(objective)

    def _constraints(self, marked: Bools) -> tuple[list[L1Ball | LevelSet], Bools]:
        """The marked nonlinear rows as terms, and a mask of those that are none."""
        box, rows, terms = self._box, self._program.rows, []
        names = rows.names[marked]
        need_all(
            np.arange(len(names)) < _MOST_RELAXED,
            names,
            f"takes at most {_MOST_RELAXED} nonlinear constraints, and {{}} is one more",
        )
        unmatched = marked.copy()
        for row in np.flatnonzero(marked):
            sides = self._over(rows[np.array([row])], self._is_x).as_inequalities()[0]
            if len(sides) == 1 and (term := self._matcher.constraint(sides, box.lower, box.upper)):
                terms.append(term)
                unmatched[row] = False
        return terms, unmatched

    def _over(self, rows: Rows, kept: Bools) -> Rows:
        return projected(rows, kept, self._box.lower, self._box.upper)

    def _needed(self, rows: Rows) -> Rows:
        """The linear rows that some point of the box misses."""
        least, most = rows.body.activity_bounds(self._box.lower, self._box.upper)
        return rows[(least < rows.lower) | (rows.upper < most)]

    def _fails(self, rows: Rows) -> bool:
        """Whether any of these rows of fixed variables is missed."""
        values = rows.body.activity_bounds(self._box.lower, self._box.upper)[0]
        return bool(np.any(np.maximum(rows.lower - values, values - rows.upper) > rows.tolerance))

    def _interval(self, rows: Rows) -> tuple[Interval, int | None]:
        rows = self._needed(self._over(rows, self._is_x))
        need_at_most(_MOST_ROWS, len(rows), "linear constraints")
        body, box = self._matcher.of_x(rows.body), self._box
        is_free = (box.lower < box.upper)[self._columns]
        if len(self._pairs.x):
            is_free &= np.isin(self._columns, self._pairs.x)
        spends = body.total(is_free[body.matrix.indices]) == is_free.sum()
        budgets = np.flatnonzero(
            spends & ~body.any(body.matrix.data < 0) & (rows.lower == rows.upper)
        )
        sides = np.array([rows.lower, rows.upper]) - body.constant
        budget = int(budgets[0]) if budgets.size else None
        return Interval(body.shifted(-body.constant), sides), budget

    def _indicators(self, rows: Rows) -> Indicators:
        rows = self._needed(self._over(rows, self._is_z))
        need_at_most(_MOST_INDICATOR_ROWS, len(rows), "constraints among the indicators")
        sides, row, _ = rows.as_inequalities()
        sides = sides.renumbered(self._place, len(self._columns))
        if not self._box.is_integral:
            # Rounding a count would tighten the relaxation.
            counts = sides.constant / sides.largest(sides.sizes)
            need_all(counts % 1 == 0, rows.names[row], "cannot relax the fractional count {}")
        return Indicators(
            self._pairs.z,
            self._place[self._pairs.x],
            self._box.is_integral,
            sides.matrix.toarray(),
            -sides.constant,
        )

    def _domain(self, indicators: Indicators) -> tuple[SemicontinuousSet, States]:
        box, pairs, places = self._box, self._pairs, indicators.places
        lower, upper = box.lower[self._columns], box.upper[self._columns]
        need_all(
            upper - lower < WIDEST,
            self._program.variables.names[self._columns],
            f"needs bounds less than {WIDEST:,.0f} apart, and {{}} has no such bounds",
        )
        diagonal, fees, off_lower = np.zeros((3, len(lower)))
        lower[places], upper[places], off_lower[places] = pairs.lower, pairs.upper, pairs.off_lower
        fees[places] = self._program.objective.matrix.toarray()[0, pairs.z]
        root = np.full(len(lower), ON, np.int8)
        root[places] = ON * (box.lower[pairs.z] == 1) + OFF * (box.upper[pairs.z] == 0)
        counts = _cardinality(indicators, root)
        return SemicontinuousSet(
            lower, upper, diagonal, *counts, fees, off_lower, root == OPEN
        ), root


def _cardinality(indicators: Indicators, root: States) -> tuple[int, int]:
    """The range for the number of variables that are on, from the rows that count all open ones."""
    is_on, is_open = root == ON, root == OPEN
    least, most = 0.0, float(is_open.sum())
    for row, limit in zip(indicators.rows, indicators.limits, strict=True):
        factors = row[is_open]
        if factors.size and np.ptp(factors) < SAME_COEFFICIENT * abs(factors[0]):
            count = (limit - row @ is_on) / factors[0]
            is_whole = abs(count - round(count)) <= COUNT_SLACK
            need(indicators.is_integral or is_whole, "cannot relax a fractional count")
            if factors[0] > 0:
                most = min(most, np.floor(count + COUNT_SLACK))
            else:
                least = max(least, np.ceil(count - COUNT_SLACK))
    return int(least + is_on.sum()), int(most + is_on.sum())
