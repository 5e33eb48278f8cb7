"""The model of a window, stated from named options or by the user's function."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from math import fsum
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import DataWarning, InputError
from swarmgap.model.core.notes import NoteKind, kind_of
from swarmgap.model.core.options import positive, real
from swarmgap.model.portfolios.by_asset import per_asset
from swarmgap.model.portfolios.groups import GROUP_OPTIONS
from swarmgap.model.portfolios.limits import Drifted
from swarmgap.model.portfolios.mandates.costs import TradingCosts
from swarmgap.model.portfolios.options import LIMIT_OPTIONS
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.statement import portfolio
from swarmgap.model.portfolios.tables import COUNTS, WEIGHTS, Tables
from swarmgap.reporting.workflows.backtests.panel import Window

Build = Callable[[pd.DataFrame, "pd.Series[float] | None"], Any]
"""From a window's returns and the holdings, None before the first purchase, to a Pyomo model."""

Strategy = Callable[[Window, Floats], Any]
"""From a window and the drifted weight of every asset to a Pyomo model."""

_NO_LIMITS = dict.fromkeys(LIMIT_OPTIONS)
_TRIAL_LOT = 1e-7
"""As a share of the wealth, so small a lot that whole lots rule out no portfolio."""


class Portfolios:
    """``sg.portfolio`` for each window, with the options about assets cut to those listed in it."""

    def __init__(
        self, assets: pd.Index, keywords: Mapping[str, Any], indices: pd.DataFrame, wealth: float
    ) -> None:
        """``indices`` holds the returns of each index that a measure names."""
        given, self._assets, self._indices = dict(keywords), assets, indices
        cap = given.pop("max_turnover", None)
        self._cap = None if cap is None else real("max_turnover", cap, 0)
        self.has_costs = "fixed_cost" in given or "proportional_cost" in given
        self.has_lots = "lot_size" in given

        # Stated once on made-up data, so that a wrong option is an error and no flagged window.
        trial = pd.DataFrame(np.random.default_rng(0).random((3, len(assets))), columns=assets)
        trial[indices.columns] = 0.0
        sizes = per_asset(Tables(assets), "lot_size", given.get("lot_size"), positive, 1.0)
        money = self._money(given, pd.Series(_TRIAL_LOT * wealth / sizes, assets), wealth)
        money |= {"holdings": Drifted(np.zeros(len(assets)))} if self.has_costs else {}
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            metadata = PortfolioMetadata.of(portfolio(trial, **given, **money))
        assert metadata is not None
        self.options = metadata.options | {"max_turnover": self._cap} | {"holdings": None}
        for name in ("shrinkage", "capital", "prices"):
            self.options.pop(name, None)
        self.notes = [note for note in metadata.notes if kind_of(note) is not NoteKind.ESTIMATE]

        tables = Tables(assets)
        by_asset = {
            name: given.pop(name)
            for name in WEIGHTS
            if isinstance(given.get(name), Mapping | pd.Series)
        }
        bounds = tables.bounds(given.pop("bounds", None), by_asset)
        self._bounds = pd.DataFrame(bounds, tables.names, WEIGHTS).dropna(how="all")
        groups = tables.groups(given.pop("groups")) if "groups" in given else {}
        pairs = [(tables.names[k], group) for group, places in groups.items() for k in places]
        self._members = pd.DataFrame(pairs, columns=["asset", "group"])
        limits = tables.group_limits(given.pop("group_limits", None), list(groups), real)
        self._group_limits = pd.DataFrame(limits, list(groups), WEIGHTS + COUNTS).dropna(how="all")
        self._given = given

    def __call__(self, window: Window, weights: Floats) -> Any:
        """A forced sale, and buying with its proceeds, are as free as the first purchase."""
        returns, holdings = window.returns, weights[window.listed]
        given = self._options_for(returns.columns.map(str))
        given |= self._money(given, pd.Series(window.prices, returns.columns), window.wealth)
        if self._cap is not None and holdings.any():
            given["max_turnover"] = self._cap + fsum(np.abs(weights[~window.listed]))
        if self.has_costs or "max_turnover" in given:
            is_whole = not (self.has_costs or self.has_lots or weights[~window.listed].any())
            given["holdings"] = Drifted(holdings / holdings.sum() if is_whole else holdings)
        returns = returns.join(self._indices) if len(self._indices.columns) else returns.copy()
        unlisted = self._assets[~window.listed].map(str)
        returns.attrs["absent"] = dict.fromkeys(unlisted, "is not listed in this window")
        return portfolio(returns, **given)

    def cost_of(self, wealth: float, changes: Floats) -> float:
        """The cost in money of these changes of weight, as the portfolio's options price them."""
        costs = TradingCosts.read(Tables(self._assets), _NO_LIMITS | self._given, changes, wealth)
        return wealth * costs.of(changes) if costs else 0.0

    def _money(
        self, given: Mapping[str, Any], prices: pd.Series[float], wealth: float
    ) -> dict[str, Any]:
        """The capital and the prices, where lots or a fee need them."""
        if self.has_lots:
            return {"capital": wealth, "prices": prices}
        return {"capital": wealth} if "fixed_cost" in given else {}

    def _options_for(self, names: pd.Index) -> dict[str, Any]:
        given = dict(self._given)
        if len(self._bounds):
            given["bounds"] = self._bounds[self._bounds.index.isin(names)]
        members = self._members[self._members["asset"].isin(names)]
        is_listed = self._group_limits.index.isin(members["group"])
        floors = self._group_limits.loc[~is_listed, ["min_weight", "min_assets"]]
        for group in floors.index[(floors > 0).any(axis=1)]:
            raise InputError(f"The group {group} must be held, but none of its assets is listed.")
        if len(members):
            given |= {"groups": members, "group_limits": self._group_limits[is_listed]}
        else:
            given = {name: given[name] for name in given.keys() - set(GROUP_OPTIONS)}
        return given


def by_function(build: Build) -> Strategy:
    """The strategy of ``build``. The weight of delisted assets is spread over the others."""

    def state(window: Window, weights: Floats) -> Any:
        tradable = window.listed & ~window.suspended
        if not (rest := fsum(weights[tradable])):
            return build(window.returns, None)
        spread = np.where(tradable, weights * (1 + fsum(weights[~window.listed]) / rest), weights)
        return build(window.returns, pd.Series(spread[window.listed], window.returns.columns))

    return state


def weight_variables(model: Any, window: Window) -> dict[str, Any]:
    """The variable of each asset in a model for this window, by the asset's name."""
    weight = getattr(model, "weight", None)
    if not isinstance(weight, pyo.Var) or not weight.is_indexed():
        raise InputError(
            "build returned no Pyomo model with a variable weight[asset]. Return one from "
            "sg.portfolio, or declare model.weight = pyo.Var(returns.columns)."
        )
    variables = {str(asset): variable for asset, variable in weight.items()}
    if unknown := sorted(variables.keys() - set(window.returns.columns.map(str))):
        raise InputError(
            f"The model from build has weight[{unknown[0]}], which is no asset of its window. "
            "Index weight by the columns of the returns that it is given."
        )
    return variables
