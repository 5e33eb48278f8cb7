import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import swarmgap as sg
from support.portfolios import (
    enumerated_optimum,
    reference_model,
    small_limits,
    small_model,
    small_returns,
)
from support.pyomo_models import MINLP, build
from support.shared import needs_shared, reference_instances
from support.solving import objective_of, optimum, solve, worst_violation
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.local.quadratic import solve_batch
from swarmgap.heuristics.runs import run
from swarmgap.model.program.evaluation import Evaluator

INSTANCES = {i["id"]: i for kind in ("two-sided", "variance") for i in reference_instances(kind)}
HYBRID = sg.method("hybrid")


@pytest.mark.parametrize(("seed", "p"), [(1, 2), (2, 1), (3, 3)])
def test_it_is_the_default_and_finds_the_enumerated_optimum(seed, p):
    returns = small_returns(seed, assets=6, periods=16)
    model = sg.portfolio(returns, sg.TwoSided(p=p), **small_limits(returns))
    assert solve(model, "swarm").solver.engine == "hybrid"
    expected = enumerated_optimum(returns, 0.5, p, **small_limits(returns))
    assert objective_of(model) == pytest.approx(expected, rel=1e-4)
    assert worst_violation(model) < 1e-7


@needs_shared
@pytest.mark.parametrize("name", INSTANCES)
def test_reference_instances(name):
    expect = INSTANCES[name]["expect"]
    answer = run(sg.penalize(reference_model(INSTANCES[name])), HYBRID, 0, RunLimits()).answer
    assert answer.feasible
    assert answer.cost <= (
        expect["optimum"] * 1.001 if "optimum" in expect else expect["best_known"] * 1.01
    )


@pytest.mark.parametrize("name", MINLP)
def test_it_solves_mindtpys_models(name):
    """The published optima have four or five digits. On nonconvex2 it ends at a local optimum."""
    model = build(name)
    assert solve(model, "swarm").extra_info.status == "feasible"
    tolerance = 0.013 if name == "nonconvex2" else 1e-4
    assert objective_of(model) == pytest.approx(model.optimal_value, rel=tolerance, abs=1e-6)


def test_costs_on_indicators_and_rows_that_users_add():
    model = small_model()
    fees = sum(2e-4 * (k + 1) * held for k, held in enumerate(model.held.values()))
    model.objective.set_value(model.objective.expr + fees)
    model.either = pyo.Constraint(expr=model.held["S1"] + model.held["S2"] <= 1)
    model.spread = pyo.Constraint(expr=sum(w**2 for w in model.weight.values()) <= 0.33)
    best = optimum(model)
    assert solve(model, "swarm").problem.upper_bound == pytest.approx(best, rel=1e-4)


def test_it_pays_for_every_value_and_gradient(monkeypatch):
    form, points = sg.penalize(small_model()), {"forward": 0, "backward": 0}
    forward, backward = Evaluator.forward, Evaluator.backward

    def count(kind, method, columns):
        def counted(*arguments):
            points[kind] += columns(*arguments)
            return method(*arguments)

        monkeypatch.setattr(Evaluator, kind, counted)

    count("forward", forward, lambda _, at: at.shape[1])
    count("backward", backward, lambda _, trace, seeds: seeds.shape[1])
    evaluations = run(form, HYBRID, 0, RunLimits()).evaluations
    final_check = 2
    assert points["backward"] > 0
    assert points["forward"] - final_check <= evaluations <= sum(points.values())


@pytest.mark.parametrize(
    ("budget", "stopped"),
    [
        (RunLimits(max_evaluations=10**6), "stalled"),
        (RunLimits(stall=None), "stalled"),
        (RunLimits(max_evaluations=6000, stall=None), "max_evaluations"),
        (RunLimits(max_iterations=7), "max_iterations"),
        (RunLimits(time_limit=0, stall=None), "time_limit"),
        (RunLimits(max_iterations=10**6, stall=20), "stalled"),
    ],
)
def test_why_it_stops(budget, stopped):
    assert run(sg.penalize(small_model()), HYBRID, 0, budget).found.stopped == stopped


def test_the_batched_quadratic_solver_agrees_with_slsqp():
    rng = np.random.default_rng(0)
    roots, gradients = rng.normal(size=(6, 8, 4)), rng.normal(size=(6, 4))
    hessians = roots.transpose(0, 2, 1) @ roots
    rows = np.broadcast_to(np.r_[np.eye(4), np.ones((1, 4))], (6, 5, 4))
    low, high = np.tile([-0.1] * 4 + [0.1], (6, 1)), np.tile([0.3] * 4 + [0.1], (6, 1))
    for H, g, step in zip(
        hessians, gradients, solve_batch(hessians, gradients, rows, low, high).steps, strict=True
    ):
        expected = minimize(
            lambda d, H=H, g=g: g @ d + d @ H @ d / 2,
            np.zeros(4),
            bounds=[(-0.1, 0.3)] * 4,
            constraints={"type": "eq", "fun": lambda d: d.sum() - 0.1},
            tol=1e-12,
        )
        np.testing.assert_allclose(step, expected.x, atol=1e-4)
