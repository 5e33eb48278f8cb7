"""The loop of a backtest: rebalance, hold until the next date, and record what was traded."""

from __future__ import annotations

from itertools import compress, pairwise
from statistics import fmean

from swarmgap.model.core.clock import interrupted
from swarmgap.reporting.records.backtests import Rebalance, Trades, TradingSummary
from swarmgap.reporting.workflows.backtests.ledger import Ledger
from swarmgap.reporting.workflows.backtests.panel import PricePanel
from swarmgap.reporting.workflows.backtests.rebalancer import Rebalancer
from swarmgap.reporting.workflows.core.progress import Ticker

_NO_TRADES: Trades = {"turnover": 0.0, "trades": 0, "cost": 0.0}


def roll(
    panel: PricePanel,
    rows: list[int],
    rebalancer: Rebalancer,
    ledger: Ledger,
    seed: int,
    ticker: Ticker,
) -> list[Rebalance]:
    """Rebalance at each of the rows but the last, and hold until the next."""
    rebalances: list[Rebalance] = []
    for index, (row, end) in enumerate(pairwise(rows)):
        label, held = f"rebalance {index + 1} of {len(rows) - 1}", ledger.weights != 0
        ticker(label)
        window = panel.seen_from(row, held, ledger.wealth[-1])
        tell = lambda _, label=label: ticker(label)  # noqa: E731
        known, found = len(rebalancer.contradictions), rebalancer.contradictions
        record, weights = rebalancer.decide(window, ledger.weights, seed + index, tell)
        found[known:] = [f"At {label}: {sentence}" for sentence in found[known:]]
        if interrupted():
            break
        trading = _NO_TRADES if weights is None else ledger.trade(weights)
        sold = held & ~window.listed & (weights is not None)
        rebalances.append(
            {
                "date": panel.dates[row],
                "period": row,
                "wealth": ledger.wealth[-1],
                "kept": weights is None,
                **record,
                **trading,
                "first_purchase": weights is not None and not held.any(),
                "assets": int(window.listed.sum()),
                "suspended": list(compress(panel.names, window.suspended)),
                "forced_sales": list(compress(panel.names, sold)),
                "weights": {
                    panel.names[k]: float(ledger.weights[k]) for k in ledger.weights.nonzero()[0]
                },
            }
        )
        ledger.hold(panel.last_prices[row : end + 1])
        if ledger.ruined:
            break
    return rebalances


def summarise_trading(rebalances: list[Rebalance]) -> TradingSummary:
    later = [one["turnover"] for one in rebalances if not one["first_purchase"]]
    shares = [one["cost"] / one["wealth"] for one in rebalances]
    return {
        "total_cost": sum((one["cost"] for one in rebalances), 0.0),
        "mean_cost_share": fmean(shares) if shares else None,
        "mean_turnover": fmean(later) if later else None,
    }
