"""How to make a report again, as far as its document tells."""

from __future__ import annotations

import shlex
from typing import Any

from swarmgap.heuristics.registry import parse_method
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.returns import READING_OPTIONS
from swarmgap.model.portfolios.sources import PROBLEM_OPTIONS
from swarmgap.reporting.records.documents import Document

_WIDTH = 88
_DEFAULTS = {
    "runs": None,
    "seed": None,
    "max_evaluations": None,
    "max_iterations": None,
    "time_limit": None,
    "stall": "auto",
    "reference": "exact",
    "reference_time_limit": 60,
}


def rerun(document: Document) -> str:
    """A command, if the model came from a data file and all options can be typed; else Python."""
    provenance = document["provenance"]
    given = provenance["options"] | {"seed": provenance["seed"]}
    if document["reference"]["status"] == "relaxed":
        given["reference"] = "relax"
    settings = {
        key: given[key] for key, usual in _DEFAULTS.items() if given.get(key, usual) != usual
    }
    methods, stated = given.get("methods"), _model_options(document)
    if methods and "data" in stated:
        flags = {k: v for k, v in stated.items() if k in (*READING_OPTIONS, *PROBLEM_OPTIONS)}
        flags |= settings | ({"stall": "none"} if given["stall"] is None else {})
        typable = all(isinstance(value, str | int | float) for value in flags.values())
        if typable and all(_is_built_in(*method) for method in methods.items()):
            return _command(stated["data"], flags, list(methods))
    return _python(methods, settings)


def facts(document: Document) -> dict[str, str]:
    provenance = document["provenance"]
    stated = ", ".join(f"{key}={_brief(value)}" for key, value in _model_options(document).items())
    versions = ", ".join(f"{name} {number}" for name, number in provenance["versions"].items())
    found = {"Portfolio": stated, "Model hash": provenance["model_hash"], "Versions": versions}
    return {name: fact for name, fact in found.items() if fact}


def _brief(value: Any) -> Any:
    return f"(a table of {len(value):,}, in report.json)" if isinstance(value, dict) else value


def _model_options(document: Document) -> Document:
    return {
        key: value
        for key, value in document["provenance"]["options"].items()
        if key not in (*_DEFAULTS, "methods") and value is not None and value is not False
    }


def _is_built_in(name: str, recipe: str) -> bool:
    """Whether the name alone gives this method."""
    try:
        return repr(parse_method(name)) == recipe
    except InputError:
        return False


def _command(data: str | list[str], flags: Document, methods: list[str]) -> str:
    words = [shlex.join(["swarmgap", "gap", *([data] if isinstance(data, str) else data)])]
    words += [_flag(key, value) for key, value in flags.items()]
    words += [_flag("method", name) for name in methods]
    lines = [words[0]]
    for word in words[1:]:
        if len(lines[-1]) + len(word) < _WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(f"    {word}")
    return " \\\n".join(lines)


def _flag(key: str, value: Any) -> str:
    flag = f"--{key.replace('_', '-')}"
    return flag if value is True else f"{flag} {shlex.quote(str(value))}"


def _python(methods: dict[str, str] | None, settings: Document) -> str:
    arguments = ["model,  # the same model has the hash below"]
    if methods is None:
        arguments += ["solutions,  # the answers above"]
    else:
        arguments += [
            "methods={",
            *(f"    {n!r}: {_call(n, r)}," for n, r in methods.items()),
            "},",
        ]
    arguments += [f"{key}={value!r}," for key, value in settings.items()]
    call = "check" if methods is None else "gap"
    lines = "".join(f"    {argument}\n" for argument in arguments)
    return f"import swarmgap as sg\n\nreport = sg.{call}(\n{lines})"


def _call(name: str, recipe: str) -> str:
    if _is_built_in(name, recipe):
        return repr(name)
    if recipe.startswith("method("):
        return f"sg.{recipe}"
    return recipe if recipe.isidentifier() else "your_function"
