"""Semicontinuous variables under a cardinality constraint: each is 0 or in ``[lower, upper]``.

A node gives each variable a state. A variable without an indicator is always on, and is counted
as such. A variable x may also carry the cost d x² that was taken off the objective's diagonal.
Relaxing that cost together with the indicator z gives the perspective d x² / z (Frangioni and
Gentile 2006), through which the cardinality constraint raises the bound.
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
_THETA_STEP = 1.2
"""The length of a Newton step on θ. It is above 1 because the derivative is overestimated."""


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

    @cached_property
    def flat(self) -> SemicontinuousSet:
        return replace(self, diagonal=0 * self.diagonal)

    @cached_property
    def max_abs(self) -> float:
        """The greatest absolute value of a variable, and at least 1."""
        return float(np.maximum(-self.lower, self.upper).max(initial=1.0))

    def box(self, states: States) -> tuple[Floats, Floats]:
        return self.lower * (states == ON), self.upper * (states != OFF)

    def costs_when_on(self, slopes: Floats) -> Floats:
        """The least of ``slope * x + d x²`` for x from ``lower`` to ``upper``."""
        if not self.diagonal.any():
            return np.minimum(slopes * self.lower, slopes * self.upper)
        x = np.minimum(np.maximum(slopes / (-2 * self.diagonal - 1e-200), self.lower), self.upper)
        return x * (slopes + self.diagonal * x)

    def minimum(self, slopes: Floats, states: States) -> Minimum:
        """The exact minimum of ``slopes @ x + d @ x²``: the cheapest are on, within the count."""
        costs, is_on, is_open = self.costs_when_on(slopes), states == ON, states == OPEN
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
        value = np.vecdot(costs, is_on)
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


class PerspectiveProx:
    """The proximal step of the perspective relaxation at some nodes.

    θ is the multiplier of the cardinality constraint, and follows the iteration by Newton steps.
    An open variable costs d x² + θ above its breakpoint ``sqrt(θ / d)``, and is linear below it.
    """

    def __init__(
        self, domain: SemicontinuousSet, states: States, rho_x: Floats, theta: Floats
    ) -> None:
        kind = theta.dtype
        self._lower, self._upper = (side.astype(kind) for side in domain.box(states))
        self._on_lower, self._on_upper, self._diagonal, self._inverse_rho = (
            part.astype(kind) for part in (domain.lower, domain.upper, domain.diagonal, 1 / rho_x)
        )
        self._on_lower = np.maximum(self._on_lower, 1e-6 * np.abs(self._on_upper) + 1e-20)
        self._on_upper = np.maximum(self._on_upper, self._on_lower)
        self._shrink = 1 / (1 + 2 * self._diagonal * self._inverse_rho)
        self._open = (states == OPEN).astype(kind)
        self._fixed = (self._open - 1) * kind.type(_FAR)
        already = np.count_nonzero(states == ON, axis=1, keepdims=True)
        self._room = [
            (n - already).astype(kind) for n in (domain.min_cardinality, domain.max_cardinality)
        ]
        min_count, max_count = self._room
        self._counts = bool(
            np.any((min_count > 0) | (self._open.sum(axis=1, keepdims=True) > max_count))
        )
        self._curved = bool(domain.diagonal.any())
        self.set_theta(theta)

    def set_theta(self, theta: Floats) -> None:
        self.theta = theta
        self._is_box = not self._curved and not theta.any()
        if self._curved:
            breakpoints = np.sqrt(np.maximum(theta, 0) / np.maximum(self._diagonal, 1e-20))
            self.breakpoints = np.minimum(np.maximum(breakpoints, self._on_lower), self._on_upper)
        else:
            self.breakpoints = np.where(theta < 0, self._on_lower, self._on_upper)
        self._shift = (
            self._diagonal * self.breakpoints + theta / self.breakpoints
        ) * self._inverse_rho + self._fixed
        self._floor = self.breakpoints + self._fixed

    def step(self, v: Floats) -> Floats:
        if not self._is_box:
            v = np.minimum(v - self._shift, np.maximum(self._floor, v * self._shrink))
        return np.minimum(np.maximum(v, self._lower), self._upper)

    def update_theta(self, x: Floats) -> None:
        """Move θ so that the relaxed indicators of ``x`` meet the cardinality constraint."""
        if not self._counts and self._is_box:
            return
        theta, (min_count, max_count), x = self.theta, self._room, x * self._open
        breakpoints = self.breakpoints
        if not self._curved and min_count.max() > 0:
            # With θ = 0, an indicator may be anywhere from x / upper to x / lower.
            short = np.minimum(x / self._on_lower, 1).sum(axis=1, keepdims=True) < min_count
            breakpoints = np.where(short & (theta == 0), self._on_lower, breakpoints)
        indicators = np.minimum(x / breakpoints, 1)
        count = indicators.sum(axis=1, keepdims=True)
        if self._is_box and np.all(
            (count <= max_count) & ((count >= min_count) | (breakpoints > self._on_lower))
        ):
            return
        rates = self._inverse_rho / (breakpoints * breakpoints)
        rate = np.vecdot(rates, (indicators > 0) & (indicators < 1))[:, None]
        rate += rates.mean(axis=1, keepdims=True)
        if self._curved:
            rate += count / np.maximum(2 * theta, 1e-20) * (theta > 0)
        above = np.maximum(theta + _THETA_STEP * (count - max_count) / rate, 0)
        below = np.minimum(theta + _THETA_STEP * (count - min_count) / rate, 0)
        lower_side = (theta < 0) | (
            (theta == 0) & (breakpoints[:, :1] <= self._on_lower[:1]) & (below < 0)
        )
        self.set_theta(np.where(lower_side, below, above))

    def costs(self, x: Floats) -> Floats:
        """The perspective cost of each node's variables."""
        costs: Floats = np.vecdot(self._diagonal * x, np.maximum(x, self._floor))
        return costs
