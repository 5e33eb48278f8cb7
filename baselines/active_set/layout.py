"""Gives each column of a formulation its role, and its place among the kernel's columns.

The kernel's columns come in three runs: the relaxed columns, the indicators, and the projected
columns. The relaxed ones begin with the dense ones, which the quadratics and the long rows hold.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmgap.baselines.active_set.formulation import LONG_ROW, DoesNotFit, Formulation
from swarmgap.baselines.active_set.presolve import with_implied_bounds
from swarmgap.baselines.active_set.variables.cardinalities import Cardinality, cardinalities
from swarmgap.baselines.active_set.variables.chains import chained_columns, with_caps_as_rows
from swarmgap.baselines.active_set.variables.scenarios import scenario_indicators
from swarmgap.baselines.active_set.variables.semicontinuous import Links, without_link_rows
from swarmgap.baselines.active_set.variables.slacks import Slacks, without_slacks
from swarmgap.model.core.arrays import Bools, Floats, Ints

_MOST_CELLS = 2e7


@dataclass(frozen=True, eq=False)
class Layout:
    """The kernel's column k is the formulation's ``columns[k]``. The others are fixed.

    The first ``dense_rows`` rows and the first ``dense`` columns form a dense matrix.
    """

    formulation: Formulation
    columns: Ints
    dense: int
    relaxed: int
    dense_rows: int
    indicators: Ints
    is_chained: Bools
    is_complemented: Bools
    links: Links
    cardinalities: list[Cardinality]
    slacks: Slacks

    @cached_property
    def places(self) -> Ints:
        """The kernel's number of each of the formulation's columns, or -1."""
        places = np.full(len(self.is_chained), -1)
        places[self.columns] = np.arange(len(self.columns))
        return places

    @cached_property
    def partners(self) -> Ints:
        """The place of the column that each of the formulation's columns switches, or -1."""
        partners = np.full(len(self.is_chained), -1)
        partners[self.links.indicators] = self.places[self.links.columns]
        return partners

    @property
    def fixed_values(self) -> Floats:
        return np.where(self.places < 0, self.formulation.lower, 0.0)

    def completed(self, values: Floats) -> Floats:
        """The value of each of the formulation's columns, from those of the kernel's."""
        point = self.fixed_values
        point[self.columns] = values
        point = self.slacks.completed(point)
        return np.where(self.is_complemented, 1 - point, point)

    def exclusive_columns(self) -> Ints:
        """The places of each two columns whose indicators cannot both be on, one pair a column."""
        body = self.formulation.rows.body
        both_on = body.total(body.matrix.data) + body.constant
        excludes = (body.lengths == 2) & ~body.touches(self.partners < 0)
        excludes &= both_on > 0.01 * body.largest(body.sizes)
        return np.asarray(self.partners[body[excludes].matrix.indices].reshape(-1, 2).T)


def laid_out(formulation: Formulation) -> Layout:
    formulation, links = without_link_rows(formulation)
    is_indicator, is_complemented = scenario_indicators(formulation)
    is_linked = np.isin(np.arange(len(is_indicator)), links.columns)
    is_indicator[is_linked] = is_complemented[is_linked] = False
    is_indicator[links.indicators] = True
    is_complemented[links.indicators] = links.is_complemented
    formulation = formulation.complemented(is_complemented)
    rows = formulation.rows
    counted = cardinalities(rows, is_indicator, links.indicators)
    # The kernel bounds an indicator from the side on which its row needs it.
    rows = rows.with_equalities_split(rows.body.touches(is_indicator))
    formulation = replace(formulation, rows=rows)

    is_chained = chained_columns(formulation, is_indicator, is_linked)
    formulation = with_caps_as_rows(formulation, is_chained)
    formulation, slacks = without_slacks(formulation, is_indicator | is_chained)

    is_free = (formulation.lower < formulation.upper) | formulation.in_quadratics | is_linked
    is_relaxed = is_free & ~is_indicator & ~is_chained
    formulation = with_implied_bounds(formulation, is_relaxed)
    is_dense, is_long = dense_block(formulation, is_relaxed)
    runs = (is_dense, is_relaxed & ~is_dense, is_indicator, is_chained)
    return Layout(
        replace(formulation, rows=formulation.rows[np.argsort(~is_long, kind="stable")]),
        np.concatenate([np.flatnonzero(run) for run in runs]),
        int(is_dense.sum()),
        int(is_relaxed.sum()),
        int(is_long.sum()),
        np.flatnonzero(is_indicator),
        is_chained,
        is_complemented,
        links,
        counted,
        slacks,
    )


def dense_block(formulation: Formulation, is_relaxed: Bools) -> tuple[Bools, Bools]:
    """Masks of the columns and of the rows whose common entries are stored as a dense matrix."""
    rows, body = formulation.rows, formulation.rows.body
    is_long = body.total(is_relaxed[body.matrix.indices]) >= LONG_ROW
    counts = rows.count(body.spread(is_long))
    is_dense = is_relaxed & (counts > 0) & (counts >= is_long.sum() / 4)
    for quadratic in formulation.quadratics:
        is_dense[quadratic.columns] = True
    is_long = body.total(is_dense[body.matrix.indices]) >= max(is_dense.sum() / 8, 3)
    if is_dense.sum() * max(is_long.sum(), is_dense.sum() * formulation.is_curved) > _MOST_CELLS:
        raise DoesNotFit("would need too much memory for its dense matrices")
    return is_dense, is_long
