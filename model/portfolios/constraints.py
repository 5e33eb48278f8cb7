"""The variables and the constraints of a portfolio, which every objective shares."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.portfolios.components import owned_assets, position_size, state_range
from swarmgap.model.portfolios.groups import Group
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.mandates.ucits import state_ucits
from swarmgap.model.portfolios.objectives.base import weighted_sum

LIMIT_CONSTRAINTS = (
    *("return_floor", "budget", "cardinality", "buy_in", "cap", "equal_cap", "equal_weights"),
    *("group_weight", "group_count", "bought", "sold", "turnover"),
)
LIMIT_COMPONENTS = (*LIMIT_CONSTRAINTS, "min_return", "common_weight", "groups", "owned", "trade")
"""The names that no objective may use."""

_MANDATE_COMPONENTS = {
    "short": "net one_side short_buy_in short_cap gross long_count short_count",
    "costs": "buy sell buys sells balance buy_cap sell_cap one_way trading_cost "
    "buy_floor sell_floor",
    "lots": "lots round_lot",
    "ucits": "is_large large_weight ucits_small ucits_large ucits",
}


def mandate_components(limits: Limits) -> list[str]:
    """The further names that these limits take."""
    names = [text for part, text in _MANDATE_COMPONENTS.items() if getattr(limits, part)]
    return " ".join(names).split() + ["forced"] * bool(limits.selection.forced.any())


def bare_model(assets: list[Any], means: Floats, limits: Limits) -> Any:
    """The components that an objective may use."""
    model = pyo.ConcreteModel(name="portfolio")
    model.assets = pyo.Set(initialize=assets)
    if limits.short is None:
        model.weight = pyo.Var(model.assets, bounds=(0, 1))
        model.held = pyo.Var(model.assets, domain=pyo.Binary)
    else:
        limits.short.declare(model)
    if not limits.is_fully_invested:
        model.max_gross = pyo.Param(initialize=limits.short.max_gross if limits.short else 1.0)
    model.expected_return = pyo.Expression(expr=weighted_sum(means, list(model.weight.values())))
    return model


def state_limits(model: Any, limits: Limits) -> None:
    if limits.costs is not None:
        limits.costs.state(model, limits.lots, *limits.weight_range)
    if limits.lots is not None:
        limits.lots.state(model, *limits.weight_range)
    if limits.min_return is not None:
        model.min_return = pyo.Param(initialize=limits.min_return, mutable=True, within=pyo.Reals)
        model.return_floor = pyo.Constraint(expr=model.expected_return >= model.min_return)
    spent = sum(model.weight.values()) + (model.trading_cost if limits.costs else 0)
    model.budget = pyo.Constraint(
        expr=(1 - limits.max_cash, spent, 1) if limits.max_cash else spent == 1
    )
    if limits.min_assets is not None or limits.max_assets is not None:
        count = sum(model.held.values())
        model.cardinality = pyo.Constraint(expr=(limits.min_assets, count, limits.max_assets))
    _state_positions(model, limits)
    if limits.equal_weights:
        _state_equal_weights(model, limits.equal_counts)
    if limits.ucits:
        state_ucits(model)
    if limits.groups:
        _state_groups(model, limits.groups)
    if limits.holdings is not None and limits.max_turnover is not None:
        model.turnover = pyo.Constraint(
            expr=state_trades(model, limits.holdings) <= limits.max_turnover
        )


def state_trades(model: Any, holdings: Floats) -> Any:
    """The turnover ``sum(|weight − holdings|)``. The trade in a new asset is its position."""
    owned = owned_assets(model, holdings)
    model.trade = pyo.Var(model.owned)
    changes = {asset: (model.trade[asset], model.weight[asset] - w) for asset, w in owned.items()}
    model.bought = _rows(model.owned, {i: trade >= up for i, (trade, up) in changes.items()})
    model.sold = _rows(model.owned, {i: trade >= -up for i, (trade, up) in changes.items()})
    return sum(model.trade[i] if i in owned else position_size(model, i) for i in model.assets)


def _state_positions(model: Any, limits: Limits) -> None:
    """Tie each position to its binary. Whole lots are tied directly, which rounds their limits."""
    lower, upper, left_out = limits.held_range
    size, is_long, least_sales = model.weight, model.held, np.zeros(len(lower))
    if (costs := limits.costs) is not None:  # The position in a new asset is its trade.
        purchases, least_sales = (
            one * (costs.holdings == 0) for one in costs.least_trades(limits.lots)
        )
        lower = np.maximum(lower, purchases)
    if not limits.is_fully_invested:  # No asset that is left out may count as held.
        lower = np.where(left_out, 1.0, lower)
    if limits.short is not None:
        size, is_long = model.long, model.is_long
        limits.short.state(model, limits.selection.banned, least_sales)
    elif limits.lots is not None:
        size, lower, upper = model.lots, limits.lots.fewest(lower), limits.lots.most(upper)
    state_range(model, ("buy_in", "cap"), size, is_long, lower, upper, left_out)
    limits.selection.state(model, is_long)


def _state_equal_weights(model: Any, counts: Ints) -> None:
    """Tie each held weight to a common one. With one count, ``buy_in`` and ``cap`` suffice."""
    if len(counts) == 1:
        return
    model.common_weight = common = pyo.Var()
    largest, weight, held = 1 / int(counts[0]), model.weight, model.held
    model.equal_cap = _rows(model.assets, {i: weight[i] <= common for i in model.assets})
    model.equal_weights = _rows(
        model.assets, {i: weight[i] >= common - largest * (1 - held[i]) for i in model.assets}
    )


def _state_groups(model: Any, groups: tuple[Group, ...]) -> None:
    model.groups = pyo.Set(initialize=[group.name for group in groups])
    weight_limits = [(group.min_weight, group.max_weight) for group in groups]
    count_limits = [(group.min_assets, group.max_assets) for group in groups]
    for name, variables, limits in (
        ("group_weight", list(model.weight.values()), weight_limits),
        ("group_count", list(model.held.values()), count_limits),
    ):
        rows = {
            group.name: (low, sum(variables[place] for place in group.members), high)
            for group, (low, high) in zip(groups, limits, strict=True)
            if low is not None or high is not None
        }
        if rows:
            model.add_component(name, _rows(model.groups, rows))


def _rows(index: Any, rows: dict[Any, Any]) -> Any:
    """A constraint with a row for some members of the set."""
    return pyo.Constraint(index, rule=rows)
