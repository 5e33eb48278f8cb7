"""Runs the ADMM trees on a statement, and writes their logs into a draft."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from swarmgap.baselines.admm.duality import Multipliers
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.pool import Nodes
from swarmgap.baselines.admm.semicontinuous import OFF, OPEN, States
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.admm.threads import serial_products
from swarmgap.baselines.admm.tree import Shared, Tree
from swarmgap.baselines.certificates.admm_form import Shape
from swarmgap.baselines.certificates.by_cuts import CutSearch
from swarmgap.baselines.certificates.incumbent import StatementIncumbent
from swarmgap.baselines.certificates.statement import Quadratic
from swarmgap.baselines.certificates.writing import Draft, steps_of
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.outer.search import OuterApproximationSearch
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.clock import OutOfTime


def search(draft: Draft, shape: Shape, options: SolveOptions) -> EngineResult:
    """Search the trees, the one of least bound first."""
    best, settings = (
        StatementIncumbent(draft.statement, options),
        AdmmSettings(OuterApproximationSearch),
    )
    wanted = [number for number, tree in enumerate(draft.trees) if not tree.is_empty]
    shared = Shared(best, options, settings, None, len(wanted))
    logs = [_Log(draft, number, shape, best, options) for number in wanted]
    trees = {log: Tree(shape.form(log.statement), shared, log=log) for log in logs}

    def nodes() -> int:
        return sum(tree.nodes + log.cut_nodes for log, tree in trees.items())

    cells = max((tree.form.cells for tree in trees.values()), default=0)
    is_small = options.threads > 1 and cells < settings.large_cells
    products = serial_products() if is_small else nullcontext()
    with products, suppress(OutOfTime), options.clock.enforced():
        while trees and not options.clock.expired():
            log, tree = min(trees.items(), key=lambda item: item[1].open_bound)
            if tree.open_bound >= shared.cutoff:
                break
            tree.advance()
            log.transcript.bound = tree.bound
            if options.progress:
                options.progress(best.cost, min(draft.bound, best.cost), nodes())
    return EngineResult(best.reduced_point, draft.bound, nodes=nodes())


class _Log:
    """Turns the steps of one tree into those of its transcript."""

    def __init__(
        self, draft: Draft, tree: int, shape: Shape, best: StatementIncumbent, options: SolveOptions
    ) -> None:
        self._draft, self._tree, self._shape = draft, tree, shape
        self._best, self._options = best, replace(options, progress=None)
        self.statement, self.transcript, self.cut_nodes = draft.trees[tree], draft.begin(tree), 0

    def begin(self, form: CanonicalForm) -> None:
        diagonals = {
            i: form.domain.diagonal
            for i, (row, function) in enumerate(self.statement.terms)
            if isinstance(function, Quadratic) and not row
        }
        self.transcript = self._draft.begin(self._tree, diagonals)

    def bound(
        self,
        form: CanonicalForm,
        numbers: Ints,
        bounds: Floats,
        multipliers: Multipliers,
        rows: Ints,
        fixes: Bools,
    ) -> None:
        if not len(rows):
            return
        statement, x = self.statement, multipliers.x
        of_rows, *of_terms = (y[rows] for y in multipliers.of_terms)
        if form.budget is not None:
            of_rows[:, form.budget] += multipliers.of_budget[rows]
        own = np.zeros((len(rows), statement.parts[-1].stop))
        own[:, 0] = x is not None
        origins = form.rows.origins
        own[:, self._shape.x_rows] = of_rows if origins is None else of_rows @ origins
        for i, (row, function) in enumerate(statement.terms):
            part = statement.parts[i + 1]
            if limit := self._shape.limits.get(i):
                own[:, row], own[:, part] = limit.multipliers(of_terms.pop(0))
            elif not isinstance(function, Quadratic):
                own[:, part] = of_terms.pop(0)
            elif x is not None:
                own[:, part] = x[rows]
        self.transcript.add_with_bounds(
            steps_of(b"B", numbers), own, bounds, fixes, self._best.cost
        )

    def split(self, nodes: Nodes, children: States, parents: Ints) -> Ints:
        """Each child but a node's last is the off side of a split, whose on side is the rest."""
        is_first, is_last = np.diff(parents, prepend=-1) > 0, np.diff(parents, append=-1) != 0
        columns = np.argmax((children == OFF) & (nodes.states[parents] == OPEN), axis=1)
        with self.transcript.lock:
            numbers: Ints = np.empty(len(parents), np.intp)
            numbers[is_first] = nodes.numbers
            numbers[~is_first] = self.transcript.made + np.arange(np.count_nonzero(~is_first))
            self.transcript.add(steps_of(b"S", numbers[~is_last], columns[~is_last]))
        return numbers

    def close(self, numbers: Ints) -> None:
        if len(numbers):
            self.transcript.add(steps_of(b"L", numbers))

    @cached_property
    def _cuts(self) -> CutSearch:
        return CutSearch(self.statement, self._best, self._options)

    def solve(self, number: int, states: States, bound: float, x: Floats) -> EngineResult:
        own = states[: len(self.statement.root)]
        result = self._cuts.search(self.transcript, number, own, bound, x)
        self.cut_nodes += result.nodes
        return result
