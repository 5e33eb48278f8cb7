"""Reads the settings that ``swarmgap tune`` saves: a method's name and its parameters."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from swarmgap.heuristics.tuning.training import as_parameters
from swarmgap.model.core.errors import InputError

SETTINGS_FILE = "settings.json"
KIND = "swarmgap settings"
FORMAT = 1

_AGAIN = "Restore it, or make it again with swarmgap tune."


class SavedPenalties(dict[str, float]):
    """Weights by family, which were tuned together and hold only for just these families."""

    source = "The settings"


def load_settings(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """The method and its parameters, from a settings file or the folder that holds one.

    The method itself checks the parameters, and ``check_fit`` whether they fit a model.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"settings={path!r} is no path. Give a file that swarmgap tune saved.")
    file = Path(os.path.expanduser(path))  # noqa: PTH111
    file = file / SETTINGS_FILE if os.path.isdir(file) else file  # noqa: PTH112
    return settings_of(_read(file), file)


def settings_of(document: Any, file: Path | str) -> tuple[str, dict[str, Any]]:
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(
            f"{file} holds no tuned settings. Give the {SETTINGS_FILE} that swarmgap tune saves."
        )
    version, name, parameters = map(document.get, ("format", "method", "parameters"))
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{file} has the format {version}, and this swarmgap reads {FORMAT}. Upgrade swarmgap."
        )
    if type(version) is bool or version != FORMAT:
        _damaged(file, f"its format is {version!r}")
    if not isinstance(name, str) or not isinstance(parameters, dict):
        _damaged(file, "it lacks the method or its parameters")
    if "settings" in parameters:
        _damaged(file, "its parameters name other settings")
    for parameter in _tuned_parameters(document.get("tuned", []), file):
        if parameters.get(parameter) is None:
            _damaged(file, f"{parameter} was tuned, but its parameters hold no value for it")
    if isinstance(weights := parameters.get("penalties"), dict):
        for family, weight in weights.items():
            if type(weight) not in (int, float) or not 0 <= weight < 1e308:
                _damaged(file, f"the weight of {family} is {weight!r}, not a number of 0 or more")
        parameters["penalties"] = saved = SavedPenalties(weights)
        saved.source = f"The settings in {file}"
    return name, parameters


def _tuned_parameters(rows: Any, file: Path | str) -> list[str]:
    """The method's parameters that the file's table ``tuned`` lists."""
    try:
        return list(as_parameters({row["parameter"]: row["value"] for row in rows}))
    except (AttributeError, KeyError, TypeError):
        _damaged(file, "its table of tuned parameters cannot be read")


def _read(file: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                _damaged(file, f"it has {key} twice")
            seen[key] = value
        return seen

    try:
        content = file.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the settings {file} ({reason}). Check the path.") from None
    try:
        return json.loads(content, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        _damaged(file, f"it is no JSON at line {error.lineno}, column {error.colno}")
    except (ValueError, RecursionError):
        _damaged(file, "it is no JSON text in UTF-8")


def _damaged(file: Path | str, why: str) -> NoReturn:
    raise InputError(f"{file} cannot be used as settings: {why}. {_AGAIN}") from None


def check_fit(parameters: Mapping[str, Any], families: Sequence[str]) -> None:
    """Refuse saved weights that were tuned for other families than a model's."""
    weights = parameters.get("penalties")
    if isinstance(weights, SavedPenalties) and (why := mismatch(list(weights), families)):
        raise InputError(
            f"{weights.source} were tuned for other constraints: this model {why}. Tune on a "
            "model with the same constraints."
        )


def mismatch(expected: Sequence[str], families: Sequence[str]) -> str:
    """How a model's families differ from those expected, as in "has banks and lacks cap"."""
    extra = [name for name in families if name not in expected]
    missing = [name for name in expected if name not in families]
    parts = (("also has", extra), ("lacks", missing))
    return " and ".join(f"{verb} {', '.join(names)}" for verb, names in parts if names)
