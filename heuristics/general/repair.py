"""Mends the rows that a move breaks, by a short chain of further steps."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Bools, Floats, Ints

_LONGEST_CHAIN = 25


class Repair:
    """Repairs keep the ``locked`` decisions, so that they do not simply undo the move."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._implied: dict[tuple[int, float], tuple[Ints, Floats]] = {}

    def chained(self, point: Floats, locked: Bools, slopes: Floats) -> Floats | None:
        """A nearby point that meets the rows of the decisions, or None if the chain finds none."""
        space, rows, rng = self._space, self._space.decision_rows, self._rng
        point, changed = point.copy(), np.zeros(space.width)
        for count in range(_LONGEST_CHAIN):
            space.spend(150)
            activity = rows.matrix @ point
            violated = np.flatnonzero(rows.misses(activity))
            if not len(violated):
                return point
            entries = rows.entries(rng.permutation(violated)[:4])
            columns, owners = rows.columns[entries], rows.owner[entries]
            steps, at = rows.mending_steps(entries, activity[owners]), point[columns]
            steps = steps.clip(space.lower[columns] - at, space.upper[columns] - at)
            allowed = (steps != 0) & ~locked[columns] & (changed[columns] < 2)
            if len(set(owners[allowed].tolist())) < min(len(violated), 4):
                return None
            columns, steps = columns[allowed], steps[allowed]
            costs = slopes[columns] * steps
            scores = rows.single_changes(columns, steps, activity) + 1.5 * changed[columns]
            scores += 0.5 * costs / (np.abs(costs).max() or 1.0)
            best = (scores + (0.05 + 0.02 * count) * rng.random(len(scores))).argmin()
            point[columns[best]] += steps[best]
            changed[columns[best]] += 1
        return None

    def implied(self, point: Floats, locked: Bools, probes: bool) -> Floats:
        """The point with what its locked binaries imply through the continuous variables.

        With ``probes``, implications that are not yet known are found by propagation.
        """
        space, columns = self._space, np.flatnonzero(locked & self._space.binary)
        for column in columns.tolist() if len(columns) <= 4 else []:
            key = column, float(point[column])
            if probes and key not in self._implied:
                lower, upper = space.lower.copy(), space.upper.copy()
                lower[column] = upper[column] = key[1]
                lower, upper = space.propagator.tightened(lower, upper) or (lower, upper)
                fixed = np.flatnonzero(space.decisions & (lower == upper))
                self._implied[key] = fixed, lower[fixed]
            if key in self._implied:
                fixed, values = self._implied[key]
                point = point.copy()
                point[fixed] = np.where(locked[fixed], point[fixed], values)
        return point

    def relieved(self, point: Floats, locked: Bools, slopes: Floats, penalty: float) -> Floats:
        """The point after the step that the dual values expect to remove its violation best."""
        space = self._space
        columns = np.flatnonzero(space.decisions & ~locked)
        pulls = slopes[columns] - space.costs[columns]
        lengths = np.where(space.binary[columns], 1, np.ceil(penalty / np.abs(pulls).clip(1e-300)))
        at = point[columns]
        steps = (-np.sign(pulls) * lengths).clip(
            space.lower[columns] - at, space.upper[columns] - at
        )
        relief = np.minimum(-pulls * steps, penalty)
        useful = relief > 1e-3 * penalty
        if not useful.any():
            return point
        columns, steps, relief = columns[useful], steps[useful], relief[useful]
        rows = space.decision_rows
        breaks = rows.single_changes(columns, steps, rows.matrix @ point) > 1e-9
        costs = np.maximum(space.costs[columns] * steps, 0.0)
        prices = (costs + 0.1 * costs.mean() + 1e-300) * (1 + breaks) / relief
        best = (prices * self._rng.lognormal(0.0, 0.3, len(prices))).argmin()
        point = point.copy()
        point[columns[best]] += steps[best]
        return point
