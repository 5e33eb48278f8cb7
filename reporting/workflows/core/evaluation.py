"""Measures the runs of one method against the reference."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from swarmgap.baselines.core.claims import refutes
from swarmgap.baselines.highs.nearest import nearest_exact
from swarmgap.heuristics.runs import Run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.gaps import finite, gap_statistics
from swarmgap.reporting.records.indicators import indicators
from swarmgap.reporting.records.references import has_point
from swarmgap.reporting.records.runs import (
    BestPoint,
    Figures,
    MethodRecord,
    RunIdentity,
    RunIndicators,
    RunRecord,
)
from swarmgap.reporting.records.solves import SolveSummary
from swarmgap.reporting.views.gaps.sources import target_name
from swarmgap.reporting.workflows.core.describing import describe_point
from swarmgap.reporting.workflows.core.reference import reference_value
from swarmgap.reporting.workflows.core.run_history import describe_run_course

_REPAIRED_GAIN = 1e-7
"""The share by which a point that is feasible to 1e-9 can still beat a valid bound."""


@dataclass(frozen=True, eq=False)
class Checked:
    """An answer found elsewhere. ``repaired`` is set if only rounding makes it infeasible."""

    source: str
    answer: CheckedPoint
    repaired: CheckedPoint | None


class GapEvaluator:
    """Measures runs against one reference, and collects ``contradictions`` and ``notes``."""

    def __init__(self, compiled: CompiledModel, reference: SolveSummary) -> None:
        self._compiled, self._reference = compiled, reference
        self._sign = compiled.problem.original.sign
        self._reference_value = reference_value(compiled, reference)
        self.contradictions: list[str] = []
        self.notes: list[str] = []

    def describe_method(self, name: str, runs: Sequence[Run | Checked]) -> MethodRecord:
        results = [self.describe_run(name, run) for run in runs]
        feasible = [run for run in runs if run.answer.feasible]
        best = min(feasible, key=lambda run: run.answer.cost, default=None)
        return {
            "name": name,
            "runs": len(runs),
            "feasible_runs": len(feasible),
            "best_objective": finite(self._sign * best.answer.cost) if best else None,
            **gap_statistics([one["gap"] for one in results], [one["abs_gap"] for one in results]),
            "best": self._best_point(best) if best else None,
            "indicators": self._indicators(runs),
            "results": results,
        }

    def describe_run(self, name: str, run: Run | Checked) -> RunRecord:
        """The record of one run of the method ``name``."""
        answer = run.answer
        if answer.feasible:
            which = f"with seed {run.seed}" if isinstance(run, Run) else f"from {run.source}"
            is_ours = "source" not in self._reference
            check = self._check_against_proof if is_ours else self._check_against_claim
            check(f"The point of {name} {which}", answer)
        figures = self._figures(answer)
        record: RunRecord = {
            "seed": None,
            "feasible": answer.feasible,
            "objective": figures["objective"],
            "gap": figures["gap"],
            "abs_gap": figures["abs_gap"],
            "worst_constraint": answer.worst_constraint,
            "violation": finite(answer.worst_violation),
            "seconds": None,
            "evaluations": None,
            "iterations": None,
            "stopped": None,
            "fitness": None,
        }
        if isinstance(run, Checked):
            repaired = self._figures(run.repaired) if run.repaired else None
            only = repaired is not None
            return {**record, "source": run.source, "rounding_only": only, "repaired": repaired}
        return {**record, **describe_run_course(self._compiled, run)}

    def _figures(self, answer: CheckedPoint) -> Figures:
        gap, abs_gap = self._reference_value.gaps(answer.cost if answer.feasible else None)
        return {"objective": finite(self._sign * answer.cost), "gap": gap, "abs_gap": abs_gap}

    def _best_point(self, run: Run | Checked) -> BestPoint:
        return {**_identity(run), **describe_point(self._compiled, run.answer)}

    def _check_against_proof(self, whose: str, answer: CheckedPoint) -> None:
        reference, problem = self._reference, self._compiled.problem
        claim = "the proof of infeasibility"
        bound = np.inf if reference["status"] == "infeasible" else -np.inf
        if reference["bound"] is not None:
            claim = f"the bound {reference['bound']:.9g}"
            bound = self._sign * reference["bound"]
            bound -= max(_REPAIRED_GAIN * abs(bound), self._reference_value.zero)
        if answer.cost < bound:
            repaired = nearest_exact(problem, answer.point)
            if repaired is not None and repaired.cost < bound:
                self.contradictions.append(
                    f"{whose} is feasible with the objective {self._sign * repaired.cost:.9g}, "
                    f"against {claim}. Do not use this reference."
                )
                return
        note = (
            "A point may beat the reference slightly, by using up the constraints' tolerance of "
            "1e-6 or that of the proof. Its gap is shown as it is."
        )
        if answer.cost < max(bound, self._reference_value.cost) and note not in self.notes:
            self.notes.append(note)

    def _check_against_claim(self, whose: str, answer: CheckedPoint) -> None:
        """A point may beat a stated value or a solver's point, but not what that solver claims."""
        reference, problem = self._reference, self._compiled.problem
        claim, solver, refuted = reference.get("claim"), reference["engine"], None
        if claim and claim["termination"] == "infeasible":
            refuted = f"the claim of {solver} that the model is infeasible"
        elif claim and (bound := claim["bound"]) is not None:
            repaired = answer.cost < self._sign * bound and nearest_exact(problem, answer.point)
            if repaired and refutes(problem, repaired, self._sign * bound):
                refuted = f"the bound {bound:.9g} that {solver} reports"
        if refuted:
            self.contradictions.append(
                f"{whose} is feasible with the objective {self._sign * answer.cost:.9g}, "
                f"against {refuted}. Do not use this reference."
            )
            return
        target = self._reference_value
        note = f"A feasible point beats {target_name(reference)}, so its gap is negative."
        margin = max(REL_GAP * abs(answer.cost), target.zero)
        if answer.cost < target.cost - margin and note not in self.notes:
            self.notes.append(note)

    def _indicators(self, runs: Sequence[Run | Checked]) -> RunIndicators | None:
        """The indicators of the fittest run, under penalty weights that all runs share."""
        compiled, reference = self._compiled, self._reference
        if compiled.metadata is None or not has_point(reference) or "weights" not in reference:
            return None
        assert reference["objective"] is not None
        run = runs[int(np.argmin(compiled.form(np.array([run.answer.point for run in runs]))))]
        weights = compiled.weights(run.answer)
        differences = indicators(
            np.array(list(weights.values())),
            self._sign * run.answer.cost,
            np.array([reference["weights"][asset] for asset in weights]),
            reference["objective"],
            compiled.metadata.mean_returns,
        )
        return {**_identity(run), "feasible": run.answer.feasible, **differences}


def _identity(run: Run | Checked) -> RunIdentity:
    return {"seed": run.seed} if isinstance(run, Run) else {"seed": None, "source": run.source}


def best_feasible(answers: Iterable[CheckedPoint]) -> CheckedPoint | None:
    return min((one for one in answers if one.feasible), key=lambda one: one.cost, default=None)
