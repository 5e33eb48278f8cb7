"""Ranks the ways to switch one pair on, one off, or both, by trying many of them at once.

This serves where a quadratic model does not: amounts that are fixed, kinked or too many.
"""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.penalized.derivatives import NlpEvaluator
from swarmgap.model.penalized.form import PenalizedForm

_NONE = -1


def trial_moves(
    form: PenalizedForm, nlp: NlpEvaluator, point: Floats, max_moves: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Up to ``most`` moves that the slopes favour: their points, and the bounds of each."""
    structure, variables = form._problem.structure, form._problem.reduced.variables
    links = structure.links
    values, on = point[links.semicontinuous], point[links.indicators] > 0.5
    low, high = (side[links.indicators] for side in variables.attainable)
    gain = _gains(form, nlp, point)
    entering = _best_first(~on & (high > 0) & (links.lower <= links.upper), gain)
    leaving = _best_first(on & (low < 1), gain)
    enters, leaves = (side.ravel() for side in np.meshgrid(entering, leaving))
    count = on.sum() + (enters != _NONE) - (leaves != _NONE)
    allowed = (
        (max(structure.min_cardinality, 1) <= count)
        & (count <= structure.max_cardinality)
        & (enters != leaves)
    )
    # A pair that is first on one side meets many on the other.
    rank = np.outer(np.r_[1, 1 : len(leaving)] + 1, np.r_[1, 1 : len(entering)] + 1).ravel()
    moves = np.flatnonzero(allowed)
    moves = moves[np.argsort(rank[moves] * rng.uniform(1, 3, len(moves)))[: 8 * max_moves]]
    moves = moves[
        np.argsort(_group_violations(form, on, enters[moves], leaves[moves]), kind="stable")
    ]
    enters, leaves = enters[moves[:max_moves]], leaves[moves[:max_moves]]

    points, adds, drops = np.tile(point, (len(enters), 1)), enters != _NONE, leaves != _NONE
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
    return np.append(_NONE, places[np.argsort(-gain[places], kind="stable")])


def _group_violations(form: PenalizedForm, on: Bools, enters: Ints, leaves: Ints) -> Floats:
    """By how much each move would miss the counts of groups of pairs."""
    group_cardinality = form._problem.structure.group_cardinality
    if not len(group_cardinality.pairs):
        return np.zeros(len(enters))
    starts = np.unique(group_cardinality.starts)
    held = (
        on[group_cardinality.pairs] * 1
        + (group_cardinality.pairs == enters[:, None])
        - (group_cardinality.pairs == leaves[:, None])
    )
    counts = np.add.reduceat(held, starts, axis=1)
    return np.asarray(
        np.abs(
            counts
            - np.clip(
                counts,
                group_cardinality.min_cardinality[starts],
                group_cardinality.max_cardinality[starts],
            )
        ).sum(axis=1)
    )


def _gains(form: PenalizedForm, nlp: NlpEvaluator, point: Floats) -> Floats:
    """What switching each pair is worth, to first order and at the prices of the tight rows.

    The prices are those that best explain the slopes of the variables that are free to move.
    """
    links, turnover = form._problem.structure.links, nlp.turnover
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
    # Slopes miss what it costs to give up a large amount.
    bend = on * x * x * np.median(np.abs(reduced[links.semicontinuous])) / (np.abs(x).max() or 1.0)
    return np.asarray(-change.min(axis=0) - bend - np.where(on, -1, 1) * reduced[links.indicators])
