"""Minimises the sum of a negated ratio r and a linear term g, such as a fee for each asset.

It is the ε-constraint method (Haimes, Lasdon and Wismer 1971). Each step minimises r alone where
g ≤ ε, and proves a bound b. A point with g above the incumbent's cost less b cannot be better, so
that is the next ε. The search ends once ε falls below the least g.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.solution import Solution
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Rows
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.structure.ratio import find_ratio_and_term

_MOST_STEPS = 30
_FINER = 4.0
_LEAST_PROGRESS = 0.01
"""A step must lower ε by this share of what is left. A continuous g often falls more slowly."""

_Prepared = tuple[EngineProblem, Affine, Affine]


class EpsilonConstraintEngine(Engine[_Prepared]):
    name = "epsilon-constraint"

    def prepare(self, problem: EngineProblem) -> _Prepared | Declined:
        if (parts := find_ratio_and_term(problem.source.original)) is None:
            return Declined("takes only an objective that maximises a ratio and a linear term")
        return problem, *parts

    def solve(self, prepared: _Prepared, options: SolveOptions) -> EngineResult:
        given, ratio, term = prepared
        problem, original = given.source, given.source.original
        box = implied_bounds(original)
        least_term = float(term.resized(len(original.variables)).activity_bounds(*box)[0][0])
        best = None if options.start is None else problem.check(options.start)
        # Every point with g > limit costs at least `beyond`, and every other at least `within`.
        limit, beyond, within, nodes = inf, inf, -inf, 0
        for _ in range(_MOST_STEPS):
            solution = _least_ratio(given, ratio, term, limit, options)
            nodes += solution.nodes
            best = _better(best, problem, solution)
            within = max(within, solution.bound + least_term if solution.bound < inf else inf)
            if options.progress:
                options.progress(best.cost if best else inf, min(beyond, within), nodes)
            if solution.status != "optimal" or best is None or options.proves(within, best.cost):
                break
            cutoff = options.cutoff(best.cost)
            last, limit, beyond = limit, min(cutoff - solution.bound, limit), min(beyond, cutoff)
            if not last - limit > _LEAST_PROGRESS * (limit - least_term):
                break

        bound, stopped = min(beyond, within), options.clock.expired()
        is_proven = bound == inf or (best is not None and options.proves(bound, best.cost))
        return EngineResult(
            None if best is None else best.full_point,
            bound,
            (not is_proven and stopped) or "finished",
            nodes,
            hands_over=not (is_proven or stopped),
        )


def _least_ratio(
    given: EngineProblem, ratio: Affine, term: Affine, limit: float, options: SolveOptions
) -> Solution:
    program = replace(given.source.original, sense="minimize")
    rows, scale = program.rows, float(term.sizes.max())
    if limit < inf:
        rows += Rows.auxiliary(term.scaled(1 / scale), -np.inf, limit / scale)
    try:
        with options.clock.enforced():
            limited = Problem.of(
                program.rebuilt(program.variables, program.graph.nodes, ratio, rows)
            )
    except OutOfTime:
        return Solution("unknown", "time_limit", "inspection", 0.0)
    finer = replace(
        options, rel_gap=options.rel_gap / _FINER, abs_gap=options.abs_gap / _FINER, progress=None
    )
    return given.solve_subproblem(limited, finer, None)


def _better(best: CheckedPoint | None, problem: Problem, solution: Solution) -> CheckedPoint | None:
    if solution.answer is None:
        return best
    found = problem.check_reduced(solution.answer.full_point[problem.search_columns])
    return found if found.feasible and (best is None or found.cost < best.cost) else best
