"""Dives through the continuous relaxation, for a choice of few semicontinuous variables.

A swap says little where the objective has kinks, or where a limit on risk binds: most swaps look
good to the dual values, and nearly all are bad. The relaxation moves all variables at once. A dive
solves it over some candidates, switches the smallest off, and repeats until few enough are left.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from math import ceil, inf

import numpy as np

from swarmgap.heuristics.general.descent import Descent
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.indicators import find_indicators
from swarmgap.heuristics.subproblems.base import Solved
from swarmgap.heuristics.subproblems.linear import LinearSubproblem
from swarmgap.model.core.arrays import Bools, Floats

_UNUSED, _NOISE, _DROPPED_SHARE, _LEEWAY = 1e-6, 0.5, 0.35, 0.3
_GAIN, _PATIENCE = 1e-5, 40
"""A walk of the least effort ends after so many dives in a row without this relative gain."""


def suits_dives(space: Space) -> bool:
    """Whether the model is linear, and its decisions are indicators that are counted and free."""
    decisions = space.decisions
    if not (space.program.is_linear and decisions.any()) or space.costs[decisions].any():
        return False
    if not np.isin(np.flatnonzero(decisions), find_indicators(space).of[space.derived]).all():
        return False
    return bool(space.decision_rows.violation(np.where(decisions, 1.0, space.origin)[None])[0])


class Dives:
    """Each relaxation is one warm-started LP, in which they are continuous."""

    def __init__(
        self, space: Space, descent: Descent, rng: np.random.Generator, on_solve: Callable[[], None]
    ) -> None:
        self._descent = descent
        self._space, self._rng, self._on_solve = space, rng, on_solve
        indicators = find_indicators(space)
        self._columns = np.flatnonzero((indicators.of >= 0) & space.decisions[indicators.of])
        self._binaries, self._most = indicators.of[self._columns], indicators.most[self._columns]
        self._relaxed = relaxed = copy(space)
        relaxed.derived = space.derived | space.decisions
        relaxed.integer = space.integer & ~space.decisions
        relaxed.decision_rows = space.decision_rows[np.zeros(len(space.decision_rows), bool)]
        relaxed.box = (space.box[0], space.box[1].copy())
        self._subproblem = LinearSubproblem(relaxed)
        self._root: Solved | None = None

    def walk(self, best: Solved, restarts: bool, effort: int) -> Solved:
        """Go from dive to dive, until the best point of the round has long stood."""
        if restarts and (point := self._fresh()) is not None:
            best = self._descent.solve(point)
        current, left = best, _PATIENCE * effort
        while (left := left - 1) >= 0:
            cutoff = self._cutoff(best)
            if (point := self._near(current, cutoff)) is None:
                continue
            found = self._descent.solve(point, cutoff)
            if found.beats(current) or (not found.violation and found.cost < cutoff < inf):
                current = found
            if found.beats(best, _GAIN):
                best, left = found, _PATIENCE * effort
        return best

    def _fresh(self) -> Floats | None:
        """A dive from the whole relaxation. The first has no noise."""
        noise = 0.0 if self._root is None else _NOISE
        if self._root is None:
            self._root = self._solve(self._space.origin, np.ones(len(self._columns), bool), inf)
        return self._dive(self._root, noise, inf)

    def _cutoff(self, best: Solved) -> float:
        """The cost that a walk accepts: the best, plus a random part of its gap to the root."""
        if best.violation or self._root is None:
            return inf
        return best.cost + _LEEWAY * max(best.cost - self._root.cost, 0.0) * self._rng.exponential()

    def _near(self, current: Solved, cutoff: float) -> Floats | None:
        """A dive from a point's variables but a few, and from others of low reduced cost."""
        rng, allowed = self._rng, current.point[self._binaries] > 0.5
        on, off = np.flatnonzero(allowed), np.flatnonzero(~allowed)
        if not len(on):
            return None
        ranks = (current.slopes[self._binaries] / self._most)[off].argsort().argsort()
        order = np.argsort((ranks + 2) * rng.lognormal(0, 1, len(off)))
        allowed[off[order[: rng.integers(len(on) // 2, len(on) + 1) + 1]]] = True
        allowed[rng.choice(on, rng.geometric(0.6))] = False
        return self._dive(self._solve(current.point, allowed, cutoff), _NOISE / 2, cutoff)

    def _dive(self, solved: Solved, noise: float, cutoff: float) -> Floats | None:
        """The point at which the dive ends; None once it cannot end below ``cutoff``."""
        space = self._space
        factors = self._rng.lognormal(0, noise, len(self._columns)) / self._most
        while solved.cost < cutoff and not (solved.violation and cutoff < inf):
            sizes = solved.point[self._columns] * factors
            used = np.flatnonzero(sizes > _UNUSED)
            used = used[np.argsort(sizes[used], kind="stable")]
            # Row k has the k smallest switched off.
            points = np.tile(np.where(space.decisions, 0.0, solved.point), (len(used) + 1, 1))
            points[:, self._binaries[used]] = np.triu(np.ones((len(used) + 1, len(used))))
            excess = int(space.decision_rows.violation(points).argmin())
            if excess <= 1:
                return np.asarray(points[excess])
            allowed = np.zeros(len(sizes), bool)
            allowed[used[ceil(_DROPPED_SHARE * excess) :]] = True
            solved = self._solve(solved.point, allowed, cutoff)
        return None

    def _solve(self, start: Floats, allowed: Bools, cutoff: float) -> Solved:
        self._on_solve()
        space, relaxed = self._space, self._relaxed
        relaxed.work = 0.0
        relaxed.box[1][self._binaries] = allowed
        self._subproblem.follow_box()
        solved = self._subproblem.solve(start.clip(*relaxed.box), cutoff)
        space.work += relaxed.work
        return solved
