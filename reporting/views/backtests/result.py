"""The result of ``sg.backtest``: its summary, tables and figures."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Final

import pandas as pd

from swarmgap.model.core.phrases import counted, listed
from swarmgap.reporting.records.backtests import BacktestRecord, Rebalance, periods_option
from swarmgap.reporting.records.gaps import spread
from swarmgap.reporting.records.performance import Performance
from swarmgap.reporting.render import Page, Result, Table
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.layout import paragraph, percent, safe_bound
from swarmgap.reporting.views.backtests.charts import charts
from swarmgap.reporting.views.remarks import warnings_of, with_remarks

_MOST_FLAGS = 5
_COLUMNS: Final = (
    "date", "period", "status", "kept", "wealth", "turnover", "trades", "cost",
    "objective", "bound", "gap", "abs_gap", "gap_is_upper_bound", "seconds", "why_kept",
)  # fmt: skip
_money, _ratio = "{:,.2f}".format, "{:.4f}".format


class Backtest(Result[BacktestRecord]):
    """The wealth of a strategy and the gap of each rebalance. ``print`` it for a summary."""

    _stem = "backtest"

    def to_frame(self) -> pd.DataFrame:
        """One row a rebalance."""
        numbers = dict.fromkeys(("objective", "bound", "gap", "abs_gap", "seconds"), float)
        return pd.DataFrame(self._document["rebalances"], columns=list(_COLUMNS)).astype(numbers)

    def _text(self) -> str:
        record = self._document
        parts = [
            paragraph(_plan(record)),
            paragraph(_outcome(record)),
            _measures(record).text() * bool(record["rebalances"]),
            "\n".join(map(paragraph, [_proofs(record), *_sales(record), *_flags(record)])),
        ]
        return with_remarks(record, parts)

    def _page(self) -> Page:
        record = self._document
        provenance = record["provenance"]
        options = provenance["options"] | {"seed": provenance["seed"]}
        return Page(
            title="swarmgap: backtest",
            verdict=_outcome(record),
            parts=[_measures(record), *charts(record), _rebalances(record)],
            notes=[f"{_plan(record)} {_proofs(record)}", *_sales(record), *record["notes"]],
            warnings=[*warnings_of(record), *_flags(record)],
            facts={
                "Options": ", ".join(f"{k}={v}" for k, v in options.items() if v is not None),
                "Data hash": provenance["data_hash"],
                "Versions": ", ".join(map(" ".join, provenance["versions"].items())),
            },
        )

    def _extra_files(self) -> dict[str, str]:
        record = self._document
        first, rebalances = periods_option(record, "window"), record["rebalances"]
        periods = range(first, first + len(record["dates"]))
        series = record["dates"], periods, record["wealth"], record["benchmark"]["wealth"]
        held = [
            (r["date"], r["period"], *pair) for r in rebalances for pair in r["weights"].items()
        ]
        return {
            "wealth.csv": as_csv(
                ["date", "period", "wealth", "benchmark"], zip(*series, strict=True)
            ),
            "rebalances.csv": as_csv(_COLUMNS, [[r[key] for key in _COLUMNS] for r in rebalances]),
            "weights.csv": as_csv(["date", "period", "asset", "weight"], held),
        }


def _when(rebalance: Rebalance) -> str:
    return str(rebalance["date"] or f"period {rebalance['period']}")


def _plan(record: BacktestRecord) -> str:
    options, dates = record["provenance"]["options"], record["dates"]
    model = f"the model of {options['build']}" if "build" in options else options["objective"]
    span = f", {dates[0]} to {dates[-1]}" if dates[0] else ""
    kind = "logarithmic" if options["return_type"] == "log" else "simple"
    return (
        f"Backtest of {model} by the method {options['method']}, over "
        f"{counted(len(dates) - 1, 'period')}{span}: "
        f"{counted(len(record['rebalances']), 'rebalance')}, "
        f"{counted(periods_option(record, 'step'), 'period')} apart, "
        f"each on the last {options['window']:,} {kind} returns."
    )


def _outcome(record: BacktestRecord) -> str:
    wealth, benchmark = record["wealth"], record["benchmark"]
    return (
        f"The wealth went from {_money(wealth[0])} to {_money(wealth[-1])} after costs, against "
        f"{_money(benchmark['wealth'][-1])} for {benchmark['name']}."
    )


def _proofs(record: BacktestRecord) -> str:
    """A rebalance that found nothing feasible has no gap, and counts as worst."""
    rebalances = record["rebalances"]
    tried = [one for one in rebalances if one["status"] not in ("infeasible", "refused")]
    if not tried:
        return ""
    proven = sum(one["status"] == "optimal" for one in tried)
    if proven == len(tried):
        return f"Proven optimal: {proven:,} of {counted(len(rebalances), 'rebalance')}."
    gaps = [one["gap"] for one in tried if one["gap"] is not None]
    if not gaps:
        return "No rebalance has a relative gap to the optimum."
    is_bound = any(one["gap_is_upper_bound"] for one in tried)
    middle, worst = (
        "unknown" if gap is None else "at most " * is_bound + percent(gap, up=is_bound)
        for gap in spread([one["gap"] for one in tried])[1:]
    )
    text = f"Gap to the optimum: the median is {middle}, and the worst {worst}."
    text += f" Proven optimal: {proven:,} of {len(tried):,}." * bool(proven)
    return text + f" Without a gap: {len(tried) - len(gaps):,}." * (len(gaps) < len(tried))


def _sales(record: BacktestRecord) -> list[str]:
    sold = [
        f"{name} ({_when(one)})" for one in record["rebalances"] for name in one["forced_sales"]
    ]
    suspended = [
        f"{name} ({_when(one)})" for one in record["rebalances"] for name in one["suspended"]
    ]
    cases = {
        "Sold at the last known price, for missing prices": sold,
        "Held but not tradable, for want of a price": suspended,
    }
    return [
        f"{lead}: {listed(names, _MOST_FLAGS, last=' and ')}."
        for lead, names in cases.items()
        if names
    ]


def _flags(record: BacktestRecord) -> list[str]:
    kept = [one for one in record["rebalances"] if one["kept"]]
    lines = [f"At {_when(one)} the holdings were kept. {one['why_kept']}" for one in kept]
    if len(lines) > _MOST_FLAGS:
        lines[_MOST_FLAGS - 1 :] = [f"In all, {len(kept):,} rebalances kept the holdings."]
    return lines + ["All the wealth was lost, which ended the backtest."] * record["ruined"]


def _measure_cells(side: Performance) -> dict[str, str | None]:
    return {
        "total return": _written(side["total_return"], percent),
        "CAGR": _written(side["cagr"], percent),
        "Sharpe ratio per period": _written(side["sharpe"], _ratio),
        "Sharpe ratio per year": _written(side["annual_sharpe"], _ratio),
        "Omega ratio": _written(side["omega"], _ratio),
        "volatility per period": _written(side["volatility"], percent),
        "worst drawdown": _written(side["max_drawdown"], percent),
        "mean drawdown": _written(side["mean_drawdown"], percent),
    }


def _written(value: float | None, write: Callable[[float], str]) -> str | None:
    return None if value is None else write(value)


def _measures(record: BacktestRecord) -> Table:
    benchmark = _measure_cells(record["benchmark"])
    strategy = _measure_cells(record) | {
        "costs": _written(record["total_cost"], _money),
        "mean cost of a rebalance": _written(record["mean_cost_share"], percent),
        "mean turnover": _written(record["mean_turnover"], percent),
    }
    rows = [[name, cell, benchmark.get(name)] for name, cell in strategy.items()]
    caption = "The strategy after its costs, and the benchmark, which pays none."
    header = ["measure", "strategy", "benchmark"]
    return Table("performance", caption, header, rows, dict.fromkeys(header[1:], str))


def _rebalances(record: BacktestRecord) -> Table:
    keys: Final = ("status", "turnover", "cost", "objective", "bound", "gap")
    rows = [
        [_when(one), not one["kept"], len(one["weights"]), *(one[key] for key in keys)]
        for one in record["rebalances"]
    ]
    is_bound = any(one["gap_is_upper_bound"] and one["gap"] for one in record["rebalances"])
    senses = {one["bound"]: str(one["sense"]) for one in record["rebalances"]}
    formats: dict[str, Any] = {
        "bound": lambda bound: safe_bound(bound, senses[bound]),
        "turnover": percent,
        "cost": _money,
        "gap": partial(percent, up=is_bound),
    }
    caption = "Each rebalance, with the proven bound on its objective."
    caption += " Where the optimum is not proven, the gap is an upper bound." * is_bound
    return Table("each-rebalance", caption, ["date", "rebalanced", "assets", *keys], rows, formats)
