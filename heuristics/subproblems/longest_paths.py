"""Derives start times, makespans and ranks for many points at once, by Bellman–Ford."""

from __future__ import annotations

from math import inf

import numpy as np
from scipy import sparse

from swarmgap.heuristics.linear.rows import MET
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.subproblems.base import Solved, Subproblem
from swarmgap.model.core.arrays import Floats

_PENALTY, _TIE_WEIGHT, _CELLS = 1e3, 0.02, 30_000


class LongestPaths(Subproblem):
    """The least solution of ``t[head] >= tails @ t + lengths``, where the decisions set lengths.

    ``t`` holds the derived variables, negated if the space has a greatest solution. One that would
    pass its upper bound stays there, and its row counts as violated. A row that holds no variable
    up has a dummy head, which is fixed at zero.
    """

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self._sign, self._columns = space.monotone, np.flatnonzero(space.derived)
        sides, count = space.rows.sides, len(self._columns)
        sides = sides[sides.total(space.derived[sides.columns]) > 0]
        values = self._sign * sides.values * space.derived[sides.columns]
        heads, sizes = np.full(len(sides), count), np.ones(len(sides))
        heads[sides.owner[values < 0]] = np.searchsorted(self._columns, sides.columns[values < 0])
        sizes[sides.owner[values < 0]] = -values[values < 0]
        order = np.argsort(heads, kind="stable")
        sides, self._heads = sides.scaled(1 / sizes)[order], heads[order]
        self._held, self._firsts = np.unique(self._heads, return_index=True)

        tails = (self._sign * sides.matrix[:, self._columns]).maximum(0)
        self._tails = sparse.hstack([tails, sparse.csr_array((len(sides), 1))], format="csr")
        self._lengths = sparse.csr_array(sides.matrix.multiply(~space.derived))
        self._limits, self._back = sides.upper[:, None], self._tails.T.tocsr()
        self._by_decision = self._lengths.T.tocsr()
        ends = self._sign * np.array([space.lower, space.upper])[:, self._columns]
        self._floor, self._ceiling = (np.r_[end, 0.0][:, None] for end in np.sort(ends, axis=0))
        self._whole = np.r_[space.integer[self._columns], False][self._held]
        self._costs = np.r_[self._sign * space.costs[self._columns], 0.0]
        self._units = np.r_[space.units[self._columns], 1.0][self._heads]
        self._price = _PENALTY * (float(np.abs(space.costs * space.units).max()) or 1.0)
        is_maximum = (self._costs > 0) & (np.diff(self._back.indptr) == 0)
        is_maximum &= np.bincount(self._heads, minlength=count + 1) > 1
        self._rivals = np.flatnonzero(is_maximum[self._heads])
        self.batch = int(np.clip(_CELLS // max(len(sides), 1), 8, 96))

    def best(self, points: Floats, cutoff: float = inf) -> Solved:
        self.space.spend(400, len(points))
        lengths = self._lengths @ points.T - self._limits
        times = self._least(lengths)
        needed = self._tails @ times + lengths
        excess = (needed - times[self._heads]) / self._units[:, None]
        excess *= excess > 100 * MET
        points = points.copy()
        points[:, self._columns] = self._sign * times[:-1].T
        costs = points @ self.space.costs + self.space.objective.constant
        violations = excess.sum(axis=0) + self._decision_violation(points)
        # Of two points with the same maximum, the better has fewer rows near it.
        heads = self._heads[self._rivals]
        spans = np.maximum(times[heads] - self._floor[heads], MET)
        nearness = ((needed[self._rivals] - self._floor[heads]) / spans).clip(0.0, 1.0)
        ties = (nearness**4).sum(axis=0)
        k = np.lexsort((ties, costs, violations))[0]
        duals = (excess[:, k] > 0) * self._price / self._units
        duals[self._rivals] += _TIE_WEIGHT * self._costs[heads] * nearness[:, k] ** 3
        slopes = self._slopes(times[:, k], needed[:, k], duals)
        return Solved(float(violations[k]), float(costs[k]), points[k], slopes, tie=float(ties[k]))

    def _least(self, lengths: Floats) -> Floats:
        """One point a column. Without a cycle, no path has more arcs than there are variables."""
        times = np.repeat(self._floor, lengths.shape[1], axis=1)
        if not len(lengths):
            return times
        live, part, held = np.arange(lengths.shape[1]), times.copy(), self._held
        for _ in range(len(self._floor) + 1):
            self.space.work += 30 + 0.006 * lengths.size
            needed = np.maximum.reduceat(self._tails @ part + lengths, self._firsts, axis=0)
            if self._whole.any():
                needed[self._whole] = np.ceil(needed[self._whole] - 1e-7)
            before = part[held]
            part[held] = raised = np.maximum(np.minimum(needed, self._ceiling[held]), before)
            moving = (raised > before + 1e-11).any(axis=0)
            if 2 * moving.sum() <= len(live):
                times[:, live] = part
                live, part, lengths = live[moving], part[:, moving], lengths[:, moving]
                if not len(live):
                    break
        times[:, live] = part
        return times

    def _slopes(self, times: Floats, needed: Floats, duals: Floats) -> Floats:
        """Pass each cost back along its critical path, which gives the rows' dual values."""
        gaps = np.abs(needed - times[self._heads])
        is_raised = (times > self._floor[:, 0]) & (times < self._ceiling[:, 0] + MET)
        tight = np.flatnonzero((gaps < 1e-7) & is_raised[self._heads])
        tight = tight[np.unique(self._heads[tight], return_index=True)[1]]
        heads = self._heads[tight]
        total, loads = duals.copy(), self._costs + self._back @ duals
        for _ in range(len(times)):
            if not loads.any():
                break
            duals = np.zeros(len(total))
            duals[tight] = loads[heads]
            total, loads = total + duals, self._back @ duals
        return np.asarray(self.space.costs + self._by_decision @ total)
