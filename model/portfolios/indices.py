"""The index of a tracking error, matched to the periods of the returns."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import as_path
from swarmgap.model.data.returns import load_returns
from swarmgap.model.portfolios.objectives.base import Objective
from swarmgap.model.portfolios.objectives.tracking_error import TrackingError

_LEAST_PRICE = 0.5
"""A series that is never below this holds prices or gross returns."""


def with_indices(
    table: pd.DataFrame, measures: Sequence[Objective]
) -> tuple[pd.DataFrame, list[Objective]]:
    """The returns without any index's column, and the measures with each index as an array."""
    columns, tracked = {str(column): column for column in table.columns}, {}
    matched = list(measures)
    for place, measure in enumerate(measures):
        if not isinstance(measure, TrackingError):
            continue
        index = measure.index
        if isinstance(index, str | int) and str(index) in columns:
            tracked[str(index)] = index = table[columns[str(index)]]
        elif isinstance(index, str | int | os.PathLike):
            index = _read(index, table)
        matched[place] = replace(measure, index=on_periods(index, table.index))
    if not tracked:
        return table, matched
    assets = table.drop(columns=[columns[name] for name in tracked])
    if assets.columns.empty:
        raise InputError("The index is the only column of the data. Add the assets that track it.")
    absent = table.attrs.get("absent", {}) | dict.fromkeys(tracked, "is the index")
    assets.attrs = table.attrs | {"absent": absent}
    return assets, matched


def _read(source: Any, table: pd.DataFrame) -> pd.DataFrame:
    """The returns in a file, of the same type as those of the assets."""
    if isinstance(source, int) or not as_path(source, "an index").exists():
        why = table.attrs.get("absent", {}).get(str(source), "is no column of the data")
        raise InputError(
            f"index={source!r} {why}, and is no file. Give a column, a file or a Series of returns."
        )
    return_type = table.attrs.get("return_type")
    index = load_returns(source, return_type=return_type)
    if return_type is None and index.attrs["input"] == "prices":
        raise InputError(
            f"{source} holds prices, and it is not known whether the assets' returns are simple or "
            "logarithmic. Give the index's returns, or make the index a column of the data."
        )
    return index


def on_periods(index: Any, periods: pd.Index) -> Floats:
    """The index's return in each period: by date if both have dates, and else by position.

    The same texts as labels of both are matched too, since they may be dates in any format.
    """
    try:
        frame = pd.DataFrame(index).astype(float)
    except (TypeError, ValueError):
        raise InputError("index must hold numbers. Give its returns as a Series.") from None
    if frame.shape[1] != 1:
        raise InputError(f"index holds {frame.shape[1]} series. Keep one.")
    series = frame.iloc[:, 0]
    own, dates = _dates(series.index, periods), _dates(periods, series.index)
    if own is not None and dates is not None:
        series = _on_dates(series.set_axis(own), dates)
    elif _has_same_texts(series.index, periods):
        series = series.reindex(periods)
    elif len(series) != len(periods):
        raise InputError(
            f"index has {len(series):,} returns and the assets {len(periods):,}, and not both have "
            "dates. Give both dates, or the same number of periods."
        )
    values = series.to_numpy()
    for period in periods[~np.isfinite(values)][:1]:
        raise InputError(
            f"index has no return for the period {str(period).removesuffix(' 00:00:00')}. "
            "Complete it, or make the index a column of the data, so that both are read alike."
        )
    if values.min() > _LEAST_PRICE:
        raise InputError(
            f"index is never below {values.min():.4g}, so it looks like prices. Give its returns."
        )
    return values


def _dates(labels: pd.Index, other: pd.Index) -> pd.DatetimeIndex | None:
    """The labels as dates, if they are. Beside pandas periods, a date stands for its period."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if labels.inferred_type not in ("datetime64", "datetime", "date", "string"):
        return None
    try:
        dates = pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601")).tz_localize(None)
    except ValueError:
        return None
    return (
        dates.to_period(other.freqstr).to_timestamp()
        if isinstance(other, pd.PeriodIndex)
        else dates
    )


def _has_same_texts(labels: pd.Index, other: pd.Index) -> bool:
    return labels.inferred_type == "string" and labels.is_unique and set(labels) == set(other)


def _on_dates(series: pd.Series[float], dates: pd.DatetimeIndex) -> pd.Series[float]:
    """A further date between two of the assets would cut a period short, and is refused."""
    own = series.index
    is_extra = (own > dates.min()) & (own < dates.max()) & ~own.isin(dates) & series.notna()
    for day in own[is_extra | own.duplicated()][:1]:
        raise InputError(
            f"index has a return for {day.date()} that the assets lack, so their periods differ. "
            "Give it the same dates, or make the index a column of the data."
        )
    return series.reindex(dates)
