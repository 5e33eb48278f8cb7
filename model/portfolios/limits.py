"""The limits on a portfolio, and the ways in which they can contradict each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import flag, parse_int, positive, real
from swarmgap.model.portfolios.bounds import check_by_asset, check_order, check_uniform
from swarmgap.model.portfolios.groups import Group, check_group_order, check_groups, limited_groups
from swarmgap.model.portfolios.mandates.costs import TradingCosts
from swarmgap.model.portfolios.mandates.lots import MAX_CASH, RoundLots
from swarmgap.model.portfolios.mandates.selection import Selection
from swarmgap.model.portfolios.mandates.short_sales import ShortSales
from swarmgap.model.portfolios.mandates.ucits import LARGEST
from swarmgap.model.portfolios.tables import WEIGHTS, Tables, share

_ROUNDING = 1e-9


class Drifted(NamedTuple):
    """The holdings in a backtest, which need no check and may have any sum."""

    weights: Floats


@dataclass(frozen=True, eq=False)
class Limits:
    """The checked limits of a portfolio. A limit that is None does not apply.

    Each asset that is held long weighs from ``lower`` to ``upper``.
    """

    lower: Floats
    upper: Floats
    min_assets: int | None
    max_assets: int | None
    min_return: float | None
    equal_weights: bool
    holdings: Floats | None
    max_turnover: float | None
    groups: tuple[Group, ...]
    selection: Selection
    ucits: bool
    short: ShortSales | None
    costs: TradingCosts | None
    lots: RoundLots | None
    max_cash: float

    @staticmethod
    def read(tables: Tables, given: dict[str, Any], last_prices: Any = None) -> Limits:
        """The limits that the keywords of ``sg.portfolio`` stand for, checked."""
        capital = tables.number("capital", given, positive)
        lots = RoundLots.read(tables, given, capital, last_prices)
        if (max_cash := tables.number("max_cash", given, share)) is None:
            max_cash = MAX_CASH if lots else 0.0
        holdings = given["holdings"]
        if isinstance(holdings, Drifted):
            holdings = holdings.weights
        elif holdings is not None:
            holdings = tables.holdings(holdings, given, given["max_gross"] is not None)
        if holdings is not None and lots is not None:
            holdings = lots.unrounded(tables, holdings)
        costs = TradingCosts.read(tables, given, holdings, capital)
        short = ShortSales.read(tables, given, costs, max_cash)
        by_asset = {n: given[n] for n in WEIGHTS if isinstance(given[n], Mapping | pd.Series)}
        bounds = tables.bounds(given["bounds"], by_asset)
        widest = (0.0, short.max_long if short else 1.0)
        for column, name, default in zip(bounds.T, WEIGHTS, widest, strict=True):
            common = None if name in by_asset else tables.number(name, given, share)
            column[np.isnan(column)] = default if common is None else common
        equal_weights = bool(tables.number("equal_weights", given, flag))
        limits = Limits(
            bounds[:, 0],
            bounds[:, 1],
            tables.number("min_assets", given, parse_int),
            tables.number("max_assets", given, parse_int, 1),
            tables.number("min_return", given, real),
            equal_weights,
            holdings,
            tables.number("max_turnover", given, real, 0),
            limited_groups(tables, given),
            Selection.read(tables, given, (bounds[:, 0] > 0) | equal_weights, bounds[:, 1]),
            bool(tables.number("ucits", given, flag)),
            short,
            costs,
            lots,
            max_cash,
        )
        if holdings is not None and limits.max_turnover is None and limits.costs is None:
            tables.notes.append("The holdings have no effect, since max_turnover is not given.")
        if capital is not None and lots is None and limits.costs is None:
            tables.notes.append("The capital has no effect, since there are no lots or costs.")
        limits._check(tables.names)
        return limits

    @property
    def is_fully_invested(self) -> bool:
        """Whether no weight is negative, and the weights sum to exactly 1."""
        return self.short is None and self.costs is None and self.lots is None and not self.max_cash

    @property
    def has_mandate(self) -> bool:
        is_selected = self.selection.forced.any() or self.selection.banned.any()
        return bool(is_selected or self.ucits or not self.is_fully_invested)

    @property
    def is_uniform(self) -> bool:
        return not np.ptp(self.lower) and not np.ptp(self.upper)

    @property
    def counts(self) -> range:
        """The numbers of assets that ``min_assets`` and ``max_assets`` allow."""
        assets = len(self.upper)
        return range(self.min_assets or 1, min(self.max_assets or assets, assets) + 1)

    @property
    def equal_counts(self) -> Ints:
        """The ``counts`` for which enough assets may have an equal share."""
        counts = np.array(self.counts)
        shares = 1 / counts[:, None]
        fits = (self.lower - _ROUNDING <= shares) & (shares <= self.upper + _ROUNDING)
        return np.asarray(counts[fits.sum(axis=1) >= counts])

    @property
    def held_range(self) -> tuple[Floats, Floats, Bools]:
        """The least and greatest weight of each asset if held long, and which ones cannot be."""
        lower, upper = self.lower, np.minimum(self.upper, LARGEST) if self.ucits else self.upper
        if not self.equal_weights:
            return lower, upper, (upper == 0) | self.selection.banned
        counts = self.equal_counts
        lower, upper = np.maximum(lower, 1 / counts[-1]), np.minimum(upper, 1 / counts[0])
        return lower, np.maximum(lower, upper), (lower > upper + _ROUNDING) | self.selection.banned

    @property
    def weight_range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest weight of each asset, held or not."""
        _, upper, left_out = self.held_range
        shortest = self.short.upper if self.short else 0.0
        return np.where(self.selection.banned, 0.0, -shortest), np.where(left_out, 0.0, upper)

    def _check(self, names: list[str]) -> None:
        min_count, max_count, allowed = self.counts.start, self.counts.stop - 1, self.upper > 0
        if self.max_turnover is not None and self.holdings is None:
            raise InputError("max_turnover needs the weights to trade from. Give holdings too.")
        if min_count > len(names):
            raise InputError(
                f"min_assets={min_count} is more than the {len(names)} assets in the data. "
                "Lower it."
            )
        if min_count > max_count:
            raise InputError(
                f"min_assets={min_count} is above max_assets={max_count}. Change one of them."
            )
        if min_count > 1 and not self.equal_weights and not self.lower[allowed].all():
            raise InputError(
                f"min_assets={min_count} needs a positive min_weight, or assets would count as "
                "held at weight zero. Give min_weight too."
            )
        check_order(names, self.lower, self.upper, self.is_uniform)
        if not self.is_fully_invested:  # The sums below take the weights to sum to 1.
            self._check_mandates()
            return
        if self.is_uniform:
            check_uniform(len(names), min_count, max_count, self.lower[0], self.upper[0])
        else:
            check_by_asset(min_count, max_count, self.lower, self.upper)
        lower, upper = self.lower, self.upper
        if self.equal_weights:
            if not (counts := self.equal_counts).size:
                raise InputError(
                    f"No number of assets from {min_count} to {max_count} has equal weights "
                    "within the assets' bounds. Widen the bounds or the range of counts."
                )
            lower, upper = np.maximum(lower, 1 / counts[-1]), np.minimum(upper, 1 / counts[0])
        check_groups(self.groups, lower, upper, max_count)

    def _check_mandates(self) -> None:
        """Refuse the limits that have no meaning with short sales, costs or lots."""
        if self.equal_weights:
            other = "short sales" if self.short else "round lots" if self.lots else "trading costs"
            raise InputError(
                f"equal_weights gives each of K assets the weight 1/K, which {other} do not allow. "
                "Leave it out, and set min_weight and max_weight close together."
            )
        if self.ucits and self.short:
            raise InputError(
                "A UCITS fund may not sell assets short. Leave out ucits or max_gross."
            )
        counted = np.full(len(self.lower), (self.min_assets or 0) > 1)
        for group in self.groups:
            check_group_order(group)
            counted[group.members] |= bool(group.min_assets)
        sides = {"min_weight": self, "min_short_weight": self.short}
        for name, side in sides.items():
            if side is not None and (counted & (side.lower == 0) & (side.upper > 0)).any():
                raise InputError(
                    f"A least number of assets needs a positive {name}, or assets would count as "
                    f"held at weight zero. Give {name} too."
                )
