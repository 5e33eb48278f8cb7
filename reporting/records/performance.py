"""The measures of section 4.2.2 of Kaucic, Piccotto, Sbaiz and Valentinuz (2022)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.gaps import finite

_NOISE = 1e-14


class Ratios(TypedDict):
    """The Sharpe ratio per period, and Omega: the sum of the gains over that of the losses."""

    sharpe: float | None
    omega: float | None


class Performance(Ratios):
    """A series of wealth and its measures. A measure that the series does not define is None."""

    wealth: list[float]
    total_return: float | None
    cagr: float | None
    annual_sharpe: float | None
    volatility: float | None
    max_drawdown: float | None
    mean_drawdown: float | None
    drawdown_deviation: float | None


def performance(wealth: Sequence[float], per_year: float | None, risk_free: float) -> Performance:
    values = np.array(wealth)
    returns, falls = values[1:] / values[:-1] - 1, drawdowns(wealth)[1:]
    growth, periods = values[-1] / values[0], len(returns)
    measured = ratios(returns, risk_free)
    sharpe = measured["sharpe"]
    with np.errstate(over="ignore"):
        cagr = growth ** (per_year / periods) - 1 if per_year and periods else None
    return {
        "wealth": list(wealth),
        "total_return": finite(growth - 1),
        "cagr": finite(cagr),
        **measured,
        "annual_sharpe": None if sharpe is None or not per_year else sharpe * per_year**0.5,
        "volatility": _deviation(returns),
        "max_drawdown": finite(falls.min()) if periods else None,
        "mean_drawdown": finite(falls.mean()) if periods else None,
        "drawdown_deviation": _deviation(falls),
    }


def ratios(returns: Floats, risk_free: float) -> Ratios:
    deviation, losses = _deviation(returns) or 0.0, -returns[returns < 0].sum()
    return {
        "sharpe": finite((returns.mean() - risk_free) / deviation) if deviation > _NOISE else None,
        "omega": finite(returns[returns > 0].sum() / losses) if losses > _NOISE else None,
    }


def drawdowns(wealth: Sequence[float]) -> Floats:
    """The share by which each wealth lies below the highest before it, as 0 or less."""
    return np.asarray(np.array(wealth) / np.maximum.accumulate(wealth) - 1)


def _deviation(values: Floats) -> float | None:
    return finite(values.std(ddof=1)) if len(values) > 1 else None
