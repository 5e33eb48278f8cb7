"""A model as a function of one number: its least return, or any mutable parameter."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.parameter import IParameter

from swarmgap.baselines.highs.nearest import nearest_exact
from swarmgap.baselines.solving import solve_exact
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.portfolios.objectives.base import weighted_sum
from swarmgap.model.portfolios.origin import PortfolioMetadata, stated_in
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.translation.kernel import is_kernel
from swarmgap.model.translation.walk import translate

_DISCRETE_LIMITS = (
    *("cardinality", "buy_in", "group_count", "equal_cap", "equal_weights"),
    *("long_count", "short_count", "short_buy_in"),
)


class ReturnSweep:
    """A portfolio under any floor on its return. It is translated once: only one number moves."""

    name = "min_return"

    def __init__(self, model: Any, metadata: PortfolioMetadata) -> None:
        # The frontier's own rows are translated with the model, so that they share its columns.
        probe, caps = (unique_component_name(model, name) for name in ("frontier", "frontier_cap"))
        try:
            model.add_component(probe, pyo.Constraint(expr=_mean_return(model, metadata) >= 0))
            model.add_component(caps, pyo.ConstraintList(rule=_given_caps(model, metadata)))
            self._translation = translate(model)
        finally:
            model.del_component(probe)
            model.del_component(caps)
        self._model, rows = model, self._translation.program.rows
        self._given_caps = rows[rows.families == caps]
        is_floor = np.isin(rows.names, metadata.rows_of("return_floor"))
        self._others = rows[~(is_floor | np.isin(rows.families, [probe, caps]))]

        name = "return_floor"
        while name in self._others.families:
            name = f"frontier_{name}"
        label = np.array([name], object)
        # Pyomo stores "return >= floor" as "-return <= -floor".
        self._floor = replace(rows[rows.families == probe], names=label, families=label)
        ours = {row: stated for row, stated in metadata.rows.items() if stated != "return_floor"}
        self._metadata = replace(metadata, rows=ours | {name: "return_floor"})

    def at(self, target: float | None) -> CompiledModel:
        rows = self._others
        if target is not None:
            rows += replace(self._floor, upper=self._floor.upper - target)
        program = replace(self._translation.program, rows=rows)
        translation = replace(self._translation, program=program)
        # The floor is a row of the frontier, and no component of the model.
        return CompiledModel(self._model, translation, Problem.of(program), self._metadata)

    def unconstrained(self, portfolio: Problem) -> Problem | None:
        """The problem without counts of assets, least weights and equal weights, if it has any.

        Equal weights also tighten ``cap`` and exclude some assets, and both are undone.
        """
        program, metadata = portfolio.original, self._metadata
        tightened = () if metadata.max_weights is None else ("cap",)
        dropped = np.isin(program.rows.names, metadata.rows_of(*_DISCRETE_LIMITS, *tightened))
        if not dropped.any():
            return None
        weights = list(self._model.weight.values())
        left_out = {id(weights[place]) for place in metadata.left_out if weights[place].ub == 0}
        is_left_out = [id(variable) in left_out for variable in self._translation.variables]
        upper = np.where(is_left_out, 1.0, program.variables.upper)
        rows = program.rows[~dropped] + self._given_caps
        return Problem.of(
            replace(program, variables=replace(program.variables, upper=upper), rows=rows)
        )

    def return_of(self, answer: CheckedPoint) -> float:
        slots = self._translation.program.evaluator.forward(answer.full_point[:, None]).slots
        body = self._floor.body
        return float((self._floor.upper - body.constant - body.matrix @ slots[:, 0])[0])

    def highest(self, clock: Clock, known: CheckedPoint) -> tuple[float, CheckedPoint, bool]:
        """The highest return within reach, a point that has it, and whether that is proven."""
        program = self._translation.program
        parts = program.variables, program.graph.nodes, self._floor.body, self._others
        problem = Problem.of(program.rebuilt(*parts))
        start = problem.check_reduced(known.full_point[problem.search_columns])
        solution = solve_exact(problem, clock, start=start)
        if solution.status == "unbounded":
            raise InputError("The return has no upper limit in this model. Give max_return.")
        answer = solution.answer or start
        answer = nearest_exact(problem, answer.point) or answer
        # A floor that only the tolerances let a point reach would be infeasible.
        highest = self.return_of(answer) - 0.01 * float(self._floor.tolerance[0])
        return highest, answer, solution.status == "optimal"


def _mean_return(model: Any, metadata: PortfolioMetadata) -> Any:
    """The model's ``expected_return``, edited or not. If it was deleted, the data's mean return."""
    named, _ = stated_in(model).expressions.get("expected_return", (None, None))
    if named is not None and named.parent_block() is model:
        return named
    return weighted_sum(metadata.mean_returns, list(model.weight.values()))


def _given_caps(model: Any, metadata: PortfolioMetadata) -> list[Any]:
    """With equal weights, each unchanged row of ``cap`` at the ``max_weight`` that was given."""
    if metadata.max_weights is None:
        return []
    stated = stated_in(model)
    active = stated.active_rows(model)
    caps = zip(stated.constraints["cap"].values(), metadata.max_weights.tolist(), strict=True)
    return [
        weight <= (most or 1.0) * held
        for (row, most), weight, held in zip(caps, model.weight.values(), stated.held, strict=True)
        if id(row) in active
    ]


class ParameterSweep:
    """Any model at any value of a parameter, which may stand anywhere in it."""

    def __init__(self, model: Any, parameter: Any) -> None:
        self._model, self._parameter = model, _mutable(model, parameter)
        self.name = str(self._parameter.name)

    def at(self, target: float | None) -> CompiledModel:
        parameter = self._parameter
        before = parameter(exception=False)
        try:
            try:
                is_integral = target is not None and target.is_integer()
                parameter.value = int(target or 0) if is_integral else target
            except ValueError:
                raise InputError(
                    f"{self.name} cannot take the value {target:g}. Keep the values in its domain."
                ) from None
            compiled, metadata = CompiledModel.of(self._model), PortfolioMetadata.of(self._model)
            # A risk limit must be recorded while its parameter has this value.
            has_limits = metadata is not None and metadata.risk_limits
            return replace(compiled, portfolio=metadata) if has_limits else compiled
        finally:
            unset = None if is_kernel(parameter) else pyo.Param.NoValue
            parameter.value = unset if before is None else before


def _mutable(model: Any, parameter: Any) -> Any:
    if isinstance(model, IBlock):
        mutable = {one.name: one for one in model.components(IParameter)}
    elif isinstance(model, pyo.Block):
        mutable = {
            one.name: one
            for component in model.component_objects(pyo.Param)
            if component.mutable
            for one in component.values() or ([] if component.is_indexed() else [component])
        }
    else:
        raise InputError(f"model is a {type(model).__name__}. Give a concrete Pyomo model.")
    name = str(getattr(parameter, "name", parameter))
    if name not in mutable:
        names = listed(list(mutable))
        remedy = f"Choose from {names}." if mutable else "Declare one with mutable=True."
        raise InputError(f"The model has no single mutable parameter named {name}. {remedy}")
    return mutable[name]
