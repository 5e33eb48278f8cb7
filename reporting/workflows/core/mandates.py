"""The lots, the trading cost and the limited measures of a portfolio, from its weights alone.

A solver may leave slack in the auxiliary variables of a cost or a limit. So none of them is read.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from swarmgap.baselines.solving import solve_exact
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import SwarmgapError
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.substitution import Elimination, eliminate
from swarmgap.reporting.records.mandates import LimitedMeasure, MandateFigures

if TYPE_CHECKING:
    from swarmgap.model.portfolios.risk_limits import RiskLimit

_SECONDS = 10.0


def describe_mandates(compiled: CompiledModel, answer: CheckedPoint) -> MandateFigures:
    figures: MandateFigures = {}
    if (metadata := compiled.metadata) is None:
        return figures
    by_asset = compiled.weights(answer)
    weights = np.array(list(by_asset.values()))
    if metadata.lots is not None:
        counts = zip(by_asset, np.round(weights / metadata.lots.weights).tolist(), strict=True)
        figures["lots"] = {asset: int(count) for asset, count in counts if count}
    if metadata.costs is not None:
        figures["trading_cost"] = metadata.costs.of(np.abs(weights - metadata.costs.holdings))
    if figures:
        figures["cash"] = (
            round(1 - float(weights.sum()) - figures.get("trading_cost", 0.0), 9) + 0.0
        )
    mean = float(metadata.mean_returns @ weights)
    if metadata.costs is not None:
        mean -= figures["trading_cost"] / metadata.costs.horizon
    for limit in metadata.risk_limits:
        if limit.ratio is None:
            excess = _least_excess(compiled.problem.original, answer.full_point, limit)
            value = None if excess is None else limit.value_at(excess)
        else:  # An edited model may have another mean return.
            value = None if metadata.changed else limit.ratio.at(weights, mean)
        figures.setdefault("risk_limits", []).append(_described(limit, value))
    return figures


def _described(limit: RiskLimit, value: float | None) -> LimitedMeasure:
    return {
        "measure": limit.measure,
        "kind": "floor" if limit.is_floor else "cap",
        "limit": limit.limit,
        "value": value,
    }


def _least_excess(program: Program, point: Floats, limit: RiskLimit) -> float | None:
    """By how much the limit's row is exceeded, at the best values of its block's variables."""

    def in_block(names: np.ndarray) -> Bools:
        return np.char.startswith(names.astype(str), f"{limit.block}.")

    row, is_own = program.rows[program.rows.names == limit.row], in_block(program.variables.names)
    if len(row) != 1:
        return None
    program = replace(program, sense="minimize").without_sets(
        [one for one in program.ordered_sets if not is_own[one.columns].all()]
    )
    rows = program.rows[in_block(program.rows.names)]
    program = program.rebuilt(program.variables, program.graph.nodes, row.body, rows)
    fixed, none = np.flatnonzero(~is_own), np.zeros(0, np.intp)
    values = Affine.selecting(fixed, program.graph.width).scaled(0.0).shifted(point[fixed])
    unbounded = np.zeros(len(fixed), bool)
    fixing = Elimination(fixed, values, Nodes((), none, values[:0]), none, unbounded, unbounded)
    try:
        rest = Problem.of(eliminate(program, fixing)[0], keeps_chains=True)
        found = solve_exact(rest, Clock(_SECONDS))
    except SwarmgapError:
        return None
    if found.status != "optimal" or found.cost is None:
        return None
    return found.cost - float(row.upper[0])
