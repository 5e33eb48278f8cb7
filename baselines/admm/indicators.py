"""What the rows among the switches force, how a relaxed point is rounded, and where to branch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, Amounts, States
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.tolerances import COUNT_SLACK

_ZERO = 1e-7
_MOST_CHILDREN = 12


@dataclass(frozen=True, eq=False)
class Switches:
    """The Program's ``columns`` switch the amounts at ``places``, and meet ``rows @ on <= limits``.

    They are not ``whole`` in a relaxation.
    """

    columns: Ints
    places: Ints
    whole: bool
    rows: Floats
    limits: Floats

    def propagate(self, states: States) -> Bools:
        """Settle in place the switches that a row forces. Returns which nodes may be feasible."""
        possible = np.ones(len(states), bool)
        for row, limit in zip(self.rows, self.limits, strict=True):
            is_open, size = states == OPEN, np.abs(row)
            room = (
                limit
                + COUNT_SLACK * size.max()
                - (states == ON) @ row
                - is_open @ np.minimum(row, 0)
            )
            possible &= room >= 0
            if self.whole and np.any(room < size.max()):
                forced = is_open & (size > room[:, None])
                states += forced * np.where(row > 0, OFF, ON).astype(np.int8)
        return possible

    def rounded(self, amounts: Amounts, states: States, x: Floats) -> States:
        """Leaves with the largest amounts on, as many as the count allows."""
        priority = np.where(states == OPEN, x / np.maximum(amounts.most, 1e-300), 2.0 * states)
        wanted = (states == ON) | ((states == OPEN) & (x > amounts.least / 2))
        count = np.clip(wanted.sum(axis=1), amounts.fewest_on, amounts.most_on)
        ranks = np.argsort(np.argsort(-(priority + wanted), kind="stable"))
        return np.where(ranks < count[:, None], ON, OFF).astype(np.int8)

    def relaxed_values(self, amounts: Amounts, states: States, x: Floats) -> Floats:
        """For one node, the least fractional switches that carry ``x`` and meet the count."""
        is_open = states == OPEN
        with np.errstate(all="ignore"):
            low = np.where(is_open, x / amounts.most, states == ON)
            high = np.where(is_open, np.fmin(x / amounts.least, 1.0), states == ON)
        share = np.clip((amounts.fewest_on - low.sum()) / max((high - low).sum(), 1e-300), 0, 1)
        values: Floats = low + share * (high - low)
        return values

    def scores(self, amounts: Amounts, states: States, x: Floats) -> tuple[Floats, Ints]:
        """How far each amount must move to settle its switch, and on how many to branch at once.

        That is none for a node whose x is allowed as it is.
        """
        is_open = (states == OPEN) & self.whole
        used = is_open & (x > _ZERO * amounts.most)
        room = amounts.most_on - np.count_nonzero(states == ON, axis=1)
        crowded = np.count_nonzero(used, axis=1) > room
        shortfall = np.minimum(x, amounts.least - x)
        short = used & (shortfall > _ZERO * amounts.most)
        scores = np.where(crowded[:, None], np.where(used, x, 0), np.where(short, shortfall, 0))
        if self.whole and len(self.rows) and (idle := np.flatnonzero(~scores.any(axis=1))).size:
            on = self.rounded(amounts, states[idle], x[idle]) == ON
            blamed = (on @ self.rows.T > self.limits + COUNT_SLACK) @ (self.rows != 0)
            scores[idle] = blamed * is_open[idle] * np.fmax(x[idle], _ZERO)
        most = np.where(crowded, np.clip(room, 1, _MOST_CHILDREN), 1)
        return scores, np.minimum(most, np.count_nonzero(scores, axis=1))

    def branch(
        self, amounts: Amounts, states: States, x: Floats, curvature: Floats
    ) -> tuple[States, Ints]:
        """The children that cover the nodes, and the parent of each.

        Switching on an amount that is in use hardly changes the relaxation. So a node with too
        many in use gets a row of children: without the first, with it but without the second, ...
        """
        scores, chosen = self.scores(amounts, states, x)
        if amounts.diagonal.any():
            chosen = np.minimum(chosen, 1)  # With a perspective, it does change.
        parents = np.repeat(np.arange(len(states)), chosen + 1)
        position = (np.arange(len(parents)) - np.searchsorted(parents, parents))[:, None]
        order = np.argsort(-scores * np.sqrt(np.fmax(curvature, 1e-100)))[parents, : chosen.max()]
        turn = np.arange(order.shape[1])
        changes = ON * (turn < position) + OFF * (turn == position)
        children = states[parents]
        children[np.arange(len(parents))[:, None], order] += changes * (
            turn < chosen[parents, None]
        )
        return children, parents
