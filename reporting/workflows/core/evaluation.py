"""Measures the runs of one method against the reference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmgap.baselines.highs.nearest import nearest_exact
from swarmgap.heuristics.runs import Run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.gaps import finite, spread
from swarmgap.reporting.records.indicators import indicators
from swarmgap.reporting.workflows.core.describing import describe_point
from swarmgap.reporting.workflows.core.reference import reference_value
from swarmgap.reporting.workflows.core.run_history import describe_course

_REPAIRED_GAIN = 1e-7
"""What a point that is exact to 1e-9 can still gain on a true bound, relative to it."""


@dataclass(frozen=True, eq=False)
class Checked:
    """An answer found elsewhere. ``repaired`` is set if only rounding makes it infeasible."""

    source: str
    answer: CheckedPoint
    repaired: CheckedPoint | None


class GapEvaluator:
    """Collects the ``contradictions`` and ``notes`` that arise from all methods."""

    def __init__(self, compiled: CompiledModel, reference: Document) -> None:
        self._compiled, self._reference = compiled, reference
        self._sign = compiled.problem.original.sign
        self._reference_value = reference_value(compiled, reference)
        self.contradictions: list[str] = []
        self.notes: list[str] = []

    def describe_method(self, name: str, runs: Sequence[Run | Checked]) -> Document:
        results = [self._describe_run(name, run) for run in runs]
        feasible = [run for run in runs if run.answer.feasible]
        best = min(feasible, key=lambda run: run.answer.cost, default=None)
        document = {
            "name": name,
            "runs": len(runs),
            "feasible_runs": len(feasible),
            "best_objective": best and finite(self._sign * best.answer.cost),
        }
        for kind in ("gap", "abs_gap"):
            keys = (f"best_{kind}", f"median_{kind}", f"worst_{kind}")
            document |= zip(keys, spread([result[kind] for result in results]), strict=True)
        return document | {
            "best": best and {**_identity(best), **describe_point(self._compiled, best.answer)},
            "indicators": self._indicators(runs),
            "results": results,
        }

    def _describe_run(self, name: str, run: Run | Checked) -> Document:
        answer = run.answer
        gap, abs_gap = self._reference_value.gaps(answer.cost if answer.feasible else None)
        if answer.feasible:
            which = f"with seed {run.seed}" if isinstance(run, Run) else f"from {run.source}"
            self._check_against_proof(f"The point of {name} {which}", answer)
        result = {
            **_identity(run),
            "feasible": answer.feasible,
            "objective": finite(self._sign * answer.cost),
            "gap": gap,
            "abs_gap": abs_gap,
            "worst_constraint": answer.worst_constraint,
            "violation": finite(answer.worst_violation),
        }
        if isinstance(run, Checked):
            unknown = dict.fromkeys(("seconds", "evaluations", "iterations", "stopped", "fitness"))
            return result | unknown | self._describe_repair(run.repaired)
        return result | {
            "seconds": run.seconds,
            "evaluations": run.evaluations,
            "iterations": run.found.iterations,
            "stopped": run.found.stopped,
            "fitness": finite(run.found.fitness),
            **describe_course(self._compiled, run),
        }

    def _describe_repair(self, repaired: CheckedPoint | None) -> Document:
        if repaired is None:
            return {"rounding_only": False, "repaired": None}
        gap, abs_gap = self._reference_value.gaps(repaired.cost)
        figures = {"objective": finite(self._sign * repaired.cost), "gap": gap, "abs_gap": abs_gap}
        return {"rounding_only": True, "repaired": figures}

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

    def _indicators(self, runs: Sequence[Run | Checked]) -> Document | None:
        """Those of the run of best fitness, under weights that are the same for all runs."""
        compiled, reference = self._compiled, self._reference
        if (
            compiled.metadata is None
            or reference["objective"] is None
            or "weights" not in reference
        ):
            return None
        run = runs[int(np.argmin(compiled.form(np.array([run.answer.point for run in runs]))))]
        weights = compiled.weights(run.answer)
        return {**_identity(run), "feasible": run.answer.feasible} | indicators(
            np.array(list(weights.values())),
            self._sign * run.answer.cost,
            np.array([reference["weights"][asset] for asset in weights]),
            reference["objective"],
            compiled.metadata.mean_returns,
        )


def _identity(run: Run | Checked) -> Document:
    return {"seed": run.seed} if isinstance(run, Run) else {"seed": None, "source": run.source}
