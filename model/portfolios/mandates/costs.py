"""A fee for each trade and a rate on its size, paid from the capital (Lobo, Fazel and Boyd, 2007).

An asset that is not owned is traded if it is held, so only the others need variables. Each of those
has a binary for buying and one for selling. Without them, a portfolio could buy and sell one asset
at once, and so lower its risk by paying for trades that it never makes. For the same reason, a
trade that pays a fee has a least size.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import real
from swarmgap.model.core.tolerances import NEGLIGIBLE, TOLERANCE
from swarmgap.model.portfolios.by_asset import per_asset
from swarmgap.model.portfolios.components import owned_assets, position_size
from swarmgap.model.portfolios.mandates.lots import RoundLots
from swarmgap.model.portfolios.tables import Tables

_CENT = 0.01
_LEAST_TRADE = 10 * TOLERANCE


@dataclass(frozen=True, eq=False)
class TradingCosts:
    """Each asset's ``fee`` as a share of the capital, and its ``rate``.

    A trade that pays a fee moves at least the share ``least_trade`` of the capital.
    """

    fee: Floats
    rate: Floats
    holdings: Floats
    horizon: float
    least_trade: float = _LEAST_TRADE

    @staticmethod
    def read(
        tables: Tables, given: dict[str, Any], holdings: Floats | None, capital: float | None
    ) -> TradingCosts | None:
        if given["fixed_cost"] is None and given["proportional_cost"] is None:
            if given["horizon"] is not None:
                raise InputError(
                    "horizon spreads the trading costs, and none are given. Give fixed_cost or "
                    "proportional_cost too."
                )
            return None
        fee = per_asset(
            tables, "fixed_cost", given["fixed_cost"], lambda n, v: _fee(n, v, capital), 0.0
        )
        rate = per_asset(tables, "proportional_cost", given["proportional_cost"], _rate, 0.0)
        horizon = tables.number("horizon", given, real, 1) or 1.0
        if holdings is None:
            tables.notes.append(
                "No holdings are given, so the costs are those of buying with cash."
            )
            holdings = np.zeros(len(fee))
        return TradingCosts(fee / (capital or 1.0), rate, holdings, horizon)

    def of(self, trades: Floats) -> float:
        """The cost of these changes of weight. One within a solver's tolerance pays no fee."""
        return float(self.fee @ (trades > TOLERANCE) + self.rate @ trades)

    def greatest(self, max_gross: float) -> float:
        """An upper bound on the cost of any portfolio with this gross exposure."""
        return float(self.fee.sum() + self.rate.max() * (max_gross + np.abs(self.holdings).sum()))

    def least_trades(self, lots: RoundLots | None) -> tuple[Floats, Floats]:
        """The least purchase and the least sale of each asset, or zero where there is no fee.

        With lots, a trade ends on a whole number of them. Any position may be closed.
        """
        held = self.holdings
        above, below = held + self.least_trade, held - self.least_trade
        if lots is not None:
            above, below = lots.fewest(above) * lots.weights, lots.most(below) * lots.weights
        above = np.where(held < 0, np.minimum(above, 0.0), above)
        below = np.where(held > 0, np.maximum(below, 0.0), below)
        return (above - held) * (self.fee > 0), (held - below) * (self.fee > 0)

    def state(self, model: Any, lots: RoundLots | None, lowest: Floats, highest: Floats) -> None:
        """Add the expression ``trading_cost``, for weights from ``lowest`` to ``highest``."""
        owned = owned_assets(model, self.holdings)
        model.buy = buy = pyo.Var(model.owned, domain=pyo.NonNegativeReals)
        model.sell = sell = pyo.Var(model.owned, domain=pyo.NonNegativeReals)
        model.buys = buys = pyo.Var(model.owned, domain=pyo.Binary)
        model.sells = sells = pyo.Var(model.owned, domain=pyo.Binary)
        held, (least_purchase, least_sale) = self.holdings, self.least_trades(lots)
        purchase = _bound_trades(buy, buys, np.c_[least_purchase, highest - held][held != 0])
        sale = _bound_trades(sell, sells, np.c_[least_sale, held - lowest][held != 0])
        # A holding that is no whole number of lots must be traded.
        odd = set(compress(model.assets, lots.is_odd(held))) if lots else set()
        ways = {i: buys[i] + sells[i] for i in owned}
        for name, rows in {
            "balance": {i: model.weight[i] == w + buy[i] - sell[i] for i, w in owned.items()},
            "buy_cap": {i: buy[i] <= buy[i].ub * buys[i] for i in owned},
            "sell_cap": {i: sell[i] <= sell[i].ub * sells[i] for i in owned},
            "one_way": {i: way == 1 if i in odd else way <= 1 for i, way in ways.items()},
            "buy_floor": {i: size * buys[i] <= buy[i] for i, size in purchase.items()},
            "sell_floor": {i: size * sells[i] <= sell[i] for i, size in sale.items()},
        }.items():
            setattr(model, name, pyo.Constraint(model.owned, rule=rows))

        cost = 0
        for i, fee, rate in zip(model.assets, self.fee.tolist(), self.rate.tolist(), strict=True):
            if i in owned:
                cost += fee * (buys[i] + sells[i]) + rate * (buy[i] + sell[i])
            else:
                cost += fee * model.held[i] + rate * position_size(model, i)
        model.trading_cost = pyo.Expression(expr=cost)
        model.expected_return.expr -= model.trading_cost / self.horizon

    def charge(self, model: Any) -> bool:
        """Charge the objective with the cost, unless it pays that through ``expected_return``.

        Returns whether it was charged. Left free of it, a risk would fall with every fee paid.
        """
        objective, pending = model.objective, [model.objective.expr]
        while pending:
            if (node := pending.pop()) is model.expected_return:
                return False
            if not isinstance(node, pyo.expr.LinearExpression):
                pending += getattr(node, "args", ())
        objective.expr = objective.expr + int(objective.sense) * model.trading_cost / self.horizon
        return True


def _bound_trades(sizes: Any, is_made: Any, ranges: Floats) -> dict[Any, float]:
    """Bound each trade by the end of its range, and return the positive starts by asset.

    A trade that has no room is ruled out by its bounds. A row would ask that its size be zero
    without any rounding error.
    """
    floors = {}
    for asset, (least, most) in zip(sizes, ranges.tolist(), strict=True):
        if most < max(least - NEGLIGIBLE, NEGLIGIBLE):
            sizes[asset].setub(0)
            is_made[asset].setub(0)
            continue
        sizes[asset].setub(most)
        if least > 0:
            floors[asset] = min(least, most)
    return floors


def _fee(name: str, given: Any, capital: float | None) -> float:
    """The fee in the units of the capital. One with a percent sign is a share of the capital."""
    fee = real(name, given, 0)
    if capital is None:
        if fee >= 1:
            raise InputError(
                f"{name}={fee:g} is no share of the capital. For an amount of money, give capital."
            )
        return fee
    if isinstance(given, str) and given.strip().endswith("%"):
        return fee * capital
    if 0 < fee < _CENT < fee * capital:
        raise InputError(
            f"{name}={fee:g} is less than a cent, since it is in the currency of the capital. For "
            f"a share of the capital, write {100 * fee:g}%."
        )
    return fee


def _rate(name: str, given: Any) -> float:
    if not 0 <= (rate := real(name, given)) < 1:
        raise InputError(
            f"{name}={rate:g} is no share of the value traded. Write 20 basis points as 0.2%."
        )
    return rate
