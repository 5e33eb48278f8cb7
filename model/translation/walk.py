"""The walk over a model's components. The model is not changed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.relational_expr import EqualityExpression, RangedExpression
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp import Disjunction

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.program.elementwise import ABS
from swarmgap.model.program.ordered_sets import OrderedSet
from swarmgap.model.program.program import BOUNDS_FAMILY, Program, Sense
from swarmgap.model.program.variables import Variables
from swarmgap.model.translation.assembly import Row, assemble
from swarmgap.model.translation.components import NESTED, Readable, readable, scopes
from swarmgap.model.translation.domains import nearest_allowed, read_bounds, read_variables
from swarmgap.model.translation.expressions import ExpressionReader, number
from swarmgap.model.translation.handlers import Untranslatable, is_constant
from swarmgap.model.translation.initial import note_loading
from swarmgap.model.translation.kernel import is_kernel, kernel_body
from swarmgap.model.translation.naming import Namer
from swarmgap.model.translation.sources import RowSources
from swarmgap.model.translation.terms import Linear, Sum

_IGNORED_BIG_M = "The model's BigM values are ignored: each big M comes from the variables' bounds."


@dataclass(frozen=True, eq=False)
class Translation:
    """A Program, and the user's Var or BooleanVar behind each column; None behind one of ours.

    ``booleans`` are the user's Boolean variables that follow a binary of the user's, by column.
    ``sources`` is None if disjuncts, logic or ordered sets were restated as other rows.
    """

    program: Program
    variables: list[Any]
    booleans: list[tuple[Any, int]]
    notes: tuple[str, ...]
    sources: RowSources | None = None

    def assignments(self, full_point: Floats) -> list[tuple[Any, Any]]:
        """The value of each of the user's variables at a point."""
        values = full_point.tolist()
        pairs = [*((v, k) for k, v in enumerate(self.variables) if v is not None), *self.booleans]
        return [(v, values[k] if v.is_numeric_type() else values[k] > 0.5) for v, k in pairs]


def translate(model: Any, frees_fixed: bool = False) -> Translation:
    """The Program of a model's active objective and constraints, as they stand now.

    A fixed variable is a constant in it, unless ``frees_fixed`` is set.
    """
    with PauseGC():
        return _Walk(readable(model), frees_fixed).translation()


def load_values(assignments: Iterable[tuple[Any, Any]]) -> None:
    """Write a solution into the model. Variables that it does not hold become stale."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in assignments:
        note_loading(variable, value)
        variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


class _Walk:
    def __init__(self, source: Readable, frees_fixed: bool) -> None:
        self._source, self._name = source, Namer(source.made_for)
        declared = source.model.component_data_objects(pyo.Var, descend_into=NESTED)
        self._variables = [variable for variable in declared if frees_fixed or not variable.fixed]
        self._columns = {id(variable): column for column, variable in enumerate(self._variables)}
        self._fixed: dict[int, Linear] = {}
        self._reader = ExpressionReader(self._columns, self._meet)
        self._rows: list[Row] = []
        self._constraints: list[Any] = []
        self._reversed: list[int] = []
        self._sets: list[OrderedSet] = []
        self._used: list[Any] = []
        self._booleans: list[tuple[Any, int]] = []
        self._reading: tuple[str, Any] = ("model", source.model)

    def translation(self) -> Translation:
        model = self._source.model
        try:
            objective, sense = self._objective()
            for scope, indicator in scopes(model):
                self._add_scope(scope, indicator)
        except Untranslatable as reason:
            kind, component = self._reading
            raise UnsupportedModelError(f"The {kind} {component.name} {reason}") from None
        nodes = self._reader.nodes.to_nodes(len(self._variables))
        program = assemble(objective, sense, self._rows, self._sets, nodes, self._describe)
        suffixes = model.component_objects(pyo.Suffix, active=True, descend_into=NESTED)
        ignored = any(suffix.local_name == "BigM" for suffix in suffixes) and any(
            row.indicator >= 0 for row in self._rows
        )
        notes = (_IGNORED_BIG_M,) * ignored
        return Translation(program, self._used, self._booleans, notes, self._sources())

    def _sources(self) -> RowSources | None:
        is_copy = self._source.originals is not None
        if is_copy or self._sets or any(row.indicator >= 0 for row in self._rows):
            return None
        signs = np.ones(len(self._constraints))
        signs[self._reversed] = -1.0
        owners = np.array([row.owner for row in self._rows], np.intp)
        return RowSources(self._constraints, signs, owners)

    def _objective(self) -> tuple[Linear, Sense]:
        objectives = list(self._source.model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise UnsupportedModelError(
                f"The model has {len(objectives)} active objectives, among them "
                f"{objectives[0].name} and {objectives[1].name}. Deactivate all but one."
            )
        if not objectives:
            return Linear(), "minimize"
        self._reading = ("objective", objectives[0])
        if objectives[0].sense == pyo.maximize:
            return self._reader.read(0, minus=objectives[0]), "maximize"
        return self._reader.read(objectives[0]), "minimize"

    def _meet(self, variable: Any) -> Linear:
        """A variable that is fixed, Boolean, or of another model."""
        if not variable.is_numeric_type():
            if variable.fixed:
                return Linear(number(variable))
            if variable.get_associated_binary() is None:
                raise Untranslatable(
                    f"uses the Boolean {variable.name} as a number. Use a binary variable there."
                )
            return self._reader.read(variable.get_associated_binary())
        if not variable.fixed:
            self._columns[id(variable)] = len(self._variables)
            self._variables.append(variable)
            return Linear.slot(self._columns[id(variable)])
        if id(variable) not in self._fixed:
            value = self._fixed[id(variable)] = Linear(number(variable))
            lower, upper = read_bounds(variable)
            nearest = nearest_allowed(variable, value.constant)
            if nearest != value.constant:
                if lower <= value.constant <= upper:
                    lower = upper = nearest
                row = Row(value, lower, upper, variable.name, BOUNDS_FAMILY)
                self._rows.append(row._replace(constant_size=abs(value.constant)))
        return self._fixed[id(variable)]

    def _add_scope(self, scope: Any, indicator: Any) -> None:
        """Read the model itself, or a disjunct that holds where ``indicator`` is 1."""
        self._reading = ("disjunct", scope)
        on = Linear(1.0) if indicator is None else self._reader.read(indicator)
        for disjunction in scope.component_data_objects(Disjunction, active=True):
            self._reading = ("disjunction", disjunction)
            self._add_disjunction(disjunction, on)
        if on == Linear():
            return
        for constraint in scope.component_data_objects(pyo.Constraint, active=True):
            self._reading = ("constraint", constraint)
            self._add_constraint(constraint, on.slots[0] if on.slots else -1)
        for ordered_set in scope.component_data_objects(pyo.SOSConstraint, active=True):
            self._reading = ("special ordered set", ordered_set)
            self._add_ordered_set(ordered_set)

    def _add_constraint(self, constraint: Any, indicator: int) -> None:
        owner = len(self._constraints)
        self._constraints.append(constraint)
        label = self._name(constraint), self._name.family(constraint), indicator, owner
        self._reader.constant_size = 0.0
        if is_kernel(constraint):
            sides = constraint.lower, constraint.upper
            lower, upper = (
                end if side is None else number(side)
                for side, end in zip(sides, (-inf, inf), strict=True)
            )
            body, two_sided = self._reader.read(kernel_body(constraint)), -inf < lower < upper < inf
            self._add_row(Row(body, lower, upper, *label, two_sided))
            return
        if not hasattr(constraint, "expr"):  # a row of a compiled matrix
            lower, upper = constraint.lb, constraint.ub
            lower, upper = -inf if lower is None else lower, inf if upper is None else upper
            self._add_row(Row(self._reader.read(constraint.body), lower, upper, *label))
            return
        relation = constraint.expr
        if relation is None:
            raise Untranslatable("is empty. Give it an expression, or deactivate it.")
        if isinstance(relation, RangedExpression):
            low, body, high = (
                Linear(side) if arg is None else self._reader.read(arg)
                for arg, side in zip(relation.args, (-inf, 0.0, inf), strict=True)
            )
            if low.slots or high.slots:
                self._add_row(Row(body.plus(low, -1.0), 0.0, inf, *label, ranged=True))
                self._add_row(Row(body.plus(high, -1.0), -inf, 0.0, *label, ranged=True))
            else:
                two_sided = low.constant > -inf and high.constant < inf
                self._add_row(Row(body, low.constant, high.constant, *label, two_sided))
        elif relation.args[0] is not None and relation.args[1] is not None:
            lower = 0.0 if isinstance(relation, EqualityExpression) else -inf
            self._add_row(Row(self._reader.read(*relation.args), lower, 0.0, *label))
            if is_constant(relation.args[0]) and not is_constant(relation.args[1]):
                self._reversed.append(owner)

    def _add_row(self, row: Row) -> None:
        """Move the constant to the sides. A row such as ``x <= inf`` says nothing."""
        if self._reader.constant_size:
            row = row._replace(constant_size=self._reader.constant_size)
        (shift, *terms), lower, upper, *rest = row
        if not shift:
            self._rows.append(row)
        elif (lower, shift) != (-inf, -inf) and (upper, shift) != (inf, inf):
            self._rows.append(Row(Linear(0.0, *terms), lower - shift, upper - shift, *rest))  # type: ignore[arg-type]

    def _add_disjunction(self, disjunction: Any, on: Linear) -> None:
        """Exactly one disjunct holds, or at least one, wherever the enclosing one does."""
        chosen = Sum()
        for disjunct in disjunction.disjuncts:
            indicator = self._reader.read(disjunct.binary_indicator_var)
            if not disjunct.active and indicator != Linear():
                raise Untranslatable(
                    f"holds {disjunct.name}, which is deactivated but may still be chosen. "
                    "Activate it, or fix its indicator_var to False."
                )
            chosen.add(indicator, 1.0)
        chosen.add(on, -1.0)
        label = self._name(disjunction), self._name.family(disjunction)
        self._add_row(
            Row(self._reader.nodes.close(chosen), 0, 0 if disjunction.xor else inf, *label)
        )

    def _add_ordered_set(self, ordered_set: Any) -> None:
        """The row is: the members' absolute values, less those of the heaviest window, <= 0."""
        weighted = ordered_set.items() if is_kernel(ordered_set) else ordered_set.get_items()
        items, level = sorted(weighted, key=lambda item: number(item[1])), ordered_set.level
        members, nodes = [self._reader.read(variable) for variable, _ in items], self._reader.nodes
        if len(members) <= level:
            return
        sizes = [nodes.apply(ABS, m) if m.slots else Linear(abs(m.constant)) for m in members]

        def total(parts: list[Linear]) -> Sum:
            result = Sum()
            for part in parts:
                result.add(part, 1.0)
            return result

        starts = np.arange(len(members) - level + 1)
        outside = total(sizes)
        outside.add(nodes.maximum([nodes.close(total(sizes[k : k + level])) for k in starts]), -1.0)
        name = self._name(ordered_set)
        self._add_row(Row(nodes.close(outside), -inf, 0.0, name, self._name.family(ordered_set)))

        for place in np.flatnonzero([member.constant for member in members]):
            starts = starts[(starts <= place) & (place < starts + level)]
        places = np.flatnonzero([len(member.slots) for member in members])
        columns = np.array([members[place].slots[0] for place in places], np.intp)
        self._sets.append(OrderedSet(name, level, columns, places, starts))

    def _describe(self, columns: Ints) -> Variables:
        """The variables in use. A binary that stands for a Boolean alone takes its name."""
        source, used = self._source, [self._variables[column] for column in columns.tolist()]
        self._used = [source.original(variable) for variable in used]
        named, column_of = list(used), {id(variable): k for k, variable in enumerate(used)}
        for boolean in source.model.component_data_objects(pyo.BooleanVar, descend_into=NESTED):
            column = column_of.get(id(boolean.get_associated_binary()))
            if column is None or (theirs := source.original(boolean)) is None:
                continue
            if self._used[column] is None:
                self._used[column], named[column] = theirs, boolean
            else:
                self._booleans.append((theirs, column))
        return read_variables(used, [self._name.variable(variable) for variable in named])
