"""The benchmark of a backtest: equal weights, or a series of prices. Neither pays costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import as_path
from swarmgap.model.data.reading import Reading
from swarmgap.model.data.returns import load_prices
from swarmgap.reporting.workflows.backtests.costs import Costs
from swarmgap.reporting.workflows.backtests.ledger import Ledger
from swarmgap.reporting.workflows.backtests.panel import PricePanel

EQUAL = "equal"


def equal_weights(panel: PricePanel, rows: Sequence[int], wealth: float) -> list[float]:
    """The wealth of equal shares in all that can be bought at each of the rows but the last."""
    ledger = Ledger(wealth, np.zeros(len(panel.names)), Costs.of("none").of_changes)
    for row, end in pairwise(rows):
        if (buyable := panel.buyable(row)).any():
            ledger.trade(buyable / buyable.sum())
        ledger.hold(panel.last_prices[row : end + 1])
    return ledger.wealth


def load_with_benchmark(
    source: Any, reading: Reading, benchmark: Any
) -> tuple[pd.DataFrame, pd.Series[float] | None, list[str]]:
    """The prices of the assets, those of the benchmark unless it is equal weights, and notes."""
    prices = load_prices(source, **_options(reading))
    notes = list(prices.attrs["notes"])
    if isinstance(benchmark, str | None) and benchmark in (None, EQUAL):
        return prices, None, notes
    columns = {str(column): column for column in prices.columns}
    if isinstance(benchmark, pd.Series):
        benchmark = benchmark.to_frame(
            str("benchmark" if benchmark.name is None else benchmark.name)
        )
    if isinstance(benchmark, str | int) and str(benchmark) in columns:
        if len(columns) == 1:
            raise InputError(f"benchmark={benchmark!r} is the only asset. Choose another.")
        column = columns[str(benchmark)]
        return prices.drop(columns=column), prices[column], notes
    if isinstance(benchmark, str | int) and not as_path(str(benchmark), "").exists():
        # It may be a column that the options assets and exclude leave out.
        alone = replace(reading, assets=(str(benchmark),), exclude=())
        try:
            table = load_prices(source, **_options(alone))
        except InputError:
            raise InputError(
                f"benchmark={benchmark!r} is no column of the prices, and no file. Give one of "
                f"those, or {EQUAL} for equal weights."
            ) from None
    else:
        table = load_prices(benchmark)
        notes += [f"The benchmark: {note}" for note in table.attrs["notes"]]
    if table.shape[1] != 1:
        raise InputError(f"The benchmark holds {table.shape[1]} series of prices. Keep one.")
    return prices, on_dates(table.iloc[:, 0], prices.index, "The benchmark"), notes


def _options(reading: Reading) -> dict[str, Any]:
    return {name: value for name, value in vars(reading).items() if value != ()}


def on_dates(series: pd.Series[float], index: pd.Index, name: str) -> pd.Series[float]:
    """On each date the latest price since the date before, and never a later one."""
    own = series.index
    if not (isinstance(own, pd.DatetimeIndex) and isinstance(index, pd.DatetimeIndex)):
        if len(series) != len(index):
            raise InputError(
                f"{name} has {len(series)} prices and the assets {len(index)}, and not both "
                "have dates. Give both dates, or the same number of rows."
            )
        return series.set_axis(index)
    known = series.set_axis(own.tz_localize(None)).dropna()
    rows = index.tz_localize(None).searchsorted(known.index)
    return known.groupby(rows).last().reindex(range(len(index))).set_axis(index)


def growth(series: pd.Series[float], panel: PricePanel) -> list[float]:
    """The value on each row of 1 that was put into the benchmark at the first rebalance."""
    prices = panel.bridged(series.to_frame()).to_numpy(float)[panel.window :, 0]
    for row in np.flatnonzero(np.isnan(prices))[:1] + panel.window:
        raise InputError(
            f"The benchmark {series.name} has no price at {panel.dates[row] or f'period {row}'}, "
            f"nor in the {panel.max_gap} periods before. Complete it, or set start and end."
        )
    return list((prices / prices[0]).tolist())
