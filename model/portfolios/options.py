"""The limits that ``sg.portfolio`` takes. Its keywords, flags and study keys derive from here."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias, TypedDict

if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd

_Table: TypeAlias = "str | PathLike[str] | Mapping[Any, Any] | pd.Series | pd.DataFrame | None"
_Weights: TypeAlias = "float | str | Mapping[Any, Any] | pd.Series | None"
_Amounts: TypeAlias = "float | _Table"
_Number: TypeAlias = float | str | None
_Count: TypeAlias = int | None
_Several: TypeAlias = str | Iterable[Any] | None


class Option(NamedTuple):
    """The help of a limit on the command line, and its default. A flag has no ``metavar``.

    A limit that ``is_list`` may be repeated on the command line, and is no grid in a study.
    """

    help: str
    metavar: str | None
    default: bool | None = None
    is_list: bool = False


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


class RuleOptions(TypedDict, total=False):
    """The limits on risk, and the rules on which assets are held."""

    risk_limits: Annotated[
        _Several,
        Option("Such as cvar=3% or 'cdar(0.9)=0.1'. Repeat it for more.", "LIMIT", is_list=True),
    ]
    forced_assets: Annotated[_Several, Option("Hold these assets.", "A,B,...", is_list=True)]
    banned_assets: Annotated[_Several, Option("Hold none of these.", "A,B,...", is_list=True)]
    ucits: Annotated[bool, Option("Keep the 5/10/40 rule.", None, False)]


class ShortOptions(TypedDict, total=False):
    """The limits on short sales, which ``max_gross`` asks for."""

    max_gross: Annotated[_Number, Option("The most long plus short: 1.6 for 130/30.", "WEIGHT")]
    min_gross: Annotated[_Number, Option("The least long plus short.", "WEIGHT")]
    min_short_weight: Annotated[
        _Amounts, Option("The least size of a short position.", "SIZE|FILE")
    ]
    max_short_weight: Annotated[_Amounts, Option("The greatest size of one.", "SIZE|FILE")]
    max_long_assets: Annotated[_Count, Option("Hold at most this many long.", "N")]
    max_short_assets: Annotated[_Count, Option("Hold at most this many short.", "N")]


class TradingOptions(TypedDict, total=False):
    """The costs of trading, and round lots."""

    fixed_cost: Annotated[
        _Amounts, Option("The fee for each trade: money with a capital, else a share.", "FEE|FILE")
    ]
    proportional_cost: Annotated[_Amounts, Option("The rate on the value traded.", "RATE|FILE")]
    horizon: Annotated[_Number, Option("The periods that share the costs. Default: 1.", "PERIODS")]
    capital: Annotated[_Number, Option("The amount to invest.", "AMOUNT")]
    lot_size: Annotated[_Amounts, Option("Hold whole lots of this many shares.", "N|FILE")]
    prices: Annotated[
        _Table, Option("For lots, a table: asset, price. Default: the last prices.", "FILE")
    ]
    max_cash: Annotated[_Number, Option("The most that lots leave over. Default: 1%.", "WEIGHT")]


class LimitOptions(AssetOptions, GroupOptions, RuleOptions, ShortOptions, TradingOptions):
    """All limits, in the order in which reports list them."""


LIMIT_OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0] for name, hint in LimitOptions.__annotations__.items()
}

FACTOR_OPTIONS = {
    "loadings": Option("A factor model's table of assets by factors.", "FILE"),
    "factor_covariance": Option("Its table of factors by factors.", "FILE"),
    "specific_variance": Option("Its table: asset, variance.", "FILE"),
}
"""The files that stand for an ``sg.FactorModel`` where options are named, as in a command."""
