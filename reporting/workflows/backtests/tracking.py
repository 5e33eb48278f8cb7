"""The indices that a backtest's measures track, as returns over all its periods."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import as_path
from swarmgap.model.data.returns import load_prices
from swarmgap.model.portfolios.indices import on_periods
from swarmgap.model.portfolios.objectives.base import Objective
from swarmgap.model.portfolios.objectives.tracking_error import TrackingError
from swarmgap.reporting.workflows.backtests.benchmark import on_dates
from swarmgap.reporting.workflows.backtests.panel import PricePanel


def split_indices(
    panel: PricePanel, benchmark: pd.Series[float] | None, keywords: dict[str, Any]
) -> tuple[PricePanel, pd.DataFrame, dict[str, Any]]:
    """The panel without the indices, their returns, and keywords that name their columns.

    ``keywords`` are those of ``sg.portfolio``. The benchmark's column may be an index too.
    """
    known = {str(name): column for name, column in panel.prices.items()}
    known |= {} if benchmark is None else {str(benchmark.name): benchmark}
    returns = pd.DataFrame(index=panel.prices.index[1:])

    def by_column(measure: Objective) -> Objective:
        if not isinstance(measure, TrackingError):
            return measure
        name, index = f"the given index {returns.shape[1] + 1}", measure.index
        if isinstance(index, str | int | os.PathLike):
            name = str(index)
            prices = known[name] if name in known else _read(name, panel)
            index = panel.returns_of(panel.bridged(prices.to_frame()).to_numpy(float))
        returns[name] = on_periods(index, returns.index)
        return replace(measure, index=name)

    named = keywords | {"objective": by_column(keywords["objective"])}
    if "risk_limits" in keywords:
        named["risk_limits"] = [(by_column(one), limit) for one, limit in keywords["risk_limits"]]
    is_index = panel.prices.columns.map(str).isin(returns.columns)
    return replace(panel, prices=panel.prices.loc[:, ~is_index]), returns, named


def _read(path: str, panel: PricePanel) -> pd.Series[float]:
    if not as_path(path, "an index").exists():
        raise InputError(
            f"index={path!r} is no column of the prices, and no file. Give a column, a file or a "
            "Series of returns."
        )
    if (table := load_prices(path)).shape[1] != 1:
        raise InputError(f"{path} holds {table.shape[1]} series. Keep only the index.")
    return on_dates(table.iloc[:, 0], panel.prices.index, "The index")
