"""The parts that all stored results share: the format number, the model and the provenance.

Every record is a ``TypedDict``, so it is its own JSON, and text and pages are made from it.
A number that is missing or not finite is ``None``.
"""

from typing import NotRequired, TypedDict

FORMAT = 1

Options = dict[str, object]
"""The arguments of a call, by name. The names depend on the call and on the objective."""


class ModelSizes(TypedDict):
    """The sizes of a model. Only a portfolio has ``assets`` and ``periods``."""

    variables: int
    constraints: int
    search_variables: int
    continuous: NotRequired[bool]
    assets: NotRequired[int]
    periods: NotRequired[int | None]


class Provenance(TypedDict):
    """The versions, seed and options that reproduce a result, and the hash of its model."""

    versions: dict[str, str]
    seed: int | None
    options: Options
    model_hash: str


class Context(TypedDict):
    """The model that a result is about, and how the result was made."""

    model: ModelSizes
    provenance: Provenance


class Remarks(TypedDict):
    """The warnings and notes of a result that took many solves."""

    contradictions: list[str]
    interrupted: bool
    notes: list[str]
