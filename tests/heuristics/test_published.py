"""The methods of 2011, 2015 and 2019, and the firefly, against their rules written out."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_model, small_returns
from support.searching import sphere, watched
from swarmgap.heuristics.core.coefficients import constant
from swarmgap.heuristics.core.starts import orthogonal_start
from swarmgap.heuristics.methods.firefly import attracted
from swarmgap.heuristics.methods.selection import largest

SPHERE = sg.penalize(sphere())
W, C = 0.7298, 1.49618


def height(points):
    return ((points - 0.3) ** 2).sum(axis=-1)


def weighed(points):
    """The fitness in pso-2011, with one weight of 1e6 on leaving the box."""
    return height(points) + 1e6 * np.abs(points - points.clip(0, 2)).sum(axis=-1)


def improved(own, points):
    return np.where((height(points) < height(own))[:, None], points, own)


@pytest.mark.parametrize("coefficients", ["falling", "constriction"])
@pytest.mark.parametrize(("limit", "fastest"), [({}, 0.4), ({"speed_limit": "none"}, np.inf)])
def test_2011_moves_by_4_or_6_and_seeds_its_second_phase(coefficients, limit, fastest):
    method = sg.method("pso-2011", particles=5, swarms=2, coefficients=coefficients, **limit)
    done, batches = watched(SPHERE, method, max_iterations=16)
    rng, bests, expected = np.random.default_rng(0), [], []
    for swarm in range(4):
        x, v = 2 * rng.random((5, 3)), 2 * (rng.random((5, 3)) - 0.5)
        if swarm >= 2:
            x[-2:] = sorted(bests[:2], key=height)
        own = x
        expected.append(x)
        for k in range(1, 5):
            r1, r2 = rng.random((2, 5, 3))
            attraction = r1 * (own - x) + r2 * (min(own, key=height) - x)
            if coefficients == "falling":
                v = (0.9 - 0.5 * k / 4) * v + 1.85 * attraction
            else:
                v = 0.7298437881283576 * (v + 2.05 * attraction)
            v = v.clip(-fastest, fastest)
            x = x + v
            own = np.where((weighed(x) < weighed(own))[:, None], x, own)
            expected.append(x)
        bests.append(min(own, key=weighed))
    np.testing.assert_allclose(batches, expected)
    np.testing.assert_allclose(done.found.point, min(bests, key=height))
    phases = done.found.details["swarm_fitness"]
    np.testing.assert_allclose(
        [phases["first_phase"], phases["second_phase"]], height(np.array(bests)).reshape(2, 2)
    )
    assert (np.diff(done.history.fitness) <= 0).all()


def test_2011_without_its_second_phase_is_the_first():
    both, batches = watched(SPHERE, sg.method("pso-2011", particles=5), max_iterations=12)
    method = sg.method("pso-2011", particles=5, second_phase=False)
    first, first_batches = watched(SPHERE, method, max_iterations=6)
    np.testing.assert_array_equal(first_batches, batches[:9])
    assert first.found.fitness == min(both.found.details["swarm_fitness"]["first_phase"])


def test_2011_has_no_stall_rule_unless_asked():
    flat = sphere(1)
    flat.cost.expr = 1e-12 * flat.x[0]
    method = sg.method("pso-2011", particles=1, swarms=1, second_phase=False)
    assert watched(sg.penalize(flat), method, max_iterations=2002)[0].found.iterations == 2002


def test_2011_shares_the_evaluations_and_gives_up_by_itself():
    method = sg.method("pso-2011", particles=10, swarms=2)
    done, _ = watched(SPHERE, method, max_evaluations=400)
    assert (done.evaluations, done.found.iterations) == (400, 36)
    impatient = sg.method("pso-2011", particles=10, swarms=1, patience=5)
    assert watched(SPHERE, impatient)[0].found.stopped == "stalled"
    assert watched(SPHERE, impatient, stall=None, max_iterations=300)[0].found.iterations == 300


@pytest.mark.parametrize("k", [0, 3])
@pytest.mark.parametrize("particles", [8, 4])
def test_free_response_velocities(k, particles):
    upper, rng = np.array([0.2, 0.5, 1.0, 3.0]), np.random.default_rng(0)
    x, v = orthogonal_start(np.zeros(4), upper, particles, constant(0), k, rng)
    assert np.linalg.matrix_rank(np.c_[x, v]) == particles
    for _ in range(k):
        v = W * v - 2 * C * x
        x = x + v
    is_17a = np.array([1, 0, 1, 0, 0, 1, 0, 1][:particles], bool)
    np.testing.assert_allclose(v[is_17a], 0, atol=1e-12)
    products = v[~is_17a] @ v[~is_17a].T
    np.testing.assert_allclose(products, np.diag(products.diagonal()), atol=1e-12)
    assert products.diagonal().min() > 1e-3


def test_2015_moves_by_7():
    model = sphere()
    model.x.setlb(-50)
    model.x.setub(50)
    _, batches = watched(sg.penalize(model), sg.method("pso-2015", penalties=0), max_iterations=3)
    axes = 100 * np.eye(3)[[0, 1, 2, 0, 1, 2]]
    is_17a = np.array([[1], [0], [1], [0], [1], [0]])
    own = x = axes * is_17a
    v = -axes * (1 - is_17a)
    for batch in batches:
        np.testing.assert_allclose(batch, x, atol=1e-9)
        v = W * v + C * (own - x) + C * (min(own, key=height) - x)
        x = x + v
        own = improved(own, x)


def test_2015_draws_r1_and_r2_if_it_is_stochastic():
    method = sg.method("pso-2015", start="random", stochastic=True, penalties=0, particles=6)
    _, batches = watched(SPHERE, method, max_iterations=3)
    rng = np.random.default_rng(0)
    x, v = 2 * rng.random((6, 3)), 2 * (rng.random((6, 3)) - 0.5)
    own = x
    for batch in batches:
        np.testing.assert_allclose(batch, x)
        r1, r2 = rng.random((2, 6, 3))
        v = W * v + C * r1 * (own - x) + C * r2 * (min(own, key=height) - x)
        x = x + v
        own = improved(own, x)


def test_2015_changes_its_weights_every_20_iterations_and_counts_as_one_run():
    methods = ["pso-2015", "pso-2015:start=random", "pso-2015:stochastic=true"]
    report = sg.gap(small_model(), methods, runs=2, max_iterations=45).to_dict()
    assert [method["runs"] for method in report["methods"]] == [1, 2, 2]
    assert "pso-2015 is deterministic, so it ran once." in report["notes"]
    weights = np.array(list(report["methods"][0]["results"][0]["history"]["penalties"].values()))
    # Rule (23) leaves the weights alone if the objective has just fallen a little.
    assert {40} <= set(np.flatnonzero(np.diff(weights).any(axis=0)) + 1) <= {20, 40}


@pytest.mark.parametrize("name", ["sv-pso", "cv-pso"])
def test_2019_follows_algorithms_2_and_3(name, monkeypatch):
    returns = small_returns(assets=12)
    mean, covariance = returns.mean().to_numpy(), returns.cov().to_numpy()
    model = sg.portfolio(returns, sg.Utility(10), equal_weights=True, min_assets=3, max_assets=3)

    def h(x, *_):
        return np.argsort(np.argsort(-x, axis=-1, kind="stable"), axis=-1) < 3

    def f(x):
        w = h(x) / 3
        return w @ mean - 5 * w @ covariance @ w

    monkeypatch.setattr("swarmgap.heuristics.methods.selection.largest", h)
    form = sg.penalize(model)
    _, batches = watched(form, sg.method(name, particles=6), max_iterations=8)
    weights = [index for index, variable in enumerate(form.names) if "weight" in variable]
    rng = np.random.default_rng(0)
    x, v = rng.random((6, 12)), rng.uniform(-1, 1, (6, 12))
    x = 1.0 * h(x) if name == "sv-pso" else x
    own = x.copy()
    for t, batch in enumerate(batches, 1):
        np.testing.assert_allclose(batch[:, weights], h(x) / 3)
        c1, c2 = (2.5 - 2 * t / 8, 0.5 + 2 * t / 8) if name == "sv-pso" else (2, 2)
        r1, r2 = rng.random((2, 6, 12))
        v = np.clip(0.4 * v + c1 * r1 * (own - x) + c2 * r2 * (max(own, key=f) - x), -1, 1)
        x = x + v
        if name == "sv-pso":
            x = 1.0 * h(x.clip(0, 1))
        else:
            v = np.where((x < 0) | (x > 1), -v, v)
            x = np.select([x < 0, x > 1], [-x, 2 - x], x)
        own = np.array([max(pair, key=f) for pair in zip(own, x, strict=True)])


def test_cv_pso_finds_the_known_optimum_wherever_it_lies():
    """Section 2.2 of the paper in small. Scores that stick at 0 or 1 miss some of the assets."""
    for good in (range(6), range(74, 80)):
        model = pyo.ConcreteModel()
        model.held = pyo.Var(range(80), domain=pyo.Binary)
        model.six = pyo.Constraint(expr=sum(model.held.values()) == 6)
        model.right = pyo.Objective(expr=sum(model.held[i] for i in good), sense=pyo.maximize)
        form, method = sg.penalize(model), sg.method("cv-pso", particles=100)
        found = [
            -watched(form, method, seed, max_iterations=80)[0].answer.cost for seed in range(3)
        ]
        assert np.median(found) == 6


def test_ties_are_broken_at_random():
    chosen = largest(np.tile([1, 0.5, 0.5, 0.5, 0.5, 0], (2000, 1)), 2, np.random.default_rng(0))
    assert set(chosen.sum(axis=1)) == {2}
    assert chosen.mean(axis=0) == pytest.approx([1, 0.25, 0.25, 0.25, 0.25, 0], abs=0.04)


@pytest.mark.parametrize("name", ["sv-pso", "cv-pso"])
def test_2019_solves_a_choice_of_plain_binaries(name):
    distances = np.random.default_rng(0).random((10, 10))
    model = pyo.ConcreteModel()
    model.z = z = pyo.Var(range(10), domain=pyo.Binary)
    model.three = pyo.Constraint(expr=3 - sum(z.values()) >= 0)
    spread = sum(distances[i, j] * z[i] * z[j] for i, j in combinations(range(10), 2))
    model.spread = pyo.Objective(expr=spread, sense=pyo.maximize)
    best = max(sum(distances[p] for p in combinations(c, 2)) for c in combinations(range(10), 3))
    done, _ = watched(sg.penalize(model), sg.method(name, particles=60), max_iterations=20)
    assert -done.answer.cost == pytest.approx(best)


def test_a_firefly_steps_towards_each_brighter_one():
    x, fitness = np.random.default_rng(0).random((5, 3)), np.array([3.0, 1, 4, 2, 3])
    expected = x.copy()
    for i in range(5):
        for j in (1, 3, 0, 4, 2):
            if fitness[j] < fitness[i]:
                beta = 0.2 + 0.8 * np.exp(-1.5 * np.sum((x[i] - x[j]) ** 2))
                expected[i] += beta * (x[j] - expected[i])
    np.testing.assert_allclose(attracted(x, fitness, 0.2, 1.5), expected)


@pytest.mark.parametrize("noise", [{"alpha": 0.1}, {"alpha": 0.4, "alpha_decay": 1 / 16}])
def test_all_fireflies_but_the_brightest_get_noise(noise):
    """Halfway, a decay to a sixteenth leaves a quarter of alpha."""
    method = sg.method("firefly", particles=200, **noise)
    _, (x, moved, _) = watched(SPHERE, method, max_iterations=2)
    noise = moved - attracted(x, height(x), 0.2, 1)
    assert np.abs(noise[height(x).argmin()]).max() == 0
    assert 0.095 < np.abs(noise).max() <= 0.1
