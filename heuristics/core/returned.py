"""Reads what a search returns: a point of the search variables, or its decisions alone."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import isnan
from time import perf_counter
from typing import Any

import numpy as np

from swarmgap.heuristics.core.search import SearchResult
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.penalized.search_problem import SearchProblem
from swarmgap.model.problem import CheckedPoint


@dataclass(frozen=True, eq=False, kw_only=True)
class Completed(SearchResult):
    """A result whose point was completed in so many ``seconds``, and is checked already."""

    answer: CheckedPoint
    notes: list[str]
    seconds: float


def with_point(name: str, found: SearchResult, problem: SearchProblem) -> SearchResult:
    """The result with one value for each search variable. ``name`` is that of the search."""
    returned: Any = found.point
    if hasattr(returned, "keys"):
        keys = {key for key in returned.keys() if isinstance(key, str)}  # noqa: SIM118
        if keys.issuperset(problem.names):
            # A value for an eliminated variable counts, although its best value could be derived.
            if eliminated := sorted(k for k in problem.eliminated(keys) if _is_set(returned[k])):
                values = {key: returned[key] for key in (*problem.names, *eliminated)}
                return _completed(name, found, values, problem)
            returned = [returned[key] for key in problem.names]
        elif isinstance(returned, Mapping) or not _fits(returned, problem):
            return _completed(name, found, returned, problem)
        else:
            with suppress(InputError):  # Labels that name nothing leave the order to decide.
                return _completed(name, found, returned, problem)
    elif returned is not None and not _fits(returned, problem):
        return _completed(name, found, returned, problem)
    return replace(found, point=one_point(name, returned, problem))


def one_point(name: str, returned: Any, problem: SearchProblem) -> Floats:
    """The values of the search variables, given in their order."""
    if returned is None:
        raise InputError(f"{name} returned nothing and evaluated nothing. Return its best point.")
    points = problem.as_points(returned)
    if len(points) != 1:
        raise InputError(f"{name} returned {len(points)} points. Return only the best.")
    return np.asarray(points[0])


def answer_of(found: SearchResult, problem: SearchProblem) -> CheckedPoint:
    """The point of a result, checked on the full model."""
    if isinstance(found, Completed):
        return found.answer
    return problem.check(found.point, found.full_point)


def _is_set(value: Any) -> bool:
    """Pyomo has None for a variable without a value, and pandas has NaN."""
    return value is not None and not (isinstance(value, float) and isnan(value))


def _fits(returned: Any, problem: SearchProblem) -> bool:
    try:
        problem.as_points(returned)
    except InputError:
        return False
    return True


def _completed(name: str, found: SearchResult, returned: Any, problem: SearchProblem) -> Completed:
    began = perf_counter()
    answer, notes = problem.complete(name, returned)
    fields: dict[str, Any] = vars(found) | {"point": answer.point, "full_point": answer.full_point}
    fields["details"] = found.details | {"completion": notes}
    return Completed(**fields, answer=answer, notes=notes, seconds=perf_counter() - began)
