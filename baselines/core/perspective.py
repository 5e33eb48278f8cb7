"""Finds a diagonal d ≥ 0 that leaves Q − diag(d) semidefinite, with a large weighted sum.

It takes damped Newton steps on ``weights @ d / barrier + log det(Q − diag(d)) + sum(log d)``, so
it needs no semidefinite solver.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.clock import check_deadline
from swarmgap.model.core.tolerances import DEFINITE_MARGIN

_LEAST_EIGENVALUE = 1e-6
"""A form with a unit diagonal has nothing to give if its least eigenvalue is below this."""


class DiagonalBarrier:
    """The iterate of the barrier method. It works on Q scaled to a unit diagonal."""

    def __init__(self, unit: Floats, columns: Ints, sizes: Floats, least_eigenvalue: float) -> None:
        self._unit, self._columns, self._sizes = unit, columns, sizes
        self._shares = np.full(len(columns), least_eigenvalue / 2)

    @staticmethod
    def of(matrix: Floats, is_wanted: Bools) -> DiagonalBarrier | None:
        """The method for the wanted columns of a semidefinite matrix; None if it has no room."""
        sizes = matrix.diagonal()
        columns, others = (np.flatnonzero((sizes > 0) & side) for side in (is_wanted, ~is_wanted))
        if not columns.size:
            return None
        order = np.r_[columns, others]
        unit = matrix[np.ix_(order, order)] / np.sqrt(np.outer(sizes[order], sizes[order]))
        count = len(columns)
        if others.size:
            # The Schur complement of the other columns. The shift lets their block be singular.
            block = unit[count:, count:] + 1e-14 * np.eye(len(others))
            factor, failure = lapack.dpotrf(block, lower=True)
            if failure:
                return None
            half = lapack.dtrtrs(factor, unit[count:, :count], lower=True)[0]
            unit = unit[:count, :count] - half.T @ half
        least = float(np.linalg.eigvalsh(unit)[0])
        return DiagonalBarrier(unit, columns, sizes, least) if least > _LEAST_EIGENVALUE else None

    @property
    def diagonal(self) -> Floats:
        diagonal = np.zeros(len(self._sizes))
        diagonal[self._columns] = self._shares * self._sizes[self._columns]
        return diagonal

    def certified(self) -> Floats:
        """The diagonal, if a factorisation shows that it leaves a margin, and else zeros."""
        return self.diagonal * (self._factor(self._shares + DEFINITE_MARGIN) is not None)

    def step(self, gains: Floats, barrier: float) -> None:
        """One step. ``gains`` holds the worth of each entry of the diagonal."""
        check_deadline()
        weights, shares = (gains * self._sizes)[self._columns], self._shares
        if (factor := self._factor(shares)) is None or not weights.any():
            return
        lower = lapack.dpotri(factor, lower=True)[0]
        slope = weights / (weights.mean() * barrier) - lower.diagonal() + 1 / shares
        _, step, failure = lapack.dposv(lower * lower + np.diag(shares**-2), slope, lower=True)
        length = 1.0
        while not failure and length > 1e-9:
            if self._factor(shares + 1.3 * length * step) is not None:
                self._shares = shares + length * step
                return
            length /= 2

    def _factor(self, shares: Floats) -> Floats | None:
        """The Cholesky factor of what the shares leave, if they lie inside the feasible set."""
        if not np.all(shares > 0):
            return None
        factor, failure = lapack.dpotrf(self._unit - np.diag(shares), lower=True)
        return None if failure else factor
