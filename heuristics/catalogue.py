"""The description of a method that ``swarmgap methods`` shows."""

from __future__ import annotations

from dataclasses import fields, is_dataclass
from typing import Any

from swarmgap.heuristics.registry import DEFAULT_METHOD, SEARCHES


def describe(name: str) -> dict[str, Any]:
    """Describe a built-in method. A field that only changes a default inherits its help."""
    kind: Any = SEARCHES[name]
    helps = {
        part.name: part.metadata["help"]
        for ancestor in reversed(kind.__mro__)
        if is_dataclass(ancestor)
        for part in fields(ancestor)
        if "help" in part.metadata
    }
    return {
        "name": name,
        "version": kind.version,
        "is_default": name == DEFAULT_METHOD,
        "summary": " ".join(kind.__doc__.split()),
        "source": kind.source,
        "needs": kind.needs,
        "parameters": [
            {"name": part.name, "default": part.default, "meaning": helps.get(part.name, "")}
            for part in fields(kind)
        ],
    }
