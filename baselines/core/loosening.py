"""Removes the extreme numbers that no change of units can remove.

Each step leaves the optimum where it is or lowers it, so a bound on the result holds for the model.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.baselines.core.equilibration import Scaling, slot_magnitudes
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import BOUND_PADDING, INFINITE_BOUND, REL_GAP, ROUNDING
from swarmgap.model.program.analysis import coefficient_sizes, ranges
from swarmgap.model.program.program import Program

_LARGEST_COST = 1e6
"""A cost term is capped at this multiple of the expected cost."""

_BIG = 1e4
"""A binary's coefficient counts as a big M if it exceeds the rest of its row by this factor."""


def without_infinite_bounds(program: Program) -> Program:
    """Take each bound of 1e20 or more for no bound."""
    variables = program.variables
    lower = np.where(variables.lower <= -INFINITE_BOUND, -np.inf, variables.lower)
    upper = np.where(variables.upper >= INFINITE_BOUND, np.inf, variables.upper)
    if np.array_equal(lower, variables.lower) and np.array_equal(upper, variables.upper):
        return program
    return replace(program, variables=replace(variables, lower=lower, upper=upper))


def with_capped_costs(program: Program, lower: Floats, upper: Floats, scaling: Scaling) -> Program:
    """Replace a huge cost c of a slot s ≥ l by ``c·l + cap·(s − l)``, and likewise from above.

    The two agree wherever the slot is at that bound. A penalty that the optimum does not pay is
    therefore capped without loss. A term that the best known point pays is left alone. While no
    point is known, the median term stands for the expected cost.
    """
    objective = program.objective
    costs, slots = objective.matrix.data, objective.matrix.indices
    if not costs.size or not scaling.caps_costs:
        return program
    terms = coefficient_sizes(objective, slot_magnitudes(program.graph, scaling.sizes)[0])
    ceiling = _LARGEST_COST * max(
        scaling.magnitude or np.sort(terms)[(len(terms) - 1) // 2], terms.min()
    )
    if terms.max() <= ceiling:
        return program
    box = ranges(program.graph, lower, upper)
    ends = np.where(costs > 0, box.lower[slots], box.upper[slots])
    # Where the term is large even at its best end, the cost as a whole is large or cancels.
    is_capped = (terms > ceiling) & (np.abs(costs * ends) <= ceiling / _LARGEST_COST)
    if scaling.incumbent is not None:
        values = program.evaluator.forward(scaling.incumbent[:, None]).slots[slots, 0]
        unpaid = np.maximum(REL_GAP * ceiling / _LARGEST_COST, 10 * ROUNDING * terms)
        is_capped &= np.abs(costs * (values - ends)) <= unpaid
    if not is_capped.any():
        return program
    capped = np.where(is_capped, costs * ceiling / terms, costs)
    shift = (costs - capped)[is_capped] @ ends[is_capped]
    return replace(program, objective=objective.with_entries(capped, objective.constant + shift))


def with_tight_big_m(program: Program, lower: Floats, upper: Floats) -> Program:
    """Shrink each big M to what the rest of its row can reach (Savelsbergh, 1994).

    The row ``rest + a·z ≤ b`` keeps its meaning for z = 0 and z = 1, so no feasible point is lost.
    """
    rows, binary = program.rows, program.variables.binary
    body, sign = rows.body, np.where(np.isfinite(rows.upper), 1.0, -1.0)
    if not binary.any():
        return program
    is_binary = np.r_[binary, np.zeros(len(program.graph.nodes), bool)][body.matrix.indices]
    one_sided = np.isfinite(rows.upper) != np.isfinite(rows.lower)
    sizes = body.sizes
    is_big = is_binary & (sizes == body.spread(body.largest(sizes * is_binary)))
    is_big &= body.spread(one_sided & (body.total(is_big) == 1) & (body.lengths > 1))
    if not is_big.any():
        return program

    box = ranges(program.graph, lower, upper)
    rest = body.with_entries(body.matrix.data * ~is_big, 0 * body.constant).scaled(sign)
    least, ceiling = rest.term_ranges(box.lower, box.upper)
    activity = rest.total(np.abs(ceiling)), rest.total(ceiling - least)
    ceiling = rest.total(ceiling) + BOUND_PADDING * activity[0]
    a = body.total(body.matrix.data * is_big) * sign
    b = (np.where(sign > 0, rows.upper, rows.lower) - body.constant) * sign
    with np.errstate(invalid="ignore"):
        off, on = np.minimum(b, ceiling), np.minimum(b - a, ceiling)
        shrinks = np.abs(a) > _BIG * np.maximum(np.abs(off - on), activity[1])
    if not shrinks.any():
        return program
    entries = np.where(
        is_big & body.spread(shrinks), body.spread((off - on) * sign), body.matrix.data
    )
    side = np.where(shrinks, off * sign, np.where(sign > 0, rows.upper, rows.lower))
    tightened = replace(
        rows,
        body=body.with_entries(entries, body.constant * ~shrinks),
        lower=np.where(sign > 0, rows.lower, side),
        upper=np.where(sign > 0, side, rows.upper),
    )
    return replace(program, rows=tightened)
