"""Moves points onto the domains, indicator links, cardinality limits, ordered sets and budget."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.penalized.projection import project
from swarmgap.model.problem import Problem
from swarmgap.model.program.variables import Variables
from swarmgap.model.structure.recognition import GroupCardinality, Structure


def repair(problem: Problem, points: Floats) -> Floats:
    """Repair points, one a row. A point that already meets the structure does not move."""
    variables, structure = problem.reduced.variables, problem.structure
    links, budget = structure.links, structure.budget
    lower, upper = (np.tile(side, (len(points), 1)) for side in variables.attainable)
    target = variables.snapped(np.clip(points, lower, upper))
    if len(links):
        on = _support(structure, variables, points)
        lower[:, links.semicontinuous], upper[:, links.semicontinuous] = (
            structure.semicontinuous_bounds(on)
        )
        target[:, links.indicators] = on
    for ordered_set in problem.reduced.ordered_sets:
        inside = ordered_set.heaviest_window(target)
        for side in (lower, upper):
            side[:, ordered_set.columns] = np.where(inside, side[:, ordered_set.columns], 0.0)
    repaired = np.clip(target, lower, upper)
    if budget is not None:
        columns = budget.columns
        repaired[:, columns] = project(
            points[:, columns], lower[:, columns], upper[:, columns], budget
        )
    return repaired + 0.0


def fixed_indicators(structure: Structure, variables: Variables) -> tuple[Bools, Bools]:
    """Which indicators the bounds force on, and which they force off."""
    links, (lower, upper) = structure.links, variables.attainable
    on = (lower[links.indicators] > 0) | (lower[links.semicontinuous] > 0)
    return on, (upper[links.indicators] < 1) | (links.lower > links.upper)


def _support(structure: Structure, variables: Variables, points: Floats) -> Bools:
    """Choose the indicators that are on: the largest, within the cardinality and the budget."""
    links, budget = structure.links, structure.budget
    size, indicator = np.abs(points[:, links.semicontinuous]), points[:, links.indicators]
    wanted = np.where(links.lower > 0, size > links.lower / 2, (size > 0) | (indicator > 0.5))
    forced, barred = fixed_indicators(structure, variables)
    priority = np.where(forced, 2, np.where(barred, -1, wanted))
    order = np.lexsort((-indicator, -size, -priority))
    if len(structure.group_cardinality.members):
        priority = _within_group_limits(structure.group_cardinality, order, priority)
        order = np.lexsort((-indicator, -size, -priority))
    count = (priority > 0).sum(axis=1)

    if budget is not None:
        weight = np.zeros(points.shape[1])
        weight[budget.columns] = budget.weights
        rest = np.setdiff1d(budget.columns, links.semicontinuous)
        (lower, upper), slack = variables.attainable, 1e-9 * budget.total
        min_spent = np.cumsum((weight[links.semicontinuous] * links.lower)[order], axis=1)
        max_spent = np.cumsum((weight[links.semicontinuous] * links.upper)[order], axis=1)
        to_cover = budget.total - weight[rest] @ upper[rest] - slack
        to_spend = budget.total - weight[rest] @ lower[rest] + slack
        enough = (max_spent < to_cover).sum(axis=1) + (to_cover > 0)
        count = np.minimum(np.maximum(count, enough), (min_spent <= to_spend).sum(axis=1))
    count = np.clip(count, structure.min_cardinality, structure.max_cardinality)
    on: Bools = np.argsort(order, axis=1) < count[:, None]
    return on


def _within_group_limits(groups: GroupCardinality, order: Ints, priority: Ints) -> Ints:
    """Force each group's best members on and its worst off. Overlapping groups may conflict."""
    ranks = np.argsort(order, axis=1)[:, groups.members]
    members = groups.members[np.argsort(groups.starts * order.shape[1] + ranks, axis=1)]
    place, points = (
        np.arange(len(groups.members)) - groups.starts,
        np.arange(len(order))[:, None],
    )
    priority = priority.copy()
    priority[points, members[:, place < groups.min_cardinality]] = 2
    priority[points, members[:, place >= groups.max_cardinality]] = -1
    return priority
