"""The walk over a model's components. The model is not changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.expr.relational_expr import EqualityExpression, RangedExpression
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn.util import categorize_valid_components

from swarmgap.model.errors import InputError, UnsupportedModelError
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes, magnitudes
from swarmgap.model.program.graph import Graph, Nodes, arrange
from swarmgap.model.program.program import BOUNDS_FAMILY, TOLERANCE, Program, Rows
from swarmgap.model.translation.domains import read_bounds, read_variables
from swarmgap.model.translation.expressions import ExpressionReader, Untranslatable, number
from swarmgap.model.translation.naming import Namer
from swarmgap.model.translation.terms import Linear, to_affine

_READ = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}
_CONSTANT_ROW_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Translation:
    """A Program, and the Pyomo variable behind each of its columns."""

    program: Program
    variables: list[Any]
    notes: tuple[str, ...] = ()


def translate(model: Any) -> Translation:
    """The Program of a model's active objective and constraints, as they stand now."""
    _check_components(model)
    with PauseGC():
        walk = _Walk(model)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            walk.add_constraint(constraint)
        return walk.finish()


def load_values(variables: Iterable[Any], values: Iterable[float]) -> None:
    """Write a solution into the model. Variables that it does not hold become stale."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in zip(variables, values, strict=True):
        variable.set_value(float(value), skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def _check_components(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(
            f"Expected a Pyomo model, not {type(model).__name__}. Pass a pyo.ConcreteModel."
        )
    if not model.is_constructed():
        raise InputError("The model is abstract. Pass the result of model.create_instance(data).")
    for kind, found in categorize_valid_components(model, valid=_READ)[1].items():
        raise UnsupportedModelError(
            f"{found[0].name} is a {kind.__name__}, which cannot be translated. State it with "
            "variables and constraints, or apply the Pyomo transformation that does so."
        )


class _Row(NamedTuple):
    body: Linear
    lower: float
    upper: float
    name: str
    family: str
    ranged: bool = False


class _Walk:
    def __init__(self, model: Any) -> None:
        self._name = Namer()
        self._variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
        self._columns = {id(variable): column for column, variable in enumerate(self._variables)}
        self._fixed: dict[int, Linear] = {}
        self._reader = ExpressionReader(self._columns, self._meet)
        self._rows: list[_Row] = []

        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise UnsupportedModelError(
                f"The model has {len(objectives)} active objectives, among them "
                f"{objectives[0].name} and {objectives[1].name}. Deactivate all but one."
            )
        self._maximize = any(objective.sense == pyo.maximize for objective in objectives)
        self._objective = Linear()
        for objective in objectives:
            with _blamed_on("objective", objective):
                self._objective = self._reader.read(objective).times(-1 if self._maximize else 1)

    def _meet(self, variable: Any) -> Linear:
        """A variable that is fixed, or belongs to another model."""
        if not variable.fixed:
            self._columns[id(variable)] = len(self._variables)
            self._variables.append(variable)
            return Linear.slot(self._columns[id(variable)])
        if id(variable) not in self._fixed:
            value = self._fixed[id(variable)] = Linear(number(variable))
            lower, upper = read_bounds(variable)
            if not lower <= value.constant <= upper:
                self._rows.append(_Row(value, lower, upper, variable.name, BOUNDS_FAMILY))
        return self._fixed[id(variable)]

    def add_constraint(self, constraint: Any) -> None:
        label = self._name(constraint), self._name.family(constraint)
        relation = constraint.expr
        with _blamed_on("constraint", constraint):
            if relation is None:
                raise Untranslatable("is empty. Give it an expression, or deactivate it.")
            if isinstance(relation, RangedExpression):
                low, body, high = (
                    Linear(side) if arg is None else self._reader.read(arg)
                    for arg, side in zip(relation.args, (-inf, 0.0, inf), strict=True)
                )
                if low.slots or high.slots:
                    self._add_side(body.plus(low, -1.0), 0.0, inf, label, ranged=True)
                    self._add_side(body.plus(high, -1.0), -inf, 0.0, label, ranged=True)
                else:
                    two_sided = low.constant > -inf and high.constant < inf
                    self._rows.append(_Row(body, low.constant, high.constant, *label, two_sided))
            elif not any(arg is None for arg in relation.args):
                lower = 0.0 if isinstance(relation, EqualityExpression) else -inf
                self._add_side(self._reader.read(*relation.args), lower, 0.0, label)

    def _add_side(
        self, body: Linear, lower: float, upper: float, label: tuple[str, str], ranged: bool = False
    ) -> None:
        shift = body.constant
        if (lower, shift) != (-inf, -inf) and (upper, shift) != (inf, inf):
            body = body._replace(constant=0.0)
            self._rows.append(_Row(body, lower - shift, upper - shift, *label, ranged))

    def finish(self) -> Translation:
        """Assemble the arrays, without the variables that nothing uses."""
        declared, table = len(self._variables), self._reader.nodes
        functions = to_affine(
            [self._objective, *(r.body for r in self._rows)], declared, len(table)
        )
        nodes = table.to_nodes(declared)
        used = np.arange(functions.width) >= declared
        used[functions.matrix.indices] = used[nodes.arguments.matrix.indices] = True
        new_slot, width = np.cumsum(used) - 1, int(used.sum())
        variables = [self._variables[column] for column in np.flatnonzero(used[:declared])]
        graph, (functions,) = arrange(
            len(variables),
            Nodes(nodes.operators, nodes.sizes, nodes.arguments.renumbered(new_slot, width)),
            [functions.renumbered(new_slot, width)],
        )
        self._check_finite(graph, functions)

        sizes = coefficient_sizes(functions, magnitudes(graph))
        largest = functions.largest(sizes, empty=_CONSTANT_ROW_TOLERANCE / TOLERANCE)[1:]
        rows = Rows(
            functions[1:],
            np.array([row.lower for row in self._rows], float),
            np.array([row.upper for row in self._rows], float),
            TOLERANCE * np.minimum(1.0, largest),
            np.array([row.name for row in self._rows], object),
            np.array([row.family for row in self._rows], object),
            np.array([row.ranged for row in self._rows], bool),
        )
        program = Program(
            read_variables(variables, self._name),
            graph,
            functions[:1],
            rows,
            "maximize" if self._maximize else "minimize",
        )
        return Translation(program, variables)

    def _check_finite(self, graph: Graph, functions: Affine) -> None:
        spoiled = np.zeros(graph.width, bool)

        def unsound(rows: Affine) -> Any:
            infinite = rows.total(~np.isfinite(rows.matrix.data)) > 0
            return infinite | ~np.isfinite(rows.constant) | rows.touches(spoiled)

        for layer in graph.layers:
            spoiled[layer.slots] = ~layer.all(~unsound(layer.arguments))
        bad = unsound(functions)
        bad[1:] |= np.array([not (r.lower < inf and r.upper > -inf) for r in self._rows], bool)
        if bad.any():
            first = bad.argmax()
            part = f"constraint {self._rows[first - 1].name}" if first else "objective"
            raise UnsupportedModelError(
                f"The {part} holds a number that is infinite or NaN. Check the data behind it."
            )


@contextmanager
def _blamed_on(kind: str, component: Any) -> Iterator[None]:
    try:
        yield
    except Untranslatable as reason:
        raise UnsupportedModelError(f"The {kind} {component.name} {reason}") from None
