"""Hands a solution's values, duals and reduced costs to the user, or writes them into the model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoSolutionError
from pyomo.core import Suffix

from swarmgap.baselines.core.claims import Gaps
from swarmgap.baselines.core.solution import Solution
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import SwarmgapError
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.model.translation.walk import load_values

if TYPE_CHECKING:
    from swarmgap._pyomo.duals import Duals

_WITH_POINT = ("optimal", "feasible", "relaxed")


class _NoSolution(NoSolutionError, SwarmgapError):  # type: ignore[misc]
    """Pyomo's error, and ours too."""


class Loader(SolutionLoader):  # type: ignore[misc]
    why_no_point = ""

    def __init__(self, compiled: CompiledModel, solution: Solution, clock: Clock) -> None:
        self._pyomo_model = compiled.model
        self._compiled, self.solution, self._clock = compiled, solution, clock

    @property
    def counts(self) -> dict[str, int]:
        """The model's sizes, under the names that Pyomo's results give them."""
        program = self._compiled.problem.original
        variables = program.variables
        return {
            "binary_variables": int(variables.binary.sum()),
            "integer_variables": int(variables.discrete.sum()),
            "continuous_variables": int((~variables.discrete).sum()),
            "nonzeros": int(program.graph.inputs_of(program.rows.body).nnz),
        }

    @property
    def is_asked_for_duals(self) -> bool:
        return any(suffix.local_name in ("dual", "rc") for suffix in self._suffixes())

    def refine(self, rel_gap: float | None, abs_gap: float | None) -> None:
        """Find the duals within the solve's time limit, and move to the point that they fit."""
        gaps = Gaps(REL_GAP if rel_gap is None else rel_gap, abs_gap)
        self.solution = self._duals.refined(gaps, self._clock)

    def get_number_of_solutions(self) -> int:
        return int(self.solution.status in _WITH_POINT and self.solution.answer is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return ComponentMap(self._assignments(vars_to_load))

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        load_values(self._assignments(vars_to_load))

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        duals = self._duals.of_constraints
        return {row: duals[row] for row in (duals if cons_to_load is None else cons_to_load)}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        costs = self._duals.of_variables
        wanted = costs if vars_to_load is None else vars_to_load
        return ComponentMap((variable, costs[variable]) for variable in wanted)

    def load_import_suffixes(self) -> None:
        """The values of an earlier solve must not pass for ours, so every suffix is emptied."""
        imported = self.imported()
        for suffix in self._suffixes():
            suffix.clear()
            suffix.update(imported.pop(suffix.local_name, {}))

    def imported(self) -> dict[str, Any]:
        """The values for each of the model's suffixes that gets any, by its name."""
        if not (self.is_asked_for_duals and self._duals.exist):
            return {}
        getters = {"dual": self.get_duals, "rc": self.get_reduced_costs}
        names = {suffix.local_name for suffix in self._suffixes()}
        return {name: get() for name, get in getters.items() if name in names}

    @cached_property
    def _duals(self) -> Duals:
        from swarmgap._pyomo.duals import Duals

        return Duals(self._compiled, self.solution, self._clock.limit)

    def _suffixes(self) -> list[Any]:
        """The suffixes that a solver may fill. Those of the outermost block come first."""
        suffixes = self._pyomo_model.component_data_objects(Suffix, active=True)
        return [suffix for suffix in suffixes if suffix.import_enabled()]

    def _assignments(self, wanted: Sequence[Any] | None) -> list[tuple[Any, Any]]:
        if self.solution.answer is None or not self.get_number_of_solutions():
            raise _NoSolution(f"{self.why_no_point} To see the results, pass load_solutions=False.")
        assignments = self._compiled.translation.assignments(self.solution.answer.full_point)
        if wanted is None:
            return assignments
        values = ComponentMap(assignments)
        return [(variable, values[variable]) for variable in wanted if variable in values]
