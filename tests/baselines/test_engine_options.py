"""An engine's own options and its log, neither of which may change what is true."""

import io
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import swarmgap as sg
from support.solving import solve

ITEMS = 14
WEIGHTS = np.random.default_rng(1).integers(200, 999, (3, ITEMS))
VALUES = WEIGHTS.sum(axis=0) + np.arange(ITEMS)
ROOM = WEIGHTS.sum(axis=1) // 2
POINTS = np.array(list(product([0, 1], repeat=ITEMS)))
BEST = (POINTS @ VALUES)[np.all(POINTS @ WEIGHTS.T <= ROOM, axis=1)].max()


def knapsack(domain=pyo.Binary, items=ITEMS):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=domain)

    def total(numbers):
        return sum(int(numbers[k]) * model.x[k] for k in model.x)

    model.room = pyo.Constraint(
        range(3), rule=lambda _, i: total(WEIGHTS[i]) <= ROOM[i] * items // ITEMS
    )
    model.value = pyo.Objective(expr=total(VALUES), sense=pyo.maximize)
    return model


def test_highs_gets_its_options_in_each_of_pyomos_ways(capsys):
    model, solver = knapsack(items=5), pyo.SolverFactory("swarmgap.exact")
    solver.solve(model, engine="highs", tee=True)
    assert "Presolving model" in capsys.readouterr().out
    solver.solve(model, engine="highs", tee=True, options={"presolve": "off"})
    assert "Presolving model" not in capsys.readouterr().out

    solver.options["presolve"] = "off"
    info = solver.solve(model, tee=True).extra_info
    assert (info.status, info.engine) == ("optimal", "highs")
    log = capsys.readouterr().out
    assert "Solving report" in log and "Presolving model" not in log

    modern = SolverFactory("swarmgap.exact")
    modern.solve(model, solver_options={"presolve": "off"}, tee=(stream := io.StringIO()))
    assert "Solving report" in stream.getvalue() and "Presolving model" not in stream.getvalue()
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("options", "stopped"),
    [
        ({"mip_rel_gap": 0.5}, "gap_limit"),
        ({"mip_max_improving_sols": "1"}, "engine_limit"),
        ({"mip_max_nodes": 0}, "engine_limit"),
        ({"limits/gap": 0.5}, "gap_limit"),
        ({"limits/solutions": 2}, "engine_limit"),
    ],
)
def test_an_option_that_ends_the_search_proves_no_optimum(options, stopped):
    results = solve(knapsack(), options=options)
    assert results.extra_info.status in ("feasible", "unknown")
    assert results.extra_info.stopped == stopped
    assert not pyo.check_optimal_termination(results)
    assert results.problem.lower_bound <= BEST <= results.problem.upper_bound


def test_an_lp_that_is_cut_short_keeps_a_true_bound():
    optimum = solve(knapsack(pyo.UnitInterval)).problem.lower_bound
    options = {"simplex_iteration_limit": 1, "presolve": "off"}
    results = solve(knapsack(pyo.UnitInterval), options=options)
    assert results.extra_info.stopped == "engine_limit"
    assert results.problem.upper_bound >= optimum


def test_infeasibility_is_still_proven_under_options():
    model = knapsack(items=5)
    model.too_many = pyo.Constraint(expr=sum(model.x.values()) >= 5)
    assert solve(model, options={"presolve": "off"}).extra_info.status == "infeasible"


@pytest.mark.parametrize(
    ("engine", "options", "message"),
    [
        ("highs", {"presolv": "off"}, "'presolv' of HiGHS. The nearest is presolve"),
        ("auto", {"no_such": 1}, "Unknown option.*no_such"),
        ("auto", {"presolv": "off"}, "Unknown option.*presolv.*HiGHS"),
        ("scip", {"presolve": "off"}, "'presolve' of SCIP"),
        ("auto", {"limits/node": 1}, "The nearest is limits/nodes"),
        ("admm", {"presolve": "off"}, "admm has no option 'presolve'"),
        ("highs", {"presolve": "of"}, "does not take presolve='of'"),
        ("highs", {"mip_rel_gap": "wide"}, "mip_rel_gap='wide' is not a number"),
        ("scip", {"limits/nodes": -5}, "does not take limits/nodes=-5"),
        ("highs", {"objective_bound": 3}, "objective_bound of HiGHS could make the bound false"),
        ("highs", {"mip_feasibility_tolerance": 0.1}, "could make the bound false"),
        ("highs", {"solve_relaxation": True}, "could make the bound false"),
        ("highs", {"mip_abs_gap": 1}, "Pass abs_gap"),
        ("scip", {"numerics/epsilon": 1e-3}, "could make the bound false"),
        ("scip", {"constraints/nonlinear/assumeconvex": True}, "could make the bound false"),
        ("scip", {"limits/primal": 1}, "units of the objective"),
    ],
)
def test_a_bad_option_is_refused_by_name(engine, options, message):
    with pytest.raises(sg.InputError, match=message):
        solve(knapsack(items=3), engine=engine, options=options)


def test_options_of_highs_are_not_lost_on_a_nonlinear_model():
    model = knapsack(items=3)
    model.value.expr -= model.x[0] ** 2
    with pytest.raises(sg.UnsupportedModelError, match=r"only linear.*options \(presolve\)"):
        solve(model, options={"presolve": "off"})


@pytest.mark.parametrize(
    ("engine", "own_line"),
    [("scip", "Primal Bound"), ("highs", "Primal bound"), ("outer-approximation", "stops")],
)
def test_tee_shows_the_engines_log_before_the_result(engine, own_line, capfd):
    solve(knapsack(items=4), engine=engine, tee=True)
    log, errors = capfd.readouterr()
    assert log.index(f"{engine} starts") < log.index(own_line) < log.index("Proven optimum")
    assert errors == ""
