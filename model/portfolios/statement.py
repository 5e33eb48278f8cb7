"""The portfolio problem, stated once."""

from __future__ import annotations

import gc
from dataclasses import replace
from inspect import Parameter, Signature, signature
from typing import Any, Unpack

import numpy as np
import pandas as pd
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.numvalue import NumericValue

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of
from swarmgap.model.data.doubts import warn_of_doubts
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.constraints import (
    LIMIT_COMPONENTS,
    bare_model,
    state_limits,
)
from swarmgap.model.portfolios.feasibility import check_feasibility
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.objectives.base import Objective, option_names
from swarmgap.model.portfolios.objectives.table import axis_label
from swarmgap.model.portfolios.objectives.two_sided import TwoSided
from swarmgap.model.portfolios.objectives.variance import Variance
from swarmgap.model.portfolios.options import LIMIT_OPTIONS, LimitOptions
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.tables import Tables

_LARGE = 1_000_000
_SENSES = {"minimize": pyo.minimize, "maximize": pyo.maximize}


def default_objective(market: object) -> type[Objective]:
    return Variance if isinstance(market, Moments) else TwoSided


def portfolio(
    returns: pd.DataFrame | ArrayLike | Moments,
    objective: Objective | None = None,
    **keywords: Unpack[LimitOptions],
) -> Any:
    """State a long-only, fully invested portfolio problem as a plain ``pyo.ConcreteModel``.

    Add constraints on ``weight[asset]`` and the binary ``held[asset]`` as to any other model. A
    limit that is not given does not apply, and its constraint is absent.

    Args:
        returns: Periods × assets. The columns of a DataFrame name the assets. Or their
            mean and covariance, as ``Moments``.
        objective: A built-in objective, or your own subclass of ``Objective``. By default it is
            ``TwoSided()`` for returns, and ``Variance()`` for ``Moments``.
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

    Warns:
        DataWarning: The returns look like prices or a covariance, or a rate looks yearly.
    """
    for name in sorted(keywords.keys() - LIMIT_OPTIONS.keys()):
        raise TypeError(f"portfolio() got an unexpected keyword argument {name!r}")
    given = {name: keywords.get(name, option.default) for name, option in LIMIT_OPTIONS.items()}
    objective = default_objective(returns)() if objective is None else objective
    if not isinstance(objective, Objective):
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
    stated = market if isinstance(market, Moments) else table
    tables.notes += warn_of_doubts(stated, getattr(objective, "risk_free", None))
    limits = Limits.read(tables, given)
    check_feasibility(limits)

    with PauseGC():
        model = bare_model(assets.tolist(), means)
        defined_by = _state_objective(model, objective, market)
        state_limits(model, limits)
        if len(assets) * (len(assets) if isinstance(market, Moments) else len(market)) > _LARGE:
            # Left to itself, Python would scan these objects three times, twice during the solve.
            gc.collect()

    options = {**attrs.get("options", {}), **_described(objective)}
    options |= dict.fromkeys(LIMIT_OPTIONS) | tables.record
    notes = (*attrs.get("notes", ()), *tables.notes)
    if options.get("covariance") == "ledoit-wolf" and hasattr(model, "shrinkage"):
        options["shrinkage"] = model.shrinkage.value
    periods = None if isinstance(market, Moments) else len(market)
    max_weights = limits.upper if limits.equal_weights else None
    left_out = np.flatnonzero(limits.held_range[2] & (limits.upper > 0)).tolist()
    metadata = PortfolioMetadata(options, periods, means, notes, max_weights, tuple(left_out))
    metadata.mark(model, objective, defined_by)
    return model


def _keyword_signature() -> Signature:
    """The signature of ``portfolio`` as ``help`` shows it, with a keyword for each limit."""
    *positional, _ = signature(portfolio).parameters.values()
    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in LIMIT_OPTIONS.items()
    ]
    return Signature([*positional, *keywords])


portfolio.__signature__ = _keyword_signature()  # type: ignore[attr-defined]


def _state_objective(model: Any, objective: Objective, market: Floats | Moments) -> tuple[str, ...]:
    """Add ``model.objective``, and return the names of the components that define it."""
    name, sense = objective.name, _SENSES[one_of("sense", objective.sense, _SENSES)]
    if isinstance(market, Moments) and not objective.accepts_moments:
        raise InputError(
            f"The {name} objective needs the return of each period, which a mean and a "
            "covariance do not give. Use prices or returns, or the objective variance "
            "(sg.Variance() in Python)."
        )
    before = dict(model.component_map())
    # The array may be a view of the user's table, which an objective must not change.
    returns = market if isinstance(market, Moments) else np.broadcast_to(market, market.shape)
    expression = objective.expression(model, returns)
    # A market without risk has the constant variance 0.
    if not isinstance(expression, NumericValue | int | float):
        raise InputError(
            f"The expression method of {name} returned the type {type(expression).__name__}. "
            "Return a numeric Pyomo expression of the model's variables."
        )
    added = [n for n, component in model.component_map().items() if before.get(n) is not component]
    for taken in sorted({"objective", *before, *LIMIT_COMPONENTS}.intersection(added)):
        raise InputError(
            f"The {name} objective adds the component {taken}, a name that sg.portfolio uses. "
            "Give it another name."
        )
    model.objective = pyo.Objective(expr=expression, sense=sense)
    parts = model.component_objects((pyo.Constraint, pyo.Expression))
    return (*objective.defined_by, *(part.name for part in parts if part.name not in before))


def _described(objective: Objective) -> dict[str, Any]:
    """The objective's name and options, as values that JSON can hold."""
    described: dict[str, Any] = {"objective": objective.name}
    if objective.label != axis_label(described):
        described["objective_label"] = objective.label
    for name in option_names(objective):
        if name == "objective" or name in LIMIT_OPTIONS:
            raise InputError(
                f"The {objective.name} objective has the field {name}, which is an option of "
                "sg.portfolio. Give it another name."
            )
        value = getattr(objective, name)
        value = value.item() if isinstance(value, np.generic) else value
        is_finite = isinstance(value, float) and np.isfinite(value)
        described[name] = value if is_finite or isinstance(value, str | int | None) else repr(value)
    return described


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
