"""Rounds the multipliers of bounds to as few bytes as they need, and keeps them dual feasible."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np

from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.checker import LARGEST, SMALLEST
from swarmgap.baselines.certificates.statement import Quadratic, Statement
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.program.affine import Affine

_WIDTHS = np.arange(1, 9)
"""The bytes of a multiplier that is stored as an integer. One that is a double has two more."""

_DOUBLE_ERRORS = 3 * 2.0 ** (12 - 8 * np.minimum(_WIDTHS + 2, 8))
"""For the doubles of each width, the share of its terms that a bound may lose."""

_PRECISION = 2e-7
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

    def encoded(self, multipliers: Floats, bounds: Floats, cost: float) -> Encoded:
        """Encode a row of multipliers for each bound. This overwrites them.

        A bound far above the best ``cost`` needs few digits. All are kept while there is no cost,
        and for a ray, whose bound is infinite.
        """
        multipliers = np.ascontiguousarray(multipliers)
        if (is_ray := bounds == inf).any():
            largest = np.abs(multipliers[is_ray][:, self._is_dual]).max(axis=1, keepdims=True)
            multipliers[is_ray] /= np.where(self._is_dual, largest + SMALLEST, 1.0)
        if not np.abs(multipliers).max(initial=0.0) <= LARGEST:
            multipliers = np.clip(np.nan_to_num(multipliers), -LARGEST, LARGEST)
        errors = np.where(is_ray[:, None], 0.0, self._errors(multipliers))
        bounds = np.where(is_ray, 0.0, bounds)
        spare = np.maximum(bounds - cost, 0.0)
        allowed = spare / 3 + _PRECISION * np.minimum(np.abs(bounds), abs(cost))
        allowed[is_ray | (cost == inf)] = -1.0
        choices = np.count_nonzero(errors[:, :-1] - errors[:, -1:] > allowed[:, None], axis=1)
        widths, tails = _WIDTHS[choices], np.empty(len(bounds), object)
        self._make_feasible(multipliers, widths)
        for width in set(widths.tolist()):
            block = self._bytes(multipliers[widths == width], width)
            tails[widths == width] = block.view(f"V{block.shape[1]}")[:, 0].tolist()
        return Encoded(widths, tails.tolist(), errors[np.arange(len(bounds)), choices])

    def _bytes(self, multipliers: Floats, width: int) -> Any:
        """A row of bytes for each row of multipliers. Each multiplier is rounded towards 0."""
        statement, of_double = self._statement, min(width + 2, 8)
        blocks = [_cut(multipliers[:, statement.parts[0]], ">f8", 0, of_double)]
        for (_, function), part in zip(statement.terms, statement.parts[1:], strict=True):
            y = multipliers[:, part]
            if isinstance(function, Quadratic):
                blocks.append(_cut(y, ">f8", 0, of_double))
                continue
            bits, kind = (8 * width - 1, ">i8") if function.absolute else (8 * width, ">u8")
            exponents = np.frexp(np.abs(y).max(axis=1, keepdims=True))[1] - bits
            blocks += [
                _cut(exponents, ">i2", 0, 2),
                _cut(y * 2.0**-exponents, kind, 8 - width, width),
            ]
        return np.hstack(blocks)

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

    def _errors(self, multipliers: Floats) -> Floats:
        """For each node and each width, the most by which the exact bound may be lower."""
        statement, sizes = self._statement, np.abs(multipliers)
        of_rows, *reaches = self._reaches
        rounded = sizes[:, 1 : len(of_rows)] @ of_rows[1:]
        # A program's cost is the same in the file. A portfolio's is computed again, exactly.
        anyway = _DATA_ERROR * (rounded + of_rows[0] * (statement.kind == "portfolio"))
        of_integers = np.zeros(len(sizes))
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
                limit = np.ldexp(1.0 + function.absolute, np.frexp(y.max(axis=1))[1])
                of_integers += limit * ((y > 0) @ reach)
            rounded += own
        by_width = np.outer(rounded, _DOUBLE_ERRORS) + np.outer(of_integers, 256.0**-_WIDTHS)
        return np.asarray(by_width + anyway[:, None])

    def _make_feasible(self, multipliers: Floats, widths: Ints) -> None:
        """Make the multipliers valid once each is cut to its width, which rounds it towards 0."""
        statement = self._statement
        of_rows, (lower, upper) = multipliers[:, statement.parts[0]], statement.sides
        is_wrong = np.where(of_rows > 0, upper == inf, lower == -inf)
        is_wrong[:, 0] = False
        of_rows[is_wrong | (np.abs(of_rows) < SMALLEST)] = 0.0
        dropped = (64 - 8 * np.minimum(widths[:, None] + 2, 8)).astype(np.uint64)
        of_rows[:] = (of_rows.view(np.uint64) >> dropped << dropped).view(float)
        for (row, function), part in zip(statement.terms, statement.parts[1:], strict=True):
            if not isinstance(function, Quadratic):
                scale = of_rows[:, [row]]
                y = function.minorant(multipliers[:, part] / np.where(scale > 0, scale, inf))[0]
                multipliers[:, part] = y * (scale * _INSIDE)
        multipliers *= np.abs(multipliers) >= SMALLEST
        multipliers += 0.0  # A negative zero compresses less well.


def _cut(numbers: Any, kind: str, first: int, count: int) -> Any:
    """Some of the bytes of each number of a matrix, as a matrix of bytes."""
    whole = numbers.astype(kind, order="C")
    return np.ndarray(whole.shape, f"V{count}", whole.data, first, whole.strides).copy().view("u1")
