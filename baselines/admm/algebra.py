"""The linear algebra of the iteration, with one point in each row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine

_SMALL = 20_000


class Map:
    """The affine map of a term. A long final run of rows with one variable each stays sparse."""

    def __init__(self, rows: Affine, kind: Any = np.float64) -> None:
        dense = rows.long_rows_end
        self._dense = len(rows) if (len(rows) - dense) * rows.width < _SMALL else dense
        self.head: Floats = rows[: self._dense].matrix.toarray().astype(kind, copy=False)
        self._tail = self._tail_adjoint = None
        self.tail_squares: Floats = np.zeros(rows.width)
        if self._dense < len(rows):
            self._tail = rows[self._dense :].matrix.astype(kind)
            self._tail_adjoint = self._tail.T.tocsr()
            self.tail_squares = self._tail.power(2).sum(axis=0)
        self.squares: Floats = self.tail_squares + np.vecdot(self.head.T, self.head.T)
        self.constant = rows.constant.astype(kind)
        self._shifted = bool(self.constant.any())
        self._across = np.ascontiguousarray(self.head.T)

    def __call__(self, x: Floats) -> Floats:
        rows: Floats = x @ self._across
        if self._tail is not None:
            rows = np.concatenate([rows, (self._tail @ x.T).T], axis=1)
        return rows + self.constant if self._shifted else rows

    def adjoint(self, weights: Floats) -> Floats:
        """The gradient in x of the weighted sum of the rows."""
        if self._tail_adjoint is None:
            return weights @ self.head
        slopes: Floats = weights[:, : self._dense] @ self.head
        slopes += (self._tail_adjoint @ weights[:, self._dense :].T).T
        return slopes


class KktSolver:
    """Applies the inverse of ``diag(rho_x) + 2 Q + sum of ρ KᵀK``, over the terms' rows K.

    With far fewer dense rows than variables, Woodbury's identity avoids a square matrix.
    """

    def __init__(
        self, rho_x: Floats, quadratic: Floats | None, maps: Sequence[Map], rhos: Sequence[float]
    ) -> None:
        pairs = list(zip(maps, rhos, strict=True))
        diagonal = rho_x + sum(rho * rows.tail_squares for rows, rho in pairs)
        scale = diagonal**-0.5
        dense = np.concatenate([rho**0.5 * rows.head for rows, rho in pairs]) * scale
        if quadratic is None and 2 * len(dense) < len(rho_x):
            root = np.linalg.cholesky(np.eye(len(dense)) + dense @ dense.T)
            parts = [1 / diagonal, np.linalg.inv(root) @ dense * scale]
        else:
            system, outer = np.eye(len(rho_x)) + dense.T @ dense, np.outer(scale, scale)
            if quadratic is not None:
                system += 2 * quadratic * outer
            parts = [np.linalg.inv(system) * outer]
        self._parts: dict[Any, list[Floats]] = {
            np.dtype(kind): [p.astype(kind) for p in parts] for kind in ("f4", "f8")
        }

    def __call__(self, sides: Floats) -> Floats:
        first, *low_rank = self._parts[sides.dtype]
        if low_rank:
            return sides * first - (sides @ low_rank[0].T) @ low_rank[0]
        return sides @ first


def extrapolated(iterates: Floats, weights: Floats) -> Floats:
    """Anderson (1965) extrapolation of ``iterates``, which has the shape (nodes, iterates, size).

    The result is the combination whose steps nearly cancel. Where none does, it stays near the
    last iterate.
    """
    steps = np.diff(iterates, axis=1)
    changes = (steps[:, :-1] - steps[:, -1:]) * weights
    last = steps[:, -1] * weights
    gram = changes @ changes.transpose(0, 2, 1)
    ridge = 1e-7 * np.trace(gram, axis1=1, axis2=2) + 1e-4 * np.vecdot(last, last) + 1e-290
    gram += ridge[:, None, None] * np.eye(changes.shape[1])
    shares = np.linalg.solve(gram, -changes @ last[..., None]).transpose(0, 2, 1)
    limits: Floats = iterates[:, -1] + (shares @ (iterates[:, 1:-1] - iterates[:, -1:]))[:, 0]
    return limits
