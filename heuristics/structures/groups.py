"""Finds the rows that choose one of several binaries, on which several structures build."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from swarmgap.heuristics.linear.rows import LinearRows
from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Bools, Ints


class Groups(NamedTuple):
    """Disjoint sets of binaries. ``of`` holds the group of each column, or -1.

    In an ``exact`` group one member is 1. In another, at most one is.
    """

    of: Ints
    exact: Bools

    @property
    def columns(self) -> Ints:
        return np.flatnonzero(self.of >= 0)


def choose_one_rows(space: Space) -> tuple[list[Ints], list[Ints]]:
    """The sets of binaries of which exactly one is 1, and those of which at most one is."""
    return sets_of(space.decision_rows, space.binary)


def sets_of(rows: LinearRows, binary: Bools) -> tuple[list[Ints], list[Ints]]:
    """The same for any rows."""
    is_unit = binary[rows.columns] & (np.abs(np.abs(rows.values) - 1) < 1e-9)
    is_plain, signs = (
        (rows.total(is_unit) == rows.lengths) & (rows.lengths > 1),
        np.sign(rows.values),
    )
    sign = rows.total(signs) / np.maximum(rows.lengths, 1)
    most = np.where(sign > 0, rows.upper, -rows.lower)
    least = np.where(sign > 0, rows.lower, -rows.upper)
    limited = is_plain & (np.abs(sign) == 1) & (np.abs(most - 1) < 1e-9)
    exact = [np.sort(rows.members(row)) for row in np.flatnonzero(limited & (least > 0.5))]
    loose = [np.sort(rows.members(row)) for row in np.flatnonzero(limited & (least <= 0.5))]
    balances = rows[is_plain & (rows.lower == 0) & (rows.upper == 0)]
    return _by_family(exact + _balanced(balances, exact), len(binary)), loose


def _by_family(sets: list[Ints], width: int) -> list[Ints]:
    """The sets, with the rows of an assignment before its columns, however they were declared."""
    if not sets:
        return sets
    owner = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
    if np.bincount(columns := np.concatenate(sets)).max() != 2:
        return sets
    members = sparse.csr_array((np.ones(len(owner)), (owner, columns)), (len(sets), width))
    meets = members @ members.T
    firsts = np.unique(csgraph.connected_components(meets)[1], return_index=True)[1]
    distances = csgraph.dijkstra(meets, indices=firsts, unweighted=True, min_only=True)
    return [sets[index] for index in np.argsort(distances % 2, kind="stable")]


def _balanced(balances: LinearRows, exact: list[Ints]) -> list[Ints]:
    """The sets whose sum a flow conservation row ties to that of a choose-one row."""
    known, found = {members.tobytes() for members in exact}, []
    for row in range(len(balances) if exact else 0):
        columns, entries = balances.members(row), slice(*balances.starts[row : row + 2])
        parts = [np.sort(columns[sign * balances.values[entries] > 0]) for sign in (1, -1)]
        unknown = [part for part in parts if part.tobytes() not in known]
        if len(unknown) == 1 and len(unknown[0]) > 1:
            found += unknown
            known.add(unknown[0].tobytes())
    return found


def disjoint(sets: list[Ints], width: int) -> tuple[Ints, list[int], list[int]]:
    """Take each set that meets no earlier one. Return each column's, and those taken and left."""
    of = np.full(width, -1)
    taken: list[int] = []
    left: list[int] = []
    for index, members in enumerate(sets):
        if of[members].max() < 0:
            of[members] = len(taken)
            taken.append(index)
        else:
            left.append(index)
    return of, taken, left


def choice_groups(space: Space) -> Groups:
    exact, loose = choose_one_rows(space)
    of, taken, _ = disjoint(exact + loose, space.width)
    return Groups(of, np.array(taken, np.intp) < len(exact))
