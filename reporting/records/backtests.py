"""The record of a backtest."""

from typing import Literal, TypedDict

from swarmgap.model.program.program import Sense
from swarmgap.reporting.records.documents import Options, Remarks
from swarmgap.reporting.records.mandates import MandateFigures
from swarmgap.reporting.records.performance import Performance, Ratios
from swarmgap.reporting.records.runs import Figures
from swarmgap.reporting.records.solves import Status

RebalanceStatus = Status | Literal["refused"]
"""``refused`` means that no model could be stated or solved for the window."""


class RebalanceSolve(Figures, MandateFigures):
    """The solve of one window's model. ``why_kept`` is set if the rebalance was skipped."""

    status: RebalanceStatus
    why_kept: str | None
    stopped: str | None
    bound: float | None
    seconds: float | None
    sense: Sense | None
    model_hash: str | None
    gap_is_upper_bound: bool


class Trades(TypedDict):
    """The turnover of one rebalance, the number of assets that it trades, and their cost."""

    turnover: float
    trades: int
    cost: float


class Rebalance(RebalanceSolve, Trades):
    """One rebalance. ``kept`` means that it was skipped, so that the holdings stayed."""

    date: str | None
    period: int
    wealth: float
    kept: bool
    first_purchase: bool
    assets: int
    suspended: list[str]
    forced_sales: list[str]
    weights: dict[str, float]


class TradingSummary(TypedDict):
    """The costs and the turnover of all rebalances."""

    total_cost: float
    mean_cost_share: float | None
    mean_turnover: float | None


class Benchmark(Performance):
    """The performance of the benchmark, which pays no costs."""

    name: str


class BacktestProvenance(TypedDict):
    """The versions, seed and options that reproduce a backtest, and the hash of its prices."""

    versions: dict[str, str]
    seed: int
    options: Options
    data_hash: str


class BacktestRecord(Performance, TradingSummary, Remarks):
    """The contents of ``backtest.json``. Its own measures are those of the strategy after costs."""

    format: int
    dates: list[str | None]
    before_costs: Ratios
    periods_per_year: float | None
    benchmark: Benchmark
    rebalances: list[Rebalance]
    ruined: bool
    provenance: BacktestProvenance


def periods_option(record: BacktestRecord, name: Literal["window", "step"]) -> int:
    """One of the two options that count periods."""
    value = record["provenance"]["options"][name]
    assert isinstance(value, int)
    return value
