"""Restates a Pyomo model, in place, as its penalised form."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import MinExpression
from pyomo.gdp import Disjunct, Disjunction

from swarmgap.model.core.arrays import Bools
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.penalized.families import Families
from swarmgap.model.penalized.form import PenalizedForm, Penalties
from swarmgap.model.portfolios.origin import unmark
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program
from swarmgap.model.program.variables import Variables
from swarmgap.model.translation.components import NESTED
from swarmgap.model.translation.to_pyomo import Expressions, positive_part, total, tree_size
from swarmgap.model.translation.walk import translate

_REPLACED = (pyo.Objective, pyo.Constraint, pyo.SOSConstraint, pyo.LogicalConstraint, Disjunction)
_MOST_OPERATIONS = 10**8


def restate(model: Any, penalties: Penalties = None) -> None:
    """Deactivate the objective and all constraints, and add the block ``penalized``.

    It holds ``variable[name]`` for each search variable, ``cost``, ``violation[family]``, the
    mutable ``weight[family]``, and ``objective``. An error leaves the model as it was.
    """
    translation = translate(model)
    problem = Problem.of(translation.program)
    form = PenalizedForm(problem, translation)
    weights = dict(zip(form.families, form._weights(penalties).tolist(), strict=True))
    originals = [translation.variables[column] for column in problem.search_columns]

    block = pyo.Block(concrete=True)
    with PauseGC():
        variables = _state_variables(block, form.names, originals, model)
        block.families = pyo.Set(initialize=form.families)
        block.weight = pyo.Param(
            block.families, initialize=weights, mutable=True, within=pyo.NonNegativeReals
        )
        _state_objective(block, problem.reduced, form._families, variables)
    if tree_size(block.objective) > _MOST_OPERATIONS:
        raise UnsupportedModelError(
            "The penalised form reuses its parts so often that Pyomo, which evaluates a part anew "
            "at each use, could not evaluate it. Use sg.penalize(model)."
        )

    _deactivate(model)
    _relax(variables, problem.reduced.variables)
    model.add_component(unique_component_name(model, "penalized"), block)


def _state_variables(block: Any, names: list[str], originals: list[Any], model: Any) -> list[Any]:
    """The model's own variables, and a new one for each that is Boolean or not the model's."""
    own = set(map(id, model.component_data_objects(pyo.Var, descend_into=NESTED)))
    variables = dict(zip(names, originals, strict=True))
    missing = [n for n, v in variables.items() if not isinstance(v, VarData) or id(v) not in own]
    block.stand_in = pyo.Var(missing)
    for name in missing:
        if (value := getattr(variables[name], "value", None)) is not None:
            block.stand_in[name].value = float(value)
        variables[name] = block.stand_in[name]
    block.variable = pyo.Reference(variables, ctype=pyo.Var)
    return list(variables.values())


def _state_objective(
    block: Any, program: Program, families: Families, variables: list[Any]
) -> None:
    expressions = Expressions(program.graph, variables)
    terms: list[list[Any]] = [[] for _ in families.names]
    for family, side in zip(families.family_of_side, expressions.of(families.sides), strict=True):
        terms[family].append(positive_part(side))
    if families.has_integrality:
        terms[-1] += _integrality(program.variables, families.binary, variables)

    block.cost = pyo.Expression(expr=expressions.of(program.objective)[0])
    block.violation = pyo.Expression(
        block.families, initialize=dict(zip(families.names, map(total, terms), strict=True))
    )
    value = total([block.cost, *(block.weight[k] * block.violation[k] for k in families.names)])
    if faults := expressions.faults(Affine.stack([program.objective, families.sides])):
        block.undefined = pyo.Param(initialize=inf, mutable=True)
        value = pyo.Expr_if(total(faults) == 0, value, block.undefined)
    block.objective = pyo.Objective(expr=value)


def _integrality(domains: Variables, binary: Bools, variables: list[Any]) -> list[Any]:
    """``|z (1 - z)|`` for a binary, else the distance to the domain."""
    terms = []
    for column in np.flatnonzero(domains.discrete).tolist():
        x, origin, step = variables[column], domains.origin[column], domains.step[column]
        if binary[column]:
            terms.append(abs(x * (1 - x)))
        elif column in domains.choices:
            terms.append(MinExpression(tuple(abs(x - c) for c in domains.choices[column].tolist())))
        else:
            offset = x - float(origin)
            terms.append(abs(offset - float(step) * pyo.floor(offset / float(step) + 0.5)))
    return terms


def _deactivate(model: Any) -> None:
    inside = {"active": True, "descend_into": NESTED}
    disjuncts = list(model.component_data_objects(Disjunct, **inside))
    for component in list(model.component_objects(_REPLACED, **inside)):
        component.deactivate()
    for disjunct in disjuncts:
        # A plain deactivate() would fix the indicator, which is a search variable.
        disjunct._deactivate_without_fixing_indicator()
    # Reports must not present an answer to this model as a portfolio within the stated limits.
    unmark(model)


def _relax(variables: list[Any], domains: Variables) -> None:
    for variable, lower, upper in zip(
        variables, domains.lower.tolist(), domains.upper.tolist(), strict=True
    ):
        variable.domain = pyo.Reals
        variable.bounds = lower, upper
