"""Runs the kernel in stages, checks its points on the model, and decides when to hand over.

The stages and the hand-over depend on the work done, not on the time, so one thread repeats its
search exactly. Each stage searches the whole model, so the best bound of any stage is valid.
"""

from __future__ import annotations

from math import inf

import numpy as np

from swarmgap.baselines.active_set.diagonal import Perspective
from swarmgap.baselines.active_set.form import KernelForm
from swarmgap.baselines.active_set.library import Arrays, KernelSearch, Status
from swarmgap.baselines.active_set.neighbourhoods import Neighbourhoods
from swarmgap.baselines.active_set.trial import Trial
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.problem import Problem

_PAUSE = 0.1
"""The seconds between two reports of progress, and two looks for Ctrl-C."""

_PLAIN_WORK = 1e6
"""The work after which the search starts again with a perspective. A second is about 3e9."""

_DIAGONAL_STEPS, _PATIENCE = 12, 3
"""The diagonal is improved by so many steps, once the search has cost a few times as much."""

_LOCAL_SEARCH_WORK = 5e8
"""The work after which better points are first sought around the incumbent."""

_FAILURES, _FAILING_SHARE = 20, 0.01
"""The search ends once the failed relaxations pass this number plus this share of the nodes."""

_WORK_ON_RELAXATION = 3e8
"""The work after which the search ends, if its best point misses a row that was left out."""


class Search:
    """A search of the reduced Program."""

    def __init__(
        self, problem: Problem, form: KernelForm, options: SolveOptions, trial: Trial
    ) -> None:
        self._problem, self._form, self._options = problem, form, options
        self._trial = trial if options.may_hand_over else Trial()
        self._point, self._cost = options.start, inf
        if options.start is not None:
            self._cost = float(problem.reduced.evaluate(options.start[None])[0][0])
        self._kernel_cost = self._cost / form.cost_unit
        self._bound, self._nodes, self._work = -inf, 0, 0.0
        self._missed_row: str | None = None
        self._kernel_point: Floats | None = None
        self._neighbourhoods: Neighbourhoods | None = None
        self._next_local_search = _LOCAL_SEARCH_WORK
        self._begin(form.arrays)

    def run(self) -> EngineResult:
        if self._advance(_PLAIN_WORK):
            if perspective := self._perspective():
                self._search_with(perspective)
            self._advance(inf)
        options = self._options
        if self._bound == inf or (self._cost < inf and options.proves(self._bound, self._cost)):
            return EngineResult(self._point, self._bound, nodes=self._nodes)
        stopped = options.clock.expired()
        reason = f"cannot take the constraint {self._missed_row}" if self._missed_row else ""
        notes = (
            (f"The engine active-set {reason}.",) if reason and not options.may_hand_over else ()
        )
        return EngineResult(
            self._point,
            self._bound,
            stopped or "finished",
            self._nodes,
            notes=notes,
            hands_over=not stopped,
            reason=reason,
        )

    def _perspective(self) -> Perspective | None:
        root = self._kernel.point(of_root=True)
        try:
            with self._options.clock.enforced():
                return None if root is None else Perspective.of(self._form, root)
        except OutOfTime:
            return None

    def _search_with(self, perspective: Perspective) -> None:
        self._begin(perspective.arrays)
        if not self._advance(_PATIENCE * _DIAGONAL_STEPS * perspective.work_of_step):
            return
        for _ in range(_DIAGONAL_STEPS):
            if (root := self._kernel.point(of_root=True)) is None:
                return
            perspective.improve(root)
            self._begin(perspective.arrays)
            if not self._advance(1):
                return

    def _begin(self, arrays: Arrays) -> None:
        options, unit = self._options, self._form.cost_unit
        gaps = options.rel_gap, options.abs_gap / unit, options.zero / unit
        self._kernel = KernelSearch(arrays, gaps)

    def _advance(self, work: float) -> bool:
        """Search until this stage has done so much work. Says whether there is reason to go on."""
        options, kernel, checkpoint = self._options, self._kernel, 0.0
        while not self._is_over():
            before = kernel.status
            if before.work >= work:
                return True
            if before.work >= checkpoint:
                checkpoint = min(work, 2 * before.work + _PLAIN_WORK)
            threads = options.threads if before.work > _PLAIN_WORK else 1
            status = self._run(threads, checkpoint)
            self._nodes += int(status.nodes - before.nodes)
            self._work += status.work - before.work
            self._bound = max(self._bound, status.bound * self._form.cost_unit)
            if status.cost < self._kernel_cost and (found := kernel.point()) is not None:
                self._check_point(found, status.cost)
            if status.work >= checkpoint and self._work >= self._next_local_search:
                self._search_locally()
            if options.progress:
                options.progress(self._cost, min(self._bound, self._cost), self._nodes)
        return False

    def _run(self, threads: int, work: float) -> Status:
        seconds = self._options.clock.remaining
        return self._kernel.run(threads, self._kernel_cost, _PAUSE, seconds, work)

    def _is_over(self) -> bool:
        status, options = self._kernel.status, self._options
        trial = self._trial.without_point if self._point is None else self._trial.with_point
        if status.is_finished or self._work > trial:
            return True
        if options.clock.expired() and self._nodes:
            return True
        if self._missed_row and options.may_hand_over and self._work > _WORK_ON_RELAXATION:
            return True
        return status.failures > _FAILURES + _FAILING_SHARE * status.nodes

    def _search_locally(self) -> None:
        self._next_local_search = 1.5 * self._work
        root = self._kernel.point(of_root=True)
        if self._kernel_point is None or root is None or self._is_over():
            return
        if self._neighbourhoods is None:
            self._neighbourhoods = Neighbourhoods(self._form.arrays, root, self._options)
        best = self._kernel_point, self._kernel_cost
        self._neighbourhoods.search(*best, self._work, self._check_point)

    def _reduced_point(self, found: Floats) -> Floats:
        return self._form.point(found)[: len(self._problem.reduced.variables)]

    def _check_point(self, found: Floats, cost: float) -> None:
        self._kernel_point, self._kernel_cost = found, cost
        with np.errstate(all="ignore"):
            checked = self._problem.check_reduced(self._reduced_point(found))
        is_left_out = checked.worst_constraint in self._form.layout.formulation.left_out
        self._missed_row = checked.worst_constraint if is_left_out else None
        if checked.feasible and checked.cost < self._cost:
            self._point, self._cost = checked.point, checked.cost
