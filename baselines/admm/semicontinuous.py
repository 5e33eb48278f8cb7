"""Semicontinuous variables under a cardinality constraint: each is 0 or in ``[lower, upper]``.

A node gives each variable a state. A variable without an indicator is always on, and is counted
as such. A variable x may also carry the cost d x² that was taken off the objective's diagonal.
Relaxing that cost together with the indicator z gives the perspective d x² / z (Frangioni and
Gentile 2006), through which the cardinality constraint raises the bound.

A variable that is on pays its fee. One that is off may still be negative, down to ``off_lower``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.core.arrays import Bools, Floats

States = NDArray[np.int8]
OFF, OPEN, ON = -1, 0, 1

_VAST = 10**20


class Minimum(NamedTuple):
    """The least cost of each node, and its increase if an open variable is fixed on or off."""

    value: Floats
    if_on: Floats
    if_off: Floats


@dataclass(frozen=True, eq=False)
class SemicontinuousSet:
    lower: Floats
    upper: Floats
    diagonal: Floats
    min_cardinality: int
    max_cardinality: int
    fees: Floats
    off_lower: Floats
    is_optional: Bools
    """Marks the variables that are open at the root."""

    @cached_property
    def flat(self) -> SemicontinuousSet:
        return replace(self, diagonal=0 * self.diagonal, fees=0 * self.fees)

    @cached_property
    def max_abs(self) -> float:
        """The greatest absolute value of a variable, and at least 1."""
        return float(self.reach.max(initial=1.0))

    @cached_property
    def reach(self) -> Floats:
        """The greatest absolute value of each variable."""
        return np.maximum(-np.minimum(self.lower, self.off_lower), self.upper)

    @cached_property
    def is_signed(self) -> Bools:
        """Marks the variables with an indicator that may be negative."""
        return (self.is_optional & (self.lower < 0)) | (self.off_lower < 0)

    @cached_property
    def is_vast(self) -> bool:
        """Whether there are so many choices that branching alone will not close a wide gap."""
        return comb(len(self.lower), max(self.max_cardinality, 0)) > _VAST

    @cached_property
    def has_signs(self) -> bool:
        return bool(self.is_signed.any())

    @cached_property
    def has_fees(self) -> bool:
        return bool(self.fees.any())

    def box(self, states: States) -> tuple[Floats, Floats]:
        if not self.has_signs:
            return self.lower * (states == ON), self.upper * (states != OFF)
        unless_on = np.minimum(self.lower * (states == OPEN), self.off_lower)
        upper = np.where(states == ON, self.upper, np.maximum(self.upper, 0) * (states == OPEN))
        return np.where(states == ON, self.lower, unless_on), upper

    def sizes(self, x: Floats) -> Floats:
        """The distance of each x from the values that it may take when it is off."""
        return np.maximum(x, self.off_lower - x).clip(0) if self.has_signs else x

    def least_indicators(self, x: Floats) -> Floats:
        """The least fractional indicators that allow x."""
        ends = np.where(x < 0, self.off_lower - self.lower, self.upper)
        shares: Floats = np.clip(self.sizes(x) / np.maximum(ends, 1e-300), 0, 1)
        return shares

    def _least_costs(self, slopes: Floats, lower: Floats, upper: Floats | float) -> Floats:
        """The least of ``slope * x + d x²`` for x from ``lower`` to ``upper``."""
        if not self.diagonal.any():
            costs: Floats = np.minimum(slopes * lower, slopes * upper)
            return costs
        x = np.minimum(np.maximum(slopes / (-2 * self.diagonal - 1e-200), lower), upper)
        return x * (slopes + self.diagonal * x)

    def minimum(self, slopes: Floats, states: States) -> Minimum:
        """The exact minimum of ``slopes @ x``, d and the fees. The cheapest variables are on."""
        costs = self._least_costs(slopes, self.lower, self.upper)
        is_on, is_open, all_off = states == ON, states == OPEN, np.zeros(len(states))
        if self.has_fees:
            costs += self.fees
        if self.has_signs:
            when_off = self._least_costs(slopes, self.off_lower, 0.0)
            costs, all_off = costs - when_off, when_off.sum(axis=1)
        size, nodes = states.shape[1], np.arange(len(states))
        ranked = np.full((len(states), size + 2), np.inf)
        ranked[:, 0] = -np.inf
        ranked[:, 1:-1] = np.sort(np.where(is_open, costs, np.inf))
        already = np.count_nonzero(is_on, axis=1)
        min_count, max_count = (
            np.maximum(self.min_cardinality - already, 0),
            self.max_cardinality - already,
        )
        taken = np.minimum(
            np.maximum(np.count_nonzero(ranked < 0, axis=1) - 1, min_count), max_count
        )
        value = np.vecdot(costs, is_on) + all_off
        value += ranked[:, 1:].sum(axis=1, where=np.arange(size + 1) < taken[:, None])

        # One that comes in displaces the dearest that was taken, if it must or if that pays.
        dearest, next_best = ranked[nodes, taken], ranked[nodes, taken + 1]
        displaced = np.where(taken == max_count, dearest, np.maximum(dearest, 0.0))
        replacement = np.where(taken == min_count, next_best, np.minimum(next_best, 0.0))
        return Minimum(
            value,
            np.maximum(costs - displaced[:, None], 0.0),
            np.maximum(replacement[:, None] - costs, 0.0),
        )
