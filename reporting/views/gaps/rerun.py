"""The command or the code that makes a gap report again, and the facts that go with it."""

from __future__ import annotations

import shlex
from collections.abc import Collection

from swarmgap.model.data.returns import READING_OPTIONS
from swarmgap.model.portfolios.sources import PROBLEM_OPTIONS
from swarmgap.reporting.records.documents import Options, Provenance
from swarmgap.reporting.records.solves import GapRecord

_WIDTH = 88
_DEFAULTS = {
    "runs": None,
    "seed": None,
    "max_evaluations": None,
    "max_iterations": None,
    "time_limit": None,
    "stall": "auto",
    "reference": "exact",
    "engine": "auto",
    "rel_gap": None,
    "options": None,
    "certificate": None,
    "reference_time_limit": 60,
}


def rerun(record: GapRecord, built_in: Collection[str]) -> str:
    """A command, if the model came from a data file and all options can be typed; else Python.

    ``built_in`` holds the methods whose name alone states them, with all their parameters.
    """
    provenance = record["provenance"]
    given = provenance["options"] | {"seed": provenance["seed"]}
    if record["reference"]["status"] == "relaxed":
        given["reference"] = "relax"
    elif record["reference"]["status"] == "stated":
        given["reference"] = record["reference"]["objective"]
    elif "claim" in record["reference"]:
        given["reference"] = f"solver:{record['reference']['engine']}"
    settings = {
        key: given[key] for key, usual in _DEFAULTS.items() if given.get(key, usual) != usual
    }
    methods, stated = given.get("methods"), _model_options(provenance)
    if not isinstance(methods, dict):
        return _python(None, built_in, settings)
    if isinstance(data := stated.get("data"), str | list):
        flags = {k: v for k, v in stated.items() if k in (*READING_OPTIONS, *PROBLEM_OPTIONS)}
        flags |= settings | ({"stall": "none"} if given["stall"] is None else {})
        if isinstance(options := flags.get("options"), dict):
            flags["options"] = ",".join(f"{name}={value}" for name, value in options.items())
        typable = all(isinstance(value, str | int | float) for value in flags.values())
        if typable and all(name in built_in for name in methods):
            return _command(data, flags, list(methods))
    return _python(methods, built_in, settings)


def facts(provenance: Provenance) -> dict[str, str]:
    stated = ", ".join(
        f"{key}={_brief(value)}" for key, value in _model_options(provenance).items()
    )
    versions = ", ".join(f"{name} {number}" for name, number in provenance["versions"].items())
    found = {"Portfolio": stated, "Model hash": provenance["model_hash"], "Versions": versions}
    return {name: fact for name, fact in found.items() if fact}


def _brief(value: object) -> object:
    return f"(a table of {len(value):,}, in report.json)" if isinstance(value, dict) else value


def _model_options(provenance: Provenance) -> Options:
    return {
        key: value
        for key, value in provenance["options"].items()
        if key not in (*_DEFAULTS, "methods") and value is not None and value is not False
    }


def _command(data: str | list[str], flags: Options, methods: list[str]) -> str:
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


def _flag(key: str, value: object) -> str:
    flag = f"--{key.replace('_', '-')}"
    return flag if value is True else f"{flag} {shlex.quote(str(value))}"


def _python(methods: dict[str, str] | None, built_in: Collection[str], settings: Options) -> str:
    arguments = ["model,  # the same model has the hash below"]
    if methods is None:
        arguments += ["solutions,  # the answers above"]
    else:
        arguments += [
            "methods={",
            *(f"    {n!r}: {repr(n) if n in built_in else _call(r)}," for n, r in methods.items()),
            "},",
        ]
    arguments += [f"{key}={value!r}," for key, value in settings.items()]
    call = "check" if methods is None else "gap"
    lines = "".join(f"    {argument}\n" for argument in arguments)
    return f"import swarmgap as sg\n\nreport = sg.{call}(\n{lines})"


def _call(recipe: str) -> str:
    if recipe.startswith("method("):
        return f"sg.{recipe}"
    return recipe if recipe.isidentifier() else "your_function"
