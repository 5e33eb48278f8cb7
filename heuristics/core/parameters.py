"""The parameters of a heuristic: their help, and the ranges in which they are tuned."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, field, fields
from math import isfinite
from typing import Any

from swarmgap.model.core.errors import InputError
from swarmgap.model.penalized.form import PenalizedForm

PENALTY_PREFIX = "penalty of "
"""Saved settings name the weight of a family by this prefix and the family's name."""


def option(default: Any, help: str) -> Any:
    """A dataclass field with the help that ``swarmgap methods`` shows."""
    return field(default=default, metadata={"help": help})


def parameters_of(search: Any) -> dict[str, Any]:
    """The value of each parameter of a search, by name."""
    return {part.name: getattr(search, part.name) for part in fields(search) if part.init}


def changed_parameters(search: Any) -> dict[str, Any]:
    """The parameters of a search that are not the defaults of its class."""
    given = parameters_of(search).items()
    return {key: value for key, value in given if value is not getattr(type(search), key, MISSING)}


@dataclass(frozen=True)
class Parameter:
    """The range in which ``sg.tune`` may set one field of a ``Search``.

    Attributes:
        name: The name of the field.
        low, high: The ends of the range.
        log: Whether values are drawn on a logarithmic scale.
        integer: Whether values are rounded to integers.
        is_penalty: Whether this is the weight of a family. ``Parameter.penalties`` makes those.
    """

    name: str
    low: float
    high: float
    log: bool = False
    integer: bool = False
    is_penalty: bool = False

    def __post_init__(self) -> None:
        if not (self.low < self.high and isfinite(self.high - self.low)):
            raise InputError(f"The range of {self.name} needs finite ends, with low below high.")
        if self.log and self.low <= 0:
            raise InputError(f"The range of {self.name} is logarithmic. Give a low above 0.")

    @staticmethod
    def penalties(problem: PenalizedForm) -> list[Parameter]:
        """One weight for each family. The search receives them in its field ``penalties``."""
        return [
            Parameter(PENALTY_PREFIX + family, 1e-2, 1e8, log=True, is_penalty=True)
            for family in problem.families
        ]

    def at(self, share: float) -> float:
        """The value at a share of the range, from 0 to 1."""
        if self.log:
            value = float(self.low * (self.high / self.low) ** share)
        else:
            value = float(self.low + (self.high - self.low) * share)
        return round(value) if self.integer else value
