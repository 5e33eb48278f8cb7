"""The portfolio problem, stated once."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.common.gc_manager import PauseGC

from swarmgap.model.arrays import Floats
from swarmgap.model.data.moments import Moments
from swarmgap.model.errors import InputError
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.objective import PortfolioObjective, weighted_sum
from swarmgap.model.portfolios.origin import Origin
from swarmgap.model.portfolios.two_sided import TwoSided
from swarmgap.model.portfolios.variance import Variance

OBJECTIVES: dict[str, type[PortfolioObjective]] = {
    kind._name: kind for kind in (TwoSided, Variance)
}


def default_objective(market: object) -> type[PortfolioObjective]:
    return Variance if isinstance(market, Moments) else TwoSided


def portfolio(
    returns: pd.DataFrame | ArrayLike | Moments,
    objective: PortfolioObjective | None = None,
    *,
    min_assets: int | None = None,
    max_assets: int | None = None,
    min_weight: float | str | None = None,
    max_weight: float | str | None = None,
    min_return: float | str | None = None,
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
        min_return: The least mean return per period; the constraint ``return_floor``. It becomes
            the mutable parameter ``model.min_return``.

    Raises:
        InputError: The returns are no table of finite numbers, or the limits contradict each other.
    """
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
    limits = Limits(min_assets, max_assets, min_weight, max_weight, min_return)  # type: ignore[arg-type]
    limits.check(len(assets))

    with PauseGC():
        model = pyo.ConcreteModel(name="portfolio")
        model.assets = pyo.Set(initialize=assets.tolist())
        model.weight = pyo.Var(model.assets, bounds=(0, 1))
        model.held = pyo.Var(model.assets, domain=pyo.Binary)
        model.expected_return = pyo.Expression(
            expr=weighted_sum(means, list(model.weight.values()))
        )
        objective._state(model, market)
        _state_limits(model, limits)

    options = {
        **attrs.get("options", {}),
        "objective": objective._name,
        **vars(objective),
        **asdict(limits),
    }
    periods = None if isinstance(market, Moments) else len(market)
    Origin(options, periods, means, tuple(attrs.get("notes", ()))).mark(model)
    return model


def _state_limits(model: Any, limits: Limits) -> None:
    if limits.min_return is not None:
        model.min_return = pyo.Param(initialize=limits.min_return, mutable=True, within=pyo.Reals)
        model.return_floor = pyo.Constraint(expr=model.expected_return >= model.min_return)
    model.budget = pyo.Constraint(expr=sum(model.weight.values()) == 1)
    if limits.min_assets is not None or limits.max_assets is not None:
        count = sum(model.held.values())
        model.cardinality = pyo.Constraint(expr=(limits.min_assets, count, limits.max_assets))
    if limits.min_weight:
        model.buy_in = pyo.Constraint(
            model.assets, rule=lambda m, *i: limits.min_weight * m.held[i] <= m.weight[i]
        )
    model.cap = pyo.Constraint(
        model.assets, rule=lambda m, *i: m.weight[i] <= (limits.max_weight or 1) * m.held[i]
    )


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
