"""The Lagrange multipliers of a proven optimum, or the reason why it has none."""

from __future__ import annotations

from swarmgap.baselines.core.claims import Gaps, refutes
from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.duals.kkt import KktPoint, verified
from swarmgap.baselines.duals.linear import simplex_candidates
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.model.problem import Problem


def multipliers(problem: Problem, solution: Solution, clock: Clock) -> KktPoint | str:
    """A verified KKT point that is as good as the solution's, or a clause that says why not."""
    program, answer = problem.original, solution.answer
    is_solved = solution.status == "relaxed" and solution.stopped == "finished"
    if answer is None or not (is_solved or solution.status == "optimal"):
        return "the solve has not proven a point optimal"
    if not program.is_continuous:
        return (
            "the model has discrete variables or special ordered sets. Fix those variables at "
            "their values, and solve again"
        )
    candidates = simplex_candidates
    if not program.is_linear:  # The import loads SciPy's linear algebra, which an LP does without.
        from swarmgap.baselines.duals.interior import interior_candidates as candidates
    for point, duals in candidates(problem, answer.full_point, clock):
        found = verified(problem, point, duals)
        if found is None or refutes(problem, found.answer, solution.bound):
            continue
        # In a model that is not convex, the steps may have gone to a worse stationary point.
        if Gaps(REL_GAP).proves(problem, found.answer, answer.cost):
            return found
    if clock.expired():
        return "the time ran out before they were found. Raise time_limit"
    return (
        "none were found that meet the KKT conditions. That happens at a kink or an infinite "
        "slope, and where an active constraint has no gradient. State abs, max and min with "
        "auxiliary variables"
    )
