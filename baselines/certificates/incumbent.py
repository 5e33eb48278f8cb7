"""The best point of a search on a statement. The model itself judges each point."""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.admm.incumbent import Incumbent
from swarmgap.baselines.certificates.statement import Statement
from swarmgap.baselines.core.engine import SolveOptions
from swarmgap.model.core.arrays import Floats

_ROW_SHARE = 0.01
"""The share of a row's tolerance that the vertex of an LP may use."""


class StatementIncumbent(Incumbent):
    """Its ``point`` is a point (x, z). ``options.start`` holds the model's search variables."""

    def __init__(self, statement: Statement, options: SolveOptions) -> None:
        self._places, problem, start = statement.places, statement.problem, options.start
        if start is not None:
            start = statement.point_of(problem.lift(start[None])[0])
        super().__init__(problem.reduced, start)

    @property
    def reduced_point(self) -> Floats | None:
        return None if self.point is None else self._reduced(self.point)

    def _evaluate(self, point: Floats) -> tuple[Floats, Floats]:
        return super()._evaluate(self._reduced(point))

    def _reduced(self, point: Floats) -> Floats:
        """A variable on a grid is continuous in the statement, so it is rounded to be judged."""
        return np.asarray(self._program.variables.snapped(point[self._places][None])[0])

    def offer_point(self, point: Floats) -> None:
        """Take a point that is within the bounds and has whole indicators, if it meets the rows."""
        cost, violations = self._evaluate(point)
        if cost[0] < self.cost and np.all(violations <= _ROW_SHARE * self._program.rows.tolerance):
            self.point, self.cost = point, float(cost[0])
