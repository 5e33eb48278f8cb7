"""Linear Programs, with or without integers, by HiGHS alone."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from typing import Any

import highspy
import numpy as np

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.baselines.core.foreign import believed, is_far_away, too_wide_row
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.preparation import Restated, restate_unreduced
from swarmgap.baselines.core.settings import Settings, under_gap
from swarmgap.baselines.highs.solver import Highs, LinearRows, Status, conditioned
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock, OutOfTime, interrupted
from swarmgap.model.core.tolerances import HIGHS_COSTS, HIGHS_MIP_TOLERANCES, HIGHS_RESOLUTION
from swarmgap.model.program.feasibility import row_violations

_TOO_WIDE = "HiGHS's claim is not used, since the coefficients of {} differ by more than 1e9."
_STOPS = {
    Status.kTimeLimit: "time_limit",
    Status.kIterationLimit: "engine_limit",
    Status.kSolutionLimit: "engine_limit",  # also a limit on the nodes
}
_SEARCHED = (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)


@dataclass(frozen=True, eq=False)
class HighsEngine(Engine[Restated]):
    """``settings`` holds the user's options, as ``highs_settings`` has checked them."""

    name = "highs"
    settings: Settings = field(default_factory=dict)

    def prepare(self, problem: EngineProblem) -> Restated | Declined:
        if not problem.plain.is_linear:
            remedy = f". Drop its options ({', '.join(self.settings)})" * bool(self.settings)
            return Declined(f"takes only linear models{remedy}")
        return restate_unreduced(problem.plain, problem.scaling)

    def solve(self, prepared: Restated, options: SolveOptions) -> EngineResult:
        return prepared.solve(partial(_solve_linear, self.settings), options)


def _solve_linear(settings: Settings, scaled: Equilibrated, options: SolveOptions) -> EngineResult:
    """Minimise a linear Program."""
    model = None
    try:
        with options.clock.enforced():
            model = _LinearModel(scaled, options, settings)
            result = model.solve()
    except OutOfTime:
        if model is None:
            return EngineResult(None, -inf, "time_limit")
        result = model.abandon()
    return model.checked(result)


class _LinearModel:
    def __init__(self, scaled: Equilibrated, options: SolveOptions, settings: Settings) -> None:
        self._settings = settings
        program, lower, upper = scaled.program, scaled.lower, scaled.upper
        self._program, self._options, self._box = program, options, (lower, upper)
        rows, objective = program.rows, program.objective
        self._rows = conditioned(LinearRows(rows.body, rows.lower, rows.upper), lower, upper)
        # HiGHS compares costs on an absolute scale, and proves wrong optima where they are small.
        sizes = objective.sizes
        wanted = max(1 / sizes.min(initial=inf), 100 / (options.magnitude or inf))
        self._factor = min(wanted, HIGHS_COSTS[1] / sizes.max()) if sizes.size else 1.0
        self._cost = objective.matrix.toarray()[0] * self._factor
        self._offset = float(objective.constant[0])
        self._floor = float(objective.activity_bounds(lower, upper)[0][0])
        self._so_far = EngineResult(None, self._floor, "time_limit")
        # HiGHS would overlook the smallest costs, so their least total is taken from the box.
        self._is_seen = np.abs(self._cost) >= HIGHS_COSTS[0]
        unseen = objective.matrix.data * ~self._is_seen[objective.matrix.indices]
        least, most = objective.with_entries(unseen, np.zeros(1)).activity_bounds(lower, upper)
        self._unseen, self._hides_endless_cost = float(least[0]), bool(most[0] == inf)

    def solve(self) -> EngineResult:
        if not self._program.variables.integer.any():
            return self._continuous()
        for tolerance in HIGHS_MIP_TOLERANCES:
            result = self._mixed(tolerance)
            if result.bound == inf or result.unbounded or result.stopped != "finished":
                break
            point = result.point
            cost = inf if point is None else self._program.evaluate(point[None])[0][0]
            result = under_gap(result, cost, self._settings.get("mip_rel_gap", 0.0), self._options)
            is_final = result.stopped != "finished" or self._is_coarse(cost)
            if is_final or self._options.proves(result.bound, cost):
                break
        return result

    def abandon(self) -> EngineResult:
        """Stop listening to a run that has passed its deadline, and return what it reported."""
        self._options = replace(self._options, progress=None, log=None)
        return self._so_far

    def _is_coarse(self, cost: float) -> bool:
        """Whether HiGHS cannot tell costs apart as finely as a proof of this cost needs."""
        return HIGHS_RESOLUTION / self._factor > self._options.slack(cost) > 0

    def checked(self, result: EngineResult) -> EngineResult:
        """The result without the claims that rest on HiGHS alone, if a row is too wide for it."""
        rows = self._program.rows
        # Along HiGHS's ray, a coefficient or a cost that it did not see may outgrow all the others.
        if self._hides_endless_cost or self._rows.body.matrix.nnz < rows.body.matrix.nnz:
            result = replace(result, unbounded=False)
        if result.bound == inf and is_far_away(*self._box):
            return replace(result, bound=self._floor)
        is_dual_bound = not self._program.variables.integer.any()
        is_ours = result.bound <= self._floor or (is_dual_bound and result.bound < inf)
        if (is_ours and not result.unbounded) or (row := too_wide_row(self._rows.body)) is None:
            return result
        note = _TOO_WIDE.format(f"the constraint {rows.names[row]}")
        return replace(result, bound=self._floor, unbounded=False, notes=(note,))

    def _highs(self, cost: Floats, integer: bool) -> Highs:
        variables = self._program.variables
        whole, threads = variables.integer & integer, self._options.threads
        highs = Highs(cost, *variables.attainable, self._rows, whole, threads)
        highs.solver.cbSimplexInterrupt.subscribe(_stop_if_interrupted)
        highs.solver.cbMipInterrupt.subscribe(_stop_if_interrupted)
        return highs

    def _search(self, highs: Highs) -> Any:
        """The main run, which alone has the user's options and a log."""
        if self._options.log or "log_file" in self._settings:
            highs.configure(output_flag=True, log_to_console=False)
            highs.solver.cbLogging.subscribe(self._note_log)
        highs.configure(**self._settings)
        return highs.run(self._options.clock)

    def _note_log(self, event: Any) -> None:
        if log := self._options.log:
            log(event.message.removesuffix("\n"))

    def _continuous(self) -> EngineResult:
        highs = self._highs(self._cost, integer=False)
        status = self._search(highs)
        if status != Status.kOptimal:
            return self._without_optimum(highs, status, self._floor)
        solution = highs.solver.getSolution()
        highs.lower, highs.upper = self._box
        bound = (
            highs.dual_bound(np.array(solution.row_dual), self._cost, precise=True)[0]
            / self._factor
        )
        return EngineResult(self._point(highs), max(bound + self._offset, self._floor))

    def _mixed(self, tolerance: float) -> EngineResult:
        options, highs = self._options, self._highs(self._cost * self._is_seen, integer=True)
        highs.solver.changeObjectiveOffset(self._offset * self._factor)
        highs.configure(
            mip_rel_gap=0.5 * options.rel_gap,
            mip_abs_gap=0.5 * max(options.abs_gap, options.zero) * self._factor,
            mip_feasibility_tolerance=tolerance,
            primal_feasibility_tolerance=HIGHS_MIP_TOLERANCES[0],
            dual_feasibility_tolerance=HIGHS_MIP_TOLERANCES[0],
        )
        if options.start is not None:
            columns = np.arange(len(options.start), dtype=np.int32)
            highs.solver.setSolution(len(columns), columns, options.start)
        highs.solver.cbMipInterrupt.subscribe(self._note_bound)
        highs.solver.cbMipImprovingSolution.subscribe(self._note_point)
        status, info = self._search(highs), highs.solver.getInfo()
        bound = self._floor
        searched = status in _SEARCHED and info.valid
        if searched and info.mip_node_count >= 0 and info.mip_dual_bound < inf:
            bound = max(bound, self._proven(info.mip_dual_bound))
        result = (
            EngineResult(self._point(highs), bound)
            if status == Status.kOptimal
            else self._without_optimum(highs, status, bound)
        )
        return replace(
            result, point=self._polished(result.point), nodes=max(info.mip_node_count, 0)
        )

    def _proven(self, claimed: float) -> float:
        """The bound on the cost that follows from a bound of HiGHS's search."""
        return believed(claimed, HIGHS_RESOLUTION) / self._factor + self._unseen

    def _point(self, highs: Highs) -> Floats | None:
        found = highs.solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(highs.solver.getSolution().col_value) if found else None

    def _note_point(self, event: Any) -> None:
        self._so_far = replace(self._so_far, point=np.array(event.data_out.mip_solution))

    def _note_bound(self, event: Any) -> None:
        data = event.data_out
        bound = self._proven(data.mip_dual_bound)
        if self._so_far.bound < bound < inf:
            self._so_far = replace(self._so_far, bound=bound, nodes=data.mip_node_count)
        if progress := self._options.progress:
            progress(data.mip_primal_bound / self._factor, bound, data.mip_node_count)

    def _polished(self, point: Floats | None) -> Floats | None:
        """The best point with the same integers, now exactly whole."""
        if point is None:
            return None
        integer, highs = self._program.variables.integer, self._highs(self._cost, integer=False)
        highs.set_box(
            *(np.where(integer, np.round(point), side) for side in (highs.lower, highs.upper))
        )
        status = highs.run(Clock(max(self._options.clock.remaining, 1.0)))
        if status == Status.kInfeasible and self._options.clock.expired() is None:
            return point if self._holds_when_rounded(point) else None
        return self._point(highs) if status == Status.kOptimal else point

    def _holds_when_rounded(self, point: Floats) -> bool:
        rounded = self._program.variables.snapped(point[None])
        violations = row_violations(self._program, rounded)
        return bool(np.all(violations.sizes <= violations.tolerances))

    def _without_optimum(self, highs: Highs, status: Any, bound: float) -> EngineResult:
        if status in (Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible):
            if self._settings:  # An algorithm that the user chose may claim these too readily.
                self._settings = {}
                return self.solve()
            # Presolve can confuse the two. A model with no costs cannot be unbounded.
            if status != Status.kInfeasible or self._floor == -inf:
                highs = self._highs(np.zeros_like(self._cost), integer=True)
                claim, status = status, highs.run(self._options.clock)
                if status == Status.kOptimal:
                    unbounded = claim != Status.kInfeasible and self._floor == -inf
                    return EngineResult(self._point(highs), self._floor, unbounded=unbounded)
            if status == Status.kInfeasible:
                return EngineResult(None, inf)
        stopped = self._options.clock.expired() or _STOPS.get(status, "solver_failed")
        return EngineResult(self._point(highs), bound, stopped)


def _stop_if_interrupted(event: Any) -> None:
    if interrupted():
        event.interrupt()
