"""Any Program, by SCIP's spatial branch-and-bound."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.baselines.core.foreign import believed
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.preparation import Restated, restate_unreduced
from swarmgap.baselines.core.settings import Settings, under_gap
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.core.tolerances import (
    SCIP_HUGE,
    SCIP_LARGEST_BOUND,
    SCIP_LARGEST_TERM,
    SCIP_RESOLUTION,
    SCIP_TOLERANCE,
)
from swarmgap.model.program.analysis import coefficient_sizes, ranges
from swarmgap.model.program.program import Program

_MARGIN = 2e-8
_STOPS = {
    "timelimit": "time_limit",
    "userinterrupt": "interrupted",
    **dict.fromkeys(("nodelimit", "totalnodelimit", "stallnodelimit"), "engine_limit"),
    **dict.fromkeys(("sollimit", "bestsollimit", "restartlimit", "memlimit"), "engine_limit"),
}
_FINISHED = ("optimal", "gaplimit", "infeasible", "unbounded", "inforunbd")
_SETTINGS = {
    "numerics/feastol": SCIP_TOLERANCE,
    # By default SCIP keeps 1e-9 away from a pole, and so proves min log(x) = -20.7.
    "expr/log/minzerodistance": 0.0,
    "expr/pow/minzerodistance": 0.0,
    "misc/catchctrlc": False,
    # A start leaves out the auxiliary variables, which may be most of them.
    "heuristics/completesol/maxunknownrate": 1.0,
}
_FOR_NONLINEAR_MODELS = {
    # With these three routines SCIP can spend many seconds at the root without a point.
    "separating/aggregation/maxroundsroot": 5,
    "heuristics/mpec/freq": -1,
    "heuristics/randrounding/freq": -1,
}
_FEW_VARIABLES = 20
_FOR_A_FIRST_POINT = {
    # A search that ignores the objective often has a point at once. A tiny model needs no help, and
    # such a poor point can lead its search astray.
    "heuristics/zeroobj/freq": 0,
}
_FOR_PARTIAL_FUNCTIONS = {
    # These push a variable to a bound even where a function is undefined there, and then prove
    # nonsense: with them, min sqrt(x - 2) over [0, 4] is 100,000.
    "misc/allowstrongdualreds": False,
    "constraints/nonlinear/checkvarlocks": "d",
}


@dataclass(frozen=True, eq=False)
class ScipEngine(Engine[Restated]):
    """``settings`` holds the user's parameters, as ``scip_settings`` has checked them."""

    name = "scip"
    settings: Settings = field(default_factory=dict)

    def prepare(self, problem: EngineProblem) -> Restated:
        return restate_unreduced(problem.plain, problem.scaling)

    def solve(self, prepared: Restated, options: SolveOptions) -> EngineResult:
        return prepared.solve(partial(_solve_with_scip, self.settings), options)


def _solve_with_scip(
    settings: Settings, scaled: Equilibrated, options: SolveOptions
) -> EngineResult:
    """Minimise any Program."""
    from swarmgap.baselines.scip.guards import failed_guard
    from swarmgap.baselines.scip.job import JUMPS, describe

    program, lower, upper = scaled.program, scaled.lower, scaled.upper
    box = ranges(program.graph, lower, upper)
    floor = float(program.objective.activity_bounds(box.lower, box.upper)[0][0])
    if stopped := options.clock.expired():
        return EngineResult(None, floor, stopped)
    if not program.is_linear:
        lower = np.where(lower < -SCIP_LARGEST_BOUND, -inf, lower)
        upper = np.where(upper > SCIP_LARGEST_BOUND, inf, upper)
    factor = _cost_factor(scaled, options.magnitude)
    abs_gap = max(options.abs_gap, options.zero)
    if options.magnitude is None and options.zero:
        # If the cost is far below its terms, SCIP would branch for ever. Better units come next.
        largest = coefficient_sizes(program.objective, scaled.sizes).max(initial=0.0)
        abs_gap = max(abs_gap, SCIP_TOLERANCE * largest)
    try:
        with options.clock.enforced():
            job = describe(program, lower, upper, factor)
    except OutOfTime:
        return EngineResult(None, floor, "time_limit")
    job |= {
        "margin": 0.0,
        "shows_log": options.log is not None,
        "start": None if options.start is None else options.start.tolist(),
        "settings": _SETTINGS
        | ({} if program.is_linear else _FOR_NONLINEAR_MODELS)
        | (
            {}
            if program.is_linear or len(program.variables) <= _FEW_VARIABLES
            else _FOR_A_FIRST_POINT
        )
        | ({"limits/totalnodes": options.max_nodes} if options.max_nodes else {})
        | ({} if box.defined.all() else _FOR_PARTIAL_FUNCTIONS)
        | {"limits/gap": 0.5 * options.rel_gap, "limits/absgap": 0.5 * abs_gap * factor}
        | dict(settings),
    }
    result, latest = _run(program, job, factor, options)
    finished = result.stopped == "finished"
    if reason := failed_guard(program, lower, upper, factor, latest, finished):
        result = replace(result, bound=-inf, unbounded=False, notes=(*result.notes, reason))
    result = replace(result, unbounded=result.unbounded and floor == -inf)

    jumps = any(node["kind"] in JUMPS and not node["lattice_step"] for node in job["nodes"])
    cost = _cost(program, result.point)
    open_gap = result.bound < inf and not options.proves(result.bound, cost)
    if jumps and open_gap and finished:
        # The point may sit on the wrong side of a jump. Look again with a margin, for a point only.
        second, _ = _run(
            program, job | {"margin": _MARGIN}, factor, replace(options, progress=None)
        )
        point = second.point if _cost(program, second.point) < cost else result.point
        result = replace(result, point=point, unbounded=result.unbounded and second.unbounded)
    result = replace(result, bound=max(result.bound, floor))
    return under_gap(result, _cost(program, result.point), settings.get("limits/gap", 0.0), options)


def _cost_factor(scaled: Equilibrated, magnitude: float | None) -> float:
    """A factor that lifts the cost above SCIP's tolerance, and keeps its terms within its reach."""
    terms = coefficient_sizes(scaled.program.objective, scaled.sizes)
    if not terms.size:
        return 1.0
    wanted = 10 / magnitude if magnitude else min(10 / terms.min(), 1e3 / np.median(terms))
    is_node = scaled.program.graph.is_node[scaled.program.objective.matrix.indices]
    return float(min(wanted, (np.where(is_node, 1.0, 100.0) * SCIP_LARGEST_TERM / terms).min()))


def _run(
    program: Program, job: dict[str, Any], factor: float, options: SolveOptions
) -> tuple[EngineResult, Floats | None]:
    """The result, and the last point that SCIP itself thought best."""
    from swarmgap.baselines.scip.process import messages

    point, found, cost, bound, nodes = None, None, inf, -inf, 0
    with closing(messages(job, options.clock)) as stream:
        for message in stream:
            if "log" in message and options.log:
                options.log(message["log"])
                continue
            if "point" in message:
                found = np.array(message["point"])
                if (found_cost := _cost(program, found)) <= cost:
                    point, cost = found, found_cost
            if abs(message.get("bound", inf)) < SCIP_HUGE:
                bound = believed(message["bound"], SCIP_RESOLUTION) / factor
            nodes = message.get("nodes", nodes)
            if options.progress:
                options.progress(cost, bound, nodes)
            if "status" in message:
                break

    status = message["status"]
    if (
        status in ("infeasible", "unbounded", "inforunbd")
        or abs(message.get("bound", 0)) >= SCIP_HUGE
    ):
        bound = inf if status == "infeasible" and found is None else -inf
    stopped = "finished" if status in _FINISHED else _STOPS.get(status, "solver_failed")
    if status == "totalnodelimit" and options.max_nodes:
        stopped = "numerical_trouble"
    notes: tuple[str, ...] = ()
    if "failure" in message:
        notes = (f"{message['failure']} The point and the bound are the best that it had reached.",)
    return EngineResult(point, bound, stopped, nodes, status == "unbounded", notes), found


def _cost(program: Program, point: Floats | None) -> float:
    """The true cost of a point; infinite if it misses a row by more than a repair could mend."""
    if point is None:
        return inf
    rounded = program.variables.snapped(np.clip(point, *program.variables.attainable))
    cost, violations = program.evaluate(rounded[None])
    return (
        float(cost[0])
        if np.all(
            violations <= np.maximum(100 * program.rows.tolerance, 1e-8 * program.rows.side_sizes)
        )
        else inf
    )
