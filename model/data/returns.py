"""Reads market data as a table of returns or of prices, with notes on what was assumed."""

import os
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.collecting import MarketTable, collect
from swarmgap.model.data.doubts import issued, yearly_rates
from swarmgap.model.data.estimates import load_moments
from swarmgap.model.data.gaps import complete, period_name, window
from swarmgap.model.data.moments import Moments
from swarmgap.model.data.reading import LONGEST_GAP, READING_OPTIONS, Reading
from swarmgap.model.data.suspects import suspicions, volumes

__all__ = ["READING_OPTIONS", "load_market", "load_prices", "load_returns", "read_returns"]

Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | pd.DataFrame | NDArray[Any]


def read_returns(
    source: Source,
    *,
    start: str | date | None = None,
    end: str | date | None = None,
    return_type: str = "log",
    input: str | None = None,
    units: str | None = None,
    assets: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    max_gap: int = LONGEST_GAP,
    missing: str = "drop-assets",
    sheet: str | int | None = None,
    table: str | int | None = None,
    field: str | None = None,
    header: bool | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read prices or returns, and give the return of each asset in each period.

    An option that is not given is inferred from the data. If the data is ambiguous, an error names
    the option to give.

    Args:
        source: A wide or long table as CSV, xlsx, xls, ods, Parquet or MATLAB file, perhaps
            compressed; an OR-Library indtrack file; a list or a folder of such files; a DataFrame
            or an array.
        start, end: The first and last date of the rows to use, both included: ``"2016-01-15"``,
            a date or a Timestamp. T + 1 prices give T returns.
        return_type: ``"log"`` for ln(p[t] / p[t-1]), or ``"simple"`` for p[t] / p[t-1] - 1.
            Returns in a file are used as they stand.
        input: Whether the numbers are ``"prices"`` or ``"returns"``.
        units: Whether a return of 1% is written as a ``"fraction"`` (0.01), in ``"percent"`` (1)
            or ``"gross"`` (1.01).
        assets, exclude: The assets to keep, and those to leave out: a list, or ``"A,B"``.
        max_gap: The most periods in a row over which a price is carried forward.
        missing: The rule for longer gaps: ``"drop-assets"``, ``"drop-periods"`` or
            ``"refuse"``.
        sheet, table: Which sheet of a workbook, and which of several stacked tables, by title or
            by number from 1.
        field: The column of a quote to use. By default the adjusted close, or else the close.
        header: Whether a first row of numbers holds the names of the assets.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        decimal: The decimal mark, ``"point"`` or ``"comma"``.
        encoding: The encoding of a text file, such as ``"cp932"``.

    Returns:
        Fractions, periods × assets, oldest first, with no missing value. The index holds the date
        on which each period ends, or 1 to T without dates. ``attrs["notes"]`` lists in sentences
        all that was dropped, filled, assumed or found suspect. ``attrs["input"]`` is ``"prices"``
        or ``"returns"``, and ``attrs["absent"]`` says why each asset is left out.

    Raises:
        InputError: The data is faulty or ambiguous, or the window holds fewer than two returns.

    Warns:
        DataWarning: Something was dropped or filled, looks suspect, or was chosen among several.
    """
    options = {name: value for name, value in locals().items() if name in READING_OPTIONS}
    returns = load_returns(source, **options)
    returns.attrs["notes"] = issued(returns.attrs["notes"])
    return returns


def load_returns(source: Source, **options: Any) -> pd.DataFrame:
    """The returns of `read_returns` without its warnings, for callers that show the notes."""
    reading = Reading.of(options)
    return _returns(_market_table(source, reading), reading)


def load_market(source: Source, **options: Any) -> pd.DataFrame | Moments:
    """The returns of `load_returns`, or the moments if the source holds a covariance."""
    reading = Reading.of(options)
    found = collect(source, reading)
    if isinstance(found, MarketTable):
        return _returns(found, reading)
    moments = load_moments(found.sources)
    if reading != Reading():
        moments.mean.attrs["notes"].append("Ignored the options for reading prices.")
    return moments


def load_prices(source: Source, **options: Any) -> pd.DataFrame:
    """The window's prices, oldest first, with NaN where one is missing: nothing is filled.

    Returns in a file are compounded, as simple returns, to an index that is 1 in the period
    before each asset's first. That adds one row, dated one usual step before the next.
    """
    reading = Reading.of(options)
    market = _market_table(source, reading)
    prices = market.frame.loc[window(market, reading)]
    if not market.holds_prices:
        prices = _compounded(market, prices)
    if not isinstance(prices.index, pd.DatetimeIndex):
        prices.index = pd.RangeIndex(len(prices))
    market.notes.extend(suspicions(_ratios(market, prices), prices.index[1:], prices.columns))
    use = "" if market.holds_prices else ", and compounded as simple returns"
    return _annotated(prices, market, use)


def _market_table(source: Source, reading: Reading) -> MarketTable:
    found = collect(source, reading)
    if not isinstance(found, MarketTable):
        raise InputError(
            f"{found.name} is a covariance or an OR-Library port file, and holds no prices. Read "
            "it with sg.read_moments, or pass --input returns if it is a table of returns."
        )
    return found


def _returns(market: MarketTable, reading: Reading) -> pd.DataFrame:
    table = complete(market, reading)
    if market.holds_prices:
        ratios, index = _ratios(market, table), table.index[1:]
        values = np.log(ratios) if reading.return_type == "log" else ratios - 1
        use = f", and turned into {reading.return_type} returns"
    else:
        values, index = table.to_numpy(copy=True), table.index
        ratios, use = values + 1, ", and used as they stand"
    dated = isinstance(index, pd.DatetimeIndex)
    index = index.rename("date") if dated else pd.RangeIndex(1, len(index) + 1, name="period")
    market.notes.extend(suspicions(ratios, index, table.columns))
    returns = pd.DataFrame(values, index, table.columns, copy=False)
    market.notes.extend(volumes(table) if market.holds_prices else yearly_rates(returns))
    returns = _annotated(returns, market, use)
    if market.holds_prices:  # An index that is read later needs returns of the same type.
        returns.attrs["return_type"] = reading.return_type
    return returns


def _ratios(market: MarketTable, prices: pd.DataFrame) -> NDArray[np.float64]:
    values = prices.to_numpy()
    with np.errstate(all="ignore"):
        ratios: NDArray[np.float64] = values[1:] / values[:-1]
    for name in prices.columns[(np.isinf(ratios) | (ratios == 0)).any(axis=0)][:1]:
        raise InputError(
            f"{market.name}: the prices of {name} are too far apart to divide. Correct them."
        )
    return ratios


def _compounded(market: MarketTable, returns: pd.DataFrame) -> pd.DataFrame:
    index, present = returns.index, returns.notna().to_numpy()
    for i, j in np.argwhere(returns.to_numpy() <= -1)[:1]:
        raise InputError(
            f"{market.name}: {returns.columns[j]} loses 100% or more ({period_name(index, i)}), "
            "which leaves no price. Exclude the asset, or check --units."
        )
    levels = np.vstack([np.full(returns.shape[1], np.nan), (1 + returns).cumprod()])
    held = np.flatnonzero(present.any(axis=0))
    levels[present.argmax(axis=0)[held], held] = 1
    step = np.sort(np.diff(index))[(len(index) - 1) // 2]
    earlier = index[0] - step
    if isinstance(index, pd.DatetimeIndex) and (
        months := round(step / np.timedelta64(1, "D") / 30.4)
    ):
        earlier = index[0] - pd.DateOffset(months=months)
    return pd.DataFrame(levels, index.insert(0, earlier), returns.columns)


def _annotated(table: pd.DataFrame, market: MarketTable, use: str) -> pd.DataFrame:
    options = "--input" if market.holds_prices else "--input, --units"
    stated = f"The numbers were read as {market.quantity} ({options}){use}."
    table.attrs = {
        "notes": [*market.notes, stated],
        "input": "prices" if market.holds_prices else "returns",
    }
    table.attrs["absent"] = market.absent
    return table
