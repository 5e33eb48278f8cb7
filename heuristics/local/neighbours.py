"""Steps of discrete variables: one variable up or down, or one up and another down."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.program.variables import Variables

_MOST_SINGLE, _MOST_PAIRED = 300, 300


def neighbours(
    variables: Variables, columns: Ints, point: Floats, rng: np.random.Generator
) -> Floats:
    """Points that differ from ``point`` in one or two of ``columns``, or a sample of them."""
    targets = np.array(
        [point[columns] - variables.step[columns], point[columns] + variables.step[columns]]
    )
    for listed in np.flatnonzero(variables.step[columns] == 0):
        values = variables.choices[int(columns[listed])]
        index = np.searchsorted(values, point[columns[listed]]) + np.array([-1, 1])
        targets[:, listed] = values[np.clip(index, 0, len(values) - 1)]
    lower, upper = (side[columns] for side in variables.attainable)
    side, place = np.nonzero(
        (lower - 1e-9 <= targets) & (targets <= upper + 1e-9) & (targets != point[columns])
    )

    singles = rng.permutation(len(place))[:_MOST_SINGLE]
    down, up = singles[side[singles] == 0], singles[side[singles] == 1]
    paired = rng.permutation(len(down) * len(up))[:_MOST_PAIRED]
    first = np.r_[singles, down[paired // max(len(up), 1)]]
    second = np.r_[singles, up[paired % max(len(up), 1)]]
    points = np.tile(point, (len(first), 1))
    for move in (first, second):
        points[np.arange(len(move)), columns[place[move]]] = targets[side[move], place[move]]
    return points
