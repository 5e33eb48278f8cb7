"""States a model from ``sg.portfolio`` by its data and limits, from which the checker builds it.

That is done only if the model is just what those describe. Any other is a hand-written model.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from swarmgap.baselines.admm.semicontinuous import OFF, OPEN
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.checker import MAX_NUMBERS, MAX_VARIABLES
from swarmgap.baselines.certificates.statement import (
    Quadratic,
    RowTerm,
    Statement,
    check_size,
    encoded_problem,
    exact_text,
    exact_texts,
)
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.inputs import Inputs
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.objectives.base import option_names
from swarmgap.model.portfolios.objectives.cvar import CVaR
from swarmgap.model.portfolios.objectives.two_sided import TwoSided
from swarmgap.model.portfolios.objectives.utility import Utility
from swarmgap.model.portfolios.objectives.variance import Variance
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.semidefinite import is_semidefinite

_OBJECTIVES: dict[type, tuple[str, ...]] = {
    TwoSided: ("a", "p"),
    CVaR: ("confidence",),
    Variance: (),
    Utility: ("risk_aversion",),
}
"""The objectives that the checker builds, each with the options that it knows."""

_KNOWN_LIMITS = {
    *("min_assets", "max_assets", "min_weight", "max_weight", "bounds", "min_return"),
    *("equal_weights", "holdings", "max_turnover", "groups", "group_limits"),
    *("min_group_weight", "max_group_weight", "min_group_assets", "max_group_assets"),
}
"""The keywords of ``sg.portfolio`` that it builds. Any other makes the model a hand-written one."""


def portfolio_statement(compiled: CompiledModel) -> Statement | None:
    """The statement of a portfolio that the checker can build, or None for any other model."""
    inputs = Inputs.of(compiled.model, compiled.problem.original)
    if inputs is None or not _is_built_in(inputs) or not _has_stated_domains(compiled, inputs):
        return None
    model, limits, objective = compiled.model, inputs.limits, inputs.stated.source
    n, has_threshold = len(limits.upper), isinstance(objective, CVaR)
    if len(set(assets := [str(one) for one in model.assets])) != n:
        return None
    check_size(n, MAX_VARIABLES, "assets")
    data, of_rows = market_data(inputs.market), (2 * n + 2) * (3 + 2 * len(limits.groups))
    check_size(data.size + of_rows, MAX_NUMBERS, "numbers")
    ours = [*model.weight.values(), *([model.threshold] if has_threshold else ())]
    if (columns := _columns(compiled, [*ours, *model.held.values()])) is None:
        return None
    place_of = np.full(len(compiled.problem.original.variables), -1)
    place_of[columns] = np.arange(len(columns))
    if np.any((places := place_of[compiled.problem.search_columns]) < 0):
        return None

    market = inputs.market
    means = market.mean.to_numpy() if isinstance(market, Moments) else market.mean(axis=0)
    cost, term = _cost(inputs, means)
    linear, sides, terms = _rows(limits, cost, means)
    left_out = (limits.upper == 0) | (limits.lower > limits.upper)
    lower, upper = (np.where(left_out, 1.0, side) for side in (limits.lower, limits.upper))
    if has_threshold:
        lower, upper = np.r_[lower, -np.max(market)], np.r_[upper, -np.min(market)]
    return Statement(
        "portfolio",
        lower,
        upper,
        np.where(left_out, OFF, OPEN).astype(np.int8),
        limits.counts,
        limits.equal_weights,
        linear,
        sides,
        (RowTerm(0, term), *terms),
        encoded_problem(_fields(inputs, assets), [data]),
        compiled.problem,
        places,
        lambda full_point: full_point[columns],
    )


def market_data(market: Floats | Moments) -> Floats:
    """The numbers of a market, in the order of the file."""
    if isinstance(market, Moments):
        return np.concatenate([market.mean.to_numpy(), market.covariance.to_numpy().ravel()])
    return market.ravel()


def _is_built_in(inputs: Inputs) -> bool:
    """Whether the checker knows every option that was given."""
    objective, limits = inputs.stated.source, inputs.limits
    if (known := _OBJECTIVES.get(type(objective))) is None or inputs.given - _KNOWN_LIMITS:
        return False
    assert objective is not None
    others = [name for name in option_names(objective) if name not in known]
    if any(getattr(objective, name) != getattr(type(objective), name) for name in others):
        return False
    if limits.lower.min() < 0:
        return False
    # Where rounding has left a covariance indefinite, the model holds a semidefinite one near it.
    market = inputs.market
    if type(market) is Moments:
        return is_semidefinite(market.covariance.to_numpy())
    return isinstance(market, np.ndarray)


def _has_stated_domains(compiled: CompiledModel, inputs: Inputs) -> bool:
    """Whether no variable was fixed, or given other bounds or another domain."""
    if any(one.fixed for one in compiled.model.component_data_objects(pyo.Var)):
        return False
    stated = dict.fromkeys(("beta", "gamma", "shortfall"), (0.0, np.inf, 0.0))
    stated |= dict.fromkeys(("trade", "common_weight"), (-np.inf, np.inf, 0.0))
    stated |= {"weight": (0.0, 1.0, 0.0), "held": (0.0, 1.0, 1.0)}
    if isinstance(inputs.stated.source, CVaR):
        stated["threshold"] = (-inputs.market.max(), -inputs.market.min(), 0.0)
    variables = compiled.problem.original.variables
    wanted = np.array(
        [stated.get(name.partition("[")[0], (np.nan,) * 3) for name in variables.names]
    )
    if (weights := _columns(compiled, list(compiled.model.weight.values()))) is None:
        return False
    wanted[weights[inputs.limits.held_range[2]], 1] = 0.0
    found = np.c_[variables.lower, variables.upper, variables.step]
    return np.array_equal(found, wanted) and not variables.origin.any() and not variables.choices


def _columns(compiled: CompiledModel, variables: list[Any]) -> Ints | None:
    """The column of each of these Pyomo variables, if all have one."""
    column_of = {id(one): column for column, one in enumerate(compiled.translation.variables)}
    columns = np.array([column_of.get(id(variable), -1) for variable in variables])
    return columns if columns.min() >= 0 else None


def _cost(inputs: Inputs, means: Floats) -> tuple[Floats, NormTerm | Quadratic]:
    """The linear cost of each x, and the convex term."""
    objective, market, n = inputs.stated.source, inputs.market, len(means)
    if isinstance(objective, Variance | Utility):
        if isinstance(market, Moments):
            covariance = market.covariance.to_numpy()
        else:
            deviations = (market - market[0]) - (market - market[0]).mean(axis=0)
            covariance = deviations.T @ deviations / (len(market) - 1)
        if isinstance(objective, Variance):
            return np.zeros(n), Quadratic(covariance)
        return -means, Quadratic(objective.risk_aversion / 2 * covariance)
    assert not isinstance(market, Moments)
    periods = len(market)
    if isinstance(objective, CVaR):
        weights = np.full(periods, 1 / (1 - objective.confidence) / periods)
        excess = _functions(np.c_[-market, -np.ones(periods)])
        return np.r_[np.zeros(n), 1.0], NormTerm(excess, False, weights)
    assert isinstance(objective, TwoSided)
    a, p, shortfalls = objective.a, objective.p, _functions(means - market)
    if p == 1:
        return -means, NormTerm(shortfalls, False, np.full(periods, 1 / periods))
    weights = np.full(periods, a / periods)
    return -means, NormTerm(shortfalls, False, weights, (1 - a) / periods ** (1 / p), p)


def _rows(limits: Limits, cost: Floats, means: Floats) -> tuple[Affine, Floats, list[RowTerm]]:
    """The rows in the order of ``checker.read_portfolio``, their sides, and the turnover's term."""
    n, first_indicator = len(means), len(cost)
    rows: list[tuple[Ints, Floats | float, float | None, float | None]] = [
        (np.arange(len(cost)), cost, None, None),
        (np.arange(n), 1.0, 1.0, 1.0),
    ]
    if limits.min_return is not None:
        rows.append((np.arange(n), means, limits.min_return, None))
    for group in limits.groups:
        rows.append((group.members, 1.0, group.min_weight, group.max_weight))
        rows.append((first_indicator + group.members, 1.0, group.min_assets, group.max_assets))
    terms = []
    if limits.holdings is not None and limits.max_turnover is not None:
        trades = Affine.selecting(np.arange(n), len(cost)).shifted(-limits.holdings)
        terms.append(RowTerm(len(rows), NormTerm(trades, True, np.ones(n))))
        rows.append((np.arange(0), 1.0, None, limits.max_turnover))
    matrix = np.zeros((len(rows), first_indicator + n))
    for row, (columns, values, _, _) in zip(matrix, rows, strict=True):
        row[columns] = values
    sides = np.array([row[2:] for row in rows], float).T
    return _functions(matrix), np.where(np.isnan(sides), [[-np.inf], [np.inf]], sides), terms


def _functions(matrix: Floats) -> Affine:
    return Affine(sparse.csr_array(matrix), np.zeros(len(matrix)))


def _fields(inputs: Inputs, assets: list[str]) -> dict[str, Any]:
    objective, limits = inputs.stated.source, inputs.limits
    assert objective is not None
    options = {name: exact_text(getattr(objective, name)) for name in _OBJECTIVES[type(objective)]}
    groups = [
        {
            "name": str(group.name),
            "members": sorted(set(group.members.tolist())),
            "weight": [exact_text(group.min_weight), exact_text(group.max_weight)],
            "count": [exact_text(group.min_assets), exact_text(group.max_assets)],
        }
        for group in limits.groups
    ]
    turnover = None
    if limits.holdings is not None and limits.max_turnover is not None:
        limit = exact_text(limits.max_turnover)
        turnover = {"holdings": exact_texts(limits.holdings), "max_turnover": limit}
    return {
        "kind": "portfolio",
        "objective": {"name": objective.name, **options},
        "assets": assets,
        "periods": None if isinstance(inputs.market, Moments) else len(inputs.market),
        "weights": list(zip(exact_texts(limits.lower), exact_texts(limits.upper), strict=True)),
        "count": [limits.counts[0], limits.counts[-1]],
        "equal_weights": limits.equal_weights,
        "min_return": exact_text(limits.min_return),
        "groups": groups,
        "turnover": turnover,
    }
