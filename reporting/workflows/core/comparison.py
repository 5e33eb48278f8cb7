"""``sg.gap``: seeded runs of heuristics, measured against a proof."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from swarmgap.baselines.engines import EngineChoice
from swarmgap.heuristics.core.limits import RunLimits, Stall
from swarmgap.heuristics.core.search import Search
from swarmgap.heuristics.registry import (
    DEFAULT_COMPARISON,
    DEFAULT_METHOD,
    Method,
    is_function,
    parse_method,
)
from swarmgap.heuristics.runs import Run, UserSearch, run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import gentle_interrupt, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import parse_int, seconds
from swarmgap.reporting.records.documents import FORMAT, Options
from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.views.gaps.report import Report
from swarmgap.reporting.workflows.answers.decisions import searchable
from swarmgap.reporting.workflows.core.describing import describe_context
from swarmgap.reporting.workflows.core.evaluation import Checked, GapEvaluator, best_feasible
from swarmgap.reporting.workflows.core.progress import Listener, Ticker, printed_log
from swarmgap.reporting.workflows.core.reference import Reference
from swarmgap.reporting.workflows.core.reference_choice import (
    EngineOptions,
    ReferenceSource,
    choose_reference,
)
from swarmgap.reporting.workflows.core.solve import CertificatePath

AnyMethod = str | Method | Search | UserSearch
Methods = AnyMethod | Iterable[AnyMethod] | Mapping[str, AnyMethod]


def gap(
    model: Any,
    methods: Methods | None = None,
    *,
    runs: int = 10,
    seed: int = 0,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    stall: Stall = "auto",
    reference: ReferenceSource = "exact",
    reference_time_limit: float | None = 60,
    engine: EngineChoice = "auto",
    progress: Listener | None = None,
    rel_gap: float | None = None,
    options: EngineOptions = None,
    tee: bool = False,
    certificate: CertificatePath = None,
) -> Report:
    """Run heuristics on a Pyomo model, and report how far each run ends from the optimum.

    The model and its values are left alone. Ctrl-C ends the work with what is known so far.

    Args:
        model: A concrete Pyomo model.
        methods: Names of built-in heuristics, results of ``sg.method``, or functions
            ``search(form, rng)`` that return a point. A dict gives them names of your own.
        runs: How often each method runs. Run k has the seed ``seed + k``. A deterministic
            method runs once.
        max_evaluations, max_iterations, time_limit: Caps on each run.
        stall: After how many iterations without a better point a run gives up. ``"auto"`` leaves
            that to the method, and ``None`` makes it run until a cap.
        reference: ``"exact"``; ``"relax"`` for the relaxation bound alone; a number, such as a
            published value; a Pyomo solver or its name; ``"none"`` to compare the runs alone; or
            an earlier report of the same model, or the path of a saved one.
        reference_time_limit: Seconds for the proof. Past them, gaps are measured against the best
            bound, and read "at most".
        engine: The engine that solves the reference, as in ``swarmgap.exact``. By default it is
            the first that accepts the model.
        progress: Called with a line of text about once a second, for example ``print``.
        rel_gap: The relative gap at which the exact solve may stop. If it stops above 1e-6, gaps
            are measured against its bound.
        options: The own options of HiGHS, of SCIP or of the solver in ``reference``.
        tee: Whether to print the log of the reference's solve.
        certificate: A file to write, from which anyone can check the bound. It is checked at once.
    """
    named = name_methods(methods)
    runs, seed = parse_int("runs", runs, 1), parse_int("seed", seed)
    limits = RunLimits(max_evaluations, max_iterations, time_limit, stall)
    proof_limit = seconds("reference_time_limit", reference_time_limit)
    choice = choose_reference(reference, engine, rel_gap, options, certificate=certificate)
    compiled, ticker = CompiledModel.of(model), Ticker(progress)
    form = searchable(compiled)
    repeats = {
        name: 1 if isinstance(method, Method) and method._is_deterministic(form) else runs
        for name, method in named.items()
    }
    notes = [f"{name} is deterministic, so it ran once." for name in named if repeats[name] < runs]

    done: dict[str, list[Run]] = {}
    with gentle_interrupt():
        proof = Reference(compiled, choice, proof_limit, ticker, printed_log(tee))
        for name, method in named.items():
            for index in range(repeats[name]):
                if not interrupted():
                    line = f"{name}, run {index + 1} of {repeats[name]}"
                    tell = lambda _, line=line: ticker(line)  # noqa: E731
                    finished = run(form, method, seed + index, limits, progress=tell)
                    done.setdefault(name, []).append(finished)
        recorded: Options = {
            "methods": {name: recipe_of(method) for name, method in named.items()},
            "runs": runs,
            **asdict(limits),
        }
        record = compare(compiled, proof, done, seed, recorded, [*form.notes, *notes])
    return Report(record, [name for name, method in named.items() if _is_named(method, name)])


def _is_named(method: object, name: str) -> bool:
    """Whether the name alone gives this method."""
    try:
        return isinstance(method, Method) and repr(parse_method(name)) == repr(method)
    except InputError:
        return False


def compare(
    compiled: CompiledModel,
    proof: Reference,
    done: Mapping[str, Sequence[Run | Checked]],
    seed: int | None,
    options: Options,
    notes: Sequence[str],
) -> GapRecord:
    """Finish the proof, and measure all runs against it."""
    reference = proof.finish(best_feasible(run.answer for runs in done.values() for run in runs))
    evaluator = GapEvaluator(compiled, reference)
    methods = [evaluator.describe_method(name, runs) for name, runs in done.items()]
    return {
        "format": FORMAT,
        "reference": reference,
        "gap_is_upper_bound": measured_against(reference)[1],
        "contradictions": evaluator.contradictions,
        "interrupted": interrupted(),
        "methods": methods,
        "notes": [*compiled.notes, *notes, *proof.notes, *evaluator.notes],
        **describe_context(compiled, seed, options | proof.options),
    }


def name_methods(methods: Methods | None) -> dict[str, Method | UserSearch]:
    given: Any = DEFAULT_COMPARISON if methods is None else methods
    if isinstance(given, Mapping):
        pairs = [(str(name), method) for name, method in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        pairs = [(name_of(method), method) for method in (given if several else [given])]
    if not pairs:
        raise InputError(f"methods is empty. Name at least one, such as {DEFAULT_METHOD!r}.")
    named: dict[str, Method | UserSearch] = {}
    for name, method in pairs:
        if name in named:
            raise InputError(
                f"The method {name} is given twice. Drop one, or in Python name them with a dict."
            )
        named[name] = method if is_function(method) else parse_method(method)
    return named


def name_of(method: object) -> str:
    if isinstance(method, Method):
        return method.name
    if isinstance(method, Search):
        return type(method).__name__
    return getattr(method, "__name__", type(method).__name__) if callable(method) else str(method)


def recipe_of(method: Method | UserSearch) -> str:
    return repr(method) if isinstance(method, Method) else name_of(method)
