"""Linear Programs, with or without integers, by HiGHS alone."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import highspy
import numpy as np

from swarmgap.baselines.highs import Highs, LinearRows, Status, conditioned
from swarmgap.baselines.outcome import Outcome, Task
from swarmgap.model.arrays import Floats
from swarmgap.model.clock import Clock, interrupted
from swarmgap.model.program.program import Program

_INTEGRALITY_TOLERANCES = (1e-7, 1e-9)
"""The second is tried if a big M let the first pass a point that rounding then spoils."""


def solve_linear(program: Program, lower: Floats, upper: Floats, task: Task) -> Outcome:
    """Minimise a linear Program. The box must hold all its feasible points."""
    model = _LinearModel(program, lower, upper, task)
    if not program.variables.integer.any():
        return model.continuous()
    for tolerance in _INTEGRALITY_TOLERANCES:
        outcome = model.mixed(tolerance)
        cost = inf if outcome.point is None else program.evaluate(outcome.point[None])[0][0]
        proven = outcome.bound == inf or task.proves(outcome.bound, cost)
        if proven or outcome.unbounded or outcome.stopped != "finished":
            break
    return outcome


class _LinearModel:
    def __init__(self, program: Program, lower: Floats, upper: Floats, task: Task) -> None:
        self._program, self._task, self._box = program, task, (lower, upper)
        rows, objective = program.rows, program.objective
        self._rows = conditioned(LinearRows(rows.body, rows.lower, rows.upper), lower, upper)
        # HiGHS judges costs on an absolute scale, and proves wrong optima where they are small.
        sizes = np.abs(objective.matrix.data)
        self._factor = min(1 / sizes.min(), 1e7 / sizes.max()) if sizes.size else 1.0
        self._cost = objective.matrix.toarray()[0] * self._factor
        self._offset = float(program.objective.constant[0])
        self._floor = float(program.objective.span(lower, upper)[0][0])

    def _highs(self, cost: Floats, integer: bool) -> Highs:
        variables = self._program.variables
        highs = Highs(cost, *variables.attainable, self._rows, variables.integer & integer)
        highs.solver.cbSimplexInterrupt.subscribe(_stop_if_interrupted)
        highs.solver.cbMipInterrupt.subscribe(_stop_if_interrupted)
        return highs

    def continuous(self) -> Outcome:
        highs = self._highs(self._cost, integer=False)
        status = highs.run(self._task.clock)
        if status != Status.kOptimal:
            return self._without_optimum(highs, status, self._floor)
        solution = highs.solver.getSolution()
        highs.lower, highs.upper = self._box
        bound = highs.dual_bound(np.array(solution.row_dual), self._cost)[0] / self._factor
        return Outcome(self._point(highs), max(bound + self._offset, self._floor))

    def mixed(self, tolerance: float) -> Outcome:
        task, highs = self._task, self._highs(self._cost, integer=True)
        highs.solver.changeObjectiveOffset(self._offset * self._factor)
        highs.configure(
            mip_rel_gap=0.5 * task.rel_gap,
            mip_abs_gap=0.5 * task.abs_gap * self._factor,
            mip_feasibility_tolerance=tolerance,
            primal_feasibility_tolerance=1e-7,
            dual_feasibility_tolerance=1e-7,
        )
        if task.start is not None:
            columns = np.arange(len(task.start), dtype=np.int32)
            highs.solver.setSolution(len(columns), columns, task.start)
        if task.progress:
            highs.solver.cbMipInterrupt.subscribe(self._tell_progress)
        status, info = highs.run(task.clock), highs.solver.getInfo()
        bound = self._floor
        searched = status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt) and info.valid
        if searched and info.mip_node_count >= 0 and info.mip_dual_bound < inf:
            bound = max(bound, info.mip_dual_bound / self._factor)
        outcome = (
            Outcome(self._point(highs), bound)
            if status == Status.kOptimal
            else self._without_optimum(highs, status, bound)
        )
        return replace(
            outcome, point=self._polished(outcome.point), nodes=max(info.mip_node_count, 0)
        )

    def _point(self, highs: Highs) -> Floats | None:
        found = highs.solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(highs.solver.getSolution().col_value) if found else None

    def _tell_progress(self, event: Any) -> None:
        assert self._task.progress
        data = event.data_out
        cost, bound = data.mip_primal_bound / self._factor, data.mip_dual_bound / self._factor
        self._task.progress(cost, bound, data.mip_node_count)

    def _polished(self, point: Floats | None) -> Floats | None:
        """The best point with the same integers, now exactly whole."""
        if point is None:
            return None
        integer, highs = self._program.variables.integer, self._highs(self._cost, integer=False)
        highs.set_box(
            *(np.where(integer, np.round(point), side) for side in (highs.lower, highs.upper))
        )
        status = highs.run(Clock(max(self._task.clock.remaining, 1.0)))
        if status == Status.kInfeasible and self._task.clock.expired() is None:
            return point if self._holds_when_rounded(point) else None
        return self._point(highs) if status == Status.kOptimal else point

    def _holds_when_rounded(self, point: Floats) -> bool:
        violations = self._program.evaluate(self._program.variables.snapped(point[None]))[1]
        return bool(np.all(violations <= self._program.rows.tolerance))

    def _without_optimum(self, highs: Highs, status: Any, bound: float) -> Outcome:
        if status in (Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible):
            # Presolve can confuse the two. A model with no costs cannot be unbounded.
            if status != Status.kInfeasible or self._floor == -inf:
                highs = self._highs(np.zeros_like(self._cost), integer=True)
                claim, status = status, highs.run(self._task.clock)
                if status == Status.kOptimal:
                    unbounded = claim != Status.kInfeasible and self._floor == -inf
                    return Outcome(self._point(highs), self._floor, unbounded=unbounded)
            if status == Status.kInfeasible:
                return Outcome(None, inf)
        return Outcome(self._point(highs), bound, self._task.clock.expired() or _why(status))


def _why(status: Any) -> str:
    return "time_limit" if status == Status.kTimeLimit else "solver_failed"


def _stop_if_interrupted(event: Any) -> None:
    if interrupted():
        event.interrupt()
