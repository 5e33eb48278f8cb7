"""Any objective as a limit: a cap on one that is minimised, and a floor on one that is maximised.

Each measure is stated in a block of its own, so the names of its components clash with no others.
Its auxiliary variables only bound the measure. They need not attain it, since nothing optimises
them, so reports find the measure's value anew.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, real
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.measures import expression_of, options_of
from swarmgap.model.portfolios.objectives.base import Objective, option_names
from swarmgap.model.portfolios.objectives.modified_sharpe import ModifiedSharpe
from swarmgap.model.portfolios.objectives.table import OBJECTIVES
from swarmgap.model.portfolios.sharpe_floor import SharpeRatio, margin_over

_MEASURE = re.compile(r"\s*([\w-]+)\s*(?:\((.*)\))?\s*")
_LIMIT = re.compile(r"(.*?)([<>]=?|[=≤≥])([^<>=()]*)")
_SEPARATOR = re.compile(r"[,;](?![^(]*\))")
_SHARED = ("assets", "weight", "held", "expected_return", "max_gross")
_FORMS = "Write it like cvar=3% or cvar(0.9)=0.03, or in Python [(sg.CVaR(0.9), 0.03)]."


@dataclass(frozen=True)
class RiskLimit:
    """A limit as reports see it. ``block`` and ``row`` name its block and its constraint.

    ``ratio`` is given for a floor on the Sharpe ratio, whose row does not hold the measure.
    """

    measure: str
    is_floor: bool
    limit: float
    block: str
    row: str
    ratio: SharpeRatio | None = None

    def value_at(self, excess: float) -> float:
        """The value of the measure where it misses the limit by ``excess``."""
        return self.limit - excess if self.is_floor else self.limit + excess

    def __str__(self) -> str:
        return f"{self.measure}{'>=' if self.is_floor else '<='}{self.limit!r}"


@dataclass(frozen=True, eq=False)
class StatedLimit:
    """A limit in a model: its block, its mutable parameter, and the name of its constraint.

    ``given`` is the measure as the user gave it, and ``measure`` has its index as an array.
    """

    given: Objective
    measure: Objective
    block: Any
    parameter: Any
    constraint: str
    ratio: SharpeRatio | None = None

    def as_it_stands(self, row: str) -> RiskLimit:
        is_floor = self.measure.sense == "maximize"
        limit = float(self.parameter.value)
        return RiskLimit(_text(self.given), is_floor, limit, self.block.name, row, self.ratio)

    @property
    def can_be_typed(self) -> bool:
        """Whether ``read_risk_limits`` gets the same measure from its text."""
        given, options = self.given, options_of(self.given)
        values = (getattr(given, n) for n in option_names(given) if options[n] is not None)
        is_plain = (
            isinstance(v, str | int | float) and not set(str(v)) & set(",()=") for v in values
        )
        return type(given) is OBJECTIVES.get(given.name) and all(is_plain)


def read_risk_limits(given: Any, shared: Mapping[str, Any]) -> list[tuple[Objective, float]]:
    """Each measure and its limit. A measure given by name takes the ``shared`` options it lacks."""
    limits = []
    for measure, relation, limit in _entries(given):
        measure = _by_name(measure, shared) if isinstance(measure, str) else measure
        if not isinstance(measure, Objective):
            raise InputError(f"risk_limits holds {measure!r}, which is no measure. {_FORMS}")
        wrong, side = ("<≤", "floor") if measure.sense == "maximize" else (">≥", "cap")
        if relation[0] in wrong:
            raise InputError(f"The limit on {measure.name} is a {side}. Write = for {relation}.")
        limits.append((measure, real(f"risk_limits[{measure.name}]", limit)))
    return limits


def _entries(given: Any) -> Iterator[tuple[Any, str, Any]]:
    """The measure, the relation and the limit of each entry, as they were given."""
    if isinstance(given, Mapping):
        given = list(given.items())
    if isinstance(given, str) or not isinstance(given, Iterable) or _is_pair(given):
        given = [] if given is None else [given]
    for entry in given:
        if _is_pair(entry):
            yield entry[0], "=", entry[1]
            continue
        texts = _SEPARATOR.split(entry) if isinstance(entry, str) else [repr(entry)]
        for text in filter(str.strip, texts):
            if not isinstance(entry, str) or not (match := _LIMIT.fullmatch(text)):
                raise InputError(
                    f"risk_limits holds {text!r}, not a measure with a limit. {_FORMS}"
                )
            yield match[1], match[2], match[3]


def _is_pair(entry: Any) -> bool:
    if not isinstance(entry, list | tuple) or len(entry) != 2:
        return False
    is_limit = isinstance(entry[0], str) and _LIMIT.fullmatch(entry[0])
    return not is_limit and not isinstance(entry[0], list | tuple)


def _by_name(text: str, shared: Mapping[str, Any]) -> Objective:
    """A built-in measure from text such as ``cvar``, ``cvar(0.9)`` or ``cvar(confidence=0.9)``."""
    if not (match := _MEASURE.fullmatch(text)):
        raise InputError(f"risk_limits holds {text!r}, which is no measure. {_FORMS}")
    kind = OBJECTIVES[one_of("measure", match[1].lower().replace("_", "-"), OBJECTIVES)]
    names = option_names(kind)
    options = {name: shared[name] for name in names if name in shared}
    arguments = [part for part in (match[2] or "").split(",") if part.strip()]
    if len(arguments) > len(names):
        raise InputError(
            f"{text.strip()} has too many options. It takes {', '.join(names) or 'none'}."
        )
    for position, argument in zip(names, arguments, strict=False):
        name, _, value = argument.rpartition("=")
        name = name.strip().replace("-", "_") or position
        options[one_of(f"option of {kind.name}", name, names)] = value.strip()
    return kind(**options)


def _text(measure: Objective) -> str:
    """The measure with its options, as ``read_risk_limits`` reads a built-in one."""
    options = options_of(measure)
    given = [
        f"{n}={options[n]}".removesuffix(".0")
        for n in option_names(measure)
        if options[n] is not None
    ]
    return f"{measure.name}({', '.join(given)})" if given else measure.name


def state_risk_limit(
    model: Any, given: Objective, measure: Objective, limit: float, market: Floats | Moments
) -> StatedLimit:
    """Add a limit, such as ``cvar_measure``, ``max_cvar`` and ``cvar_limit`` for the CVaR.

    While the measure is stated, its block also answers to the names that an objective may use.
    """
    stem, is_floor = re.sub(r"\W+", "_", measure.name.lower()), measure.sense == "maximize"
    bound = f"min_{stem}" if is_floor else f"max_{stem.removeprefix('max_')}"
    for number in count(1):
        suffix = f"_{number}" * (number > 1)
        names = [name + suffix for name in (f"{stem}_measure", bound, f"{stem}_limit")]
        if not any(hasattr(model, name) for name in names):
            break
    block, parameter = (
        pyo.Block(concrete=True),
        pyo.Param(initialize=limit, mutable=True, within=pyo.Reals),
    )
    model.add_component(names[0], block)
    model.add_component(names[1], parameter)
    aliases = {name: getattr(model, name) for name in _SHARED if hasattr(model, name)}
    vars(block).update(aliases)
    value = expression_of(measure, block, market)
    row, ratio = value >= parameter if is_floor else value <= parameter, None
    if type(measure) is ModifiedSharpe:
        row = margin_over(measure, block, parameter) >= 0
        ratio = SharpeRatio.of(measure, model.assets, market)
    for name, component in aliases.items():
        if vars(block).get(name) is component:
            del vars(block)[name]
    model.add_component(names[2], pyo.Constraint(expr=row))
    return StatedLimit(given, measure, block, parameter, names[2], ratio)
