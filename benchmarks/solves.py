"""One timed ``solve`` of a Pyomo model in a fresh process, by swarmgap or by a peer.

The model is built first, and the solver has solved two tiny models, so that its imports are done.
The time is that of the whole call, translation included.
"""

import time
from dataclasses import dataclass
from math import inf, isfinite

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

import swarmgap as sg
from benchmarks.measuring import in_child, peak_megabytes
from swarmgap.model.data.synthetic import synthetic_returns

OURS, REL_GAP = "swarmgap.exact", 1e-6
GRACE = 20
"""Seconds past the limit before the watchdog ends a process: to start, and to read the model."""

_QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


@dataclass(frozen=True)
class Solve:
    """What a solver said, with the objective and the values of the variables at its point."""

    limit: float
    seconds: float = inf
    proven: bool = False
    objective: float | None = None
    bound: float | None = None
    algorithm: str = ""
    megabytes: float | None = None
    values: dict[str, float] | None = None

    @property
    def counted(self):
        """The seconds of a proof, or else the limit."""
        return min(self.seconds, self.limit) if self.proven else self.limit

    @property
    def gap(self):
        if self.objective is None or self.bound is None:
            return inf
        return abs(self.objective - self.bound) / (abs(self.objective) or 1)

    @property
    def memory(self):
        return f"{self.megabytes:.0f} MB" if self.megabytes else ""

    def __str__(self):
        if self.seconds == inf:
            return "no answer"
        taken = f"{self.seconds:.{3 if self.seconds < 1 else 2 if self.seconds < 10 else 1}f} s"
        if self.proven:
            return taken
        if self.objective is None:
            return f"{taken}, no point"
        return f"{taken}, gap {self.gap:.2%}" if self.gap < 1e3 else f"{taken}, no bound"


def timed_solve(build, limit, solver=OURS, threads=1, grace=GRACE):
    """Solve ``build()``. The function must be one that can be pickled."""
    done = in_child(_measure, build, limit, solver, threads, patience=limit + grace)
    return done or Solve(limit)


def _measure(build, limit, solver, threads):
    options = {"rel_gap": REL_GAP, "threads": threads, **_QUIET}
    for objective in (sg.CVaR(), *[sg.Variance()] * (solver != "highs")):
        tiny = sg.portfolio(synthetic_returns(6, 40, 0), objective, max_assets=3, min_weight=0.1)
        SolverFactory(solver).solve(tiny, time_limit=5, **options)
    model = build()
    start = time.perf_counter()
    results = SolverFactory(solver).solve(model, time_limit=limit, **options)
    seconds = time.perf_counter() - start

    objective = values = None
    if results.incumbent_objective is not None and isfinite(results.incumbent_objective):
        results.solution_loader.load_vars()
        objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
        values = {one.name: one.value for one in model.component_data_objects(pyo.Var)}
    return Solve(
        limit,
        seconds,
        results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied,
        objective,
        results.objective_bound,
        (results.extra_info.algorithm or "") if solver == OURS else solver,
        peak_megabytes(),
        values,
    )
