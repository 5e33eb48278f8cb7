"""The record of ``swarmgap methods``."""

from typing import TypedDict


class ParameterDescription(TypedDict):
    """One parameter of a heuristic."""

    name: str
    default: object
    meaning: str


class MethodDescription(TypedDict):
    """One heuristic. ``source`` is its paper, and ``needs`` says which models it can run on."""

    name: str
    version: int
    is_default: bool
    summary: str
    source: str
    needs: str
    parameters: list[ParameterDescription]


class MethodsRecord(TypedDict):
    """The heuristics that ``swarmgap methods`` lists."""

    format: int
    methods: list[MethodDescription]
    notes: list[str]
