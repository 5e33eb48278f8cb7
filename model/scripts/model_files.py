"""The Pyomo model that a Python file states, with the data of its ``.dat`` files."""

from __future__ import annotations

import inspect
import io
import re
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.common.log import LoggingIntercept
from pyomo.dataportal import parse_datacmds

from swarmgap.model.core.errors import InputError
from swarmgap.model.scripts.running import MODULE, contents, in_one_line, place_in_code, running

_MODELS = (pyo.ConcreteModel, pyo.AbstractModel)
_BUILDERS = ("model", "build_model", "create_model", "make_model", "get_model")
_PYOMO_BUILDER = "pyomo_create_model"


def read_model(file: Path, name: str | None = None, data: Sequence[Path] = ()) -> Any:
    """Run ``file`` as an import would, and return its model, constructed.

    ``name`` picks a model, or the function or class that builds one. Whatever the file prints
    goes to standard error, and whatever goes wrong in it is an ``InputError``.
    """
    source = contents(file)
    data_files = {path: path.resolve() for path in data}
    for path in data:
        contents(path)
    home, log, loading = file.resolve(), io.StringIO(), None
    try:
        with LoggingIntercept(log, "pyomo"), running(source, home) as found:
            model = _built(found, _choose(found, name, bool(data), file), file)
            instance = model
            if model.is_constructed() and data:
                raise _Refusal(
                    f"The model in {file} is concrete, so {data[0]} would not be read. Leave it "
                    "out, or state a pyo.AbstractModel."
                )
            if not model.is_constructed():
                portal = _hook(found, "pyomo_create_dataportal", model=model)
                portal = pyo.DataPortal() if portal is None else portal
                for loading in data:
                    _load(portal, data_files[loading], model)
                loading = None
                instance = model.create_instance(portal)
                if not data:
                    _check_sets(instance, file)
            _hook(found, "pyomo_modify_instance", model=model, instance=instance)
    except _Refusal as refusal:
        raise InputError(str(refusal)) from None
    except (Exception, SystemExit) as error:
        place = place_in_code(error, file, home)
        if place is None:
            place = _place_in_data(error, log.getvalue(), [loading] if loading else data)
        raise InputError(f"{place or file}: {_reason(error, log.getvalue(), data)}") from None
    sys.stderr.write(log.getvalue())
    return instance


class _Refusal(Exception):
    """Our own complaint about a file, as opposed to an error that the file raises."""


def _choose(found: dict[str, Any], name: str | None, has_data: bool, file: Path) -> str:
    """The name of the model or its builder: the one candidate of the first kind that has any."""
    models = {key: value for key, value in found.items() if isinstance(value, _MODELS)}
    own = [
        key
        for key, value in found.items()
        if (inspect.isfunction(value) or _is_model_class(value)) and value.__module__ == MODULE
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
        raise _Refusal(
            f"{file} has no model, and no function that builds one, named {name}. {remedy}"
        )

    names = next(filter(None, kinds), None)
    if names is None:
        raise _Refusal(
            f"{file} states no Pyomo model. Assign one to the name model, outside any "
            "if __name__ == '__main__' block, or define build_model() without arguments."
        )
    if names[0] in models and not has_data:
        names = [made for key in names for made in _instances(key, models) or [key]]
    names = list({id(found[key]): key for key in names}.values())
    if len(names) > 1:
        raise _Refusal(
            f"{file} has several candidates for the model: {', '.join(names)}. "
            f"Pick one, as in {file}:{names[0]}."
        )
    return names[0]


def _instances(name: str, models: dict[str, Any]) -> list[str]:
    """The instances that the file itself has made of an abstract model."""
    if models[name].is_constructed():
        return []
    parts = set(models[name].component_map())
    return [
        key
        for key, other in models.items()
        if other.is_constructed() and parts <= set(other.component_map())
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


def _built(found: dict[str, Any], name: str, file: Path) -> Any:
    builder = found[name]
    if isinstance(builder, _MODELS):
        return builder
    if name == _PYOMO_BUILDER and inspect.signature(builder).parameters:
        model = _hook(found, name, model_options=Bunch())
    elif needed := _needs(builder):
        raise _Refusal(
            f"{name} in {file} needs the argument {needed[0]}. Give it a default, or add the "
            f"line model = {name}(...) to the file."
        )
    else:
        model = builder()
    if not isinstance(model, _MODELS):
        what = "nothing" if model is None else f"a {type(model).__name__}"
        raise _Refusal(f"{name}() in {file} returned {what}. Make it return a Pyomo model.")
    return model


def _hook(found: dict[str, Any], name: str, **arguments: Any) -> Any:
    """Call one of the functions that the ``pyomo`` command looks for, if the file has it."""
    return found[name](options=Bunch(), **arguments) if name in found else None


def _load(portal: Any, path: Path, model: Any) -> None:
    if (lexer := getattr(parse_datacmds, "dat_lexer", None)) is not None:
        # Pyomo's one lexer would count on from the file before, in the state that it ended in.
        lexer.lineno = 1
        lexer.begin("INITIAL")
    portal.load(filename=str(path), model=model)


def _check_sets(instance: Any, file: Path) -> None:
    """Refuse a set without data. Pyomo leaves it empty, which makes the model trivially optimal."""
    for part in instance.component_objects(pyo.Set):
        if part.is_indexed() or getattr(part, "_init_values", True) is not None:
            continue
        if part.isfinite() and len(part) == 0:
            raise _Refusal(
                f"The model in {file} is abstract, and its set {part.name} has no data. "
                "Name a .dat file after the model file."
            )


def _component(log: str) -> str | None:
    """The component that Pyomo says it failed to construct."""
    failed = re.search(r"Constructing component '([^']+)'", log)
    return failed[1] if failed else None


def _undeclared(error: BaseException) -> str | None:
    """The name in a data file that the model does not know."""
    unknown = re.fullmatch(r"'AbstractModel' object has no attribute '(.+)'", str(error))
    return unknown[1] if unknown else None


def _place_in_data(error: BaseException, log: str, data: Sequence[Path]) -> str | None:
    """The line that Pyomo's parser names, or else the one that states the failing component."""
    if not data:
        return None
    if line := re.search(r"(?:\(line|Line) (\d+)", str(error)):
        return f"{data[0]}, line {line[1]}"
    if "at end of file" in str(error):
        return f"{data[0]}, line {len(contents(data[0]).splitlines())}"
    if component := _component(log) or _undeclared(error):
        statement = re.compile(rf"^[^#\n]*\b(param|set)\b[^#=]*?\b{re.escape(component)}\b", re.M)
        for path in reversed(data):
            text = contents(path).decode(errors="replace")
            if stated := statement.search(text):
                return f"{path}, line {len(text[: stated.end()].splitlines())}"
    return ", ".join(map(str, data))


def _reason(error: BaseException, log: str, data: Sequence[Path]) -> str:
    if isinstance(error, SystemExit):
        return (
            f"the file exits ({error.code!r}) before its model can be used. "
            "Move that under if __name__ == '__main__'."
        )
    if name := _undeclared(error):
        return f"the model declares no {name}. Check the spelling."
    reason = in_one_line(error)
    if component := _component(log):
        reason += f" (while constructing {component})"
    abstract = any(at.name == "create_instance" for at in traceback.extract_tb(error.__traceback__))
    if abstract and not data:
        return f"{reason}. If data is missing, name a .dat file after the model file."
    return f"{reason}."
