"""The solvers behind ``pyo.SolverFactory`` and ``pyomo solve``.

Pyomo's stock wrapper will not do: it rejects our options, keeps one call's options for the next,
fails on a ``dual`` suffix, and writes no values from the command line.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import Any, ClassVar, Self

from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict
from pyomo.common.enums import SolverAPIVersion
from pyomo.contrib.solver.common.results import legacy_termination_condition_map
from pyomo.core import Objective, SymbolMap, Var, maximize, minimize
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Termination
from pyomo.opt.results.solution import SolutionSet
from pyomo.scripting.solve_config import default_config_block

from swarmgap._pyomo.solvers import Solver
from swarmgap.model.core.options import flag

_FOR_SOLVERS_WITH_FILES = {
    *("executable", "file_determinism", "io_options", "keepfiles", "logfile", "report_timing"),
    *("solnfile", "solver_io", "suffixes"),
}
"""Accepted and unused, so that a script written for another solver runs unchanged."""

_CUT_SHORT = {"time_limit", "interrupted"}


class LegacySolver:
    """Options are checked by ``solve``, since the factory hides a constructor's errors."""

    modern: ClassVar[type[Solver]]

    def __init__(self, **defaults: Any) -> None:
        self.name = self.type = self.modern.name
        self.options = Bunch()
        self._for_command = False
        self.set_options(defaults.pop("options", None) or {})
        self._defaults = defaults

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    @classmethod
    def api_version(cls) -> Any:
        return SolverAPIVersion.V1

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, capability: str) -> bool:
        return True

    def default_variable_value(self) -> None:
        """A variable that the model does not use keeps its value."""

    def version(self) -> tuple[int, ...]:
        return self.modern().version()

    def config_block(self, init: bool = False) -> Any:
        return default_config_block(self, init)[0]

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        # The pyomo command always passes its own block of options, even when that is empty.
        self._for_command |= isinstance(options, ConfigDict) and "timelimit" in options
        for name, value in _as_dict(options).items():
            self.options[name] = value

    def solve(self, model: Any, **keywords: Any) -> Any:
        nested = [keywords.pop(key, None) or {} for key in ("options_string", "options")]
        if keywords.get("timelimit") is None:
            keywords.pop("timelimit", None)
        options: dict[str, Any] = {}
        for source in (self._defaults, self.options, *nested, keywords):
            options |= _as_dict(source)
        solver = self.modern()
        load = flag("load_solutions", options.get("load_solutions", solver.config.load_solutions))
        options = {"raise_exception_on_nonoptimal_result": False} | options
        options = {key: options[key] for key in options if key not in _FOR_SOLVERS_WITH_FILES}
        modern = solver.solve(model, **options | {"load_solutions": False})

        results = _legacy_results(model, modern)
        if load and len(results.solution):
            if hasattr(model, "solutions"):
                model.solutions.load_from(results)
            else:
                modern.solution_loader.load_solution()
            results._smap = None
            results.solution.clear()
            if self._for_command:
                _fill_unused(model)
        if self._for_command:
            results.solution.__class__ = _CommandSolutions
        return results


class _CommandSolutions(SolutionSet):  # type: ignore[misc]
    """``pyomo solve --summary`` asks for the first solution even where there is none."""

    def __call__(self, i: int = 1) -> Any:
        return super().__call__(i) if len(self) else Solution()


def _fill_unused(model: Any) -> None:
    """The pyomo command fails on a variable without a value: take the allowed one nearest to 0."""
    from swarmgap.model.translation.domains import read_variables

    unused = [v for v in model.component_data_objects(Var, active=True) if v.value is None]
    domains = read_variables(unused, [variable.name for variable in unused])
    lower, upper = domains.attainable
    for variable, value in zip(unused, domains.snapped(lower.clip(0.0, upper)), strict=True):
        variable.set_value(float(value), skip_validation=True)


def legacy_interface(solver: type[Solver]) -> type[LegacySolver]:
    return type(f"Legacy{solver.__name__}", (LegacySolver,), {"modern": solver})


def _as_dict(options: Any) -> dict[str, Any]:
    if isinstance(options, str):
        return dict(OptSolver._options_string_to_dict(options))
    if isinstance(options, ConfigDict):  # None where unset
        return {name: value for name, value in options.value().items() if value is not None}
    return dict(options)


def _legacy_results(model: Any, modern: Any) -> Any:
    results, info = SolverResults(), modern.extra_info.value()
    has_point = modern.solution_loader.get_number_of_solutions() > 0
    termination = legacy_termination_condition_map[modern.termination_condition]
    status = SolverStatus.ok if has_point else SolverStatus.warning
    if info["stopped"] == "solver_failed" and not has_point:
        status = SolverStatus.error
    elif info["stopped"] in _CUT_SHORT and has_point and info["status"] != "optimal":
        status = SolverStatus.aborted
    elif info["status"] == "relaxed" and info["stopped"] == "finished":
        status, termination = SolverStatus.ok, Termination.other
    solver = results.solver
    solver.name, solver.status, solver.termination_condition = (
        modern.solver_name,
        status,
        termination,
    )
    solver.message = solver.termination_message = modern.solver_log
    solver.wallclock_time = modern.timing_info.wall_time
    solver.engine = info["engine"]
    results.__dict__["extra_info"] = Bunch(**info)

    objectives = list(model.component_data_objects(Objective, active=True))
    maximizes = any(objective.sense == maximize for objective in objectives)
    found, bound = modern.incumbent_objective, modern.objective_bound
    attained = (-inf if maximizes else inf) if found is None else found
    problem = results.problem
    problem.name, problem.sense = model.name, maximize if maximizes else minimize
    problem.lower_bound, problem.upper_bound = (attained, bound) if maximizes else (bound, attained)
    problem.number_of_variables, problem.number_of_constraints = info["size"]
    problem.number_of_objectives = len(objectives)

    if has_point:
        solution, symbols = Solution(), SymbolMap()
        solution.status = {
            "optimal": SolutionStatus.optimal,
            "feasible": SolutionStatus.feasible,
        }.get(info["status"], SolutionStatus.other)
        solution.gap = abs(attained - bound) if abs(attained - bound) < inf else None
        entries = [("variable", *pair) for pair in modern.solution_loader.get_vars().items()]
        entries += [
            ("objective", objective, found) for objective in objectives if found is not None
        ]
        tables = {"variable": solution.variable, "objective": solution.objective}
        for index, (kind, component, value) in enumerate(entries):
            symbols.addSymbol(component, f"x{index}")
            tables[kind][f"x{index}"] = {"Value": value}
        results.solution.insert(solution)
        results._smap = symbols
    return results
