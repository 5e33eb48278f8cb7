"""Describes solutions and models as records."""

from __future__ import annotations

import platform
from functools import cache
from importlib.metadata import version
from math import inf
from typing import cast

from swarmgap.baselines.core.solution import Solution
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.documents import Context, ModelSizes, Options
from swarmgap.reporting.records.gaps import ReferenceValue, finite
from swarmgap.reporting.records.runs import PointRecord
from swarmgap.reporting.records.solves import BoundHistory, SolveRecord, SolveSummary
from swarmgap.reporting.workflows.core.infeasibility import Explained
from swarmgap.reporting.workflows.core.mandates import describe_mandates


def describe_solution(compiled: CompiledModel, solution: Solution) -> SolveRecord:
    history = describe_bound_history(compiled, solution)
    return {**summarise_solution(compiled, solution), "history": history}


def summarise_solution(
    compiled: CompiledModel, solution: Solution, with_mandates: bool = True
) -> SolveSummary:
    """The figures of a mandate can be left out, since those of risk limits take further solves."""
    program, answer, cost = compiled.problem.original, solution.answer, solution.cost
    gap, abs_gap = ReferenceValue(solution.bound, False, compiled.problem.zero).gaps(cost)
    point = describe_point(compiled, answer if answer and answer.feasible else None, with_mandates)
    missed = (
        compiled.problem.most_violated(answer) if answer and solution.status == "unknown" else {}
    )
    summary: SolveSummary = {
        "status": solution.status,
        "stopped": solution.stopped,
        "sense": program.sense,
        "objective": None if cost is None else finite(program.sign * cost),
        "bound": finite(program.sign * solution.bound),
        "gap": gap,
        "abs_gap": abs_gap,
        "seconds": solution.seconds,
        "engine": solution.engine,
        "algorithm": solution.algorithm,
        "nodes": solution.nodes,
        "evaluations": solution.evaluations,
        "warm_started": solution.warm_started,
        "worst_constraint": answer.worst_constraint if answer else None,
        "why_infeasible": solution.why_infeasible if isinstance(solution, Explained) else None,
        "most_violated": {name: finite(size) for name, size in missed.items()},
        **point,  # type: ignore[typeddict-item]
    }
    if (written := solution.certificate) is not None:
        summary["certificate"] = {
            "path": written.path,
            "kind": written.kind,
            "bound": finite(program.sign * written.bound),
            "infeasible": written.bound == inf,
            "verified": written.is_verified,
        }
    return summary


def describe_bound_history(compiled: CompiledModel, solution: Solution) -> BoundHistory:
    history, sign = solution.history, compiled.problem.original.sign
    return {
        "seconds": [seconds for seconds, _, _ in history],
        "objective": [finite(sign * cost) for _, cost, _ in history],
        "bound": [finite(sign * bound) for _, _, bound in history],
    }


def describe_point(
    compiled: CompiledModel, answer: CheckedPoint | None, with_mandates: bool = True
) -> PointRecord:
    names = compiled.problem.reduced.variables.names
    values = dict(zip(names, map(finite, answer.point), strict=True)) if answer else {}
    if compiled.metadata is None:
        return {"values": values}
    weights = compiled.weights(answer) if answer else {}
    record: PointRecord = {"values": values, "weights": {a: finite(w) for a, w in weights.items()}}
    if answer and with_mandates:
        return cast(PointRecord, {**record, **describe_mandates(compiled, answer)})
    return record


def describe_context(compiled: CompiledModel, seed: int | None, options: Options) -> Context:
    problem, metadata = compiled.problem, compiled.metadata
    sizes: ModelSizes = {
        "variables": len(problem.original.variables),
        "constraints": len(problem.original.rows),
        "search_variables": len(problem.reduced.variables),
        "continuous": problem.original.is_continuous,
    }
    if metadata is not None:
        sizes |= {"assets": len(metadata.mean_returns), "periods": metadata.periods}
        options = metadata.options | options
    return {
        "model": sizes,
        "provenance": {
            "versions": dict(versions()),
            "seed": seed,
            "options": options,
            "model_hash": problem.original.fingerprint(),
        },
    }


@cache
def versions() -> dict[str, str]:
    packages = ("swarmgap", "pyomo", "highspy", "pyscipopt", "numpy", "scipy")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
