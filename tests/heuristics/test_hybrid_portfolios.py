import numpy as np
import pytest
from scipy.optimize import minimize

import swarmgap as sg
from support.objectives import best_equal_weights, stated
from support.portfolios import small_returns
from support.shared import SHARED, needs_shared, reference_instances
from support.solving import optimum
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run
from swarmgap.model.portfolios.sources import load_model

RETURNS = small_returns(2, assets=10)
TRADING = {"holdings": {"S01": 0.4, "S02": 0.3, "S04": 0.2, "S09": 0.1}, "max_turnover": 0.5}
GROUPS = {"groups": dict(zip(RETURNS, "aaaabbbccc", strict=True))}
INSTANCES = {i["id"]: i for k in ("utility", "modified-sharpe") for i in reference_instances(k)}


def hybrid(model):
    found = run(sg.penalize(model), sg.method("hybrid"), 0, RunLimits())
    assert found.answer.feasible
    return found


@pytest.mark.parametrize("name", ["utility", "cvar", "sharpe", "losing sharpe"])
def test_equal_weights_over_a_range_of_counts(name):
    found = hybrid(stated(name, RETURNS, equal_weights=True, max_assets=6))
    assert found.answer.cost == pytest.approx(best_equal_weights(name, RETURNS, range(1, 7)), 1e-5)
    assert np.isfinite(found.history.diversity).any()


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("variance", TRADING),
        ("cvar", TRADING | {"max_turnover": 0}),
        ("cvar", GROUPS | {"max_group_assets": 1, "bounds": {"S05": (0, 0), "S02": (0.3, 0.4)}}),
        ("two-sided", TRADING | GROUPS | {"min_group_weight": 0.15}),
    ],
)
def test_it_finds_the_proven_optimum(name, limits):
    model = stated(name, RETURNS, max_assets=4, min_weight=0.05, **limits)
    assert hybrid(model).answer.cost == pytest.approx(optimum(model), rel=1e-3)


def test_it_holds_more_assets_than_slsqp_could_move():
    returns = small_returns(assets=120, periods=60)
    groups = {"groups": {asset: k % 3 for k, asset in enumerate(returns)}, "max_group_weight": 0.34}
    model = sg.portfolio(returns, sg.Variance("ledoit-wolf"), max_weight=0.015, **groups)
    assert hybrid(model).answer.cost == pytest.approx(optimum(model), rel=1e-4)


@needs_shared
@pytest.mark.parametrize("name", ["nikkei-equal-10", "sp500-rebalance"])
def test_reference_instances(name):
    options = dict(INSTANCES[name])
    _, data, expect = (options.pop(key) for key in ("id", "data", "expect"))
    options |= {"holdings": SHARED / options["holdings"]} if "holdings" in options else {}
    value = -hybrid(load_model([SHARED / data], options)).answer.cost
    assert value == pytest.approx(expect.get("optimum") or expect["best_known"], rel=1e-5)


def test_the_projection_within_a_turnover_agrees_with_slsqp():
    problem = sg.SearchProblem(sg.penalize(stated("variance", RETURNS, **TRADING)))
    rng, centre = np.random.default_rng(0), problem.structure.turnover.centre
    points, scale = rng.normal(0.1, 0.2, (6, 20)), rng.uniform(0.5, 2, 20)
    lower, upper = 0.03 * rng.integers(2, size=(6, 20)), np.full((6, 20), 0.35)
    lower[:, 2] = upper[:, 2] = lower[:, 8] = upper[:, 8] = 0
    projected = problem.project(points, lower, upper, scale)
    for found, y, low, high in zip(
        *(a[:, :10] for a in (projected, points, lower, upper)), strict=True
    ):
        expected = minimize(
            lambda v, y=y: np.sum(((v[:10] - y) / scale[:10]) ** 2),
            np.zeros(20),
            bounds=[*zip(low, high, strict=True), *[(0, 1)] * 10],
            constraints=[
                {"type": "eq", "fun": lambda v: v[:10].sum() - 1},
                {"type": "ineq", "fun": lambda v: 0.5 - v[10:].sum()},
                {"type": "ineq", "fun": lambda v: v[10:] - v[:10] + centre},
                {"type": "ineq", "fun": lambda v: v[10:] + v[:10] - centre},
            ],
            tol=1e-13,
        )
        np.testing.assert_allclose(found, expected.x[:10], atol=1e-6)


@pytest.mark.parametrize(
    "limits",
    [TRADING, GROUPS | {"min_group_assets": 1, "max_group_assets": 2}, {"equal_weights": True}],
)
def test_repair_meets_the_structure_and_then_stays(limits):
    form = sg.penalize(stated("variance", RETURNS, max_assets=5, min_weight=0.05, **limits))
    problem = sg.SearchProblem(form)
    repaired = problem.repair(np.random.default_rng(0).normal(0.1, 0.4, (200, 20)), turnover=True)
    assert form.feasible(repaired).all()
    np.testing.assert_allclose(problem.repair(repaired, turnover=True), repaired, atol=1e-12)
