import json
import signal
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import swarmgap as sg
from support.portfolios import enumerated_optimum, small_returns
from support.shared import SHARED, needs_shared
from swarmgap._cli.main import main
from swarmgap.model.translation.walk import translate

LIMITS = {"min_assets": 2, "max_assets": 3, "min_weight": 0.2, "max_weight": 0.7}
RETURNS = small_returns(assets=4, periods=20)


def variance_model(**changes):
    return sg.portfolio(RETURNS, sg.Variance(), **LIMITS | changes)


def test_points_agree_with_enumeration():
    model = sg.portfolio(RETURNS, sg.TwoSided(), **LIMITS)
    points = sg.frontier(model, points=3).to_dict()["points"]
    second, best = np.sort(RETURNS.mean())[-2:]
    assert points[-1]["target"] == pytest.approx(0.7 * best + 0.3 * second, rel=1e-6)
    least = enumerated_optimum(RETURNS, 0.5, 2, **LIMITS, min_return=-1)
    assert points[0]["objective"] == pytest.approx(least, rel=1e-5)
    for point in points:
        optimum = enumerated_optimum(RETURNS, 0.5, 2, **LIMITS, min_return=point["target"])
        assert point["status"] == "optimal"
        assert point["objective"] == pytest.approx(optimum, rel=1e-5)
        assert max(point["bound"], point["relaxation"], point["baseline"]) <= optimum * (1 + 1e-6)
        assert point["return"] == pytest.approx(pd.Series(point["weights"]) @ RETURNS.mean())


def test_the_model_keeps_its_constraints_and_is_left_alone():
    model = variance_model(min_return=0.5)
    best = RETURNS.mean().idxmax()
    model.mine = pyo.Constraint(expr=model.weight[best] <= 0.25)
    before = translate(model).program.fingerprint(), list(model.component_map())
    points = sg.frontier(model, points=5, relaxations=False).to_dict()["points"]
    assert (translate(model).program.fingerprint(), list(model.component_map())) == before
    assert model.weight[best].value is None
    for point in points:
        assert point["weights"][best] <= 0.25 + 1e-6
        assert point["relaxation"] is point["loss"] is None
        model.min_return = point["target"]
        pyo.SolverFactory("swarmgap.exact").solve(model)
        assert point["objective"] == pytest.approx(pyo.value(model.objective), rel=1e-5)


def markowitz(returns, floor, caps):
    """The least variance under a floor on the return and a cap on each weight."""
    covariance, means = 1e4 * returns.cov().to_numpy(), 100 * returns.mean().to_numpy()
    found = minimize(
        lambda w: (w @ covariance @ w, 2 * covariance @ w),
        np.full(len(caps), 1 / len(caps)),
        jac=True,
        method="SLSQP",
        bounds=[(0, cap) for cap in caps],
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w: means @ w - 100 * floor},
        ],
        options={"ftol": 1e-13, "maxiter": 300},
    )
    assert found.success
    return found.fun / 1e4


@pytest.mark.parametrize(
    ("limits", "caps"),
    [
        ({"min_assets": 10, "max_assets": 10}, [1] * 12),
        ({"min_assets": 9, "max_assets": 10, "max_weight": 0.15}, [0.15] * 12),
        (
            {"min_assets": 8, "max_assets": 8, "max_weight": {"S01": 0, "S02": 0.05}},
            [0, 0.05] + [1] * 10,
        ),
        ({"min_assets": 8, "min_weight": {f"S0{k}": 0.5 for k in range(1, 5)}}, [1] * 12),
    ],
)
def test_the_loss_of_equal_weights_is_taken_against_markowitz(limits, caps):
    returns = small_returns(assets=12).set_axis([f"S{k:02}" for k in range(1, 13)], axis=1)
    model = sg.portfolio(returns, sg.Variance(), equal_weights=True, **limits)
    for point in sg.frontier(model, points=2).to_dict()["points"]:
        least = markowitz(returns, point["target"], caps)
        assert point["baseline"] == pytest.approx(least, rel=1e-5)
        assert point["loss"] == pytest.approx(point["objective"] / least - 1, rel=1e-3)


def test_a_frontier_with_jumps():
    moments = sg.Moments([0.01, 0.02, 0.05], np.diag([1.0, 2.0, 4.0]))
    result = sg.frontier(sg.portfolio(moments, max_assets=1), points=5).to_frame()
    assert list(result["objective"]) == pytest.approx([1, 2, 4, 4, 4])
    assert list(result["return"]) == pytest.approx([0.01, 0.02, 0.05, 0.05, 0.05])
    assert result["loss"][0] == pytest.approx(1 + 1 / 2 + 1 / 4 - 1, rel=1e-5)


@pytest.mark.parametrize("objective", [sg.CVaR(), sg.Utility(risk_aversion=50)])
def test_other_objectives_only_worsen_with_the_floor(objective):
    result = sg.frontier(sg.portfolio(RETURNS, objective, **LIMITS), points=4).to_dict()
    sign = 1 if result["sense"] == "minimize" else -1
    assert {point["status"] for point in result["points"]} == {"optimal"}
    assert np.diff([sign * point["objective"] for point in result["points"]]).min() >= -1e-9
    assert result["mean_loss"] >= 0


def test_an_infeasible_point_of_a_heuristic_is_never_dropped():
    safest = sg.frontier(variance_model(), points=2).to_dict()["points"][0]

    def stubborn(form, rng):
        return safest["values"]

    methods = {"stubborn": stubborn, "hybrid": "hybrid"}
    result = sg.frontier(variance_model(), methods, points=3, max_evaluations=600)
    document = result.to_dict()
    mine, hybrid = document["methods"]
    assert (mine["feasible_points"], mine["mean_loss"], mine["worst_gap"]) == (1, None, None)
    assert mine["mean_loss_where_feasible"] == pytest.approx(safest["loss"], abs=1e-5)
    failed = document["points"][-1]["methods"][0]["results"][0]
    assert (failed["gap"], failed["worst_constraint"]) == (None, "return_floor")
    assert hybrid["mean_loss"] >= document["mean_loss"] - 1e-4
    assert "1 of 3" in str(result)


def test_floors_out_of_reach_and_no_portfolio_at_all():
    result = sg.frontier(variance_model(), values=[0.5, -1])
    assert list(result.to_frame()["status"]) == ["optimal", "infeasible"]
    assert "min_return=0.5 is out of reach" in str(result)
    model = variance_model()
    model.mine = pyo.Constraint(expr=sum(model.weight.values()) <= 0.5)
    result = sg.frontier(model)
    assert result.to_dict()["no_range"]["status"] == "infeasible"
    assert "Proven infeasible" in str(result)


def test_a_time_limit_claims_no_proof():
    model = sg.portfolio(small_returns(assets=20), sg.Variance(), **LIMITS)
    point = sg.frontier(model, values=[0], reference_time_limit=0).to_dict()["points"][0]
    assert (point["status"], point["stopped"], point["loss"]) == ("unknown", "time_limit", None)


def knapsack():
    model = pyo.ConcreteModel()
    model.room = pyo.Param(initialize=1, mutable=True, within=pyo.NonNegativeIntegers)
    model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.fits = pyo.Constraint(
        expr=2 * model.x[0] + 3 * model.x[1] + 4 * model.x[2] <= model.room**2
    )
    model.worth = pyo.Objective(expr=3 * model.x[0] + 4 * model.x[1] + 5 * model.x[2], sense=-1)
    return model


def test_any_model_with_a_parameter(tmp_path):
    model = knapsack()
    result = sg.frontier(model, parameter=model.room, values=[3, 1, 2])
    assert list(result.to_frame()["objective"]) == pytest.approx([0, 5, 12])
    assert list(result.to_frame()["relaxation"]) == pytest.approx([1.5, 3 + 8 / 3, 12])
    assert model.room.value == 1
    result.save(tmp_path)
    assert (tmp_path / "report.html").read_text().count("<img") == 2
    assert list(pd.read_csv(tmp_path / "values.csv")["target"]) == [2, 3, 3, 3]


COSTS, GAINS = [2, 3, 4, 6], [1, 5, 6, 7]


def projects():
    model = pyo.ConcreteModel()
    model.x, model.total = pyo.Var(range(4), domain=pyo.Binary), pyo.Var()
    model.gain = pyo.Expression(expr=1 + np.dot(GAINS, list(model.x.values())))
    model.adds_up = pyo.Constraint(expr=model.total == model.gain)
    model.some = pyo.Constraint(expr=(1, sum(model.x.values()), 3))
    model.cost = pyo.Objective(expr=np.dot(COSTS, list(model.x.values())))
    return model


def with_second_objective(sense=pyo.maximize):
    model = projects()
    model.second = pyo.Objective(expr=model.gain, sense=sense)
    return model


def kernel_projects():
    import pyomo.kernel as pmo

    model = pmo.block()
    model.x = pmo.variable_list(pmo.variable(domain=pmo.Binary) for _ in COSTS)
    model.most = pmo.parameter(3)
    model.gain = pmo.expression(1 + sum(g * x for g, x in zip(GAINS, model.x, strict=True)))
    model.some = pmo.constraint(body=sum(model.x), lb=1, ub=model.most)
    model.cost = pmo.objective(sum(c * x for c, x in zip(COSTS, model.x, strict=True)))
    return model


@pytest.mark.parametrize(
    ("build", "given", "of_gain"),
    [
        (projects, lambda m: "gain", float),
        (projects, lambda m: m.total, float),
        (projects, lambda m: pyo.sqrt(m.gain), np.sqrt),
        (with_second_objective, lambda m: "second", float),
        (kernel_projects, lambda m: "gain", float),
    ],
    ids=["name", "variable", "nonlinear", "objective", "kernel"],
)
def test_floors_on_a_named_return_agree_with_enumeration(build, given, of_gain):
    model = build()
    parts = [(one.name, one.active) for one in model.component_objects()]
    points = sg.frontier(model, return_expression=given(model), points=4).to_dict()["points"]
    assert [(one.name, one.active) for one in model.component_objects()] == parts
    choices = [x for x in product((0, 1), repeat=4) if 1 <= sum(x) <= 3]
    pairs = [(np.dot(COSTS, x), of_gain(1 + np.dot(GAINS, x))) for x in choices]
    assert [p["target"] for p in points] == pytest.approx(np.linspace(of_gain(2), of_gain(19), 4))
    for point in points:
        cost, gain = min(pair for pair in pairs if pair[1] >= point["target"] - 1e-9)
        assert point["status"] == "optimal"
        assert (point["objective"], point["return"]) == pytest.approx((cost, gain))


def test_a_hand_written_portfolio_has_the_frontier_of_the_stated_one(tmp_path, capsys):
    (file := tmp_path / "own.py").write_text(
        f"""import numpy as np, pyomo.environ as pyo
returns = np.array({RETURNS.to_numpy().tolist()})
m = pyo.ConcreteModel()
m.w = pyo.Var(range(4), bounds=(0, 1))
w = np.array(list(m.w.values()))
m.mean = pyo.Expression(expr=returns.mean(0) @ w)
m.budget, m.risk = pyo.Constraint(expr=sum(w) == 1), pyo.Objective(expr=w @ np.cov(returns.T) @ w)
pyo.SolverFactory("absent").solve(m)
"""
    )
    command = ["frontier", str(file), "--points", "3", "--method", "hybrid"]
    assert main(command) == 2
    assert "(the model has mean)" in capsys.readouterr().err
    assert main([*command, "--return-expression", "mean", "--out", str(tmp_path / "out")]) == 0
    assert "Took the model 'm'" in capsys.readouterr().err
    own = pd.read_csv(tmp_path / "out/points.csv")
    stated = sg.frontier(sg.portfolio(RETURNS, sg.Variance()), points=3).to_frame()
    for column in ("objective", "hybrid objective"):
        assert list(own[column]) == pytest.approx(list(stated["objective"]), rel=1e-3)
    assert " mean " in (tmp_path / "out/frontier.txt").read_text()


def test_a_kernel_parameter_is_swept():
    model = kernel_projects()
    model.cost.sense = pyo.maximize
    result = sg.frontier(model, parameter="most", values=[1, 2])
    assert (list(result.to_frame()["objective"]), model.most.value) == ([6, 10], 3)


def test_heuristics_trace_a_black_box():
    model = projects()
    model.f = pyo.ExternalFunction(lambda cost: cost**2)
    model.cost.expr = model.f(model.cost.expr)
    with pytest.raises(sg.InputError, match="Give them as values"):
        sg.frontier(model, "hybrid", return_expression="gain")
    result = sg.frontier(model, "hybrid", return_expression="gain", values=[6], max_evaluations=200)
    assert list(result.to_frame()["hybrid objective"]) == [9]
    assert "1 without a bound" in str(result)


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (knapsack, {}, "not from sg.portfolio"),
        (knapsack, {"parameter": "rom", "values": [1]}, "Choose from room"),
        (projects, {"return_expression": "gian"}, "Choose from gain"),
        (projects, {"return_expression": "cost"}, "no active objective but cost"),
        (projects, {"return_expression": 3}, "Give a Pyomo expression"),
        (projects, {"return_expression": 2 * projects().total}, "of another model"),
        (projects, {"parameter": "gain", "values": [1]}, "give it as return_expression"),
        (lambda: with_second_objective(1), {"return_expression": "second"}, "is minimised"),
        (knapsack, {"return_expression": "room"}, "give it as parameter"),
        (knapsack, {"return_expression": "x[0]", "parameter": "room"}, "one number"),
        (knapsack, {"parameter": "room"}, "values lists no numbers"),
        (knapsack, {"parameter": "room", "values": [1.5]}, "cannot take the value 1.5"),
        (variance_model, {"points": 1}, "2 or more"),
        (variance_model, {"points": 3, "values": [0]}, "Leave out points"),
        (variance_model, {"min_return": 1, "max_return": 0}, "Swap them"),
        (variance_model, {"time_limit": 1}, "reference_time_limit"),
    ],
)
def test_bad_input(build, options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.frontier(build(), **options)


def test_ctrl_c_keeps_what_is_done():
    calls = []

    def impatient(form, rng):
        calls.append(None)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return form.lower

    result = sg.frontier(variance_model(), impatient, points=6).to_dict()
    assert result["interrupted"]
    assert [point["status"] for point in result["points"]] == ["optimal"] * 2


@needs_shared
def test_fifty_proven_points_and_the_published_unconstrained_frontier(capsys):
    folder = SHARED / "data" / "orlib"
    limits = ["--min-assets", "10", "--max-assets", "10", "--min-weight", "0.01"]
    output = ["--points", "50", "--json"]
    assert main(["frontier", str(folder / "port1.txt"), *limits, *output]) == 0
    document = json.loads(capsys.readouterr().out)
    points = pd.DataFrame(document["points"])
    assert list(points["status"]) == ["optimal"] * 50
    assert {sum(w > 0 for w in weights.values()) for weights in points["weights"]} == {10}
    means, variances = np.loadtxt(folder / "portef1.txt")[::-1].T
    published = np.interp(points["target"], means, variances)
    assert list(points["baseline"]) == pytest.approx(published, rel=2e-5)
    loss = (points["objective"] / published - 1).mean()
    assert document["mean_loss"] == pytest.approx(loss, rel=1e-3)
