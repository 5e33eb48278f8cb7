"""A weighted sum of absolute values or positive parts, plus their p-norm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from swarmgap.baselines.admm.terms.base import MoreauResidual, OfSizes, water_level
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.elementwise import raised

Scale = Floats | float
"""A factor for all nodes, or a column with one for each."""

_TINY = 1e-20
_WARM_UP = 6


@dataclass(frozen=True, eq=False)
class NormTerm(OfSizes):
    """The cost ``l1_weights @ m + weight * ‖m‖ₚ``, with no negative weight."""

    l1_weights: Floats
    weight: float = 0.0
    p: float = 2.0

    is_constraint: ClassVar[bool] = False

    @property
    def multiplier_norm(self) -> float:
        """About the greatest length of a subgradient."""
        return float(np.linalg.norm(self.l1_weights)) + self.weight

    def balanced_rho(self, r_norm: float, y_norm: float) -> float:
        return super().balanced_rho(r_norm, max(y_norm, 0.1 * self.multiplier_norm))

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        residual = self.scaled_residual(1 / rho, first)
        return lambda v: residual(v, 1 / rho)

    def scaled_residual(
        self, first_scale: Scale, first: Floats
    ) -> Callable[[Floats, Scale], Floats]:
        """The residual map of the term times a factor, which may change from call to call."""
        l1_weights, of_norm = self._l1_weights_as(first), None
        if self.weight:
            beyond = np.maximum(self.sizes(first) - l1_weights * first_scale, 0)
            of_norm = _residual_of_norm(self.p, self.weight * first_scale, beyond)

        def residual(v: Floats, scale: Scale) -> Floats:
            if of_norm is None:
                limit = l1_weights * scale
                clipped: Floats = np.clip(v, -limit if self.absolute else 0, limit)
                return clipped
            sizes = self.sizes(v)
            removed: Floats = np.minimum(sizes, l1_weights * scale)
            sizes -= removed
            removed += of_norm(sizes, self.weight * scale)
            return self.signed(removed, v)

        return residual

    def _l1_weights_as(self, like: Floats) -> Floats:
        """The weights in the precision of an array. Equal ones are one number, which is faster."""
        return (self.l1_weights[0] if self._is_even else self.l1_weights).astype(like.dtype)

    @cached_property
    def _is_even(self) -> bool:
        return not np.ptp(self.l1_weights)

    def value_and_slopes(self, r: Floats) -> tuple[Floats, Floats]:
        """The cost, and its subgradient in the sizes m. That is 0 where m is."""
        sizes = self.sizes(r)
        slopes = (sizes > 0) * self._l1_weights_as(r)
        if self.weight:
            shares = sizes / np.maximum(sizes.max(axis=1, keepdims=True), _TINY)
            shares /= np.maximum(_norm(shares, self.p), _TINY)
            slopes += self.weight * (shares if self.p == 2 else raised(shares, self.p - 1))
        return np.vecdot(slopes, sizes), slopes

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """By Hölder, the excess over ``l1_weights`` has a dual norm up to ``weight``."""
        sizes = self.sizes(multipliers)
        l1_part = np.minimum(sizes, self.l1_weights)
        largest = (sizes - l1_part).max(axis=1, keepdims=True)
        shares = (sizes - l1_part) / np.maximum(largest, 1e-300)
        length = np.maximum(_norm(shares, self.p / (self.p - 1)), 1.0)
        slopes = l1_part + shares * np.minimum(self.weight / length, largest)
        return self.signed(slopes, multipliers), np.zeros(len(slopes))


def _norm(sizes: Floats, p: float) -> Floats:
    powers = np.vecdot(sizes, sizes) if p == 2 else raised(sizes, p).sum(axis=1)
    lengths: Floats = powers[:, None] ** (1 / p)
    return lengths


def _residual_of_norm(
    p: float, first_weight: Scale, first: Floats
) -> Callable[[Floats, Scale], Floats]:
    """The step m of t solves ``m + weight * (m / ‖m‖ₚ) ** (p - 1) = t``.

    That has a closed form for p = 2. Otherwise each call takes one Newton step from the last m.
    """
    if p == 2:
        return lambda t, weight: t * (weight / np.maximum(_norm(t, 2), weight))
    # Start as for the maximum norm, which cuts the largest sizes down to one level.
    kept = first.copy()
    if p > 4:
        kept = np.minimum(first, np.maximum(water_level(first, first_weight), 0.1 * first))

    def step(t: Floats, weight: Scale) -> None:
        largest = np.maximum(kept.max(axis=1, keepdims=True), _TINY)
        shares = np.maximum(kept / largest, 1e-6)
        bends = raised(shares, p - 2)
        slopes = bends * shares
        gain = weight * np.vecdot(slopes, shares)[:, None] ** (1 / p - 1)
        # The Jacobian is a diagonal less a matrix of rank one (Sherman and Morrison).
        bend = (p - 1) * gain / largest
        diagonal = 1 + bend * bends
        plain, along = (t - gain * slopes) / diagonal, slopes / diagonal
        more = bend * (np.vecdot(slopes, plain) / np.vecdot(along, shares))[:, None]
        stepped = plain + more * along
        if p > 4:
            # A high power is nearly flat below the largest size, and a step there goes too far.
            stepped = np.minimum(stepped, largest * (1 + 1 / p))
        np.minimum(np.maximum(stepped, 0.25 * kept), t, out=kept)

    def residual(t: Floats, weight: Scale) -> Floats:
        for _ in range(1 + int(min(p, 60) // 6)):
            step(t, weight)
        return t - kept

    for _ in range(_WARM_UP):
        residual(first, first_weight)
    return residual
