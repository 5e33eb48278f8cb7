"""The variables and the constraints of a portfolio, which every objective shares."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.portfolios.groups import Group
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.objectives.base import weighted_sum

LIMIT_CONSTRAINTS = (
    *("return_floor", "budget", "cardinality", "buy_in", "cap", "equal_cap", "equal_weights"),
    *("group_weight", "group_count", "bought", "sold", "turnover"),
)
LIMIT_COMPONENTS = (*LIMIT_CONSTRAINTS, "min_return", "common_weight", "groups", "owned", "trade")
"""The names of all components that ``state_limits`` may add."""


def bare_model(assets: list[Any], means: Floats) -> Any:
    model = pyo.ConcreteModel(name="portfolio")
    model.assets = pyo.Set(initialize=assets)
    model.weight = pyo.Var(model.assets, bounds=(0, 1))
    model.held = pyo.Var(model.assets, domain=pyo.Binary)
    model.expected_return = pyo.Expression(expr=weighted_sum(means, list(model.weight.values())))
    return model


def state_limits(model: Any, limits: Limits) -> None:
    if limits.min_return is not None:
        model.min_return = pyo.Param(initialize=limits.min_return, mutable=True, within=pyo.Reals)
        model.return_floor = pyo.Constraint(expr=model.expected_return >= model.min_return)
    model.budget = pyo.Constraint(expr=sum(model.weight.values()) == 1)
    if limits.min_assets is not None or limits.max_assets is not None:
        count = sum(model.held.values())
        model.cardinality = pyo.Constraint(expr=(limits.min_assets, count, limits.max_assets))
    _state_bounds(model, limits)
    if limits.equal_weights:
        _state_equal_weights(model, limits.equal_counts)
    if limits.groups:
        _state_groups(model, limits.groups)
    if limits.holdings is not None and limits.max_turnover is not None:
        model.turnover = pyo.Constraint(
            expr=state_trades(model, limits.holdings) <= limits.max_turnover
        )


def state_trades(model: Any, holdings: Floats) -> Any:
    """The turnover ``sum(|weight − holdings|)``. The trade in a new asset is its weight."""
    owned = {asset: w for asset, w in zip(model.assets, holdings.tolist(), strict=True) if w}
    model.owned = pyo.Set(initialize=list(owned), dimen=model.assets.dimen)
    model.trade = pyo.Var(model.owned)
    changes = {asset: (model.trade[asset], model.weight[asset] - w) for asset, w in owned.items()}
    model.bought = _rows(model.owned, {i: trade >= up for i, (trade, up) in changes.items()})
    model.sold = _rows(model.owned, {i: trade >= -up for i, (trade, up) in changes.items()})
    return sum(model.trade[i] if i in owned else model.weight[i] for i in model.assets)


def _state_bounds(model: Any, limits: Limits) -> None:
    """An asset that is left out keeps both rows, and its weight gets the upper bound zero."""
    lower, upper, left_out = limits.held_range
    floors = dict(zip(model.assets, np.where(left_out, 1.0, lower).tolist(), strict=True))
    caps = dict(zip(model.assets, np.where(left_out, 1.0, upper).tolist(), strict=True))
    weight, held = model.weight, model.held
    if lower.any():
        rows = {i: floor * held[i] <= weight[i] for i, floor in floors.items() if floor}
        model.buy_in = _rows(model.assets, rows)
    model.cap = _rows(model.assets, {i: weight[i] <= cap * held[i] for i, cap in caps.items()})
    for asset, is_left_out in zip(model.assets, left_out, strict=True):
        if is_left_out:
            weight[asset].setub(0)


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
