"""The accounts of a portfolio: drift, trades, their costs and the wealth that is left.

With weights x, the drifted weights x⁻ and the wealth W at a rebalance, asset i trades
``W·|xᵢ − x⁻ᵢ|``. As in (4.5) of Kaucic, Piccotto, Sbaiz and Valentinuz (2022), the cost λ is paid
after the next period's return r, from all holdings alike: ``W' = W·(1 + r) − λ``.

A portfolio with costs or round lots of its own sets cash aside. Its cost is paid from the cash at
once, so that the positions stay as they were bought.
"""

from __future__ import annotations

from collections.abc import Callable
from math import fsum

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.reporting.records.backtests import Trades

Charge = Callable[[float, Floats], float]
"""From the wealth and the absolute change of each weight to the cost in money."""


class Ledger:
    """The wealth and the holdings. The share that ``weights`` leave of 1 is idle cash."""

    def __init__(
        self, wealth: float, weights: Floats, charge: Charge, from_cash: bool = False
    ) -> None:
        self.wealth = [wealth]
        self.gross_returns: list[float] = []
        self.weights = weights
        self._charge, self._due, self._from_cash = charge, 0.0, from_cash

    @property
    def ruined(self) -> bool:
        return self.wealth[-1] == 0

    def trade(self, weights: Floats) -> Trades:
        """A change within a solver's tolerance is no trade, and so pays no fee."""
        changes = np.abs(weights - self.weights)
        self.weights, self._due = weights, self._charge(self.wealth[-1], changes)
        trades = int(np.count_nonzero(changes > TOLERANCE))
        return {"turnover": fsum(changes), "trades": trades, "cost": self._due}

    def hold(self, prices: Floats) -> None:
        """Let the holdings drift from the first row of prices to the last, or to ruin."""
        held = np.flatnonzero(self.weights)
        parts = self.weights[held] * (prices[:, held] / prices[0, held])
        growth = 1 + (parts - parts[0]).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            returns = growth[1:] / growth[:-1] - 1
            if self._from_cash:
                growth[1:] -= self._due / self.wealth[-1]
                wealth = self.wealth[-1] * growth[1:]
            else:
                wealth = (self.wealth[-1] - self._due / growth[1]) * growth[1:]
        self.weights, self._due = np.zeros_like(self.weights), 0.0
        if (solvent := wealth > 0).all():
            self.weights[held] = parts[-1] / growth[-1]
        else:
            wealth = np.r_[wealth[: solvent.argmin()], 0.0]
        self.wealth += wealth.tolist()
        self.gross_returns += returns[: len(wealth)].tolist()
