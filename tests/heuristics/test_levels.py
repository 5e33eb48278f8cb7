"""The parts of the level-based swarms of 2022, each against its rule written out."""

import highspy
import numpy as np
import pytest

import swarmgap as sg
from support.portfolios import small_returns
from support.searching import rebalancing, watched
from swarmgap.heuristics.core.encoding import Encoding
from swarmgap.heuristics.core.starts import holdings_start
from swarmgap.heuristics.methods.levels.counts import (
    AdaptiveLevels,
    DynamicLevels,
    LearntLevels,
    relative,
)
from swarmgap.heuristics.methods.levels.learning import exemplars, learn
from swarmgap.heuristics.methods.levels.mutation import perturbed, swap_chance, swapped
from swarmgap.heuristics.methods.levels.population import self_adaptive

LEAST, MOST = np.linspace(0.01, 0.12, 12), np.linspace(0.5, 0.2, 12)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def bounded(least=LEAST, **counts):
    returns = small_returns(assets=12)
    bounds = dict(zip(returns.columns, zip(least, MOST, strict=True), strict=True))
    form = sg.penalize(sg.portfolio(returns, sg.Variance(), bounds=bounds, **counts))
    return Encoding(sg.SearchProblem(form))


def nearest_by_qp(target, lower, upper):
    solver, n = highspy.Highs(), len(target)
    solver.silent()
    solver.addVars(n, lower, upper)
    solver.changeColsCost(n, np.arange(n), -target)
    solver.addRow(1, 1, n, np.arange(n), np.ones(n))
    solver.passHessian(n, n, 1, np.arange(n + 1), np.arange(n), np.ones(n))
    solver.run()
    return solver.getSolution().col_value


@pytest.mark.parametrize(
    ("least", "counts"),
    [
        (LEAST, {"max_assets": 6}),
        (LEAST, {"min_assets": 5, "max_assets": 7}),
        (2 * LEAST.clip(max=0.1), {}),
        (0 * LEAST, {"max_assets": 6}),
    ],
)
def test_the_projection(least, counts, rng):
    encoding = bounded(least, **counts)
    y = rng.normal(rng.uniform(-0.3, 0.3, (60, 1)), 10 ** rng.uniform(-2, 0.5, (60, 1)), (60, 12))
    points = encoding.project(y)
    x, on = points[:, :12], points[:, 12:] == 1
    np.testing.assert_allclose(x.sum(axis=1), 1, atol=1e-12)
    assert np.all((x >= least * on) & (x <= MOST * on))
    assert counts.get("min_assets", 1) <= on.sum(axis=1).min()
    assert on.sum(axis=1).max() <= counts.get("max_assets", 12)
    np.testing.assert_allclose(encoding.project(x)[:, :12], x, atol=1e-12)
    for target, point, held in zip(y, x, on, strict=True):
        expected = nearest_by_qp(target[held], least[held], MOST[held])
        np.testing.assert_allclose(point[held], expected, atol=1e-6)


def test_the_projection_keeps_the_largest_that_are_positive():
    y = np.zeros((2, 12))
    y[0, :5], y[1, :5] = [0.4, 0.1, 0.3, 0.2, 0.15], [0.5, -1, 0.45, 0.001, 0]
    x = bounded(max_assets=4).project(y)[:, :5]
    np.testing.assert_allclose(x[0], np.array([0.4, 0.0125, 0.3, 0.2, 0.15]) - 0.0125)
    np.testing.assert_allclose(x[1], [0.5, 0, MOST[2], 0.5 - MOST[2], 0])


@pytest.mark.parametrize("most", [12, 13, 25])
def test_the_start_near_the_holdings(most, rng):
    holdings = np.r_[[0.012] * 4, [0.119] * 8, [0] * 18]
    form = sg.penalize(rebalancing(holdings, max_assets=most))
    points = holdings_start(sg.SearchProblem(form), 200, rng, trades=(0.005, 0.03))
    trades = points[:, :30] - holdings
    assert form.feasible(points).all()
    np.testing.assert_allclose(trades[0], 0, atol=1e-15)
    assert trades[:, :12].max() < 1e-12
    assert np.abs(trades).max() < 0.03 + 1e-12
    assert np.all((trades > 1e-9).sum(axis=1) <= (trades < -1e-9).sum(axis=1))
    assert len(np.unique(points.round(9), axis=0)) > (80 if most == 12 else 120)


def test_holdings_outside_the_limits_still_give_a_feasible_start(rng):
    form = sg.penalize(rebalancing([0.35, 0.25, 0.2, 0.195, 0.005], max_assets=8))
    assert form.feasible(holdings_start(sg.SearchProblem(form), 50, rng, trades=(0.01, 0.05))).all()


def test_exemplars_come_from_two_higher_levels(rng):
    draws = np.array([exemplars(14, 4, 0.0, rng) for _ in range(300)])
    better, worse = draws[:, 0], draws[:, 1]
    assert np.all(better < worse)
    assert set(worse[:, :3].ravel()) == {1, 2}
    assert np.all(better[:, 3:] // 3 < worse[:, 3:] // 3)
    assert set(worse[:, 3:6].ravel()) == {3, 4, 5}
    assert set(better[:, 6:].ravel()) | set(worse[:, 6:].ravel()) == set(range(9))
    assert exemplars(1000, 20, 1.0, rng)[1].mean() < 0.9 * exemplars(1000, 20, 0.0, rng)[1].mean()


def test_the_velocity_of_3_1_and_3_8(rng):
    x, v, better, worse = np.random.default_rng(1).normal(size=(4, 5, 3))
    r1, r2, r3 = np.random.default_rng(0).random((3, 5, 3), np.float32).astype(float)
    limit = np.array([0.1, 1, 9])
    expected = np.clip(r1 * v + r2 * (better - x) + 0.4 * r3 * (worse - x), -limit, limit)
    learn(x, v, better, worse, 0.4, limit, rng)
    np.testing.assert_allclose(v, expected)


def test_the_mutation(rng):
    encoding = bounded(max_assets=4)
    x = np.tile(np.r_[0.4, 0.3, 0.2, 0.1, np.zeros(8)], (300, 1))
    shares = (x[0, :4] - LEAST[:4]) / (MOST - LEAST)[:4]
    after = swapped(encoding, x, 2, rng)
    assert set((after[:, 4:] > 0).sum(axis=1)) == {1, 2}
    for row in after:
        assert sorted(((row - LEAST) / (MOST - LEAST))[row > 0]) == pytest.approx(sorted(shares))

    after, radius = perturbed(encoding, x, 0.25, rng), 0.25 * (MOST - LEAST)[:4]
    assert not after[:, 4:].any()
    assert after[:, :4].min(axis=0) == pytest.approx(
        np.fmax(x[0, :4] - radius, LEAST[:4]), abs=5e-3
    )
    assert after[:, :4].max(axis=0) == pytest.approx(np.fmin(x[0, :4] + radius, MOST[:4]), abs=5e-3)
    assert swap_chance(200, falling=False) == pytest.approx(1 / (1 + np.exp(-1)))
    assert swap_chance(200, falling=True) == pytest.approx(1 / (1 + np.exp(1)))


def test_the_penalty_of_3_20():
    objective, excess = np.array([-4.0, -3, -2, 0]), np.array([[0.1], [0], [0.4], [0]])
    fitness, _ = self_adaptive(objective, excess)
    assert fitness == pytest.approx([0.25 + 0.5 * 0.25, 0.25, 0.5 + 0.5 * 1, 1])
    fitness, violation = self_adaptive(objective, excess + 0.1)
    assert (fitness.tolist(), violation.tolist()) == ([1] * 4, pytest.approx([0.4, 0.2, 1, 0.2]))


def test_the_levels_of_allso(rng):
    assert relative(-0.1, -0.2) == pytest.approx(0.1 / 0.200001)
    levels, counts = AdaptiveLevels(20, 2, 50, 0.01, 0.0), []
    assert levels.phi(0.1) == pytest.approx(0.4)
    for aggregation, gain in [(0, 0.2), (0, 0.1), (0, 0), (0.01, 0), (1, 0), (1, 0.5)]:
        levels.update(aggregation, gain, rng)
        counts.append(levels.count)
    assert counts == [20, 40, 50, 25, 12, 12]
    resets = [AdaptiveLevels(2, 2, 5, 0.01, 1.0) for _ in range(40)]
    assert {levels.update(1, 0, rng) or levels.count for levels in resets} == {2, 3, 4, 5}


def test_the_levels_of_dllso(rng):
    repeats = []
    for _ in range(1000):
        levels = DynamicLevels([4, 6], 0.4, rng)
        first = levels.count
        levels.update(0, 0.8, rng)
        repeats.append(levels.count == first)
    assert np.mean(repeats) == pytest.approx(np.exp(5.6) / (np.exp(5.6) + np.exp(7)), abs=0.04)
    levels.update(0, 1e6, rng)
    assert levels.count == [4, 6][levels.records.argmax()]


def test_the_levels_of_rllpso(rng):
    pool = [4, 6, 8]
    levels, table, greedy = LearntLevels(pool, 0.4, (0.4, 0.8, 0.9), rng), np.zeros((3, 3)), []
    state = pool.index(levels.count)
    for reward in rng.random(600):
        action = pool.index(levels.count)
        table[state, action] += 0.4 * (reward + 0.8 * table[action].max() - table[state, action])
        levels.update(0, reward, rng)
        state = action
        greedy.append(table[state, pool.index(levels.count)] == table[state].max())
    np.testing.assert_allclose(levels.values, table)
    assert np.mean(greedy) == pytest.approx(0.9 + 0.1 / 3, abs=0.03)
    assert levels.tournament_probability(0.5) == 0.25


@pytest.mark.parametrize("name", ["allso", "dllso", "rllpso"])
def test_a_run_keeps_the_best_feasible_point(name):
    form, evaluations = sg.penalize(rebalancing([0.1] * 10, max_assets=14)), []
    for mutation in (True, False):
        method = sg.method(name, particles=40, mutation=mutation, min_trade=0.01, max_trade=0.03)
        done, batches = watched(form, method, max_iterations=60)
        points = np.vstack(batches)
        objective, violations = form.evaluate(points)
        assert done.answer.feasible
        assert done.answer.cost == pytest.approx(objective[violations.max(axis=1) < 1e-9].min())
        assert done.answer.cost < objective[:40].min()
        evaluations.append(len(points))
    assert evaluations[1] < evaluations[0] == 40 * 61
