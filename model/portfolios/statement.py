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

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.doubts import warn_of_doubts
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.constraints import (
    LIMIT_COMPONENTS,
    bare_model,
    mandate_components,
    state_limits,
)
from swarmgap.model.portfolios.factors import FactorModel
from swarmgap.model.portfolios.feasibility import check_feasibility
from swarmgap.model.portfolios.indices import with_indices
from swarmgap.model.portfolios.inputs import Inputs
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.measures import expression_of, factor_models, options_of
from swarmgap.model.portfolios.objectives.base import Objective, option_names
from swarmgap.model.portfolios.objectives.table import axis_label
from swarmgap.model.portfolios.objectives.two_sided import TwoSided
from swarmgap.model.portfolios.objectives.variance import Variance
from swarmgap.model.portfolios.options import (
    LIMIT_OPTIONS,
    AssetOptions,
    GroupOptions,
    LimitOptions,
)
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.risk_limits import read_risk_limits, state_risk_limit
from swarmgap.model.portfolios.stated import Stated
from swarmgap.model.portfolios.tables import Tables

_LARGE = 1_000_000
_ALWAYS_RECORDED = {*AssetOptions.__annotations__, *GroupOptions.__annotations__}
_SENSES = {"minimize": pyo.minimize, "maximize": pyo.maximize}


def default_objective(market: object) -> type[Objective]:
    return Variance if isinstance(market, Moments) else TwoSided


def portfolio(
    returns: pd.DataFrame | ArrayLike | Moments,
    objective: Objective | None = None,
    **keywords: Unpack[LimitOptions],
) -> Any:
    """State a portfolio problem as a plain ``pyo.ConcreteModel``.

    It is long-only and fully invested, unless it has short sales, trading costs or round lots.
    Add constraints on ``weight[asset]`` and the binary ``held[asset]`` as to any other model. A
    limit that is not given does not apply, and its constraint is absent.

    Args:
        returns: Periods × assets. The columns of a DataFrame name the assets. Or their
            mean and covariance, as ``Moments`` or a ``FactorModel``.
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
        risk_limits: Pairs of a measure and its limit, such as ``[(CVaR(0.95), 0.03)]``, or text
            such as ``"cvar=3%"``. The limit on a measure that is maximised is a floor.
        forced_assets, banned_assets: The assets that must be held long, and those never held.
        ucits: Whether no weight is above 10%, and those above 5% sum to at most 40%.
        max_gross, min_gross: The limits on the long plus the short positions. ``max_gross`` asks
            for short sales, and is 1.6 for 130% long and 30% short.
        min_short_weight, max_short_weight: The size of each short position, as a positive share.
        max_long_assets, max_short_assets: How many assets are held on each side.
        fixed_cost, proportional_cost: The fee for each asset traded from ``holdings``, and the
            rate on the value traded. They are paid from the capital. The fee is in money if
            ``capital`` is given, and else a share of the capital.
        horizon: The number of periods over which the costs are spread; 1 by default.
        capital, lot_size, prices: Each position is a whole number of lots of ``lot_size`` shares.
            ``prices`` is ``{asset: price}``, a Series, a table of past prices, or a path.
        max_cash: The share of the capital that lots may leave over; 1% by default.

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
    limited = read_risk_limits(given["risk_limits"], {})
    asked = [objective, *(measure for measure, _ in limited)]
    market: Floats | Moments
    if isinstance(returns, Moments):
        market, measures = _as_moments(returns), asked
        assets, means, attrs = market.mean.index, market.mean.to_numpy(), market.mean.attrs
    else:
        table, measures = with_indices(_as_table(returns), asked)
        market = table.to_numpy(float)
        assets, means, attrs = table.columns, market.mean(axis=0), table.attrs
    tables = Tables(assets, attrs.get("absent"))
    risk_free = getattr(objective, "risk_free", None)
    if risk_free or not isinstance(market, FactorModel):  # This would multiply its factors out.
        tables.notes += warn_of_doubts(market if isinstance(market, Moments) else table, risk_free)
    limits = Limits.read(tables, given, attrs.get("last_prices"))
    check_feasibility(limits)

    with PauseGC():
        model = bare_model(assets.tolist(), means, limits)
        defined_by = _state_objective(model, measures[0], market, limits)
        if limits.costs is not None:
            defined_by += ("trading_cost",)
            if limits.costs.charge(model):
                tables.notes.append("The objective includes the trading cost over the horizon.")
        risk_limits = tuple(
            state_risk_limit(model, own, measure, limit, market)
            for (own, limit), measure in zip(limited, measures[1:], strict=True)
        )
        if len(assets) * (len(assets) if isinstance(market, Moments) else len(market)) > _LARGE:
            # Left to itself, Python would scan these objects three times, twice during the solve.
            gc.collect()

    # The options of a mandate are listed only where they are given.
    options = {**attrs.get("options", {}), **_described(objective, given)}
    options |= {
        name: tables.record.get(name)
        for name in LIMIT_OPTIONS
        if name in _ALWAYS_RECORDED or given[name] is not LIMIT_OPTIONS[name].default
    }
    notes = [*attrs.get("notes", ()), *tables.notes]
    for factors in factor_models(asked):
        options |= factors._files
        notes += factors.mean.attrs["notes"]
        if factors is not returns and factors.mean.notna().any():
            notes.append("The factor model's mean has no effect, since the data gives the means.")
    if options.get("covariance") == "ledoit-wolf" and hasattr(model, "shrinkage"):
        options["shrinkage"] = model.shrinkage.value
    metadata = PortfolioMetadata(
        options,
        None if isinstance(market, Moments) else len(market),
        means,
        tuple(notes),
        max_weights=limits.upper if limits.equal_weights else None,
        left_out=tuple(np.flatnonzero(_unequal(limits)).tolist()),
        costs=limits.costs,
        lots=limits.lots,
    )
    stated = Stated.read(model, objective.name, objective, defined_by)
    metadata.mark(model, replace(stated, risk_limits=risk_limits))
    Inputs.keep(model, market, limits, given)
    return model


def _unequal(limits: Limits) -> Bools:
    """The assets that equal weights alone exclude."""
    return limits.held_range[2] & (limits.upper > 0) & ~limits.selection.banned


def _keyword_signature() -> Signature:
    """The signature of ``portfolio`` as ``help`` shows it, with a keyword for each limit."""
    *positional, _ = signature(portfolio).parameters.values()
    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in LIMIT_OPTIONS.items()
    ]
    return Signature([*positional, *keywords])


portfolio.__signature__ = _keyword_signature()  # type: ignore[attr-defined]


def _state_objective(
    model: Any, objective: Objective, market: Floats | Moments, limits: Limits
) -> tuple[str, ...]:
    """Add ``model.objective`` and the limits. Return the components that define the objective."""
    before = dict(model.component_map())
    expression = expression_of(objective, model, market)
    added = [n for n, component in model.component_map().items() if before.get(n) is not component]
    reserved = {"objective", *before, *LIMIT_COMPONENTS, *mandate_components(limits)}
    for taken in sorted(reserved.intersection(added)):
        raise InputError(
            f"The {objective.name} objective adds the component {taken}, a name that sg.portfolio "
            "uses. Give it another name."
        )
    model.objective = pyo.Objective(expr=expression, sense=_SENSES[objective.sense])
    parts = model.component_objects((pyo.Constraint, pyo.Expression))
    defined_by = (*objective.defined_by, *(part.name for part in parts if part.name not in before))
    state_limits(model, limits)
    return defined_by


def _described(objective: Objective, given: dict[str, Any]) -> dict[str, Any]:
    """The objective's name and options, as values that JSON can hold."""
    described: dict[str, Any] = {"objective": objective.name}
    if objective.label != axis_label(described):
        described["objective_label"] = objective.label
    for name in option_names(objective):
        if name == "objective" or name in _ALWAYS_RECORDED or given.get(name) is not None:
            raise InputError(
                f"The {objective.name} objective has the field {name}, which is an option of "
                "sg.portfolio. Give it another name."
            )
    return described | options_of(objective)


def _as_moments(given: Moments) -> Moments:
    if not isinstance(given, FactorModel):
        return replace(given)  # checks again, since its tables can be changed in place
    if given.mean.isna().any():
        raise InputError(
            "The factor model has no mean. Give it one, or mean=0 if only the risk matters, or "
            "pass the returns and sg.Variance(factors)."
        )
    return given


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
