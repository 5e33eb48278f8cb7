"""The simple convex functions into which a model is split, each of its own affine rows r.

A term offers two things. Its proximal step drives the iteration, and may be inexact. Its minorant
carries the proof, and must hold for any multipliers. Arrays have one row for each node.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import raised

MoreauResidual = Callable[[Floats], Floats]
"""The map ``v - prox(v)``. Times ρ, it is the gradient of the Moreau envelope."""

_TINY = 1e-20
_WARM_UP = 6


@dataclass(frozen=True, eq=False)
class Term(ABC):
    rows: Affine

    is_constraint: ClassVar[bool] = True

    @property
    def min_multiplier_norm(self) -> float:
        """The norm below which the multipliers say nothing about the right ρ."""
        return 0.0

    @abstractmethod
    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        """The residual map for a sequence of nearby arguments, of the type of the ``first`` one."""

    @abstractmethod
    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """A ``y`` near the multipliers and a ``c``, so that the term is at least ``y @ r - c``."""


@dataclass(frozen=True, eq=False)
class Interval(Term):
    """The constraints ``sides[0] <= r <= sides[1]``, on rows without a constant."""

    sides: Floats

    @cached_property
    def matrix(self) -> Floats:
        return np.asarray(self.rows.matrix.toarray())

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        lower, upper = self.sides.astype(first.dtype)
        return lambda v: v - np.minimum(np.maximum(v, lower), upper)

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        sides = np.where(multipliers > 0, self.sides[1], self.sides[0])
        usable = np.isfinite(sides)
        return multipliers * usable, np.vecdot(multipliers, np.where(usable, sides, 0.0))


@dataclass(frozen=True, eq=False)
class _OfSizes(Term):
    """A function of the sizes m of the rows: ``|r|`` if ``absolute``, else the positive parts."""

    absolute: bool

    def sizes(self, values: Floats) -> Floats:
        return np.abs(values) if self.absolute else np.maximum(values, 0)

    def signed(self, sizes: Floats, like: Floats) -> Floats:
        return np.copysign(sizes, like) if self.absolute else sizes


@dataclass(frozen=True, eq=False)
class L1Ball(_OfSizes):
    """The constraint ``sum(m) <= radius``, as on turnover."""

    radius: float

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        def residual(v: Floats) -> Floats:
            sizes = self.sizes(v)
            return self.signed(np.minimum(sizes, _level(sizes, self.radius)), v)

        return residual

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        sizes = self.sizes(multipliers)
        return self.signed(sizes, multipliers), self.radius * sizes.max(axis=1)


@dataclass(frozen=True, eq=False)
class NormTerm(_OfSizes):
    """The cost ``l1_weights @ m + weight * ‖m‖ₚ``, with no negative weight."""

    l1_weights: Floats
    weight: float = 0.0
    p: float = 2.0

    is_constraint: ClassVar[bool] = False

    @property
    def min_multiplier_norm(self) -> float:
        return 0.1 * (float(np.linalg.norm(self.l1_weights)) + self.weight)

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        l1_weights, weight = (self.l1_weights / rho).astype(first.dtype), self.weight / rho
        beyond = np.maximum(self.sizes(first) - l1_weights, 0)
        of_norm = _residual_of_norm(self.p, weight, beyond) if weight else None

        def residual(v: Floats) -> Floats:
            sizes = self.sizes(v)
            removed: Floats = np.minimum(sizes, l1_weights)
            if of_norm is not None:
                sizes -= removed
                removed += of_norm(sizes)
            return self.signed(removed, v)

        return residual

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


def _residual_of_norm(p: float, weight: float, first: Floats) -> MoreauResidual:
    """The step m of t solves ``m + weight * (m / ‖m‖ₚ) ** (p - 1) = t``.

    That has a closed form for p = 2. Otherwise each call takes one Newton step from the last m.
    """
    if p == 2:
        return lambda t: t * (weight / np.maximum(_norm(t, 2), weight))
    # Start as for the maximum norm, which cuts the largest sizes down to one level.
    kept = first.copy()
    if p > 4:
        kept = np.minimum(first, np.maximum(_level(first, weight), 0.1 * first))

    def step(t: Floats) -> None:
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

    def residual(t: Floats) -> Floats:
        for _ in range(1 + int(min(p, 60) // 6)):
            step(t)
        return t - kept

    for _ in range(_WARM_UP):
        residual(first)
    return residual


def _level(sizes: Floats, total: float) -> Floats:
    """The level, at least 0, above which each node's sizes add up to ``total``."""
    excess = np.cumsum(np.sort(sizes)[:, ::-1], axis=1) - total
    counts = np.arange(1, sizes.shape[1] + 1, dtype=sizes.dtype)
    level: Floats = (excess / counts).max(axis=1, keepdims=True, initial=0)
    return level
