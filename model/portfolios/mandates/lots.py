"""Round lots: each position is a whole number of lots, and a little of the capital stays cash."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import positive
from swarmgap.model.core.phrases import listed
from swarmgap.model.core.tolerances import GRID_ROUNDING, TOLERANCE
from swarmgap.model.data.amounts import last_quotes, read_quotes
from swarmgap.model.portfolios.by_asset import per_asset
from swarmgap.model.portfolios.components import by_asset
from swarmgap.model.portfolios.tables import Tables, entries

MAX_CASH = 0.01
_FINEST = 1e-9
_ROUNDED_WEIGHT = 5e-5
"""The error of a weight that is written with four decimals, as 12.34% is."""


@dataclass(frozen=True, eq=False)
class RoundLots:
    """One lot of each asset is the share ``weights`` of the capital."""

    weights: Floats

    @staticmethod
    def read(
        tables: Tables, given: dict[str, Any], capital: float | None, last_prices: Any
    ) -> RoundLots | None:
        """``last_prices`` are those of the market data, if they are known."""
        if given["lot_size"] is None:
            for name in ("prices", "max_cash"):
                if given[name] is not None:
                    raise InputError(
                        f"{name} applies to round lots. Give lot_size too: 1 for whole shares."
                    )
            return None
        if capital is None:
            raise InputError("Round lots need the amount to invest. Give capital too.")
        if given["prices"] is None and last_prices is None:
            raise InputError("Round lots need the price of each asset. Give prices too.")
        sizes = per_asset(tables, "lot_size", given["lot_size"], positive, 1.0)
        prices = _prices(tables, given["prices"], last_prices)
        if unpriced := [tables.names[place] for place in np.flatnonzero(np.isnan(prices))]:
            raise InputError(f"prices has no price for {listed(unpriced, 3)}. Give one for each.")
        weights = sizes * prices / capital
        for place in np.flatnonzero(weights < _FINEST)[:1]:
            raise InputError(
                f"One lot of {tables.names[place]} is only {weights[place]:.2g} of the capital, "
                "which is finer than a solver can tell. Raise its lot_size, or leave lots out."
            )
        return RoundLots(weights)

    def fewest(self, weights: Floats) -> Floats:
        """The least number of lots of each asset that reaches its weight."""
        return np.ceil(weights / self.weights - GRID_ROUNDING) + 0.0

    def most(self, weights: Floats) -> Floats:
        """The greatest number of lots of each asset that stays within its weight."""
        return np.floor(weights / self.weights + GRID_ROUNDING) + 0.0

    def is_odd(self, weights: Floats) -> Bools:
        """Whether each weight is no whole number of lots, even if it was rounded."""
        return np.asarray(np.abs(weights - self._nearest(weights)) > _ROUNDED_WEIGHT)

    def _nearest(self, weights: Floats) -> Floats:
        return np.asarray(np.round(weights / self.weights) * self.weights + 0.0)

    def unrounded(self, tables: Tables, holdings: Floats) -> Floats:
        """The holdings, with each that is a whole number of lots but for rounding made exact.

        Otherwise it would have to be traded, at a fee, to make up for the rounding.
        """
        is_odd = self.is_odd(holdings)
        exact = np.where(is_odd, holdings, self._nearest(holdings))
        for marks, verdict in (
            (np.abs(exact - holdings) > TOLERANCE, "were rounded to whole lots"),
            (is_odd, "are no whole lots at these prices and this capital, so they must be traded"),
        ):
            if names := list(compress(tables.names, marks)):
                tables.notes.append(f"The holdings of {listed(names, 3)} {verdict}.")
        return exact

    def state(self, model: Any, lowest: Floats, highest: Floats) -> None:
        """Add ``lots``, for weights from ``lowest`` to ``highest``. Short lots are negative."""
        model.lots = lots = pyo.Var(model.assets, domain=pyo.Integers)
        ranges = np.c_[self.fewest(lowest), self.most(highest)].tolist()
        for count, (low, high) in zip(lots.values(), ranges, strict=True):
            count.bounds = (low, high)
        pairs = zip(model.assets, self.weights.tolist(), strict=True)
        model.round_lot = by_asset(model, (model.weight[i] == one * lots[i] for i, one in pairs))


def _prices(tables: Tables, source: Any, last_prices: Any) -> Floats:
    """Each asset's price, or NaN. A list of prices may hold further assets."""
    if source is None:
        tables.notes.append("The lots are valued at the last prices of the data.")
        return np.array([last_prices.get(name, np.nan) for name in tables.names], float)
    if isinstance(source, pd.DataFrame) and set(tables.names) <= set(source.columns.map(str)):
        source = last_quotes(source)
    elif isinstance(source, str | os.PathLike | pd.DataFrame):
        source = tables.loaded("prices", source, read_quotes)
    if not isinstance(source, Mapping | pd.Series):
        raise InputError(f"prices is a {type(source).__name__}. Give a dict, a Series or a path.")
    known = set(tables.names)
    wanted = {name: price for name, price in entries("prices", source).items() if name in known}
    return per_asset(tables, "prices", wanted, positive, np.nan)
