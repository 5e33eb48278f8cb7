"""Runs in fresh processes, each timed by the clock and by the CPU, with its point checked."""

import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from math import inf, isfinite
from pathlib import Path

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.gdp import Disjunct, Disjunction

import swarmgap  # noqa: F401 - it registers the solvers
from benchmarks.instances import FLAGS
from benchmarks.measuring import in_child
from benchmarks.solves import GRACE, REL_GAP
from benchmarks.textbook.checking import fault_of, objective_of

SWARM, TIME_LIMIT, PEER_LIMIT = "swarmgap.swarm", 10, 60


@dataclass(frozen=True)
class Run:
    """The ``objective`` is Pyomo's value at the point. A feasible point has no ``fault``."""

    fault: str | None
    objective: float | None = None
    sense: int = 1
    proven: bool = False
    seconds: float = inf
    cpu_seconds: float = inf
    algorithm: str = ""

    def off(self, optimum):
        """Positive where the point is worse than the optimum."""
        return self.sense * (self.objective - optimum) / abs(optimum)

    def gap(self, optimum):
        return inf if self.fault else self.off(optimum)


def option(name, default):
    """The number in ``--name=number`` on the command line."""
    given = [flag.partition("=")[2] for flag in FLAGS if flag.startswith(f"--{name}=")]
    return float(given[0]) if given else default


def in_order(function, items):
    """``map``, with as many calls at once as ``--jobs`` says."""
    with ThreadPoolExecutor(int(option("jobs", 1))) as pool:
        yield from pool.map(function, items)


def swarm_run(build, seed):
    return _run(build, SWARM, option("time-limit", TIME_LIMIT), seed=seed)


def exact_run(build):
    limit = option("time-limit", TIME_LIMIT)
    return _run(build, "swarmgap.exact", limit, rel_gap=REL_GAP, threads=1)


def peer_run(build):
    """Plain HiGHS for a linear model and SCIP for the others. ``gdp.bigm`` counts in the time."""
    model, inside = build(), (pyo.Block, Disjunct)
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), True, descend_into=inside)
    bodies = (part.body if part.ctype is pyo.Constraint else part.expr for part in parts)
    linear = all(body.polynomial_degree() in (0, 1) for body in bodies)
    return _run(build, "highs" if linear else "scip_direct", PEER_LIMIT, rel_gap=REL_GAP, threads=1)


def _run(build, solver, limit, **options):
    # The imports take longer than most solves, so each child is forked from a server that has them.
    multiprocessing.set_forkserver_preload([__name__])
    job = (_measure, build, solver, limit, options)
    done = in_child(*job, patience=limit + GRACE, start_method="forkserver")
    return done or Run("no answer", algorithm=solver)


def _measure(build, solver, limit, options):
    options |= {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    ours = solver.startswith("swarmgap.")
    for power in (1,) if solver == "highs" else (1, 2):
        SolverFactory(solver).solve(
            _tiny(power), time_limit=0.2 if solver == SWARM else 5, **options
        )
    model = solved = build()
    start, cpu_start = time.perf_counter(), _cpu_seconds()
    if not ours and any(True for _ in model.component_objects(Disjunction)):
        solved = model.clone()
        copies = list(zip(_variables(model), _variables(solved), strict=True))
        pyo.TransformationFactory("gdp.bigm").apply_to(solved)
    results = SolverFactory(solver).solve(solved, time_limit=limit, **options)
    facts = {
        "seconds": time.perf_counter() - start,
        "cpu_seconds": _cpu_seconds() - cpu_start,
        "proven": results.termination_condition
        == TerminationCondition.convergenceCriteriaSatisfied,
        "algorithm": (results.extra_info.algorithm or "") if ours else solver,
    }
    if results.incumbent_objective is None or not isfinite(results.incumbent_objective):
        return Run("no point", **facts)
    results.solution_loader.load_vars()
    if solved is not model:
        for variable, copy in copies:
            value = round(copy.value) if copy.is_binary() else copy.value
            variable.set_value(value, skip_validation=True)
    objective = objective_of(model)
    return Run(
        fault_of(model), pyo.value(objective, exception=False), int(objective.sense), **facts
    )


def _variables(model):
    return model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))


def _tiny(power):
    """A model to solve first, so that the solver's imports are done."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(3), bounds=(0, 1)), pyo.Var(range(3), domain=pyo.Binary)
    m.if_on = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] <= m.y[i])
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.few = pyo.Constraint(expr=sum(m.y.values()) <= 2)
    m.cost = pyo.Objective(expr=sum((i + 1) * m.x[i] ** power for i in range(3)))
    return m


def _cpu_seconds():
    """Of this process and its children, on Linux. ``os.times`` omits those that still run."""
    ticks = 0
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if int(fields[1]) == os.getpid():
                ticks += sum(map(int, fields[11:15]))
    ended = os.times().children_user + os.times().children_system
    return time.process_time() + ended + ticks / os.sysconf("SC_CLK_TCK")
