"""The model of a window, stated from named options or by the user's function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import fsum
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import NoteKind, kind_of
from swarmgap.model.core.options import real
from swarmgap.model.portfolios.constraints import state_trades
from swarmgap.model.portfolios.groups import GROUP_OPTIONS
from swarmgap.model.portfolios.origin import PortfolioMetadata, restated
from swarmgap.model.portfolios.sources import state_portfolio
from swarmgap.model.portfolios.tables import COUNTS, WEIGHTS, Tables
from swarmgap.reporting.workflows.backtests.panel import Window

Build = Callable[[pd.DataFrame, "pd.Series[float] | None"], Any]
"""From a window's returns and the holdings, None before the first purchase, to a Pyomo model."""

Strategy = Callable[[Window, Floats], Any]
"""From a window and the drifted weight of every asset to a Pyomo model."""


class Portfolios:
    """``sg.portfolio`` for each window, with the options about assets cut to those listed in it."""

    def __init__(self, assets: pd.Index, objective: Any, options: Mapping[str, Any]) -> None:
        given = {name: value for name, value in options.items() if value is not None}
        cap = given.pop("max_turnover", None)
        self._cap = None if cap is None else real("max_turnover", cap, 0)
        given["objective"] = objective

        # Stated once on made-up returns, so that a wrong option is an error and no flagged window.
        trial = pd.DataFrame(np.random.default_rng(0).random((3, len(assets))), columns=assets)
        metadata = PortfolioMetadata.of(state_portfolio(trial, given))
        assert metadata is not None
        self.options = metadata.options | {"max_turnover": self._cap}
        self.options.pop("shrinkage", None)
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
        limits = tables.group_limits(given.pop("group_limits", None), list(groups))
        self._group_limits = pd.DataFrame(limits, list(groups), WEIGHTS + COUNTS).dropna(how="all")
        self._given = given

    def __call__(self, window: Window, weights: Floats) -> Any:
        """A forced sale, and buying with its proceeds, are as free as the first purchase."""
        returns, holdings = window.returns, weights[window.listed]
        given, proceeds = self._options_for(returns.columns.map(str)), fsum(weights[~window.listed])
        if self._cap is None or not holdings.any():
            return state_portfolio(returns, given)
        if not proceeds:
            given |= {"holdings": pd.Series(holdings, returns.columns), "max_turnover": self._cap}
            return state_portfolio(returns, given)
        model = state_portfolio(returns, given)
        model.turnover = pyo.Constraint(expr=state_trades(model, holdings) <= self._cap + proceeds)
        restated(model)
        return model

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
