"""The active-set engine, against enumeration, other solvers and wrong multipliers."""

import json
import runpy
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog, minimize

import swarmgap as sg
from support.buy_in import buy_in_data, buy_in_model
from support.mandates import random_mandate
from support.portfolios import small_returns
from support.shared import SHARED, needs_shared
from support.solving import objective_of, optimum, solve
from swarmgap.baselines.active_set.diagonal import Perspective
from swarmgap.baselines.active_set.extension import extended
from swarmgap.baselines.active_set.form import KernelForm
from swarmgap.baselines.active_set.layout import laid_out
from swarmgap.baselines.active_set.library import KernelSearch
from swarmgap.baselines.active_set.presolve import presolved
from swarmgap.baselines.solving import solve_exact
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock

ENGINE, GAPS = "active-set", (1e-6, 0.0, 0.0)


def problem_of(model):
    return CompiledModel.of(model, keeps_chains=True).problem


def form_of(model):
    program = problem_of(model).reduced
    return KernelForm(laid_out(presolved(extended(program, program.variables.unit))))


def finished(arrays):
    search = KernelSearch(arrays, GAPS)
    search.run(1, np.inf, np.inf, np.inf, np.inf)
    return search


def root_of(arrays):
    search = KernelSearch(arrays, GAPS)
    search.run(1, np.inf, np.inf, np.inf, 1)
    return search.point(of_root=True)


def with_perspective(form):
    """The arrays with a diagonal taken off, where there is one."""
    root = root_of(form.arrays)
    perspective = None if root is None else Perspective.of(form, root)
    return perspective.arrays if perspective else form.arrays


def dot(coefficients, variables):
    return sum(float(c) * v for c, v in zip(coefficients, variables.values(), strict=True))


def selection(assets, most, upper=0.6):
    model = pyo.ConcreteModel()
    model.weight = pyo.Var(range(assets), bounds=(0, None))
    model.held = pyo.Var(range(assets), domain=pyo.Binary)
    model.cap = pyo.Constraint(range(assets), rule=lambda m, i: m.weight[i] <= upper * m.held[i])
    model.count = pyo.Constraint(expr=sum(model.held.values()) <= most)
    model.budget = pyo.Constraint(expr=sum(model.weight.values()) == 1)
    return model


# Against enumeration


def least_variance(data, support):
    support = list(support)
    matrix = data.covariance[np.ix_(support, support)] / 100
    rows = [
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        {"type": "ineq", "fun": lambda x: 100 * (data.means[support] @ x - data.min_return)},
    ]
    found = minimize(
        lambda x: x @ matrix @ x,
        np.full(len(support), 1 / len(support)),
        jac=lambda x: 2 * matrix @ x,
        bounds=np.c_[data.lower, data.upper][support],
        constraints=rows,
        tol=1e-13,
    )
    return 100 * found.fun if found.success else np.inf


@pytest.mark.parametrize(("seed", "cap"), [(1, 4)])
def test_buy_in_thresholds_with_and_without_a_perspective(seed, cap):
    data, model = buy_in_data(6, seed), buy_in_model(6, cap, seed)
    supports = (one for size in range(3, cap + 1) for one in combinations(range(6), size))
    best = min(least_variance(data, support) for support in supports)
    assert optimum(model, engine=ENGINE) == pytest.approx(best, rel=1e-6)
    form = form_of(model)
    arrays = with_perspective(form)
    assert arrays["diagonal"].any()
    status = finished(arrays).status
    assert status.bound * form.cost_unit == pytest.approx(best, rel=2e-6)
    assert status.cost * form.cost_unit == pytest.approx(best, rel=1e-6)


def test_round_lots():
    rng = np.random.default_rng(0)
    prices, covariance = rng.uniform(900, 2500, 5), np.cov(rng.normal(size=(5, 20)))
    lots = np.array(list(product(range(6), repeat=5)))
    values = lots * prices
    fits = (np.abs(values.sum(axis=1) - 9900) <= 100) & (np.count_nonzero(lots, axis=1) <= 3)
    best = np.einsum("pi,ij,pj->p", values, covariance, values)[fits].min()

    model = pyo.ConcreteModel()
    model.lots = pyo.Var(range(5), domain=pyo.NonNegativeIntegers)
    model.held = pyo.Var(range(5), domain=pyo.Binary)
    model.cap = pyo.Constraint(range(5), rule=lambda m, i: m.lots[i] <= 5 * m.held[i])
    model.count = pyo.Constraint(expr=sum(model.held.values()) <= 3)
    model.budget = pyo.Constraint(expr=(9800, dot(prices, model.lots), 10_000))
    matrix = covariance * np.outer(prices, prices)
    model.risk = pyo.Objective(
        expr=sum(model.lots[i] * dot(matrix[i], model.lots) for i in range(5))
    )
    assert optimum(model, engine=ENGINE) == pytest.approx(best, rel=1e-9)


def least_maximum(losses, upper=0.6):
    """The least, over weights that sum to one, of the greatest of these losses."""
    rows, assets = losses.shape
    found = linprog(
        np.r_[np.zeros(assets), 1],
        np.c_[losses, -np.ones(rows)],
        np.zeros(rows),
        np.r_[np.ones(assets), 0][None],
        1,
        [(0, upper)] * assets + [(None, None)],
    )
    return found.fun


def test_drawdowns_are_projected_out():
    returns = np.random.default_rng(1).normal(0.002, 0.02, (15, 6))
    spans = np.array([-returns[s:t].sum(axis=0) for t in range(16) for s in range(t + 1)])
    best = min(least_maximum(spans[:, pair]) for pair in combinations(range(6), 2))

    model = selection(6, 2)
    model.depth, model.deepest = pyo.Var(range(-1, 15), bounds=(0, None)), pyo.Var()
    model.step = pyo.Constraint(
        range(15), rule=lambda m, t: m.depth[t] >= m.depth[t - 1] - dot(returns[t], m.weight)
    )
    model.limit = pyo.Constraint(range(15), rule=lambda m, t: m.deepest >= m.depth[t])
    model.risk = pyo.Objective(expr=model.deepest)
    assert form_of(model).layout.is_chained.sum() >= 14
    assert optimum(model, engine=ENGINE) == pytest.approx(best, rel=1e-6)


def test_value_at_risk():
    losses = np.random.default_rng(2).normal(0.01, 0.02, (9, 8))
    best = min(least_maximum(losses[list(kept)]) for kept in combinations(range(9), 7))

    model = selection(8, 8)
    model.level, model.exceeds = pyo.Var(), pyo.Var(range(9), domain=pyo.Binary)
    model.loss = pyo.Constraint(
        range(9), rule=lambda m, t: dot(losses[t], m.weight) <= m.level + m.exceeds[t]
    )
    model.few = pyo.Constraint(expr=sum(model.exceeds.values()) <= 2)
    model.risk = pyo.Objective(expr=model.level)
    assert optimum(model, engine=ENGINE) == pytest.approx(best, rel=1e-6)


# Against other solvers, and with wrong multipliers

# The later seeds limit a volatility, can make the method cycle, or are infeasible by a quadratic.
SEEDS = [*range(1, 25), 25, 40, 80, 194, 373, 410]


@pytest.mark.parametrize("seed", SEEDS)
def test_mixed_mandates_agree_with_another_engine_for_any_multipliers(seed):
    model = random_mandate(seed, assets=6 if seed < 25 else 8, periods=12 if seed < 25 else 24)
    problem = problem_of(model)
    ours = solve_exact(problem, Clock(), engine=ENGINE)
    other = "highs" if problem.original.is_linear else "outer-approximation"
    theirs = solve_exact(problem, Clock(), engine=other)
    assert ours.status == theirs.status
    if ours.status == "infeasible":
        return
    assert ours.status == "optimal"
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-5)

    form, rng = form_of(model), np.random.default_rng(seed)
    arrays = with_perspective(form)
    search = finished(arrays)
    assert search.status.bound * form.cost_unit == pytest.approx(theirs.cost, rel=1e-5)
    count = sum(len(arrays[name]) for name in ("limits", "quadratic_limits", "fewest"))
    root = search.point(of_root=True)[: form.layout.relaxed]
    for size in 10.0 ** rng.uniform(-6, 2, 60):
        x = root + size * rng.normal(size=len(root)) * (rng.random(len(root)) < 0.5)
        multipliers = size * rng.normal(size=count) * (rng.random(count) < 0.3)
        assert search.bound_at(x, multipliers) * form.cost_unit <= theirs.cost + 1e-9


def test_the_bound_of_any_multipliers_is_the_lagrangian_minimum():
    """With a count, a fee and a threshold, the minimum is written out over all supports."""
    model, rng = buy_in_model(6, 3, seed=1), np.random.default_rng(0)
    model.objective.expr += 3 * sum(model.held.values())
    arrays = with_perspective(form_of(model))
    search, rows, d = KernelSearch(arrays, GAPS), arrays["dense_block"], arrays["diagonal"]
    for _ in range(20):
        x, y = rng.normal(size=6), 3 * rng.normal(size=len(rows))
        used = np.clip(y, arrays["least"][: len(y)], np.inf)
        slopes = 2 * arrays["matrix0"] @ x + used @ rows
        constant = -x @ arrays["matrix0"] @ x - used @ arrays["limits"][: len(y)]
        values = np.clip(-slopes / (2 * d), arrays["on_lower"], arrays["on_upper"])
        costs = values * (slopes + d * values) + arrays["cost"][6:]
        least = min(costs[list(on)].sum() for k in range(4) for on in combinations(range(6), k))
        bound = search.bound_at(x, np.r_[y, rng.normal(size=3)])
        assert constant + least - 1e-9 < bound < constant + least


def test_the_diagonal_leaves_a_semidefinite_matrix_and_improves_the_root():
    form = form_of(buy_in_model(40, 6))
    perspective = Perspective.of(form, root_of(form.arrays))
    plain, stronger = (
        KernelSearch(arrays, GAPS).run(1, np.inf, np.inf, np.inf, 1).bound
        for arrays in (form.arrays, perspective.arrays)
    )
    assert stronger > 2 * plain > 0
    for _ in range(4):
        perspective.improve(root_of(perspective.arrays))
    arrays = perspective.arrays
    assert np.linalg.eigvalsh(arrays["matrix0"])[0] > 0
    assert arrays["matrix0"] + np.diag(arrays["diagonal"]) == pytest.approx(form.arrays["matrix0"])


def test_long_and_short_sides_share_a_diagonal_only_if_they_exclude_each_other():
    covariance = np.cov(small_returns(assets=5).to_numpy().T)
    model = selection(10, 4)
    net = [model.weight[i] - model.weight[5 + i] for i in range(5)]
    pairs = product(range(5), repeat=2)
    model.risk = pyo.Objective(expr=sum(covariance[i, j] * net[i] * net[j] for i, j in pairs))
    assert not with_perspective(form_of(model))["diagonal"].any()
    model.one_side = pyo.Constraint(range(5), rule=lambda m, i: m.held[i] + m.held[5 + i] <= 1)
    form = form_of(model)
    arrays = with_perspective(form)
    assert arrays["diagonal"].all()
    assert np.linalg.eigvalsh(arrays["matrix0"])[0] > -1e-14
    best = optimum(model, engine="outer-approximation")
    assert finished(arrays).status.bound * form.cost_unit == pytest.approx(best, rel=1e-5)


# Limits, threads and hand-overs


def test_every_pause_has_a_valid_bound_and_threads_find_the_same_optimum():
    arrays = with_perspective(form_of(buy_in_model(60, seed=2)))
    whole = finished(arrays).status
    for threads in (1, 3):
        search, pauses = KernelSearch(arrays, GAPS), 0
        while not search.status.is_finished:
            status = search.run(threads, np.inf, np.inf, np.inf, search.status.work + 1e5)
            assert status.bound <= whole.cost <= status.cost * (1 + 1e-6)
            pauses += 1
        assert pauses > 5
        assert status.cost == pytest.approx(whole.cost, rel=1e-6)
        assert threads > 1 or status.nodes == whole.nodes
    cut_short = KernelSearch(arrays, GAPS).run(1, np.inf, 1e-4, 1e-4, np.inf)
    assert cut_short.bound <= whole.cost


def variance_model():
    return sg.portfolio(small_returns(assets=30), sg.Variance(), max_assets=5, min_weight=0.02)


def _row(relation):
    return lambda m, held, unheld: m.add_component("edit", pyo.Constraint(expr=relation(m, unheld)))


def _with_fee(model, held, unheld):
    model.objective.expr += 1e-12 * sum(model.held.values())


def _with_spare(model, held, unheld):
    model.spare = pyo.Var(domain=pyo.Integers, bounds=(0, None))
    model.edit = pyo.Constraint(expr=model.spare >= model.weight[held])


@pytest.mark.parametrize(
    "edit",
    [
        lambda m, held, unheld: m.weight[unheld].fix(0),
        lambda m, held, unheld: m.weight[unheld].setub(0),
        lambda m, held, unheld: m.held[unheld].fix(0),
        lambda m, held, unheld: m.held[held].fix(1),
        _row(lambda m, asset: m.weight[asset] + m.held[asset] <= 1.5),
        _row(lambda m, asset: sum(w**2 for w in m.weight.values()) <= 0.9),
        _row(lambda m, asset: sum(pyo.sin(w) for w in m.weight.values()) <= 2),
        _with_fee,
        _with_spare,
    ],
)
def test_an_edit_that_leaves_the_optimum_alone_leaves_the_search_small(edit):
    plain, edited = variance_model(), variance_model()
    nodes = solve(plain).extra_info.nodes
    weights = {asset: weight.value for asset, weight in plain.weight.items()}
    edit(edited, max(weights, key=weights.get), min(weights, key=weights.get))
    info = solve(edited).extra_info
    assert (info.status, info.algorithm) == ("optimal", ENGINE)
    assert objective_of(edited) == pytest.approx(objective_of(plain), rel=2e-6)
    assert info.nodes <= 3 * nodes


def test_a_row_that_is_left_out_and_binds_is_named_and_enforced():
    model = sg.portfolio(small_returns(), sg.Variance(), max_assets=3)
    loose = optimum(model)
    heaviest = max(model.weight.values(), key=pyo.value)
    model.odd = pyo.Constraint(expr=pyo.exp(heaviest) + heaviest <= 1.2)
    assert solve(model, engine=ENGINE).extra_info.status == "unknown"
    info = solve(model).extra_info
    assert (info.status, heaviest.value) == ("optimal", pytest.approx(0.05, abs=0.05))
    assert objective_of(model) > loose
    assert any("the constraint odd" in note for note in info.notes)


def test_an_unbounded_model_gets_no_bound():
    model = selection(4, 2)
    model.free = pyo.Var()
    model.row = pyo.Constraint(expr=model.free >= model.weight[0])
    model.risk = pyo.Objective(expr=model.weight[1] ** 2 - 1e-9 * model.free)
    assert solve_exact(problem_of(model), Clock(), engine=ENGINE).bound == -np.inf


def test_without_the_kernel_another_engine_proves_the_optimum_and_a_note_says_why(monkeypatch):
    model = sg.portfolio(small_returns(), sg.CVaR(0.8), max_assets=2)
    best = optimum(model)
    monkeypatch.setattr("swarmgap.baselines.active_set.library.library", lambda: None)
    info = solve(model).extra_info
    assert (info.status, objective_of(model)) == ("optimal", pytest.approx(best, rel=1e-6))
    assert info.algorithm != ENGINE
    assert "C++ compiler" in info.notes[-1]


@needs_shared
def test_textbook_models_reach_their_known_optima():
    instances = runpy.run_path(str(SHARED / "zoo" / "portfolios.py"))["instances"](SHARED / "data")
    known = json.loads((SHARED / "zoo" / "optima.json").read_text())
    for name in ("max_return_variance_cap", "rebalance_with_costs", "round_lots", "min_cdar"):
        model = instances[name]()
        info = solve(model).extra_info
        assert (info.status, info.algorithm) == ("optimal", ENGINE)
        assert objective_of(model) == pytest.approx(known[name]["optimum"], rel=3e-6)
