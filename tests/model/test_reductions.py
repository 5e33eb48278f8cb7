"""Each reduction fires where it may, holds back where it may not, and keeps the optimum."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import swarmgap as sg
from support.portfolios import small_model, small_returns
from support.solving import objective_of, optimum, solve, worst_violation
from swarmgap.model.reductions.defined import defined_variables
from swarmgap.model.reductions.epigraph import epigraph_variables
from swarmgap.model.reductions.split import split_variables
from swarmgap.model.translation.walk import translate


def removed_by(reduction, model):
    program = translate(model).program
    eligible = np.array([name != "x" for name in program.variables.names])
    found = reduction(program, eligible)
    return set() if found is None else set(program.variables.names[found.columns])


def least_on_grid(model, **grids):
    """The best feasible point of a grid, by Pyomo's own evaluation."""
    best = np.inf
    for values in np.array(np.meshgrid(*grids.values())).reshape(len(grids), -1).T:
        for name, value in zip(grids, values, strict=True):
            model.component(name).set_value(float(value), skip_validation=True)
        if worst_violation(model) < 1e-9:
            best = min(best, objective_of(model))
    return best


def split_model(m):
    m.b, m.g = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.tie = pyo.Constraint(expr=m.b - m.g == m.x - 1)
    m.goal = pyo.Objective(expr=m.b + m.g**2 + m.x)


def epigraph_model(m):
    m.b = pyo.Var(bounds=(0, 4))
    m.up, m.down = pyo.Constraint(expr=m.b >= m.x - 1), pyo.Constraint(expr=m.b >= 1.5 - 2 * m.x)
    m.goal = pyo.Objective(expr=m.b + m.x)


def defined_model(m):
    m.b = pyo.Var(bounds=(0, 4))
    m.tie = pyo.Constraint(expr=2 * m.b == m.x**2 + 1)
    m.goal = pyo.Objective(expr=m.b - m.x)


def changed(build, change=None):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 2))
    build(model)
    if change:
        change(model)
    return model


def add(rule):
    return lambda m: m.add_component("extra", pyo.Constraint(expr=rule(m)))


def goal(rule):
    return lambda m: m.goal.set_value(rule(m))


BASES = {
    split_variables: split_model,
    epigraph_variables: epigraph_model,
    defined_variables: defined_model,
}


@pytest.mark.parametrize(
    ("reduction", "removed", "best"),
    [
        (split_variables, {"b", "g"}, 0.75),
        (epigraph_variables, {"b"}, 0.75),
        (defined_variables, {"b"}, 0),
    ],
)
def test_each_fires(reduction, removed, best):
    model = changed(BASES[reduction])
    assert removed_by(reduction, model) == removed
    assert len(sg.penalize(model).names) == 1
    assert optimum(model) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("reduction", "change"),
    [
        (split_variables, lambda m: m.b.setlb(0.5)),
        (split_variables, lambda m: m.g.setlb(-0.5)),
        (split_variables, lambda m: m.tie.set_value(m.b + m.g == m.x + 1)),
        (split_variables, lambda m: m.tie.set_value(m.b - m.g == m.x**2 - 1)),
        (split_variables, goal(lambda m: -2 * m.b + m.g + 3 * m.x)),
        (split_variables, goal(lambda m: m.b + (m.g - 3) ** 2)),
        (split_variables, goal(lambda m: m.b * (m.x - 1) + m.g)),
        (split_variables, add(lambda m: m.b + m.g >= 2)),
        (split_variables, add(lambda m: m.b + 2 * m.g == 3)),
        (split_variables, add(lambda m: m.b * m.g >= 1)),
        (epigraph_variables, goal(lambda m: m.x - m.b)),
        (epigraph_variables, goal(lambda m: (m.b - 3) ** 2 + m.x)),
        (epigraph_variables, add(lambda m: m.b * (m.x + 1) >= 3)),
        (epigraph_variables, add(lambda m: pyo.inequality(2.5, m.b + m.x, 3))),
        (epigraph_variables, lambda m: m.up.set_value(m.b >= 0.125 * m.b**2 + 1.5 + m.x)),
        (defined_variables, lambda m: m.tie.set_value(2 * m.b >= m.x**2 + 1)),
        (defined_variables, lambda m: m.tie.set_value(m.x * m.b == 1)),
        (defined_variables, lambda m: m.tie.set_value(m.b == m.b**2 - m.x)),
    ],
)
def test_near_misses(reduction, change):
    model = changed(BASES[reduction], change)
    assert removed_by(reduction, model) == set()
    grids = {
        v.name: np.arange(v.lb, v.ub + 0.1, 0.25) for v in model.component_data_objects(pyo.Var)
    }
    on_grid = least_on_grid(model, **grids)
    best = optimum(model)
    assert best == pytest.approx(optimum(model, engine="scip"), abs=1e-5)
    assert on_grid - 0.3 <= best <= on_grid + 1e-6


def test_a_domain_is_no_reason_to_lower_a_variable():
    model = changed(epigraph_model, goal(lambda m: pyo.sqrt(m.b - 2) + m.x))
    assert "b" in sg.penalize(model).names
    assert solve(model).problem.upper_bound == pytest.approx(0, abs=1e-3)


def make_integer(m):
    m.b.domain = pyo.Integers


def put_in_a_set(m):
    m.one = pyo.SOSConstraint(rule=lambda m: [m.b, m.x], sos=1)


def put_in_a_disjunct(m):
    m.either = Disjunction(expr=[[m.b == 0.5], [m.b >= 3]])


@pytest.mark.parametrize(
    ("build", "optima"),
    [
        (split_model, (0.75, 0.75, 1.75)),
        (epigraph_model, (0.75, 0.75, 1.0)),
        (defined_model, (0.0, 0.5, 0.5)),
    ],
)
def test_integers_and_members_of_sets_and_disjuncts_stay(build, optima):
    for change, best in zip((make_integer, put_in_a_set, put_in_a_disjunct), optima, strict=True):
        model = changed(build, change)
        assert "b" in sg.penalize(model).names
        assert optimum(model) == pytest.approx(best, abs=1e-3 if build is defined_model else 1e-5)


def test_a_cycle_of_definitions_keeps_one_variable():
    model = pyo.ConcreteModel()
    model.u, model.v = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 2))
    model.first = pyo.Constraint(expr=model.u == model.v**2)
    model.second = pyo.Constraint(expr=model.v == model.u**2)
    model.goal = pyo.Objective(expr=-model.u)
    assert len(sg.penalize(model).names) == 1
    assert optimum(model) == pytest.approx(-1)


@pytest.mark.parametrize(("build", "best"), [(split_model, 0.8125), (defined_model, 0.03125)])
def test_remaining_bounds_stay_as_constraints(build, best):
    model = changed(
        build, lambda m: m.g.setub(0.25) if build is split_model else m.b.setub(0.78125)
    )
    assert "variable bounds" in sg.penalize(model).families
    assert sg.penalize(model).names == ["x"]
    assert optimum(model) == pytest.approx(best, rel=1e-5)


def test_no_reduction_costs_a_proof_of_convexity():
    def quadratic_form(m):
        m.goal.set_value(m.b**2 + m.b * m.g + m.g**2 + m.x)

    model = changed(split_model, quadratic_form)
    assert removed_by(split_variables, model) == {"b", "g"}
    assert solve(model).solver.engine == "branch-and-bound"
    assert objective_of(model) == pytest.approx(0.75, rel=1e-5)


def random_model(rng):
    """Convex, with helper variables of all three kinds that feed on each other."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-1, 1))
    m.b, m.g = (pyo.Var(range(2), bounds=(0, rng.choice([1.5, None]))) for _ in range(2))
    m.s, m.y = pyo.Var(range(2), bounds=(rng.choice([0, -1, None]), 6)), pyo.Var(range(2))

    def affine():
        return sum(float(rng.normal()) * x for x in m.x.values()) + float(rng.normal(0, 0.3))

    m.rows = pyo.ConstraintList()
    for k in range(2):
        m.rows.add(3 * m.y[k] == affine())
        m.rows.add(2 * m.b[k] - m.g[k] == affine() + m.y[k])
        for _ in range(rng.integers(1, 4)):
            m.rows.add(affine() + m.g[k] <= float(rng.uniform(0.5, 2)) * m.s[k])
    terms = [m.b[0], m.b[1] ** 2, pyo.exp(m.g[0]), m.g[1], m.s[0], pyo.exp(m.s[1]), m.y[0] ** 2]
    m.goal = pyo.Objective(expr=sum(terms) + affine())
    return m


@pytest.mark.parametrize("seed", range(8))
def test_random_models_keep_their_optimum_and_lift_to_feasible_points(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    form = sg.penalize(model)
    assert not {name[0] for name in form.names} & set("bgsy")
    assert optimum(model) == pytest.approx(optimum(model, engine="scip"), rel=1e-5, abs=1e-6)
    points = rng.uniform(-0.5, 0.5, (20, len(form.names)))
    for point, objective, violations in zip(points, *form.evaluate(points), strict=True):
        form.load(point)
        assert objective_of(model) == pytest.approx(objective)
        assert (worst_violation(model) < 1e-12) == (violations.sum() < 1e-12)


RETURNS = small_returns().to_numpy()
T, N = RETURNS.shape


def restated(objective):
    """The small portfolio's limits, with another statement of its risk."""
    m = small_model()
    m.deviation.deactivate()
    weights = list(m.weight.values())
    m.r = pyo.Expression(range(T), rule=lambda m, t: RETURNS[t] @ np.array(weights, object))
    m.objective.set_value(objective(m, [m.r[t] - m.expected_return for t in range(T)]))
    return m


def two_sided(m, above, below, p):
    return sum(above) / (2 * T) + (sum(g**p for g in below) / T) ** (1 / p) / 2 - m.expected_return


def with_abs(m, d, p):
    return two_sided(m, [(abs(e) + e) / 2 for e in d], [(abs(e) - e) / 2 for e in d], p)


def with_if(m, d, p):
    return two_sided(
        m, [pyo.Expr_if(e > 0, e, 0) for e in d], [pyo.Expr_if(e <= 0, -e, 0) for e in d], p
    )


def with_inequalities(m, d, p):
    m.above = pyo.Constraint(range(T), rule=lambda m, t: m.beta[t] >= d[t])
    m.below = pyo.Constraint(range(T), rule=lambda m, t: m.gamma[t] + d[t] >= 0)
    return two_sided(m, m.beta.values(), m.gamma.values(), p)


def with_named_results(m, d, p):
    m.excess, m.risk = pyo.Var(range(T)), pyo.Var()
    m.excesses = pyo.Constraint(range(T), rule=lambda m, t: m.excess[t] == d[t])
    m.parts = pyo.Constraint(range(T), rule=lambda m, t: m.beta[t] - m.gamma[t] == m.excess[t])
    m.risk_is = pyo.Constraint(expr=m.risk == two_sided(m, m.beta.values(), m.gamma.values(), p))
    return m.risk


@pytest.mark.parametrize("p", [2, 3])
@pytest.mark.parametrize("risk", [with_abs, with_if, with_inequalities, with_named_results])
def test_other_statements_of_the_two_sided_risk_take_the_fast_path(risk, p):
    model, stated = restated(lambda m, d: risk(m, d, p)), small_model(p=p)
    form, expected = sg.penalize(model), sg.penalize(stated)
    assert (form.names, form.families) == (expected.names, expected.families)
    assert [len(layer) for layer in form._problem.reduced.graph.layers] == [T, 1]
    points = np.random.default_rng(0).random((20, 2 * N))
    np.testing.assert_allclose(form.evaluate(points)[0], expected.evaluate(points)[0], rtol=1e-10)
    assert solve(model).solver.engine == "branch-and-bound"
    assert objective_of(model) == pytest.approx(optimum(stated), rel=2e-6)


def mad(m, d):
    m.size = pyo.Var(range(T))
    m.sizes = pyo.Constraint(range(T), [1, -1], rule=lambda m, t, sign: m.size[t] >= sign * d[t])
    return sum(m.size.values()) / T


def cvar(m, d):
    m.level = pyo.Var()
    m.tail = pyo.Constraint(range(T), rule=lambda m, t: m.gamma[t] >= -m.r[t] - m.level)
    return m.level + sum(m.gamma.values()) / (0.1 * T)


def turnover(m, d):
    m.trade = pyo.Var(m.assets, domain=pyo.NonNegativeReals)
    m.trades = pyo.Constraint(
        m.assets, [1, -1], rule=lambda m, i, s: m.trade[i] >= s * (m.weight[i] - 1 / N)
    )
    m.turnover = pyo.Constraint(expr=sum(m.trade.values()) <= 1.2)
    return -m.expected_return


@pytest.mark.parametrize(
    ("objective", "extra", "formula"),
    [
        (mad, [], lambda x, _: np.abs((RETURNS - RETURNS.mean(axis=0)) @ x).mean()),
        (cvar, ["level"], lambda x, v: v[0] + np.maximum(-RETURNS @ x - v[0], 0).mean() / 0.1),
        (turnover, [], lambda x, _: -RETURNS.mean(axis=0) @ x),
    ],
)
def test_helper_variables_do_not_reach_the_swarm(objective, extra, formula):
    model = restated(objective)
    form = sg.penalize(model)
    assert form.names == sg.penalize(small_model()).names + extra
    point = np.random.default_rng(1).uniform(0, 0.02, len(form.names))
    assert form.evaluate(point)[0][0] == pytest.approx(formula(point[:N], point[2 * N :]))
    assert optimum(model) == pytest.approx(optimum(model, engine="branch-and-bound"), rel=2e-6)
