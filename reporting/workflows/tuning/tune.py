"""``sg.tune``: settings for a heuristic from training instances, and a trial of them."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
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
    COEFFICIENTS,
    DEFAULT_RUNS,
    FEWEST_RUNS,
    Executor,
    Plan,
    Task,
    configured,
    train,
)
from swarmgap.heuristics.tuning.workers import workers
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import gentle_interrupt, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, whole
from swarmgap.model.data.words import counted
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.render.files import as_csv, as_json, save_files
from swarmgap.reporting.render.layout import duration, paragraph, percent, table
from swarmgap.reporting.workflows.core.describing import describe_context
from swarmgap.reporting.workflows.core.progress import Listener, Ticker
from swarmgap.reporting.workflows.tuning.training_instances import training_forms

_TRIAL_RUNS = 10
_RUNS_A_CHILD = 50
_TUNER_NAMES = {"irace": "iterated racing", "revac": "REVAC"}


class Tuning:
    """Tuned settings. ``print`` it for a summary, run its ``method``, or ``save`` it."""

    def __init__(self, document: Document) -> None:
        self._document = document

    def __repr__(self) -> str:
        return tuning_text(self._document)

    @property
    def method(self) -> Method:
        """The tuned method, as ``sg.gap`` takes it."""
        name, parameters = settings.settings_of(self.to_dict(), "this tuning")
        return parse_method(name, **parameters)

    def to_dict(self) -> Document:
        """Everything, as ``swarmgap tune --json`` prints it and ``settings.json`` holds it."""
        return copy.deepcopy(self._document)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``settings.json``, ``settings.txt`` and ``settings.csv``; return their paths."""
        rows = self._document["tuned"]
        if not rows:
            raise InputError("The tuning was interrupted before it found settings. Run it again.")
        texts = {
            settings.SETTINGS_FILE: as_json(self._document),
            "settings.txt": f"{self}\n",
            "settings.csv": as_csv(list(rows[0]), [row.values() for row in rows]),
        }
        return save_files(folder, texts)


def tune(
    model: Any,
    method: str | Method = "pso-s",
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
    """Tune a built-in heuristic for a Pyomo model, and then try it there on fresh seeds.

    The model is left alone. Ctrl-C ends the work with the best settings so far.

    Args:
        model: A concrete Pyomo model. It is the training instance unless others are given.
        method: A name, or a result of ``sg.method``, whose other parameters are kept.
        tuner: ``"irace"`` for iterated racing, or ``"revac"``.
        parameters: ``"penalties"``, ``"coefficients"`` or ``"all"``. By default the penalty
            weights, where there are any.
        training: Models to train on, with the same families of constraints. A dict names them.
        synthetic: How many seeded synthetic markets to train on, for a model from ``sg.portfolio``.
        tuning_runs: How many training runs the tuner may make.
        jobs: How many processes share them; -1 for one a core. The result is the same.
        max_evaluations, max_iterations, time_limit, stall: Caps on each run, as in ``sg.gap``.
        progress: Called with a line of text about once a second, for example ``print``.
    """
    chosen, seed = parse_method(method), whole("seed", seed)
    runs, markets = whole("tuning_runs", tuning_runs, FEWEST_RUNS), whole("synthetic", synthetic)
    jobs = cpu_count() if str(jobs) == "-1" else whole("jobs", jobs, 1)
    budget = RunLimits(max_evaluations, max_iterations, time_limit, stall)
    compiled, ticker, search = CompiledModel.of(model), Ticker(progress), chosen._search
    penalties, coefficients = _what_to_tune(chosen, parameters, compiled.form.families)
    brood = min(max(runs // _RUNS_A_CHILD, 1), 16)
    plan = Plan(tuner, penalties, coefficients, runs, seed, budget, brood=brood)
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
        rivals = {"untuned": search, "tuned": configured(search, trained.parameters)}
        trial = _trial(rivals, len(forms), compiled, plan, execute, ticker)
        stopped = interrupted()
    options = {"tuner": tuner, "tuning_runs": runs, "synthetic": markets, **asdict(budget)}
    document = {
        "format": settings.FORMAT,
        "kind": settings.KIND,
        "method": chosen.name,
        "parameters": _own_parameters(search) | trained.parameters,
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
        "notes": [*compiled.notes, *compiled.form.notes, *notes],
        **describe_context(compiled, seed, options),
    }
    document["notes"] = list(dict.fromkeys(document["notes"]))
    return Tuning(document)


def _what_to_tune(method: Method, wanted: str | None, families: Sequence[str]) -> tuple[bool, bool]:
    """Whether to tune the penalty weights, and whether the coefficients."""
    search = method._search
    if hasattr(search, "tuner") or getattr(search, "weights", None) == "revac":
        raise InputError(f"{method.name} tunes itself. Tune a method that does not, such as pso-s.")
    has = {
        "penalties": hasattr(search, "penalties") and bool(families),
        "coefficients": all(hasattr(search, one.name) for one in COEFFICIENTS),
    }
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


def _own_parameters(search: Any) -> Document:
    """Those that differ from the method's defaults, ready for JSON."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(part) for key, part in value.items()}
        return np.asarray(value).tolist()

    values = [(part, plain(getattr(search, part.name))) for part in fields(search)]
    return {part.name: value for part, value in values if value != plain(part.default)}


def _trial(
    rivals: Mapping[str, Search],
    form: int,
    compiled: CompiledModel,
    plan: Plan,
    execute: Executor,
    ticker: Ticker,
) -> list[Document]:
    """Both on the model, under the same seeds, which training did not see. Infeasible is worst."""
    seeds = np.random.SeedSequence(plan.seed, spawn_key=(2,)).spawn(_TRIAL_RUNS)
    rows, sign = [], compiled.problem.original.sign
    for name, search in rivals.items():
        ticker(f"trying the {name} settings")
        tasks = [Task(search, {}, form, seed, plan.budget) for seed in seeds]
        outcomes = list(execute(tasks))
        if len(outcomes) < len(tasks):
            return []
        costs = [one.cost if one.feasible else np.inf for one in outcomes]
        rows.append(
            {
                "settings": name,
                "runs": len(outcomes),
                "feasible_runs": sum(one.feasible for one in outcomes),
                "best_objective": finite(sign * min(costs)),
                "median_objective": finite(sign * float(np.median(costs))),
                "median_violation": finite(float(np.median([one.violation for one in outcomes]))),
            }
        )
    return rows


def tuning_text(document: Document, notes: bool = True) -> str:
    tuned, instances = document["tuned"], document["instances"]
    if not tuned:
        return "Interrupted before any settings were found."
    parts = [
        paragraph(
            f"{document['method']}, tuned by {_TUNER_NAMES[document['tuner']]} on "
            f"{instances[0] if len(instances) == 1 else counted(len(instances), 'instance')}: "
            f"{counted(document['runs'], 'run')}, "
            f"{counted(document['evaluations'], 'evaluation')}, {duration(document['seconds'])}."
            + (" Interrupted: these are the best so far." if document["interrupted"] else "")
        )
    ]
    rows = [["parameter", "value", "relevance"]] + [
        [row["parameter"], f"{row['value']:.4g}", percent(row["relevance"])]
        for row in sorted(tuned, key=lambda row: -(row["relevance"] or 0))
    ]
    parts.append(table(rows if document["tuner"] == "revac" else [row[:2] for row in rows]))
    if document["trial"]:
        keys = ("best_objective", "median_objective", "median_violation")
        rows = [["settings", "feasible", *(key.replace("_", " ") for key in keys)]] + [
            [row["settings"], f"{row['feasible_runs']} of {row['runs']}"]
            + ["-" if row[key] is None else f"{row[key]:.6g}" for key in keys]
            for row in document["trial"]
        ]
        parts += ["On the model, with seeds that the tuning did not see:", table(rows)]
    return "\n\n".join(parts + [paragraph(note, "Note: ") for note in document["notes"] if notes])
