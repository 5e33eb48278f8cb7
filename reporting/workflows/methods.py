"""Describes the built-in heuristics for ``swarmgap methods``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from swarmgap.heuristics.catalogue import describe
from swarmgap.heuristics.registry import SEARCHES
from swarmgap.model.core.options import one_of
from swarmgap.reporting.records.documents import FORMAT
from swarmgap.reporting.records.methods import MethodDescription, MethodsRecord


def describe_methods(names: Sequence[str]) -> MethodsRecord:
    """The record of the named heuristics, or of all if none is named."""
    methods = [describe(one_of("method", name, SEARCHES)) for name in names or SEARCHES]
    # The heuristics cannot import the records, so a test compares the keys.
    return {"format": FORMAT, "methods": cast(list[MethodDescription], methods), "notes": []}
