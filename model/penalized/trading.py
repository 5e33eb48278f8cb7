"""Moves points within a turnover cap, as well as onto the bounds and the budget."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.projection import project
from swarmgap.model.penalized.repair import repair
from swarmgap.model.problem import Problem
from swarmgap.model.structure.recognition import BudgetConstraint, Structure
from swarmgap.model.structure.turnover import Turnover

_RETREATS = (1.0, 0.45, 0.15, 0.0)
_ROUNDING = 1e-10


def capped_turnover(structure: Structure) -> Turnover | None:
    """The turnover, if it is that of the variables that a budget sums."""
    turnover, budget = structure.turnover, structure.budget
    if turnover is None or budget is None or budget.plain_total is None:
        return None
    return turnover if np.array_equal(turnover.columns, budget.columns) else None


def project_within(
    structure: Structure, points: Floats, lower: Floats, upper: Floats, scale: Floats
) -> Floats:
    """The nearest points within the bounds, the budget and the turnover; one point a row.

    Distance is measured in ``scale``. Where the cap binds, it fixes both the total bought and the
    total sold, which leaves a plain projection on each side of the centre. Where the bounds force
    more trade than the cap allows, the result trades as little as it can.
    """
    projected, budget = np.clip(points, lower, upper), structure.budget
    if budget is None:
        return projected
    turnover, columns = capped_turnover(structure), budget.columns
    # Variables that are zero at every point need no sorting.
    used = (lower[:, columns] != 0).any(axis=0) | (upper[:, columns] != 0).any(axis=0)
    if not used.any():
        return projected
    columns, unit = columns[used], scale[columns[used]]
    x, low, high = (part[:, columns] / unit for part in (points, lower, upper))
    scaled = BudgetConstraint(columns, budget.weights[used] * unit, budget.total)
    projected[:, columns] = unit * project(x, low, high, scaled)
    if turnover is None or not (over := turnover.of(projected) > turnover.cap + _ROUNDING).any():
        return projected

    centre, gone = turnover.centre[used], np.abs(turnover.centre[~used]).sum()
    net = budget.total / budget.weights[0] - centre.sum()
    c, x, low, high = centre / unit, x[over], low[over], high[over]
    forced_up, forced_down = np.maximum(low - c, 0) @ unit, np.maximum(c - high, 0) @ unit
    sold = np.maximum((turnover.cap - gone - net) / 2, np.maximum(forced_down, forced_up - net))
    plain = BudgetConstraint(columns, unit, centre.sum())
    # Each point has its own totals, so it is shifted until they are those of the centre.
    parts = []
    for side, change in ((np.maximum, sold + net), (np.minimum, -sold)):
        shift = change[:, None] / unit.sum()
        parts.append(project(x - shift, side(low, c) - shift, side(high, c) - shift, plain) + shift)
    projected[np.ix_(over, columns)] = unit * (parts[0] + parts[1] - c)
    return np.clip(projected, lower, upper)


def repair_within(problem: Problem, points: Floats) -> Floats:
    """``repair``, and within the turnover cap: a point retreats to the centre until it fits."""
    structure = problem.structure
    if (turnover := capped_turnover(structure)) is None:
        return repair(problem, points)
    links, columns, scale = structure.links, turnover.columns, np.ones(points.shape[1])
    lower, upper = (
        np.tile(side, (len(points), 1)) for side in problem.reduced.variables.attainable
    )
    lower[:, links.semicontinuous], upper[:, links.semicontinuous] = (
        np.minimum(links.lower, 0.0),
        links.upper,
    )
    targets = project_within(structure, points, lower, upper, scale)
    targets[:, links.indicators] = points[:, links.indicators]
    trades, repaired = targets[:, columns] - turnover.centre, np.empty_like(points)
    left = np.arange(len(points))
    for share in _RETREATS:
        retreated = targets[left]
        retreated[:, columns] = turnover.centre + share * trades[left]
        chosen = repair(problem, retreated)
        low, high = chosen.copy(), chosen.copy()
        low[:, columns], high[:, columns] = lower[0, columns], upper[0, columns]
        on = chosen[:, links.indicators]
        low[:, links.semicontinuous], high[:, links.semicontinuous] = (
            structure.semicontinuous_bounds(on)
        )
        repaired[left] = project_within(structure, targets[left], low, high, scale)
        left = left[turnover.of(repaired[left]) > turnover.cap + 10 * _ROUNDING]
        if not left.size:
            break
    return repaired + 0.0
