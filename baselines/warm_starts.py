"""Completes a warm start that gives only some variables, such as the binaries alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.baselines.solving import solve_exact
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.clock import Clock, OutOfTime
from swarmgap.model.problem import CheckedPoint, Problem

_SECONDS = 10.0
_SEARCH_GAP = 0.01
"""Where discrete variables are left to choose, the completion need only be this good."""


def completed_start(problem: Problem, values: Floats, clock: Clock) -> CheckedPoint | None:
    """A feasible point that keeps the given values, or else those of the discrete variables.

    ``values`` holds all variables as written, with NaN for each that is not given. The rest is
    solved for in at most half of the time that remains.
    """
    search = problem.search_columns
    has_all = np.isfinite(values[search]).all()
    if has_all and (start := problem.check_reduced(values[search])).feasible:
        return start
    variables, own = problem.original.variables, Clock(min(clock.remaining / 2, _SECONDS))
    given, values = np.isfinite(values), _with_indicators(problem, values)
    known = np.isfinite(values)
    values = variables.snapped(np.clip(np.where(known, values, 0.0), *variables.attainable))
    # The value of a variable that follows from the others may be a mere default, such as 0.
    choices = [] if has_all else [given, given & np.isin(np.arange(len(given)), search)]
    for kept in {one.tobytes(): one for one in [*choices, known & variables.discrete]}.values():
        if not kept.any() or own.expired():
            continue
        try:
            with own.enforced():
                rest = _with_fixed(problem, values, kept)
        except OutOfTime:
            break
        found = solve_exact(rest, own, rel_gap=None if rest.original.is_continuous else _SEARCH_GAP)
        if found.answer is not None:
            start = problem.check_reduced(found.answer.full_point[search])
            if start.feasible:
                return start
    return None


def _with_indicators(problem: Problem, values: Floats) -> Floats:
    """The values, in which a missing indicator says whether its given variable is nonzero."""
    links, values = problem.structure.links, values.copy()
    sizes = values[problem.search_columns[links.semicontinuous]]
    indicators = problem.search_columns[links.indicators]
    follows = np.isnan(values[indicators]) & np.isfinite(sizes)
    values[indicators[follows]] = sizes[follows] != 0
    return values


def _with_fixed(problem: Problem, values: Floats, kept: Bools) -> Problem:
    old = problem.original.variables
    variables = replace(
        old,
        lower=np.where(kept, values, old.lower),
        upper=np.where(kept, values, old.upper),
        step=np.where(kept, 0.0, old.step),
        choices={column: allowed for column, allowed in old.choices.items() if not kept[column]},
    )
    return Problem.of(replace(problem.original, variables=variables), keeps_chains=True)
