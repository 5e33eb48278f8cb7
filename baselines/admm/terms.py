"""The simple convex functions into which a model is split, each of its own affine rows r.

A term offers two things. Its proximal step drives the iteration, and may be rough. Its minorant
carries the proof, and must hold for whatever multipliers it is given. Each node is a row.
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

Pull = Callable[[Floats], Floats]
"""``v - prox(v)``: how far the proximal step pulls each row back."""

_TINY = 1e-20
_WARM_UP = 6


@dataclass(frozen=True, eq=False)
class Term(ABC):
    rows: Affine

    is_constraint: ClassVar[bool] = True

    @property
    def least_force(self) -> float:
        """A size below which the multipliers say nothing of the right stiffness."""
        return 0.0

    @abstractmethod
    def pull(self, stiffness: float, first: Floats) -> Pull:
        """The pull for a sequence of nearby arguments, of the type of the ``first`` one."""

    @abstractmethod
    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """``y`` near the multipliers and ``c``, such that the term is at least ``y @ r - c``."""


@dataclass(frozen=True, eq=False)
class Interval(Term):
    """The constraints ``sides[0] <= r <= sides[1]``, on rows without a constant."""

    sides: Floats

    @cached_property
    def matrix(self) -> Floats:
        return np.asarray(self.rows.matrix.toarray())

    def pull(self, stiffness: float, first: Floats) -> Pull:
        lower, upper = self.sides.astype(first.dtype)
        return lambda v: v - np.minimum(np.maximum(v, lower), upper)

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        sides = np.where(multipliers > 0, self.sides[1], self.sides[0])
        usable = np.isfinite(sides)
        return multipliers * usable, np.vecdot(multipliers, np.where(usable, sides, 0.0))


@dataclass(frozen=True, eq=False)
class _OfSizes(Term):
    """A function of the sizes m of the rows: ``|r|`` if ``mirrored``, else the positive parts."""

    mirrored: bool

    def sizes(self, values: Floats) -> Floats:
        return np.abs(values) if self.mirrored else np.maximum(values, 0)

    def signed(self, sizes: Floats, like: Floats) -> Floats:
        return np.copysign(sizes, like) if self.mirrored else sizes


@dataclass(frozen=True, eq=False)
class Cap(_OfSizes):
    """The constraint ``sum(m) <= most``, as on turnover."""

    most: float

    def pull(self, stiffness: float, first: Floats) -> Pull:
        def pull(v: Floats) -> Floats:
            sizes = self.sizes(v)
            return self.signed(np.minimum(sizes, _level(sizes, self.most)), v)

        return pull

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        sizes = self.sizes(multipliers)
        return self.signed(sizes, multipliers), self.most * sizes.max(axis=1)


@dataclass(frozen=True, eq=False)
class Risk(_OfSizes):
    """The cost ``prices @ m + weight * ‖m‖ₚ``, with no negative price or weight."""

    prices: Floats
    weight: float = 0.0
    p: float = 2.0

    is_constraint: ClassVar[bool] = False

    @property
    def least_force(self) -> float:
        return 0.1 * (float(np.linalg.norm(self.prices)) + self.weight)

    def pull(self, stiffness: float, first: Floats) -> Pull:
        prices, weight = (self.prices / stiffness).astype(first.dtype), self.weight / stiffness
        beyond = np.maximum(self.sizes(first) - prices, 0)
        of_norm = _pull_of_norm(self.p, weight, beyond) if weight else None

        def pull(v: Floats) -> Floats:
            sizes = self.sizes(v)
            pulled: Floats = np.minimum(sizes, prices)
            if of_norm is not None:
                sizes -= pulled
                pulled += of_norm(sizes)
            return self.signed(pulled, v)

        return pull

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """By Hölder's inequality, what exceeds the prices may have the dual norm ``weight``."""
        sizes = self.sizes(multipliers)
        priced = np.minimum(sizes, self.prices)
        largest = (sizes - priced).max(axis=1, keepdims=True)
        shares = (sizes - priced) / np.maximum(largest, 1e-300)
        length = np.maximum(_norm(shares, self.p / (self.p - 1)), 1.0)
        slopes = priced + shares * np.minimum(self.weight / length, largest)
        return self.signed(slopes, multipliers), np.zeros(len(slopes))


def _norm(sizes: Floats, p: float) -> Floats:
    powers = np.vecdot(sizes, sizes) if p == 2 else raised(sizes, p).sum(axis=1)
    lengths: Floats = powers[:, None] ** (1 / p)
    return lengths


def _pull_of_norm(p: float, weight: float, first: Floats) -> Pull:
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
        force = weight * np.vecdot(slopes, shares)[:, None] ** (1 / p - 1)
        # The Jacobian is a diagonal less a matrix of rank one (Sherman and Morrison).
        bend = (p - 1) * force / largest
        diagonal = 1 + bend * bends
        plain, along = (t - force * slopes) / diagonal, slopes / diagonal
        more = bend * (np.vecdot(slopes, plain) / np.vecdot(along, shares))[:, None]
        stepped = plain + more * along
        if p > 4:
            # A high power is nearly flat below the largest size, and a step there overshoots.
            stepped = np.minimum(stepped, largest * (1 + 1 / p))
        np.minimum(np.maximum(stepped, 0.25 * kept), t, out=kept)

    def pull(t: Floats) -> Floats:
        for _ in range(1 + int(min(p, 60) // 6)):
            step(t)
        return t - kept

    for _ in range(_WARM_UP):
        pull(first)
    return pull


def _level(sizes: Floats, total: float) -> Floats:
    """The level, at least 0, above which each node's sizes add up to ``total``."""
    excess = np.cumsum(np.sort(sizes)[:, ::-1], axis=1) - total
    counts = np.arange(1, sizes.shape[1] + 1, dtype=sizes.dtype)
    level: Floats = (excess / counts).max(axis=1, keepdims=True, initial=0)
    return level
