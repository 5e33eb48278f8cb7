"""The constraint behind each row of a Program, by which duals get back to the model."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.program.program import Rows


class RowSources(NamedTuple):
    """``owners`` holds each row's position in ``constraints``, or -1 for a row of another origin.

    Pyomo states a constraint as ``lower <= body <= upper``, and its dual is the slope of the
    optimum in the active side. ``signs`` is -1 for a constraint whose row is minus that body.
    """

    constraints: list[Any]
    signs: Floats
    owners: Ints

    def of_constraints(self, of_rows: Floats) -> list[tuple[Any, float]]:
        """The dual of each constraint. It is zero for one that has no row, such as ``x <= inf``."""
        totals = np.bincount(self.owners + 1, of_rows, len(self.constraints) + 1)[1:]
        return list(zip(self.constraints, (self.signs * totals + 0.0).tolist(), strict=True))

    def of_rows(self, rows: Rows, of_constraints: Floats) -> Floats:
        """The dual of each row in a minimisation. Of a range's two rows, the active one gets it."""
        duals = np.r_[self.signs * of_constraints, 0.0][self.owners]
        return np.where(np.isfinite(np.where(duals > 0, rows.lower, rows.upper)), duals, 0.0)
