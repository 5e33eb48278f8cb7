"""Finds the rows that hold one variable above another, always or when a binary says so."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Bools, Ints


class Arcs(NamedTuple):
    """The rows ``t[head] >= t[tail] + length``, each in force when its ``switch`` has its value.

    The switch of a row that is always in force is -1. ``when_on`` says that the value is 1.
    """

    tails: Ints
    heads: Ints
    switches: Ints
    when_on: Bools


def find_arcs(space: Space) -> Arcs:
    sides = space.rows.sides
    is_binary = space.binary[sides.columns]
    values = sides.values * ~is_binary
    is_difference = (sides.total(~is_binary) == 2) & (np.abs(sides.total(values)) < 1e-12)
    inside = is_difference[sides.owner]
    # Of several binaries in a row, the one with the big M is the switch.
    entries = np.flatnonzero(inside & is_binary)
    entries = entries[np.argsort(np.abs(sides.values[entries]), kind="stable")]
    switches, when_on = np.full(len(sides), -1), np.zeros(len(sides), bool)
    switches[sides.owner[entries]] = sides.columns[entries]
    when_on[sides.owner[entries]] = sides.values[entries] > 0
    tails, heads = (sides.columns[inside & (sign * values > 0)] for sign in (1, -1))
    return Arcs(tails, heads, switches[is_difference], when_on[is_difference])
