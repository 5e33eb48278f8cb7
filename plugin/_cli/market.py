"""The options that state a portfolio problem on market data, made from the library's tables."""

from collections.abc import Container, Iterator
from dataclasses import fields, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from swarmgap._cli.options import Text, flag, option
from swarmgap._cli.reading import Reading
from swarmgap.model.portfolios.objectives.table import OBJECTIVE_OPTIONS, OBJECTIVES
from swarmgap.model.portfolios.options import (
    FACTOR_OPTIONS,
    LIMIT_OPTIONS,
    GroupOptions,
    ShortOptions,
    TradingOptions,
)

_OBJECTIVE = "Objective"
_PANELS: dict[str, Container[str]] = {
    _OBJECTIVE: FACTOR_OPTIONS,
    "Groups of assets, such as sectors": GroupOptions.__annotations__,
    "Short sales": ShortOptions.__annotations__,
    "Trading costs and round lots": TradingOptions.__annotations__,
    "Limits (weights may be typed 0.2, 20% or 1/34)": LIMIT_OPTIONS,
}


def _objective_fields() -> Iterator[tuple[str, Any, Any]]:
    default = "two-sided; variance for means and a covariance"
    choice = option(f"One of {', '.join(OBJECTIVES)}.", "NAME", _OBJECTIVE, default)
    yield "objective", Annotated[Text, choice], None
    kinds: list[Any] = list(OBJECTIVES.values())
    for name in OBJECTIVE_OPTIONS:
        users: dict[tuple[str, object], list[str]] = {}
        for kind, field in ((k, one) for k in kinds for one in fields(k) if one.name == name):
            users.setdefault((field.metadata["help"], field.default), []).append(kind.name)
            metavar = field.metadata["metavar"]
        texts = (
            f"{text} For {', '.join(names)}."
            + f" Default: {usual}.".replace(".0.", ".") * (usual is not None)
            for (text, usual), names in users.items()
        )
        yield name, Annotated[Text, option(" ".join(texts), metavar, _OBJECTIVE)], None


def _limit_fields() -> Iterator[tuple[str, Any, Any]]:
    for name, (text, metavar, default, is_list) in (FACTOR_OPTIONS | LIMIT_OPTIONS).items():
        panel = next(title for title, names in _PANELS.items() if name in names)
        if metavar is None:
            shown = flag(text, f"--{name.replace('_', '-')}", panel=panel)
            yield name, Annotated[bool, shown], default
        elif is_list:
            yield name, Annotated[list[str] | None, option(text, metavar, panel)], default
        else:
            yield name, Annotated[Text, option(text, metavar, panel)], default


if TYPE_CHECKING:  # A type checker cannot follow fields that are made at run time.
    Market = Reading
else:
    Market = make_dataclass(
        "Market", [*_objective_fields(), *_limit_fields()], bases=(Reading,), frozen=True
    )
