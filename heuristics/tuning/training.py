"""Tunes a heuristic: its parameters as a space, and its runs on training instances as scores."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import atan, inf, isfinite, log1p
from typing import Any, NamedTuple

import numpy as np

from swarmgap.heuristics.core import execution
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import PENALTY_PREFIX, Parameter, parameters_of
from swarmgap.heuristics.core.returned import Completed
from swarmgap.heuristics.core.search import Search
from swarmgap.heuristics.tuning.racing import iterated_racing
from swarmgap.heuristics.tuning.revac import revac
from swarmgap.heuristics.tuning.space import Setting, Trial
from swarmgap.model.core.clock import Clock, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.penalized.search_problem import SearchProblem

TUNERS = ("irace", "revac")
DEFAULT_RUNS = 200
FEWEST_RUNS = 12

_WORST = 1e3


@dataclass(frozen=True)
class Plan:
    """The tuner, its budget of ``runs``, and the kinds of parameters that it tunes.

    ``coefficients`` stands for every parameter that is not a penalty weight. ``budget`` holds the
    limits of each training run. ``relevant`` and ``offspring`` are options of REVAC.
    """

    tuner: str
    penalties: bool = True
    coefficients: bool = False
    runs: int = DEFAULT_RUNS
    seed: int = 0
    budget: RunLimits = RunLimits()  # noqa: RUF009
    relevant: int = 3
    offspring: int = 1

    def __post_init__(self) -> None:
        one_of("tuner", self.tuner, TUNERS)
        object.__setattr__(self, "runs", parse_int("tuning_runs", self.runs, FEWEST_RUNS))
        object.__setattr__(self, "seed", parse_int("seed", self.seed))

    def space(self, search: Search, form: PenalizedForm) -> list[Parameter]:
        """The tunable parameters of ``search`` that this plan selects."""
        return [
            one
            for one in tunable(search, form)
            if (self.penalties if one.is_penalty else self.coefficients)
        ]


def tunable(search: Search, form: PenalizedForm) -> list[Parameter]:
    """The parameters that ``search`` declares tunable. Each must be one of its fields."""
    space, known = list(search.tunable(SearchProblem(form))), parameters_of(search)
    for name in as_parameters({one.name: one.low for one in space}):
        one_of(f"{type(search).__name__} parameter", name, known)
    return space


def as_parameters(setting: Setting) -> dict[str, Any]:
    """A tuner's setting as the parameters of a method, with the weights under ``penalties``."""
    weights = {
        k.removeprefix(PENALTY_PREFIX): v
        for k, v in setting.items()
        if k.startswith(PENALTY_PREFIX)
    }
    others = {name: value for name, value in setting.items() if not name.startswith(PENALTY_PREFIX)}
    return ({"penalties": weights} if weights else {}) | others


class Task(NamedTuple):
    """One run of ``search`` with other ``parameters``, on the form with the index ``form``."""

    search: Search
    parameters: dict[str, Any]
    form: int
    seed: np.random.SeedSequence
    budget: RunLimits


class Outcome(NamedTuple):
    """``violation`` is the sum over the families, and 0 for a feasible answer."""

    feasible: bool
    cost: float
    violation: float
    evaluations: int


Executor = Callable[[Sequence[Task]], Iterable[Outcome]]
"""Gives the outcomes in the order of the tasks, and after Ctrl-C only the first of them."""


def attempt(forms: Sequence[PenalizedForm], task: Task) -> Outcome:
    """Parameters that the method refuses, such as unstable coefficients, do worst."""
    try:
        search = configured(task.search, task.parameters)
    except InputError:
        return Outcome(False, inf, inf, 0)
    rng, clock = np.random.default_rng(task.seed), Clock(task.budget.time_limit)
    found, problem = execution.execute(search, forms[task.form], rng, task.budget, clock)
    answer = found.answer if isinstance(found, Completed) else problem.check(found.point)
    violation = 0.0 if answer.feasible else problem.evaluate_for_report(answer.point)[1].sum()
    return Outcome(answer.feasible, answer.cost, float(violation), problem.counter.used)


def sequential(forms: Sequence[PenalizedForm]) -> Executor:
    """A run that Ctrl-C may have cut short does not count."""

    def execute(tasks: Sequence[Task]) -> Iterator[Outcome]:
        outcomes = (attempt(forms, task) for task in tasks if not interrupted())
        return (outcome for outcome in outcomes if not interrupted())

    return execute


def score(outcome: Outcome, usual: float) -> float:
    """Feasible runs by their cost, below 2; then the others by their violation. Always finite.

    The cost is taken relative to the ``usual`` one of its model, so that models can be mixed.
    """
    if outcome.feasible:
        return atan((outcome.cost - usual) / (abs(usual) or 1.0))
    return 2 + log1p(outcome.violation) if isfinite(outcome.violation) else _WORST


@dataclass(frozen=True)
class Trained:
    """The tuned ``parameters`` of the method, and what they cost."""

    parameters: dict[str, Any]
    setting: Setting
    relevance: dict[str, float]
    runs: int
    evaluations: int
    seconds: float


def configured(search: Any, parameters: dict[str, Any]) -> Search:
    tuned: Search = replace(search, **parameters)
    return tuned


def train(
    search: Search,
    forms: Sequence[PenalizedForm],
    plan: Plan,
    execute: Executor | None = None,
    progress: Callable[[int], object] | None = None,
) -> Trained:
    """Tune ``search`` on forms that have the same families. Ctrl-C ends it with the best so far.

    Instance k is form k, counted round and round, with a seed that no ordinary run has. One untuned
    run on each form gives its usual cost. ``progress`` is told the runs so far.
    """
    clock, done = Clock(), list[Outcome]()
    run_all = execute or sequential(forms)

    def outcomes(trials: Sequence[Trial]) -> list[Outcome]:
        tasks = [
            Task(
                search,
                as_parameters(setting),
                instance % len(forms),
                np.random.SeedSequence(plan.seed, spawn_key=(1, instance)),
                plan.budget,
            )
            for setting, instance in trials
        ]
        before = len(done)
        for outcome in run_all(tasks):
            done.append(outcome)
            if progress is not None:
                progress(len(done))
        return done[before:]

    def measure(trials: Sequence[Trial]) -> list[float]:
        pairs = zip(trials, outcomes(trials), strict=False)
        return [score(outcome, usual[trial.instance % len(forms)]) for trial, outcome in pairs]

    untuned = outcomes([Trial({}, instance) for instance in range(len(forms))])
    usual = [outcome.cost if isfinite(outcome.cost) else 0.0 for outcome in untuned]
    space, runs = plan.space(search, forms[0]), plan.runs - len(forms)
    rng = np.random.default_rng(np.random.SeedSequence(plan.seed, spawn_key=(0,)))
    if plan.tuner == "revac":
        tuned = revac(space, measure, runs, rng, plan.relevant, plan.offspring)
    else:
        tuned = iterated_racing(space, measure, runs, rng)
    parameters, evaluations = as_parameters(tuned.setting), sum(one.evaluations for one in done)
    return Trained(
        parameters, tuned.setting, tuned.relevance, len(done), evaluations, clock.elapsed
    )
