"""Translation against Pyomo's own linear walker, and the memory of a whole solve"""

import pyomo.environ as pyo
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import OrderedVarRecorder

import swarmgap as sg
from benchmarks.instances import model_of
from benchmarks.measuring import header, in_child, peak_megabytes, row, side_by_side


def pyomo_pass(model):
    visitor = LinearRepnVisitor({}, var_recorder=OrderedVarRecorder({}, {}, None))
    visitor.walk_expression(model.objective.expr)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        visitor.walk_expression(constraint.body)


def memory_of_solve(name):
    assert pyo.check_optimal_termination(pyo.SolverFactory("swarmgap.exact").solve(model_of(name)))
    return peak_megabytes()


def main():
    name = "nikkei-p3"
    peak = in_child(memory_of_solve, name, patience=600)
    model = model_of(name)
    ours, theirs = side_by_side(lambda: sg.penalize(model), lambda: pyomo_pass(model), rounds=15)
    header(
        "instance", "sg.penalize", "Pyomo's walker", "ratio", "peak memory of reading and solving"
    )
    row(name, f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.1f}", f"{peak:.0f} MB")
