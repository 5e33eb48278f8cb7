"""The branch-and-bound tree of one form. Each round relaxes the children of the best nodes.

A node that can be neither branched on nor closed goes to a leaf solver. ADMM converges slowly near
a degenerate vertex, which is where an LP does best.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import inf
from threading import Lock
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.diagonal import with_diagonal
from swarmgap.baselines.admm.duality import dual_bound, farkas_check
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.incumbent import Excluded, Incumbent
from swarmgap.baselines.admm.leaves import Leaves
from swarmgap.baselines.admm.log import Log
from swarmgap.baselines.admm.penalty_parameters import tuned
from swarmgap.baselines.admm.pool import READY_TO_BRANCH, Nodes, Pool
from swarmgap.baselines.admm.primal_heuristics import PrimalHeuristics
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, Minimum, States
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.admm.threads import repeat_in_threads
from swarmgap.baselines.admm.working_set import generate_columns, is_large
from swarmgap.baselines.core.engine import SolveOptions
from swarmgap.model.core.arrays import Bools, Floats

_BATCH_CELLS = 50_000
"""So many numbers of a round's parents stay in the processor's cache."""

_THREAD_BATCHES = 2
"""A thread takes a larger batch, so that it holds the interpreter's lock for less of the time."""

_GAP_SHARE, _BOUND_SHARE, _LP_BOUND_SHARE = 0.6, 5e-3, 0.1
"""A node is branched on once its duality gap is below these shares of its gap and its bound.
ADMM converges slowly on an LP, so there it does not wait as long, unless the tree is vast."""

_FEW_FREE, _PATIENCE, _MOST_PASSES = 30, 6, 400
_IDLE_ROUNDS = 12
_CYCLING_PASSES, _CYCLING_SHARE = 4, 0.05


class Shared(NamedTuple):
    """The parts that the trees of all forms have in common. They share the memory too."""

    best: Incumbent
    options: SolveOptions
    settings: AdmmSettings
    leaves: Leaves | None
    """None if the trees keep logs, which have leaf solvers of their own."""
    tree_count: int

    @property
    def cutoff(self) -> float:
        return self.options.cutoff(self.best.cost)

    @property
    def binding(self) -> Excluded | None:
        """A point that would be the best, if it met a row that the forms leave out."""
        excluded = self.best.excluded
        return excluded if excluded and excluded.cost < self.cutoff else None


class Tree:
    """Several threads may run rounds at once. They hold the lock to use what they share.

    A tree that ``is_heuristic`` only looks for points, and its bound means nothing. The bound
    of a tree with a ``log`` rests only on the steps that were logged since it last began.
    """

    def __init__(
        self,
        form: CanonicalForm,
        shared: Shared,
        is_heuristic: bool = False,
        log: Log | None = None,
    ) -> None:
        self._is_heuristic, self._log = is_heuristic, log
        self.form, self._indicators, self._shared = form, form.indicators, shared
        self._root: Floats | None = None
        self._closed_bound, self._is_plain, self._must_begin = inf, True, True
        self._stuck: list[tuple[Nodes, Floats]] = []
        self._lock, self._is_damped = Lock(), False
        self.open_bound, self.nodes = -inf, 0
        self._guess: Floats | None = None
        self._opening = self._opening_if_large()

    @property
    def bound(self) -> float:
        return min(self._closed_bound, self.open_bound)

    @property
    def is_stuck(self) -> bool:
        """Whether some nodes wait for the leaf solver."""
        return bool(self._stuck)

    def enforce(self, x: Floats) -> bool:
        """Start again with the lazy terms that x violates. Says whether there are any."""
        if missed := self.form.missed_terms(x):
            self.form, self._must_begin = self.form.enforcing(missed), True
            self._opening = self._opening_if_large()
        return bool(missed)

    def advance(self) -> None:
        options, settings = self._shared.options, self._shared.settings
        if self._opening is not None:
            opening = self._opening
            if not next(opening, False) and self._opening is opening:
                self._opening = None
            return
        if self._is_plain and self._root is not None and self.nodes > settings.plain_nodes:
            self._is_plain = False
            if (stronger := with_diagonal(self.form, self._root)) is not None:
                self.form, self._must_begin = stronger, True
        if self._must_begin:
            self._begin()
        self._solve_leaves()
        is_settled = not self._is_plain and not self._is_heuristic
        if (
            options.threads > 1
            and is_settled
            and len(self._pool) > 2 * _THREAD_BATCHES * self._batch
        ):
            repeat_in_threads(
                partial(self._round, _THREAD_BATCHES * self._batch), options.threads, options.clock
            )
        else:
            self._round(self._batch)
        self.open_bound = min([self._pool.bound, *(nodes.bounds.min() for nodes, _ in self._stuck)])

    def _opening_if_large(self) -> Iterator[bool] | None:
        opens = not self._is_heuristic and is_large(self.form, self._shared.settings.large_cells)
        return self._open_on_working_set() if opens else None

    def _open_on_working_set(self) -> Iterator[bool]:
        """Bound the root and find good points, a step at a time, with few of the variables."""
        form, known = self.form, self._shared.best.point
        for root in generate_columns(form, None if known is None else known[form.columns]):
            self.open_bound, self._guess = max(self.open_bound, root.bound), root.x
            if self._log and np.isfinite(value := root.dual.minimum.value):
                only = np.zeros(1, np.intp)
                self._log.bound(form, only, value, root.dual.multipliers, only, only > 0)
            yield True
        if self.enforce(root.x):
            return
        part = Tree(form.restricted(root.places), self._shared, is_heuristic=True)
        part._guess, part._is_plain, idle = root.x[root.places], False, 0
        while idle < _IDLE_ROUNDS and part.open_bound < self._shared.cutoff:
            cost = self._shared.best.cost
            part.advance()
            idle = (
                0
                if self._shared.best.cost < cost - 1e-4 * abs(self._shared.best.cost)
                else idle + 1
            )
            yield True

    def _begin(self) -> None:
        form, known = self.form, self._shared.best.point
        guess = self._guess if self._root is None else self._root
        if guess is None and known is not None:
            guess = known[form.columns]
        self._splitting, start = tuned(form, guess)
        if self._log:
            self._log.begin(form)
            self._closed_bound, self.open_bound = inf, -inf
        root = Nodes.fresh(form.root[None].copy(), start, self.bound)
        self._pool = Pool(root, 1 / min(self._shared.tree_count, 8))
        self._heuristics = PrimalHeuristics(self._splitting, self._shared.best, self._is_heuristic)
        self._batch = int(np.clip(_BATCH_CELLS / start.size, 8, 256))
        self._stuck, self._must_begin = [], False

    def _round(self, batch: int) -> bool:
        """Relax one batch. Says whether a further round can follow at once."""
        shared, splitting, form = self._shared, self._splitting, self._splitting.form
        with self._lock:
            nodes = self._unclosed(self._pool.take(batch))
        nodes = self._branched(nodes)
        is_possible = self._indicators.propagate(nodes.states)
        if self._log:
            self._log.close(nodes.numbers[~is_possible])
        nodes = nodes.only(is_possible)
        if not (tree_size := len(nodes.bounds)):
            return False
        cutoff, before = shared.cutoff, nodes.bounds
        single_precision = tree_size > 8 and bool(
            np.all(before < cutoff - 1e-4 * abs(cutoff) * (1 + nodes.passes))
        )

        with self._lock:
            self.nodes += int(np.count_nonzero(nodes.passes == 0))
            nodes = self._heuristics.added_to(nodes, shared.settings.primal_heuristics)
        at = splitting.run(nodes.states, nodes.warm_starts, single_precision, self._is_damped)
        dual = dual_bound(form, splitting.maps, nodes.states, at)
        bounds = np.fmax(nodes.bounds, dual.minimum.value)
        if (late := np.flatnonzero((nodes.passes > 0) & (bounds < cutoff))).size:
            displacements = [displacement[late] for displacement in at.displacements]
            is_ray, rays = farkas_check(splitting, nodes.states[late], displacements)
            bounds[late[is_ray]] = inf
            if self._log:
                own = late[rows := np.flatnonzero(is_ray & (late < tree_size))]
                self._log.bound(form, nodes.numbers[own], bounds[own], rays, rows, own < 0)
        nodes = Nodes(nodes.states, bounds, nodes.passes + 1, at.warm_starts, nodes.numbers)

        is_hasty = form.is_piecewise_linear and not form.domain.is_vast
        share = _LP_BOUND_SHARE if is_hasty else _BOUND_SHARE
        allowed = np.minimum(_GAP_SHARE * (cutoff - bounds), share * np.abs(bounds))
        known = np.abs(dual.estimate - bounds) < allowed * np.maximum(nodes.passes / 2, 1) ** 2
        branchable = self._indicators.scores(form.domain, nodes.states, at.x)[1] > 0
        if self._is_cycling(nodes, at.x):
            self._is_damped = True
        with self._lock:
            self._heuristics.learn(nodes, at.x, dual, branchable, tree_size, cutoff)

        nodes, branchable, x = (
            nodes.only(slice(tree_size)),
            branchable[:tree_size],
            at.x[:tree_size],
        )
        unfixed = nodes.states.copy() if self._log else nodes.states
        least_fixed = self._fix(nodes.states, dual.minimum)
        if self._log:
            values, fixes = dual.minimum.value[:tree_size], np.any(nodes.states != unfixed, axis=1)
            own = np.flatnonzero((values > before) | fixes)
            self._log.bound(
                form, nodes.numbers[own], values[own], dual.multipliers, own, fixes[own]
            )
        stalled = self._stalled(nodes, before, x)
        nodes.passes[branchable & (known[:tree_size] | stalled)] = READY_TO_BRANCH
        with self._lock:
            self._closed_bound = min(self._closed_bound, least_fixed)
            if (stuck := stalled & ~branchable).any():
                self._stuck.append((nodes.only(stuck), x[stuck]))
            self._pool.add(self._unclosed(nodes, ~stuck))
            return len(self._stuck) < _PATIENCE

    def _unclosed(self, nodes: Nodes, wanted: Bools | bool = True) -> Nodes:
        closed = nodes.bounds >= self._shared.cutoff
        self._closed_bound = min(self._closed_bound, nodes.bounds[closed].min(initial=inf))
        if self._log:
            self._log.close(nodes.numbers[closed & wanted])
        return nodes.only(~closed & wanted)

    def _branched(self, nodes: Nodes) -> Nodes:
        """The children of the nodes that are ready, and the others as they are."""
        is_ready = nodes.passes == READY_TO_BRANCH
        if not is_ready.any():
            return nodes
        ready, splitting = nodes.only(is_ready), self._splitting
        x = splitting.x_at(ready.states, ready.warm_starts)
        if self._root is None:
            self._root = x[0]
            self.enforce(x[0])
        states, parents = self._indicators.branch(
            splitting.form.domain, ready.states, x, splitting.rho_x
        )
        children = Nodes.fresh(states, ready.warm_starts[parents], ready.bounds[parents])
        if self._log:
            children.numbers[:] = self._log.split(ready, states, parents)
        return children.joined(nodes.only(~is_ready))

    def _fix(self, states: States, minimum: Minimum) -> float:
        """Reduced-cost fixing: fix in place each indicator whose other value passes the cutoff.

        Return the least bound of the parts that this cuts off.
        """
        least, cutoff = inf, self._shared.cutoff
        if not self._indicators.is_integral or cutoff == inf:
            return least
        value, if_on, if_off = (part[: len(states)] for part in minimum)
        is_open = (states == OPEN) & (value < cutoff)[:, None]
        for added, state in ((if_on, OFF), (if_off, ON)):
            other = value[:, None] + added
            fixed = is_open & (other >= cutoff)
            least = min(least, other[fixed].min(initial=inf))
            states[fixed] = state
        return least

    def _is_cycling(self, nodes: Nodes, x: Floats) -> bool:
        """Whether an open node is still far from the budget after several passes."""
        form = self._splitting.form
        if form.budget is None or not form.domain.diagonal.any():
            return False
        late = x[(nodes.passes >= _CYCLING_PASSES) & (nodes.bounds < self._shared.cutoff)]
        weights, total = form.rows.matrix[form.budget], form.rows.sides[0, form.budget]
        return bool(np.any(np.abs(late @ weights - total) > _CYCLING_SHARE * abs(total)))

    def _stalled(self, nodes: Nodes, before: Floats, x: Floats) -> Bools:
        """Mark the stalled nodes. Cuts are slow with many free variables, so those get longer."""
        if nodes.passes.max() < _PATIENCE:
            return np.zeros(len(x), bool)
        (lower, upper), cutoff = self._splitting.form.domain.box(nodes.states), self._shared.cutoff
        suits_cuts = np.count_nonzero((lower < x) & (x < upper), axis=1) <= _FEW_FREE
        if binding := self._shared.binding:
            suits_cuts |= (binding.cost - nodes.bounds) < 0.01 * (min(cutoff, 1e300) - binding.cost)
        gains = nodes.bounds - before > (cutoff - before) / 3
        slow = (nodes.passes >= _PATIENCE) & suits_cuts & ~gains
        stalled: Bools = (slow | (nodes.passes >= _MOST_PASSES)) & (nodes.bounds < cutoff)
        return stalled

    def _solve_leaves(self) -> None:
        """Close the nodes that are stuck, or put each back with the bound that it has reached."""
        stuck, self._stuck = self._stuck, []
        for nodes, x in () if self._is_heuristic else stuck:
            is_open = np.ones(len(x), bool)
            for row in np.argsort(nodes.bounds):
                if (bound := nodes.bounds[row]) >= self._shared.cutoff:
                    break
                if self._log:
                    result = self._log.solve(nodes.numbers[row], nodes.states[row], bound, x[row])
                else:
                    assert self._shared.leaves is not None
                    result = self._shared.leaves.solve(self.form, nodes.states[row], bound, x[row])
                nodes.bounds[row] = max(bound, result.bound)
                if result.stopped != "finished":
                    break
                self._closed_bound, is_open[row] = min(self._closed_bound, nodes.bounds[row]), False
            self._pool.add(self._unclosed(nodes, is_open))
