"""Recognises semicontinuous variables, their cardinality, a budget and a turnover in the rows.

The structure guides repair and branching. Every row stays enforced whether or not it is recognised.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.tolerances import GRID_ROUNDING, SAME_COEFFICIENT
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.multivariate import Maximum
from swarmgap.model.program.program import Program
from swarmgap.model.structure.turnover import Turnover, find_turnover


@dataclass(frozen=True, eq=False)
class IndicatorLinks:
    """Variable bounds ``lower * z <= x <= upper * z``, each of which links two variables.

    Each x is a semicontinuous variable, and each z is its binary indicator. No variable is in two
    links. ``lower`` and ``upper`` respect both the rows and the bounds of x. ``implies_lower`` and
    ``implies_upper`` mark the bounds of x that the rows imply.
    """

    semicontinuous: Ints
    indicators: Ints
    lower: Floats
    upper: Floats
    implies_lower: Bools
    implies_upper: Bools

    def __len__(self) -> int:
        return len(self.semicontinuous)


@dataclass(frozen=True, eq=False)
class BudgetConstraint:
    """An equality ``weights @ x[columns] == total`` of continuous variables, with weights > 0."""

    columns: Ints
    weights: Floats
    total: float

    @property
    def plain_total(self) -> float | None:
        """The sum of the variables, if all have the same weight."""
        return None if np.ptp(self.weights) else self.total / float(self.weights[0])


@dataclass(frozen=True, eq=False)
class GroupCardinality:
    """Rows that limit how many indicators of a group are on.

    Each array has one entry for each member of each group. ``members`` holds the member's position
    among the links, and ``starts`` holds the first entry of its group.
    """

    members: Ints
    starts: Ints
    min_cardinality: Floats
    max_cardinality: Floats


@dataclass(frozen=True, eq=False)
class Structure:
    """The recognised structure of a Program.

    From ``min_cardinality`` to ``max_cardinality`` of the indicators may be on. With ``equal``,
    the variables whose indicators are on share the budget equally. ``link_rows`` are the rows
    that only compare a semicontinuous variable with a multiple of its indicator.
    """

    links: IndicatorLinks
    min_cardinality: int
    max_cardinality: int
    budget: BudgetConstraint | None
    turnover: Turnover | None
    equal: bool
    group_cardinality: GroupCardinality
    link_rows: Ints

    def semicontinuous_bounds(self, on: Floats | Bools) -> tuple[Floats, Floats]:
        """The bounds of the semicontinuous variables, for each row of indicator values ``on``."""
        lower, upper = on * self.links.lower, on * self.links.upper
        if self.equal and self.budget is not None:
            count = np.maximum(on.sum(axis=-1, keepdims=True), 1)
            lower = upper = np.clip(
                self.budget.total / self.budget.weights[0] / count, lower, upper
            )
        return lower, upper


_known: WeakKeyDictionary[Program, Structure] = WeakKeyDictionary()


def recognise(program: Program) -> Structure:
    if program not in _known:
        _known[program] = _recognise(program)
    return _known[program]


def _recognise(program: Program) -> Structure:
    rows = program.rows[~program.nonlinear_rows]
    body = rows.body.resized(len(program.variables))
    lower, upper = rows.lower - body.constant, rows.upper - body.constant
    links = _links(program, body, lower, upper)
    min_count, max_count, groups = _counts(links, body, lower, upper)
    budget = _budget(program, links, body, lower, upper)
    summed, total = np.zeros(0, np.intp), 0.0
    if budget is not None and budget.plain_total is not None:
        summed, total = budget.columns, budget.plain_total
    equal = (
        len(summed) > 0 and np.array_equal(summed, links.semicontinuous) and _equal(program, links)
    )
    turnover, link_rows = find_turnover(program, summed, total), _link_rows(program, links)
    return Structure(links, min_count, max_count, budget, turnover, equal, groups, link_rows)


def _links(program: Program, body: Affine, lower: Floats, upper: Floats) -> IndicatorLinks:
    variables, matrix = program.variables, body.matrix
    candidates = np.flatnonzero(body.lengths == 2)
    first = matrix.indptr[candidates]
    swapped = variables.binary[matrix.indices[first]]
    at_variable, at_indicator = first + swapped, first + ~swapped
    semicontinuous, indicators = matrix.indices[at_variable], matrix.indices[at_indicator]
    ratios = -matrix.data[at_indicator] / matrix.data[at_variable]
    positive = matrix.data[at_variable] > 0
    is_link = ~variables.discrete[semicontinuous] & variables.binary[indicators]

    def ratios_of(marked: Bools, tighter: np.ufunc) -> dict[tuple[int, int], float]:
        found: dict[tuple[int, int], float] = {}
        for k in np.flatnonzero(is_link & marked).tolist():
            link = (int(semicontinuous[k]), int(indicators[k]))
            found[link] = tighter(found[link], ratios[k]) if link in found else ratios[k]
        return found

    below, above = upper[candidates] == 0, lower[candidates] == 0
    caps = ratios_of(np.where(positive, below, above) & (ratios > 0), np.minimum)
    floors = ratios_of(np.where(positive, above, below), np.maximum)

    # A variable may be tied to several others; a link with both bounds is preferred.
    partners = Counter(indicator for _, indicator in caps)
    taken: set[int] = set()
    links = []
    for link in sorted(caps, key=lambda link: (link not in floors, partners[link[1]])):
        if (link in floors or variables.lower[link[0]] >= 0) and taken.isdisjoint(link):
            taken.update(link)
            links.append(link)
    links.sort()
    semicontinuous, indicators = np.array(links, np.intp).reshape(-1, 2).T
    on_lower = np.array([floors.get(link, -np.inf) for link in links])
    on_upper = np.array([caps[link] for link in links])
    own_lower, own_upper = variables.lower[semicontinuous], variables.upper[semicontinuous]
    return IndicatorLinks(
        semicontinuous,
        indicators,
        np.maximum(on_lower, own_lower),
        np.minimum(on_upper, own_upper),
        np.minimum(on_lower, 0.0) * (1 - SAME_COEFFICIENT) >= own_lower,
        on_upper * (1 - SAME_COEFFICIENT) <= own_upper,
    )


def _link_rows(program: Program, links: IndicatorLinks) -> Ints:
    rows, matrix = program.rows, program.rows.body.matrix
    partner = np.full(program.graph.width, -1)
    partner[links.semicontinuous] = links.indicators
    partner[links.indicators] = links.semicontinuous
    homogeneous = ((rows.lower == 0) | (rows.upper == 0)) & (rows.body.constant == 0) & ~rows.ranged
    two = np.flatnonzero((rows.body.lengths == 2) & homogeneous)
    first, second = (matrix.indices[matrix.indptr[two] + k] for k in (0, 1))
    return np.asarray(two[partner[first] == second])


def _counts(
    links: IndicatorLinks, body: Affine, lower: Floats, upper: Floats
) -> tuple[int, int, GroupCardinality]:
    """The range for the count of all indicators, and the rows that count some of them."""
    link_of = np.full(body.width, -1)
    link_of[links.indicators] = np.arange(len(links))
    counts = ~body.touches(link_of < 0)
    counts[counts] = _is_uniform(body[counts])
    rows = body[counts]
    sides = np.array([lower[counts], upper[counts]]) / rows.matrix.data[rows.matrix.indptr[:-1]]
    min_count, max_count = (
        np.ceil(sides.min(axis=0) - GRID_ROUNDING),
        np.floor(sides.max(axis=0) + GRID_ROUNDING),
    )
    of_all = rows.lengths == len(links)
    some = rows[~of_all]
    return (
        int(min_count[of_all].max(initial=0)),
        int(max_count[of_all].min(initial=len(links))),
        GroupCardinality(
            link_of[some.matrix.indices],
            some.spread(some.matrix.indptr[:-1].astype(np.intp)),
            some.spread(min_count[~of_all]),
            some.spread(max_count[~of_all]),
        ),
    )


def _budget(
    program: Program, links: IndicatorLinks, body: Affine, lower: Floats, upper: Floats
) -> BudgetConstraint | None:
    """The equality with the most semicontinuous variables. Equal weights break a tie."""
    equalities = (lower == upper) & (lower != 0)
    body, lower = body[equalities], lower[equalities]
    matrix = body.matrix
    agrees = matrix.data * np.sign(lower)[body.row_of_entry] > 0
    sound = agrees & ~program.variables.discrete[matrix.indices]
    sizes = body.lengths
    # A free variable among bounded ones is what the row defines, not something that it pays for.
    free = np.isinf(program.variables.lower)
    free[links.semicontinuous] = False
    alike = body.total(free[matrix.indices]) % np.maximum(sizes, 1) == 0
    qualifies = (body.total(sound) == sizes) & (sizes > 1) & alike
    if not qualifies.any():
        return None
    linked = body.total(np.isin(matrix.indices, links.semicontinuous))
    row = np.lexsort((sizes, _is_uniform(body), linked, qualifies))[-1]
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    columns = matrix.indices[entries].astype(np.intp)
    order = np.argsort(columns)
    return BudgetConstraint(
        columns[order], np.abs(matrix.data[entries])[order], abs(float(lower[row]))
    )


def _equal(program: Program, links: IndicatorLinks) -> bool:
    """Test if the semicontinuous variables that are on must all be equal.

    They must if all have one fixed size, or if each has a row ``x >= max(all x) - M (1 - z)``.
    """
    sizes = np.r_[links.lower, links.upper][np.tile(links.lower <= links.upper, 2)]
    if np.allclose(sizes, sizes[:1], rtol=SAME_COEFFICIENT, atol=0):
        return True
    if not program.nonlinear_rows.any():
        return False
    graph = program.graph
    sides = program.rows[
        program.nonlinear_rows & (program.rows.body.lengths == 3)
    ].as_inequalities()[0]
    matrix = sides.matrix.sorted_indices()
    slots, factors = matrix.indices.reshape(-1, 3), matrix.data.reshape(-1, 3)
    if not len(slots):
        return False
    common = np.bincount(slots[:, 2]).argmax() - graph.inputs
    start = graph.nodes.sizes[:common].sum()
    inside = graph.nodes.arguments[start : start + graph.nodes.sizes[common]]
    plain = inside[(inside.lengths == 1) & (inside.constant == 0)].matrix
    partner = np.full(graph.width, -1)
    partner[links.semicontinuous] = links.indicators
    rows, at = np.arange(len(slots)), (partner[slots[:, 0]] < 0).astype(np.intp)
    ties = (slots[:, 2] == common + graph.inputs) & (
        partner[slots[rows, at]] == slots[rows, 1 - at]
    )
    ties &= (factors[:, 2] > 0) & np.isclose(
        factors[rows, at], -factors[:, 2], rtol=SAME_COEFFICIENT, atol=0
    )
    ties &= np.isclose(factors[rows, 1 - at], -sides.constant, rtol=SAME_COEFFICIENT, atol=0)
    return bool(
        graph.nodes.operators[common] == Maximum()
        and np.isin(links.semicontinuous, plain.indices[plain.data == 1]).all()
        and np.isin(links.semicontinuous, slots[rows, at][ties]).all()
    )


def _is_uniform(body: Affine) -> Bools:
    """A mask of the non-empty rows whose coefficients are all equal."""
    maximum, minimum = body.largest(body.matrix.data), -body.largest(-body.matrix.data)
    return np.abs(maximum - minimum) < SAME_COEFFICIENT * np.abs(maximum)
