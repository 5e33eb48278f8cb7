"""One rebalance: state the window's model, solve it, and measure the answer against a proof."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.registry import Method
from swarmgap.heuristics.runs import UserSearch, run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError, SolverError, UnsupportedModelError
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.backtests import RebalanceSolve, RebalanceStatus
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.solves import SolveSummary
from swarmgap.reporting.workflows.answers.decisions import searchable
from swarmgap.reporting.workflows.backtests.panel import Window
from swarmgap.reporting.workflows.backtests.strategies import Strategy, weight_variables
from swarmgap.reporting.workflows.core.describing import summarise_solution
from swarmgap.reporting.workflows.core.evaluation import GapEvaluator
from swarmgap.reporting.workflows.core.mandates import describe_mandates
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.core.reference import Reference
from swarmgap.reporting.workflows.core.solve import prove

_ZERO_WEIGHT = 1e-12

Decision = tuple[RebalanceSolve, Floats | None]
"""The solve of a rebalance, and the new weight of each asset unless the rebalance is skipped."""


@dataclass(eq=False)
class Rebalancer:
    """Chooses the weights of each rebalance, and collects ``notes`` and ``contradictions``.

    ``method`` is None for the exact solve.
    """

    strategy: Strategy
    names: list[str]
    method: Method | UserSearch | None
    limits: RunLimits
    reference: str
    proof_limit: float | None
    notes: dict[str, None] = field(default_factory=dict)
    contradictions: list[str] = field(default_factory=list)

    def decide(
        self, window: Window, weights: Floats, seed: int, tell: Callable[[str], None]
    ) -> Decision:
        if not window.listed.any():
            return _skipped("refused", "No asset has prices throughout the window."), None
        try:
            model = self.strategy(window, weights)
        except InputError as error:
            return _skipped("refused", str(error)), None
        variables = weight_variables(model, window)
        for place in np.flatnonzero(window.suspended):
            if (variable := variables.get(self.names[place])) is not None:
                variable.fix(float(weights[place]), skip_validation=True)
        if weights.any():
            _start_from(model, dict(zip(self.names, weights.tolist(), strict=True)))

        compiled = CompiledModel.of(model)
        self.notes |= dict.fromkeys(compiled.translation.notes)
        try:
            if self.method is None:
                record, chosen = self._prove(compiled, tell)
            else:
                record, chosen = self._search(compiled, self.method, seed, tell)
        except InputError as error:
            record, chosen = _skipped("refused", str(error)), None
        except SolverError as error:
            record, chosen = _skipped("unknown", str(error), "solver_failed"), None
        record["sense"] = compiled.problem.original.sense
        record["model_hash"] = compiled.problem.original.fingerprint()
        if chosen is None:
            return record, None
        new = np.array([chosen.get(name, 0.0) for name in self.names])
        return record, np.where(np.abs(new) > _ZERO_WEIGHT, new, 0.0)

    def _prove(
        self, compiled: CompiledModel, tell: Callable[[str], None]
    ) -> tuple[RebalanceSolve, dict[str, float] | None]:
        limit = self.proof_limit if self.limits.time_limit is None else self.limits.time_limit
        solution = prove(compiled, Clock(limit), warmstart=True, progress=tell)
        self.notes |= dict.fromkeys(solution.notes)
        solved = summarise_solution(compiled, solution, with_mandates=False)
        record: RebalanceSolve = {
            **_skipped(solution.status, _why(solved), solution.stopped),
            "objective": solved["objective"],
            "bound": solved["bound"],
            "gap": solved["gap"],
            "abs_gap": solved["abs_gap"],
            "seconds": solved["seconds"],
            "gap_is_upper_bound": solution.status != "optimal",
        }
        if solution.answer is None or solution.cost is None:
            return record, None
        return _traded(record, compiled, solution.answer)

    def _search(
        self,
        compiled: CompiledModel,
        method: Method | UserSearch,
        seed: int,
        tell: Callable[[str], None],
    ) -> tuple[RebalanceSolve, dict[str, float] | None]:
        """The proof only measures the heuristic's answer, and never replaces it."""
        present = compiled.present_point()
        start = None if np.isnan(present).all() else present
        done = run(
            searchable(compiled), method, seed, self.limits, start, lambda _: tell("searching")
        )
        answer = done.answer
        why = (
            f"The method found no feasible portfolio: its best violates {answer.worst_constraint}."
        )
        record = _skipped("unknown", why, done.found.stopped)
        record["seconds"] = done.seconds
        if answer.feasible:
            objective = finite(compiled.problem.original.sign * answer.cost)
            record |= {"status": "feasible", "objective": objective}
        self.notes |= dict.fromkeys(compiled.form.notes)

        if self.reference != "none":
            try:
                proof = Reference(compiled, self.reference, self.proof_limit, Ticker(tell))
                reference = proof.finish(answer if answer.feasible else None)
            except UnsupportedModelError as error:
                self.notes[f"A rebalance has no gap. {error}"] = None
            except SolverError as error:
                self.contradictions.append(str(error))
            else:
                evaluator = GapEvaluator(compiled, reference)
                result = evaluator.describe_run("the method", done)
                record |= {
                    "bound": reference["bound"],
                    "gap": result["gap"],
                    "abs_gap": result["abs_gap"],
                }
                record["gap_is_upper_bound"] = measured_against(reference)[1]
                if reference["status"] == "infeasible" and not answer.feasible:
                    record |= {"status": "infeasible", "why_kept": _why(reference)}
                self.notes |= dict.fromkeys([*proof.notes, *evaluator.notes])
                self.contradictions += evaluator.contradictions
        return _traded(record, compiled, answer) if answer.feasible else (record, None)


def _skipped(status: RebalanceStatus, why: str, stopped: str | None = None) -> RebalanceSolve:
    """The record of a skipped rebalance, to which a solve adds its figures."""
    return {
        "status": status,
        "why_kept": why,
        "stopped": stopped,
        "objective": None,
        "bound": None,
        "gap": None,
        "abs_gap": None,
        "seconds": None,
        "sense": None,
        "model_hash": None,
        "gap_is_upper_bound": True,
    }


def _why(solved: SolveSummary) -> str:
    if solved["status"] == "unbounded":
        return "The objective improves without end, as with an asset that has no risk."
    return solved["why_infeasible"] or f"No feasible portfolio was found ({solved['stopped']})."


def _start_from(model: Any, holdings: dict[str, float]) -> None:
    """Leave the holdings in the model as its values, from which every method starts."""
    held = dict(model.component_map(pyo.Var)).get("held", {})
    indicators = {asset: one for asset, one in held.items() if one.is_binary() and not one.fixed}
    for asset, variable in model.weight.items():
        weight = holdings[str(asset)]
        if not variable.fixed:
            variable.set_value(weight, skip_validation=True)
        if asset in indicators:
            indicators[asset].set_value(int(weight != 0))


def _traded(
    record: RebalanceSolve, compiled: CompiledModel, answer: CheckedPoint
) -> tuple[RebalanceSolve, dict[str, float]]:
    """The record of a rebalance that moves to this answer, and its weights."""
    try:
        weights = compiled.weights(answer)
    except TypeError:
        raise InputError(
            "The model from build has a weight that no constraint or objective uses. Constrain "
            "every weight, or fix it."
        ) from None
    return {**record, "why_kept": None, **describe_mandates(compiled, answer)}, weights
