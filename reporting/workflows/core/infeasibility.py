"""The explanation of why a model is infeasible, which takes further solves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.solving import solve_exact
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import SwarmgapError
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program, Rows
from swarmgap.reporting.render.layout import rounded_up, safe_bound

if TYPE_CHECKING:
    from swarmgap.model.portfolios.risk_limits import RiskLimit

_SECONDS = 10.0
_MOST_FAMILIES = 30
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Explained(Solution):
    """A proof of infeasibility, with the sentences that name its cause."""

    why_infeasible: str


def explained(compiled: CompiledModel, solution: Solution, clock: Clock) -> Solution:
    """The solution, with an explanation if it is infeasible. ``clock`` is that of the solve."""
    if solution.status != "infeasible":
        return solution
    why = explain_infeasibility(compiled, Clock(min(clock.remaining, _SECONDS)))
    return Explained(**vars(solution), why_infeasible=why)


def explain_infeasibility(compiled: CompiledModel, clock: Clock) -> str:
    """The cause of infeasibility, found by solving without one family of constraints at a time."""
    variables, program = compiled.problem.original.variables, compiled.problem.original
    if np.any(empty := variables.attainable[0] > variables.attainable[1]):
        return f"The bounds of {variables.names[empty.argmax()]} allow no value. Widen them."

    if (metadata := compiled.metadata) is not None:
        program = compiled.problem.reduced
        for constraint, explain in (
            ("return_floor", _highest_return),
            ("turnover", _least_turnover),
        ):
            row = program.rows[np.isin(program.rows.names, metadata.rows_of(constraint))]
            if len(row) == 1 and (sentence := explain(program, row, clock)):
                return sentence
        for limit in metadata.risk_limits:
            if sentence := _best_measure(compiled.problem.original, limit, clock):
                return sentence
    nothing = program.objective.scaled(0.0)
    culprits = [
        family
        for family in list(dict.fromkeys(program.rows.families))[::-1][:_MOST_FAMILIES]
        if (found := _solve_without(program, family, nothing, clock)) and found.cost is not None
    ]
    if not culprits and clock.expired():
        return (
            "The search for the constraint at fault ended before it found one. Deactivate some "
            "constraints to see which it is."
        )
    if not culprits:
        return "The constraints contradict each other. Deactivate some of them to see which."
    if len(culprits) == 1:
        return f"The model is feasible without {culprits[0]}. Loosen that constraint."
    named = ", ".join(culprits[:_MOST_NAMED])
    return f"The model is feasible without any one of: {named}. Loosen one of them."


def _highest_return(program: Program, floor: Rows, clock: Clock) -> str | None:
    # Pyomo stores "return >= floor" as "-return <= -floor".
    found = _solve_without(program, floor.families[0], floor.body, clock)
    if found is None or found.cost is None or not np.isfinite(found.bound + floor.upper[0]):
        return None
    wanted, highest = -floor.upper[0], -found.bound
    if highest >= wanted:  # The time ran out before the bound fell below the floor.
        return None
    digits = next((d for d in range(4, 12) if rounded_up(highest, d) < wanted), 12)
    return (
        f"min_return={wanted:.10g} is out of reach: "
        f"these limits allow at most {rounded_up(highest, digits):.{digits}g} a period."
    )


def _best_measure(program: Program, limit: RiskLimit, clock: Clock) -> str | None:
    row = program.rows[program.rows.names == limit.row]
    if len(row) != 1 or limit.ratio is not None:
        return None
    found = _solve_without(program, row.families[0], row.body, clock)
    if found is None or found.cost is None or not found.bound > row.upper[0]:
        return None
    best = limit.value_at(found.bound - float(row.upper[0]))
    side = "at most" if limit.is_floor else "no less than"
    bound = safe_bound(best, "maximize" if limit.is_floor else "minimize")
    return f"The risk limit {limit} is out of reach: the other limits allow {side} {bound}."


def _least_turnover(program: Program, cap: Rows, clock: Clock) -> str | None:
    """Limits alone are checked when they are stated, so here the user's rows or a floor bind."""
    from swarmgap.model.portfolios.feasibility import too_little_turnover

    if not np.isfinite(cap.upper[0]):
        return None
    found = _solve_without(program, cap.families[0], cap.body, clock)
    if found is None or found.cost is None or found.cost - found.bound > 1e-5:
        return None
    return too_little_turnover(cap.upper[0], found.cost)


def _solve_without(
    program: Program, family: str, objective: Affine, clock: Clock
) -> Solution | None:
    if clock.expired():
        return None
    rows = program.rows[program.rows.families != family]
    looser = program.rebuilt(program.variables, program.graph.nodes, objective, rows)
    try:
        return solve_exact(Problem.of(looser), clock)
    except SwarmgapError:
        return None
