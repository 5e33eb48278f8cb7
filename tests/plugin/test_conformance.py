"""One suite for the three solvers on Pyomo's own test models, by what each solver may claim."""

from functools import cache
from math import inf

import pyomo.environ as pyo
import pytest

from support.pyomo_models import MINLP, ORDINARY, build, scip_optimum
from support.solving import objective_of, optimum, solve, worst_violation

MAY_CLAIM = {
    "exact": {"optimal", "infeasible", "unbounded"},
    "relax": {"relaxed", "infeasible", "unbounded", "unknown"},
    "swarm": {"feasible", "unknown"},
}


def sense_of(model):
    objectives = model.component_data_objects(pyo.Objective, active=True)
    return next((int(objective.sense) for objective in objectives), 1)


@cache
def true_cost(name):
    """The optimum that a model declares, or else SCIP's by a route of its own."""
    model = build(name)
    if hasattr(model, "optimal_value"):
        return sense_of(model) * model.optimal_value
    if "unbounded" in name or "infeasible" in name:
        return inf if "infeasible" in name else -inf
    return sense_of(model) * scip_optimum(model)


@pytest.mark.parametrize("solver", MAY_CLAIM)
@pytest.mark.parametrize("name", [*ORDINARY, *MINLP])
def test_no_solver_claims_more_than_is_true(name, solver):
    model, best = build(name), true_cost(name)
    sense, margin = sense_of(model), 1e-4 * max(abs(best), 1) if abs(best) < inf else 0
    results = solve(model, solver, time_limit=None if solver == "swarm" else 60)
    status = results.extra_info.status
    bound = results.problem.lower_bound if sense > 0 else -results.problem.upper_bound

    assert status in MAY_CLAIM[solver]
    assert bound <= best + margin
    assert pyo.check_optimal_termination(results) == (status == "optimal")
    assert status != "unbounded" or best == -inf
    if status in ("optimal", "feasible"):
        assert worst_violation(model) <= 1e-6
        found = results.problem.upper_bound if sense > 0 else results.problem.lower_bound
        assert found == pytest.approx(objective_of(model))
    if solver == "exact":
        assert status == {inf: "infeasible", -inf: "unbounded"}.get(best, "optimal")
        assert status != "optimal" or abs(sense * objective_of(model) - best) <= margin
    if solver == "relax" and abs(best) < inf:
        assert status == "relaxed"


@pytest.mark.parametrize(
    ("engine", "name"),
    [
        *(("outer-approximation", name) for name in ORDINARY if name.startswith(("LP", "MILP"))),
        *(("scip", name) for name in ("LP_simple", "MILP_simple", "MIQP_simple", "minlp_simple")),
        *(("scip", name) for name in ("LP_infeasible1", "MILP_unbounded")),
    ],
)
def test_an_engine_that_is_asked_for_claims_no_more_than_is_true(engine, name):
    model, best = build(name), true_cost(name)
    sense, margin = sense_of(model), 1e-4 * max(abs(best), 1) if abs(best) < inf else 0
    results = solve(model, engine=engine, time_limit=60)
    status = results.extra_info.status
    bound = results.problem.lower_bound if sense > 0 else -results.problem.upper_bound

    assert bound <= best + margin
    if best == -inf:
        assert status in ("unbounded", "feasible", "unknown")
    else:
        assert status == ("infeasible" if best == inf else "optimal")
    if status == "optimal":
        assert worst_violation(model) <= 1e-6
        assert abs(sense * objective_of(model) - best) <= margin


@pytest.mark.parametrize("factor", [1e-8, 1e8, -1])
@pytest.mark.parametrize(
    ("name", "engine"),
    [
        ("MILP_simple", "highs"),
        ("LP_simple", "highs"),
        ("minlp2_simple", None),
        ("minlp_simple", "branch-and-bound"),
        ("nonconvex1", "scip"),
        ("nonconvex4", "scip"),
    ],
)
def test_the_optimum_survives_scaling_and_turning_the_objective(name, engine, factor):
    model = build(name)
    plain = optimum(model)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    objective.set_value(factor * objective.expr)
    objective.sense = objective.sense if factor > 0 else -objective.sense
    assert optimum(model) == pytest.approx(factor * plain, rel=2e-6, abs=0)
    assert engine in (None, solve(model).solver.engine)
