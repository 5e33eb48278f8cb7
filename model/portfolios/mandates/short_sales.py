"""Long and short positions under a limit on the gross exposure.

Each weight is ``long − short``, and each side has a binary of its own. No asset is on both sides,
so ``long + short`` is exactly the size of the position.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import parse_int, real
from swarmgap.model.portfolios.by_asset import per_asset
from swarmgap.model.portfolios.components import by_asset, state_range
from swarmgap.model.portfolios.mandates.costs import TradingCosts
from swarmgap.model.portfolios.options import ShortOptions
from swarmgap.model.portfolios.tables import Tables, share


@dataclass(frozen=True, eq=False)
class ShortSales:
    """An asset that is sold short has a size from ``lower`` to ``upper``. None is no limit.

    ``max_short`` is the greatest sum of the short positions.
    """

    max_gross: float
    min_gross: float | None
    lower: Floats
    upper: Floats
    max_long_assets: int | None
    max_short_assets: int | None
    max_short: float

    @staticmethod
    def read(
        tables: Tables, given: dict[str, Any], costs: TradingCosts | None, max_cash: float
    ) -> ShortSales | None:
        if given["max_gross"] is None:
            for name in ShortOptions.__annotations__:
                if given[name] is not None:
                    raise InputError(
                        f"{name} applies to short sales, which max_gross asks for. Give that too, "
                        "such as max_gross=1.6 for 130% long and 30% short."
                    )
            return None
        most = tables.number("max_gross", given, real)
        least = tables.number("min_gross", given, real, 0)
        if most < 1:
            raise InputError(
                f"max_gross={most:g} is below the capital. It limits the long plus the short "
                "positions, so 130% long and 30% short is max_gross=1.6."
            )
        if least is not None and least > most:
            raise InputError(
                f"min_gross={least:g} is above max_gross={most:g}. Change one of them."
            )
        lower = per_asset(tables, "min_short_weight", given["min_short_weight"], _size, 0.0)
        # Costs and cash lower the net weight, which leaves more of the gross to the short side.
        max_short = (most - 1 + max_cash + (costs.greatest(most) if costs else 0.0)) / 2
        upper = per_asset(tables, "max_short_weight", given["max_short_weight"], _size, max_short)
        for place in np.flatnonzero((upper > 0) & (lower > upper))[:1]:
            raise InputError(
                f"min_short_weight={lower[place]:.4g} is above the {upper[place]:.4g} that "
                f"max_short_weight and max_gross allow for {tables.names[place]}. Change one."
            )
        return ShortSales(
            most,
            least,
            lower,
            upper,
            tables.number("max_long_assets", given, parse_int, 1),
            tables.number("max_short_assets", given, parse_int),
            max_short,
        )

    @property
    def max_long(self) -> float:
        """The greatest sum of the long positions."""
        return (self.max_gross + 1) / 2

    def declare(self, model: Any) -> None:
        """Add the variables, in place of those of a long-only portfolio."""
        model.weight = pyo.Var(model.assets)
        model.long = pyo.Var(model.assets, bounds=(0, self.max_long))
        model.short = pyo.Var(model.assets, bounds=(0, None))
        for asset, size in zip(model.assets, self.upper.tolist(), strict=True):
            model.weight[asset].bounds = (-size, self.max_long)
            model.short[asset].setub(size)
        model.is_long = pyo.Var(model.assets, domain=pyo.Binary)
        model.is_short = pyo.Var(model.assets, domain=pyo.Binary)
        either = {i: model.is_long[i] + model.is_short[i] for i in model.assets}
        model.held = pyo.Expression(model.assets, initialize=either)

    def state(self, model: Any, banned: Bools, least_sales: Floats) -> None:
        """All rows but ``buy_in`` and ``cap``, which the long side shares with any portfolio.

        ``least_sales`` is a further floor on the size of each short position.
        """
        weight, long, short = model.weight, model.long, model.short
        model.net = by_asset(model, (weight[i] == long[i] - short[i] for i in model.assets))
        model.one_side = by_asset(model, (model.held[i].expr <= 1 for i in model.assets))
        left_out = banned | (self.upper == 0)
        names = ("short_buy_in", "short_cap")
        lower = np.where(left_out, 1.0, np.maximum(self.lower, least_sales))
        state_range(model, names, short, model.is_short, lower, self.upper, left_out)
        gross = sum(long.values()) + sum(short.values())
        if self.min_gross == self.max_gross:
            model.gross = pyo.Constraint(expr=gross == self.max_gross)
        else:
            model.gross = pyo.Constraint(expr=(self.min_gross, gross, self.max_gross))
        if self.max_long_assets is not None:
            count = sum(model.is_long.values())
            model.long_count = pyo.Constraint(expr=count <= self.max_long_assets)
        if self.max_short_assets is not None:
            count = sum(model.is_short.values())
            model.short_count = pyo.Constraint(expr=count <= self.max_short_assets)


def _size(name: str, given: Any) -> float:
    if (value := real(name, given)) < 0:
        raise InputError(
            f"{name}={value:g} is negative. Give the size of the position: {-value:g}."
        )
    return share(name, value)
