"""Branch-and-bound. Each round branches on the nodes of least bound, and relaxes them together.

The returned bound is the least over all nodes, open or closed, so it is valid whenever the search
stops. A node that can be neither branched on nor closed goes to a leaf solver. ADMM converges
slowly near a degenerate vertex, which is where an LP does best.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.diagonal import with_diagonal
from swarmgap.baselines.admm.duality import dual_bound, farkas_check
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.incumbent import Incumbent
from swarmgap.baselines.admm.penalty_parameters import tuned
from swarmgap.baselines.admm.pool import READY_TO_BRANCH, Nodes, Pool
from swarmgap.baselines.admm.primal_heuristics import PrimalHeuristics
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, Minimum, States
from swarmgap.baselines.admm.settings import AdmmSettings, LeafSolver
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.program.analysis import least_cost

_BATCH_CELLS = 50_000
"""So many numbers of a round's parents stay in the processor's cache."""

_GAP_SHARE, _BOUND_SHARE = 0.6, 5e-3
"""A node is branched on once its duality gap is below these shares of its gap and its bound."""

_FEW_FREE, _PATIENCE, _MOST_PASSES = 30, 6, 400


def search(
    scaled: Equilibrated,
    forms: Sequence[CanonicalForm],
    options: SolveOptions,
    settings: AdmmSettings,
) -> EngineResult:
    """Minimise a Program that is convex over the box, and that the forms cover."""
    program, box = scaled.program, (scaled.lower, scaled.upper)
    best = Incumbent(program, options.start)
    leaf_solver = cache(lambda: settings.leaf_solver(program, *box, options.magnitude))
    shared = _Shared(best, options, settings, leaf_solver, box, len(forms))
    trees = [AdmmSearch(form, shared) for form in forms]
    least = least_cost(program, *box)

    def so_far() -> tuple[float, int]:
        bound = min(best.cost, max(least, min(tree.bound for tree in trees)))
        return bound, sum(tree.nodes for tree in trees)

    # A round that is given up changes no tree's bound, so the bounds stay valid.
    with np.errstate(all="ignore"), suppress(OutOfTime), options.clock.enforced():
        while not options.clock.expired():
            weakest = min(trees, key=lambda tree: tree.open_bound)
            if weakest.open_bound >= options.cutoff(best.cost):
                break
            weakest.advance()
            if options.progress:
                options.progress(best.cost, *so_far())
    bound, nodes = so_far()
    unfinished = bound < options.cutoff(best.cost) and options.clock.expired()
    return EngineResult(best.point, bound, unfinished or "finished", nodes)


class _Shared(NamedTuple):
    """The parts that the trees of all forms have in common. They share the memory too."""

    best: Incumbent
    options: SolveOptions
    settings: AdmmSettings
    leaf_solver: Callable[[], LeafSolver]
    box: tuple[Floats, Floats]
    tree_count: int


class AdmmSearch:
    """The branch-and-bound tree of one form."""

    def __init__(self, form: CanonicalForm, shared: _Shared) -> None:
        self._form, self._indicators, self._shared = form, form.indicators, shared
        self._best, self._options, self._settings = shared.best, shared.options, shared.settings
        self._root: Floats | None = None
        self._closed_bound, self._is_plain = inf, True
        self.open_bound, self.nodes = -inf, 0

    @property
    def bound(self) -> float:
        return min(self._closed_bound, self.open_bound)

    @property
    def _cutoff(self) -> float:
        return self._options.cutoff(self._best.cost)

    def advance(self) -> None:
        if not self.nodes:
            self._begin(self._form)
        elif self._is_plain and self._root is not None and self.nodes > self._settings.plain_nodes:
            self._is_plain = False
            if (stronger := with_diagonal(self._form, self._root)) is not None:
                self._begin(stronger)
        self._round()
        self.open_bound = self._pool.bound

    def _begin(self, form: CanonicalForm) -> None:
        guess, known = self._root, self._best.point
        if guess is None and known is not None:
            guess = known[form.columns]
        self._splitting, start = tuned(form, guess)
        root = Nodes.fresh(form.root[None].copy(), start, self.bound)
        self._pool = Pool(root, 1 / min(self._shared.tree_count, 8))
        self._heuristics = PrimalHeuristics(self._splitting, self._best)
        self._batch = int(np.clip(_BATCH_CELLS / start.size, 8, 256))

    def _round(self) -> None:
        nodes = self._branched(self._unclosed(self._pool.take(self._batch)))
        nodes = nodes.only(self._indicators.propagate(nodes.states))
        if not (tree_size := len(nodes.bounds)):
            return
        self.nodes += int(np.count_nonzero(nodes.passes == 0))
        splitting, cutoff, before = self._splitting, self._cutoff, nodes.bounds
        single_precision = tree_size > 8 and bool(
            np.all(before < cutoff - 1e-4 * abs(cutoff) * (1 + nodes.passes))
        )

        nodes = self._heuristics.added_to(nodes) if self._settings.primal_heuristics else nodes
        at = splitting.run(nodes.states, nodes.warm_starts, single_precision)
        dual = dual_bound(splitting, nodes.states, at)
        bounds = np.fmax(nodes.bounds, dual.minimum.value)
        if (late := np.flatnonzero((nodes.passes > 0) & (bounds < cutoff))).size:
            displacements = [displacement[late] for displacement in at.displacements]
            bounds[late[farkas_check(splitting, nodes.states[late], displacements)]] = inf
        nodes = Nodes(nodes.states, bounds, nodes.passes + 1, at.warm_starts)

        allowed = np.minimum(_GAP_SHARE * (cutoff - bounds), _BOUND_SHARE * np.abs(bounds))
        known = np.abs(dual.estimate - bounds) < allowed * np.maximum(nodes.passes / 2, 1) ** 2
        branchable = self._indicators.scores(splitting.form.domain, nodes.states, at.x)[1] > 0
        self._heuristics.learn(nodes, at.x, dual, branchable, tree_size, cutoff)

        nodes, branchable = nodes.only(slice(tree_size)), branchable[:tree_size]
        self._fix(nodes.states, dual.minimum)
        stalled = self._stalled(nodes, before, at.x[:tree_size])
        nodes.passes[branchable & (known[:tree_size] | stalled)] = READY_TO_BRANCH
        for row in np.flatnonzero(stalled & ~branchable):
            self._solve_leaf(nodes.states[row], nodes.bounds[row], at.x[row])
        self._pool.add(self._unclosed(nodes.only(branchable | ~stalled)))

    def _unclosed(self, nodes: Nodes) -> Nodes:
        closed = nodes.bounds >= self._cutoff
        self._closed_bound = min(self._closed_bound, nodes.bounds[closed].min(initial=inf))
        return nodes.only(~closed)

    def _branched(self, nodes: Nodes) -> Nodes:
        """The children of the nodes that are ready, and the others as they are."""
        is_ready = nodes.passes == READY_TO_BRANCH
        if not is_ready.any():
            return nodes
        ready, splitting = nodes.only(is_ready), self._splitting
        x = splitting.x_at(ready.states, ready.warm_starts)
        if self._root is None:
            self._root = x[0]
        states, parents = self._indicators.branch(
            splitting.form.domain, ready.states, x, splitting.rho_x
        )
        children = Nodes.fresh(states, ready.warm_starts[parents], ready.bounds[parents])
        return children.joined(nodes.only(~is_ready))

    def _fix(self, states: States, minimum: Minimum) -> None:
        """Reduced-cost fixing: fix in place each indicator whose other value passes the cutoff."""
        if not self._indicators.is_integral or self._best.point is None:
            return
        value, if_on, if_off = (part[: len(states)] for part in minimum)
        is_open = (states == OPEN) & (value < self._cutoff)[:, None]
        for added, state in ((if_on, OFF), (if_off, ON)):
            other = value[:, None] + added
            fixed = is_open & (other >= self._cutoff)
            self._closed_bound = min(self._closed_bound, other[fixed].min(initial=inf))
            states[fixed] = state

    def _stalled(self, nodes: Nodes, before: Floats, x: Floats) -> Bools:
        """Mark the stalled nodes. Cuts are slow with many free variables, so those get longer."""
        if nodes.passes.max() < _PATIENCE:
            return np.zeros(len(x), bool)
        lower, upper = self._splitting.form.domain.box(nodes.states)
        few_free = np.count_nonzero((lower < x) & (x < upper), axis=1) <= _FEW_FREE
        gains = nodes.bounds - before > (self._cutoff - before) / 3
        slow = (nodes.passes >= _PATIENCE) & few_free & ~gains
        stalled: Bools = (slow | (nodes.passes >= _MOST_PASSES)) & (nodes.bounds < self._cutoff)
        return stalled

    def _solve_leaf(self, states: States, bound: float, x: Floats) -> None:
        lower, upper = (side.copy() for side in self._shared.box)
        columns, fixed = self._indicators.columns, states[self._indicators.places]
        lower[columns] = np.maximum(lower[columns], fixed == ON)
        upper[columns] = np.minimum(upper[columns], fixed != OFF)
        options = replace(self._options, start=self._best.point, progress=None)
        guess = self._form.completed(states, x)
        result = self._shared.leaf_solver().search(options, lower, upper, bound, guess)
        self._best.adopt(result.point)
        self._closed_bound = min(self._closed_bound, result.bound)
        self.nodes += max(result.nodes - 1, 0)
