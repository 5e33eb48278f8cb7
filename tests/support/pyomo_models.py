"""The test models that Pyomo ships, imported and never copied."""

from importlib import import_module

import pyomo.environ as pyo
import pyomo.solvers.tests.models  # noqa: F401 - fills the registry
from pyomo.solvers.tests.models.base import all_models

MINLP = {
    "constraint_qualification_example": "ConstraintQualificationExample",
    "eight_process_problem": "EightProcessFlowsheet",
    "feasibility_pump1": "FeasibilityPump1",
    "feasibility_pump2": "FeasibilityPump2",
    "from_proposal": "FromProposalModel",
    "minlp_simple": "MinlpSimple",
    **{f"minlp{k}_simple": f"Minlp{k}Simple" for k in range(2, 6)},
    **{f"nonconvex{k}": f"Nonconvex{k}" for k in range(1, 5)},
    "online_doc_example": "OnlineDocExample",
}
ORDINARY = [name for name in all_models() if not name.endswith("_kernel")]


def build(name):
    if name in MINLP:
        return getattr(import_module(f"pyomo.contrib.mindtpy.tests.{name}"), MINLP[name])()
    case = all_models(name)()
    case.generate_model()
    assert isinstance(case.model, pyo.ConcreteModel)
    return case.model
