"""Starting points: the structures propose values, and propagation completes them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.model.core.arrays import Floats

_WIDE = 1e3


class Starts:
    def __init__(
        self, space: Space, structures: Sequence[Neighbourhood], rng: np.random.Generator
    ) -> None:
        self._space, self._structures, self._rng = space, structures, rng
        self._decisions = np.flatnonzero(space.decisions)
        sides = space.rows.sides
        self._locks = np.bincount(sides.columns, np.sign(sides.values), space.width)
        self._owned = np.zeros(space.width, bool)
        for structure in structures:
            self._owned[structure.owned] = True

    def completed(self, given: Floats) -> Floats:
        """The given values within their domains, and for each NaN the nearest to zero that fits."""
        space, known = self._space, ~np.isnan(given)
        point = np.where(known, given, space.origin).clip(*space.box)
        point[space.integer] = point[space.integer].round()
        if known[self._decisions].all():
            return point
        box = np.where(known, point, space.lower), np.where(known, point, space.upper)
        box = space.propagator.tightened(*box) or (space.lower, space.upper)
        order = self._decisions[np.argsort(~known[self._decisions], kind="stable")]
        return np.where(space.decisions, space.propagator.fix(box, order, point), point)

    def drawn(self, anchor: Floats) -> Floats:
        """A random point. ``anchor`` tells the size of a variable whose bounds do not."""
        space, rng, columns = self._space, self._rng, self._decisions
        values, point = np.full(space.width, np.nan), self.scattered(anchor, 1.0)
        for structure in self._structures:
            structure.draw(values)
        is_drawn, rule = ~np.isnan(values), rng.integers(4)
        # The other decisions do nothing, or go where fewer rows object, or are cheap, or random.
        rises = (False, self._locks < 0, space.costs < 0, rng.random(len(point)) < rng.random())
        ends = np.where(rises[rule], space.upper, space.origin)
        ends = np.where(space.binary | (rule == 0), ends, point.round())
        point[columns] = np.where(is_drawn, values, ends)[columns]
        if self._owned[columns].all():
            return point
        dearness = space.costs[columns] * rng.lognormal(0, 0.3, len(columns))
        if rule == 2:  # What gains most is taken first. Otherwise what costs most is left out.
            dearness = np.abs(dearness)
        order = columns[np.lexsort((rng.random(len(columns)), -dearness, ~is_drawn[columns]))]
        fixed = space.propagator.fix((space.lower, space.upper), order, point)
        return np.where(space.decisions & ~self._owned, fixed, point)

    def scattered(self, point: Floats, share: float) -> Floats:
        """The point with about this share of its variables drawn anew.

        A variable is uniform within its bounds. Where those are missing or very wide, its distance
        from the present value is spread over several orders of magnitude.
        """
        space, rng = self._space, self._rng
        sizes = np.maximum(np.abs(point), space.units)
        reach = sizes * 10 ** rng.uniform(-1, 2)
        is_wide = space.upper - space.lower > _WIDE * sizes
        lower = np.where(is_wide, np.maximum(space.lower, point - reach), space.lower)
        upper = np.where(is_wide, np.minimum(space.upper, point + reach), space.upper)
        drawn = (lower + rng.random(len(point)) * (upper - lower)).clip(*space.box)
        drawn[space.integer] = drawn[space.integer].round()
        return np.where(rng.random(len(point)) < share, drawn, point)
