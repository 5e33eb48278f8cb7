"""Calls a user's Pyomo solver through whichever interface it has, and reads what it reports.

Pyomo has four: the classic one, its persistent form, ``contrib.appsi`` and ``contrib.solver``.
Nothing that is read here has been checked.
"""

from __future__ import annotations

import inspect
import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, inf, isfinite, nan
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.appsi import base as appsi
from pyomo.contrib.solver.common import results as modern
from pyomo.opt import SolverStatus
from pyomo.opt.base.solvers import UnknownSolver
from pyomo.solvers.plugins.solvers.CBCplugin import CBCSHELL
from pyomo.solvers.plugins.solvers.cplex_direct import CPLEXDirect
from pyomo.solvers.plugins.solvers.GLPK import GLPKSHELL
from pyomo.solvers.plugins.solvers.GUROBI import GUROBISHELL
from pyomo.solvers.plugins.solvers.gurobi_direct import GurobiDirect
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.tolerances import INFINITE_BOUND
from swarmgap.model.translation.kernel import is_kernel

_IGNORES_TIMELIMIT = (GurobiDirect, GUROBISHELL, CPLEXDirect)
"""Pyomo does not pass the argument ``timelimit`` on to these. Their option of that name works."""

_TIME_OPTIONS = ("timelimit", "sec", "seconds", "tmlim")
"""The names of the time limit in Gurobi and CPLEX, in CBC, and in GLPK."""

_CBC_BOUND = re.compile(r"^Upper bound:\s+(-\d+\.\d{3})$", re.MULTILINE)


@dataclass(frozen=True)
class Reported:
    """A solver's own account of a solve, in the model's sense.

    ``termination`` is a classic ``TerminationCondition``, as text. ``values`` is None without a
    point, and NaN for a variable that has no value. ``failure`` says how the solver crashed.
    """

    termination: str
    objective: float | None = None
    bound: float | None = None
    values: list[float] | None = None
    failure: str | None = None


@dataclass(frozen=True, eq=False)
class PyomoSolver:
    """A solver that is installed, with the options to add to those that it has already."""

    solver: Any
    name: str
    options: Mapping[str, Any]

    @staticmethod
    def of(solver: Any, options: Mapping[str, Any]) -> PyomoSolver:
        """``solver`` is a solver object, or a name for ``pyo.SolverFactory``."""
        with LoggingIntercept():  # Pyomo logs a whole traceback for a solver that is missing.
            made = pyo.SolverFactory(solver) if isinstance(solver, str) else solver
            name = solver if isinstance(solver, str) else _name(made)
            obstacle = _obstacle(made)
        if obstacle:
            raise InputError(
                f"The solver {name} {obstacle}. Install it where Pyomo finds it, with its licence "
                "if it needs one, or use the reference exact."
            )
        if options and _options_of(made) is None:
            raise InputError(f"The solver {name} has no table of options. Set them on the solver.")
        return PyomoSolver(made, name, options)

    @property
    def all_options(self) -> dict[str, str]:
        """The solver's own options and the added ones, as text."""
        options = {**dict((_options_of(self.solver) or {}).items()), **self.options}
        return {str(name): str(options[name]) for name in sorted(options, key=str)}

    def solve(
        self, model: Any, variables: Sequence[Any], sign: float, seconds: float, tee: bool
    ) -> Reported:
        """Solve the model, which changes its values and the solver's state. It raises no error."""
        own = [variable for variable in variables if variable is not None]
        before = [variable.value for variable in own]
        for variable in own:
            variable.stale = True
        try:
            for name, value in self.options.items():
                _options_of(self.solver)[name] = value
            termination, objective, bound = _call(self.solver, model, sign, seconds, tee)
        except subprocess.TimeoutExpired:
            return Reported("maxTimeLimit")
        except KeyboardInterrupt:
            return Reported("userInterrupt")
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            return Reported("error", failure=cause[:300].rstrip(".: "))
        has_point = any(not v.stale or v.value != old for v, old in zip(own, before, strict=True))
        values = [nan if v is None or v.value is None else float(v.value) for v in variables]
        return Reported(
            termination, _finite(objective), _finite(bound), values if has_point else None
        )


def is_solver(value: object) -> bool:
    return not isinstance(value, type) and callable(getattr(value, "solve", None))


def is_solver_name(name: str) -> bool:
    return name in pyo.SolverFactory


def _name(solver: Any) -> str:
    registered = (name for name in pyo.SolverFactory if name != "asl")
    name = next((n for n in registered if pyo.SolverFactory.get_class(n) is type(solver)), None)
    if name is None and not isinstance(solver, UnknownSolver):
        name = (_options_of(solver) or {}).get("solver") if hasattr(solver, "executable") else None
    return str(name or getattr(solver, "name", None) or type(solver).__name__)


def _obstacle(solver: Any) -> str | None:
    """Why the solver cannot run, if it cannot."""
    available: Any = getattr(solver, "available", lambda: True)
    try:
        quietly = "exception_flag" in inspect.signature(available).parameters
        found = available(exception_flag=False) if quietly else available()
    except Exception as error:
        return f"cannot start ({type(error).__name__}: {error})"
    return None if found else "is not installed, or Pyomo cannot use it"


def _options_of(solver: Any) -> Any:
    """The table that holds a solver's own options, or None."""
    if isinstance(solver, appsi.Solver) and not isinstance(solver, appsi.LegacySolverInterface):
        return getattr(solver, f"{type(solver).__name__.lower()}_options", None)
    options = getattr(solver, "options", None)
    config = getattr(solver, "config", None)
    return getattr(config, "solver_options", None) if options is None else options


def _call(solver: Any, model: Any, sign: float, seconds: float, tee: bool) -> tuple[str, Any, Any]:
    """The termination, the objective and the bound. The point, if any, is left in the model."""
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    if isinstance(solver, appsi.Solver) and not isinstance(solver, appsi.LegacySolverInterface):
        solver.config.load_solution, solver.config.stream_solver = False, tee
        solver.config.time_limit = _limit(solver, seconds)
    results = solver.solve(model, **_keywords(solver, seconds, tee))

    if isinstance(results, modern.Results):
        condition = modern.legacy_termination_condition_map[results.termination_condition]
        objective, bound = results.incumbent_objective, results.objective_bound
    elif isinstance(results, appsi.Results):
        condition = appsi.legacy_termination_condition_map[results.termination_condition]
        objective, bound = results.best_feasible_objective, results.best_objective_bound
    else:
        return _read_classic(solver, results, model, sign)
    if objective is not None:
        results.solution_loader.load_vars()
    return str(condition), objective, bound


def _read_classic(solver: Any, results: Any, model: Any, sign: float) -> tuple[str, Any, Any]:
    condition = str(results.solver.termination_condition)
    if len(results.solution):
        results.solver.status = SolverStatus.ok  # Pyomo loads no point of a solve that was cut off.
        if is_kernel(model):
            model.load_solution(results.solution(0))
        else:
            omitted = getattr(solver, "_default_variable_value", None)
            model.solutions.load_from(results, default_variable_value=omitted)
    lower, upper = results.problem.lower_bound, results.problem.upper_bound
    if isinstance(solver, CBCSHELL) and sign < 0 and upper not in (None, lower):
        upper = _upper_bound_of_cbc(upper, solver._log)
    return (condition, upper, lower) if sign > 0 else (condition, lower, upper)


def _upper_bound_of_cbc(parsed: float, log: str) -> float:
    """Pyomo reads the bound from lines of the log, of which some have the sign turned.

    Only the closing summary shows that a bound is negative, and it is rounded to three decimals.
    """
    summary = _CBC_BOUND.search(log)
    return min(abs(parsed), float(summary[1]) + 0.0005 if summary else inf)


def _limit(solver: Any, seconds: float) -> float | None:
    """The lesser of our time limit and the solver's own."""
    own = [getattr(getattr(solver, "config", None), "time_limit", None)]
    if isinstance(solver, (*_IGNORES_TIMELIMIT, CBCSHELL, GLPKSHELL)):
        own += [value for name, value in solver.options.items() if name.lower() in _TIME_OPTIONS]
    limit = min([seconds, *(one for one in map(_finite, own) if one is not None)])
    return limit if isfinite(limit) else None


def _keywords(solver: Any, seconds: float, tee: bool) -> dict[str, Any]:
    """The arguments that this solver's ``solve`` takes. GLPK and GDPopt want whole seconds."""
    limit = _limit(solver, seconds)
    limit = None if limit is None else max(ceil(limit), 1)
    parameters = inspect.signature(solver.solve).parameters
    declared = () if "timelimit" in parameters else getattr(solver, "CONFIG", ())
    wanted: dict[str, Any] = {"tee": tee, "load_solutions": False, "timelimit": limit}
    if limit is not None and isinstance(solver, _IGNORES_TIMELIMIT):
        wanted["options"] = {"timelimit": limit}
    if "time_limit" in declared:
        wanted = {"tee": tee, "time_limit": limit}
        if "raise_exception_on_nonoptimal_result" in declared:
            wanted |= {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
    return {
        name: value
        for name, value in wanted.items()
        if value is not None and (takes_any or name in parameters)
    }


def _finite(number: Any) -> float | None:
    """Solvers write infinity as 1e20 and more, and some interfaces give text."""
    try:
        return float(number) if abs(float(number)) < INFINITE_BOUND else None
    except (TypeError, ValueError):
        return None
