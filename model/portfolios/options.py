"""The limits that ``sg.portfolio`` takes. Its keywords, flags and study keys derive from here."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias, TypedDict

if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd

_Table: TypeAlias = "str | PathLike[str] | Mapping[Any, Any] | pd.Series | pd.DataFrame | None"
_Weights: TypeAlias = "float | str | Mapping[Any, Any] | pd.Series | None"
_Number: TypeAlias = float | str | None
_Count: TypeAlias = int | None


class Option(NamedTuple):
    """The help of a limit on the command line, and its default. A flag has no ``metavar``."""

    help: str
    metavar: str | None
    default: bool | None = None


class GroupOptions(TypedDict, total=False):
    """The limits on groups of assets."""

    groups: Annotated[_Table, Option("A table: asset, group.", "FILE")]
    group_limits: Annotated[
        _Table, Option("A table: group, min_weight, max_weight, min_assets, max_assets.", "FILE")
    ]
    min_group_weight: Annotated[_Number, Option("The least weight of each group.", "WEIGHT")]
    max_group_weight: Annotated[_Number, Option("The greatest weight of each group.", "WEIGHT")]
    min_group_assets: Annotated[_Count, Option("Hold at least this many of each group.", "N")]
    max_group_assets: Annotated[_Count, Option("Hold at most this many of each group.", "N")]


class AssetOptions(TypedDict, total=False):
    """The limits on single assets and on the whole portfolio."""

    min_assets: Annotated[_Count, Option("Hold at least this many assets.", "N")]
    max_assets: Annotated[_Count, Option("Hold at most this many assets.", "N")]
    min_weight: Annotated[_Weights, Option("The least weight of an asset held.", "WEIGHT")]
    max_weight: Annotated[_Weights, Option("The greatest weight of an asset.", "WEIGHT")]
    min_return: Annotated[_Number, Option("The least mean return per period.", "RETURN")]
    equal_weights: Annotated[bool, Option("Weigh all assets held alike.", None, False)]
    holdings: Annotated[_Table, Option("The present portfolio, a table: asset, weight.", "FILE")]
    max_turnover: Annotated[_Number, Option("The most bought plus sold.", "WEIGHT")]
    bounds: Annotated[_Table, Option("A table: asset, min_weight, max_weight.", "FILE")]


class LimitOptions(AssetOptions, GroupOptions):
    """All limits, in the order in which reports list them."""


LIMIT_OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0] for name, hint in LimitOptions.__annotations__.items()
}
