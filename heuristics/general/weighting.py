"""A tabu search on linear rows whose weights rise while they are violated.

It follows Feasibility Jump (Luteberget and Sartor, 2023) and Local-MIP (Lin, Zou and Cai, 2024): a
variable jumps to the value that meets a violated row, and the objective counts as one more row once
a feasible point is known. Each step scores all its moves by one sparse product.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.rows import LinearRows
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.model.core.arrays import Bools, Floats, Ints

_MOST_JUMPS, _GROWTH, _DECAY, _CEILING_WEIGHT = 400, 0.1, 1.08, 1e3
_TENURE = 2, 10

Report = Callable[[Floats, float], Floats]
"""Receives each better feasible point with its cost, and returns one that is at least as good."""


class WeightedSearch:
    """Searches the ``movable`` variables of some rows. ``on_step`` is called before each step."""

    def __init__(
        self,
        space: Space,
        rows: LinearRows,
        movable: Bools,
        structures: Sequence[Neighbourhood],
        rng: np.random.Generator,
        on_step: Callable[[], None],
    ) -> None:
        self._space, self._rows, self._rng, self._on_step = space, rows, rng, on_step
        self._structures = [one for one in structures if one.is_cheap]
        self._jumpers = movable & (~space.binary | (not self._structures))
        self._has_jumpers = bool(self._jumpers.any())
        costs = space.costs[movable]
        self._is_flat = space.objective.hessian is None and len(np.unique(costs)) <= 2
        self._is_whole = space.objective.hessian is None and bool(
            np.all((costs == 0) | ((costs == costs.round()) & space.integer[movable]))
        )

    def feasible(self, point: Floats, patience: int) -> Floats:
        """The first point that meets the rows, or the nearest after ``patience`` idle steps."""
        return self._search(point, patience, inf, None)

    def improved(self, point: Floats, patience: int, to_beat: float, report: Report) -> Floats:
        """The best feasible point that costs less than ``to_beat``, or else the nearest to one."""
        return self._search(point, patience, to_beat, report)

    def _search(
        self, point: Floats, patience: int, to_beat: float, report: Report | None
    ) -> Floats:
        space, rows, rng = self._space, self._rows, self._rng
        point, best, least = point.copy(), point, inf
        sizes = np.abs(space.objective.at(point)[1] * space.units)
        typical = float(sizes[sizes > 0].mean()) if sizes.any() else 1.0
        weights, target = np.ones(len(rows)), self._target(to_beat, typical)
        # Under a ceiling the cost is a hard row, which suits a count or a makespan. Otherwise it
        # is traded against the other rows.
        has_ceiling, tenure = self._is_flat and rng.random() < 0.6, rng.integers(*_TENURE)
        barred, step, last_gain = np.zeros((2, space.width), np.intp), 0, 0
        while (step := step + 1) - last_gain <= patience:
            self._on_step()
            activity = rows.matrix @ point
            misses, (cost, gradient) = rows.misses(activity), space.objective.at(point)
            violated, total = np.flatnonzero(misses), float(misses.sum())
            if not total and cost <= target:
                best, least, last_gain = point.copy(), 0.0, step
                if report is None or not gradient.any():
                    break
                best = report(best, cost)
                point, cost = best.copy(), space.objective.at(best)[0]
                target = self._target(cost, typical)
                continue
            if total < least and cost <= target:
                best, least, last_gain = point.copy(), total, step

            parts = [one.moves(point, gradient) for one in self._structures]
            if self._has_jumpers:
                parts += self._jumps(point, activity, violated, gradient, cost - target)
            moves = Moves.joined(parts)
            space.spend(200 + 100 * len(parts) + 0.25 * len(moves.steps), 1)
            if not len(moves):
                break
            mended, gains = rows.changes(moves, activity, weights), 0.0 * moves.lengths
            if report is not None or step < patience // 4:
                gains = space.objective.changes(moves, gradient)
            scores = mended + gains / typical
            if has_ceiling and target < inf:
                above = np.maximum(cost + gains - target, 0.0) - max(cost - target, 0.0)
                scores = mended + _CEILING_WEIGHT * weights.max(initial=1.0) * np.sign(above)
                scores += 1e-3 * gains / typical
            is_tabu = moves.total(barred[(moves.steps > 0) * 1, moves.columns] > step) > 0
            is_tabu &= (mended + weights @ misses > 1e-9) | (cost + gains > target)
            scores += 1e-7 * rng.random(len(scores))
            chosen = int(np.where(is_tabu, inf, scores).argmin())
            if scores[chosen] >= 0 or is_tabu[chosen]:
                weights[violated] += _GROWTH * (weights[violated] + weights.mean()) if total else 0
                weights /= _DECAY if cost > target else 1.0
                weights = (weights / max(weights.max(initial=1.0) / 1e7, 1.0)).clip(1e-4)
            if not is_tabu[chosen]:
                entries = slice(*moves.starts[chosen : chosen + 2])
                columns, steps = moves.columns[entries], moves.steps[entries]
                point[columns] += steps
                barred[(steps < 0) * 1, columns] = step + 2 + rng.integers(tenure)
        return best

    def _target(self, cost: float, typical: float) -> float:
        """The highest cost that counts as better than this one."""
        if cost == inf:
            return inf
        if self._is_whole:
            return cost - 1 + 1e-6
        return cost - (1e-3 if self._space.derived.any() else 1e-6) * (abs(cost) or typical)

    def _jumps(
        self, point: Floats, activity: Floats, violated: Ints, gradient: Floats, excess: float
    ) -> list[Moves]:
        """The moves of one variable that just meet a violated row, or the target of the cost."""
        rows, (lower, upper) = self._rows, self._space.box
        entries = rows.entries(violated)
        entries = entries[self._jumpers[rows.columns[entries]]]
        if len(entries) > _MOST_JUMPS:
            entries = self._rng.choice(entries, _MOST_JUMPS)
        needed = activity.clip(rows.lower, rows.upper) - activity
        columns, steps = rows.columns[entries], needed[rows.owner[entries]] / rows.values[entries]
        if excess > 0:
            costly = np.flatnonzero(self._jumpers & (gradient != 0))
            columns = np.concatenate([columns, costly])
            steps = np.concatenate([steps, -(1 + 1e-6) * excess / gradient[costly]])
        whole = np.sign(steps) * np.ceil(np.abs(steps) - 1e-9)
        steps = np.where(self._space.integer[columns], whole, steps)
        steps = steps.clip(lower[columns] - point[columns], upper[columns] - point[columns])
        return [Moves.single(columns[steps != 0], steps[steps != 0])]
