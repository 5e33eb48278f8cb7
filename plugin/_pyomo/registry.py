"""Registers swarmgap with Pyomo. Every ``pyomo`` command imports this, so keep it light."""

from pyomo.common.dependencies import DeferredImportCallbackFinder
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core import TransformationFactory

from swarmgap._pyomo.legacy import legacy_interface
from swarmgap._pyomo.solvers import Exact, Relax, Swarm
from swarmgap._pyomo.transformation import Penalize

# Pyomo follows any `import scipy` with `import scipy.stats`, which takes longer than all the rest
# of a first solve. Without this hook, Pyomo still imports it when it first uses SciPy itself.
getattr(DeferredImportCallbackFinder, "_callbacks", {}).pop("scipy", None)

for _name, _solver in (("swarm", Swarm), ("exact", Exact), ("relax", Relax)):
    SolverFactory.register(f"swarmgap.{_name}", doc=_solver.summary)(
        _solver, legacy_interface(_solver)
    )

TransformationFactory.register("swarmgap.penalize", doc=Penalize.summary)(Penalize)
