"""Chooses an engine by what can be proven of the model, and hands it the Program that suits it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from swarmgap.baselines.admm.canonicalization import canonicalize
from swarmgap.baselines.admm.search import search
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated, Scaling, equilibrated
from swarmgap.baselines.core.loosening import (
    with_capped_costs,
    with_tight_big_m,
    without_infinite_bounds,
)
from swarmgap.baselines.highs.engine import solve_linear
from swarmgap.baselines.outer.search import OuterApproximationSearch
from swarmgap.baselines.scip.engine import solve_with_scip
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.options import one_of
from swarmgap.model.core.tolerances import SAME_COEFFICIENT
from swarmgap.model.problem import Problem
from swarmgap.model.program.analysis import first_nonconvex, least_cost
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.reductions.cones import with_cones
from swarmgap.model.reductions.integers import with_binary_windows, with_plain_integers
from swarmgap.model.structure.recognition import recognise

HIGHS, TREE, SCIP = "highs", "branch-and-bound", "scip"

ENGINE_NAMES = ("auto", HIGHS, TREE, SCIP, "dinkelbach", "admm", "outer-approximation")
"""The names that ``engine=`` accepts."""

_ROUGH_GAP = 0.5


@dataclass(frozen=True, eq=False)
class _Prepared:
    """The reduced Program of ``problem`` as an engine gets it, and the function that solves it."""

    engine: str
    problem: Problem
    scaled: Equilibrated
    solve: Callable[[Equilibrated, SolveOptions], EngineResult]
    is_capped: bool


def run_engine(
    problem: Problem, engine: str, options: SolveOptions, scaling: Scaling
) -> tuple[str, EngineResult]:
    """The engine's name and its outcome, whose point holds the search variables.

    ``scaling`` is of the variables as written. The engine starts from its incumbent.
    """
    one_of("engine", engine, ("auto", HIGHS, TREE, SCIP))
    original = problem.original
    lower, upper = original.variables.attainable
    if np.any(lower > upper + SAME_COEFFICIENT * np.abs(upper)):
        return "inspection", EngineResult(None, inf)
    if not len(original.variables):
        only = problem.check_reduced(np.zeros(0))
        return "inspection", EngineResult(only.point, only.cost if only.feasible else inf)

    try:
        with options.clock.enforced():
            prepared = _prepare(problem, engine, scaling)
    except OutOfTime:
        return "inspection", EngineResult(None, least_cost(original, lower, upper), "time_limit")
    inner = prepared.problem
    options = replace(options, start=scaling.of(inner).incumbent, magnitude=scaling.magnitude)
    if prepared.is_capped and options.magnitude is None:
        # A cap that is only a guess is not worth a full proof. A fair point shows a better one.
        options = replace(options, rel_gap=max(options.rel_gap, _ROUGH_GAP))
    result = prepared.scaled.solve(prepared.solve, options)
    point = None if result.point is None else inner.lift(result.point[None])[0]
    return prepared.engine, replace(
        result,
        point=None if point is None else point[problem.search_columns],
        unbounded=result.unbounded and not prepared.is_capped,
        is_capped=prepared.is_capped,
    )


def _prepare(problem: Problem, engine: str, scaling: Scaling) -> _Prepared:
    original = problem.original
    plain = with_plain_integers(with_binary_windows(without_infinite_bounds(original)))
    if engine == HIGHS and not plain.is_linear:
        raise UnsupportedModelError("The engine highs takes only linear models. Leave it at auto.")
    if engine == "auto" and plain.is_linear and not _is_selection(problem):
        engine = HIGHS
    if engine in ("auto", TREE):
        inner, box, unproven = _convex_form(problem if plain is original else Problem.of(plain))
        if unproven is None:
            return _for_tree(inner, box, scaling.of(inner))
        if engine == TREE:
            raise UnsupportedModelError(
                f"The engine {TREE} needs convexity, and no rule proves {unproven} convex. "
                "Leave the engine at auto."
            )
        engine = SCIP

    box = implied_bounds(plain)
    unreduced = Problem(plain, plain, ())
    scaling = scaling.of(unreduced)
    capped = with_capped_costs(plain, *box, scaling)
    scaled = equilibrated(with_tight_big_m(capped, *box), *box, scaling.sizes)
    solve = solve_linear if engine == HIGHS else solve_with_scip
    return _Prepared(engine, unreduced, scaled, solve, capped is not plain)


def _convex_form(problem: Problem) -> tuple[Problem, tuple[Floats, Floats], str | None]:
    """The problem, with its cones restated if need be; its box; and its first unproven part."""
    box = implied_bounds(problem.reduced)
    if (unproven := first_nonconvex(problem.reduced, *box)) is not None:
        conic = with_cones(problem.original, *implied_bounds(problem.original))
        if conic is not None and (restated := _convex_form(Problem.of(conic)))[2] is None:
            return restated
    return problem, box, unproven


def _is_selection(problem: Problem) -> bool:
    """Whether a linear model reduces to kinks of a few amounts that are chosen among many.

    Splitting then leaves HiGHS far behind. With other variables, such as the threshold of CVaR, it
    does not.
    """
    program, pairs = problem.reduced, problem.structure.links
    is_limited = problem.structure.max_cardinality < len(pairs) or bool(np.any(pairs.lower > 0))
    if not is_limited or 2 * len(pairs) < len(program.variables) or program.ordered_sets:
        return False
    box = implied_bounds(program)
    if first_nonconvex(program, *box) is not None:
        return False
    scaled = equilibrated(program, *box, program.variables.unit, only_if_odd=True)
    return bool(canonicalize(scaled.program, recognise(scaled.program), scaled.lower, scaled.upper))


def _for_tree(problem: Problem, box: tuple[Floats, Floats], scaling: Scaling) -> _Prepared:
    """Our branch-and-bound: by splitting where the Program has that form, and else by cuts."""
    capped = with_capped_costs(problem.reduced, *box, scaling)
    scaled = equilibrated(capped, *box, scaling.sizes, only_if_odd=True)
    # A relaxation has the structure of the model that it relaxes.
    unrelaxed = problem.unrelaxed or problem
    if scaled.program is capped:
        structure = unrelaxed.structure
    else:
        domains = unrelaxed.reduced.variables
        variables = replace(scaled.program.variables, origin=domains.origin, step=domains.step)
        structure = recognise(replace(scaled.program, variables=variables))
    forms = canonicalize(scaled.program, structure, scaled.lower, scaled.upper)

    def solve(scaled: Equilibrated, options: SolveOptions) -> EngineResult:
        program, lower, upper = scaled.program, scaled.lower, scaled.upper
        if forms:
            return search(program, lower, upper, forms, options)
        return OuterApproximationSearch(program, lower, upper, options.magnitude).search(
            options, lower, upper
        )

    return _Prepared(TREE, problem, scaled, solve, capped is not problem.reduced)
