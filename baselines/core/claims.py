"""Checks what the engines claim, and awards the status. Nothing else says ``optimal``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from swarmgap.baselines.core.engine import EngineResult
from swarmgap.baselines.core.solution import Solution, Status
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import (
    ROUNDING,
    TOLERANCE_GAIN,
    ZERO_COST,
)
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.analysis import least_cost_change
from swarmgap.model.program.feasibility import slot_sizes
from swarmgap.model.program.multivariate import Products
from swarmgap.model.program.program import Program

_MOST_PROBES = 100


@dataclass(frozen=True)
class Gaps:
    """The gaps within which a bound proves a point. An ``absolute`` of None is the default rule."""

    relative: float
    absolute: float | None = None

    def proves(self, problem: Problem, answer: CheckedPoint, bound: float) -> bool:
        gap = answer.cost - bound
        if gap <= self.relative * abs(answer.cost):
            return True
        if self.absolute is not None:
            return gap <= self.absolute
        rounding, zero = resolution(problem, answer)
        return gap <= rounding or max(gap, abs(answer.cost)) <= zero


def resolution(problem: Problem, answer: CheckedPoint) -> tuple[float, float]:
    """The rounding error of the objective at a point, and the size below which it counts as zero.

    An optimum of zero has no relative gap, and a solver only approaches it. It is measured against
    what a step in one variable does to the cost, so that a large penalty cannot loosen the proof.
    """
    zero = problem.zero
    if abs(answer.cost) <= zero:
        for program, x in ((problem.original, answer.full_point), (problem.reduced, answer.point)):
            zero = min(zero, ZERO_COST * least_cost_change(program, x, _MOST_PROBES))
    return ROUNDING * _summed_terms(problem.original, answer.full_point), zero


def _summed_terms(program: Program, point: Floats) -> float:
    """The size of the terms that the objective adds up, those of a quadratic form among them."""
    trace, graph = program.evaluator.forward(point[:, None]), program.graph
    sizes = np.abs(trace.slots)
    for layer, arguments in zip(graph.layers, trace.arguments, strict=True):
        if isinstance(layer.operator, Products):
            sizes[layer.slots] = layer.operator.magnitude(np.abs(arguments), layer)
    return float((program.objective.absolute @ sizes)[0, 0] + abs(program.objective.constant[0]))


def award_status(
    problem: Problem,
    engine: str,
    result: EngineResult,
    answers: Sequence[CheckedPoint],
    gaps: Gaps,
) -> Solution:
    """The status that a result's bound earns with these feasible points.

    The first point that the bound proves is taken, and else the best. An engine's own point should
    come first, since a given start may owe its lead to the tolerances.
    """
    proven = next((a for a in answers if gaps.proves(problem, a, result.bound)), None)
    answer = proven or min(answers, key=lambda a: a.cost, default=None)
    status: Status
    if answer is None:
        status = "infeasible" if result.bound == inf else "unknown"
    elif result.unbounded:
        status = "unbounded"
    else:
        status = "optimal" if proven else "feasible"
    unproven = status in ("feasible", "unknown") and result.stopped == "finished"
    return Solution(
        status,
        "numerical_trouble" if unproven else result.stopped,
        engine,
        0.0,
        answer,
        min(result.bound, answer.cost if answer else inf),
        result.nodes,
        notes=result.notes,
    )


def refutes(problem: Problem, answer: CheckedPoint, bound: float) -> bool:
    """Whether a feasible point lies further below a bound than its tolerances can explain."""
    excess = bound - answer.cost
    if excess <= TOLERANCE_GAIN * abs(answer.cost):
        return False
    program = problem.original
    sizes = slot_sizes(program, program.evaluator.forward(answer.full_point[:, None]))[0]
    continuous = float((program.objective.absolute @ sizes)[0, 0])
    return excess > max(TOLERANCE_GAIN * continuous, *resolution(problem, answer))
