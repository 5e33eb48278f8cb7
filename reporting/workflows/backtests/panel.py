"""The prices of a backtest, and what is known of them on each date."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Bools, Floats

_YEAR = 365.25
_USUAL_PERIODS = (1, 2, 4, 12, 26, 52, 252, 365)


@dataclass(frozen=True, eq=False)
class Window:
    """The data that a rebalance sees. The masks cover all assets, ``returns`` the ``listed`` ones.

    A ``suspended`` asset is held and listed, but has no price today and so cannot be traded.
    ``prices`` are the last ones of the listed assets, and ``wealth`` is what there is to invest.
    """

    returns: pd.DataFrame
    listed: Bools
    suspended: Bools
    prices: Floats
    wealth: float


@dataclass(frozen=True, eq=False)
class PricePanel:
    """``prices`` are periods × assets, with NaN where one is missing. Nothing here looks ahead."""

    prices: pd.DataFrame
    window: int
    return_type: str
    max_gap: int

    @cached_property
    def names(self) -> list[str]:
        return [str(asset) for asset in self.prices.columns]

    @cached_property
    def dates(self) -> list[str | None]:
        index = self.prices.index
        if not isinstance(index, pd.DatetimeIndex):
            return [None] * len(index)
        is_daily = (index == index.normalize()).all() or not index.normalize().has_duplicates
        return [(day.date() if is_daily else day).isoformat() for day in index]

    @cached_property
    def last_prices(self) -> Floats:
        """The last price that each asset had, at which it is valued."""
        return self.prices.ffill().to_numpy(float)

    @cached_property
    def _quoted(self) -> Bools:
        return self.prices.notna().to_numpy()

    @cached_property
    def _fresh(self) -> Bools:
        return self.bridged(self.prices).notna().to_numpy()

    def bridged(self, prices: pd.DataFrame) -> pd.DataFrame:
        """Each price carried forward over at most ``max_gap`` periods."""
        return prices.ffill(limit=self.max_gap) if self.max_gap else prices

    def buyable(self, row: int) -> Bools:
        """The assets with a price on this row, and no long gap in the window that ends there."""
        return np.asarray(self._quoted[row] & self._complete(row))

    def _complete(self, row: int) -> Bools:
        return np.asarray(self._fresh[row - self.window : row + 1].all(axis=0))

    def seen_from(self, row: int, held: Bools, wealth: float) -> Window:
        suspended = held & ~self._quoted[row] & self._complete(row)
        listed, first = self.buyable(row) | suspended, row - self.window
        prices = self.last_prices[first : row + 1, listed]
        returns = pd.DataFrame(
            self.returns_of(prices),
            self.prices.index[first + 1 : row + 1],
            self.prices.columns[listed],
        )
        return Window(returns, listed, suspended, prices[-1], wealth)

    def returns_of(self, prices: Floats) -> Floats:
        ratios = prices[1:] / prices[:-1]
        return np.asarray(np.log(ratios) if self.return_type == "log" else ratios - 1)

    def periods_per_year(self) -> float | None:
        """The usual number that the dates come near, or else their own; None without dates."""
        index = self.prices.index
        if not isinstance(index, pd.DatetimeIndex):
            return None
        days = np.asarray((index[1:] - index[:-1]) / pd.Timedelta(days=1), float)
        if np.median(days) == 1 and np.mean(index.day_of_week >= 5) < 0.2:
            return 252  # a few weeks of trading days are too short to count them by
        counted = float(_YEAR / days.mean())
        nearest = min(_USUAL_PERIODS, key=lambda usual: abs(counted / usual - 1))
        return nearest if abs(counted / nearest - 1) < 0.08 else float(f"{counted:.4g}")
