"""Searches the trees of all forms, the one of least bound first.

The returned bound is the least over all nodes, open or closed, so it is valid whenever the search
stops. Where a row that the forms leave out decides the optimum, the search may hand over.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext, suppress

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.incumbent import Incumbent
from swarmgap.baselines.admm.leaves import Leaves
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.admm.threads import serial_products
from swarmgap.baselines.admm.tree import Shared, Tree
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.program.analysis import least_cost

_PATIENCE, _MOST_ROUNDS = 8, 60
"""A row binds once it has excluded the cheapest point for the first number of rounds. ADMM gives
up after the second if it has no feasible point."""

_LEAF_NODES, _LEAF_SHARE = 150, 0.05
"""While a row binds, the leaf solver may have so many nodes, and this share of ADMM's."""


def search(
    scaled: Equilibrated,
    forms: Sequence[CanonicalForm],
    options: SolveOptions,
    settings: AdmmSettings,
) -> EngineResult:
    """Minimise a Program that is convex over the box, and that the forms cover."""
    best = Incumbent(scaled.program, options.start)
    leaves = Leaves(scaled, best, options, settings)
    shared = Shared(best, options, settings, leaves, len(forms))
    trees, watch = [Tree(form, shared) for form in forms], _RelaxedRows(shared, leaves)
    least = least_cost(scaled.program, scaled.lower, scaled.upper)

    def so_far() -> tuple[float, int]:
        bound = min(best.cost, max(least, min(tree.bound for tree in trees)))
        return bound, leaves.nodes + sum(tree.nodes for tree in trees)

    # Threads gain nothing within small products, and take the cores while they wait for the next.
    is_small = options.threads > 1 and forms[0].cells < settings.large_cells
    products = serial_products() if is_small else nullcontext()
    # A round that is given up changes no tree's bound, so the bounds stay valid.
    reason = ""
    with products, np.errstate(all="ignore"), suppress(OutOfTime), options.clock.enforced():
        while not options.clock.expired():
            weakest = min(trees, key=lambda tree: tree.open_bound)
            if weakest.open_bound >= options.cutoff(best.cost):
                break
            if (row := watch.hopeless_row(weakest, so_far()[1])) and options.may_hand_over:
                reason = f"cannot take the constraint {row}, which binds"
                break
            weakest.advance()
            if options.progress:
                options.progress(best.cost, *so_far())
    bound, nodes = so_far()
    unfinished = bound < options.cutoff(best.cost) and options.clock.expired()
    return EngineResult(
        best.point, bound, unfinished or "finished", nodes, hands_over=bool(reason), reason=reason
    )


class _RelaxedRows:
    """Watches whether the rows that the forms leave out exclude the cheapest points."""

    def __init__(self, shared: Shared, leaves: Leaves) -> None:
        self._shared, self._leaves, self._rounds = shared, leaves, 0
        self._repaired: set[bytes] = set()

    def hopeless_row(self, tree: Tree, nodes: int) -> str | None:
        """Enforce a row that binds. Return its name if the leaf solver does most of the work."""
        best, leaves = self._shared.best, self._leaves
        if (excluded := self._shared.binding) is None:
            self._rounds = 0
            return None
        self._rounds += 1
        if self._rounds % _PATIENCE == 0 or tree.is_stuck:
            if tree.enforce(excluded.point[tree.form.columns]):
                best.excluded, self._rounds = None, 0
                return None
            if (key := excluded.states.tobytes()) not in self._repaired:
                self._repaired.add(key)
                leaves.repair(excluded.form, excluded.states, excluded.point[excluded.form.columns])
        is_behind = leaves.nodes > _LEAF_NODES + _LEAF_SHARE * nodes
        is_lost = best.point is None and self._rounds > _MOST_ROUNDS
        is_alone = tree.is_stuck and nodes - leaves.nodes <= 1
        return excluded.row if is_behind or is_lost or is_alone else None
