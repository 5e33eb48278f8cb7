"""Primal heuristics: leaves that are relaxed with each round's nodes, to find good points."""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np

from swarmgap.baselines.admm.duality import DualBound
from swarmgap.baselines.admm.incumbent import Incumbent
from swarmgap.baselines.admm.iteration import Splitting
from swarmgap.baselines.admm.pool import Nodes
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, States
from swarmgap.baselines.admm.tabu import TabuSearch
from swarmgap.model.core.arrays import Bools, Floats

_OFFERS, _ROUNDED, _FOLLOWED, _MOST_PASSES = 2, 2, 2, 12
_EAGER_ROUNDS, _THEN_EVERY = 50, 10
_ENTERING, _LEAVING = 16, 10
_FEW, _BUSY = 30, 50
"""The tabu search, and swaps, are worth their time once a round has so many nodes."""

_MOVES, _FIRST_WALK, _WIDE_GAP, _IDLE_WALKS = 25, 12, 0.15, 80
"""The tabu search walks so far at a time, first in this round, and then ever more rarely. A wide
gap among a vast number of leaves is beyond proof, so it walks in every round while that pays."""


class PrimalHeuristics:
    """Rounds the best nodes to leaves, and tries swaps around each new best point."""

    def __init__(self, splitting: Splitting, best: Incumbent, is_eager: bool) -> None:
        self._splitting, self._form, self._best = splitting, splitting.form, best
        self._leaves: list[Nodes] = []
        self._tried: set[bytes] = set()
        self._swaps_due: tuple[States, Floats, Floats, Floats] | None = None
        self._swapped_at, self._rounds = inf, 0
        self._is_eager, self._next_walk, self._news_round = is_eager, _FIRST_WALK, 0

    def added_to(self, nodes: Nodes, is_wanted: bool) -> Nodes:
        """The nodes, followed by the leaves that wait, unless those are not wanted."""
        leaves, self._leaves = self._leaves, []
        return nodes.joined(*leaves) if is_wanted else nodes

    def learn(
        self,
        nodes: Nodes,
        x: Floats,
        dual: DualBound,
        branchable: Bools,
        tree_size: int,
        cutoff: float,
    ) -> None:
        """Take a round's result, in which these leaves follow the first ``tree_size`` nodes."""
        domain, indicators, best = self._form.domain, self._form.indicators, self._best
        hopeful = np.flatnonzero((nodes.bounds < cutoff) & (dual.estimate < best.cost))
        hopeful = hopeful[np.argsort(dual.estimate[hopeful])]
        for row in hopeful[~branchable[hopeful]][:_OFFERS]:
            leaf = nodes.states[row]
            if indicators.is_integral:
                leaf = indicators.rounded(domain, leaf[None], x[[row]])[0]
            if best.offer(self._form, leaf, x[row]):
                self._news_round = self._rounds
                self._swaps_due = leaf, x[row], dual.slopes[row], nodes.warm_starts[row]
                break

        self._rounds += 1
        followed = hopeful[(hopeful >= tree_size) & (nodes.passes[hopeful] < _MOST_PASSES)][
            :_FOLLOWED
        ]
        self._leaves += [nodes.only(followed)] if followed.size else []
        rows = hopeful[branchable[hopeful]][:_ROUNDED]
        if rows.size and (self._rounds < _EAGER_ROUNDS or self._rounds % _THEN_EVERY == 0):
            self._enqueue(
                indicators.rounded(domain, nodes.states[rows], x[rows]), nodes.warm_starts[rows]
            )
        if indicators.is_integral and (self._is_eager or tree_size >= _FEW):
            self._walk(nodes.bounds[:tree_size].min(), nodes.warm_starts[0])
        is_news = best.cost < self._swapped_at - 1e-5 * abs(best.cost)
        if self._swaps_due is not None and tree_size >= _BUSY and is_news:
            self._swapped_at = best.cost
            self._enqueue_swaps(*self._swaps_due)

    @cached_property
    def _tabu(self) -> TabuSearch:
        return TabuSearch(self._splitting)

    def _walk(self, bound: float, start: Floats) -> None:
        """Let the tabu search suggest leaves, if it is due and the cardinality binds."""
        form, best = self._form, self._best
        is_wide = (
            form.domain.is_vast
            and best.cost - bound > _WIDE_GAP * abs(best.cost)
            and (
                _FIRST_WALK < self._rounds < self._news_round + _IDLE_WALKS
                or self._rounds % _THEN_EVERY == 0
            )
        )
        if best.point is None or not (self._is_eager or is_wide or self._rounds >= self._next_walk):
            return
        self._next_walk = 2 * self._rounds
        leaf = np.full(len(form.root), ON, np.int8)
        leaf[form.indicators.places] = np.where(best.point[form.indicators.columns] > 0.5, ON, OFF)
        if np.count_nonzero(leaf == ON) == form.domain.max_cardinality and self._tabu.applies:
            leaves = self._tabu.suggestions(leaf, best.point[form.columns], _MOVES)
            start = start if self._swaps_due is None else self._swaps_due[3]
            self._enqueue(leaves, np.tile(start, (len(leaves), 1)))

    def _enqueue_swaps(self, leaf: States, x: Floats, slopes: Floats, start: Floats) -> None:
        """Exchange each of the least useful variables for each of the most promising."""
        scale = np.sqrt(self._splitting.rho_x)
        off, on = (np.flatnonzero((leaf == s) & (self._form.root == OPEN)) for s in (OFF, ON))
        entering, leaving = np.meshgrid(
            off[np.argsort((slopes / scale)[off])[:_ENTERING]],
            on[np.argsort((np.abs(x) * scale)[on])[:_LEAVING]],
        )
        states, rows = np.tile(leaf, (entering.size, 1)), np.arange(entering.size)
        states[rows, entering.ravel()], states[rows, leaving.ravel()] = ON, OFF
        self._enqueue(states, np.tile(start, (len(states), 1)))

    def _enqueue(self, states: States, warm_starts: Floats) -> None:
        wanted = self._form.indicators.propagate(states)
        for row, key in enumerate(map(bytes, np.packbits(states == ON, axis=1))):
            wanted[row] &= key not in self._tried
            self._tried.add(key)
        self._leaves.append(Nodes.fresh(states, warm_starts, -inf).only(wanted))
