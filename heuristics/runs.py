"""One seeded run of a heuristic, ours or the user's, and the verdict on its point."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from swarmgap.heuristics.core.limits import RunLimits, UserCounter
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.registry import Method
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import BudgetExhausted, InputError
from swarmgap.model.penalized.counter import EvaluationCounter
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.penalized.trace import Recorder, RunTrace
from swarmgap.model.problem import CheckedPoint

UserSearch = Callable[[PenalizedForm, np.random.Generator], Any]


@dataclass(frozen=True, eq=False)
class Run:
    """``violations`` are those of the answer, by family. ``seconds`` leaves out any tuning."""

    seed: int
    found: SearchResult
    answer: CheckedPoint
    seconds: float
    evaluations: int
    history: RunTrace
    violations: dict[str, float]

    @property
    def tuning_seconds(self) -> float | None:
        return self.found.tuning_seconds


def run(
    form: PenalizedForm,
    method: Method | UserSearch,
    seed: int,
    budget: RunLimits,
    start: Floats | None = None,
    progress: Callable[[int], None] | None = None,
) -> Run:
    """``progress`` is told the evaluations so far."""
    if isinstance(method, Method):
        method._check(form)
    clock, rng = Clock(budget.time_limit), np.random.default_rng(seed)
    is_users = not isinstance(method, Method)
    recorder = Recorder(form._families.tolerances, form._weights(None), infers_swarm=is_users)
    if isinstance(method, Method):
        counter = EvaluationCounter(budget.max_evaluations, clock, progress, recorder)
        # A particle that flies off to infinity is undefined, and loses every comparison.
        with np.errstate(over="ignore", invalid="ignore"):
            found = method._search.run(form._counted(counter), rng, budget, start)
    else:
        counter = UserCounter(budget, clock, progress, recorder)
        found = _run_users(method, form, counter, rng)
    seconds = clock.elapsed
    answer = form._problem.check_reduced(found.point)
    cost = answer.cost if answer.feasible else inf
    history = recorder.finish(counter.used, seconds, cost, form.feasible)
    sizes = form._families.evaluate(answer.point[None])[1][0].tolist()
    violations = dict(zip(form.families, sizes, strict=True))
    return Run(seed, found, answer, seconds, counter.used, history, violations)


def _run_users(
    search: UserSearch, form: PenalizedForm, counter: UserCounter, rng: np.random.Generator
) -> SearchResult:
    name = getattr(search, "__name__", "The search")
    stopped = "finished"
    try:
        result = search(form._counted(counter), rng)
    except Exception as error:
        # Libraries such as SciPy wrap what an objective raises.
        if not isinstance(error.__cause__ or error, BudgetExhausted):
            raise
        result, stopped = None, counter.why_spent
    if result is None:
        result = counter.best_point
    if result is None:
        raise InputError(f"{name} returned nothing and evaluated nothing. Return its best point.")
    if isinstance(result, Mapping):
        if missing := [variable for variable in form.names if variable not in result]:
            raise InputError(
                f"{name} returned no value for {missing[0]}. Return one for each of form.names."
            )
        result = [result[variable] for variable in form.names]
    points = form._points(result)
    if len(points) != 1:
        raise InputError(f"{name} returned {len(points)} points. Return only the best.")
    return SearchResult(points[0], stopped, counter.iterations)
