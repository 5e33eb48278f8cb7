"""The exact solve, translation included, against scip_direct on the same Pyomo model"""

import time
from statistics import geometric_mean

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from benchmarks.instances import MIB, model_of
from benchmarks.measuring import header, in_child, row

TIME_LIMIT = 60


def seconds_to_prove(solver, name):
    """Each solver first warms up on another call, so that neither pays for its imports."""
    import pyomo.environ  # noqa: F401

    quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    SolverFactory(solver).solve(model_of(name), time_limit=0.01, **quiet)
    model, start = model_of(name), time.perf_counter()
    results = SolverFactory(solver).solve(model, time_limit=TIME_LIMIT, rel_gap=1e-6, **quiet)
    proven = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    return time.perf_counter() - start if proven else None


def main():
    header("instance", "swarmgap.exact", "scip_direct", "ratio")
    ratios = []
    for name in MIB:
        ours, theirs = (
            in_child(seconds_to_prove, solver, name, patience=TIME_LIMIT + 20)
            for solver in ("swarmgap.exact", "scip_direct")
        )
        ratios.append((theirs or TIME_LIMIT) / ours)
        peer = f"{theirs:.1f} s" if theirs else f"no proof in {TIME_LIMIT} s"
        row(name, f"{ours:.3f} s", peer, f"{ratios[-1]:.0f}")
    row("geometric mean", "", "", f"{geometric_mean(ratios):.0f}")
