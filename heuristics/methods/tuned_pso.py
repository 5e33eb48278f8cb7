"""Methods that tune and then run: PSO-R and PSO-I of Corazza, di Tollo, Fasano and Pesenti (2021).

They train on the model itself, under seeds of their own. So the settings follow from the model and
the parameters alone, whichever run or process asks first.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from math import inf
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import Coefficients
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.search import Search, SearchResult
from swarmgap.heuristics.methods.pso import StaticPso
from swarmgap.heuristics.tuning.training import (
    DEFAULT_RUNS,
    FEWEST_RUNS,
    Plan,
    Trained,
    configured,
    train,
)
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import parse_int
from swarmgap.model.penalized.form import Penalties
from swarmgap.model.penalized.search_problem import SearchProblem

_ITERATIONS, _EVALUATIONS = 100, 10_000
_REMEMBERED = 64

_trained: dict[tuple[object, ...], Trained] = {}


def tune_and_run(
    search: Search,
    plan: Plan,
    problem: SearchProblem,
    rng: np.random.Generator,
    limits: RunLimits,
    start: Floats | None,
) -> SearchResult:
    """Run ``search``, which must not tune itself, with the settings that ``plan`` finds for it.

    Tuning is charged to neither the run's evaluations nor its clock.
    """
    if not plan.space(search, problem):
        return search.run(problem, rng, limits, start)
    with (problem.counter.clock or Clock()).paused():
        trained = _train_once(search, plan, problem)
    found = configured(search, trained.parameters).run(problem, rng, limits, start)
    record = {"runs": trained.runs, "evaluations": trained.evaluations, **trained.parameters}
    if trained.relevance:
        record["relevance"] = trained.relevance
    details = found.details | {"tuning": record}
    return replace(found, details=details, tuning_seconds=trained.seconds)


def remembered(fingerprint: str) -> dict[tuple[object, ...], Trained]:
    """The tunings of one model so far, which another process can ``remember``."""
    return {key: trained for key, trained in _trained.items() if key[0] == fingerprint}


def remember(tunings: dict[tuple[object, ...], Trained]) -> None:
    """Add tunings from another process to the cache."""
    _trained.update(tunings)


def forget() -> None:
    """Empty the cache, so that the next run tunes again."""
    _trained.clear()


def _train_once(search: Search, plan: Plan, problem: SearchProblem) -> Trained:
    key = (*problem.identity, repr(search), plan)
    if (trained := _trained.get(key)) is None:
        tell = problem.counter.progress
        trained = train(search, [problem], plan, progress=tell and (lambda _: tell(0)))
        if not interrupted():
            if len(_trained) >= _REMEMBERED:
                _trained.clear()
            _trained[key] = trained
    return trained


def _training_limits(limits: RunLimits) -> RunLimits:
    """The run's own limits, but at most 100 iterations and 10,000 evaluations."""
    iterations = inf if limits.max_iterations is None else limits.max_iterations
    evaluations = min(limits.max_evaluations or inf, _EVALUATIONS)
    return RunLimits(int(evaluations), int(min(iterations, _ITERATIONS)))


@dataclass(frozen=True)
class RevacPso(StaticPso):
    """pso-s with penalty weights tuned by REVAC, once for a model."""

    version: ClassVar[int] = 1
    tuner: ClassVar[str] = "revac"

    coefficients: str = option(
        "constant", "constant, or linear for the paper's second setting, in which they are tuned."
    )
    penalties: Penalties = option(None, "Tuned, so they cannot be given.")
    tuning_runs: int = option(DEFAULT_RUNS, "How many training runs the tuner may make.")
    tuning_seed: int = option(0, "The seed of the tuning, which is the same for all runs.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("tuning_runs", parse_int, FEWEST_RUNS)
        self._accept("tuning_seed", parse_int)
        for name in ("penalties", *(Coefficients._fields if self.coefficients == "linear" else ())):
            if getattr(self, name) is not None:
                raise InputError(f"This method tunes {name} itself. To set that, use pso-s.")

    @property
    def tunes_itself(self) -> bool:
        return True

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        static = StaticPso(**{part.name: getattr(self, part.name) for part in fields(StaticPso)})
        second = self.coefficients == "linear"
        plan = Plan(self.tuner, coefficients=second, runs=self.tuning_runs, seed=self.tuning_seed)
        plan = replace(plan, budget=_training_limits(limits))
        return tune_and_run(static, plan, problem, rng, limits, start)


@dataclass(frozen=True)
class RacingPso(RevacPso):
    """pso-s with penalty weights tuned by iterated racing, once for a model."""

    version: ClassVar[int] = 1
    tuner: ClassVar[str] = "irace"
