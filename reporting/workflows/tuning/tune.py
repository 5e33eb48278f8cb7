"""``sg.tune``: settings for a heuristic from training instances, and a trial of them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from joblib import cpu_count

from swarmgap.heuristics.core.limits import RunLimits, Stall
from swarmgap.heuristics.core.search import Search
from swarmgap.heuristics.registry import Method, parse_method
from swarmgap.heuristics.tuning import settings
from swarmgap.heuristics.tuning.training import (
    DEFAULT_RUNS,
    FEWEST_RUNS,
    Executor,
    Plan,
    Task,
    configured,
    train,
    tunable,
)
from swarmgap.heuristics.tuning.workers import workers
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import gentle_interrupt, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.reporting.records.gaps import finite, spread
from swarmgap.reporting.records.tuning import TrialRecord, TuningRecord
from swarmgap.reporting.views.tuning import TuningView
from swarmgap.reporting.workflows.answers.decisions import searchable
from swarmgap.reporting.workflows.core.describing import describe_context
from swarmgap.reporting.workflows.core.progress import Listener, Ticker
from swarmgap.reporting.workflows.tuning.training_instances import training_forms

_TRIAL_RUNS = 10
_RUNS_A_CHILD = 50
"""REVAC draws one child at a time for this many tuning runs, so that jobs can share a batch."""


class Tuning(TuningView):
    """Tuned settings. ``print`` it for a summary, run its ``method``, or ``save`` it."""

    def __init__(self, record: TuningRecord, own_method: Method | None = None) -> None:
        super().__init__(record)
        self._own_method = own_method

    @property
    def method(self) -> Method:
        """The tuned method, as ``sg.gap`` takes it."""
        if self._own_method is not None:  # A user's search cannot be rebuilt from its name.
            return self._own_method
        name, parameters = settings.settings_of(self.to_dict(), "this tuning")
        return parse_method(name, **parameters)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``settings.json``, ``settings.txt`` and ``settings.csv``; return their paths."""
        if not self._document["tuned"]:
            raise InputError("The tuning was interrupted before it found settings. Run it again.")
        return super().save(folder)


def tune(
    model: Any,
    method: str | Method | Search = "pso-s",
    *,
    tuner: str = "irace",
    parameters: str | None = None,
    training: Iterable[Any] | Mapping[str, Any] | None = None,
    synthetic: int = 0,
    tuning_runs: int = DEFAULT_RUNS,
    seed: int = 0,
    jobs: int = 1,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    stall: Stall = "auto",
    progress: Listener | None = None,
) -> Tuning:
    """Tune a heuristic for a Pyomo model, and then try it there on fresh seeds.

    The model is left alone. Ctrl-C ends the work with the best settings so far.

    Args:
        model: A concrete Pyomo model. It is the training instance unless others are given.
        method: A name, an ``sg.method`` or an ``sg.Search``. Its other parameters are kept.
        tuner: ``"irace"`` for iterated racing, or ``"revac"``.
        parameters: ``"penalties"``, ``"coefficients"`` or ``"all"``. By default the penalty
            weights, where there are any.
        training: Models to train on, with the same families of constraints. A dict names them.
        synthetic: How many seeded synthetic markets to train on, for a model from ``sg.portfolio``.
        tuning_runs: How many training runs the tuner may make.
        jobs: How many processes share them; -1 for one a core. The result is the same.
        max_evaluations, max_iterations, time_limit, stall: Limits of each run, as in ``sg.gap``.
        progress: Called with a line of text about once a second, for example ``print``.
    """
    chosen, seed = parse_method(method), parse_int("seed", seed)
    runs, markets = (
        parse_int("tuning_runs", tuning_runs, FEWEST_RUNS),
        parse_int("synthetic", synthetic),
    )
    jobs = cpu_count() if str(jobs) == "-1" else parse_int("jobs", jobs, 1)
    budget = RunLimits(max_evaluations, max_iterations, time_limit, stall)
    compiled, ticker, search = CompiledModel.of(model), Ticker(progress), chosen._search
    penalties, coefficients = _what_to_tune(chosen, parameters, searchable(compiled))
    offspring = min(max(runs // _RUNS_A_CHILD, 1), 16)
    plan = Plan(tuner, penalties, coefficients, runs, seed, budget, offspring=offspring)
    forms, notes = training_forms(compiled, training, markets, seed, ticker)
    for form in (compiled.form, *forms.values()):
        chosen._check(form)
    if runs < (needed := len(forms) + FEWEST_RUNS - 1):
        raise InputError(
            f"tuning_runs={runs} is too few for {len(forms)} instances. Give {needed} or more."
        )

    def tell(done: int) -> None:
        ticker(f"tuning {chosen.name}, run {done:,} of at most {runs:,}")

    with gentle_interrupt(), workers([*forms.values(), compiled.form], jobs) as execute:
        trained = train(search, list(forms.values()), plan, execute, tell)
        tuned = configured(search, trained.parameters)
        trial = _trial(search, tuned, len(forms), compiled, plan, execute, ticker)
        stopped = interrupted()
    options = {"tuner": tuner, "tuning_runs": runs, "synthetic": markets, **asdict(budget)}
    record: TuningRecord = {
        "format": settings.FORMAT,
        "kind": settings.KIND,
        "method": chosen.name,
        "parameters": _changed_parameters(search) | trained.parameters,
        "tuner": tuner,
        "tuned": [
            {"parameter": name, "value": value, "relevance": trained.relevance.get(name)}
            for name, value in trained.setting.items()
        ],
        "instances": list(forms),
        "runs": trained.runs,
        "evaluations": trained.evaluations,
        "seconds": trained.seconds,
        "interrupted": stopped,
        "trial": trial,
        "notes": list(dict.fromkeys([*compiled.notes, *compiled.form.notes, *notes])),
        **describe_context(compiled, seed, options),
    }
    own_method = parse_method(tuned)
    return Tuning(record, None if chosen._is_built_in else own_method)


def _what_to_tune(method: Method, wanted: str | None, form: PenalizedForm) -> tuple[bool, bool]:
    """Whether to tune the penalty weights, and whether the coefficients."""
    search = method._search
    if search.tunes_itself:
        raise InputError(f"{method.name} tunes itself. Tune a method that does not, such as pso-s.")
    kinds = {one.is_penalty for one in tunable(search, form)}
    has = {"penalties": True in kinds, "coefficients": False in kinds}
    if not any(has.values()):
        raise InputError(
            f"{method.name} has no penalty weights or coefficients to tune. Choose a method that "
            "has, such as pso-s."
        )
    if has["penalties"]:
        try:
            configured(search, {"penalties": 1.0})
        except InputError as error:
            raise InputError(f"The penalties of {method.name} cannot be tuned. {error}") from None
    available = [group for group in has if has[group]]
    group = one_of("parameters", available[0] if wanted is None else wanted, [*has, "all"])
    if group == "all":
        return has["penalties"], has["coefficients"]
    if not has[group]:
        raise InputError(f"{method.name} has no {group} on this model. Tune its {available[0]}.")
    return group == "penalties", group == "coefficients"


def _changed_parameters(search: Any) -> dict[str, object]:
    """The parameters that differ from the method's defaults, ready for JSON."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(part) for key, part in value.items()}
        return np.asarray(value).tolist()

    values = [(part, plain(getattr(search, part.name))) for part in fields(search)]
    return {part.name: value for part, value in values if value != plain(part.default)}


def _trial(
    untuned: Search,
    tuned: Search,
    form_index: int,
    compiled: CompiledModel,
    plan: Plan,
    execute: Executor,
    ticker: Ticker,
) -> list[TrialRecord]:
    """Run both searches on the model, under the same seeds, which training did not see."""
    seeds = np.random.SeedSequence(plan.seed, spawn_key=(2,)).spawn(_TRIAL_RUNS)
    sign = compiled.problem.original.sign
    rows: list[TrialRecord] = []
    for name, search in {"untuned": untuned, "tuned": tuned}.items():
        ticker(f"trying the {name} settings")
        tasks = [Task(search, {}, form_index, seed, plan.budget) for seed in seeds]
        outcomes = list(execute(tasks))
        if len(outcomes) < len(tasks):
            return []
        best, median, _ = spread([one.cost if one.feasible else None for one in outcomes])
        rows.append(
            {
                "settings": name,
                "runs": len(outcomes),
                "feasible_runs": sum(one.feasible for one in outcomes),
                "best_objective": None if best is None else finite(sign * best),
                "median_objective": None if median is None else finite(sign * median),
                "median_violation": spread([one.violation for one in outcomes])[1],
            }
        )
    return rows
