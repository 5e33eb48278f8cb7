"""A descent by the moves of all recognised structures, each judged by the subproblem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.heuristics.general.chains import mended
from swarmgap.heuristics.general.repair import Repair
from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.subproblems.base import Solved, Subproblem
from swarmgap.model.core.arrays import Bools, Floats, Ints

_MEMORY, _FOLLOW_UPS, _BEAM = 1 << 16, 3, 40


class _Ranked(NamedTuple):
    """The moves from one point. ``order`` lists those worth a trial, the most promising first."""

    moves: Moves
    order: Ints
    kinds: Ints
    breaks: Bools
    estimates: Floats
    slots: Ints


class Descent:
    """Takes improving moves until a number of trials in a row have failed.

    The dual values estimate what each move gains. They are far too hopeful under a big M, so the
    error of a move's last trial is added to its next estimate. The kinds of moves take turns, each
    in proportion to its success so far.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        structures: Sequence[Neighbourhood],
        rng: np.random.Generator,
        on_solve: Callable[[], None],
        on_solved: Callable[[Solved], None],
    ) -> None:
        self._subproblem, self._space = subproblem, subproblem.space
        self._structures, self._rng, space = structures, rng, subproblem.space
        self._on_solve, self._on_solved, self._repair = on_solve, on_solved, Repair(space, rng)
        self._decisions = np.flatnonzero(space.decisions)
        self._costly = np.flatnonzero(space.decisions & space.binary & (space.costs != 0))
        self._codes, self._errors = rng.integers(_MEMORY, size=space.width) * 1.0, np.zeros(_MEMORY)
        # Each structure has two kinds of moves: those that keep the rows, and those that do not.
        self._repairs = np.array([[True, one.repairs] for one in structures], bool).ravel()
        self._successes, self._trials = np.ones((2, 2 * len(structures))) * [[1.0], [5.0]]
        self._is_exact = space.objective.is_exact and not space.derived.any()
        self._has_counts = bool(np.any(space.decisions & ~space.binary))
        self._is_bound = self._is_exact or space.is_convex
        self.seen: dict[int, tuple[float, float]] = {}

    def solve(self, point: Floats, cutoff: float = inf) -> Solved:
        """Derive the other variables, and switch off what they leave unused."""
        solved = self._best(point[None], cutoff)
        if self._subproblem.batch == 1 and not solved.violation and len(self._costly):
            trimmed = self._trimmed(solved.point)
            if trimmed is not None:
                other = self._best(trimmed[None], cutoff)
                solved = other if other.beats(solved) else solved
        self.seen[self.key(point)] = solved.violation, solved.cost
        return solved

    def descend(self, current: Solved, breadth: int, locked: Bools | None = None) -> Solved:
        """A local optimum. The ``locked`` decisions keep their values."""
        improve = self._one_by_one if self._subproblem.batch == 1 else self._in_batches
        while self._structures:
            better = improve(current, self._ranked(current, locked), breadth)
            if better is None:
                break
            current = self._extended(current, better) if self._has_counts else better
        return current

    def perturbed(self, current: Solved, count: int) -> Floats:
        """The point after some random moves, each of a random structure, and their repairs."""
        point, rng, rows = current.point, self._rng, self._space.decision_rows
        for _ in range(4 * count if self._structures else 0):
            structure = self._structures[int(rng.integers(len(self._structures)))]
            moves = structure.moves(point, rng.normal(size=len(point)))
            self._space.spend(400)
            if not len(moves):
                continue
            which = rng.permutation(len(moves))
            if not structure.repairs or rng.random() < 0.5:
                breaks = rows.changes(moves, rows.matrix @ point) > 1e-9
                which = which[np.argsort(breaks[which], kind="stable")]
            moved = moves.applied(point, which[:1])[0]
            locked = moved != current.point
            moved = self._repair.implied(moved, locked, probes=False)
            repaired = self._repair.chained(moved, locked, current.slopes)
            if repaired is not None or current.violation:
                point, count = moved if repaired is None else repaired, count - 1
            if not count:
                break
        return point

    def _best(self, points: Floats, cutoff: float) -> Solved:
        self._on_solve()
        solved = self._subproblem.best(points, cutoff)
        self._on_solved(solved)
        return solved

    def _extended(self, before: Solved, after: Solved) -> Solved:
        """Go on in the direction of a successful move, twice as far each time, while that gains."""
        step, (lower, upper) = (after.point - before.point) * self._space.decisions, self._space.box
        while np.all((lower <= (point := after.point + step)) & (point <= upper)):
            if np.abs(step).max() > 1e9 or not (further := self.solve(point)).beats(after):
                break
            after, step = further, 2 * step
        return after

    def key(self, point: Floats) -> int:
        """A hash of a point's decisions."""
        return hash((point[self._decisions] + 0.0).tobytes())

    def _trimmed(self, point: Floats) -> Floats | None:
        """The point with the binaries flipped that cost something and that no row needs."""
        space, rows = self._space, self._space.rows
        steps = 1 - 2 * point[self._costly]
        gains = space.costs[self._costly] * steps < 0
        columns, steps = self._costly[gains], steps[gains]
        free = rows.single_changes(columns, steps, rows.matrix @ point) <= 0
        if not free.any():
            return None
        trimmed = point.copy()
        trimmed[columns[free]] += steps[free]
        return trimmed

    def _ranked(self, current: Solved, locked: Bools | None) -> _Ranked:
        space, point, rows = self._space, current.point, self._space.decision_rows
        guide = space.costs if current.violation and space.monotone else current.slopes
        parts = [one.moves(point, guide) for one in self._structures]
        moves = Moves.joined(parts)
        space.spend(400 + 250 * len(parts) + 0.3 * len(moves.steps), 1)
        broken = rows.changes(moves, rows.matrix @ point)
        breaks = broken > 1e-9
        kinds = 2 * np.repeat(np.arange(len(parts)), [len(part) for part in parts]) + breaks
        estimates = moves.dot(current.slopes)
        if self._is_exact:
            estimates = space.objective.changes(moves, current.slopes)
        slots = moves.dot(self._codes).astype(np.intp) % _MEMORY

        worthwhile = self._repairs[kinds]
        if self._is_bound and not current.violation:
            worthwhile &= estimates < -1e-9 * abs(current.cost)
        if locked is not None:
            worthwhile &= moves.total(locked[moves.columns]) == 0
        scores, first = estimates + self._errors[slots], 0
        if self._has_counts and not self._is_exact and len(moves):  # Long steps promise too much.
            scores /= np.maximum.reduceat(np.abs(moves.steps), moves.starts[:-1])
        for part in parts:
            if part.priority is not None:
                scores[first : first + len(part)] = part.priority
            first += len(part)
        order = self._rng.permutation(np.flatnonzero(worthwhile))
        order = order[np.lexsort((scores[order], broken[order].clip(max=0), kinds[order]))]
        ranks = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
        turns = (ranks + 1) * (self._trials / self._successes)[kinds[order]]
        order = order[np.argsort(turns * self._rng.lognormal(0, 0.3, len(order)), kind="stable")]
        return _Ranked(moves, order, kinds, breaks, estimates, slots)

    def _in_batches(self, current: Solved, ranked: _Ranked, breadth: int) -> Solved | None:
        """The best of the first batch that improves. Moves that need a repair come last."""
        moves, order, size = ranked.moves, ranked.order, self._subproblem.batch
        plain, broken = order[~ranked.breaks[order]][: 12 * breadth], order[ranked.breaks[order]]
        for first in range(0, len(plain), size):
            points = moves.applied(current.point, plain[first : first + size])
            found = self._best(points if first else self._with_sums(points, current.point), inf)
            if found.beats(current):
                return found
        broken = broken[np.argsort(np.arange(5, len(broken) + 5) * self._rng.random(len(broken)))]
        for first in range(0, min(len(broken), breadth), _BEAM):
            points = moves.applied(current.point, broken[first : first + _BEAM])
            points = mended(self._space, current.point, points, current.slopes, self._rng)[:size]
            if len(points) and (found := self._best(points, inf)).beats(current):
                return found
        return None

    def _with_sums(self, points: Floats, origin: Floats) -> Floats:
        """The points, and those that make the first 2, 4, 8, ... of their moves at once."""
        counts = 2 ** np.arange(1, len(points).bit_length())
        sums = origin + np.cumsum(points - origin, axis=0)[counts - 1]
        lower, upper = self._space.box
        return np.concatenate([points, sums[((lower <= sums) & (sums <= upper)).all(axis=1)]])

    def _one_by_one(self, current: Solved, ranked: _Ranked, breadth: int) -> Solved | None:
        """The first move that improves. A point that is known to be worse costs no solve."""
        left = float(breadth)
        for move in ranked.order.tolist():
            if left <= 0:
                break
            point = ranked.moves.applied(current.point, np.array([move]))[0]
            found, cost = self._tried(current, point, bool(ranked.breaks[move]))
            left, kind = left - cost, ranked.kinds[move]
            self._trials[kind] += cost
            if found is not None and found.beats(current):
                self._successes[kind] += 1
                self._errors[ranked.slots[move]] = 0.0
                return found
            if not current.violation:
                is_feasible = found is not None and not found.violation
                loss = found.cost - current.cost if found and is_feasible else abs(current.cost)
                self._errors[ranked.slots[move]] = loss - ranked.estimates[move]
        return None

    def _tried(self, current: Solved, point: Floats, breaks: bool) -> tuple[Solved | None, float]:
        """The outcome of a move after its repairs, and about how many solves that took."""
        repair, locked, spent = self._repair, point != current.point, 0.15
        cutoff, found = inf if current.violation else current.cost, None
        moved = repair.implied(point, locked, probes=False)
        for attempt in range(1 + _FOLLOW_UPS):
            if breaks or moved is not point:
                repaired = repair.chained(moved, locked, current.slopes)
                if repaired is None and not current.violation:
                    return found, spent + 0.5
                moved = moved if repaired is None else repaired
            if (known := self.seen.get(self.key(moved))) is not None:
                found = Solved(*known, moved, current.slopes)
                if not found.beats(current):
                    return found, spent
            found, spent = self.solve(moved, cutoff), spent + 1
            if current.violation or not found.penalty:
                break
            point, moved = moved, repair.implied(moved, locked, probes=True)
            if np.array_equal(moved, point):
                if found.cost >= current.cost and attempt:
                    break
                moved = repair.relieved(point, locked, found.slopes, found.penalty)
                if moved is point:
                    break
            locked = locked | (moved != point)
        return found, spent
