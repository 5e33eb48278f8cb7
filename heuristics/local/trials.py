"""Samples the add, drop and swap moves of indicators, guided by reduced costs.

Sampling serves where a quadratic model does not: with equal weights, under a turnover cap, or with
many free variables.
"""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.local.moves import NONE, indicator_moves
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.penalized.repair import fixed_indicators
from swarmgap.model.penalized.search_problem import SearchProblem


def trial_moves(
    problem: SearchProblem, point: Floats, max_moves: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The points and the bounds of up to ``max_moves`` moves that the reduced costs favour."""
    structure, variables = problem.structure, problem.variables
    links, nlp = structure.links, problem.nlp
    values, on = point[links.semicontinuous], point[links.indicators] > 0.5
    may_leave = variables.attainable[0][links.indicators] < 1
    gain = _gains(problem, point)
    entering = _best_first(~on & ~fixed_indicators(structure, variables)[1], gain)
    leaving = _best_first(on & may_leave, gain)
    limits = max(structure.min_cardinality, 1), structure.max_cardinality
    enters, leaves = indicator_moves(len(entering), len(leaving), int(on.sum()), *limits)
    # The product of ranks pairs the best candidate on one side with many on the other.
    rank = (np.maximum(enters, 0) + 2) * (np.maximum(leaves, 0) + 2)
    moves = np.argsort(rank * rng.uniform(1, 3, len(rank)))[: 8 * max_moves]
    enters, leaves = np.r_[entering, NONE][enters], np.r_[leaving, NONE][leaves]
    moves = moves[
        np.argsort(_group_violations(problem, on, enters[moves], leaves[moves]), kind="stable")
    ]
    enters, leaves = enters[moves[:max_moves]], leaves[moves[:max_moves]]

    points, adds, drops = np.tile(point, (len(enters), 1)), enters != NONE, leaves != NONE
    points[adds, links.indicators[enters[adds]]] = 1.0
    points[drops, links.indicators[leaves[drops]]] = 0.0
    points[adds, links.semicontinuous[enters[adds]]] = (values[leaves] * drops)[adds]
    lower, upper = (np.tile(side, (len(points), 1)) for side in nlp.box(point))
    lower[:, links.indicators] = upper[:, links.indicators] = now_on = points[:, links.indicators]
    lower[:, links.semicontinuous], upper[:, links.semicontinuous] = (
        structure.semicontinuous_bounds(now_on)
    )
    return np.clip(points, lower, upper), lower, upper


def _best_first(marked: Bools, gain: Floats) -> Ints:
    places = np.flatnonzero(marked)
    return places[np.argsort(-gain[places], kind="stable")]


def _group_violations(problem: SearchProblem, on: Bools, enters: Ints, leaves: Ints) -> Floats:
    """The violation of the group cardinality limits after each move."""
    groups = problem.structure.group_cardinality
    if not len(groups.members):
        return np.zeros(len(enters))
    starts = np.unique(groups.starts)
    held = (
        on[groups.members] * 1
        + (groups.members == enters[:, None])
        - (groups.members == leaves[:, None])
    )
    counts = np.add.reduceat(held, starts, axis=1)
    allowed = np.clip(counts, groups.min_cardinality[starts], groups.max_cardinality[starts])
    return np.asarray(np.abs(counts - allowed).sum(axis=1))


def _gains(problem: SearchProblem, point: Floats) -> Floats:
    """The first-order gain from flipping each indicator.

    The multipliers of the active rows are least-squares estimates from the gradient in the free
    variables.
    """
    links, nlp, turnover = problem.structure.links, problem.nlp, problem.nlp.turnover
    at, (lower, upper) = nlp.values(point), nlp.box(point)
    gradient, inside = nlp.gradient(at), (lower + 1e-9 < point) & (point < upper - 1e-9)
    excess = np.maximum(nlp.lower - at.rows, at.rows - nlp.upper)
    tight = np.intersect1d(
        np.flatnonzero(excess > -1e-5), nlp.rows_of(np.flatnonzero(lower < upper))
    )
    jacobian = nlp.jacobian(at, tight, np.arange(len(point)))
    centre, turnover_multiplier = np.zeros(len(point)), 0.0
    if turnover is not None:
        centre[turnover.columns] = turnover.centre
        inside &= np.abs(point - centre) > 1e-9
    signs = np.sign(point - centre) * bool(turnover and turnover.of(point) > turnover.cap - 1e-7)
    reduced = gradient
    if inside.any():
        multipliers = np.linalg.lstsq(np.r_[jacobian, [signs]][:, inside].T, -gradient[inside])[0]
        reduced, turnover_multiplier = (
            gradient + multipliers[:-1] @ jacobian,
            max(multipliers[-1], 0.0),
        )
    if (violated := np.flatnonzero(excess > 1e-6)).size:
        sides = np.where(at.rows > nlp.upper, 1.0, -1.0)[violated]
        reduced, turnover_multiplier = (
            sides @ nlp.jacobian(at, violated, np.arange(len(point))),
            0.0,
        )

    x, c, on = (
        point[links.semicontinuous],
        centre[links.semicontinuous],
        point[links.indicators] > 0.5,
    )
    typical = np.clip(np.median(x[on]) if on.any() else 0.0, links.lower, links.upper)
    targets = ~on * np.array([links.lower, typical, np.clip(c, links.lower, links.upper)])
    change = (targets - x) * reduced[links.semicontinuous] + turnover_multiplier * (
        np.abs(targets - c) - np.abs(x - c)
    )
    # First derivatives underestimate the cost of dropping a large variable.
    bend = on * x * x * np.median(np.abs(reduced[links.semicontinuous])) / (np.abs(x).max() or 1.0)
    return np.asarray(-change.min(axis=0) - bend - np.where(on, -1, 1) * reduced[links.indicators])
