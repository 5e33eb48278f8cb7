"""The tree. Each round divides the nodes of least bound, and relaxes all the parts together.

The bound that it returns is the least over all nodes, open or closed, so it is valid whenever the
search stops. A node that can be neither divided nor closed is left to the cuts of ``tree.py``:
splitting crawls near a degenerate vertex, which is where an LP does best.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import inf

import numpy as np

from swarmgap.baselines.admm.diagonal import with_diagonal
from swarmgap.baselines.admm.duality import prove, refute
from swarmgap.baselines.admm.form import SplitForm
from swarmgap.baselines.admm.incumbent import Incumbent
from swarmgap.baselines.admm.penalty_parameters import tuned
from swarmgap.baselines.admm.pool import READY, Nodes, Pool
from swarmgap.baselines.admm.primal_heuristics import Scouts
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, Minimum, States
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.outer.search import OuterApproximationSearch
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.program.analysis import least_cost
from swarmgap.model.program.program import Program

_BATCH_CELLS = 50_000
"""So many numbers of a round's parents stay in the processor's cache."""

_DOUBT, _MOST_DOUBT = 0.6, 5e-3
"""A node is divided once its bound is known to this share of its gap, and of its value."""

_PLAIN_NODES = 40
"""After so many nodes the search starts again with a perspective, where there is one."""

_FEW_FREE, _PATIENCE, _MOST_TURNS = 30, 6, 400


def search(
    program: Program, lower: Floats, upper: Floats, forms: Sequence[SplitForm], task: SolveOptions
) -> EngineResult:
    """Minimise a Program that is convex over the box, and that the forms cover."""
    best = Incumbent(program, task.start)
    cuts = cache(lambda: OuterApproximationSearch(program, lower, upper, task.magnitude))
    trees = [_Tree(form, best, task, cuts, (lower, upper), len(forms)) for form in forms]
    least = least_cost(program, lower, upper)

    def so_far() -> tuple[float, int]:
        bound = min(best.cost, max(least, min(tree.bound for tree in trees)))
        return bound, sum(tree.nodes for tree in trees)

    # A round that is given up changes no tree's bound, so the bounds stay valid.
    with np.errstate(all="ignore"), suppress(OutOfTime), task.clock.enforced():
        while not task.clock.expired():
            weakest = min(trees, key=lambda tree: tree.open_bound)
            if weakest.open_bound >= task.cutoff(best.cost):
                break
            weakest.advance()
            if task.progress:
                task.progress(best.cost, *so_far())
    bound, nodes = so_far()
    unfinished = bound < task.cutoff(best.cost) and task.clock.expired()
    return EngineResult(best.point, bound, unfinished or "finished", nodes)


class _Tree:
    """The search of one form. It is one of ``among``, which share the memory and the best point."""

    def __init__(
        self,
        form: SplitForm,
        best: Incumbent,
        task: SolveOptions,
        cuts: Callable[[], OuterApproximationSearch],
        box: tuple[Floats, Floats],
        among: int,
    ) -> None:
        self._form, self._switches, self._best, self._task = form, form.switches, best, task
        self._cuts, self._box, self._among = cuts, box, among
        self._root: Floats | None = None
        self._closed_bound, self._is_plain = inf, True
        self.open_bound, self.nodes = -inf, 0

    @property
    def bound(self) -> float:
        return min(self._closed_bound, self.open_bound)

    @property
    def _cutoff(self) -> float:
        return self._task.cutoff(self._best.cost)

    def advance(self) -> None:
        if not self.nodes:
            self._begin(self._form)
        elif self._is_plain and self._root is not None and self.nodes > _PLAIN_NODES:
            self._is_plain = False
            if (stronger := with_diagonal(self._form, self._root)) is not None:
                self._begin(stronger)
        self._round()
        self.open_bound = self._pool.bound

    def _begin(self, form: SplitForm) -> None:
        guess, known = self._root, self._best.point
        if guess is None and known is not None:
            guess = known[form.columns]
        self._splitting, start = tuned(form, guess)
        root = Nodes.fresh(form.root[None].copy(), start, self.bound)
        self._pool = Pool(root, 1 / min(self._among, 8))
        self._scouts = Scouts(self._splitting, self._best)
        self._batch = int(np.clip(_BATCH_CELLS / start.size, 8, 256))

    def _round(self) -> None:
        nodes = self._divided(self._unclosed(self._pool.take(self._batch)))
        nodes = nodes.only(self._switches.propagate(nodes.states))
        if not (own := len(nodes.bounds)):
            return
        self.nodes += int(np.count_nonzero(nodes.turns == 0))
        splitting, cutoff, before = self._splitting, self._cutoff, nodes.bounds
        rough = own > 8 and bool(np.all(before < cutoff - 1e-4 * abs(cutoff) * (1 + nodes.turns)))

        nodes = self._scouts.added_to(nodes)
        at = splitting.run(nodes.states, nodes.starts, rough)
        proof = prove(splitting, nodes.states, at)
        bounds = np.fmax(nodes.bounds, proof.minimum.value)
        if (late := np.flatnonzero((nodes.turns > 0) & (bounds < cutoff))).size:
            drifts = [drift[late] for drift in at.drifts]
            bounds[late[refute(splitting, nodes.states[late], drifts)]] = inf
        nodes = Nodes(nodes.states, bounds, nodes.turns + 1, at.starts)

        allowed = np.minimum(_DOUBT * (cutoff - bounds), _MOST_DOUBT * np.abs(bounds))
        known = np.abs(proof.estimate - bounds) < allowed * np.maximum(nodes.turns / 2, 1) ** 2
        divisible = self._switches.scores(splitting.form.amounts, nodes.states, at.x)[1] > 0
        self._scouts.learn(nodes, at.x, proof, divisible, own, cutoff)

        nodes, divisible = nodes.only(slice(own)), divisible[:own]
        self._fix(nodes.states, proof.minimum)
        stalled = self._stalled(nodes, before, at.x[:own])
        nodes.turns[divisible & (known[:own] | stalled)] = READY
        for row in np.flatnonzero(stalled & ~divisible):
            self._leave_to_cuts(nodes.states[row], nodes.bounds[row], at.x[row])
        self._pool.add(self._unclosed(nodes.only(divisible | ~stalled)))

    def _unclosed(self, nodes: Nodes) -> Nodes:
        closed = nodes.bounds >= self._cutoff
        self._closed_bound = min(self._closed_bound, nodes.bounds[closed].min(initial=inf))
        return nodes.only(~closed)

    def _divided(self, nodes: Nodes) -> Nodes:
        """The children of the nodes that are ready, and the others as they are."""
        is_ready = nodes.turns == READY
        if not is_ready.any():
            return nodes
        ready, splitting = nodes.only(is_ready), self._splitting
        x = splitting.amounts_at(ready.states, ready.starts)
        if self._root is None:
            self._root = x[0]
        states, parents = self._switches.branch(
            splitting.form.amounts, ready.states, x, splitting.own
        )
        children = Nodes.fresh(states, ready.starts[parents], ready.bounds[parents])
        return children.joined(nodes.only(~is_ready))

    def _fix(self, states: States, minimum: Minimum) -> None:
        """Settle in place each switch whose other side would pass the cutoff."""
        if not self._switches.whole or self._best.point is None:
            return
        value, if_on, if_off = (part[: len(states)] for part in minimum)
        is_open = (states == OPEN) & (value < self._cutoff)[:, None]
        for added, state in ((if_on, OFF), (if_off, ON)):
            other = value[:, None] + added
            fixed = is_open & (other >= self._cutoff)
            self._closed_bound = min(self._closed_bound, other[fixed].min(initial=inf))
            states[fixed] = state

    def _stalled(self, nodes: Nodes, before: Floats, x: Floats) -> Bools:
        """Cuts are quick only with few free variables. With more, the iteration gets longer."""
        if nodes.turns.max() < _PATIENCE:
            return np.zeros(len(x), bool)
        lower, upper = self._splitting.form.amounts.box(nodes.states)
        few_free = np.count_nonzero((lower < x) & (x < upper), axis=1) <= _FEW_FREE
        gains = nodes.bounds - before > (self._cutoff - before) / 3
        slow = (nodes.turns >= _PATIENCE) & few_free & ~gains
        stalled: Bools = (slow | (nodes.turns >= _MOST_TURNS)) & (nodes.bounds < self._cutoff)
        return stalled

    def _leave_to_cuts(self, states: States, bound: float, x: Floats) -> None:
        lower, upper = (side.copy() for side in self._box)
        columns, own = self._switches.columns, states[self._switches.places]
        lower[columns] = np.maximum(lower[columns], own == ON)
        upper[columns] = np.minimum(upper[columns], own != OFF)
        task = replace(self._task, start=self._best.point, progress=None)
        outcome = self._cuts().search(task, lower, upper, bound, self._form.completed(states, x))
        self._best.adopt(outcome.point)
        self._closed_bound = min(self._closed_bound, outcome.bound)
        self.nodes += max(outcome.nodes - 1, 0)
