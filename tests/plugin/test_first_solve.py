"""What a first solve imports. Its time is in ``benchmarks/first_solve.py``."""

import subprocess
import sys

SCRIPT = """
import sys, pyomo.environ as pyo, swarmgap
m = pyo.ConcreteModel()
m.x = pyo.Var([1, 2], bounds=(0, 4))
m.wood = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 8)
m.o = pyo.Objective(expr=3 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
pyo.SolverFactory("swarmgap.exact").solve(m)
assert (m.o(), m.dual[m.wood]) == (20, 2)
print(*sys.modules)
from pyomo.common.dependencies import scipy
assert scipy.sparse.eye(1).nnz and "scipy.stats" in sys.modules, "Pyomo lacks part of SciPy"
"""

NEEDLESS = [
    *("matplotlib", "pandas", "pyscipopt", "scipy.linalg", "scipy.optimize", "scipy.stats"),
    *("swarmgap.heuristics", "swarmgap.model.data", "swarmgap.model.portfolios"),
    *("swarmgap.model.penalized", "swarmgap.baselines.active_set.form"),
    *("swarmgap.baselines.admm.form", "swarmgap.baselines.outer.search"),
    "swarmgap.baselines.scip.process",
]


def test_an_lp_loads_only_what_it_needs():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not set(done.stdout.split()).intersection(NEEDLESS)
