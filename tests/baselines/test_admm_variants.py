"""The ADMM engine on edited portfolios and on limits on risk, against enumeration and the cuts."""

from itertools import combinations
from threading import get_ident

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_returns, two_sided_risk
from support.solving import optimum, solve
from swarmgap.baselines.admm.canonicalization import canonicalize
from swarmgap.baselines.admm.engine import AdmmEngine
from swarmgap.baselines.admm.iteration import Splitting
from swarmgap.baselines.admm.penalty_parameters import tuned
from swarmgap.baselines.admm.semicontinuous import OFF, ON
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.admm.tabu import TabuSearch
from swarmgap.baselines.outer.search import OuterApproximationSearch
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.structure.recognition import recognise

ALONE = AdmmEngine(AdmmSettings(lambda *_: pytest.fail("ADMM needed the leaf solver")))


def selection(assets, count, floor=0.1):
    m, every = pyo.ConcreteModel(), range(assets)
    m.w, m.z = pyo.Var(every, bounds=(0, 1)), pyo.Var(every, domain=pyo.Binary)
    m.cap = pyo.Constraint(every, rule=lambda m, i: m.w[i] <= 0.8 * m.z[i])
    m.buy_in = pyo.Constraint(every, rule=lambda m, i: m.w[i] >= floor * m.z[i])
    m.count = pyo.Constraint(expr=sum(m.z.values()) <= count)
    m.budget = pyo.Constraint(expr=sum(m.w.values()) == 1)
    m.more = pyo.ConstraintList()
    return m


def least_variance():
    m, returns = selection(6, 3), 100 * small_returns(0, 6, 40).to_numpy()
    w, moments = list(m.w.values()), returns.T @ returns / 40
    m.goal = pyo.Objective(expr=sum(a * np.dot(row, w) for a, row in zip(w, moments, strict=True)))
    return m


def pay(m, cost):
    m.goal.expr += cost


def spare(m, **domain):
    m.s = pyo.Var(**domain)
    return m.s


def allow_short(m, i, only_if_held):
    m.w[i].setlb(-0.3)
    m.buy_in[i].deactivate()
    pay(m, 3 * m.w[i])
    if only_if_held:
        m.more.add(m.w[i] >= -0.3 * m.z[i])


def spread(m):
    return sum(pyo.exp(3 * w) for w in m.w.values())


HARMLESS = {
    "no weight": lambda m, i: m.w[i].setub(0),
    "fixed weight": lambda m, i: m.w[i].fix(0.25),
    "weight fixed at 0": lambda m, i: m.w[i].fix(0),
    "fixed off": lambda m, i: m.z[i].fix(0),
    "fixed on": lambda m, i: m.z[i].fix(1),
    "banned by a row": lambda m, i: m.more.add(m.w[i] == 0),
    "forced by a row": lambda m, i: m.more.add(2 * m.w[i] >= 0.3),
    "slack nonlinear row": lambda m, i: m.more.add(spread(m) <= 25),
    "slack mixed row": lambda m, i: m.more.add(m.w[i] + 0.1 * sum(m.z.values()) <= 1.15),
    "fees": lambda m, i: pay(m, sum(0.02 * (k - 2) * z for k, z in m.z.items())),
    "spare integer": lambda m, i: m.more.add(spare(m, domain=pyo.Integers) >= 7 * m.w[i]),
    "spare binary": lambda m, i: pay(m, -spare(m, domain=pyo.Binary)),
    "short": lambda m, i: allow_short(m, i, False),
    "short if held": lambda m, i: allow_short(m, i, True),
}
BINDING = {
    "nonlinear row": lambda m, i: m.more.add(spread(m) <= 11.2),
    "mixed row": lambda m, i: m.more.add(m.w[i] + m.w[i + 1] - 0.2 * sum(m.z.values()) >= 0.3),
    "sum of squares": lambda m, i: m.more.add(sum(w**2 for w in m.w.values()) <= 0.335),
    "spare square": lambda m, i: pay(m, (spare(m, domain=pyo.Integers) - 1.3) ** 2),
    "spare with a cost": lambda m, i: (
        m.more.add(spare(m, domain=pyo.Integers, bounds=(0, 9)) >= 5 * (1 - m.w[i]) - 2),
        pay(m, 0.05 * m.s),
    ),
}


def edited(name, asset):
    m = least_variance()
    (HARMLESS | BINDING)[name](m, asset)
    return m


@pytest.fixture
def wrong_multipliers(monkeypatch):
    """Spoil the multipliers of every second pass."""
    honest, rng = Splitting.run, np.random.default_rng(0)

    def run(*arguments):
        at, noise = honest(*arguments), rng.choice([0, 0, 0.01, 3])
        spoiled = [y * (1 + noise * rng.normal(size=y.shape)) for y in at.multipliers]
        return at._replace(multipliers=spoiled)

    monkeypatch.setattr(Splitting, "run", run)


@pytest.mark.parametrize("name", HARMLESS)
def test_an_edit_that_the_form_takes_needs_no_leaf_solver(name):
    best = optimum(edited(name, 1), engine="outer-approximation")
    assert optimum(edited(name, 1), engine=ALONE) == pytest.approx(best, rel=3e-6)


@pytest.mark.parametrize("name", [*BINDING, "fees", "short", "short if held"])
def test_an_edit_that_binds_is_solved_even_with_wrong_multipliers(name, wrong_multipliers):
    best = optimum(edited(name, 4), engine="outer-approximation")
    assert optimum(edited(name, 4), engine="admm") == pytest.approx(best, rel=3e-6)


ROUNDED = {
    "bound": lambda m, i, size: m.w[i].setlb(size - 0.3),
    "row of a pair": lambda m, i, size: m.more.add(m.w[i] >= size - 0.3 * (1 - m.z[i])),
    "row with a fixed weight": lambda m, i, size: (
        m.w[0].fix(0.3),
        m.more.add(m.w[i] + m.w[0] >= size),
    ),
}


@pytest.mark.parametrize("name", ROUNDED)
def test_a_floor_that_is_only_rounding_forces_no_asset_in(name):
    def least(size):
        m = least_variance()
        pay(m, 3 * m.w[1])
        ROUNDED[name](m, 1, size)
        return optimum(m, engine="admm")

    assert least(0.1 + 0.2) == pytest.approx(least(0.3), rel=3e-6)


@pytest.mark.parametrize("only_if_held", [True, False])
def test_a_weight_that_must_be_negative_is_proven(only_if_held):
    m = least_variance()
    allow_short(m, 4, only_if_held)
    pay(m, -6 * m.w[4])
    m.w[4].setub(-0.05)
    pay(m, (spare(m, domain=pyo.Integers, bounds=(0, 3)) - 1.4) ** 2)
    pay(m, 0.3 * sum(m.z.values()))
    ours = optimum(m.clone(), engine="outer-approximation", time_limit=20)
    assert ours == pytest.approx(optimum(m, engine="admm"), rel=3e-6)


def test_a_relaxation_does_not_round_the_count_that_a_fixed_indicator_leaves():
    m = least_variance()
    m.more.add(m.z[0] == 1)
    m.more.add(2 * sum(m.z.values()) - m.z[0] <= 2)
    ours, theirs = (
        solve(m, "relax", engine=engine, load_solutions=False).problem.lower_bound
        for engine in ("branch-and-bound", "outer-approximation")
    )
    assert ours == pytest.approx(theirs, rel=3e-6)


@pytest.mark.parametrize(
    "name", ["fixed on", "banned by a row", "fees", "short if held", "mixed row"]
)
def test_the_relaxation_of_an_edited_model_is_the_plain_one(name):
    ours, theirs = (
        solve(edited(name, 2), "relax", engine=engine).problem.lower_bound
        for engine in ("admm", "outer-approximation")
    )
    assert ours == pytest.approx(theirs, rel=3e-6)


@pytest.mark.parametrize("rows", [("w", 0.5, 0.4), ("z", 1, 0)])
def test_rows_that_leave_a_variable_no_value_are_infeasible(rows):
    m, (name, least, most) = least_variance(), rows
    m.more.add(m.component(name)[0] >= least)
    m.more.add(m.component(name)[0] <= most)
    assert solve(m, engine="admm", load_solutions=False).extra_info.status == "infeasible"


def test_it_hands_over_where_the_leaf_solver_does_most_of_the_work(monkeypatch):
    monkeypatch.setattr("swarmgap.baselines.admm.search._LEAF_NODES", 0)
    monkeypatch.setattr("swarmgap.baselines.admm.search._LEAF_SHARE", 0)
    m = edited("nonlinear row", 0)
    info = solve(m, engine="branch-and-bound").extra_info
    assert (info.status, info.algorithm) == ("optimal", "outer-approximation")
    assert "the constraint more[1], which binds" in info.notes[0]


RISKS = {
    "mad": lambda up, down, mean: sum(up) + sum(down),
    "semivariance": lambda up, down, mean: sum(d**2 for d in down),
    "3-norm": lambda up, down, mean: sum(d**3 for d in down) ** (1 / 3),
    "two-sided": lambda up, down, mean: sum(up) / 9 + sum(d**2 for d in down) ** 0.5 - 4 * mean,
}


@pytest.mark.parametrize(("name", "is_cap"), [*((n, True) for n in RISKS), ("semivariance", False)])
def test_a_risk_as_a_cap_or_a_cost_agrees_with_all_pairs(name, is_cap, wrong_multipliers):
    returns = 100 * small_returns(2, 6, 20).to_numpy()
    means, shares = returns.mean(axis=0), np.linspace(0.2, 0.8, 4001)[:, None]
    pairs = np.concatenate([shares * a + (1 - shares) * b for a, b in combinations(np.eye(6), 2)])
    moves, gains = (returns - means) @ pairs.T, pairs @ means
    risks = RISKS[name](np.maximum(moves, 0), np.maximum(-moves, 0), gains)
    limit = float(risks.min() + risks[gains.argmax()]) / 2

    m = selection(6, 2)
    m.up, m.down = (pyo.Var(range(20), bounds=(0, None)) for _ in range(2))
    for t, row in enumerate(returns - means):
        m.more.add(m.up[t] - m.down[t] == np.dot(row, list(m.w.values())))
    mean = np.dot(means, list(m.w.values()))
    risk = RISKS[name](m.up.values(), m.down.values(), mean)
    if is_cap:
        m.more.add(risk <= limit)
    m.goal = pyo.Objective(expr=-mean if is_cap else risk)
    best = -gains[risks <= limit].max() if is_cap else risks.min()
    assert best - 1e-3 * abs(best) <= optimum(m, engine="admm") <= best + 2e-6 * abs(best)


def test_a_node_that_the_leaf_solver_does_not_finish_stays_open(monkeypatch):
    """The leaf solver gets one LP at first, so most of its calls end without a proof."""
    best, stops = optimum(edited("nonlinear row", 0), engine="outer-approximation"), []

    class Recorded(OuterApproximationSearch):
        def search(self, *arguments):
            stops.append((result := super().search(*arguments)).stopped)
            return result

    monkeypatch.setattr("swarmgap.baselines.admm.leaves._FIRST_LPS", 1)
    found = optimum(edited("nonlinear row", 0), engine=AdmmEngine(AdmmSettings(Recorded)))
    assert found == pytest.approx(best, rel=3e-6)
    assert "iteration_limit" in stops


def test_a_nearly_diagonal_buy_in_model_with_a_cap_does_not_stall():
    """Frangioni and Gentile's kind. Single steps on θ cycle here."""
    rng, n = np.random.default_rng(0), 40
    covariance = np.triu(rng.uniform(1, 10, (n, n)), 1)
    covariance += covariance.T + np.diag(rng.uniform(10 * n, 20 * n, n))
    moments = sg.Moments(np.zeros(n), covariance)
    m = sg.portfolio(moments, sg.Variance(), max_assets=3, min_weight=0.08, max_weight=0.4)
    triples = np.array(list(combinations(range(n), 3)))
    inverses = np.linalg.inv(covariance[triples[:, :, None], triples[:, None]])
    assert optimum(m, engine=ALONE) == pytest.approx(1 / inverses.sum(axis=(1, 2)).max(), rel=2e-6)


@pytest.mark.parametrize("objective", [sg.Variance(), sg.TwoSided()])
def test_a_working_set_gives_a_valid_bound_and_keeps_the_optimum(objective, wrong_multipliers):
    returns = small_returns(4, assets=44, periods=50)
    returns += np.linspace(0, 1e-3, 44)
    model = sg.portfolio(returns, objective, max_assets=1, min_return=returns.mean().median())
    allowed = returns.loc[:, returns.mean() >= returns.mean().median()]
    risks = [two_sided_risk(allowed, x, 0.5, 2) for x in np.eye(allowed.shape[1])]
    best = allowed.var().min() if objective == sg.Variance() else min(risks)
    engine = AdmmEngine(AdmmSettings(OuterApproximationSearch, large_cells=0))
    assert optimum(model, engine=engine) == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("is_term", [True, False])
def test_a_row_that_binds_on_the_working_set_is_enforced(is_term):
    """Either row caps the weights of two assets at 0.55."""
    returns = small_returns(4, assets=44, periods=50)
    model = sg.portfolio(returns, sg.Variance(), max_assets=2, min_weight=0.1)
    p = 2 if is_term else 3
    model.even = pyo.Constraint(expr=sum(w**p for w in model.weight.values()) <= 0.55**p + 0.45**p)
    covariance, (i, j) = returns.cov().to_numpy(), np.triu_indices(44, 1)
    a, b, c = covariance[i, i], covariance[j, j], covariance[i, j]
    w = np.clip((b - c) / (a + b - 2 * c), 0.45, 0.55)
    best = np.min(a * w**2 + b * (1 - w) ** 2 + 2 * c * w * (1 - w))
    engine = AdmmEngine(AdmmSettings(OuterApproximationSearch, large_cells=0))
    assert optimum(model, engine=engine) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("threshold", ["_LARGE", "_WIDE"])
def test_a_large_ratio_has_the_same_optimum_from_its_guessed_slope(monkeypatch, threshold):
    def model():
        return sg.portfolio(small_returns(1), sg.ModifiedSharpe(), max_assets=3)

    best = optimum(model())
    monkeypatch.setattr(f"swarmgap.baselines.fractional.{threshold}", 0)
    assert optimum(model()) == pytest.approx(best, rel=2e-6)


def test_two_threads_share_the_rounds_and_prove_the_same_optimum(monkeypatch):
    def model():
        returns = np.random.default_rng(0).normal(size=(40, 14)) / 100
        return sg.portfolio(returns - returns.mean(axis=0), max_assets=5)

    best, honest, seen = optimum(model(), engine="admm"), Splitting.run, set()
    monkeypatch.setattr("swarmgap.baselines.admm.tree._THREAD_BATCHES", 1)
    monkeypatch.setattr("swarmgap.baselines.admm.tree._BATCH_CELLS", 1)
    monkeypatch.setattr(Splitting, "run", lambda *given: seen.add(get_ident()) or honest(*given))
    found = optimum(model(), engine="admm", threads=2)
    assert found == pytest.approx(best, rel=2e-6)
    assert len(seen) >= 2


def test_the_tabu_search_finds_the_best_of_all_leaves_of_a_quadratic():
    returns = small_returns(3, assets=14, periods=40)
    model = sg.portfolio(returns, sg.Variance(), max_assets=3)
    program = CompiledModel.of(model).problem.reduced
    settings, box = AdmmSettings(OuterApproximationSearch), program.variables.attainable
    (form,) = canonicalize(program, recognise(program), *box, settings)
    triples = np.array(list(combinations(range(14), 3)))
    solved = np.linalg.inv(returns.cov().to_numpy()[triples[:, :, None], triples[:, None]]).sum(2)
    worst, best = triples[np.argsort(solved.sum(1) * (solved > 0).all(1))[[0, -1]]]
    is_held = np.isin(np.arange(14), worst)
    leaf = np.where(is_held, ON, OFF).astype(np.int8)
    leaves = TabuSearch(tuned(form, None)[0]).suggestions(leaf, is_held / 3, 20)
    assert np.flatnonzero(leaves[0] == ON).tolist() == best.tolist()
