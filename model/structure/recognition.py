"""Structure recognised from the algebra: on/off pairs, their count, a budget and a turnover.

It guides repair and branching. Every row stays enforced whether or not it is recognised.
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
    """Pairs ``least * switch <= amount <= most * switch``, of a continuous variable and a binary.

    No variable is in two pairs. The rows may say all that an amount's own bounds do, which
    ``implies_lower`` and ``implies_upper`` mark; ``least`` and ``most`` respect both.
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
        """What the variables sum to, if all have the same weight."""
        return None if np.ptp(self.weights) else self.total / float(self.weights[0])


@dataclass(frozen=True, eq=False)
class GroupCardinality:
    """Of the on/off ``pairs`` of one tally, ``fewest`` to ``most`` may be on.

    Each array has one entry for each member of each tally. ``starts`` is that tally's first entry.
    """

    pairs: Ints
    starts: Ints
    min_cardinality: Floats
    max_cardinality: Floats


@dataclass(frozen=True, eq=False)
class Structure:
    """``fewest`` to ``most`` of the on/off pairs may be on.

    With ``equal``, those that are on share the budget in equal amounts.
    """

    links: IndicatorLinks
    min_cardinality: int
    max_cardinality: int
    budget: BudgetConstraint | None
    turnover: Turnover | None
    equal: bool
    group_cardinality: GroupCardinality

    def semicontinuous_bounds(self, on: Floats | Bools) -> tuple[Floats, Floats]:
        """The least and the most of each amount while the pairs ``on`` are, one choice a row."""
        least, most = on * self.links.lower, on * self.links.upper
        if self.equal and self.budget is not None:
            count = np.maximum(on.sum(axis=-1, keepdims=True), 1)
            least = most = np.clip(self.budget.total / self.budget.weights[0] / count, least, most)
        return least, most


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
    fewest, most, group_cardinality = _counts(links, body, lower, upper)
    budget = _budget(program, links, body, lower, upper)
    summed, total = np.zeros(0, np.intp), 0.0
    if budget is not None and budget.plain_total is not None:
        summed, total = budget.columns, budget.plain_total
    equal = (
        len(summed) > 0 and np.array_equal(summed, links.semicontinuous) and _equal(program, links)
    )
    turnover = find_turnover(program, summed, total)
    return Structure(links, fewest, most, budget, turnover, equal, group_cardinality)


def _links(program: Program, body: Affine, lower: Floats, upper: Floats) -> IndicatorLinks:
    variables, matrix = program.variables, body.matrix
    candidates = np.flatnonzero(body.lengths == 2)
    first = matrix.indptr[candidates]
    swapped = variables.binary[matrix.indices[first]]
    at_amount, at_switch = first + swapped, first + ~swapped
    amounts, switches = matrix.indices[at_amount], matrix.indices[at_switch]
    ratios = -matrix.data[at_switch] / matrix.data[at_amount]
    positive = matrix.data[at_amount] > 0
    paired = ~variables.discrete[amounts] & variables.binary[switches]

    def ratios_of(marked: Bools, tighter: np.ufunc) -> dict[tuple[int, int], float]:
        found: dict[tuple[int, int], float] = {}
        for k in np.flatnonzero(paired & marked).tolist():
            pair = (int(amounts[k]), int(switches[k]))
            found[pair] = tighter(found[pair], ratios[k]) if pair in found else ratios[k]
        return found

    below, above = upper[candidates] == 0, lower[candidates] == 0
    caps = ratios_of(np.where(positive, below, above) & (ratios > 0), np.minimum)
    floors = ratios_of(np.where(positive, above, below), np.maximum)

    # A variable may be tied to several others; the tightest bond makes the pair.
    partners = Counter(switch for _, switch in caps)
    taken: set[int] = set()
    pairs = []
    for pair in sorted(caps, key=lambda pair: (pair not in floors, partners[pair[1]])):
        if (pair in floors or variables.lower[pair[0]] >= 0) and taken.isdisjoint(pair):
            taken.update(pair)
            pairs.append(pair)
    pairs.sort()
    amounts, switches = np.array(pairs, np.intp).reshape(-1, 2).T
    least = np.array([floors.get(pair, -np.inf) for pair in pairs])
    most = np.array([caps[pair] for pair in pairs])
    own_lower, own_upper = variables.lower[amounts], variables.upper[amounts]
    return IndicatorLinks(
        amounts,
        switches,
        np.maximum(least, own_lower),
        np.minimum(most, own_upper),
        np.minimum(least, 0.0) * (1 - SAME_COEFFICIENT) >= own_lower,
        most * (1 - SAME_COEFFICIENT) <= own_upper,
    )


def _counts(
    links: IndicatorLinks, body: Affine, lower: Floats, upper: Floats
) -> tuple[int, int, GroupCardinality]:
    """The range for the count of all pairs, and the rows that count some of them."""
    pair_of = np.full(body.width, -1)
    pair_of[links.indicators] = np.arange(len(links))
    counts = ~body.touches(pair_of < 0) & _is_uniform(body)
    rows = body[counts]
    sides = np.array([lower[counts], upper[counts]]) / rows.matrix.data[rows.matrix.indptr[:-1]]
    fewest, most = (
        np.ceil(sides.min(axis=0) - GRID_ROUNDING),
        np.floor(sides.max(axis=0) + GRID_ROUNDING),
    )
    of_all = rows.lengths == len(links)
    some = rows[~of_all]
    return (
        int(fewest[of_all].max(initial=0)),
        int(most[of_all].min(initial=len(links))),
        GroupCardinality(
            pair_of[some.matrix.indices],
            some.spread(some.matrix.indptr[:-1].astype(np.intp)),
            some.spread(fewest[~of_all]),
            some.spread(most[~of_all]),
        ),
    )


def _budget(
    program: Program, links: IndicatorLinks, body: Affine, lower: Floats, upper: Floats
) -> BudgetConstraint | None:
    """Of the equalities that qualify, the one with the most amounts, then with equal weights."""
    matrix = body.matrix
    agrees = matrix.data * np.sign(lower)[body.row_of_entry] > 0
    sound = agrees & ~program.variables.discrete[matrix.indices]
    sizes = body.lengths
    # A free variable among bounded ones is what the row defines, not something that it pays for.
    free = np.isinf(program.variables.lower)
    free[links.semicontinuous] = False
    alike = body.total(free[matrix.indices]) % np.maximum(sizes, 1) == 0
    qualifies = (lower == upper) & (body.total(sound) == sizes) & (sizes > 1) & alike
    if not qualifies.any():
        return None
    amounts = body.total(np.isin(matrix.indices, links.semicontinuous))
    row = np.lexsort((sizes, _is_uniform(body), amounts, qualifies))[-1]
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    columns = matrix.indices[entries].astype(np.intp)
    order = np.argsort(columns)
    return BudgetConstraint(
        columns[order], np.abs(matrix.data[entries])[order], abs(float(lower[row]))
    )


def _equal(program: Program, links: IndicatorLinks) -> bool:
    """Whether all pairs have one size, or rows ``amount >= max(all amounts) - M (1 - switch)``."""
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
    """Which rows have a coefficient, and only one value of it."""
    greatest, least = body.largest(body.matrix.data), -body.largest(-body.matrix.data)
    return np.abs(greatest - least) < SAME_COEFFICIENT * np.abs(greatest)
