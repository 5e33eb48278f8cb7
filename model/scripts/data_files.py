"""Loads an abstract model's ``.dat`` files, and explains what goes wrong in them."""

from __future__ import annotations

import re
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.dataportal import parse_datacmds

from swarmgap.model.scripts.choosing import Refusal
from swarmgap.model.scripts.running import contents, in_one_line


def load(portal: Any, path: Path, model: Any) -> None:
    if (lexer := getattr(parse_datacmds, "dat_lexer", None)) is not None:
        # Pyomo's one lexer would count on from the file before, in the state that it ended in.
        lexer.lineno = 1
        lexer.begin("INITIAL")
    portal.load(filename=str(path), model=model)


def check_sets(instance: Any, file: Path) -> None:
    """Refuse a set without data. Pyomo leaves it empty, which makes the model trivially optimal."""
    for part in instance.component_objects(pyo.Set):
        if part.is_indexed() or getattr(part, "_init_values", True) is not None:
            continue
        if part.isfinite() and len(part) == 0:
            raise Refusal(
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


def place_in_data(error: BaseException, log: str, data: Sequence[Path]) -> str | None:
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


def reason_of(error: BaseException, log: str, data: Sequence[Path]) -> str:
    if name := _undeclared(error):
        return f"the model declares no {name}. Check the spelling."
    reason = in_one_line(error)
    if component := _component(log):
        reason += f" (while constructing {component})"
    abstract = any(at.name == "create_instance" for at in traceback.extract_tb(error.__traceback__))
    if abstract and not data:
        return f"{reason}. If data is missing, name a .dat file after the model file."
    return f"{reason}."
