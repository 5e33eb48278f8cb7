"""Solving through Pyomo's factory, and checking the result with Pyomo alone."""

import pyomo.environ as pyo

import swarmgap  # noqa: F401


def solve(model, solver="exact", **options):
    return pyo.SolverFactory(f"swarmgap.{solver}").solve(model, **options)


def objective_of(model):
    return sum(pyo.value(o) for o in model.component_data_objects(pyo.Objective, active=True))


def optimum(model, **options):
    """Solve, insist on a proof and a feasible point, and return Pyomo's own objective value."""
    results = solve(model, **options)
    assert pyo.check_optimal_termination(results), results.solver.message
    assert worst_violation(model) <= 1e-6
    return objective_of(model)


def worst_violation(model):
    """The largest violation of a constraint, a bound or integrality by the present values."""
    misses = [0.0]
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if (
            hasattr(row, "expr")
            and row.expr.nargs() == 3
            and not any(a is None for a in row.expr.args)
        ):
            low, body, high = map(pyo.value, row.expr.args)
            misses += [low - body, body - high]
        else:
            body = pyo.value(row.body)
            misses += [] if row.lb is None else [row.lb - body]
            misses += [] if row.ub is None else [body - row.ub]
    for variable in model.component_data_objects(pyo.Var):
        if (value := variable.value) is not None and not variable.stale:
            misses += [] if variable.lb is None else [variable.lb - value]
            misses += [] if variable.ub is None else [value - variable.ub]
            misses += [abs(value - round(value))] * variable.is_integer()
    return max(misses)
