"""The duals and reduced costs of a solve, by Pyomo component and with Pyomo's signs.

Each is the slope of the optimal objective: a dual in the active side of its constraint, and a
reduced cost in the active bound of its variable, or in the value of a fixed one.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError
from pyomo.core import Var

from swarmgap.baselines.core.claims import Gaps
from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.duals.kkt import KktPoint
from swarmgap.baselines.duals.lagrangian import Lagrangian
from swarmgap.baselines.duals.multipliers import multipliers
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock, gentle_interrupt
from swarmgap.model.core.errors import SwarmgapError, UnsupportedModelError
from swarmgap.model.translation.walk import translate

_NONE = "There are no duals or reduced costs, because {}."
_RESTATED = (
    "the model has disjunctions, logical constraints or special ordered sets. State it with plain "
    "constraints, or fix its choices"
)


class _NoDuals(NoDualsError, NoReducedCostsError, SwarmgapError):  # type: ignore[misc]
    """Pyomo's errors, and ours too."""


class Duals:
    """They are computed on first use: within the solve's time limit, or later within a new one."""

    def __init__(self, compiled: CompiledModel, solution: Solution, time_limit: float) -> None:
        self._compiled, self._solution, self._time_limit = compiled, solution, time_limit
        is_relaxed = solution.status == "relaxed"
        self._problem = compiled.problem.relaxed() if is_relaxed else compiled.problem
        self._found: KktPoint | str | None = None

    @property
    def exist(self) -> bool:
        return isinstance(self._find(), KktPoint)

    def refined(self, gaps: Gaps, clock: Clock) -> Solution:
        """The solution at the point to which the duals belong, or with a note if there are none."""
        solution, found = self._solution, self._find(clock)
        if isinstance(found, str):
            return replace(solution, notes=(*solution.notes, _NONE.format(found)))
        if not gaps.proves(self._problem, found.answer, solution.bound):
            return solution
        return replace(solution, answer=found.answer, bound=min(solution.bound, found.answer.cost))

    @cached_property
    def of_constraints(self) -> dict[Any, float]:
        duals, sources = self._point.duals, self._compiled.translation.sources
        assert sources is not None
        return dict(sources.of_constraints(self._problem.original.sign * duals))

    @cached_property
    def of_variables(self) -> Any:
        """A variable that the model does not use has the reduced cost 0."""
        compiled, sign = self._compiled, self._problem.original.sign
        declared = list(compiled.model.component_data_objects(Var))
        costs = ComponentMap((variable, 0.0) for variable in declared if not variable.fixed)
        slopes = (sign * self._point.reduced_costs + 0.0).tolist()
        costs.update(zip(compiled.translation.variables, slopes, strict=True))
        if fixed := [variable for variable in declared if variable not in costs]:
            with suppress(UnsupportedModelError):
                costs.update((v, sign * slope + 0.0) for v, slope in self._of_fixed(fixed))
        return costs

    @property
    def _point(self) -> KktPoint:
        if isinstance(found := self._find(), str):
            raise _NoDuals(_NONE.format(found))
        return found

    def _find(self, clock: Clock | None = None) -> KktPoint | str:
        if self._compiled.translation.sources is None and self._problem.original.is_continuous:
            return _RESTATED
        if self._found is None:
            with gentle_interrupt():
                clock = clock or Clock(self._time_limit)
                self._found = multipliers(self._problem, self._solution, clock)
        return self._found

    def _of_fixed(self, fixed: list[Any]) -> list[tuple[Any, float]]:
        """The Lagrangian's finite slopes in these variables, from a new reading of the model.

        There are none if the model has changed since the solve.
        """
        model, solved = self._compiled.model, self._compiled.translation
        freed = translate(model, frees_fixed=True)
        if freed.sources is None or solved.sources is None:
            return []
        if translate(model).program.fingerprint() != solved.program.fingerprint():
            return []
        values = ComponentMap(solved.assignments(self._point.answer.full_point))
        point = np.array([values.get(v, v.value) for v in freed.variables], float)
        known = dict(solved.sources.of_constraints(self._point.duals))
        duals = np.array([known.get(constraint, 0.0) for constraint in freed.sources.constraints])
        duals = freed.sources.of_rows(freed.program.rows, duals)
        gradient = Lagrangian(freed.program, np.nan_to_num(point), duals).gradient.tolist()
        slopes = ComponentMap(zip(freed.variables, gradient, strict=True))
        return [(v, slope) for v in fixed if isfinite(slope := slopes.get(v, 0.0))]
