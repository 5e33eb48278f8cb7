"""The test models that Pyomo ships, imported and never copied."""

from importlib import import_module

import pyomo.environ as pyo
import pyomo.solvers.tests.models  # noqa: F401 - fills the registry
import pyscipopt as scip
from pyomo.repn import generate_standard_repn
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


def scip_optimum(model):
    """Of a model that is at most quadratic. Pyomo's scip_direct fails on several of them."""
    solver, columns = scip.Model(), {}

    def column(v):
        if id(v) not in columns:
            columns[id(v)] = solver.addVar(lb=v.lb, ub=v.ub, vtype="I" if v.is_integer() else "C")
        return columns[id(v)]

    def polynomial(expression):
        parts = generate_standard_repn(expression)
        linear = zip(parts.linear_coefs, parts.linear_vars, strict=True)
        quadratic = zip(parts.quadratic_coefs, parts.quadratic_vars, strict=True)
        terms = [c * column(v) for c, v in linear]
        terms += [c * column(u) * column(v) for c, (u, v) in quadratic]
        return scip.quicksum(terms) + parts.constant

    for row in model.component_data_objects(pyo.Constraint, active=True):
        if row.has_lb() or row.has_ub():
            solver.addCons(scip.ExprCons(polynomial(row.body), row.lb, row.ub))
    for ordered in model.component_data_objects(pyo.SOSConstraint, active=True):
        members, weights = ordered.variables, [weight for _, weight in ordered.get_items()]
        add = solver.addConsSOS1 if ordered.level == 1 else solver.addConsSOS2
        if members:
            add([column(v) for v in members], weights)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    level = solver.addVar(lb=None)
    solver.addCons(int(objective.sense) * polynomial(objective.expr) <= level)
    solver.setObjective(level)
    solver.hideOutput()
    solver.optimize()
    assert solver.getStatus() == "optimal"
    return int(objective.sense) * solver.getObjVal()
