"""A solution as ``pyo.SolverFactory`` reports it."""

from __future__ import annotations

from math import inf
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.results import legacy_termination_condition_map
from pyomo.core import Objective, SymbolMap, maximize, minimize
from pyomo.core.kernel.block import IBlock
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Termination

_CUT_SHORT = {"time_limit", "interrupted"}
_POINTS = {"optimal": SolutionStatus.optimal, "feasible": SolutionStatus.feasible}


def legacy_results(model: Any, modern: Any) -> Any:
    """``modern`` is the result of the newer interface."""
    results, info = SolverResults(), Bunch(**modern.extra_info.value())
    _describe_solver(results.solver, modern)
    results.__dict__["extra_info"] = info
    results.__dict__["timing_info"] = modern.timing_info.value()

    objectives = list(model.component_data_objects(Objective, active=True))
    maximizes = any(objective.sense == maximize for objective in objectives)
    found, bound = modern.incumbent_objective, modern.objective_bound
    attained = (-inf if maximizes else inf) if found is None else found
    problem = results.problem
    problem.name, problem.sense = model.name or "unknown", maximize if maximizes else minimize
    problem.lower_bound, problem.upper_bound = (attained, bound) if maximizes else (bound, attained)
    problem.number_of_variables, problem.number_of_constraints = info.size
    problem.number_of_objectives = len(objectives)
    for kind, count in modern.solution_loader.counts.items():
        setattr(problem, f"number_of_{kind}", count)

    if modern.solution_loader.get_number_of_solutions():
        solution, results._smap = _solution(modern, objectives if found is not None else [])
        solution.status = _POINTS.get(info.status, SolutionStatus.other)
        solution.gap = abs(attained - bound) if abs(attained - bound) < inf else None
        if isinstance(model, IBlock):  # whose load_solution looks for the symbols here
            solution.__dict__["symbol_map"] = results._smap
        results.solution.insert(solution)
    return results


def _describe_solver(solver: Any, modern: Any) -> None:
    info, has_point = modern.extra_info, modern.solution_loader.get_number_of_solutions() > 0
    termination = legacy_termination_condition_map[modern.termination_condition]
    status = SolverStatus.ok if has_point else SolverStatus.warning
    if info.stopped == "solver_failed" and not has_point:
        status = SolverStatus.error
    elif info.stopped in _CUT_SHORT and has_point and info.status != "optimal":
        status = SolverStatus.aborted
    elif info.status == "relaxed" and info.stopped == "finished":
        status, termination = SolverStatus.ok, Termination.other
    solver.name, solver.status = modern.solver_name, status
    solver.termination_condition = termination
    solver.message = solver.termination_message = modern.solver_log
    solver.return_code = solver.error_rc = int(status == SolverStatus.error)
    solver.time = solver.wallclock_time = modern.timing_info.wall_time
    solver.user_time = modern.timing_info.user_time
    solver.system_time = modern.timing_info.system_time
    solver.engine = info.engine
    tree = solver.statistics.branch_and_bound
    tree.number_of_created_subproblems = tree.number_of_bounded_subproblems = info.nodes


def _solution(modern: Any, objectives: list[Any]) -> tuple[Any, Any]:
    """The point with the multipliers that the suffixes ask for, and the symbols in it."""
    solution, symbols, loader = Solution(), SymbolMap(), modern.solution_loader
    imported = loader.imported()
    costs = imported.get("rc", {})

    def add(table: Any, component: Any, entry: dict[str, Any]) -> None:
        symbol = f"x{len(symbols.bySymbol)}"
        symbols.addSymbol(component, symbol)
        table[symbol] = entry

    for variable, value in loader.get_vars().items():
        cost = {"Rc": costs[variable]} if costs and variable in costs else {}
        add(solution.variable, variable, {"Value": value, **cost})
    for objective in objectives:
        add(solution.objective, objective, {"Value": modern.incumbent_objective})
    for constraint, dual in imported.get("dual", {}).items():
        add(solution.constraint, constraint, {"Dual": dual})
    return solution, symbols
