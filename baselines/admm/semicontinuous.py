"""The continuous variables, each 0 or within ``[least, most]``, of which only so many may be on.

A node gives each one a state. A variable without a switch is always on, and is counted as such.
Amount x may also carry the cost d x² that was taken off the objective's diagonal. Relaxing that
together with the switch z gives the perspective d x² / z (Frangioni and Gentile 2006), which is
what makes the count felt in the bound.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.core.arrays import Floats

States = NDArray[np.int8]
OFF, OPEN, ON = -1, 0, 1

_FAR = 1e30
_TOLL_STEP = 1.2
"""Of a Newton step, whose rate is counted on the high side."""


class Minimum(NamedTuple):
    """The least cost of each node, and what it would add to switch each open amount on or off."""

    value: Floats
    if_on: Floats
    if_off: Floats


@dataclass(frozen=True, eq=False)
class Amounts:
    least: Floats
    most: Floats
    diagonal: Floats
    fewest_on: int
    most_on: int

    @cached_property
    def flat(self) -> Amounts:
        return replace(self, diagonal=0 * self.diagonal)

    @cached_property
    def reach(self) -> float:
        """The greatest size of an amount, and at least 1."""
        return float(np.maximum(-self.least, self.most).max(initial=1.0))

    def box(self, states: States) -> tuple[Floats, Floats]:
        return self.least * (states == ON), self.most * (states != OFF)

    def costs_when_on(self, slopes: Floats) -> Floats:
        """The least of ``slope * x + d x²`` for x from ``least`` to ``most``."""
        if not self.diagonal.any():
            return np.minimum(slopes * self.least, slopes * self.most)
        x = np.minimum(np.maximum(slopes / (-2 * self.diagonal - 1e-200), self.least), self.most)
        return x * (slopes + self.diagonal * x)

    def minimum(self, slopes: Floats, states: States) -> Minimum:
        """The exact minimum of ``slopes @ x + d @ x²``: the cheapest are on, within the count."""
        costs, is_on, is_open = self.costs_when_on(slopes), states == ON, states == OPEN
        size, nodes = states.shape[1], np.arange(len(states))
        ranked = np.full((len(states), size + 2), np.inf)
        ranked[:, 0] = -np.inf
        ranked[:, 1:-1] = np.sort(np.where(is_open, costs, np.inf))
        already = np.count_nonzero(is_on, axis=1)
        fewest, most = np.maximum(self.fewest_on - already, 0), self.most_on - already
        taken = np.minimum(np.maximum(np.count_nonzero(ranked < 0, axis=1) - 1, fewest), most)
        value = np.vecdot(costs, is_on)
        value += ranked[:, 1:].sum(axis=1, where=np.arange(size + 1) < taken[:, None])

        # One that comes in displaces the dearest that was taken, if it must or if that pays.
        dearest, next_best = ranked[nodes, taken], ranked[nodes, taken + 1]
        displaced = np.where(taken == most, dearest, np.maximum(dearest, 0.0))
        replacement = np.where(taken == fewest, next_best, np.minimum(next_best, 0.0))
        return Minimum(
            value,
            np.maximum(costs - displaced[:, None], 0.0),
            np.maximum(replacement[:, None] - costs, 0.0),
        )


class Envelope:
    """The proximal step of the amounts' relaxation at some nodes, with a ``toll`` for being on.

    With the toll θ, an open amount costs d x² + θ from its knee ``sqrt(θ / d)`` up, and is linear
    below. The toll is the multiplier of the count, and follows the iteration by Newton steps.
    """

    def __init__(self, amounts: Amounts, states: States, stiffness: Floats, toll: Floats) -> None:
        kind = toll.dtype
        self._lower, self._upper = (side.astype(kind) for side in amounts.box(states))
        self._least, self._most, self._diagonal, self._give = (
            part.astype(kind)
            for part in (amounts.least, amounts.most, amounts.diagonal, 1 / stiffness)
        )
        self._least = np.maximum(self._least, 1e-6 * np.abs(self._most) + 1e-20)
        self._most = np.maximum(self._most, self._least)
        self._shrink = 1 / (1 + 2 * self._diagonal * self._give)
        self._open = (states == OPEN).astype(kind)
        self._settled = (self._open - 1) * kind.type(_FAR)
        already = np.count_nonzero(states == ON, axis=1, keepdims=True)
        self._room = [(n - already).astype(kind) for n in (amounts.fewest_on, amounts.most_on)]
        fewest, most = self._room
        self._counts = bool(np.any((fewest > 0) | (self._open.sum(axis=1, keepdims=True) > most)))
        self._curved = bool(amounts.diagonal.any())
        self.set_toll(toll)

    def set_toll(self, toll: Floats) -> None:
        self.toll = toll
        self._is_box = not self._curved and not toll.any()
        if self._curved:
            knee = np.sqrt(np.maximum(toll, 0) / np.maximum(self._diagonal, 1e-20))
            self.knee = np.minimum(np.maximum(knee, self._least), self._most)
        else:
            self.knee = np.where(toll < 0, self._least, self._most)
        self._shift = (self._diagonal * self.knee + toll / self.knee) * self._give + self._settled
        self._floor = self.knee + self._settled

    def step(self, v: Floats) -> Floats:
        if not self._is_box:
            v = np.minimum(v - self._shift, np.maximum(self._floor, v * self._shrink))
        return np.minimum(np.maximum(v, self._lower), self._upper)

    def adjust_toll(self, x: Floats) -> None:
        """Move the toll so that the relaxed switches of ``x`` meet the count. It rests at 0."""
        if not self._counts and self._is_box:
            return
        toll, (fewest, most), x = self.toll, self._room, x * self._open
        knee = self.knee
        if not self._curved and fewest.max() > 0:
            # Without a toll a switch may be anywhere from x / most to x / least.
            short = np.minimum(x / self._least, 1).sum(axis=1, keepdims=True) < fewest
            knee = np.where(short & (toll == 0), self._least, knee)
        switches = np.minimum(x / knee, 1)
        count = switches.sum(axis=1, keepdims=True)
        if self._is_box and np.all((count <= most) & ((count >= fewest) | (knee > self._least))):
            return
        rates = self._give / (knee * knee)
        rate = np.vecdot(rates, (switches > 0) & (switches < 1))[:, None]
        rate += rates.mean(axis=1, keepdims=True)
        if self._curved:
            rate += count / np.maximum(2 * toll, 1e-20) * (toll > 0)
        above = np.maximum(toll + _TOLL_STEP * (count - most) / rate, 0)
        below = np.minimum(toll + _TOLL_STEP * (count - fewest) / rate, 0)
        lower_side = (toll < 0) | ((toll == 0) & (knee[:, :1] <= self._least[:1]) & (below < 0))
        self.set_toll(np.where(lower_side, below, above))

    def costs(self, x: Floats) -> Floats:
        """The perspective cost of each node's amounts."""
        costs: Floats = np.vecdot(self._diagonal * x, np.maximum(x, self._floor))
        return costs
