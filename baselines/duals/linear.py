"""The duals of an LP as it is written.

The engines' own duals will not do. They belong to a model with tightened bounds, in which a bound
may take the multiplier of the row that implies it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from swarmgap.baselines.core.equilibration import power_of_two
from swarmgap.baselines.duals.kkt import sizes_at
from swarmgap.baselines.highs.solver import Highs, LinearRows, Status, conditioned, one_thread
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.tolerances import HIGHS_COSTS
from swarmgap.model.problem import Problem


def simplex_candidates(
    problem: Problem, point: Floats, clock: Clock
) -> Iterator[tuple[Floats, Floats]]:
    """HiGHS's duals, first with the given optimum and then with its own, in two sets of units."""
    program = problem.original
    variables, rows = program.variables, program.rows
    if not len(variables):
        yield point, np.zeros(len(rows))
        return
    for sizes in (sizes_at(problem, point), variables.odd_units):
        units = power_of_two(sizes)
        lower, upper = variables.lower / units, variables.upper / units
        body = rows.body.with_entries(rows.body.matrix.data * units[rows.body.matrix.indices])
        factors = 1 / power_of_two(body.largest(body.sizes, 1.0))
        sides = ((side - body.constant) * factors for side in (rows.lower, rows.upper))
        scaled = conditioned(LinearRows(body.scaled(factors), *sides), lower, upper)
        ratios = scaled.body.largest(scaled.body.sizes, 1.0) / body.largest(body.sizes, 1.0)

        cost = program.objective.matrix.toarray()[0] * units
        costs = np.abs(cost[cost != 0])
        weight = min(1 / costs.min(), HIGHS_COSTS[1] / costs.max()) if costs.size else 1.0
        highs = Highs(cost * weight, lower, upper, scaled)
        with one_thread():
            status = highs.run(clock)
        if status == Status.kOptimal:
            found = highs.solver.getSolution()
            duals = np.array(found.row_dual) * ratios / weight
            yield point, duals
            yield np.array(found.col_value) * units, duals
