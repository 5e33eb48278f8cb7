"""Measures the stored runs of one instance against its reference and against each other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import Literal

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.reporting.records.gaps import finite, gap_statistics
from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.runs import BestPoint, RunHistory, RunIdentity
from swarmgap.reporting.records.studies import InstanceSummary, MethodOnInstance, RunRow
from swarmgap.reporting.records.study_store import Failure, StoredRun
from swarmgap.reporting.workflows.core.describing import describe_point
from swarmgap.reporting.workflows.core.evaluation import Checked, GapEvaluator
from swarmgap.reporting.workflows.core.reference import reference_value
from swarmgap.reporting.workflows.core.stated_reference import unsolved
from swarmgap.reporting.workflows.studies import courses
from swarmgap.reporting.workflows.studies.instances import LoadedInstance
from swarmgap.reporting.workflows.studies.jobs import check_stored_point
from swarmgap.reporting.workflows.studies.plan import MethodSpec, Plan
from swarmgap.reporting.workflows.studies.statistics import mean_of_known, merge_ties
from swarmgap.reporting.workflows.studies.store import Store, key_of


@dataclass(frozen=True, eq=False)
class InstanceResults:
    """The runs of one instance. ``rows`` and ``deterministic`` have one entry for each method.

    ``scores`` (seeds, methods) is each run's relative distance from the best known cost. It is inf
    for a run that is infeasible or failed, and NaN for one that was not made. So are the
    ``costs``, which are the objectives as they are minimised.
    """

    summary: InstanceSummary
    rows: list[list[RunRow]]
    deterministic: list[bool]
    scores: Floats
    costs: Floats
    contradictions: list[str]

    def column(self, cell: Callable[[RunRow], float | None], empty: float = nan) -> Floats:
        """One cell of each row, shaped like ``scores``."""
        table = np.full(self.scores.shape, nan)
        for method, rows in enumerate(self.rows):
            for row in rows:
                table[row.run, method] = empty if (value := cell(row)) is None else value
        return table


def measure_instance(loaded: LoadedInstance, plan: Plan, store: Store) -> InstanceResults:
    return _InstanceReader(loaded, plan, store).results()


class _InstanceReader:
    def __init__(self, loaded: LoadedInstance, plan: Plan, store: Store) -> None:
        self._loaded, self._plan, self._store = loaded, plan, store
        self._name, self._compiled = loaded.instance.name, loaded.compiled()
        self._sign = self._compiled.problem.original.sign
        stored = store.reference(loaded.reference_inputs)
        self._reference_error = stored["error"] if stored else None
        self._reference_notes: list[str] = []
        self._reference = unsolved(self._compiled)
        if stored and "reference" in stored:
            self._reference, self._reference_notes = stored["reference"], stored["notes"]
        self._is_bound = measured_against(self._reference)[1]
        self._reference_value = reference_value(self._compiled, self._reference)
        self._evaluator = GapEvaluator(self._compiled, self._reference)

        self._costs = np.array(
            [
                [self._cost(self._result(spec.label, seed)) for spec in plan.methods]
                for seed in plan.seeds
            ]
        )
        objective = self._reference["objective"]
        self._best = inf if objective is None else self._sign * objective
        if self._reference["status"] != "optimal":
            self._best = float(np.fmin.reduce(self._costs, axis=None, initial=self._best))
        is_relative = self._reference_value.zero < abs(self._best) < inf
        self._unit = abs(self._best) if is_relative else self._compiled.problem.scale

    def results(self) -> InstanceResults:
        specs = self._plan.methods
        rows = [self._rows(spec) for spec in specs]
        deterministic = list(map(self._is_deterministic, rows))
        methods = list(map(self._describe_method, specs, rows, deterministic))
        # A run can beat the optimum only by using up the tolerances, so it scores no better.
        excess = self._costs - (self._best if isfinite(self._best) else 0.0)
        scores = merge_ties(np.maximum(excess / self._unit, 0.0), REL_GAP)
        scores[scores <= REL_GAP] = 0.0

        compiled, context, instance = self._compiled, self._loaded.context, self._loaded.instance
        notes = [*compiled.notes, *compiled.form.notes, *self._reference_notes]
        notes += self._completion_notes()
        summary: InstanceSummary = {
            "name": self._name,
            "grid": dict(instance.grid),
            "source": [*filter(None, [instance.model]), *instance.data],
            "options": context["provenance"]["options"],
            "model": context["model"],
            "model_hash": context["provenance"]["model_hash"],
            "reference": self._reference,
            "reference_error": self._reference_error,
            "gap_is_upper_bound": self._is_bound,
            "best_known": finite(self._sign * self._best),
            "methods": methods,
            "notes": list(dict.fromkeys([*notes, *self._evaluator.notes])),
        }
        contradictions = [f"{self._name}: {text}" for text in self._evaluator.contradictions]
        return InstanceResults(summary, rows, deterministic, scores, self._costs, contradictions)

    def _completion_notes(self) -> list[str]:
        """How the decisions were completed that a method returned in its first run."""
        firsts = (self._result(spec.label, self._plan.seeds[0]) for spec in self._plan.methods)
        done = (result for result in firsts if result is not None and result["error"] is None)
        return [note for result in done for note in result.get("completion", ())]

    def _result(self, label: str, seed: int) -> StoredRun | Failure | None:
        return self._store.run(self._loaded.run_inputs(label, seed))

    def _cost(self, result: StoredRun | Failure | None) -> float:
        """The cost of a run: inf if it is infeasible or failed, and NaN if it was not made."""
        if result is None:
            return nan
        if result["error"] is None and result["feasible"] and result["objective"] is not None:
            return float(self._sign * result["objective"])
        return inf

    def _rows(self, spec: MethodSpec) -> list[RunRow]:
        return [
            self._row(spec, run, seed, result)
            for run, seed in enumerate(self._plan.seeds)
            if (result := self._result(spec.label, seed)) is not None
        ]

    def _row(self, spec: MethodSpec, run: int, seed: int, result: StoredRun | Failure) -> RunRow:
        inputs = self._loaded.run_inputs(spec.label, seed)
        row = RunRow(
            self._name,
            spec.label,
            run,
            seed,
            gap_is_upper_bound=self._is_bound,
            error=result["error"],
            key=key_of(inputs),
            method_version=spec.version,
        )
        if result["error"] is not None:
            return row
        cost = self._cost(result)
        if cost < self._lower_bound():
            answer = check_stored_point(self._compiled, result["values"])
            self._evaluator.describe_run(
                spec.label, Checked(f"its run with seed {seed}", answer, None)
            )
        if result["feasible"] and self._meets_target(cost):
            evaluations, seconds = self._first_at_target(self._store.history(inputs))
            row = row._replace(evaluations_to_target=evaluations, seconds_to_target=seconds)
        gap, abs_gap = self._reference_value.gaps(finite(cost))
        return row._replace(
            feasible=result["feasible"],
            objective=result["objective"],
            gap=gap,
            abs_gap=abs_gap,
            worst_constraint=result["worst_constraint"],
            seconds=result["seconds"],
            evaluations=result["evaluations"],
            iterations=result["iterations"],
            stopped=result["stopped"],
            tuning_seconds=result["tuning_seconds"],
            violation=result["violation"],
            fitness=result["fitness"],
            swarmgap_version=result["versions"]["swarmgap"],
        )

    def _is_deterministic(self, rows: Sequence[RunRow]) -> bool:
        """Whether several seeds all gave the same point and, times aside, the same history."""
        if len(rows) < 2 or any(row.error for row in rows):
            return False
        first = self._trajectory(rows[0])
        return all(self._trajectory(row) == first for row in rows[1:])

    def _trajectory(self, row: RunRow) -> object:
        history = self._store.history(self._loaded.run_inputs(row.method, row.seed))
        return self._values(row), history and {**history, "seconds": None}

    def _values(self, row: RunRow) -> dict[str, float | None]:
        result = self._result(row.method, row.seed)
        return result["values"] if result and result["error"] is None else {}

    def _lower_bound(self) -> float:
        """The cost below which a feasible point may contradict the reference."""
        claim = self._reference.get("claim")
        outcome = claim["termination"] if claim else self._reference["status"]
        return inf if outcome == "infeasible" else self._reference_value.cost

    def _meets_target(self, cost: float) -> bool:
        return cost - self._best <= max(self._plan.target, REL_GAP) * self._unit

    def _first_at_target(self, history: RunHistory | None) -> tuple[int, float]:
        """The evaluations and seconds after which a run that ends at the target first met it."""
        assert history is not None, "a stored run without a history is marked as damaged"
        entries = zip(history["objective"], history["evaluations"], history["seconds"], strict=True)
        for objective, evaluations, seconds in entries:
            if objective is not None and self._meets_target(self._sign * objective):
                return evaluations, seconds
        return history["evaluations"][-1], history["seconds"][-1]

    def _describe_method(
        self, spec: MethodSpec, rows: Sequence[RunRow], deterministic: bool
    ) -> MethodOnInstance:
        """The summary of a method. A deterministic one counts once, except in the mean costs."""
        counted = rows[:1] if deterministic else rows
        feasible = [row for row in counted if row.feasible]
        best = min(feasible, key=lambda row: self._sign * (row.objective or 0.0), default=None)
        violated = Counter(row.worst_constraint for row in counted if row.worst_constraint)
        stored = (self._result(row.method, row.seed) for row in counted)
        runs = [result for result in stored if result and result["error"] is None]
        return {
            "name": spec.label,
            "version": spec.version,
            "budget": self._loaded.method_inputs[spec.label]["budget"],
            "runs": len(counted),
            "deterministic": deterministic,
            "feasible_runs": len(feasible),
            "failed_runs": sum(row.error is not None for row in counted),
            "runs_at_target": sum(row.evaluations_to_target is not None for row in counted),
            "best_objective": best.objective if best else None,
            **gap_statistics([row.gap for row in counted], [row.abs_gap for row in counted]),
            "seconds": mean_of_known([row.seconds for row in rows]),
            "evaluations": mean_of_known([row.evaluations for row in rows]),
            "tuning_seconds": mean_of_known([row.tuning_seconds for row in rows]),
            "measure": _common_measure(feasible),
            "worst_constraints": dict(violated.most_common()),
            "best": self._best_point(best) if best else None,
            "by_iteration": courses.by_iteration(runs, len(counted) - len(runs), self._sign),
            "refinement": courses.refinement(runs, self._compiled),
        }

    def _best_point(self, row: RunRow) -> BestPoint:
        answer = check_stored_point(self._compiled, self._values(row))
        identity: RunIdentity = {"seed": row.seed}
        return {**identity, **describe_point(self._compiled, answer)}


def _common_measure(rows: Sequence[RunRow]) -> Literal["gap", "abs_gap"] | None:
    """The kind of gap that all these runs have. The relative one is preferred."""
    if all(row.gap is not None for row in rows):
        return "gap"
    return "abs_gap" if all(row.abs_gap is not None for row in rows) else None
