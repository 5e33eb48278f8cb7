"""The figures of a backtest."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.reporting.records.backtests import BacktestRecord, periods_option
from swarmgap.reporting.records.performance import drawdowns
from swarmgap.reporting.render import Chart
from swarmgap.reporting.render.palette import INK, MUTED, styles

_MOST_ASSETS = 7


def charts(record: BacktestRecord) -> list[Chart]:
    if not record["rebalances"]:
        return []
    wealth = "The wealth after costs, and how far it lies below its highest so far."
    trading = "The turnover of each rebalance after the first purchase, and its gap to the optimum."
    weights = "The weights at each rebalance, of the assets held most."
    return [
        Chart("wealth", wealth, partial(_wealth, record), height=4.2, panels=(2, 1)),
        Chart("turnover-and-gaps", trading, partial(_trading, record), 3.4, (2, 1)),
        Chart("weights", weights, partial(_weights, record)),
    ]


def _times(record: BacktestRecord, *panels: Any) -> tuple[Any, Any]:
    """The times of the periods and of the rebalances. The panels get that axis."""
    calendar: Any = import_module("matplotlib.dates")
    first, dates = periods_option(record, "window"), record["dates"]
    times: Any = first + np.arange(len(dates))
    if dates[0]:
        times = (
            pd.to_datetime(pd.Index(dates), utc=True, format="ISO8601").tz_localize(None).to_numpy()
        )
    margin = (times[-1] - times[0]) / 50
    for axes in panels:
        axes.set_xlim(times[0] - margin, times[-1] + margin)
        if dates[0]:
            axes.xaxis.set_major_locator(locator := calendar.AutoDateLocator(minticks=3))
            axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    panels[-1].set_xlabel("" if dates[0] else "period")
    return times, times[[one["period"] - first for one in record["rebalances"]]]


def _wealth(record: BacktestRecord, above: Any, below: Any) -> None:
    times, benchmark = _times(record, above, below)[0], record["benchmark"]
    for wealth, look in (
        (benchmark["wealth"], {"label": benchmark["name"], "color": MUTED, "linestyle": "--"}),
        (record["wealth"], {"label": "strategy", "color": styles("s")["s"].color}),
    ):
        above.plot(times, wealth, **look)
        below.plot(times, 100 * drawdowns(wealth), **look)
    above.yaxis.set_major_formatter("{x:,.10g}")
    above.set_ylabel("wealth")
    below.set_ylabel("drawdown (%)")


def _trading(record: BacktestRecord, above: Any, below: Any) -> None:
    times, frame = _times(record, above, below)[1], pd.DataFrame(record["rebalances"])
    kept, is_bound = frame["kept"].to_numpy(), frame["gap_is_upper_bound"].to_numpy()
    later = ~kept & ~frame["first_purchase"].to_numpy()
    gaps = 100 * frame["gap"].to_numpy(float, na_value=np.nan)
    gaps[np.abs(gaps) < 1e-4] = 0.0  # within the precision of a proof
    above.plot(times[later], 100 * frame["turnover"][later], "o", color=INK)
    below.plot(times[~is_bound], gaps[~is_bound], "o", color=INK)
    if (bounded := is_bound & np.isfinite(gaps)).any():
        below.plot(times[bounded], gaps[bounded], "v", color=MUTED, label="gap at most")
    if kept.any():
        above.plot(times[kept], np.zeros(kept.sum()), "x", color="#d55e00", label="holdings kept")
    above.axhline(0, color=MUTED, linewidth=0.6)
    above.set_ylabel("turnover (%)")
    below.set_ylabel("gap (%)")


def _weights(record: BacktestRecord, axes: Any) -> None:
    periods, times = _times(record, axes)
    weights = 100 * pd.DataFrame([one["weights"] for one in record["rebalances"]]).fillna(0.0)
    largest = weights.abs().sum().nlargest(_MOST_ASSETS).index
    looks = styles(largest)
    layers = [(name, weights[[name]], looks[name].color) for name in largest]
    if len(largest) < weights.shape[1]:
        layers.append(("others", weights.drop(columns=largest), "#d0d4d9"))
    # Long positions are stacked upwards from zero, and short ones downwards.
    edges, floors = np.r_[times, periods[-1:]], np.zeros((2, len(times) + 1))
    for name, layer, color in layers:
        for side, part in enumerate([layer.clip(lower=0), layer.clip(upper=0)]):
            sums = part.sum(axis=1)
            if side == 0 or sums.any():
                top = floors[side] + np.r_[sums, sums.iloc[-1]]
                look = {"label": None if side else name, "color": color, "linewidth": 0}
                axes.fill_between(edges, floors[side].copy(), top, step="post", **look)
                floors[side] = top
    axes.set_ylabel("weight (%)")
