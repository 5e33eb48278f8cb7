"""A tabu search (Glover 1989) over swaps, on a quadratic model of the cost. It suggests leaves.

The model is exact for a quadratic. A norm is replaced as in iteratively reweighted least squares.
One small inverse then gives the least cost after every swap, apart from the bounds on x.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from swarmgap.baselines.admm.iteration import Splitting
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, States
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.admm.terms.squares import Squares
from swarmgap.model.core.arrays import Floats, Ints

_SMOOTHING = 0.7
"""A kink is rounded off over this share of the mean size of its term's rows."""

_TENURE, _RESTART = 3, 400
_SUGGESTIONS, _NEAR = 6, 0.05


class TabuSearch:
    def __init__(self, splitting: Splitting) -> None:
        self._form = form = splitting.form
        pairs = zip(form.terms, splitting.maps, strict=True)
        self._terms = [(t, rows) for t, rows in pairs if isinstance(t, (NormTerm, Squares))]
        domain = form.domain
        self.applies = (
            len(self._terms) == len(form.nonsmooth_terms)
            and all(len(rows.head) == len(term.rows) for term, rows in self._terms)
            and not domain.has_signs
            and bool(np.any((domain.lower < domain.upper) & (form.root == OPEN)))
        )
        self._squares = [rows.head**2 for _, rows in self._terms] if self.applies else []
        self._rng, self._moves, self._began = np.random.default_rng(0), 0, 0
        self._free_at, self._start = np.zeros(len(form.root)), form.root[:0]

    def suggestions(self, leaf: States, x: Floats, moves: int) -> States:
        """Walk on, or from the best point if that is new. Return the cheapest leaves on the way."""
        if not np.array_equal(leaf, self._start) or self._moves > self._began + _RESTART:
            self._start, self._x, self._held = leaf, x.copy(), np.flatnonzero(leaf == ON)
            self._began = self._moves
            sides, matrix = self._form.rows.sides, self._form.rows.matrix
            slack = np.abs(sides - matrix @ x).min(axis=0)
            self._tight = matrix[slack <= 1e-6 * (np.abs(matrix) @ np.abs(x))]
            self._totals, self._least = self._tight @ x, self._model(x, self._held)[0]
        seen = []
        with suppress(np.linalg.LinAlgError):
            for _ in range(moves):
                held, cost = self._held, self._move()
                if cost < self._least + _NEAR * abs(self._least):
                    seen.append((cost, held))
        seen = sorted(seen, key=lambda pair: pair[0])[:_SUGGESTIONS]
        leaves = np.full((len(seen), len(leaf)), OFF, np.int8)
        for row, (_, held) in enumerate(seen):
            leaves[row, held] = ON
        return leaves

    def _model(self, x: Floats, held: Ints) -> tuple[float, Floats, Floats, Floats]:
        """The cost at x, the gradient, the Hessian's rows for ``held``, and its diagonal."""
        form, own = self._form, self._form.domain.diagonal
        rows = np.zeros((len(held), len(x))) if form.quadratic is None else 2 * form.quadratic[held]
        rows[np.arange(len(held)), held] += 2 * own[held]
        diagonal = 2 * (own if form.quadratic is None else own + form.quadratic.diagonal())
        slopes = form.linear + x[held] @ rows
        cost = form.constant + x @ (form.linear + slopes) / 2 + form.domain.fees[held].sum()
        for (term, matrix), squares in zip(self._terms, self._squares, strict=True):
            columns = matrix.head[:, held]
            r = columns @ x[held] + matrix.constant
            sizes = np.maximum(np.abs(r), _SMOOTHING * np.abs(r).mean() + 1e-300)
            values, (exact, rounded) = term.value_and_slopes(np.array([r, sizes]))
            weights = rounded / sizes * (1.0 if term.absolute else 0.5)
            cost += values[0]
            slopes += (weights * r if term.absolute else exact) @ matrix.head
            rows += (columns.T * weights) @ matrix.head
            diagonal += weights @ squares
        return float(cost), slopes, rows, diagonal

    def _move(self) -> float:
        """Take the best swap that is not tabu. Return the cost of the leaf that it leaves."""
        form, held, x, tight = self._form, self._held, self._x, self._tight
        lower, upper, count = form.domain.lower, form.domain.upper, len(held)
        _, slopes, rows, diagonal = self._model(x, held)
        linear, border = slopes - x[held] @ rows, np.r_[rows, tight]
        corner = np.r_[tight[:, held].T, np.zeros((len(tight), len(tight)))]
        inverse = np.linalg.inv(np.c_[border[:, held], corner])
        solution = inverse @ np.r_[-linear[held], self._totals]
        cost, own = self._cost_near(solution[:count]), solution[:count, None]

        # Let each variable enter, and then let each leave. Both are updates of rank one.
        pushed = inverse @ border
        curvature = np.maximum(diagonal - np.vecdot(border.T, pushed.T), 1e-9 * diagonal + 1e-300)
        entering, pushed = -(linear + solution @ border) / curvature, pushed[:count]
        after = own - pushed * entering
        shares = after / (inverse.diagonal()[:count, None] + pushed**2 / curvature)
        changes = after * shares - entering**2 * curvature
        entering = entering + shares * pushed / curvature

        self._moves += 1
        is_free = (form.root == OPEN) & (self._free_at <= self._moves)
        may_leave, is_small = is_free[held], own[:, 0] < lower[held] / 2
        if np.any(is_small & (form.root[held] == OPEN)):
            may_leave = is_small & (form.root[held] == OPEN)
        is_free[held] = False
        is_allowed = may_leave[:, None] & is_free & (entering > 0.8 * lower) & (changes < np.inf)
        if not is_allowed.any():
            self._began = -_RESTART
            return cost
        out, new = divmod(int(np.where(is_allowed, changes, np.inf).argmin()), len(x))
        tenure = min(_TENURE, count // 3)
        self._free_at[new] = self._moves + 1 + self._rng.integers(tenure + 1)
        self._free_at[held[out]] = self._moves + 2 + self._rng.integers(3 * _TENURE)
        column = inverse[:count, out] + pushed[:, new] * pushed[out, new] / curvature[new]
        self._x, self._held = np.zeros(len(x)), held.copy()
        self._x[held] = after[:, new] - shares[out, new] * column
        self._x[held[out]], self._held[out] = 0.0, new
        self._x[new] = min(entering[out, new], upper[new])
        return cost

    def _cost_near(self, values: Floats) -> float:
        """The cost once the held variables are moved into their bounds, with the same sum."""
        form, held = self._form, self._held
        x = np.clip(values, form.domain.lower[held], form.domain.upper[held])
        room = np.minimum(x - form.domain.lower[held], form.domain.upper[held] - x)
        x += room * (values.sum() - x.sum()) / max(room.sum(), 1e-300)
        cost = form.constant + x @ (form.linear[held] + form.domain.diagonal[held] * x)
        if form.quadratic is not None:
            cost += x @ form.quadratic[np.ix_(held, held)] @ x
        for term, rows in self._terms:
            cost += term.value_and_slopes((rows.head[:, held] @ x + rows.constant)[None])[0][0]
        return float(cost + form.domain.fees[held].sum())
