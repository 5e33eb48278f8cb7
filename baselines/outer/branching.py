"""Rounds a relaxed point, and chooses the variable on which to branch."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.evaluation import Kernel
from swarmgap.model.program.program import Program
from swarmgap.model.structure.recognition import Structure

_ZERO = 1e-9


class Brancher:
    """Rounds and branches. A relaxed indicator is nearly arbitrary, so its variable decides."""

    def __init__(self, program: Program, structure: Structure) -> None:
        self._structure, self._zero = structure, _ZERO * np.abs(structure.links.upper)
        self._integers = np.flatnonzero(program.variables.integer)
        flat = program.rows[~program.nonlinear_rows]
        sides, row, _ = flat.as_inequalities()
        self._sides = Kernel(sides, len(program.variables))
        # The LP meets its rows only in proportion to their coefficients; a repair does the rest.
        largest = sides.largest(np.abs(sides.matrix.data))
        self._allowance = np.maximum(0.01 * flat.tolerance[row], 2e-9 * largest)[:, None]

    def rounded(self, point: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The point with whole numbers for its integers, if that meets every linear row."""
        links = self._structure.links
        rounded = point.copy()
        rounded[self._integers] = np.round(point[self._integers])
        used = np.abs(point[links.semicontinuous]) > self._zero
        indicators = np.where(used, 1.0, rounded[links.indicators] * (links.lower <= 0))
        rounded[links.indicators] = np.clip(
            indicators, lower[links.indicators], upper[links.indicators]
        )
        return rounded if np.all(self._sides(rounded[:, None]) <= self._allowance) else None

    def choose(self, point: Floats, lower: Floats, upper: Floats) -> tuple[int, float, bool] | None:
        """A column, the upper bound of its lower part, and whether the upper part looks better."""
        structure, links = self._structure, self._structure.links
        if len(links):
            sizes = np.abs(point[links.semicontinuous])
            used, open_ = (
                sizes > self._zero,
                lower[links.indicators] < upper[links.indicators],
            )
            if (used | (lower[links.indicators] > 0)).sum() > structure.max_cardinality and (
                used & open_
            ).any():
                return int(links.indicators[np.argmax(sizes * open_)]), 0.0, True
            shortfall = np.minimum(sizes, links.lower - sizes) * (used & open_)
            if np.any(shortfall > self._zero):
                link = np.argmax(shortfall)
                return int(links.indicators[link]), 0.0, bool(2 * sizes[link] > links.lower[link])
        open_integers = self._integers[lower[self._integers] < upper[self._integers]]
        if not open_integers.size:
            return None
        values = point[open_integers]
        column = int(open_integers[np.argmax(np.abs(values - np.round(values)))])
        split = min(np.floor(point[column]), upper[column] - 1)
        return column, float(split), bool(point[column] - split > 0.5)
