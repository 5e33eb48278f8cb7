"""The interface of a term: a simple convex function of its own affine rows r.

A term offers two things. Its proximal step drives the iteration, and may be inexact. Its minorant
carries the proof, and must hold for any multipliers. Arrays have one row for each node.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine

MoreauResidual = Callable[[Floats], Floats]
"""The map ``v - prox(v)``. Times ρ, it is the gradient of the Moreau envelope."""

_BALANCE = 1.3


@dataclass(frozen=True, eq=False)
class Term(ABC):
    rows: Affine

    is_constraint: ClassVar[bool] = True

    def balanced_rho(self, r_norm: float, y_norm: float) -> float:
        """The penalty parameter for rows and multipliers of these norms."""
        return _BALANCE * y_norm / r_norm

    @abstractmethod
    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        """The residual map for a sequence of nearby arguments, of the type of the ``first`` one."""

    @abstractmethod
    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """A ``y`` near the multipliers and a ``c``, so that the term is at least ``y @ r - c``."""


@dataclass(frozen=True, eq=False)
class OfSizes(Term):
    """A function of the sizes m of the rows: ``|r|`` if ``absolute``, else the positive parts."""

    absolute: bool

    def sizes(self, values: Floats) -> Floats:
        return np.abs(values) if self.absolute else np.maximum(values, 0)

    def signed(self, sizes: Floats, like: Floats) -> Floats:
        return np.copysign(sizes, like) if self.absolute else sizes


def water_level(sizes: Floats, total: Floats | float) -> Floats:
    """The level, at least 0, above which each node's sizes add up to ``total``."""
    excess = np.cumsum(np.sort(sizes)[:, ::-1], axis=1) - total
    counts = np.arange(1, sizes.shape[1] + 1, dtype=sizes.dtype)
    level: Floats = (excess / counts).max(axis=1, keepdims=True, initial=0)
    return level
