"""Describes the history and the details of one run."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from swarmgap.heuristics.runs import Run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.records.runs import (
    MethodDetails,
    RunCourse,
    RunDetails,
    RunHistory,
    RunRecord,
)
from swarmgap.reporting.records.solves import SolutionRecord

_RESERVED = {*RunRecord.__annotations__, *SolutionRecord.__annotations__} - {
    *MethodDetails.__annotations__
}


def describe_run_course(compiled: CompiledModel, run: Run) -> RunCourse:
    return {
        "seed": run.seed,
        "seconds": run.seconds,
        "evaluations": run.evaluations,
        "iterations": run.found.iterations,
        "stopped": run.found.stopped,
        "fitness": finite(run.found.fitness),
        **describe_run_details(run),
        "history": describe_run_history(compiled, run),
    }


def describe_run_details(run: Run) -> RunDetails:
    """The details of a run. A method cannot replace a checked figure with a detail of that name."""
    details = {key: value for key, value in run.found.details.items() if key not in _RESERVED}
    return {
        # Each method chooses its own keys, which are stored as they come and never read back.
        **cast(MethodDetails, _json_ready(details)),
        "tuning_seconds": run.tuning_seconds,
        "violations": {family: finite(size) for family, size in run.violations.items()},
        "solves": run.solves,
        "most_violated": {name: finite(size) for name, size in run.most_violated.items()},
    }


def describe_run_history(compiled: CompiledModel, run: Run) -> RunHistory:
    history = run.history
    weights = zip(compiled.form.families, history.penalties.T, strict=True)
    return {
        "evaluations": history.evaluations,
        "seconds": history.seconds.tolist(),
        "objective": _numbers(compiled.problem.original.sign * history.cost),
        "fitness": _numbers(history.fitness),
        "diversity": _numbers(history.diversity),
        "penalties": {name: _numbers(row) for name, row in weights if np.isfinite(row).any()},
    }


def _numbers(values: Floats) -> list[float | None]:
    return [finite(value) for value in values.tolist()]


def _json_ready(details: Mapping[str, object]) -> dict[str, object]:
    numbers = {key: finite(value) for key, value in details.items() if isinstance(value, float)}
    tables = {key: _json_ready(value) for key, value in details.items() if isinstance(value, dict)}
    return {**details, **numbers, **tables}
