"""Penalised slacks: a column with a cost and a single row, as the shortfalls of CVaR are.

From ``v <= a * s`` with s >= lower and the cost c, the best s costs c / a times the positive part
of ``v - a * lower``. So the column goes, and c / a becomes the bound on the row's multiplier.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.active_set.formulation import Formulation
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine


@dataclass(frozen=True, eq=False)
class Slacks:
    """Each column lies above its lower bound by the positive part of its ``excess``."""

    columns: Ints
    excess: Affine

    def completed(self, point: Floats) -> Floats:
        point = point.copy()
        point[self.columns] += np.maximum(self.excess.matrix @ point + self.excess.constant, 0.0)
        return point


def without_slacks(formulation: Formulation, barred: Bools) -> tuple[Formulation, Slacks]:
    """The formulation with each slack fixed at its lower bound, and its row priced instead.

    A row that holds a ``barred`` column stays a constraint.
    """
    rows, body, lower = formulation.rows, formulation.rows.body, formulation.lower
    slots, values = body.matrix.indices, body.matrix.data
    marked = ~formulation.is_integer & ~formulation.in_quadratics & (formulation.cost > 0)
    marked &= np.isfinite(lower) & np.isinf(formulation.upper)
    marked &= np.bincount(slots, minlength=len(lower)) == 1
    entries = marked[slots] & (values < 0) & body.spread(rows.is_inequality & ~body.touches(barred))
    entries &= body.spread(body.total(entries) == 1)
    columns, factors, own = slots[entries], -values[entries], body.any(entries)
    if not columns.size:
        return formulation, Slacks(columns, body[:0])
    constant, most, upper = body.constant.copy(), rows.most.copy(), formulation.upper.copy()
    constant[own] -= factors * lower[columns]
    most[own], upper[columns] = formulation.cost[columns] / factors, lower[columns]
    body = body.with_entries(values * ~entries, constant)
    priced = replace(formulation, upper=upper, rows=replace(rows, body=body, most=most))
    return priced, Slacks(columns, body[own].scaled(1 / factors))
