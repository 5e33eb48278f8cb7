"""Propagation, rounding and branching on the indicators."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, SemicontinuousSet, States
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.tolerances import COUNT_SLACK

_ZERO = 1e-7
_MOST_CHILDREN = 12
_FEW_ROWS = 4


@dataclass(frozen=True, eq=False)
class Indicators:
    """The binaries z in the Program's ``columns``, which meet ``rows @ z <= limits``.

    ``places`` holds the position in x of the variable of each. A relaxation is not integral.
    """

    columns: Ints
    places: Ints
    is_integral: bool
    rows: Floats
    limits: Floats

    def propagate(self, states: States) -> Bools:
        """Fix in place the indicators that a row forces. Return which nodes may be feasible."""
        possible = np.ones(len(states), bool)
        rows, limits = self.rows, self.limits
        if len(rows) > _FEW_ROWS:
            least = (states == ON) @ rows.T + (states == OPEN) @ np.minimum(rows, 0).T
            is_tight = np.any(least + np.abs(rows).max(axis=1) > limits, axis=0)
            rows, limits = rows[is_tight], limits[is_tight]
        for row, limit in zip(rows, limits, strict=True):
            is_open, size = states == OPEN, np.abs(row)
            room = (
                limit
                + COUNT_SLACK * size.max()
                - (states == ON) @ row
                - is_open @ np.minimum(row, 0)
            )
            possible &= room >= 0
            if self.is_integral and np.any(room < size.max()):
                forced = is_open & (size > room[:, None])
                states += forced * np.where(row > 0, OFF, ON).astype(np.int8)
        return possible

    def rounded(self, domain: SemicontinuousSet, states: States, x: Floats) -> States:
        """Leaves in which the largest variables are on, as many as the cardinality allows."""
        is_open, sizes = states == OPEN, domain.sizes(x)
        priority = np.where(is_open, sizes / np.maximum(domain.reach, 1e-300), 2.0 * states)
        wanted = (states == ON) | (is_open & (sizes > np.maximum(domain.lower / 2, 0)))
        if domain.has_fees:
            wanted |= is_open & (domain.fees < 0) & (domain.lower <= 0)
        count = np.clip(wanted.sum(axis=1), domain.min_cardinality, domain.max_cardinality)
        ranks = np.argsort(np.argsort(-(priority + wanted), kind="stable"))
        return np.where(ranks < count[:, None], ON, OFF).astype(np.int8)

    def relaxed_values(self, domain: SemicontinuousSet, states: States, x: Floats) -> Floats:
        """For one node, the least fractional indicators that allow ``x`` and the cardinality."""
        is_open = states == OPEN
        with np.errstate(all="ignore"):
            low = np.where(is_open, domain.least_indicators(x), states == ON)
            most = np.where(domain.lower > 0, np.clip(x / domain.lower, 0, 1), 1.0)
            high = np.where(is_open, most, states == ON)
        low = np.where(domain.fees < 0, high, low)
        share = np.clip(
            (domain.min_cardinality - low.sum()) / max((high - low).sum(), 1e-300), 0, 1
        )
        values: Floats = low + share * (high - low)
        return values

    def scores(self, domain: SemicontinuousSet, states: States, x: Floats) -> tuple[Floats, Ints]:
        """The branching score of each variable, and the number of variables to branch on at once.

        The number is 0 for a node whose x lies in the domain, and pays all its fees.
        """
        is_open = (states == OPEN) & self.is_integral
        sizes, zero = domain.sizes(x), _ZERO * domain.reach
        used = is_open & (sizes > zero)
        room = domain.max_cardinality - np.count_nonzero(states == ON, axis=1)
        crowded = np.count_nonzero(used, axis=1) > room
        shortfall = np.minimum(x, domain.lower - x)
        short = used & (shortfall > zero)
        scores = np.where(crowded[:, None], np.where(used, sizes, 0), np.where(short, shortfall, 0))
        if domain.has_fees and (idle := np.flatnonzero(~scores.any(axis=1))).size:
            unpaid = used[idle] & (domain.fees > 0) & (sizes[idle] < domain.reach - zero)
            scores[idle], crowded[idle] = np.where(unpaid, sizes[idle], 0), True
        if (
            self.is_integral
            and len(self.rows)
            and (idle := np.flatnonzero(~scores.any(axis=1))).size
        ):
            on = self.rounded(domain, states[idle], x[idle]) == ON
            blamed = (on @ self.rows.T > self.limits + COUNT_SLACK) @ (self.rows != 0)
            scores[idle] = blamed * is_open[idle] * np.fmax(sizes[idle], _ZERO)
        widest = np.where(crowded, np.clip(room, 1, _MOST_CHILDREN), 1)
        return scores, np.minimum(widest, np.count_nonzero(scores, axis=1))

    def branch(
        self, domain: SemicontinuousSet, states: States, x: Floats, curvature: Floats
    ) -> tuple[States, Ints]:
        """The children that cover the nodes, and the parent of each.

        Fixing a nonzero variable to be on hardly changes the relaxation. So a node with too many
        nonzeros gets several children: the first off; the first on and the second off; and so on.
        """
        scores, chosen = self.scores(domain, states, x)
        if domain.diagonal.any():
            chosen = np.minimum(chosen, 1)  # With a perspective, it does change.
        parents = np.repeat(np.arange(len(states)), chosen + 1)
        position = (np.arange(len(parents)) - np.searchsorted(parents, parents))[:, None]
        order = np.argsort(-scores * np.sqrt(np.fmax(curvature, 1e-100)))[parents, : chosen.max()]
        rank = np.arange(order.shape[1])
        changes = ON * (rank < position) + OFF * (rank == position)
        children = states[parents]
        children[np.arange(len(parents))[:, None], order] += changes * (
            rank < chosen[parents, None]
        )
        return children, parents
