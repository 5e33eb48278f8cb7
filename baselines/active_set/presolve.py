"""Removes what a small edit leaves behind: fixed columns, rows of one column, and spare columns.

The columns keep their numbers. A fixed one has equal bounds, and no entry in any row.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.baselines.active_set.formulation import Formulation
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.tolerances import GRID_ROUNDING, SAME_COEFFICIENT
from swarmgap.model.program.tightening import room_of_terms

_MOST_ROUNDS, _GENEROUS = 6, 100


def presolved(formulation: Formulation) -> Formulation:
    """A formulation with the same optimal cost, and with at least one of the optimal points."""
    for _ in range(_MOST_ROUNDS):
        formulation = _with_dominated_columns_fixed(_with_singletons_as_bounds(formulation))
        if (smaller := _without_fixed_columns(formulation)) is formulation:
            break
        formulation = smaller
    return formulation


def rounded_inwards(lower: Floats, upper: Floats, is_integer: Bools) -> tuple[Floats, Floats]:
    """The bounds of the integers moved onto integers. Bounds that cross by rounding meet."""
    lower = np.where(is_integer, np.ceil(lower - GRID_ROUNDING), lower)
    upper = np.where(is_integer, np.floor(upper + GRID_ROUNDING), upper)
    with np.errstate(invalid="ignore"):
        crosses = (lower > upper) & (lower - upper <= SAME_COEFFICIENT * np.abs(upper))
    return np.where(crosses, upper, lower) + 0.0, upper + 0.0


def implied_box(formulation: Formulation) -> tuple[Floats, Floats]:
    """The bounds that each constraint gives its columns, within the bounds of the others."""
    rows, lower, upper = formulation.rows, formulation.lower.copy(), formulation.upper.copy()
    is_free = np.isinf(lower) & np.isinf(upper)
    # A row with a free column bounds only that column, and most such rows are long.
    rows = rows[rows.is_constraint & (np.isinf(rows.least) | ~rows.body.touches(is_free))]
    sides = rows.with_equalities_split(rows.is_constraint).body
    columns, values = sides.matrix.indices, sides.matrix.data
    limits = room_of_terms(sides, sides.term_ranges(lower, upper)[0]) / values
    np.minimum.at(upper, columns[values > 0], limits[values > 0])
    np.maximum.at(lower, columns[values < 0], limits[values < 0])
    return _unless_crossed(formulation, *rounded_inwards(lower, upper, formulation.is_integer))


def _unless_crossed(
    formulation: Formulation, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """New bounds, but the formulation's own where the new ones cross."""
    is_kept = lower <= upper
    return np.where(is_kept, lower, formulation.lower), np.where(is_kept, upper, formulation.upper)


def with_implied_bounds(formulation: Formulation, columns: Bools) -> Formulation:
    """The formulation with an implied bound for each generous one of these columns."""
    lower, upper, generous = formulation.lower, formulation.upper, _GENEROUS * formulation.sizes
    below, above = columns & (lower < -generous), columns & (upper > generous)
    if not np.any(below | above):
        return formulation
    implied = implied_box(formulation)
    return replace(
        formulation,
        lower=np.where(below, implied[0], lower),
        upper=np.where(above, implied[1], upper),
    )


def _with_singletons_as_bounds(formulation: Formulation) -> Formulation:
    rows = formulation.rows
    if not (is_single := (rows.body.lengths == 1) & rows.is_constraint).any():
        return formulation
    single = rows[is_single]
    columns, values = single.body.matrix.indices, single.body.matrix.data
    ends, is_equality = -single.body.constant / values, np.isinf(single.least)
    lower, upper = formulation.lower.copy(), formulation.upper.copy()
    np.minimum.at(upper, columns, np.where(is_equality | (values > 0), ends, np.inf))
    np.maximum.at(lower, columns, np.where(is_equality | (values < 0), ends, -np.inf))
    lower, upper = rounded_inwards(lower, upper, formulation.is_integer)
    # Whether crossed bounds prove anything is left to the search, so their rows stay.
    is_crossed = lower > upper
    lower, upper = _unless_crossed(formulation, lower, upper)
    is_single[is_single] = ~is_crossed[columns]
    return replace(formulation, lower=lower, upper=upper, rows=rows[~is_single])


def _with_dominated_columns_fixed(formulation: Formulation) -> Formulation:
    """Fix each column that neither the cost nor any row wants to move from one of its bounds."""
    rows, cost = formulation.rows, formulation.cost
    positive, two_sided = rows.body.matrix.data > 0, rows.body.spread(rows.least < 0)
    is_plain = ~formulation.in_quadratics
    may_fall = is_plain & (cost >= 0) & (rows.count(two_sided | ~positive) == 0)
    may_rise = is_plain & (cost <= 0) & (rows.count(two_sided | positive) == 0)
    lower, upper = formulation.lower, formulation.upper
    value = np.where(may_fall, lower, np.where(may_rise, upper, np.inf))
    value = np.where(may_fall & may_rise, np.clip(0.0, lower, upper), value)
    fixed = np.isfinite(value)
    return replace(
        formulation, lower=np.where(fixed, value, lower), upper=np.where(fixed, value, upper)
    )


def _without_fixed_columns(formulation: Formulation) -> Formulation:
    body, is_fixed = formulation.rows.body, formulation.lower == formulation.upper
    if not (entries := is_fixed[body.matrix.indices]).any():
        return formulation
    values = np.where(is_fixed, formulation.lower, 0.0)
    folded = np.abs(body.constant) + body.absolute @ np.abs(values)
    constant = body.constant + body.matrix @ values
    # An elimination leaves errors of many roundings, which a small coefficient would magnify.
    is_inequality = formulation.rows.is_constraint & np.isfinite(formulation.rows.least)
    constant[is_inequality & (constant > 0) & (constant <= SAME_COEFFICIENT * folded)] = 0.0
    body = body.with_entries(body.matrix.data * ~entries, constant)
    rows = replace(formulation.rows, body=body).with_rounding_allowed(folded)
    return replace(formulation, rows=rows)
