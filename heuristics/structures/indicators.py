"""Finds the binary that switches each variable on, for the structures that move both together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Floats, Ints


class Indicators(NamedTuple):
    """For each column x, the binary z of ``least * z <= x <= most * z``, or -1 if it has none."""

    of: Ints
    least: Floats
    most: Floats


def find_indicators(space: Space) -> Indicators:
    sides = space.rows.sides
    first = sides.starts[:-1][(sides.lengths == 2) & (sides.upper == 0)]
    swapped = space.binary[sides.columns[first]]
    own, other = first + swapped, first + ~swapped
    columns, binaries = sides.columns[own], sides.columns[other]
    ratios = -sides.values[other] / sides.values[own]
    fits = space.binary[binaries] & ~space.binary[columns] & (ratios > 0)
    fits &= space.lower[columns] >= 0
    of, least, most = np.full(space.width, -1), np.zeros(space.width), space.upper.copy()
    caps = fits & (sides.values[own] > 0)
    of[columns[caps]] = binaries[caps]
    np.minimum.at(most, columns[caps], ratios[caps])
    floors = fits & ~caps & (of[columns] == binaries)
    np.maximum.at(least, columns[floors], ratios[floors])
    # A binary that switches several variables is a facility.
    is_shared = np.bincount(of[of >= 0], minlength=space.width)[of] > 1
    return Indicators(np.where(is_shared, -1, of), least, most)
