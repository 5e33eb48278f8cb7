"""The ADMM engine: its parts against their definitions, and the whole against the cuts."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse
from scipy.optimize import minimize

import swarmgap as sg
from support.portfolios import small_model, small_returns
from support.solving import optimum, solve
from swarmgap.baselines.admm import pool
from swarmgap.baselines.admm.algebra import KktSolver, Map
from swarmgap.baselines.admm.engine import AdmmEngine
from swarmgap.baselines.admm.iteration import Splitting
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN, SemicontinuousSet
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.admm.terms.l1_ball import L1Ball
from swarmgap.baselines.admm.terms.level_set import LevelSet
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.admm.terms.squares import Squares
from swarmgap.baselines.outer.search import OuterApproximationSearch
from swarmgap.model.program.affine import Affine

SIX = Affine.selecting(np.arange(6), 6)


def admm(leaf_solver=OuterApproximationSearch, **settings):
    return AdmmEngine(AdmmSettings(leaf_solver, **settings))


def risk_of(term, r):
    sizes = np.abs(r) if term.absolute else np.maximum(r, 0)
    return sizes @ term.l1_weights + term.weight * np.linalg.norm(sizes, term.p, axis=-1)


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("p", [1.2, 2, 3, 20])
def test_a_minorant_holds_for_any_multipliers(p, absolute):
    rng = np.random.default_rng(0)
    r, multipliers = rng.normal(size=(500, 6)), rng.normal(size=(500, 6)) * 3
    risk = NormTerm(SIX, absolute, rng.random(6), 0.7, p)
    y, loss = risk.minorant(multipliers)
    assert np.all(y @ r.T - loss[:, None] <= risk_of(risk, r) + 1e-12)

    # A linear function is greatest at a vertex of the ball, or along a ray of the one-sided one.
    y, loss = L1Ball(SIX, absolute, 2.0).minorant(multipliers)
    vertices = np.r_[2 * np.eye(6), -(2 if absolute else 1e9) * np.eye(6), np.zeros((1, 6))]
    np.testing.assert_allclose((y @ vertices.T).max(axis=1), loss, atol=1e-12)
    np.testing.assert_array_equal(y, multipliers if absolute else np.maximum(multipliers, 0))


@pytest.mark.parametrize("absolute", [False, True])
def test_the_minorants_of_squares_and_of_a_level_set_hold_for_any_multipliers(absolute):
    rng = np.random.default_rng(0)
    r, multipliers = rng.normal(size=(500, 6)), rng.normal(size=(500, 7)) * 3
    y, loss = Squares(SIX, absolute).minorant(multipliers[:, 1:])
    squares = np.sum((r if absolute else np.maximum(r, 0)) ** 2, axis=1)
    assert np.all(y @ r.T - loss[:, None] <= squares + 1e-12)

    risk = NormTerm(SIX, absolute, rng.random(6), 0.7, 3)
    cap = LevelSet.of(risk, SIX[:1], 2.0)
    y, loss = cap.minorant(multipliers)
    on_the_edge = np.c_[(2.0 - risk_of(risk, r)) / cap.slope, r]
    assert np.all(y @ on_the_edge.T - loss[:, None] <= 1e-12)


@pytest.mark.parametrize("p", [1.5, 2, 3, 12])
def test_the_moreau_residual_of_a_norm_term_gives_its_proximal_step(p):
    v = np.array([[2.0, -1.0, 0.05, 1.2, 0.7, 1.9]])
    risk = NormTerm(SIX, False, np.full(6, 0.2), 1.5, p)
    stepped = (v - risk.moreau_residual(2.0, v)(v))[0]

    def cost(r):
        return risk_of(risk, r) + np.sum((r - v[0]) ** 2)

    assert cost(stepped) <= minimize(cost, stepped + 0.1, method="Powell").fun + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_the_minimum_over_the_semicontinuous_set_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    lower, diagonal, slopes = rng.random(6) / 3, rng.random(6) * (seed % 2), rng.normal(size=6)
    lower -= rng.random(6) * (seed % 3 == 1)
    fees, off_lower = rng.normal(size=6) * (seed > 5), -rng.random(6) * (seed % 3 == 2)
    counts = sorted(rng.integers(2, 5, 2))
    domain = SemicontinuousSet(
        lower, lower + rng.random(6), diagonal, *counts, fees, off_lower, np.ones(6, bool)
    )
    states = rng.permutation([OFF, ON, OPEN, OPEN, OPEN, OPEN]).astype(np.int8)
    grids = np.linspace([domain.lower, off_lower], [domain.upper, np.zeros(6)], 20_001)
    when_on, when_off = (grids * (slopes + diagonal * grids)).min(axis=0)
    choices = np.array(list(product([0, 1], repeat=6)))
    choices = choices[np.all((states == OPEN) | (choices == (states == ON)), axis=1)]
    counts = choices.sum(axis=1)
    choices = choices[(domain.min_cardinality <= counts) & (counts <= domain.max_cardinality)]
    costs = choices @ (when_on + fees) + (1 - choices) @ when_off

    value, if_on, if_off = (part[0] for part in domain.minimum(slopes[None], states[None]))
    assert value == pytest.approx(costs.min(), abs=1e-8)
    for k in np.flatnonzero(states == OPEN):
        for side, added in ((1, if_on), (0, if_off)):
            best = costs[choices[:, k] == side].min(initial=np.inf)
            assert value + added[k] == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("dense", [5, 150])
def test_the_inverse_with_and_without_low_rank(dense):
    rng = np.random.default_rng(0)
    matrix, rho_x = np.r_[rng.normal(size=(dense, 200)), np.diag(rng.random(200))], rng.random(200)
    rows = Map(Affine(sparse.csr_array(matrix), np.zeros(len(matrix))))
    sides = rng.normal(size=(3, 200))
    solved = KktSolver(rho_x, None, [rows], [0.3])(sides)
    np.testing.assert_allclose(rho_x * solved + 0.3 * rows.adjoint(rows(solved)), sides, atol=1e-9)
    np.testing.assert_allclose(rows(sides), sides @ matrix.T, atol=1e-12)


def test_the_pool_loses_no_node_when_its_memory_runs_out():
    rng, kept, taken = np.random.default_rng(0), [0.0], []

    def nodes(bounds):
        states = (bounds[:, None] * 100).astype(np.int8)
        passes, numbers = np.full(len(bounds), pool.READY_TO_BRANCH), (bounds * 1e9).astype(int)
        return pool.Nodes(states, bounds, passes, bounds[:, None], numbers)

    open_nodes = pool.Pool(nodes(np.zeros(1)), 1.0, start_bytes=1)
    for size in [*rng.integers(1, 100, 30), *[0] * 100]:
        bounds = rng.random(size)
        open_nodes.add(nodes(bounds))
        kept += bounds.tolist()
        if len(open_nodes):
            lower, part = open_nodes.bound, open_nodes.take(20)
            assert part.bounds.min() == lower
            assert part.bounds.max() <= open_nodes.bound
            assert np.array_equal(part.states, nodes(part.bounds).states)
            assert np.array_equal(part.numbers, nodes(part.bounds).numbers)
            ready = part.passes == pool.READY_TO_BRANCH
            assert np.array_equal(part.warm_starts[ready, 0], part.bounds[ready])
            taken += part.bounds.tolist()
    assert sorted(taken) == sorted(kept)


def varied_model(seed):
    rng, returns = np.random.default_rng(seed), small_returns(seed, assets=11, periods=30)
    objectives = [sg.Variance(), sg.TwoSided(0.3, 1), sg.Utility(20), sg.TwoSided(), sg.Variance()]
    extras = [
        {},
        {"min_return": returns.mean().quantile(0.7)},
        {"holdings": dict.fromkeys(returns.columns[:5], 0.2), "max_turnover": 0.8},
        {"groups": dict(zip(returns, "abcabcabcab", strict=True)), "max_group_assets": 2},
        {"equal_weights": True},
        {"min_assets": 5, "min_weight": 0.15},
    ]
    limits = {"max_assets": 5, "min_weight": rng.choice([0.01, 0.1]), "max_weight": 0.5}
    return sg.portfolio(returns, objectives[seed % 5], **limits | extras[seed % 6])


@pytest.mark.parametrize("seed", range(18))
def test_it_agrees_with_the_cuts_even_without_its_own_heuristics(seed):
    found = optimum(varied_model(seed), engine=admm(primal_heuristics=False, plain_nodes=2))
    assert found == pytest.approx(
        optimum(varied_model(seed), engine="outer-approximation"), rel=2e-6
    )
    relaxed = solve(varied_model(seed), "relax")
    theirs = solve(varied_model(seed), "relax", engine="outer-approximation").problem
    assert (relaxed.problem.lower_bound, relaxed.problem.upper_bound) == pytest.approx(
        (theirs.lower_bound, theirs.upper_bound), rel=1e-6
    )


@pytest.mark.parametrize("noise", [1e-3, 10, np.nan])
def test_a_wrong_iterate_gives_no_wrong_answer(monkeypatch, noise):
    best, honest, rng = optimum(small_model(seed=3)), Splitting.run, np.random.default_rng(0)

    def spoiled(parts):
        return [part * (1 + noise * rng.normal(size=part.shape)) for part in parts]

    def run(*arguments):
        at = honest(*arguments)
        return at._replace(
            multipliers=spoiled(at.multipliers), displacements=spoiled(at.displacements)
        )

    monkeypatch.setattr(Splitting, "run", run)
    assert optimum(small_model(seed=3)) == pytest.approx(best, rel=2e-6)


def test_a_relaxation_with_no_least_weight_needs_no_leaf_solver():
    model = sg.portfolio(small_returns(assets=60, periods=200), max_assets=50)
    engine = admm(leaf_solver=lambda *_: pytest.fail("ADMM stalled"))
    relaxation = solve(model, "relax", engine=engine).problem.lower_bound
    assert relaxation == pytest.approx(optimum(model, engine=engine), rel=2e-6)


def test_the_relaxation_keeps_a_loose_big_m_and_a_fractional_count():
    def model(big_m, count):
        m = pyo.ConcreteModel()
        m.x, m.z = pyo.Var(range(4), bounds=(0, 1)), pyo.Var(range(4), domain=pyo.Binary)
        m.on = pyo.Constraint(range(4), rule=lambda m, i: m.x[i] <= big_m * m.z[i])
        m.few = pyo.Constraint(expr=sum(m.z.values()) <= count)
        m.goal = pyo.Objective(expr=sum((x - 1) ** 2 for x in m.x.values()) + 1)
        return m

    for big_m, count, relaxation in [(1, 2, 2), (10, 2, 1), (1, 2.5, 1 + 4 * (1.5 / 4) ** 2)]:
        assert solve(model(big_m, count), "relax").problem.lower_bound == pytest.approx(relaxation)
        assert optimum(model(big_m, count)) == pytest.approx(3)


def nearest_sparse(targets, count):
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(range(6), bounds=(0, 1)), pyo.Var(range(6), domain=pyo.Binary)
    m.on = pyo.Constraint(range(6), rule=lambda m, i: m.x[i] <= m.z[i])
    m.few = pyo.Constraint(expr=sum(m.z.values()) <= count)
    m.goal = pyo.Objective(expr=sum((m.x[i] - t) ** 2 for i, t in enumerate(targets)))
    return m


def test_a_square_far_from_the_origin_does_not_prove_a_poor_start():
    m = nearest_sparse([0.75, 0.49, 0.33, 0.31, 0.87, 0.94], 2)
    m.y = pyo.Var(bounds=(1e8, 1e8 + 5), initialize=1e8 + 2.8)
    m.goal.expr += 3 * (m.y - m.y.value) ** 2
    for i, x in enumerate([0.75, 0, 0, 0, 0, 0.94]):
        m.x[i], m.z[i] = x, int(x > 0)
    assert optimum(m, warmstart=True) == pytest.approx(0.75**2 + 0.49**2 + 0.33**2 + 0.31**2)


def test_rounding_never_turns_off_an_indicator_that_its_bounds_hold_on():
    m = nearest_sparse([0.9, 0.5, 0.5, 0.6, 0.1, 0.0], 3)
    m.z[5].setlb(1)
    m.needs = pyo.Constraint([1, 2], rule=lambda m, i: m.z[0] <= m.z[i])
    assert optimum(m, engine="admm") == pytest.approx(0.81 + 0.25 + 0.01)


def test_forms_that_would_fill_the_memory_are_declined():
    """Each of the forms for equal weights would fit alone."""
    with pytest.raises(sg.UnsupportedModelError, match="too much memory"):
        solve(varied_model(4), engine=admm(max_cells=200))


def test_a_further_row_between_a_variable_and_its_indicator_is_enforced():
    m = nearest_sparse([0.9, 0.8, 0.1, 0.1, 0.1, 0.1], 2)
    m.goal.expr = sum((x - t) ** 4 for x, t in zip(m.x.values(), [2, 2, 1, 1, 1, 1], strict=True))
    m.goal.expr **= 0.25
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.tie = pyo.Constraint(expr=m.x[0] + m.z[0] <= 1.3)
    best = (1.7**4 + 1.3**4 + 4) ** 0.25
    assert optimum(m, engine="admm") == pytest.approx(best, rel=2e-6)
