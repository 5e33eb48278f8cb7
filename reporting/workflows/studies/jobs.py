"""The work of a study, wherever it is done: one run, or one reference."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace

from swarmgap.baselines.core.solution import Solution
from swarmgap.heuristics.core.limits import Budget
from swarmgap.heuristics.methods.tuned_pso import remember, remembered
from swarmgap.heuristics.registry import Method
from swarmgap.heuristics.runs import run
from swarmgap.model.compiled import Subject
from swarmgap.model.portfolios.origin import Origin
from swarmgap.model.problem import Answer
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.workflows.core.describing import describe_context, describe_solution
from swarmgap.reporting.workflows.core.evaluation import Judge
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.core.reference import Reference
from swarmgap.reporting.workflows.studies.importing import ImportedSearch, describe_error


@dataclass(frozen=True, eq=False)
class Detached(Subject):
    """A subject without its Pyomo model, which need not pickle and is slow to.

    ``assets`` gives the column of each weight, or else its fixed value.
    """

    portfolio: Origin | None
    assets: Mapping[str, int | float]

    @staticmethod
    def copy_of(subject: Subject) -> Detached:
        columns = {id(variable): k for k, variable in enumerate(subject.translation.variables)}
        assets = {
            str(asset): columns[id(weight)] if id(weight) in columns else float(weight.value)
            for asset, weight in (subject.model.weight.items() if subject.origin else ())
        }
        translation = replace(subject.translation, variables=[], booleans=[])
        return Detached(None, translation, subject.problem, subject.origin, assets)

    @property
    def origin(self) -> Origin | None:
        return self.portfolio

    def weights(self, answer: Answer) -> dict[str, float]:
        return {
            asset: float(answer.full_point[place]) if isinstance(place, int) else place
            for asset, place in self.assets.items()
        }


def no_reference(subject: Subject) -> Document:
    nothing = Solution("unknown", "unsolved", "none", 0.0)
    return describe_solution(subject, nothing) | {"relaxation": None}


class Bench:
    """One instance, unpacked from a parcel: a pickled subject, and the searches by label."""

    def __init__(self, parcel: bytes) -> None:
        self.subject: Detached
        self.searches: Mapping[str, Method | ImportedSearch]
        self.subject, self.searches = pickle.loads(parcel)
        self.versions = describe_context(self.subject, None, {})["provenance"]["versions"]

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
    budget: Budget
    tuned: bytes | None = None

    def perform(self, bench: Bench) -> Document:
        subject, search = bench.subject, bench.searches[self.label]
        remember(pickle.loads(self.tuned) if self.tuned else {})
        with nullcontext(search) if isinstance(search, Method) else search.ready() as method:
            done = run(subject.form, method, self.seed, self.budget)
        described = Judge(subject, no_reference(subject)).describe_method(self.label, [done])
        result = {key: value for key, value in described["results"][0].items() if "gap" not in key}
        if done.tuning_seconds is not None and not self.tuned:
            model = subject.problem.written.fingerprint()
            result["tuned"] = pickle.dumps(remembered(model))
        values = zip(subject.form.names, done.answer.point.tolist(), strict=True)
        return result | {"values": {name: finite(value) for name, value in values if value}}


@dataclass(frozen=True)
class ReferenceJob:
    """No run's point starts the proof, so it cannot depend on which runs finished first."""

    kind: str
    time_limit: float | None

    def perform(self, bench: Bench) -> Document:
        proof = Reference(bench.subject, self.kind, self.time_limit, Ticker(None))
        reference = proof.finish(None)
        reference.pop("history", None)  # It follows the clock.
        result = {"reference": reference, "notes": proof.notes, "time_limit": self.time_limit}
        failed = reference["stopped"] == "solver_failed"
        return result | {"error": "The solver failed" if failed else None}


Job = RunJob | ReferenceJob
