"""The time from a fresh process to a solved LP of two variables, beside Pyomo's highs

Each script runs in turns with the others, from compiled bytecode, as after an installation.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.measuring import header, row

ROUNDS = 15
SCRIPT = """
import pyomo.environ as pyo
{imports}
m = pyo.ConcreteModel()
m.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
m.wood = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 8)
m.work = pyo.Constraint(expr=m.x[1] <= 4)
m.profit = pyo.Objective(expr=3 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
pyo.SolverFactory("{solver}").solve(m)
assert round(m.profit(), 6) == 20
"""
IMPORTS = {"highs": "", "swarmgap.exact": "import swarmgap"}


def main():
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        rounds = [[_run(solver, environment) for solver in IMPORTS] for _ in range(ROUNDS + 1)][1:]
    header("time", *IMPORTS, "median ratio")
    for k, kind in enumerate(("wall", "CPU")):
        pairs = [(theirs[k], ours[k]) for theirs, ours in rounds]
        seconds = (f"{median(times):.2f} s" for times in zip(*pairs, strict=True))
        row(kind, *seconds, f"{median(ours / theirs for theirs, ours in pairs):.2f}")


def _run(solver, environment):
    """The wall time and the CPU time of a whole process."""
    script = SCRIPT.format(imports=IMPORTS[solver], solver=solver)
    wall, cpu = time.perf_counter(), _cpu_of_children()
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    return time.perf_counter() - wall, _cpu_of_children() - cpu


def _cpu_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
