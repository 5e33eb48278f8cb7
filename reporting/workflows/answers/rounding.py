"""Finds whether an infeasible answer is a feasible one that was written with too few digits."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from swarmgap.baselines.highs.nearest import nearest_exact
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.problem import CheckedPoint, Problem

_NEGLIGIBLE = Decimal("1e-9")


def last_places(values: Mapping[int, Decimal], count: int) -> Floats:
    """One unit in the last place of each of ``count`` variables; zero for one that is not given.

    The values may have been rounded to decimals or to significant digits, so the larger unit of
    the two is taken. Each count is the largest among the values. There are at least 2 decimals.
    There are at least 3 significant digits, or 5 for a value of size 1 or more. So 0.5 never
    stands for 0.6, nor 101 for 100.
    """
    written = {k: value for k, value in values.items() if abs(value) > _NEGLIGIBLE}
    shapes = [value.as_tuple() for value in written.values()]
    decimals = max([2, *(-int(shape.exponent) for shape in shapes)])
    digits = max([3, *(len(shape.digits) for shape in shapes)])
    units = np.zeros(count)
    units[list(values)] = 10.0**-decimals
    for k, value in written.items():
        kept = digits if abs(value) < 1 else max(digits, 5)
        units[k] = max(units[k], 10.0 ** (value.adjusted() + 1 - kept))
    return units


def repair(
    problem: Problem, answer: CheckedPoint, given: Floats, radius: Floats
) -> CheckedPoint | None:
    """The nearest feasible point within ``radius`` of each value in ``given`` that is not NaN."""
    known, working = ~np.isnan(given), problem
    if np.delete(known, problem.search_columns).any():
        working = Problem(problem.original, problem.original, ())
    columns = working.search_columns
    room = np.where(known, radius, np.inf)[columns]
    found = nearest_exact(working, answer.full_point[columns], room)
    # Its first step rounds integers and zeroes the semicontinuous variables that are off,
    # however far that moves them.
    allowed = radius + TOLERANCE * (radius + problem.original.variables.tolerance)
    if found is None or np.any(np.abs(found.full_point - given) > allowed):
        return None
    repaired = problem.check(found.full_point)
    return repaired if repaired.feasible else None
