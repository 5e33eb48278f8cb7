"""Scenario indicators: binaries that each excuse long rows, as in value at risk.

The big M of such a row gives the relaxation next to nothing, at the price of a basic column. So
the relaxation takes the row as excused until branching enforces it.
"""

from __future__ import annotations

from swarmgap.baselines.active_set.formulation import LONG_ROW, Formulation
from swarmgap.model.core.arrays import Bools


def scenario_indicators(formulation: Formulation) -> tuple[Bools, Bools]:
    """A mask of the scenario indicators, and one of those that excuse their rows by being 0."""
    rows, body, is_binary = formulation.rows, formulation.rows.body, formulation.is_binary
    binaries = body.total(is_binary[body.matrix.indices])
    is_excused = (binaries == 1) & (body.lengths >= LONG_ROW) & rows.is_inequality
    is_other = ~is_excused & ((binaries < body.lengths) | ~rows.is_constraint)
    positive = body.matrix.data > 0
    by_one, by_zero = (rows.count(body.spread(is_excused) & s) > 0 for s in (~positive, positive))
    marked = is_binary & (by_one != by_zero) & (rows.count(body.spread(is_other)) == 0)
    marked &= (formulation.cost == 0) & ~formulation.in_quadratics
    return marked, marked & by_zero
