"""The jobs of a study: one run, or one reference solve."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.methods.tuned_pso import remember, remembered
from swarmgap.heuristics.registry import Method
from swarmgap.heuristics.runs import run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.records.study_store import StoredReference, StoredResult, StoredRun
from swarmgap.reporting.workflows.answers.decisions import Completion, searchable
from swarmgap.reporting.workflows.core.describing import versions
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.core.reference import Reference
from swarmgap.reporting.workflows.core.reference_choice import ReferenceChoice
from swarmgap.reporting.workflows.core.run_history import describe_run_course
from swarmgap.reporting.workflows.studies.importing import ImportedSearch, describe_error

JobResult = tuple[StoredResult, bytes | None]
"""A result for the store, and the pickled settings that a self-tuning method has found."""


@dataclass(frozen=True, eq=False)
class DetachedModel(CompiledModel):
    """A compiled model without its Pyomo model, which pickles slowly or not at all.

    ``assets`` gives the column of each weight, or else its fixed value.
    """

    assets: Mapping[str, int | float] = field(default_factory=dict)
    completion: Completion | None = None

    @staticmethod
    def copy_of(compiled: CompiledModel) -> DetachedModel:
        columns = {id(variable): k for k, variable in enumerate(compiled.translation.variables)}
        assets = {
            str(asset): columns[id(weight)] if id(weight) in columns else float(weight.value)
            for asset, weight in (compiled.model.weight.items() if compiled.metadata else ())
        }
        translation = replace(compiled.translation, variables=[], booleans=[], sources=None)
        return DetachedModel(
            None, translation, compiled.problem, compiled.metadata, assets, Completion(compiled)
        )

    def weights(self, answer: CheckedPoint) -> dict[str, float]:
        return {
            asset: float(answer.full_point[place]) if isinstance(place, int) else place
            for asset, place in self.assets.items()
        }


def check_stored_point(compiled: CompiledModel, values: Mapping[str, float | None]) -> CheckedPoint:
    """Check the point of a stored run, in which a variable that is left out is zero.

    A run stores its search variables, or all variables if those do not give the rest.
    """
    problem = compiled.problem
    full = np.array([values.get(name, 0.0) for name in problem.original.variables.names], float)
    return problem.check_either(full[problem.search_columns], full)


class WorkerContext:
    """A worker's copy of one instance. Its payload is the pickled model and searches by label."""

    def __init__(self, payload: bytes) -> None:
        self.compiled: DetachedModel
        self.searches: Mapping[str, Method | ImportedSearch]
        self.compiled, self.searches = pickle.loads(payload)

    def perform(self, job: Job) -> JobResult:
        """Do a job. Any error becomes its result."""
        try:
            return job.perform(self)
        except (Exception, SystemExit) as error:
            search = self.searches[job.label] if isinstance(job, RunJob) else None
            return {"error": describe_error(error, search)}, None


@dataclass(frozen=True)
class RunJob:
    """One run. ``tuned`` holds an earlier run's tuned settings, so that this one need not tune."""

    label: str
    seed: int
    budget: RunLimits
    tuned: bytes | None = None

    def perform(self, context: WorkerContext) -> JobResult:
        compiled, search = context.compiled, context.searches[self.label]
        remember(pickle.loads(self.tuned) if self.tuned else {})
        with nullcontext(search) if isinstance(search, Method) else search.ready() as method:
            done = run(searchable(compiled, compiled.completion), method, self.seed, self.budget)
        answer, program = done.answer, compiled.problem.original
        values = zip(compiled.form.names, answer.point.tolist(), strict=True)
        if answer.feasible and not compiled.problem.is_lifted(answer):
            values = zip(program.variables.names.tolist(), answer.full_point.tolist(), strict=True)
        result: StoredRun = {
            "error": None,
            "versions": versions(),
            "feasible": answer.feasible,
            "objective": finite(program.sign * answer.cost),
            "worst_constraint": answer.worst_constraint,
            "violation": finite(answer.worst_violation),
            **describe_run_course(compiled, done),
            "values": {name: finite(value) for name, value in values if value},
        }
        has_tuned = done.tuning_seconds is not None and not self.tuned
        return result, pickle.dumps(remembered(program.fingerprint())) if has_tuned else None


@dataclass(frozen=True)
class ReferenceJob:
    """One reference solve. It has no start point, so the order of the runs cannot affect it."""

    choice: ReferenceChoice
    time_limit: float | None

    def perform(self, context: WorkerContext) -> JobResult:
        return solve_reference(context.compiled, self.choice, self.time_limit, Ticker(None)), None


def solve_reference(
    compiled: CompiledModel, choice: ReferenceChoice, time_limit: float | None, ticker: Ticker
) -> StoredReference:
    solve = Reference(compiled, choice, time_limit, ticker)
    reference = solve.finish(None)
    reference.pop("history", None)  # It depends on the clock.
    return {
        "error": "The solver failed" if reference["stopped"] == "solver_failed" else None,
        "versions": versions(),
        "reference": reference,
        "notes": solve.notes,
        "time_limit": time_limit,
    }


Job = RunJob | ReferenceJob
