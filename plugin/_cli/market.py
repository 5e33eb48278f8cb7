"""The options that state a portfolio problem on market data, made from the library's tables."""

from collections.abc import Iterator
from dataclasses import fields, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from swarmgap._cli.options import Text, flag, option
from swarmgap._cli.reading import Reading
from swarmgap.model.portfolios.objectives.table import OBJECTIVES, objectives_with
from swarmgap.model.portfolios.options import LIMIT_OPTIONS, GroupOptions

_OBJECTIVE = "Objective"
_LIMITS = "Limits (weights may be typed 0.2, 20% or 1/34)"
_GROUPS = "Groups of assets, such as sectors"


def _objective_fields() -> Iterator[tuple[str, Any, Any]]:
    default = "two-sided; variance for means and a covariance"
    choice = option(f"One of {', '.join(OBJECTIVES)}.", "NAME", _OBJECTIVE, default)
    yield "objective", Annotated[Text, choice], None
    kinds: list[Any] = list(OBJECTIVES.values())
    for name, field in {one.name: one for kind in kinds for one in fields(kind)}.items():
        text = f"{field.metadata['help']} For {', '.join(objectives_with(name))}."
        default = f"{field.default:g}" if isinstance(field.default, float) else str(field.default)
        shown = option(text, field.metadata["metavar"], _OBJECTIVE, default)
        yield name, Annotated[Text, shown], None


def _limit_fields() -> Iterator[tuple[str, Any, Any]]:
    for name, (text, metavar, default) in LIMIT_OPTIONS.items():
        panel = _GROUPS if name in GroupOptions.__annotations__ else _LIMITS
        if metavar is None:
            shown = flag(text, f"--{name.replace('_', '-')}", panel=panel)
            yield name, Annotated[bool, shown], default
        else:
            yield name, Annotated[Text, option(text, metavar, panel)], default


if TYPE_CHECKING:  # A type checker cannot follow fields that are made at run time.
    Market = Reading
else:
    Market = make_dataclass(
        "Market", [*_objective_fields(), *_limit_fields()], bases=(Reading,), frozen=True
    )
