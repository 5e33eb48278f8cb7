import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import (
    enumerated_optimum,
    reference_model,
    small_limits,
    small_model,
    small_returns,
)
from support.shared import needs_shared, reference_instances
from support.solving import objective_of, optimum, solve, worst_violation
from swarmgap.baselines.highs.solver import Highs, Status
from swarmgap.model.core.clock import Clock

INSTANCES = {instance["id"]: instance for instance in reference_instances("two-sided")}


@needs_shared
@pytest.mark.parametrize("name", INSTANCES)
def test_reference_instances(name):
    model, expect = reference_model(INSTANCES[name]), INSTANCES[name]["expect"]
    assert solve(model, "relax").problem.lower_bound == pytest.approx(
        expect["relaxation"], rel=1e-5
    )

    results = solve(model, time_limit=None if "optimum" in expect else 1.5)
    known = expect.get("optimum") or expect["best_known"]
    assert results.problem.lower_bound <= known * (1 + 2e-6)
    if "optimum" in expect:
        assert pyo.check_optimal_termination(results)
        assert objective_of(model) == pytest.approx(known, rel=1e-5)
        assert results.problem.lower_bound >= objective_of(model) * (1 - 1e-6)
        assert worst_violation(model) < 1e-9


@pytest.mark.parametrize(
    ("seed", "a", "p"),
    [(1, 0.5, 2), (2, 0.5, 1), (3, 0.25, 1.5), (4, 0, 3), (5, 1, 2), (6, 0.8, 7.3), (7, 0.1, 1.05)],
)
def test_it_agrees_with_enumeration(seed, a, p):
    returns = small_returns(seed, periods=16)
    limits = small_limits(returns) | {"min_assets": 2 + seed % 2, "min_weight": 0.15}
    expected = enumerated_optimum(returns, a, p, **limits)
    model = sg.portfolio(returns, sg.TwoSided(a, p), **limits)
    assert optimum(model) == pytest.approx(expected, rel=2e-6)
    assert solve(model).problem.lower_bound <= expected * (1 + 1e-8)
    assert solve(model, "relax").problem.lower_bound <= expected * (1 + 1e-8)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("factor", [1e-7, 1e-5, 1e4])
def test_the_unit_of_the_returns_does_not_matter(p, factor):
    returns = small_returns() * factor
    scaled = sg.portfolio(returns, sg.TwoSided(p=p), **small_limits(returns))
    assert optimum(scaled) == pytest.approx(factor * optimum(small_model(p=p)), rel=2e-6, abs=0)


def test_more_assets_than_periods_with_cash_and_a_twin():
    returns = small_returns(assets=12, periods=8).assign(cash=1e-4, twin=lambda r: r.S01)
    model = sg.portfolio(returns, max_assets=3, min_weight=0.1)
    limits = {"min_assets": 1, "max_assets": 3, "min_weight": 0.1, "max_weight": 1}
    expected = enumerated_optimum(returns, 0.5, 2, min_return=-1, **limits)
    assert optimum(model) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("engine", ["admm", "outer-approximation"])
def test_the_bound_is_valid_wherever_the_search_is_stopped(monkeypatch, engine):
    best = optimum(small_model(seed=3))
    statuses = set()
    for checks in range(6) if engine == "admm" else range(0, 60, 3):
        ticks = iter(range(checks))
        monkeypatch.setattr(
            Clock, "expired", lambda _, t=ticks: "time_limit" if next(t, None) is None else None
        )
        model = small_model(seed=3)
        results = solve(model, engine=engine)
        statuses.add(results.extra_info.status)
        assert -np.inf < results.problem.lower_bound <= best
        if results.extra_info.status == "feasible":
            assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
            assert worst_violation(model) < 1e-9
    assert {"unknown", "feasible"} <= statuses


@pytest.mark.parametrize("lie", [Status.kSolveError, Status.kInfeasible, Status.kUnknown])
@pytest.mark.parametrize("after", [0, 4, 15])
def test_a_failing_lp_never_prunes(monkeypatch, lie, after):
    best, honest, calls = optimum(small_model(seed=3)), Highs.run, iter(range(after))

    def run(self, clock):
        status = honest(self, clock)
        return lie if next(calls, None) is None else status

    monkeypatch.setattr(Highs, "run", run)
    results = solve(small_model(seed=3), engine="outer-approximation")
    assert results.extra_info.status in ("unknown", "feasible")
    assert results.problem.lower_bound <= best


@pytest.mark.parametrize("p", [1, 2])
def test_infeasibility_is_proven_and_explained(p):
    means = np.sort(small_returns().mean())
    highest = 0.6 * means[-1] + 0.4 * means[-2]
    results = solve(small_model(p=p, min_return=0.01))
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert (
        f"min_return=0.01 is out of reach: these limits allow at most {highest:.4g} a period."
        in results.solver.message
    )
    assert optimum(small_model(p=p, min_return=highest)) > 0


@needs_shared
@pytest.mark.parametrize("instance", reference_instances("utility"), ids=lambda one: one["id"])
def test_equal_weights_are_proven(instance):
    assert optimum(reference_model(instance)) == pytest.approx(instance["expect"]["best_known"])
