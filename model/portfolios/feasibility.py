"""Checks that some portfolio meets all limits together, and finds the turnover that it takes.

Both are one mixed-integer linear problem, which needs no returns. The work on it is
limited by counts and never by a clock, so the same limits are refused on every machine. Limits are
refused only on a proof. What stays open is left to the exact solve.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import ceil, floor, inf
from typing import Any, TypeVar

import highspy
import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.portfolios.clashes import clashing
from swarmgap.model.portfolios.constraints import bare_model, state_limits, state_trades
from swarmgap.model.portfolios.groups import Group
from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.mandates.short_sales import ShortSales
from swarmgap.model.program.program import Program
from swarmgap.model.translation.walk import translate

_MAX_BINARIES = 100
"""The number of assets above which only the continuous relaxation is solved."""

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_max_nodes": 50,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    "simplex_iteration_limit": 10_000,
}

_SMALLEST = 1e-4
"""A smaller weight is too near the tolerances of HiGHS, so a limit that holds one is widened."""

_ROUNDING = 1e-6

_Side = TypeVar("_Side", Limits, ShortSales)


def check_feasibility(limits: Limits) -> None:
    """Raise an ``InputError`` if it is proven that no portfolio meets the limits."""
    cap = limits.max_turnover
    if cap is None and limits.is_uniform and not limits.groups and not limits.has_mandate:
        return
    wider, holdings = _widened(limits), None if cap is None else limits.holdings
    enough = inf if cap is None else cap + _ROUNDING
    bound, is_minimum = _least_turnover(wider, holdings, enough)
    if bound == inf and limits.has_mandate:
        clash = clashing(limits, lambda some: _least_turnover(_widened(some), None, inf)[0] == inf)
        remedy = " together. Loosen one of them." if len(clash) > 1 else ". Loosen it."
        raise InputError(f"No portfolio meets {listed(clash, last=' and ')}{remedy}")
    if bound == inf:
        together = "limits of the groups and the " if limits.groups else ""
        raise InputError(
            f"No portfolio meets the {together}limits on each asset's weight and on the number of "
            "assets together. Widen one of them."
        )
    if cap is None or holdings is None or bound <= enough:
        return
    if is_minimum and _is_same(wider, limits) and not _is_tiny(holdings).any():
        raise InputError(too_little_turnover(cap, bound))
    raise InputError(
        f"max_turnover={cap:.10g} cannot reach any portfolio within these limits: that takes "
        f"at least {floor(bound * 1e6 + 1e-3) / 1e6:.10g}. Raise it, or widen the limits."
    )


def _least_turnover(limits: Limits, holdings: Floats | None, enough: float) -> tuple[float, bool]:
    """The result of ``_minimise`` for the turnover, which is zero without holdings."""
    count = len(limits.upper)
    model = bare_model(list(range(count)), np.zeros(count), limits)
    state_limits(model, limits)
    if holdings is not None:
        _state_turnover(model, holdings)
    program = translate(model).program
    is_integer = program.variables.integer & (count <= _MAX_BINARIES)
    # HiGHS fixes its number of threads once for each calling thread, so it gets one of its own.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_minimise, program, is_integer, enough).result()


def too_little_turnover(cap: float, minimum: float) -> str:
    """The error for a cap on turnover. Its figure is rounded up, so that it will do as a cap."""
    return (
        f"max_turnover={cap:.10g} cannot reach any portfolio within these limits: the least that "
        f"would do is {ceil(minimum * 1e6 - 1e-3) / 1e6:.10g}. Raise it, or widen the limits."
    )


def _is_tiny(weights: Any) -> Any:
    return (weights > 0) & (weights < _SMALLEST)


def _widened(limits: Limits) -> Limits:
    """The limits on weights and counts alone, with each tiny one moved to its looser side."""

    def wider(group: Group) -> Group:
        lower, upper = group.min_weight, group.max_weight
        return replace(
            group,
            min_weight=0.0 if _is_tiny(lower or 0.0) else lower,
            max_weight=_SMALLEST if _is_tiny(upper or 0.0) else upper,
        )

    def with_wider_range(side: _Side) -> _Side:
        lower = np.where(_is_tiny(side.lower), 0.0, side.lower)
        return replace(
            side, lower=lower, upper=np.where(_is_tiny(side.upper), _SMALLEST, side.upper)
        )

    costs = limits.costs
    return replace(
        with_wider_range(limits),
        short=limits.short and with_wider_range(limits.short),
        costs=replace(costs, least_trade=0.0) if costs and costs.fee.any() else costs,
        lots=None if limits.lots and _is_tiny(limits.lots.weights).any() else limits.lots,
        groups=tuple(map(wider, limits.groups)),
        min_return=None,
        max_turnover=None,
    )


def _is_same(wider: Limits, limits: Limits) -> bool:
    def weights(one: Limits) -> list[float | None]:
        of_groups = [w for group in one.groups for w in (group.min_weight, group.max_weight)]
        of_shorts = [*one.short.lower, *one.short.upper] if one.short else []
        return [*one.lower, *one.upper, *of_groups, *of_shorts]

    has_same_trades = wider.lots is limits.lots and wider.costs is limits.costs
    return has_same_trades and weights(wider) == weights(limits)


def _state_turnover(model: Any, holdings: Floats) -> None:
    """Minimise a lower bound on the turnover, which is exact where no holding is tiny.

    A tiny holding counts as zero, and is taken off the total. The rows ``hull`` say that an asset
    which is not held is sold in full, which makes the continuous relaxation tight.
    """
    tiny = _is_tiny(holdings)
    sizeable = np.where(tiny, 0.0, holdings)
    model.objective = pyo.Objective(expr=state_trades(model, sizeable) - holdings[tiny].sum())
    owned = sizeable.tolist()
    model.hull = pyo.Constraint(
        np.flatnonzero(sizeable).tolist(),
        rule=lambda m, i: m.trade[i] >= m.weight[i] + owned[i] * (1 - 2 * m.held[i]),
    )


def _minimise(program: Program, is_integer: Bools, enough: float) -> tuple[float, bool]:
    """A lower bound on the objective, +inf if infeasible, and whether it is the minimum.

    The search ends early at a point whose objective is no more than ``enough``.
    """
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    variables, rows, matrix = program.variables, program.rows, program.rows.body.matrix
    options = _OPTIONS | {"objective_target": enough}
    statuses = [solver.setOptionValue(name, value) for name, value in options.items()]
    statuses += [
        solver.passModel(
            len(variables), len(rows), matrix.nnz,
            int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize),
            float(program.objective.constant[0]), program.objective.matrix.toarray()[0],
            variables.lower, variables.upper,
            rows.lower - rows.body.constant, rows.upper - rows.body.constant,
            matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
            is_integer.astype(np.int32),
        ),
        solver.run(),
    ]  # fmt: skip
    status, info = solver.getModelStatus(), solver.getInfo()
    if highspy.HighsStatus.kError in statuses:
        return -inf, False
    if status == highspy.HighsModelStatus.kInfeasible:
        return inf, False
    is_solved = status == highspy.HighsModelStatus.kOptimal
    if is_integer.any() and (is_solved or status == highspy.HighsModelStatus.kSolutionLimit):
        return info.mip_dual_bound, is_solved
    return info.objective_function_value if is_solved else -inf, False
