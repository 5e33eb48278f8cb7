"""Finds the components of a portfolio model that are still as ``sg.portfolio`` stated them.

A name proves nothing, since users may edit, delete and declare components freely. Pyomo never
changes an expression in place: an edit gives the component a new one. So a component is unchanged
if it still holds the very expression object that we gave it. ``model.clone()`` and ``pickle`` copy
each object once, which keeps that identity.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.portfolios.constraints import LIMIT_CONSTRAINTS
from swarmgap.model.portfolios.objectives.base import Objective
from swarmgap.model.portfolios.objectives.table import OBJECTIVES
from swarmgap.model.portfolios.risk_limits import StatedLimit
from swarmgap.model.translation.naming import Namer

_TRADES = {"bought", "sold"}
"""The constraints that give the constraint ``turnover`` its meaning."""


@dataclass(frozen=True, eq=False)
class Stated:
    """The Pyomo objects that ``sg.portfolio`` made, by the names that it gave them.

    Attributes:
        kind: The name of the objective, such as ``"variance"``.
        objective: Its expression and its sense.
        constraints: The expression of each row of each constraint, by index.
        expressions: Each named expression, and its content.
        min_return: The mutable parameter in ``return_floor``.
        held: The binary variable of each asset.
        source: The objective that ``sg.portfolio`` was given. An older pickle lacks it.
        defined_by: The components that give the objective its meaning. An older pickle lacks them.
        risk_limits: The measures that are limited.
    """

    kind: str
    objective: tuple[Any, Any] | None
    constraints: dict[str, dict[Any, Any]]
    expressions: dict[str, tuple[Any, Any]]
    min_return: Any
    held: list[Any]
    source: Objective | None = None
    defined_by: tuple[str, ...] | None = None
    risk_limits: tuple[StatedLimit, ...] = ()

    @staticmethod
    def read(
        model: Any, kind: str, source: Objective | None, defined_by: tuple[str, ...] | None
    ) -> Stated:
        """Record all components as ours or, without a ``source``, those that bear our names."""
        defining = _defining(kind, defined_by)
        objective = dict(model.component_map(pyo.Objective)).get("objective")
        constraints = {one.name: one for one in model.component_objects(pyo.Constraint)}
        further = list(constraints) if source else []
        return Stated(
            kind,
            None if objective is None else (objective.expr, objective.sense),
            {
                name: {index: row.expr for index, row in constraints[name].items()}
                for name in (*defining, *LIMIT_CONSTRAINTS, *further)
                if name in constraints
            },
            {
                named.name: (named, named.expr)
                for component in model.component_objects(pyo.Expression)
                if source or component.name in ("expected_return", *defining)
                for named in component.values()
            },
            dict(model.component_map(pyo.Param)).get("min_return"),
            list(dict(model.component_map(pyo.Var)).get("held", {}).values()),
            source,
            defining,
        )

    def compare(self, model: Any) -> tuple[dict[str, str], tuple[str, ...]]:
        """The constraint of each unchanged row by its present name, and the changed components."""
        active = self.active_rows(model)
        changed = [name for name, (named, was) in self.expressions.items() if named.expr is not was]
        rows: dict[str, str] = {}
        name_of = Namer({})
        for constraint, stated in self.constraints.items():
            found = [active[id(row)] for row in stated.values() if id(row) in active]
            if constraint == "turnover" and not _TRADES.isdisjoint(changed):
                found = []
            rows |= dict.fromkeys(map(name_of, found), constraint)
            if len(found) < len(stated):
                changed.append(constraint)
        components = {name.partition("[")[0] for name in changed}
        is_defined = components.isdisjoint(_defining(self.kind, self.defined_by))
        if not (is_defined and self._has_objective(model)):
            changed.insert(0, "objective")
        return rows, tuple(changed)

    @staticmethod
    def active_rows(model: Any) -> dict[int, Any]:
        """The active rows of a model, by the ``id`` of their expressions."""
        rows = model.component_data_objects(pyo.Constraint, active=True)
        # A row of a compiled matrix has no expression.
        return {id(row.expr): row for row in rows if hasattr(row, "expr")}

    def _has_objective(self, model: Any) -> bool:
        if self.objective is None:
            return False
        expression, sense = self.objective
        active = list(model.component_data_objects(pyo.Objective, active=True))
        return len(active) == 1 and active[0].expr is expression and active[0].sense == sense


def _defining(kind: str, recorded: tuple[str, ...] | None) -> tuple[str, ...]:
    """The components that define an objective. A pickle with no record has a built-in one."""
    return OBJECTIVES[kind].defined_by if recorded is None else recorded
