"""The work of a study, wherever it is done: one run, or one reference."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace

from swarmgap.baselines.core.solution import Solution
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.methods.tuned_pso import remember, remembered
from swarmgap.heuristics.registry import Method
from swarmgap.heuristics.runs import run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.workflows.core.describing import describe_context, describe_solution
from swarmgap.reporting.workflows.core.evaluation import GapEvaluator
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.core.reference import Reference
from swarmgap.reporting.workflows.studies.importing import ImportedSearch, describe_error


@dataclass(frozen=True, eq=False)
class DetachedModel(CompiledModel):
    """A subject without its Pyomo model, which need not pickle and is slow to.

    ``assets`` gives the column of each weight, or else its fixed value.
    """

    portfolio: PortfolioMetadata | None
    assets: Mapping[str, int | float]

    @staticmethod
    def copy_of(compiled: CompiledModel) -> DetachedModel:
        columns = {id(variable): k for k, variable in enumerate(compiled.translation.variables)}
        assets = {
            str(asset): columns[id(weight)] if id(weight) in columns else float(weight.value)
            for asset, weight in (compiled.model.weight.items() if compiled.metadata else ())
        }
        translation = replace(compiled.translation, variables=[], booleans=[])
        return DetachedModel(None, translation, compiled.problem, compiled.metadata, assets)

    @property
    def metadata(self) -> PortfolioMetadata | None:
        return self.portfolio

    def weights(self, answer: CheckedPoint) -> dict[str, float]:
        return {
            asset: float(answer.full_point[place]) if isinstance(place, int) else place
            for asset, place in self.assets.items()
        }


def no_reference(compiled: CompiledModel) -> Document:
    nothing = Solution("unknown", "unsolved", "none", 0.0)
    return describe_solution(compiled, nothing) | {"relaxation": None}


class WorkerContext:
    """One instance, unpacked from a payload: a pickled subject, and the searches by label."""

    def __init__(self, payload: bytes) -> None:
        self.compiled: DetachedModel
        self.searches: Mapping[str, Method | ImportedSearch]
        self.compiled, self.searches = pickle.loads(payload)
        self.versions = describe_context(self.compiled, None, {})["provenance"]["versions"]

    def perform(self, job: Job) -> Document:
        """The result for the store. Whatever goes wrong is its ``error``."""
        try:
            return {"error": None, "versions": self.versions} | job.perform(self)
        except (Exception, SystemExit) as error:
            search = self.searches[job.label] if isinstance(job, RunJob) else None
            return {"error": describe_error(error, search)}


@dataclass(frozen=True)
class RunJob:
    """A run that tunes hands back ``tuned``, which spares later runs the tuning, on any worker."""

    label: str
    seed: int
    budget: RunLimits
    tuned: bytes | None = None

    def perform(self, context: WorkerContext) -> Document:
        compiled, search = context.compiled, context.searches[self.label]
        remember(pickle.loads(self.tuned) if self.tuned else {})
        with nullcontext(search) if isinstance(search, Method) else search.ready() as method:
            done = run(compiled.form, method, self.seed, self.budget)
        described = GapEvaluator(compiled, no_reference(compiled)).describe_method(
            self.label, [done]
        )
        result = {key: value for key, value in described["results"][0].items() if "gap" not in key}
        if done.tuning_seconds is not None and not self.tuned:
            model = compiled.problem.original.fingerprint()
            result["tuned"] = pickle.dumps(remembered(model))
        values = zip(compiled.form.names, done.answer.point.tolist(), strict=True)
        return result | {"values": {name: finite(value) for name, value in values if value}}


@dataclass(frozen=True)
class ReferenceJob:
    """No run's point starts the proof, so it cannot depend on which runs finished first."""

    kind: str
    time_limit: float | None

    def perform(self, context: WorkerContext) -> Document:
        proof = Reference(context.compiled, self.kind, self.time_limit, Ticker(None))
        reference = proof.finish(None)
        reference.pop("history", None)  # It follows the clock.
        result = {"reference": reference, "notes": proof.notes, "time_limit": self.time_limit}
        failed = reference["stopped"] == "solver_failed"
        return result | {"error": "The solver failed" if failed else None}


Job = RunJob | ReferenceJob
