"""The portfolio problem, stated once."""

from __future__ import annotations

import gc
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyomo.common.gc_manager import PauseGC

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.constraints import bare_model, state_limits
from swarmgap.model.portfolios.feasibility import check_reach
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.objectives.base import PortfolioObjective
from swarmgap.model.portfolios.objectives.cvar import CVaR
from swarmgap.model.portfolios.objectives.modified_sharpe import ModifiedSharpe
from swarmgap.model.portfolios.objectives.two_sided import TwoSided
from swarmgap.model.portfolios.objectives.utility import Utility
from swarmgap.model.portfolios.objectives.variance import Variance
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.tables import Table, Tables

_LARGE = 1_000_000

OBJECTIVES: dict[str, type[PortfolioObjective]] = {
    kind._name: kind for kind in (TwoSided, Variance, ModifiedSharpe, Utility, CVaR)
}


def default_objective(market: object) -> type[PortfolioObjective]:
    return Variance if isinstance(market, Moments) else TwoSided


def portfolio(
    returns: pd.DataFrame | ArrayLike | Moments,
    objective: PortfolioObjective | None = None,
    *,
    min_assets: int | None = None,
    max_assets: int | None = None,
    min_weight: float | str | Mapping[Any, Any] | pd.Series | None = None,
    max_weight: float | str | Mapping[Any, Any] | pd.Series | None = None,
    min_return: float | str | None = None,
    equal_weights: bool = False,
    holdings: Table | None = None,
    max_turnover: float | str | None = None,
    bounds: Table | None = None,
    groups: Table | None = None,
    group_limits: Table | None = None,
    min_group_weight: float | str | None = None,
    max_group_weight: float | str | None = None,
    min_group_assets: int | None = None,
    max_group_assets: int | None = None,
) -> Any:
    """State a long-only, fully invested portfolio problem as a plain ``pyo.ConcreteModel``.

    Add constraints on ``weight[asset]`` and the binary ``held[asset]`` as to any other model. A
    limit that is not given does not apply, and its constraint is absent.

    Args:
        returns: Periods × assets. The columns of a DataFrame name the assets. Or their
            mean and covariance, as ``Moments``.
        objective: By default ``TwoSided()`` for returns, and ``Variance()`` for ``Moments``.
        min_assets, max_assets: How many assets are held; the constraint ``cardinality``.
        min_weight, max_weight: The share of the capital in each asset that is held; the
            constraints ``buy_in`` and ``cap``. Text such as ``"1/34"`` or ``"20%"`` is read.
            A dict or Series gives one for each asset that it names.
        min_return: The least mean return per period; the constraint ``return_floor``. It becomes
            the mutable parameter ``model.min_return``.
        equal_weights: Whether all assets that are held have the same weight.
        holdings: The present weights, which sum to 1: ``{asset: weight}``, a Series or a path.
        max_turnover: The cap on ``sum(|weight − holdings|)``; the constraint ``turnover``.
        bounds: ``{asset: (min_weight, max_weight)}``, a DataFrame with those columns, or a path.
            Where it gives a value, that replaces the one for all assets.
        groups: ``{asset: group}``, ``{group: [assets]}``, a Series or a path.
        group_limits: ``{group: {limit: value}}``, a DataFrame or a path, with any of the limits
            ``min_weight``, ``max_weight``, ``min_assets`` and ``max_assets``; the constraints
            ``group_weight`` and ``group_count``.
        min_group_weight, max_group_weight, min_group_assets, max_group_assets: The same limits for
            every group that has none of its own.

    Raises:
        InputError: The returns are no table of finite numbers, or the limits contradict each other.
    """
    given = {name: value for name, value in locals().items() if name in LIMIT_OPTIONS}
    objective = default_objective(returns)() if objective is None else objective
    if not isinstance(objective, PortfolioObjective):
        raise InputError(
            f"{objective!r} is no objective. Pass one such as sg.TwoSided(a=0.5, p=2)."
        )
    market: Floats | Moments
    if isinstance(returns, Moments):
        market = replace(returns)  # checks again, since its tables can be changed in place
        assets, means, attrs = market.mean.index, market.mean.to_numpy(), market.mean.attrs
    else:
        table = _as_table(returns)
        market = table.to_numpy(float)
        assets, means, attrs = table.columns, market.mean(axis=0), table.attrs
    tables = Tables(assets, attrs.get("absent"))
    limits = Limits.read(tables, given)
    check_reach(limits)

    with PauseGC():
        model = bare_model(assets.tolist(), means)
        objective._state(model, market)
        state_limits(model, limits)
        if len(assets) * (len(assets) if isinstance(market, Moments) else len(market)) > _LARGE:
            # Left to itself, Python would scan these objects three times, twice during the solve.
            gc.collect()

    options = {**attrs.get("options", {}), "objective": objective._name, **vars(objective)}
    options |= dict.fromkeys(LIMIT_OPTIONS) | tables.record
    notes = (*attrs.get("notes", ()), *tables.notes)
    if hasattr(model, "shrinkage"):
        options["shrinkage"] = model.shrinkage.value
    periods = None if isinstance(market, Moments) else len(market)
    max_weights = limits.most if limits.equal_weights else None
    left_out = np.flatnonzero(limits.held_range[2] & (limits.most > 0)).tolist()
    PortfolioMetadata(options, periods, means, notes, max_weights, tuple(left_out)).mark(model)
    return model


LIMIT_OPTIONS = tuple(portfolio.__kwdefaults__ or ())


def _as_table(returns: pd.DataFrame | ArrayLike) -> pd.DataFrame:
    try:
        table = returns if isinstance(returns, pd.DataFrame) else pd.DataFrame(np.asarray(returns))
    except ValueError:
        raise InputError(
            "returns must be a table of periods × assets. To read a file, use sg.read_returns."
        ) from None
    if len(table) < 2 or table.columns.empty:
        raise InputError(
            f"returns has {len(table)} periods and {table.shape[1]} assets. "
            "Give at least two periods and one asset."
        )
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"returns has the asset {twice} twice. Rename or drop one column.")
    for asset, dtype in table.dtypes.items():
        if dtype.kind not in "fiu":
            raise InputError(
                f"returns has the column {asset}, which is not numeric ({dtype}). "
                "Drop it, convert it, or make it the index."
            )
    missing = np.argwhere(~np.isfinite(table.to_numpy(float, na_value=np.nan)))
    if missing.size:
        period, column = missing[0]
        raise InputError(
            f"returns has no finite value for {table.columns[column]} in period "
            f"{table.index[period]}. Drop that period or that asset, or fill it in."
        )
    return table
