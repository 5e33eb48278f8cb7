import numpy as np
import pytest

import swarmgap as sg
from support.portfolios import (
    paper_violations,
    small_limits,
    small_model,
    small_returns,
    two_sided_risk,
)
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.penalties import AdaptivePenalties
from swarmgap.heuristics.core.refinement import refine
from swarmgap.heuristics.runs import run

FORM = sg.penalize(small_model())


def paper_pso(seed, dynamic, linear, iterations):
    """Algorithm 1 for the small portfolio, one particle at a time and with no part of swarmgap."""
    returns, rng = small_returns().to_numpy(), np.random.default_rng(seed)
    limits = small_limits(small_returns())
    width, eps0, eps = np.r_[[0.6] * 7, [1.0] * 7], 1e-4, np.ones(7)

    def measure(y):
        chi = paper_violations(returns, y[:7], y[7:], **limits)
        return two_sided_risk(returns, y[:7], 0.5, 2), np.where(chi < 1e-14, 0, chi)

    def fitness(y):
        risk, chi = measure(y)
        return risk + chi @ eps / eps0

    def refined(y):
        x, z = y[:7].copy(), (y[:7] >= 0.1) & (y[:7] <= 0.6)
        if not z.any():
            nearest = np.argmin(np.abs(x - np.clip(x, 0.1, 0.6)))
            x[nearest], z[nearest] = 1, True
        return np.r_[x * z / (x @ z), z]

    y, v = width * rng.random((14, 14)), width * (rng.random((14, 14)) - 0.5)
    own = y.copy()
    for k in range(1, iterations + 1):
        s = k / iterations
        w, c1, c2 = (
            (0.9 - 0.5 * s, 2.5 - 2 * s, 0.5 + 2 * s) if linear else (0.7298, 1.49618, 1.49618)
        )
        global_best, (r1, r2) = min(own, key=fitness).copy(), rng.random((2, 14, 14))
        for j in range(14):
            v[j] = w * v[j] + c1 * r1[j] * (own[j] - y[j]) + c2 * r2[j] * (global_best - y[j])
            y[j] = refined(y[j] + v[j]) if dynamic else y[j] + v[j]
            if fitness(y[j]) < fitness(own[j]):
                own[j] = y[j]
        (old_risk, old_chi), (risk, chi) = measure(global_best), measure(min(own, key=fitness))
        if dynamic and k % 5 == 0:
            eps0 = (
                min(3 * eps0, 1)
                if risk >= old_risk
                else eps0 * (0.6 if risk < 0.9 * old_risk else 1)
            )
        if dynamic and k % 10 == 0:
            eps = eps * np.where(chi > 0.95 * old_chi, 2, np.where(chi < 0.9 * old_chi, 0.5, 1))
    best = min(own, key=fitness)
    return best if dynamic else refined(best)


@pytest.mark.parametrize("coefficients", ["constant", "linear"])
@pytest.mark.parametrize("name", ["pso-s", "pso-d"])
def test_it_follows_the_paper(name, coefficients):
    ours = run(FORM, sg.method(name, coefficients=coefficients), 5, RunLimits(max_iterations=25))
    expected = paper_pso(5, name == "pso-d", coefficients == "linear", 25)
    np.testing.assert_allclose(ours.found.point, expected, atol=1e-9)


def test_penalty_rules():
    penalties = AdaptivePenalties(np.full(3, 1e4))
    before, now = np.ones(3), np.array([0.96, 0.92, 0.5])
    penalties.update(4, (1.0, before), (2.0, now))
    assert penalties.weights == pytest.approx([1e4] * 3)
    penalties.update(5, (1.0, before), (1.0, now))
    assert penalties.weights == pytest.approx([1e4 / 3] * 3)
    penalties.update(10, (-1.0, before), (-1.05, now))
    assert penalties.weights == pytest.approx(np.array([2, 1, 0.5]) * 1e4 / 3)
    penalties.update(15, (-1.0, before), (-1.2, now))
    assert penalties.weights == pytest.approx(np.array([2, 1, 0.5]) * 1e4 / 1.8)
    for iteration in range(20, 400, 10):
        penalties.update(iteration, (1.0, before), (1.0, now))
    assert penalties.weights[[0, 2]] == pytest.approx([1e4, 1e-4])


def test_refinement():
    moved = np.array([[0.2, 0.6, 0.05, 0.7, -0.3, 0, 0], [0.01, 0.08, 0.9, -1, 0, 0, 0]])
    refined = refine(sg.SearchProblem(FORM), np.c_[moved, np.full((2, 7), 0.4)])
    np.testing.assert_allclose(refined[0], [0.25, 0.75, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0])
    np.testing.assert_allclose(refined[1], [0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("budget", "iterations", "stopped"),
    [
        (RunLimits(), 100, "max_iterations"),
        (RunLimits(time_limit=1000), 100, "max_iterations"),
        (RunLimits(max_iterations=130), 130, "max_iterations"),
        (RunLimits(max_evaluations=14 * 151), 150, "max_evaluations"),
        (RunLimits(time_limit=0, stall=None), 0, "time_limit"),
    ],
)
def test_the_whole_swarm_is_one_call_an_iteration(budget, iterations, stopped):
    calls = []
    done = run(FORM, sg.method("pso-d"), 0, budget, progress=calls.append)
    assert calls == [14 * (k + 1) for k in range(iterations + 1)]
    assert (done.found.iterations, done.found.stopped) == (iterations, stopped)


def test_a_stall_limit():
    done = run(FORM, sg.method("pso-d"), 0, RunLimits(max_iterations=10_000, stall=3))
    assert done.found.stopped == "stalled"


def test_clamped_particles_stay_in_the_box(monkeypatch):
    seen, evaluate = [], type(FORM).evaluate
    monkeypatch.setattr(type(FORM), "evaluate", lambda f, X: seen.append(X) or evaluate(f, X))
    for clamp in (True, False):
        run(FORM, sg.method("pso-s", clamp=clamp), 0, RunLimits(max_iterations=5))
        assert np.all((np.vstack(seen) >= FORM.lower) & (np.vstack(seen) <= FORM.upper)) == clamp


def test_numbers_hold_the_coefficients():
    def point(**parameters):
        return run(FORM, sg.method("pso-s", **parameters), 0, RunLimits(300)).found.point.tolist()

    held = {"inertia": 0.7298, "cognitive": "1.49618", "social": 1.49618}
    assert point(coefficients="linear", **held) == point() != point(inertia=0.3)
