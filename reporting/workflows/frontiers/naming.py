"""Finds the parameter or the return that a user names in their own model."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.translation.components import NESTED
from swarmgap.model.translation.kernel import is_kernel
from swarmgap.reporting.workflows.frontiers.floors import is_objective


def find_parameter(model: Any, parameter: Any) -> Any:
    """One mutable parameter, given by its name or as itself."""
    name, mutable = str(getattr(parameter, "name", parameter)), _parameters(model)
    if name in mutable:
        return mutable[name]
    remedy = (
        f"Choose from {listed(list(mutable))}." if mutable else "Declare one with mutable=True."
    )
    if name in _returns(model):
        remedy = "To sweep a floor on it, give it as return_expression."
    raise InputError(f"The model has no single mutable parameter named {name}. {remedy}")


def find_return(model: Any, given: Any) -> tuple[str, Any]:
    """The name of the return and its expression, given by a component's name or as itself."""
    known = _returns(model)
    if isinstance(given, str) or hasattr(given, "ctype"):
        name = str(getattr(given, "name", given))
        if name not in known:
            remedy = f"Choose from {listed(list(known))}, or add a pyo.Expression to the model."
            if name in _parameters(model):
                remedy = "To sweep it, give it as parameter."
            raise InputError(
                f"The model has no single expression, objective or variable named {name}. {remedy}"
            )
        expression = known[name]
    elif getattr(given, "is_numeric_type", bool)():
        name, expression = "return", given
        own = set(map(id, model.component_data_objects(pyo.Var, descend_into=NESTED)))
        for variable in identify_variables(expression):
            if id(variable) not in own:
                raise InputError(
                    f"return_expression holds {variable.name} of another model. Write it with "
                    "this model's variables."
                )
    else:
        raise InputError(
            f"return_expression is a {type(given).__name__}. Give a Pyomo expression, or the name "
            "of one."
        )
    if is_objective(expression):
        _check_objective(model, name, expression)
    elif not expression.is_potentially_variable():
        raise InputError("The return is a constant, so no floor can move it. Name another.")
    return name, expression


def nothing_to_sweep(model: Any) -> InputError:
    """The complaint about a model of the user's own, with the names that they could give."""
    parameters, expressions = list(_parameters(model)), list(_named(model, pyo.Expression))
    return InputError(
        "The model is not from sg.portfolio, so its return is not known. Name the return as "
        f"return_expression{_such_as(expressions)}. Or name a mutable parameter as "
        f"parameter{_such_as(parameters)}, and give that values."
    )


def _such_as(names: list[str]) -> str:
    return f" (the model has {listed(names, 4)})" if names else ""


def _check_objective(model: Any, name: str, objective: Any) -> None:
    if all(one is objective for one in model.component_data_objects(pyo.Objective, active=True)):
        raise InputError(
            f"The model has no active objective but {name}, so nothing is traded against it. "
            "Activate the risk as the objective, or name another return."
        )
    if objective.is_minimizing():
        raise InputError(
            f"{name} is minimised, but a frontier sets floors on a return. Give it "
            "sense=pyo.maximize, or name an expression for its negative."
        )


def _named(model: Any, *kinds: Any) -> dict[str, Any]:
    if not (is_kernel(model) or (isinstance(model, pyo.Block) and model.is_constructed())):
        raise InputError(f"model is a {type(model).__name__}. Give a concrete Pyomo model.")
    if is_kernel(model):
        import pyomo.kernel  # noqa: F401 - gives its blocks the method component_data_objects
    return {one.name: one for kind in kinds for one in model.component_data_objects(kind)}


def _returns(model: Any) -> dict[str, Any]:
    return _named(model, pyo.Expression, pyo.Objective, pyo.Var)


def _parameters(model: Any) -> dict[str, Any]:
    if is_kernel(model) or not isinstance(model, pyo.Block):
        return _named(model, pyo.Param)
    return {
        one.name: one
        for component in model.component_objects(pyo.Param)
        if component.mutable
        for one in component.values() or ([] if component.is_indexed() else [component])
    }
