"""Chains of epigraph variables, such as drawdowns and running peaks: ``d[t] >= d[t-1] - r[t] @ x``.

Such a column costs nothing, and each row holds at most one that it defines and one that it uses.
If no column depends on itself, one pass gives each its least value. The kernel projects them out,
and adds the sum of the rows along a path when that sum is violated.
"""

from __future__ import annotations

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from swarmgap.baselines.active_set.formulation import Formulation, PricedRows
from swarmgap.model.core.arrays import Bools, Ints
from swarmgap.model.program.affine import Affine


def chained_columns(formulation: Formulation, is_indicator: Bools, is_linked: Bools) -> Bools:
    """A mask of the columns to project out. They have no indicator, and share no row with one."""
    rows, body = formulation.rows, formulation.rows.body
    slots, positive = body.matrix.indices, body.matrix.data > 0
    marked: Bools = ~formulation.is_integer & (formulation.cost == 0) & ~formulation.in_quadratics
    marked &= (formulation.lower < formulation.upper) & ~is_linked
    marked &= rows.count(body.spread(~rows.is_inequality | body.touches(is_indicator))) == 0
    if not marked.any():
        return marked
    # Where a row holds too many, the columns that are in the most rows are the decisions.
    degrees = rows.count(marked[slots]).astype(float)
    for side in (positive, ~positive):
        ranks = np.where(side & marked[slots], -degrees[slots], -np.inf)
        is_rarest = ranks == body.spread(body.largest(ranks))
        is_tied = body.spread(body.total(is_rarest & np.isfinite(ranks)) > 1)
        marked[slots[np.isfinite(ranks) & (~is_rarest | is_tied)]] = False
    marked &= np.isfinite(formulation.lower) | (rows.count(~positive) > 0)
    is_linking = body.total(marked[slots]) == 2
    marked &= rows.count(body.spread(is_linking)) > 0
    return marked & (chain_order(rows, marked) is not None)


def with_caps_as_rows(formulation: Formulation, chained: Bools) -> Formulation:
    """The formulation with a row for each finite upper bound of a chained column."""
    if not (capped := np.flatnonzero(chained & np.isfinite(formulation.upper))).size:
        return formulation
    caps = Affine.selecting(capped, len(chained)).shifted(-formulation.upper[capped])
    rows = PricedRows.stack([formulation.rows, PricedRows.inequalities(caps)])
    return replace(formulation, rows=rows)


def chain_order(rows: PricedRows, chained: Bools) -> Ints | None:
    """The rows of chained columns, each definition before its uses; None if there is a cycle."""
    if not chained.any():
        return np.zeros(0, np.intp)
    body = rows.body
    slots, positive = body.matrix.indices, body.matrix.data > 0
    used, defined = (
        body.largest(np.where(chained[slots] & side, slots, -1.0), empty=-1.0).astype(np.intp)
        for side in (positive, ~positive)
    )
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for before, after in zip(*(s[defined >= 0].tolist() for s in (used, defined)), strict=True):
        sorter.add(after, before)
    try:
        columns = list(sorter.static_order())
    except CycleError:
        return None
    rank = np.zeros(len(chained) + 1)
    rank[columns] = np.arange(len(columns))
    rank[-1] = np.inf
    members = np.flatnonzero((used >= 0) | (defined >= 0))
    return members[np.argsort(rank[defined[members]], kind="stable")]
