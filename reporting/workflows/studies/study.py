"""``sg.study``: instances × methods × seeds, from a file to a report."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

from threadpoolctl import threadpool_limits

from swarmgap.heuristics.core.limits import Stall
from swarmgap.model.core.clock import gentle_interrupt, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int
from swarmgap.reporting.records.studies import StudyProvenance
from swarmgap.reporting.workflows.core.progress import Listener, Ticker
from swarmgap.reporting.workflows.studies.cluster import Cluster
from swarmgap.reporting.workflows.studies.damage import mark_damaged_rows
from swarmgap.reporting.workflows.studies.dispatch import Dispatcher
from swarmgap.reporting.workflows.studies.importing import ImportedSearch
from swarmgap.reporting.workflows.studies.instance_results import measure_instance
from swarmgap.reporting.workflows.studies.instances import load, locate
from swarmgap.reporting.workflows.studies.plan import Plan, error_context, make_plan, read_settings
from swarmgap.reporting.workflows.studies.references import make_references
from swarmgap.reporting.workflows.studies.report import StudyReport
from swarmgap.reporting.workflows.studies.store import open_store
from swarmgap.reporting.workflows.studies.summary import summarise
from swarmgap.reporting.workflows.studies.versions import choose_versions
from swarmgap.reporting.workflows.studies.workers import LocalProcesses, ThisProcess, Workers

PathLike = str | os.PathLike[str]

_PAYLOADS_IN_MEMORY = 2**22  # bytes


def study(
    file: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    data: PathLike | None = None,
    only: str | Sequence[str] = (),
    runs: int | None = None,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    stall: Stall = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    rerun_outdated: bool = False,
    progress: Listener | None = None,
) -> StudyReport:
    """Run every method on every instance with every seed, and save the report in ``out``.

    Each run is stored in ``out`` as it finishes, so the same call resumes, and does only what is
    missing. Ctrl-C ends the work with a report of what is stored.

    Args:
        file: A study file in TOML, or a dict of the same shape.
        data: A folder that holds the study's data files, or the market data to use in their place.
        only: The names of the instances, and of the methods, to run. ``*`` stands for any text.
        runs, max_evaluations, max_iterations, time_limit, stall: In place of the file's.
        jobs: How many local processes share the work.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        retry_failed: Whether to make the runs again that are stored as failed.
        rerun_outdated: Whether to make the runs again that an earlier version of a method made.
        progress: Called with a line of text about once a second, for example ``print``.
    """
    limits = {"max_evaluations": max_evaluations, "max_iterations": max_iterations}
    given = {"runs": runs, **limits, "time_limit": time_limit}
    overrides: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    overrides |= {} if stall == "auto" else {"stall": stall}
    with open_study(
        file, out, data, only, overrides, jobs, scheduler, retry_failed, progress, rerun_outdated
    ) as report:
        report.save(out)
    return report


@contextmanager
def open_study(
    file: PathLike | Mapping[str, Any],
    out: PathLike,
    data: PathLike | None,
    only: str | Sequence[str],
    overrides: Mapping[str, Any],
    jobs: int | str,
    scheduler: str | None,
    retry_failed: bool,
    progress: Listener | None,
    rerun_outdated: bool = False,
) -> Iterator[StudyReport]:
    """Run a study and yield its report. ``out`` stays locked, so that no other command saves."""
    patterns, ticker = [only] if isinstance(only, str) else list(only), Ticker(progress)
    plan = _plan(file, None if data is None else Path(data), patterns, overrides)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        spool = stack.enter_context(SpooledTemporaryFile(_PAYLOADS_IN_MEMORY))
        with closing(_workers(plan, parse_int("jobs", jobs, 1), scheduler)) as workers:
            instances = []
            for instance in plan.instances:
                ticker(f"reading {instance.name}")
                with error_context(f"instance {instance.name}"):
                    instances.append(load(instance, plan, spool))
            store = stack.enter_context(open_store(Path(out)))
            if not rerun_outdated:
                plan, instances = choose_versions(plan, instances, store, retry_failed)
            for loaded in instances:
                ticker(f"checking the stored runs of {loaded.instance.name}")
                mark_damaged_rows(loaded, plan, store)
            dispatcher = Dispatcher(plan, instances, store, retry_failed)
            with gentle_interrupt():
                make_references(("stated", "none"), instances, plan, store, ticker)
                dispatcher.work(workers, ticker)
                make_references(("solver",), instances, plan, store, ticker)
                was_interrupted = interrupted()

        results = []
        for loaded in instances:
            ticker(f"measuring the runs of {loaded.instance.name}")
            results.append(measure_instance(loaded, plan, store))
        provenance: StudyProvenance = {
            "versions": instances[0].context["provenance"]["versions"],
            "seed": plan.seeds.start,
            "options": {
                "runs": len(plan.seeds),
                "reference": plan.reference,
                "reference_time_limit": plan.reference_time_limit,
            },
            "command": _command(file, out, data, patterns, overrides),
            "new_runs": dispatcher.new_runs,
        }
        faults = list(store.faults.values())
        record = summarise(plan, results, provenance, faults, was_interrupted)
        rows = [row for each in results for of_method in each.rows for row in of_method]
        inputs = {loaded.instance.name: loaded.method_inputs for loaded in instances}
        yield StudyReport(record, rows, Path(out).absolute(), inputs)


def _plan(
    file: PathLike | Mapping[str, Any],
    data: Path | None,
    patterns: Sequence[str],
    overrides: Mapping[str, Any],
) -> Plan:
    if isinstance(file, Mapping):
        folder, plan = Path(), make_plan(file, Path(), overrides)
    else:
        folder, settings = Path(file).parent, read_settings(Path(file))
        with error_context(os.fspath(file)):
            plan = make_plan(settings, folder, overrides)
    plan = _narrowed(plan, patterns)
    return replace(plan, instances=tuple(locate(plan.instances, folder, data)))


def _narrowed(plan: Plan, patterns: Sequence[str]) -> Plan:
    """The part of a plan that the patterns select.

    A pattern selects instances, or else methods. Where none of a kind is selected, all stay.
    """
    instances: set[str] = set()
    labels: set[str] = set()
    for pattern in patterns:
        if found := {
            each.name
            for each in plan.instances
            if pattern == each.stem or _matches(each.name, pattern)
        }:
            instances |= found
        elif found := {each.label for each in plan.methods if _matches(each.label, pattern)}:
            labels |= found
        else:
            names = [each.stem for each in plan.instances] + [each.label for each in plan.methods]
            one_of("instance or method", pattern, dict.fromkeys(names))
    return replace(
        plan,
        instances=tuple(each for each in plan.instances if not instances or each.name in instances),
        methods=tuple(each for each in plan.methods if not labels or each.label in labels),
    )


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)


def _workers(plan: Plan, jobs: int, scheduler: str | None) -> Workers:
    if scheduler is not None:
        if jobs > 1:
            raise InputError("jobs is for local processes, and a scheduler has its own. Drop one.")
        return Cluster(scheduler)
    # A user's method may crash its process, which must then not be this one.
    has_own = any(isinstance(spec.search, ImportedSearch) for spec in plan.methods)
    return LocalProcesses(jobs) if jobs > 1 or has_own else ThisProcess()


def _command(
    file: PathLike | Mapping[str, Any],
    out: PathLike,
    data: PathLike | None,
    patterns: Sequence[str],
    overrides: Mapping[str, Any],
) -> str | None:
    """The command that reproduces the report. A study that was given as a dict has none."""
    if isinstance(file, Mapping):
        return None
    words = ["swarmgap", "study", os.fspath(file), "--out", os.fspath(out)]
    words += [] if data is None else ["--data", os.fspath(data)]
    for key, value in [*(("only", pattern) for pattern in patterns), *overrides.items()]:
        words += [f"--{key.replace('_', '-')}", "none" if value is None else str(value)]
    return shlex.join(words)
