"""Rounds the multipliers of bounds to as few bytes as they need, and keeps them dual feasible."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.checker import LARGEST, SMALLEST
from swarmgap.baselines.certificates.statement import Quadratic, Statement
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine

_WIDTHS = np.arange(3, 9)
_ERRORS = 3 * 2.0 ** (12 - 8 * _WIDTHS)
"""For multipliers of each width in bytes, the share of its terms that a bound may lose."""

_PRECISION = 5e-8
"""The share of a bound that is given up for shorter multipliers."""

_INSIDE = 1 - 1e-12
"""This factor keeps the multipliers of a norm inside its dual ball, whatever the rounding."""

_TERM_ERROR, _DATA_ERROR = 1e-11, 4e-16
"""At any width, the shares lost of a term and of the linear rows."""


class Encoded(NamedTuple):
    """The width and the bytes of each bound, and the most by which it may fall."""

    widths: Ints
    tails: list[bytes]
    errors: Floats


class Encoder:
    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        # The point of a quadratic's tangent stands among the multipliers, but is none.
        self._is_dual = np.ones(statement.parts[-1].stop, bool)
        for term, part in zip(statement.terms, statement.parts[1:], strict=True):
            self._is_dual[part] = not isinstance(term.function, Quadratic)
        sides = np.where(np.isfinite(statement.sides), np.abs(statement.sides), 0).max(axis=0)
        self._reaches = [self._reach(statement.linear) + sides] + [
            one.sizes if isinstance(one, Quadratic) else self._reach(one.rows)
            for _, one in statement.terms
        ]

    def encoded(self, multipliers: Floats, bounds: Floats, fixes: Bools, cost: float) -> Encoded:
        """Encode a row of multipliers for each bound. This overwrites them.

        A bound is of use to a claim up to its value, and to any claim if it ``fixes`` something.
        A bound far above the best ``cost`` needs few digits. All are kept while there is no cost,
        and for a ray, whose bound is infinite.
        """
        uses = np.where(fixes, inf, bounds).astype(">f8").view(np.uint8).reshape(-1, 8)
        if (is_ray := bounds == inf).any():
            largest = np.abs(multipliers[is_ray][:, self._is_dual]).max(axis=1, keepdims=True)
            multipliers[is_ray] /= np.where(self._is_dual, largest + SMALLEST, 1.0)
        if not np.abs(multipliers).max(initial=0.0) <= LARGEST:
            multipliers = np.clip(np.nan_to_num(multipliers), -LARGEST, LARGEST)
        sizes, anyway = np.where(is_ray, 0.0, self._sizes(multipliers))
        bounds = np.where(is_ray, 0.0, bounds)
        spare = np.maximum(bounds - cost, 0.0)
        allowed = spare / 4 + _PRECISION * np.minimum(np.abs(bounds), abs(cost))
        allowed[is_ray | (cost == inf)] = -1.0
        is_too_short = sizes[:, None] * _ERRORS[:-1] > allowed[:, None]
        choices = np.count_nonzero(is_too_short, axis=1)
        widths, tails = _WIDTHS[choices], np.empty(len(bounds), object)
        self._make_feasible(multipliers, widths)
        digits = multipliers.astype(">f8", order="C")
        for width in set(widths.tolist()):
            own = digits[widths == width]
            first = np.ndarray(own.shape, f"V{width}", own.data, strides=own.strides)
            block = np.hstack([uses[widths == width], first.copy().view(np.uint8)])
            tails[widths == width] = block.view(f"V{block.shape[1]}")[:, 0].tolist()
        return Encoded(widths, tails.tolist(), sizes * _ERRORS[choices] + anyway)

    def _reach(self, rows: Affine) -> Floats:
        """The greatest size of each function, given that only so many indicators are on."""
        statement, slots = self._statement, rows.matrix.indices
        terms = rows.sizes * statement.reach[slots]
        own = terms * (slots < len(statement.root))
        few = np.minimum(rows.total(own), statement.counts[-1] * rows.largest(own))
        return np.asarray(few + rows.total(terms - own) + np.abs(rows.constant))

    def _largest_sum(self, values: Floats) -> float:
        """The greatest sum of one value for each x that is not 0."""
        k, most = len(self._statement.root), self._statement.counts[-1]
        return float(np.sort(values[:k])[k - most :].sum() + values[k:].sum())

    def _sizes(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """For each node, the summed sizes of what its rounded multipliers multiply, and the error
        that it has at any width."""
        statement, sizes = self._statement, np.abs(multipliers)
        of_rows, *reaches = self._reaches
        rounded = sizes[:, 1 : len(of_rows)] @ of_rows[1:]
        # A program's cost is the same in the file. A portfolio's is computed again, exactly.
        anyway = _DATA_ERROR * (rounded + of_rows[0] * (statement.kind == "portfolio"))
        for (row, function), part, reach in zip(
            statement.terms, statement.parts[1:], reaches, strict=True
        ):
            y, scale = sizes[:, part], sizes[:, row]
            own = y @ reach
            if isinstance(function, Quadratic):
                of_x = statement.reach[: len(reach)]
                own = 2 * scale * own * (self._largest_sum(reach * of_x) + own)
                anyway += scale * self._largest_sum(function.shortfalls * of_x**2) + 1e-14 * own
            else:
                if not isinstance(function, NormTerm):
                    own += np.vecdot(y, y) / np.maximum(scale, SMALLEST)
                anyway += _TERM_ERROR * own
            rounded += own
        return rounded, anyway

    def _make_feasible(self, multipliers: Floats, widths: Ints) -> None:
        """Make the multipliers valid once each is cut to its first bytes, which rounds it to 0."""
        statement = self._statement
        of_rows, (lower, upper) = multipliers[:, statement.parts[0]], statement.sides
        is_wrong = np.where(of_rows > 0, upper == inf, lower == -inf)
        is_wrong[:, 0] = False
        of_rows[is_wrong | (np.abs(of_rows) < SMALLEST)] = 0.0
        dropped = (64 - 8 * widths[:, None]).astype(np.uint64)
        of_rows[:] = (of_rows.view(np.uint64) >> dropped << dropped).view(float)
        for (row, function), part in zip(statement.terms, statement.parts[1:], strict=True):
            if not isinstance(function, Quadratic):
                scale = of_rows[:, [row]]
                y = function.minorant(multipliers[:, part] / np.where(scale > 0, scale, inf))[0]
                multipliers[:, part] = y * (scale * _INSIDE)
        multipliers *= np.abs(multipliers) >= SMALLEST
        multipliers += 0.0  # A negative zero compresses less well.
