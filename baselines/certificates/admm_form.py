"""States a certificate's problem for ADMM, as it is: with no presolve and no lazy constraint."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.indicators import Indicators
from swarmgap.baselines.admm.matching import MOST_TERMS
from swarmgap.baselines.admm.semicontinuous import ON, OPEN, SemicontinuousSet
from swarmgap.baselines.admm.spare import WIDEST, Spare
from swarmgap.baselines.admm.terms.base import Term
from swarmgap.baselines.admm.terms.interval import Interval
from swarmgap.baselines.admm.terms.l1_ball import L1Ball
from swarmgap.baselines.admm.terms.level_set import LevelSet
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.statement import Quadratic, RowTerm, Statement
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.semidefinite import square_root

_MOST_COLUMNS, _MOST_ROWS = 5000, 300


class _Limit(NamedTuple):
    """A constraint as ADMM takes it, and the way from its y to the row's and the term's own."""

    term: Term
    multipliers: Callable[[Floats], tuple[Floats, Floats]]


class Shape:
    """The parts of the canonical form that all trees of a statement share.

    ``fits`` says whether the form holds the whole statement, and is small enough.
    """

    def __init__(self, statement: Statement) -> None:
        linear, n = statement.linear, len(statement.lower)
        on_z, on_x = (
            linear.any(side) for side in (linear.matrix.indices >= n, linear.matrix.indices < n)
        )
        curved = [term.row for term in statement.terms if term.row]
        is_plain = np.isfinite(statement.sides).any(axis=0) & ~np.isin(
            np.arange(len(linear)), curved
        )
        self.x_rows, self.z_rows = np.flatnonzero(is_plain & ~on_z), np.flatnonzero(is_plain & on_z)
        self.limits = {
            i: None if on_z[term.row] else _limit(statement, term)
            for i, term in enumerate(statement.terms)
            if term.row
        }
        self.fits = (
            0 < len(statement.terms) <= MOST_TERMS
            and not statement.integers.size
            and len(set(curved)) == len(curved)
            and all(self.limits.values())
            and not on_x[self.z_rows].any()
            and n <= _MOST_COLUMNS
            and len(self.x_rows) <= _MOST_ROWS
            and np.all(statement.upper - statement.lower < WIDEST)
        )

    def form(self, statement: Statement) -> CanonicalForm:
        linear, n, k = statement.linear, len(statement.lower), len(statement.root)
        cost, quadratic, terms = linear[:1].matrix.toarray()[0], None, list[Term]()
        for i, (_, function) in enumerate(statement.terms):
            if limit := self.limits.get(i):
                terms.append(limit.term)
            elif isinstance(function, Quadratic):
                quadratic = function.matrix
            else:
                terms.append(function)
        rows = Interval(linear[self.x_rows].resized(n), statement.sides[:, self.x_rows])
        root = np.r_[statement.root, np.full(n - k, ON)].astype(np.int8)
        is_spent = rows.matrix[:, : k or n] > 0
        is_budget = is_spent.all(axis=1) & np.all(rows.matrix >= 0, axis=1)
        budgets = np.flatnonzero(is_budget & (rows.sides[0] == rows.sides[1]))
        fewest, most = (count + n - k for count in (statement.counts[0], statement.counts[-1]))
        fees, zeros = np.r_[cost[n:], np.zeros(n - k)], np.zeros(n)
        domain = SemicontinuousSet(
            statement.lower, statement.upper, zeros, fewest, most, fees, zeros, root == OPEN
        )
        nothing = np.zeros(0)
        return CanonicalForm(
            np.arange(n),
            float(linear.constant[0]),
            cost[:n],
            quadratic,
            rows,
            tuple(terms),
            domain,
            self._indicators(statement),
            root,
            int(budgets[0]) if budgets.size else None,
            Spare(np.arange(0), np.zeros(n + k, bool), nothing, nothing, nothing, 0.0, n + k),
            (),
        )

    def _indicators(self, statement: Statement) -> Indicators:
        n, k, counts = len(statement.lower), len(statement.root), statement.counts
        matrix = np.zeros((len(self.z_rows) + 1, n))
        matrix[:, :k] = np.r_[
            statement.linear[self.z_rows].matrix.toarray()[:, n:], np.ones((1, k))
        ]
        lower, upper = np.c_[statement.sides[:, self.z_rows], [counts[0], counts[-1]]]
        rows, limits = np.r_[matrix, -matrix], np.r_[upper, -lower]
        is_needed = np.maximum(rows, 0).sum(axis=1) > limits
        return Indicators(n + np.arange(k), np.arange(k), True, rows[is_needed], limits[is_needed])


def _limit(statement: Statement, term: RowTerm) -> _Limit | None:
    """A sum of squares is limited through its root, which takes no linear term beside it."""
    (row, function), n = term, len(statement.lower)
    linear, limit = statement.linear[row : row + 1].resized(n), statement.sides[1, row]
    if isinstance(function, NormTerm):
        is_sum = not function.weight and np.all(function.l1_weights == 1)
        if is_sum and not linear.matrix.nnz and limit >= 0:
            ball = L1Ball(function.rows, function.absolute, limit)
            return _Limit(ball, lambda y: (np.abs(y).max(axis=1), y))
        level = LevelSet.of(function, linear, limit)
        return _Limit(level, lambda y: (y[:, 0] / level.slope, y[:, 1:]))
    if linear.matrix.nnz or limit <= 0:
        return None
    inverse = None
    if not isinstance(function, Quadratic):
        rows, absolute = function.rows, function.absolute
    elif (root := square_root(function.matrix)) is not None:
        rows = Affine(sparse.csr_array(root), np.zeros(len(root)))
        absolute, inverse = True, np.linalg.pinv(root)
    else:
        return None

    def multipliers(given: Floats) -> tuple[Floats, Floats]:
        y = given[:, 1:]
        scale = np.linalg.norm(y, axis=1) / (2 * limit**0.5)
        return scale, y if inverse is None else y @ inverse.T / (2 * scale[:, None] + 1e-300)

    norm = NormTerm(rows, absolute, np.zeros(len(rows)), 1.0)
    return _Limit(LevelSet.of(norm, linear, limit**0.5), multipliers)
