"""Bounds the variables of a program that have none, since an exact check needs a finite box.

Each new bound may cut off feasible points, but leaves an optimal one.
"""

from __future__ import annotations

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.statement import Quadratic, Statement
from swarmgap.model.core.arrays import Bools
from swarmgap.model.program.affine import Affine


def with_chains_bounded(statement: Statement) -> Statement:
    """Cap each variable such as a drawdown, which is best at the least value that its rows allow.

    The cap is the most that those rows can ask of it. It follows from the caps before it.
    """
    if not (is_chained := _is_best_when_least(statement)).any():
        return statement
    linear, (least, most), n = statement.linear, statement.sides, len(statement.lower)
    has_most, has_least = np.isfinite(most), np.isfinite(least)
    rows = Affine.stack(
        [
            linear[has_most].shifted(-most[has_most]),
            linear[has_least].shifted(-least[has_least]).scaled(np.full(has_least.sum(), -1.0)),
        ]
    )
    slots, factors, owners = rows.matrix.indices, rows.matrix.data, rows.row_of_entry
    is_own = np.r_[is_chained, np.zeros(len(statement.root), bool)][slots]
    is_used, is_defined = is_own & (factors > 0), is_own & (factors < 0)
    lower, upper = np.c_[np.array(statement.box), np.tile([[0.0], [1.0]], len(statement.root))]
    # The most by which each row can fail, apart from the chained variables that push it up.
    excesses = rows.with_entries(factors * ~is_used).activity_bounds(lower, upper)[1].tolist()
    uses: dict[int, list[tuple[int, float]]] = {}
    for row, j, factor in zip(
        *(v[is_used].tolist() for v in (owners, slots, factors)), strict=True
    ):
        uses.setdefault(row, []).append((j, factor))
    needs: dict[int, list[tuple[int, float]]] = {j: [] for j in np.flatnonzero(is_chained).tolist()}
    for row, j, a in zip(*(v[is_defined].tolist() for v in (owners, slots, factors)), strict=True):
        needs[j].append((row, -a))
    before = {j: [i for row, _ in own for i, _ in uses.get(row, ())] for j, own in needs.items()}
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError:
        return statement
    for j in order:
        rises = [
            (excesses[row] + sum(a * upper[i] for i, a in uses.get(row, ()))) / factor
            for row, factor in needs[j]
        ]
        upper[j] = lower[j] + max([0.0, *rises])
    return replace(statement, upper=np.where(is_chained, upper[:n], statement.upper))


def _is_best_when_least(statement: Statement) -> Bools:
    """The x with only a lower bound, in which neither the cost nor a row with a term ever falls."""
    marked: Bools = np.isfinite(statement.lower) & np.isinf(statement.upper)
    curved = statement.linear[np.array([0, *(term.row for term in statement.terms)])].matrix
    falling = curved.indices[curved.data < 0]
    marked[falling[falling < len(marked)]] = False
    for _, function in statement.terms:
        if isinstance(function, Quadratic):
            marked[function.columns] = False
        else:
            inside = function.rows.matrix
            marked[inside.indices[function.absolute | (inside.data < 0)]] = False
    return marked


def with_thresholds_bounded(statement: Statement) -> Statement:
    """Bound each variable such as the threshold of CVaR, which is best between its kinks.

    It must be in one row only, which is the cost or has only an upper side. Past the last kink the
    row is linear in it, and must not fall as the variable moves further out.
    """
    lower, upper = statement.lower.copy(), statement.upper.copy()
    for column in np.flatnonzero(np.isinf(lower) | np.isinf(upper)).tolist():
        linear = statement.linear.matrix[:, [column]].toarray()[:, 0]
        rows, kinks, slopes = set(np.flatnonzero(linear).tolist()), [], np.full(2, linear.sum())
        others = [np.r_[side[:column], 0, side[column + 1 :]] for side in statement.box]
        for row, function in statement.terms:
            if isinstance(function, Quadratic):
                rows |= {-1} if column in function.columns else set()
                continue
            factors = function.rows.matrix[:, [column]].toarray()[:, 0]
            if not (is_used := factors != 0).any():
                continue
            if not isinstance(function, NormTerm) or function.weight:
                rows.add(-1)
                continue
            rows.add(row)
            ends = np.array(function.rows[is_used].activity_bounds(*others))
            kinks += (-ends / factors[is_used]).ravel().tolist()
            for side, sign in enumerate((-1, 1)):
                slopes[side] += sign * function.l1_weights @ function.sizes(sign * factors)
        if len(rows) > 1 or -1 in rows or np.isfinite(statement.sides[0, list(rows)]).any():
            continue
        first, last = np.clip(
            [min(kinks, default=0), max(kinks, default=0)], lower[column], upper[column]
        )
        noise = 1e-12 * np.abs(slopes).max()
        lower[column] = first if slopes[0] <= noise else lower[column]
        upper[column] = last if slopes[1] >= -noise else upper[column]
    return replace(statement, lower=lower, upper=upper)
