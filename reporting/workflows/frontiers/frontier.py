"""``sg.frontier``: the optimum as the least return, or another parameter, moves."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from swarmgap.heuristics.core.limits import RunLimits, Stall
from swarmgap.model.core.clock import Clock, gentle_interrupt, interrupted
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import flag, parse_int, real, seconds
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.program.black_box import refuse_black_box, why_no_bound
from swarmgap.reporting.records.documents import FORMAT, Options
from swarmgap.reporting.records.frontiers import FrontierMethod, FrontierPoint
from swarmgap.reporting.records.gaps import mean_of_all, relative_gap_statistics
from swarmgap.reporting.records.solves import SolveRecord
from swarmgap.reporting.views.frontiers.result import Frontier
from swarmgap.reporting.workflows.core.comparison import Methods, name_methods, recipe_of
from swarmgap.reporting.workflows.core.describing import describe_context, describe_solution
from swarmgap.reporting.workflows.core.progress import Listener, Ticker
from swarmgap.reporting.workflows.core.solve import solve_to_optimality
from swarmgap.reporting.workflows.frontiers.floors import FloorSweep
from swarmgap.reporting.workflows.frontiers.naming import (
    find_parameter,
    find_return,
    nothing_to_sweep,
)
from swarmgap.reporting.workflows.frontiers.points import FrontierOptions, FrontierSolver
from swarmgap.reporting.workflows.frontiers.sweeps import ParameterSweep, ReturnSweep

_POINTS = 20


def frontier(
    model: Any,
    methods: Methods | None = None,
    *,
    points: int | None = None,
    min_return: float | str | None = None,
    max_return: float | str | None = None,
    parameter: Any = None,
    return_expression: Any = None,
    values: Iterable[float | str] | str | None = None,
    runs: int = 1,
    seed: int = 0,
    warm_start: bool = True,
    relaxations: bool = True,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    stall: Stall = "auto",
    reference_time_limit: float | None = 10,
    progress: Listener | None = None,
) -> Frontier:
    """Trace risk against return, with a proven bound and the gap of heuristics at each point.

    The model and its values are left alone. Ctrl-C ends the work with the points that are done.

    Args:
        model: A model from ``sg.portfolio``, with any constraints of your own. Its ``min_return``,
            if it has one, is replaced. With ``parameter`` or ``return_expression``, any model.
        methods: Heuristics to run at each point, as in ``sg.gap``. By default none.
        points: How many evenly spaced floors on the return; 20 by default.
        min_return, max_return: The first and the last floor. By default the return of the best
            portfolio with no floor, and the highest return within reach.
        parameter: A mutable parameter, or its name, to sweep instead of the floor.
        return_expression: The return of a model of your own, on which the floors are set: a Pyomo
            expression, or the name of an expression, a variable or a second objective.
        values: The floors or the parameter's values themselves.
        runs: How often each method runs at each point. Run k has the seed ``seed + k``.
        warm_start: Whether a heuristic starts from its own answer at the neighbouring point.
        relaxations: Whether to trace the relaxation and the unconstrained frontier too. Without
            them there is no loss.
        max_evaluations, max_iterations, time_limit, stall: The limits of each run.
        reference_time_limit: Seconds for each proof. Past them, a point keeps its bound.
        progress: Called with a line of text about once a second, for example ``print``.
    """
    settings = FrontierOptions(
        {} if methods in (None, [], (), {}) else name_methods(methods),
        parse_int("runs", runs, 1),
        parse_int("seed", seed),
        RunLimits(max_evaluations, max_iterations, time_limit, stall),
        flag("warm_start", warm_start),
        flag("relaxations", relaxations),
        seconds("reference_time_limit", reference_time_limit),
    )
    if not settings.methods and settings.limits != RunLimits():
        raise InputError(
            "A budget applies to heuristics, and none is named. Name a method, or limit each "
            "proof with reference_time_limit."
        )
    if parameter is not None and return_expression is not None:
        raise InputError("A frontier sweeps one number. Give parameter or return_expression.")
    targets = _listed(values, parameter, spaced=(points, min_return, max_return) != (None,) * 3)
    count = parse_int("points", _POINTS if points is None else points, 2)
    low = None if min_return is None else real("min_return", min_return)
    high = None if max_return is None else real("max_return", max_return)
    if low is not None and high is not None and low > high:
        raise InputError(f"min_return={low:g} is above max_return={high:g}. Swap them.")
    sweep, metadata, return_name = _sweep(model, parameter, return_expression)
    solver, described, no_range = (
        FrontierSolver(sweep, settings, Ticker(progress)),
        list[FrontierPoint](),
        None,
    )

    with gentle_interrupt():
        compiled = sweep.at(None if isinstance(sweep, FloorSweep) else targets[0])
        if not settings.methods:
            refuse_black_box(compiled.problem.original.graph)
        if isinstance(sweep, FloorSweep) and not targets:
            targets, no_range = _spaced(sweep, solver, count, low, high, settings.proof_limit)
        # Downwards, since a portfolio that meets one floor meets the next.
        for index, target in enumerate(reversed(targets), 1):
            point = solver.describe(target, f"point {index} of {len(targets)}")
            if interrupted():
                break
            described.insert(0, point)
        was_interrupted = interrupted()

    options: Options = {
        "parameter": None if parameter is None else sweep.name,
        **({} if return_name is None else {"return_expression": return_name}),
        "values": targets,
        "methods": {name: recipe_of(method) for name, method in settings.methods.items()},
        "runs": settings.runs,
        "warm_start": settings.warm_start,
        "relaxations": settings.relaxations,
        **asdict(settings.limits),
        "reference_time_limit": settings.proof_limit,
    }
    context = describe_context(compiled, settings.seed, options)
    if metadata is not None:
        context["provenance"]["options"]["min_return"] = None
        solver.notes += _portfolio_notes(metadata, compiled.problem.original.sense)
    reachable = [point for point in described if point["status"] != "infeasible"]
    return Frontier(
        {
            "format": FORMAT,
            "parameter": sweep.name,
            "sense": compiled.problem.original.sense,
            "baseline": "relaxation" if metadata is None else "unconstrained",
            "mean_loss": mean_of_all([point["loss"] for point in reachable]),
            "methods": [_summary(name, k, reachable) for k, name in enumerate(settings.methods)],
            "points": described,
            "no_range": no_range,
            "contradictions": solver.contradictions,
            "interrupted": was_interrupted,
            "notes": list(dict.fromkeys([*compiled.notes, *solver.notes])),
            **context,
        }
    )


def _sweep(
    model: Any, parameter: Any, return_expression: Any
) -> tuple[FloorSweep | ParameterSweep, PortfolioMetadata | None, str | None]:
    """The sweep, with the portfolio whose own return it moves or the name of the user's return."""
    if parameter is not None:
        return ParameterSweep(model, find_parameter(model, parameter)), None, None
    if return_expression is not None:
        name, expression = find_return(model, return_expression)
        return FloorSweep(model, expression), None, name
    if (metadata := PortfolioMetadata.of(model)) is None:
        raise nothing_to_sweep(model)
    return ReturnSweep(model, metadata), metadata, None


def _listed(values: Any, parameter: Any, spaced: bool) -> list[float]:
    """The values that the user listed, rising; none if they are to be found."""
    if values is None and parameter is None:
        return []
    if values is not None and spaced:
        raise InputError("values lists the points. Leave out points, min_return and max_return.")
    given = values.split(",") if isinstance(values, str) else values
    numbers = {real("values", value) for value in given} if isinstance(given, Iterable) else None
    if not numbers:
        raise InputError("values lists no numbers. Give those to sweep, such as 0.1, 0.2, 0.3.")
    return sorted(numbers)


def _spaced(
    sweep: FloorSweep,
    solver: FrontierSolver,
    count: int,
    low: float | None,
    high: float | None,
    limit: float | None,
) -> tuple[list[float], SolveRecord | None]:
    """Evenly spaced floors; or none, and the solve that found no portfolio to start from."""
    if low is None or high is None:
        if reason := why_no_bound(sweep.at(0.0).problem.original.graph):
            raise InputError(f"{reason} So the floors cannot be found. Give them as values.")
        compiled, clock = sweep.at(None), Clock(limit)
        safest = solve_to_optimality(compiled, clock, None, None, None)
        if safest.answer is None or safest.cost is None:
            return [], describe_solution(compiled, safest)
        proven = low is not None or safest.status == "optimal"
        if high is None:
            high, richest, is_highest = sweep.highest(Clock(limit), safest.answer)
            solver.exact.add(high, richest)
            proven &= is_highest
        low = min(sweep.return_of(safest.answer), high) if low is None else low
        if not proven and not interrupted():
            solver.notes.append(
                "The range of returns ends at the best points found in the time limit, which "
                "are not proven to be the ends of the frontier."
            )
    return sorted(set(np.linspace(low, max(low, high), count).tolist())), None


def _portfolio_notes(metadata: PortfolioMetadata, sense: str) -> list[str]:
    notes = []
    if (floor := metadata.options["min_return"]) is not None:
        notes.append(f"The frontier's floors replace min_return={floor:g} in return_floor.")
    if sense == "maximize" and metadata.options["objective"] is not None:
        notes.append(
            "This objective weighs return against risk by itself, so the curve shows what a "
            "higher return costs of it. For risk alone, use the objective variance."
        )
    return notes


def _summary(name: str, index: int, points: Sequence[FrontierPoint]) -> FrontierMethod:
    """A method's best run at each point that is not proven infeasible."""
    results = [point["methods"][index] for point in points]
    feasible = [result for result in results if result["feasible_runs"]]
    return {
        "name": name,
        "points": len(results),
        "feasible_points": len(feasible),
        "mean_loss": mean_of_all([result["loss"] for result in results]),
        "mean_loss_where_feasible": mean_of_all([result["loss"] for result in feasible]),
        **relative_gap_statistics([result["best_gap"] for result in results]),
    }
