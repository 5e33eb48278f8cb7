"""An extended formulation: linear rows and convex quadratics over the slots of a Program."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints, Texts
from swarmgap.model.core.tolerances import EPSILON
from swarmgap.model.program.affine import Affine

LONG_ROW = 8
"""A row with so many entries is taken for a sum over the assets, or the like."""

_CANCELLED = 1e-13
"""The margins of the kernel cover an error of this share of a constant."""


class DoesNotFit(Exception):
    """The engine cannot take the model. The message completes "The engine active-set ..."."""


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The convex function ``x[columns] @ matrix @ x[columns] + linear @ x + constant``."""

    columns: Ints
    matrix: Floats
    linear: Floats
    constant: float

    @staticmethod
    def zero(width: int) -> Quadratic:
        return Quadratic(np.zeros(0, np.intp), np.zeros((0, 0)), np.zeros(width), 0.0)


@dataclass(frozen=True, eq=False)
class PricedRows:
    """Affine functions v, each of which costs ``max(least * v, most * v)``.

    So ``least`` and ``most`` are the range of a row's multiplier. The constraint v <= 0 has the
    range [0, inf], v == 0 has [-inf, inf], and the cost of a positive part has [0, weight].
    """

    body: Affine
    least: Floats
    most: Floats

    @staticmethod
    def inequalities(body: Affine) -> PricedRows:
        return PricedRows(body, np.zeros(len(body)), np.full(len(body), np.inf))

    @staticmethod
    def stack(parts: list[PricedRows]) -> PricedRows:
        return PricedRows(
            Affine.stack([part.body for part in parts]),
            np.concatenate([part.least for part in parts]),
            np.concatenate([part.most for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.least)

    def __getitem__(self, rows: Ints | Bools) -> PricedRows:
        if rows.dtype == bool and rows.all():
            return self
        return PricedRows(self.body[rows], self.least[rows], self.most[rows])

    @property
    def is_constraint(self) -> Bools:
        return np.isinf(self.most)

    @property
    def is_inequality(self) -> Bools:
        return self.is_constraint & np.isfinite(self.least)

    def with_equalities_split(self, marked: Bools) -> PricedRows:
        """The same rows, with each marked equality stated as two inequalities."""
        if not (split := marked & np.isinf(self.least)).any():
            return self
        mirrored = PricedRows.inequalities(self.body[split].scaled(-1.0))
        return PricedRows.stack([replace(self, least=np.where(split, 0.0, self.least)), mirrored])

    def with_rounding_allowed(self, folded: Floats) -> PricedRows:
        """The constraints, loosened where a constant is what is left of much larger numbers.

        ``folded`` is the summed size of those numbers. So 0.1 + 0.2 <= 0.3 holds.
        """
        constant, error = self.body.constant, 4 * EPSILON * folded * self.is_constraint
        is_unsure = (error > _CANCELLED * np.abs(constant)) & (constant != 0)
        if not is_unsure.any():
            return self
        is_zero = (np.abs(constant) <= error) & ((constant > 0) | np.isinf(self.least))
        error = error * (is_unsure & ~is_zero)
        rows = replace(self, body=Affine(self.body.matrix, constant * ~is_zero))
        errors = np.r_[error, error[(error > 0) & np.isinf(self.least)]]
        rows = rows.with_equalities_split(error > 0)
        return replace(rows, body=rows.body.shifted(-errors))

    def count(self, marked_entries: Bools) -> Ints:
        """The number of marked entries in each column."""
        return np.bincount(self.body.matrix.indices[marked_entries], minlength=self.body.width)


@dataclass(frozen=True, eq=False)
class Formulation:
    """Minimise ``constant + cost @ x``, the first quadratic and the cost of the rows over a box.

    The other quadratics must be at most zero. ``sizes`` holds the usual size of each column.
    ``left_out`` names the constraints that have no place here, so that this is a relaxation.
    """

    lower: Floats
    upper: Floats
    is_integer: Bools
    sizes: Floats
    cost: Floats
    constant: float
    rows: PricedRows
    quadratics: tuple[Quadratic, ...]
    left_out: Texts

    @property
    def is_binary(self) -> Bools:
        return np.asarray(self.is_integer & (self.lower == 0) & (self.upper == 1))

    @property
    def is_curved(self) -> bool:
        return any(quadratic.columns.size for quadratic in self.quadratics)

    @property
    def in_quadratics(self) -> Bools:
        """A mask of the columns on which a quadratic depends, if only by its linear part."""
        marked = np.zeros(len(self.cost), bool)
        for quadratic in self.quadratics:
            marked[quadratic.columns] = True
            marked |= quadratic.linear != 0
        return marked

    def complemented(self, columns: Bools) -> Formulation:
        """The formulation in 1 - z, for the marked binaries z. No quadratic may hold them."""
        if not columns.any():
            return self
        body, signs = self.rows.body, np.where(columns, -1.0, 1.0)
        entries = body.matrix.data * signs[body.matrix.indices]
        body = body.with_entries(entries, body.constant + body.matrix @ (columns * 1.0))
        return replace(
            self,
            cost=self.cost * signs,
            constant=self.constant + float(self.cost[columns].sum()),
            rows=replace(self.rows, body=body),
        )
