"""``swarmgap backtest``."""

import functools
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from swarmgap._cli.market import Market
from swarmgap._cli.options import Caps, Output, Text, given, option
from swarmgap.model.core.errors import InputError

_money = functools.partial(option, panel="Wealth")
_proof = functools.partial(option, panel="Reference")


@dataclass(frozen=True)
class Accounts:
    wealth: Annotated[Text, _money("At the first rebalance.", "AMOUNT", default="10000000")] = None
    costs: Annotated[
        Text,
        _money(
            "none, a rate such as 0.1%, tiered, or a table: from, fee, rate.",
            "COSTS",
            default="none",
        ),
    ] = None
    benchmark: Annotated[
        Text, _money("equal, a column of the prices, or a file.", "WHAT", default="equal")
    ] = None
    periods_per_year: Annotated[
        Text, _money("For yearly figures.", "N", default="inferred from the dates")
    ] = None


@dataclass(frozen=True)
class Proofs:
    reference: Annotated[
        Text, _proof("Of a heuristic's gap: exact, relax or none.", "WHAT", default="exact")
    ] = None
    reference_time_limit: Annotated[
        Text, _proof("For each proof. Past it, a gap is an upper bound.", "SECONDS", default="10")
    ] = None


def backtest(
    *,
    source: Annotated[
        list[Path], typer.Argument(help="Market prices.", metavar="SOURCE", show_default=False)
    ],
    window: Annotated[str, option("How many returns a rebalance sees.", "PERIODS")],
    step: Annotated[str, option("How far apart rebalances are.", "PERIODS", default="1")] = "1",
    method: Annotated[
        str, option("exact, or a heuristic as in gap.", "METHOD", default="exact")
    ] = "exact",
    seed: Annotated[str, option("The seed of the first rebalance.", "N", default="0")] = "0",
    build: Annotated[
        Text, option("Your own build(returns, holdings) for each window's model.", "FILE.py[:NAME]")
    ] = None,
    accounts: Accounts,
    market: Market,
    caps: Caps,
    proofs: Proofs,
    output: Output,
) -> int:
    """Rebalance on a rolling window, and report the net wealth and each rebalance's gap."""
    from swarmgap._cli.actions import exit_status, show, working
    from swarmgap.reporting.workflows.backtests.backtest import backtest as roll
    from swarmgap.reporting.workflows.backtests.build_file import build_from

    options: dict[str, Any] = {"window": window, "step": step, "method": method, "seed": seed}
    options |= given(accounts) | given(market) | given(proofs) | caps.as_keywords()
    if "prices" in options:
        raise InputError("A backtest values lots at the prices of each day. Leave out --prices.")
    prices = source[0] if len(source) == 1 else source
    with working(output) as progress, build_from(build) if build else nullcontext() as function:
        result = roll(prices, build=function, progress=progress, **options)
    record = result._document
    show(record, result._text(), result.save, output)

    rebalances = record["rebalances"]
    return exit_status(record, rebalances, found=not all(one["kept"] for one in rebalances))
