"""Ejection chains (Glover, 1996) for many moves at once, as a beam search.

Each step of a chain mends one row that the chain has broken so far. A chain that breaks no row is a
compound move: a cycle in a network, an exchange in a partition, or a shift of production.
"""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Floats, Ints

_DEPTH, _CHILDREN, _MOST_STEPS = 9, 3, 3000


def mended(
    space: Space, origin: Floats, points: Floats, slopes: Floats, rng: np.random.Generator
) -> Floats:
    """Points that meet the rows of the decisions and keep the changes made in one of ``points``.

    They come one a row, in the order of their cost by the ``slopes``.
    """
    rows, width = space.decision_rows, len(points)
    found, strictness = [points[:0]], 10 ** rng.uniform(-0.3, 0.7)
    for _ in range(_DEPTH):
        activity = (rows.matrix @ points.T).T
        misses = rows.misses(activity)
        chosen = (misses * (1 + rng.random(len(rows)))).argmax(axis=1)
        entries, parents = rows.entries(chosen), np.arange(len(points)).repeat(rows.lengths[chosen])
        space.spend(450 + 0.02 * activity.size + 0.4 * min(len(entries), _MOST_STEPS))
        columns, owners = rows.columns[entries], rows.owner[entries]
        at = points[parents, columns]
        steps = rows.mending_steps(entries, activity[parents, owners])
        steps = steps.clip(space.lower[columns] - at, space.upper[columns] - at)
        kept = np.flatnonzero((steps != 0) & (at == origin[columns]))
        if len(kept) > _MOST_STEPS:
            kept = rng.choice(kept, _MOST_STEPS, replace=False)
        if not len(kept):
            break
        parents, columns, steps = parents[kept], columns[kept], steps[kept]
        left = misses.sum(axis=1)[parents] + rows.single_changes(columns, steps, activity, parents)
        added = slopes[columns] * steps
        costs = ((points - origin) @ slopes)[parents] + added
        price = strictness * (float(np.abs(slopes[columns]).mean()) or 1.0)
        scores = costs + price * (left + 0.1 * rng.random(len(left)))

        is_done = left < 1e-9
        done = np.flatnonzero(is_done)
        done = done[np.argsort(costs[done], kind="stable")[:width]]
        going = _best_children(np.flatnonzero(~is_done), parents, scores)[:width]
        taken = np.concatenate([done, going])
        points = points[parents[taken]]
        points[np.arange(len(taken)), columns[taken]] += steps[taken]
        found.append(points[: len(done)])
        if not len(points := points[len(done) :]):
            break
    ends = np.concatenate(found)
    return ends[np.argsort(ends @ slopes, kind="stable")]


def _best_children(children: Ints, parents: Ints, scores: Floats) -> Ints:
    """The children by score, with only a few of each parent, so that the beam stays varied."""
    children = children[np.lexsort((scores[children], parents[children]))]
    ranks = np.arange(len(children)) - np.searchsorted(parents[children], parents[children])
    children = children[ranks < _CHILDREN]
    return children[np.argsort(scores[children], kind="stable")]
