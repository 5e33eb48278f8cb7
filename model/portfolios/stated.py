"""Which of a portfolio model's components are still as ``sg.portfolio`` stated them.

A name proves nothing, since users may edit, delete and declare components freely. Pyomo never
changes an expression in place: an edit gives the component a new one. So a component is unchanged
if it still holds the very expression object that we gave it. ``model.clone()`` and ``pickle`` copy
each object once, which keeps that identity.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.translation.naming import Namer

_CONSTRAINTS = (
    *("deviation", "tail", "return_floor", "budget", "cardinality", "buy_in", "cap"),
    *("equal_cap", "equal_weights", "group_weight", "group_count", "bought", "sold", "turnover"),
)
_EXPRESSIONS = ("expected_return", "volatility")

_DEFINED_BY = {
    "two-sided": {"expected_return", "deviation"},
    "modified-sharpe": {"expected_return", "volatility"},
    "utility": {"expected_return"},
    "cvar": {"tail"},
    "turnover": {"bought", "sold"},
}
"""The components that give an objective, or the turnover, its meaning."""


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
    """

    kind: str
    objective: tuple[Any, Any] | None
    constraints: dict[str, dict[Any, Any]]
    expressions: dict[str, tuple[Any, Any]]
    min_return: Any
    held: list[Any]

    @staticmethod
    def read(model: Any, kind: str) -> Stated:
        """Take the components that bear our names to be ours."""
        objective = dict(model.component_map(pyo.Objective)).get("objective")
        constraints = model.component_map(pyo.Constraint)
        expressions = model.component_map(pyo.Expression)
        return Stated(
            kind,
            None if objective is None else (objective.expr, objective.sense),
            {
                name: {index: row.expr for index, row in constraints[name].items()}
                for name in _CONSTRAINTS
                if name in constraints
            },
            {n: (expressions[n], expressions[n].expr) for n in _EXPRESSIONS if n in expressions},
            dict(model.component_map(pyo.Param)).get("min_return"),
            list(dict(model.component_map(pyo.Var)).get("held", {}).values()),
        )

    def compare(self, model: Any) -> tuple[dict[str, str], tuple[str, ...]]:
        """The constraint of each unchanged row by its present name, and the changed components."""
        active = self.active_rows(model)
        changed = [name for name, (named, was) in self.expressions.items() if named.expr is not was]
        rows: dict[str, str] = {}
        name_of = Namer({})
        for constraint, stated in self.constraints.items():
            found = [active[id(row)] for row in stated.values() if id(row) in active]
            if not _DEFINED_BY.get(constraint, set()).isdisjoint(changed):
                found = []
            rows |= dict.fromkeys(map(name_of, found), constraint)
            if len(found) < len(stated):
                changed.append(constraint)
        is_defined = _DEFINED_BY.get(self.kind, set()).isdisjoint(changed)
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
