"""The stored runs of one instance, measured against its reference and against each other."""

from __future__ import annotations

import pickle
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from statistics import mean
from typing import NamedTuple

import numpy as np

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.gaps import finite, spread
from swarmgap.reporting.workflows.core.describing import describe_point
from swarmgap.reporting.workflows.core.evaluation import Checked, GapEvaluator
from swarmgap.reporting.workflows.core.reference import reference_value
from swarmgap.reporting.workflows.studies.instances import LoadedInstance
from swarmgap.reporting.workflows.studies.jobs import no_reference
from swarmgap.reporting.workflows.studies.plan import MethodSpec, Plan
from swarmgap.reporting.workflows.studies.statistics import merge_ties
from swarmgap.reporting.workflows.studies.store import Store, key_of

_KINDS = ("gap", "abs_gap")


class Row(NamedTuple):
    """One line of ``runs.csv``. A run that failed has an ``error``, and is not feasible."""

    instance: str
    method: str
    run: int
    seed: int
    feasible: bool
    objective: float | None
    gap: float | None
    abs_gap: float | None
    gap_is_upper_bound: bool
    worst_constraint: str | None
    seconds: float | None
    evaluations: int | None
    iterations: int | None
    stopped: str
    tuning_seconds: float | None
    evaluations_to_target: int | None
    seconds_to_target: float | None
    error: str | None
    violation: float | None
    fitness: float | None
    key: str
    method_version: int | None
    swarmgap_version: str | None


@dataclass(frozen=True, eq=False)
class InstanceResults:
    """``rows`` has a list for each method, and ``repeats`` says if all its runs were the same.

    ``scores`` (seeds, methods) is how far each run ended above the best known cost, relative to
    that: inf for a run that is infeasible or failed, and NaN for one that was not made.
    """

    document: Document
    rows: list[list[Row]]
    repeats: list[bool]
    scores: Floats
    contradictions: list[str]

    def column(self, name: str, empty: float = nan) -> Floats:
        """A column of the rows, shaped like ``scores``."""
        table = np.full(self.scores.shape, nan)
        for method, rows in enumerate(self.rows):
            for row in rows:
                table[row.run, method] = empty if (value := getattr(row, name)) is None else value
        return table


def measure_instance(loaded: LoadedInstance, plan: Plan, store: Store) -> InstanceResults:
    return _Reader(loaded, plan, store).results()


class _Reader:
    def __init__(self, loaded: LoadedInstance, plan: Plan, store: Store) -> None:
        self._loaded, self._plan, self._store = loaded, plan, store
        self._compiled: CompiledModel = pickle.loads(loaded.payload())[0]
        self._sign = self._compiled.problem.original.sign
        self._proof = store.result(loaded.reference_inputs) or {}
        self._reference = self._proof.get("reference") or no_reference(self._compiled)
        self._is_bound = self._reference["status"] != "optimal"
        self._reference_value = reference_value(self._compiled, self._reference)
        self._evaluator = GapEvaluator(self._compiled, self._reference)
        self._name = loaded.instance.name

        self._costs = np.array(
            [[self._cost(each.label, seed) for each in plan.methods] for seed in plan.seeds]
        )
        objective = self._reference["objective"]
        self._best = inf if objective is None else self._sign * objective
        if self._is_bound:
            self._best = float(np.fmin.reduce(self._costs, axis=None, initial=self._best))
        is_relative = self._reference_value.zero < abs(self._best) < inf
        self._unit = abs(self._best) if is_relative else self._compiled.problem.scale

    def results(self) -> InstanceResults:
        specs = self._plan.methods
        rows, repeats = map(list, zip(*map(self._rows, specs), strict=True))
        methods = list(map(self._describe_method, specs, rows, repeats))
        # A lead over the optimum comes from the tolerances, and wins nothing.
        excess = self._costs - (self._best if isfinite(self._best) else 0.0)
        scores = merge_ties(np.maximum(excess / self._unit, 0.0), REL_GAP)
        scores[scores <= REL_GAP] = 0.0

        compiled, context = self._compiled, self._loaded.context
        notes = [*compiled.notes, *compiled.form.notes, *self._proof.get("notes", ())]
        document = {
            "name": self._name,
            "grid": dict(self._loaded.instance.grid),
            "source": [*filter(None, [self._loaded.instance.model]), *self._loaded.instance.data],
            "options": context["provenance"]["options"],
            "model": context["model"],
            "model_hash": context["provenance"]["model_hash"],
            "reference": self._reference,
            "reference_error": self._proof.get("error"),
            "gap_is_upper_bound": self._is_bound,
            "best_known": finite(self._sign * self._best),
            "methods": methods,
            "notes": list(dict.fromkeys([*notes, *self._evaluator.notes])),
        }
        contradictions = [f"{self._name}: {text}" for text in self._evaluator.contradictions]
        return InstanceResults(document, rows, repeats, scores, contradictions)

    def _result(self, label: str, seed: int) -> Document | None:
        return self._store.result(self._loaded.run_inputs(label, seed))

    def _cost(self, label: str, seed: int) -> float:
        if (result := self._result(label, seed)) is None:
            return nan
        return float(self._sign * result["objective"]) if result.get("feasible") else inf

    def _rows(self, spec: MethodSpec) -> tuple[list[Row], bool]:
        """A method repeats itself if its seeds lead to the same point along the same path."""
        rows: list[Row] = []
        label, first_path, repeats = spec.label, None, True
        for index, seed in enumerate(self._plan.seeds):
            if (result := self._result(label, seed)) is None:
                continue
            cost = self._sign * result["objective"] if result.get("feasible") else None
            reached = cost is not None and self._meets_target(cost)
            inputs = self._loaded.run_inputs(label, seed)
            history: Document = {}
            if reached or repeats:
                history = self._store.history(inputs) or {}
            if repeats:
                path = result.get("values"), history | {"seconds": None}
                first_path = first_path or path
                repeats = path == first_path and not result["error"]
            if cost is not None and cost < self._bound():
                checked = Checked(f"its run with seed {seed}", self._answer(result), None)
                self._evaluator.describe_method(label, [checked])
            cells: Document = (
                {"stopped": "failed"} | result | {"instance": self._name, "method": label}
            )
            cells |= {"run": index, "seed": seed, "feasible": cost is not None}
            cells |= zip(_KINDS, self._reference_value.gaps(cost), strict=True)
            cells |= {"gap_is_upper_bound": self._is_bound, "key": key_of(inputs)}
            cells |= {"method_version": spec.version}
            cells |= {"swarmgap_version": result.get("versions", {}).get("swarmgap")}
            cells |= self._first_at_target(history) if reached else {}
            rows.append(Row._make(map(cells.get, Row._fields)))
        return rows, repeats and len(rows) > 1

    def _bound(self) -> float:
        """A feasible point below this cost is held against the proof."""
        return inf if self._reference["status"] == "infeasible" else self._reference_value.cost

    def _meets_target(self, cost: float) -> bool:
        return cost - self._best <= max(self._plan.target, REL_GAP) * self._unit

    def _first_at_target(self, history: Document) -> Document:
        moments = zip(history["objective"], history["evaluations"], history["seconds"], strict=True)
        for objective, evaluations, seconds in moments:
            if objective is not None and self._meets_target(self._sign * objective):
                return {"evaluations_to_target": evaluations, "seconds_to_target": seconds}
        # The final answer is at the target, so the run got there by its end at the latest.
        return {f"{cost}_to_target": history[cost][-1] for cost in ("evaluations", "seconds")}

    def _answer(self, result: Document) -> CheckedPoint:
        values, problem = result["values"], self._compiled.problem
        point = [values.get(name, 0.0) for name in problem.reduced.variables.names]
        return problem.check_reduced(np.array(point, float))

    def _describe_method(self, spec: MethodSpec, rows: Sequence[Row], repeats: bool) -> Document:
        """All runs count towards the times. For the rest, runs that repeat count as one."""
        label, counted = spec.label, rows[:1] if repeats else rows
        feasible = [row for row in counted if row.feasible]
        best = min(feasible, key=lambda row: self._sign * (row.objective or 0.0), default=None)
        document: Document = {
            "name": label,
            "version": spec.version,
            "budget": self._loaded.setups[label]["budget"],
            "runs": len(counted),
            "deterministic": repeats,
            "feasible_runs": len(feasible),
            "failed_runs": sum(row.error is not None for row in counted),
            "runs_at_target": sum(row.evaluations_to_target is not None for row in counted),
            "best_objective": best and best.objective,
        }
        for kind in ("gap", "abs_gap"):
            keys = (f"best_{kind}", f"median_{kind}", f"worst_{kind}")
            gaps = [getattr(row, kind) for row in counted] or [None]
            document |= zip(keys, spread(gaps), strict=True)
        for kind in ("seconds", "evaluations", "tuning_seconds"):
            document[kind] = mean_of([getattr(row, kind) for row in rows])
        has = {kind: all(getattr(row, kind) is not None for row in feasible) for kind in _KINDS}
        document["measure"] = next((kind for kind in _KINDS if has[kind]), None)
        missed = Counter(row.worst_constraint for row in counted if row.worst_constraint)
        document |= {"worst_constraints": dict(missed.most_common()), "best": None}
        if best is not None and (result := self._result(label, best.seed)):
            point = describe_point(self._compiled, self._answer(result))
            document["best"] = {"seed": best.seed, **point}
        return document


def mean_of(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(mean(known)) if known else None
