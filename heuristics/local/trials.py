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
    form: PenalizedForm, slopes: NlpEvaluator, point: Floats, most: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Up to ``most`` moves that the slopes favour: their points, and the bounds of each."""
    structure, variables = form._problem.structure, form._problem.reduced.variables
    pairs = structure.links
    amounts, on = point[pairs.semicontinuous], point[pairs.indicators] > 0.5
    low, high = (side[pairs.indicators] for side in variables.attainable)
    gain = _gains(form, slopes, point)
    entering = _best_first(~on & (high > 0) & (pairs.lower <= pairs.upper), gain)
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
    moves = moves[np.argsort(rank[moves] * rng.uniform(1, 3, len(moves)))[: 8 * most]]
    moves = moves[np.argsort(_over_tallies(form, on, enters[moves], leaves[moves]), kind="stable")]
    enters, leaves = enters[moves[:most]], leaves[moves[:most]]

    points, adds, drops = np.tile(point, (len(enters), 1)), enters != _NONE, leaves != _NONE
    points[adds, pairs.indicators[enters[adds]]] = 1.0
    points[drops, pairs.indicators[leaves[drops]]] = 0.0
    points[adds, pairs.semicontinuous[enters[adds]]] = (amounts[leaves] * drops)[adds]
    lower, upper = (np.tile(side, (len(points), 1)) for side in slopes.box(point))
    lower[:, pairs.indicators] = upper[:, pairs.indicators] = now_on = points[:, pairs.indicators]
    lower[:, pairs.semicontinuous], upper[:, pairs.semicontinuous] = (
        structure.semicontinuous_bounds(now_on)
    )
    return np.clip(points, lower, upper), lower, upper


def _best_first(marked: Bools, gain: Floats) -> Ints:
    places = np.flatnonzero(marked)
    return np.append(_NONE, places[np.argsort(-gain[places], kind="stable")])


def _over_tallies(form: PenalizedForm, on: Bools, enters: Ints, leaves: Ints) -> Floats:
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


def _gains(form: PenalizedForm, slopes: NlpEvaluator, point: Floats) -> Floats:
    """What switching each pair is worth, to first order and at the prices of the tight rows.

    The prices are those that best explain the slopes of the variables that are free to move.
    """
    pairs, turnover = form._problem.structure.links, slopes.turnover
    at, (lower, upper) = slopes.values(point), slopes.box(point)
    gradient, inside = slopes.gradient(at), (lower + 1e-9 < point) & (point < upper - 1e-9)
    excess = np.maximum(slopes.lower - at.rows, at.rows - slopes.upper)
    tight = np.intersect1d(
        np.flatnonzero(excess > -1e-5), slopes.rows_of(np.flatnonzero(lower < upper))
    )
    jacobian = slopes.jacobian(at, tight, np.arange(len(point)))
    centre, toll = np.zeros(len(point)), 0.0
    if turnover is not None:
        centre[turnover.columns] = turnover.centre
        inside &= np.abs(point - centre) > 1e-9
    signs = np.sign(point - centre) * bool(turnover and turnover.of(point) > turnover.cap - 1e-7)
    reduced = gradient
    if inside.any():
        prices = np.linalg.lstsq(np.r_[jacobian, [signs]][:, inside].T, -gradient[inside])[0]
        reduced, toll = gradient + prices[:-1] @ jacobian, max(prices[-1], 0.0)
    if (missed := np.flatnonzero(excess > 1e-6)).size:
        sides = np.where(at.rows > slopes.upper, 1.0, -1.0)[missed]
        reduced, toll = sides @ slopes.jacobian(at, missed, np.arange(len(point))), 0.0

    x, c, on = (
        point[pairs.semicontinuous],
        centre[pairs.semicontinuous],
        point[pairs.indicators] > 0.5,
    )
    typical = np.clip(np.median(x[on]) if on.any() else 0.0, pairs.lower, pairs.upper)
    targets = ~on * np.array([pairs.lower, typical, np.clip(c, pairs.lower, pairs.upper)])
    change = (targets - x) * reduced[pairs.semicontinuous] + toll * (
        np.abs(targets - c) - np.abs(x - c)
    )
    # Slopes miss what it costs to give up a large amount.
    bend = on * x * x * np.median(np.abs(reduced[pairs.semicontinuous])) / (np.abs(x).max() or 1.0)
    return np.asarray(-change.min(axis=0) - bend - np.where(on, -1, 1) * reduced[pairs.indicators])
