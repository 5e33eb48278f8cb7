"""A model as a function of one number: its least return, or any mutable parameter."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.model.portfolios.objectives.base import weighted_sum
from swarmgap.model.portfolios.origin import PortfolioMetadata, stated_in
from swarmgap.model.problem import Problem
from swarmgap.model.translation.kernel import is_kernel
from swarmgap.reporting.workflows.frontiers.floors import FloorSweep

_DISCRETE_LIMITS = (
    *("cardinality", "buy_in", "group_count", "equal_cap", "equal_weights"),
    *("long_count", "short_count", "short_buy_in"),
)


class ReturnSweep(FloorSweep):
    """A model from ``sg.portfolio`` under any floor on its mean return, in place of its own."""

    _metadata: PortfolioMetadata

    def __init__(self, model: Any, metadata: PortfolioMetadata) -> None:
        caps = unique_component_name(model, "frontier_cap")
        try:
            model.add_component(caps, pyo.ConstraintList(rule=_given_caps(model, metadata)))
            super().__init__(model, _mean_return(model, metadata))
        finally:
            model.del_component(caps)
        rows = self._others
        self._given_caps = rows[rows.families == caps]
        is_floor = np.isin(rows.names, metadata.rows_of("return_floor"))
        self._others = rows[~is_floor & (rows.families != caps)]
        ours = {row: stated for row, stated in metadata.rows.items() if stated != "return_floor"}
        self._metadata = replace(metadata, rows=ours | {self._name_floor(): "return_floor"})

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
        self._model, self._parameter = model, parameter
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
