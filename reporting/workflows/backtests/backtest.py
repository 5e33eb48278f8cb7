"""``sg.backtest``: choose a portfolio on each window, and hold it until the next."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.heuristics.core.limits import RunLimits, Stall
from swarmgap.heuristics.registry import SEARCHES, is_settings_path
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import gentle_interrupt, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int, positive, real, seconds
from swarmgap.model.data.reading import READING_OPTIONS, Reading
from swarmgap.model.portfolios.objectives.base import Objective
from swarmgap.model.portfolios.sources import PROBLEM_OPTIONS, portfolio_keywords
from swarmgap.model.portfolios.tables import Table, Tables
from swarmgap.reporting.records.documents import FORMAT, Options
from swarmgap.reporting.records.performance import performance, ratios
from swarmgap.reporting.views.backtests.result import Backtest
from swarmgap.reporting.workflows.backtests.benchmark import (
    EQUAL,
    equal_weights,
    growth,
    load_with_benchmark,
)
from swarmgap.reporting.workflows.backtests.costs import Costs, CostSource
from swarmgap.reporting.workflows.backtests.ledger import Ledger
from swarmgap.reporting.workflows.backtests.panel import PricePanel
from swarmgap.reporting.workflows.backtests.rebalancer import Rebalancer
from swarmgap.reporting.workflows.backtests.rolling import roll, summarise_trading
from swarmgap.reporting.workflows.backtests.strategies import (
    Build,
    Portfolios,
    Strategy,
    by_function,
)
from swarmgap.reporting.workflows.backtests.tracking import split_indices
from swarmgap.reporting.workflows.core.comparison import AnyMethod, name_methods, name_of, recipe_of
from swarmgap.reporting.workflows.core.describing import versions
from swarmgap.reporting.workflows.core.progress import Listener, Ticker

_HANDED = {
    "log": "Your model was handed logarithmic returns, ln(P[t] / P[t-1]). For simple ones, set "
    "return_type to simple. Wealth compounds simple returns either way.",
    "simple": "Your model was handed simple returns, P[t] / P[t-1] - 1.",
}


def backtest(
    prices: Any,
    objective: Objective | str | None = None,
    *,
    window: int,
    step: int = 1,
    build: Build | None = None,
    method: AnyMethod = "exact",
    costs: CostSource = None,
    wealth: float | str = 10_000_000,
    holdings: Table | None = None,
    benchmark: Any = EQUAL,
    periods_per_year: float | None = None,
    seed: int = 0,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    stall: Stall = "auto",
    reference: str | None = "exact",
    reference_time_limit: float | None = 10,
    progress: Listener | None = None,
    **options: Any,
) -> Backtest:
    """Rebalance on a rolling window, and report the net wealth and the gap of each rebalance.

    A rebalance sees the prices up to its date, and trades at that date's. One that finds no
    feasible portfolio keeps the holdings. Ctrl-C ends the work with the rebalances that are done.

    Args:
        prices: Whatever ``sg.read_returns`` reads. It may have gaps.
        objective: As in ``sg.portfolio``, or its name.
        window: How many returns a rebalance sees.
        step: How many periods pass between rebalances.
        build: Instead of an objective and limits, a function ``build(returns, holdings)`` that
            gives a Pyomo model with a variable ``weight[asset]``. ``holdings`` is a Series of the
            drifted weights, or None at the first purchase.
        method: ``"exact"``, or one heuristic as in ``sg.gap``. Rebalance k has the seed
            ``seed + k``.
        costs: ``"none"``, a rate on the value traded, ``"tiered"``, or bands (from, fee, rate).
            By default they are the portfolio's ``fixed_cost`` and ``proportional_cost``, if any.
        wealth: The wealth at the first rebalance, in the currency of the fees.
        holdings: The weights before the first rebalance. By default all is cash.
        benchmark: ``"equal"`` for equal weights; or a column of ``prices``, which is then no
            asset; or a Series or a file of prices.
        periods_per_year: For yearly figures. By default it is inferred from the dates.
        max_evaluations, max_iterations, time_limit, stall: The limits of each rebalance.
        reference: What a heuristic's gap is measured against: ``"exact"``, ``"relax"`` or None.
        reference_time_limit: Seconds for each proof. Past them, a gap reads "at most".
        progress: Called with a line of text about once a second, for example ``print``.
        options: The limits of ``sg.portfolio``, the objective's options, and those of
            ``sg.read_returns``. ``max_turnover`` applies to the drifted holdings. Lots and
            ``fixed_cost`` take the wealth as their capital, and lots the prices of the day.
    """
    for name in options:
        one_of("option", name, (*READING_OPTIONS, *PROBLEM_OPTIONS))
    if options.get("capital") is not None:
        raise InputError("A backtest invests its wealth, so it takes no capital. Give wealth.")
    reading = Reading.of({name: options.pop(name) for name in READING_OPTIONS if name in options})
    window, step = parse_int("window", window, 2), parse_int("step", step, 1)
    seed = parse_int("seed", seed)
    fees, capital = Costs.of(costs), positive("wealth", wealth)
    limits = RunLimits(max_evaluations, max_iterations, time_limit, stall)
    heuristic = _heuristic(method, limits)
    reference = one_of("reference", reference or "none", ("exact", "relax", "none"))
    proof_limit = seconds("reference_time_limit", reference_time_limit)

    panel, series, notes = _read(prices, reading, window, benchmark, options)
    index_growth = None if series is None else growth(series, panel)
    if build is not None or callable(objective):
        notes.append(_HANDED[panel.return_type])
    per_year = _periods_per_year(periods_per_year, panel, notes)
    strategy: Strategy
    charge, from_cash = fees.of_changes, False
    if build is None and not callable(objective):
        keywords = portfolio_keywords(panel.prices, options | {"objective": objective})
        panel, indices, keywords = split_indices(panel, series, keywords)
        strategy = own = Portfolios(panel.prices.columns, keywords, indices, capital)
        stated, from_cash = own.options, own.has_costs or own.has_lots
        charge = own.cost_of if own.has_costs and costs is None else charge
        notes += own.notes
    else:
        strategy, stated = _by_build(objective, build, options)
    tables = Tables(panel.prices.columns)
    ledger = Ledger(capital, _first_weights(panel, tables, holdings, stated), charge, from_cash)
    rebalancer = Rebalancer(strategy, panel.names, heuristic, limits, reference, proof_limit)

    last = len(panel.prices) - 1
    rows = [*range(window, last, step), last]
    with gentle_interrupt():
        rebalances = roll(panel, rows, rebalancer, ledger, seed, Ticker(progress))
        was_interrupted = interrupted()
    if rebalances and all(one["status"] == "refused" for one in rebalances):
        raise InputError(f"No window allows a portfolio. In the first: {rebalances[0]['why_kept']}")

    length, risk_free = len(ledger.wealth), real("risk_free", stated.get("risk_free") or 0.0)
    if index_growth is None:
        compared = equal_weights(panel, rows[: len(rebalances) + 1], capital)[:length]
    else:
        compared = [capital * factor for factor in index_growth[:length]]
    name = "equal weights" if series is None else str(series.name)
    settings: Options = {
        **({"data": os.fspath(prices)} if isinstance(prices, str | os.PathLike) else {}),
        **_changed(reading),
        "return_type": panel.return_type,
        **stated,
        **tables.record,
        **{"window": window, "step": step, "wealth": capital, "benchmark": name},
        "costs": [list(band) for band in fees.bands],
        "method": "exact" if heuristic is None else name_of(heuristic),
        "recipe": None if heuristic is None else recipe_of(heuristic),
        **asdict(limits),
        **{"reference": reference, "reference_time_limit": proof_limit},
    }
    data_hash = hashlib.sha256(repr(panel.names).encode() + panel.last_prices.tobytes())
    return Backtest(
        {
            "format": FORMAT,
            "dates": panel.dates[window : window + length],
            **performance(ledger.wealth, per_year, risk_free),
            "before_costs": ratios(np.array(ledger.gross_returns), risk_free),
            "periods_per_year": per_year,
            **summarise_trading(rebalances),
            "benchmark": {"name": name, **performance(compared, per_year, risk_free)},
            "rebalances": rebalances,
            "ruined": ledger.ruined,
            "contradictions": rebalancer.contradictions,
            "interrupted": was_interrupted,
            "notes": [*notes, *tables.notes, *rebalancer.notes],
            "provenance": {
                "versions": dict(versions()),
                "seed": seed,
                "options": settings,
                "data_hash": data_hash.hexdigest(),
            },
        }
    )


def _read(
    source: Any, reading: Reading, window: int, benchmark: Any, options: Options
) -> tuple[PricePanel, pd.Series[float] | None, list[str]]:
    if reading.missing != Reading.missing:
        raise InputError(
            "missing does not apply to a backtest, where each window leaves out the assets that "
            "lack prices in it. Leave it out, or set max_gap."
        )
    table, series, notes = load_with_benchmark(source, reading, benchmark)
    # The model sees a file's returns as they stand, and they were compounded as simple ones.
    return_type = "simple" if table.attrs.get("input") == "returns" else reading.return_type
    if table.attrs.get("input") == "returns" and options.get("lot_size") is not None:
        raise InputError("Round lots need prices, and the data holds returns. Give prices.")
    if not (is_open := table.notna().any(axis=1)).all():
        notes.append(f"Rows in which no asset has a price are no periods: {(~is_open).sum()}.")
        table, series = table[is_open], None if series is None else series.ffill(limit=1)[is_open]
    if len(table) < window + 2:
        raise InputError(
            f"window={window} leaves no period to invest in, since the prices give only "
            f"{len(table) - 1} returns. Shorten the window, or use more prices."
        )
    table.attrs = {}
    return PricePanel(table, window, return_type, reading.max_gap), series, notes


def _changed(reading: Reading) -> Options:
    """The options that differ from their defaults, as JSON holds them."""
    usual = vars(Reading())
    given = {name: value for name, value in vars(reading).items() if value != usual[name]}
    return dict(json.loads(json.dumps(given, default=str)))


def _periods_per_year(given: float | None, panel: PricePanel, notes: list[str]) -> float | None:
    if given is not None:
        return positive("periods_per_year", given)
    inferred = panel.periods_per_year()
    notes.append(
        f"The dates suggest {inferred:g} periods a year. Set periods_per_year to change that."
        if inferred
        else "The prices have no dates, so there are no yearly figures. Set periods_per_year for "
        "them: 52 for OR-Library's weekly files."
    )
    return inferred


def _by_build(objective: Any, build: Build | None, options: Options) -> tuple[Strategy, Options]:
    if build is None:
        build, objective = objective, None
    if not callable(build):
        raise InputError(f"build={build!r} is no function. Give one of returns and holdings.")
    given = options | {"objective": objective}
    if unused := [name for name, value in given.items() if value is not None]:
        raise InputError(
            f"{unused[0]} cannot be used with build, which states its own model. Set it in there."
        )
    return by_function(build), {"build": name_of(build)}


def _first_weights(
    panel: PricePanel, tables: Tables, holdings: Table | None, stated: Options
) -> Floats:
    if holdings is None:
        return np.zeros(len(panel.names))
    weights = tables.holdings(holdings, stated, "max_gross" in stated or "build" in stated)
    unpriced = (weights != 0) & np.isnan(panel.last_prices[panel.window])
    for name in compress(panel.names, unpriced):
        raise InputError(
            f"holdings names {name}, which has no price by the first rebalance. Take it out."
        )
    return weights


def _heuristic(method: AnyMethod, limits: RunLimits) -> Any:
    if isinstance(method, list | tuple | dict):
        raise InputError("A backtest follows one method. Run one backtest for each.")
    if isinstance(method, str) and not is_settings_path(method):
        one_of("method", method.partition(":")[0], ["exact", *SEARCHES])
    if method != "exact":
        return next(iter(name_methods(method).values()))
    if limits != RunLimits(time_limit=limits.time_limit):
        raise InputError("The method exact counts no evaluations or iterations. Use time_limit.")
    return None
