"""Finds the model, or the function that builds it, among the names that a Python file defines."""

from __future__ import annotations

import ast
import inspect
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.kernel.block import IBlock

_MODELS = (pyo.ConcreteModel, pyo.AbstractModel)
_BUILDERS = ("model", "build_model", "create_model", "make_model", "get_model")
_PYOMO_BUILDER = "pyomo_create_model"


class Refusal(Exception):
    """Our own complaint about a file, as opposed to an error that the file raises."""


def is_model(value: Any) -> bool:
    """Whether a value is a whole model. A ``pyomo.kernel`` block is one if it has no parent."""
    return isinstance(value, _MODELS) or (isinstance(value, IBlock) and value.parent is None)


def is_abstract(value: Any) -> bool:
    return isinstance(value, _MODELS) and not value.is_constructed()


def choose(found: dict[str, Any], name: str | None, has_data: bool, file: Path) -> str:
    """The name of the model or its builder: the one candidate of the first kind that has any."""
    models = {key: value for key, value in found.items() if is_model(value)}
    own = [
        key
        for key, value in found.items()
        if (inspect.isfunction(value) or _is_model_class(value))
        and value.__module__ == found["__name__"]
    ]
    ready = [key for key in own if not key.startswith("_") and not _needs(found[key])]
    kinds = [
        [key for key in models if key == "model"],
        list(models),
        [key for key in found if key == _PYOMO_BUILDER],
        [key for key in _BUILDERS if callable(found.get(key))],
        [key for key in ready if _is_model_class(found[key])],
        ready,
    ]
    if name is not None:
        if name in models or callable(found.get(name)):
            return name
        others = list(dict.fromkeys(key for kind in kinds for key in kind))
        remedy = f"Choose from {', '.join(others)}." if others else "Check the name."
        raise Refusal(
            f"{file} has no model, and no function that builds one, named {name}. {remedy}"
        )

    names = next(filter(None, kinds), None)
    if names is None:
        raise Refusal(
            f"{file} states no Pyomo model. Assign one to the name model, or define "
            "build_model() without arguments."
        )
    if names[0] in models and not has_data:
        names = [made for key in names for made in _instances(key, models) or [key]]
    names = list({id(found[key]): key for key in names}.values())
    if len(names) > 1:
        raise Refusal(
            f"{file} has several candidates for the model: {', '.join(names)}. "
            f"Pick one, as in {file}:{names[0]}."
        )
    return names[0]


def _instances(name: str, models: dict[str, Any]) -> list[str]:
    """The instances that the file itself has made of an abstract model."""
    if not is_abstract(models[name]):
        return []
    parts = set(models[name].component_map())
    return [
        key
        for key, other in models.items()
        if isinstance(other, _MODELS)
        and not is_abstract(other)
        and parts <= set(other.component_map())
    ]


def _is_model_class(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, _MODELS)


def _needs(builder: Any) -> list[str]:
    """The arguments without which a function or class cannot be called."""
    return [
        part.name
        for part in inspect.signature(builder).parameters.values()
        if part.default is part.empty and part.kind not in (part.VAR_POSITIONAL, part.VAR_KEYWORD)
    ]


def built(found: dict[str, Any], name: str, file: Path, source: bytes) -> Any:
    """The model of this name, or the one that the function or class of this name returns."""
    builder = found[name]
    if is_model(builder):
        return builder
    if name == _PYOMO_BUILDER and inspect.signature(builder).parameters:
        model = hook(found, name, model_options=Bunch())
    elif needed := _needs(builder):
        raise Refusal(
            f"{name} in {file} needs the argument {needed[0]}. Give it a default, or add the "
            f"line model = {name}(...) to the file."
        )
    else:
        model = None if _never_returns_a_value(name, source) else builder()
    if not is_model(model):
        what = "nothing" if model is None else f"a {type(model).__name__}"
        raise Refusal(f"{name}() in {file} returned {what}. Make it return a Pyomo model.")
    return model


def hook(found: dict[str, Any], name: str, **arguments: Any) -> Any:
    """Call one of the functions that the ``pyomo`` command looks for, if the file has it."""
    return found[name](options=Bunch(), **arguments) if name in found else None


def _never_returns_a_value(name: str, source: bytes) -> bool:
    """Whether a function is plainly no builder. Calling a ``main()`` could start a long solve."""
    own = [part for part in ast.parse(source).body if getattr(part, "name", None) == name]
    if len(own) != 1 or not isinstance(own[0], ast.FunctionDef) or own[0].decorator_list:
        return False
    return not any(isinstance(part, ast.Return) and part.value for part in ast.walk(own[0]))
