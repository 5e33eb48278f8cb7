"""Runs the general search on a problem, from the points that are known before it begins."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from swarmgap.heuristics.general.record import Record
from swarmgap.heuristics.general.search import GeneralSearch
from swarmgap.heuristics.local.incumbent import Candidate
from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.search_problem import SearchProblem

_SMALL = 30


def try_given(problem: SearchProblem, record: Record, points: list[Floats]) -> None:
    """Evaluate each point that has a known value. Its other variables are nearest to zero."""
    for point in points:
        if not len(point) or not np.isnan(point).all():
            record.offer(problem.round_and_clip(np.nan_to_num(point)))


def prepared(
    problem: SearchProblem,
    rng: np.random.Generator,
    record: Record,
    start: Floats | None,
    next_iteration: Callable[[], None],
    swarm: Callable[[int], Candidate],
) -> GeneralSearch:
    """A search that has tried the warm start, the modeller's values, and doing nothing."""
    given = [] if start is None else [start]
    try_given(problem, record, [*given, problem.initial, np.zeros(len(problem.names))])
    model = problem.unreduced
    search = GeneralSearch(
        problem, rng, record, next_iteration, swarm if _suits_a_swarm(problem) else None
    )
    points = [*map(model.from_search, given), model.initial]
    search.begin([*(p for p in points if not np.isnan(p).all()), np.zeros(len(model.initial))])
    return search


def _suits_a_swarm(problem: SearchProblem) -> bool:
    """Whether a nonlinear model is small enough for particles, or the repair fits the model."""
    structure = problem.structure
    if len(problem.names) <= _SMALL and not problem.unreduced.program.is_linear:
        return True
    if structure.budget is None or problem.variables.discrete.sum() > len(structure.links):
        return False
    return np.array_equal(structure.budget.columns, structure.links.semicontinuous)
