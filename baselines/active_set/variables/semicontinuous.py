"""Semicontinuous and semi-integer variables: a column that is zero unless its indicator is on.

They are found from the rows that hold just a column and a binary, however those are written.
Such rows leave the column one interval for each value of the binary. If one interval is {0}, the
other says all that the rows do.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.active_set.formulation import Formulation
from swarmgap.baselines.active_set.presolve import implied_box, rounded_inwards
from swarmgap.model.core.arrays import Bools, Floats, Ints

_SHORT_ROW = 4


@dataclass(frozen=True, eq=False)
class Links:
    """Each column is zero while its indicator is off, and from ``lower`` to ``upper`` when on.

    An indicator that ``is_complemented`` is on where the model's binary is 0.
    """

    columns: Ints
    indicators: Ints
    lower: Floats
    upper: Floats
    is_complemented: Bools


def without_link_rows(formulation: Formulation) -> tuple[Formulation, Links]:
    """The links, and the formulation without the rows that state them."""
    rows, is_binary = formulation.rows, formulation.is_binary
    matrix = rows.body.matrix
    pairs = np.flatnonzero((rows.body.lengths == 2) & rows.is_constraint)
    first = matrix.indptr[pairs]
    is_mixed = is_binary[matrix.indices[first]] != is_binary[matrix.indices[first + 1]]
    pairs, first = pairs[is_mixed], first[is_mixed]
    own, other = first + is_binary[matrix.indices[first]], first + ~is_binary[matrix.indices[first]]
    keys = matrix.indices[own].astype(np.int64) * len(is_binary) + matrix.indices[other]
    keys, link_of_row = np.unique(keys, return_inverse=True)
    columns, binaries = np.divmod(keys, len(is_binary))

    def interval(value: float) -> tuple[Floats, Floats]:
        ends = -(rows.body.constant[pairs] + value * matrix.data[other]) / matrix.data[own]
        is_equality, rises = np.isinf(rows.least[pairs]), matrix.data[own] > 0
        lower, upper = formulation.lower[columns], formulation.upper[columns]
        np.minimum.at(upper, link_of_row, np.where(is_equality | rises, ends, np.inf))
        np.maximum.at(lower, link_of_row, np.where(is_equality | ~rises, ends, -np.inf))
        return rounded_inwards(lower, upper, formulation.is_integer[columns])

    at_zero, at_one = np.array(interval(0.0)), np.array(interval(1.0))
    is_complemented = np.asarray(at_zero.any(axis=0))
    off = np.where(is_complemented, at_one, at_zero)
    lower, upper = np.where(is_complemented, at_zero, at_one)
    is_link = ~off.any(axis=0) & (lower <= upper) & (upper > 0) & np.isfinite(upper - lower)
    is_curved = formulation.in_quadratics | (rows.count(rows.body.spread(~rows.is_constraint)) > 0)
    is_link &= ~is_curved[binaries]

    # A column and a binary are each in one link at most, and a link with a threshold comes first.
    taken = np.flatnonzero(is_link)
    taken = taken[np.argsort(lower[taken] <= 0, kind="stable")]
    for ends in (columns, binaries):
        taken = taken[np.sort(np.unique(ends[taken], return_index=True)[1])]
    own_rows = pairs[np.isin(link_of_row, taken)]
    taken = np.sort(
        taken[_may_be_left_out(formulation, binaries[taken], is_complemented[taken], own_rows)]
    )

    is_kept = np.ones(len(rows), bool)
    is_kept[pairs[np.isin(link_of_row, taken)]] = False
    links = Links(
        columns[taken], binaries[taken], lower[taken], upper[taken], is_complemented[taken]
    )
    formulation = _within(links, replace(formulation, rows=rows[is_kept]))
    links = _without_big_m(links, formulation)
    return _within(links, formulation), links


def _within(links: Links, formulation: Formulation) -> Formulation:
    """The formulation with the bounds that the links give their columns."""
    lower, upper = formulation.lower.copy(), formulation.upper.copy()
    lower[links.columns], upper[links.columns] = np.minimum(links.lower, 0.0), links.upper
    return replace(formulation, lower=lower, upper=upper)


def _without_big_m(links: Links, formulation: Formulation) -> Links:
    """The links with each generous end moved in to the bound that a row implies."""
    implied_lower, implied_upper = (side[links.columns] for side in implied_box(formulation))
    lower = np.where(
        (links.lower < 2 * implied_lower) & (implied_lower <= 0), implied_lower, links.lower
    )
    is_tighter = (implied_upper < links.upper / 2) & (implied_upper > np.maximum(links.lower, 0.0))
    return replace(links, lower=lower, upper=np.where(is_tighter, implied_upper, links.upper))


def _may_be_left_out(
    formulation: Formulation, binaries: Ints, is_complemented: Bools, own_rows: Ints
) -> Bools:
    """A mask of the indicators that the relaxation can leave out and stay about as strong.

    It takes an indicator to be on in a row that gains from that, and to be off in the others. That
    loses much if the gaining row is short, as in facility location, or if being on costs elsewhere.
    """
    rows, body = formulation.rows, formulation.rows.body
    is_mixed = body.touches(~formulation.is_binary)
    is_mixed[own_rows] = False
    signs = np.ones(body.width)
    signs[binaries[is_complemented]] = -1.0
    gains = body.spread(rows.least < 0) | (body.matrix.data * signs[body.matrix.indices] < 0)
    gains &= body.spread(is_mixed)
    in_short_row = rows.count(gains & body.spread(body.lengths <= _SHORT_ROW)) > 0
    places = rows.count(body.spread(is_mixed)) + (formulation.cost != 0)
    return np.asarray(~(in_short_row | ((rows.count(gains) > 0) & (places > 1)))[binaries])
