"""The result of ``sg.backtest``: its summary, tables and figures."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import TYPE_CHECKING, Any

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.render import Page, Result, Table
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.layout import listed, paragraph, percent, safe_bound, table
from swarmgap.reporting.views.backtests.charts import charts
from swarmgap.reporting.views.gaps.text import INTERRUPTED

if TYPE_CHECKING:
    import pandas as pd

_MOST_FLAGS = 5
_COLUMNS = (
    *("date", "period", "status", "kept", "wealth", "turnover", "trades", "cost"),
    *("objective", "bound", "gap", "abs_gap", "gap_is_upper_bound", "seconds", "why_kept"),
)
_money, _ratio = "{:,.2f}".format, "{:.4f}".format
_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "total_return": ("total return", percent),
    "cagr": ("CAGR", percent),
    "sharpe": ("Sharpe ratio per period", _ratio),
    "annual_sharpe": ("Sharpe ratio per year", _ratio),
    "omega": ("Omega ratio", _ratio),
    "volatility": ("volatility per period", percent),
    "max_drawdown": ("worst drawdown", percent),
    "mean_drawdown": ("mean drawdown", percent),
    "total_cost": ("costs", _money),
    "mean_cost_share": ("mean cost of a rebalance", percent),
    "mean_turnover": ("mean turnover", percent),
}


class Backtest(Result):
    """The wealth of a strategy and the gap of each rebalance. ``print`` it for a summary."""

    _stem = "backtest"

    def to_frame(self) -> pd.DataFrame:
        """One row a rebalance."""
        import pandas as pd

        numbers = dict.fromkeys(("objective", "bound", "gap", "abs_gap", "seconds"), float)
        return pd.DataFrame(self._document["rebalances"], columns=list(_COLUMNS)).astype(numbers)

    def _text(self) -> str:
        return backtest_text(self._document)

    def _page(self) -> Page:
        document = self._document
        provenance = document["provenance"]
        options = provenance["options"] | {"seed": provenance["seed"]}
        return Page(
            title="swarmgap: backtest",
            verdict=_outcome(document),
            parts=[_measures(document), *charts(document), _rebalances(document)],
            notes=[f"{_plan(document)} {_proofs(document)}", *_sales(document), *document["notes"]],
            warnings=[*document["contradictions"], *_flags(document)],
            facts={
                "Options": ", ".join(f"{k}={v}" for k, v in options.items() if v is not None),
                "Data hash": provenance["data_hash"],
                "Versions": ", ".join(map(" ".join, provenance["versions"].items())),
            },
        )

    def _extra_files(self) -> dict[str, str]:
        document = self._document
        first, rebalances = document["provenance"]["options"]["window"], document["rebalances"]
        periods = range(first, first + len(document["dates"]))
        series = document["dates"], periods, document["wealth"], document["benchmark"]["wealth"]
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


def backtest_text(document: Document, notes: bool = True) -> str:
    measures = _measures(document)
    parts = [
        *(paragraph(f"CONTRADICTION: {sentence}") for sentence in document["contradictions"]),
        paragraph(_plan(document)),
        paragraph(_outcome(document)),
        table([measures.header, *measures.cells()]) * bool(document["rebalances"]),
        "\n".join(map(paragraph, [_proofs(document), *_sales(document), *_flags(document)])),
        "\n".join(paragraph(note, "Note: ") for note in document["notes"] * notes),
    ]
    return "\n\n".join(filter(None, parts))


def _when(rebalance: Document) -> str:
    return str(rebalance["date"] or f"period {rebalance['period']}")


def _plan(document: Document) -> str:
    options, dates = document["provenance"]["options"], document["dates"]
    model = f"the model of {options['build']}" if "build" in options else options["objective"]
    span = f", {dates[0]} to {dates[-1]}" if dates[0] else ""
    return (
        f"Backtest of {model} by the method {options['method']}, over "
        f"{counted(len(dates) - 1, 'period')}{span}: "
        f"{counted(len(document['rebalances']), 'rebalance')}, "
        f"{counted(options['step'], 'period')} apart, "
        f"each on the last {options['window']:,} returns."
    )


def _outcome(document: Document) -> str:
    wealth, benchmark = document["wealth"], document["benchmark"]
    return (
        f"The wealth went from {_money(wealth[0])} to {_money(wealth[-1])} after costs, against "
        f"{_money(benchmark['wealth'][-1])} for {benchmark['name']}."
    )


def _proofs(document: Document) -> str:
    """A rebalance that found nothing feasible has no gap, and counts as worst."""
    rebalances = document["rebalances"]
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
    ranked = gaps + [float("inf")] * (len(tried) - len(gaps))
    middle, worst = (
        "unknown" if gap == float("inf") else "at most " * is_bound + percent(gap, up=is_bound)
        for gap in (median(ranked), max(ranked))
    )
    text = f"Gap to the optimum: the median is {middle}, and the worst {worst}."
    text += f" Proven optimal: {proven:,} of {len(tried):,}." * bool(proven)
    return text + f" Without a gap: {len(tried) - len(gaps):,}." * (len(gaps) < len(tried))


def _sales(document: Document) -> list[str]:
    lines = []
    for key, lead in (
        ("forced_sales", "Sold at the last known price, for missing prices"),
        ("suspended", "Held but not tradable, for want of a price"),
    ):
        cases = [f"{name} ({_when(one)})" for one in document["rebalances"] for name in one[key]]
        lines += [f"{lead}: {listed(cases, _MOST_FLAGS)}."] if cases else []
    return lines


def _flags(document: Document) -> list[str]:
    kept = [one for one in document["rebalances"] if one["kept"]]
    lines = [f"At {_when(one)} the holdings were kept. {one['why_kept']}" for one in kept]
    if len(lines) > _MOST_FLAGS:
        lines[_MOST_FLAGS - 1 :] = [f"In all, {len(kept):,} rebalances kept the holdings."]
    lines += ["All the wealth was lost, which ended the backtest."] * document["ruined"]
    return lines + [INTERRUPTED] * document["interrupted"]


def _measures(document: Document) -> Table:
    rows = [
        [name, *(None if side.get(key) is None else write(side[key]) for side in sides)]
        for sides in [(document, document["benchmark"])]
        for key, (name, write) in _MEASURES.items()
    ]
    caption = "The strategy after its costs, and the benchmark, which pays none."
    header = ["measure", "strategy", "benchmark"]
    return Table("performance", caption, header, rows, dict.fromkeys(header[1:], str))


def _rebalances(document: Document) -> Table:
    keys = ("status", "turnover", "cost", "objective", "bound", "gap")
    rows = [
        [_when(one), not one["kept"], len(one["weights"]), *(one[key] for key in keys)]
        for one in document["rebalances"]
    ]
    is_bound = any(one["gap_is_upper_bound"] and one["gap"] for one in document["rebalances"])
    senses = {one["bound"]: one["sense"] for one in document["rebalances"]}
    formats: dict[str, Any] = {
        "bound": lambda bound: safe_bound(bound, senses[bound]),
        "turnover": percent,
        "cost": _money,
        "gap": partial(percent, up=is_bound),
    }
    caption = "Each rebalance, with the proven bound on its objective."
    caption += " Where the optimum is not proven, the gap is an upper bound." * is_bound
    return Table("each-rebalance", caption, ["date", "rebalanced", "assets", *keys], rows, formats)
