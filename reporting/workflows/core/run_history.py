"""Describes the history and the details of one run."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from swarmgap.heuristics.runs import Run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.records.runs import (
    MethodDetails,
    RunCheckpoints,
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
    details = describe_run_details(run)
    if run.found.unrefined is not None:
        own = details.get("before_refinement")
        figures = _describe_unrefined(compiled, run.found.unrefined)
        details["before_refinement"] = figures | own if isinstance(own, dict) else figures
    return {
        "seed": run.seed,
        "seconds": run.seconds,
        "evaluations": run.evaluations,
        "iterations": run.found.iterations,
        "stopped": run.found.stopped,
        "fitness": finite(run.found.fitness),
        **details,
        "history": describe_run_history(compiled, run),
        "by_iteration": _describe_checkpoints(compiled, run),
    }


def _describe_unrefined(compiled: CompiledModel, unrefined: Floats) -> dict[str, float | None]:
    """The figures of the point as it is, without rounding or clipping."""
    problem = compiled.problem
    point = problem.check(problem.lift(unrefined[None])[0])
    return {
        "objective": finite(problem.original.sign * point.cost),
        "expected_return": expected_return(compiled, point),
    }


def expected_return(compiled: CompiledModel, point: CheckedPoint) -> float | None:
    """The mean return of a portfolio at a point, or None for any other model."""
    if compiled.metadata is None:
        return None
    return finite(float(compiled.metadata.mean_returns @ list(compiled.weights(point).values())))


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


def _describe_checkpoints(compiled: CompiledModel, run: Run) -> RunCheckpoints:
    checkpoints, sign = run.history.checkpoints, compiled.problem.original.sign
    return {
        "iterations": checkpoints.iterations,
        "objective": _numbers(sign * checkpoints.cost),
        "fitness": _numbers(checkpoints.fitness),
        "mean_objective": _numbers(sign * checkpoints.mean_cost),
        "mean_fitness": _numbers(checkpoints.mean_fitness),
    }


def _numbers(values: Floats) -> list[float | None]:
    return [finite(value) for value in values.tolist()]


def _json_ready(details: Mapping[str, object]) -> dict[str, object]:
    numbers = {key: finite(value) for key, value in details.items() if isinstance(value, float)}
    tables = {key: _json_ready(value) for key, value in details.items() if isinstance(value, dict)}
    return {**details, **numbers, **tables}
