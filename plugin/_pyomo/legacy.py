"""The solvers behind ``pyo.SolverFactory`` and ``pyomo solve``.

Pyomo's stock wrapper will not do: it rejects our options, keeps one call's options for the next,
fails on a ``dual`` suffix, and writes no values from the command line.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict
from pyomo.common.enums import SolverAPIVersion
from pyomo.core import Model, Var
from pyomo.opt import OptSolver, Solution
from pyomo.opt.results.solution import SolutionSet
from pyomo.scripting.solve_config import default_config_block

from swarmgap._pyomo.legacy_results import legacy_results
from swarmgap._pyomo.solvers import Solver
from swarmgap.model.core.options import flag

_FOR_SOLVERS_WITH_FILES = {
    *("executable", "file_determinism", "io_options", "keepfiles", "logfile", "report_timing"),
    *("solnfile", "solver_io", "suffixes"),
}
"""Accepted and unused, so that a script written for another solver runs unchanged."""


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

        results = legacy_results(model, modern)
        if load and len(results.solution):
            # Only the loader knows fixed variables, and which values were the modeller's own.
            modern.solution_loader.load_vars()
            if isinstance(model, Model):
                model.solutions.load_from(results)
            modern.solution_loader.load_import_suffixes()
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
