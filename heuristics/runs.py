"""One seeded run of a heuristic, built in or the user's, with its checked point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from swarmgap.heuristics.core.execution import UserSearch, execute
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.returned import Completed, answer_of
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.registry import Method
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.penalized.search_problem import SearchProblem
from swarmgap.model.penalized.trace import Recorder, RunTrace
from swarmgap.model.problem import CheckedPoint

__all__ = ["Run", "UserSearch", "run"]


@dataclass(frozen=True, eq=False)
class Run:
    """``violations`` are those of the answer, by family. ``seconds`` are the search's alone.

    ``most_violated`` names the worst rows of an infeasible answer. ``solves`` counts the LPs and
    the local NLPs that the run solved.
    """

    seed: int
    found: SearchResult
    answer: CheckedPoint
    seconds: float
    evaluations: int
    history: RunTrace
    violations: dict[str, float]
    most_violated: dict[str, float]
    solves: dict[str, int]

    @property
    def tuning_seconds(self) -> float | None:
        return self.found.tuning_seconds


def run(
    form: PenalizedForm,
    method: Method | UserSearch,
    seed: int,
    limits: RunLimits,
    start: Floats | None = None,
    progress: Callable[[int], None] | None = None,
) -> Run:
    """Run a method once, and check its point. ``progress`` is told the evaluations so far.

    If the method returns its decisions alone, the form's notes say how they were completed.
    """
    if isinstance(method, Method):
        method._check(form)
    search = method._search if isinstance(method, Method) else method
    clock, rng = Clock(limits.time_limit), np.random.default_rng(seed)
    defaults = SearchProblem(form)
    recorder = Recorder(
        defaults.tolerances, defaults.penalty_weights(), infers_swarm=not isinstance(method, Method)
    )
    found, problem = execute(search, form, rng, limits, clock, start, progress, recorder)
    seconds, counter = clock.elapsed, problem.counter
    if isinstance(found, Completed):
        seconds -= found.seconds
        form.notes = tuple(dict.fromkeys([*form.notes, *found.notes]))
    answer = answer_of(found, problem)
    cost = answer.cost if answer.feasible else inf
    history = recorder.finish(counter.used, seconds, cost, form.feasible)
    sizes = problem.family_violations(answer).tolist()
    violations = dict(zip(form.families, sizes, strict=True))
    worst = problem.most_violated(answer)
    return Run(
        seed, found, answer, seconds, counter.used, history, violations, worst, counter.solves
    )
