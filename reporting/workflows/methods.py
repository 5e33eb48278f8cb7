"""Describes the built-in heuristics for ``swarmgap methods``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from swarmgap.heuristics.registry import DEFAULT_METHOD, SEARCHES
from swarmgap.model.core.options import one_of
from swarmgap.reporting.records.documents import FORMAT
from swarmgap.reporting.records.methods import MethodDescription, MethodsRecord


def describe_methods(names: Sequence[str]) -> MethodsRecord:
    """The record of the named heuristics, or of all if none is named."""
    methods = [_describe(one_of("method", name, SEARCHES)) for name in names or SEARCHES]
    return {"format": FORMAT, "methods": methods, "notes": []}


def _describe(name: str) -> MethodDescription:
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
