"""The two-sided model typed by hand in other ways must translate to the same thing."""

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_limits, small_model, small_returns
from support.solving import optimum, solve

RETURNS = small_returns()
MEANS, DEVIATIONS = RETURNS.mean().to_numpy(), (RETURNS - RETURNS.mean()).to_numpy()
T, N = DEVIATIONS.shape
FLOOR = small_limits(RETURNS)["min_return"]


def deviation(m, t):
    return sum(DEVIATIONS[t, i] * m.x[i] for i in range(N))


def split_risk(m, p, rule):
    m.up = pyo.Var(range(T), within=pyo.NonNegativeReals)
    m.down = pyo.Var(range(T), bounds=(0, None))
    m.split = pyo.Constraint(range(T), rule=rule)
    return 0.5 * sum(m.up.values()) / T + 0.5 * (sum(g**p / T for g in m.down.values())) ** (1 / p)


def other_names(m, p):
    return split_risk(m, p, lambda m, t: m.up[t] - m.down[t] == deviation(m, t))


def terms_moved(m, p):
    return split_risk(m, p, lambda m, t: m.down[t] + deviation(m, t) + 1 == 1 + m.up[t])


def rows_scaled(m, p):
    return split_risk(
        m, p, lambda m, t: -37.5 * (t + 1) * (m.up[t] - m.down[t] - deviation(m, t)) == 0
    )


def in_blocks(m, p):
    def period(block, t):
        block.up = pyo.Var(within=pyo.NonNegativeReals)
        block.down = pyo.Var(within=pyo.NonNegativeReals)
        block.split = pyo.Constraint(expr=block.up / 100 - 2 * block.down == deviation(m, t))
        block.loss = pyo.Expression(expr=(2 * block.down) ** p)

    m.period = pyo.Block(range(T), rule=period)
    m.order = pyo.Param(initialize=p, mutable=True)
    losses = pyo.quicksum(block.loss for block in m.period.values())
    return sum(b.up for b in m.period.values()) / (200 * T) + (losses / T) ** (1 / m.order) / 2


RISKS = [other_names, terms_moved, rows_scaled, in_blocks]


def plain_limits(m):
    m.floor = pyo.Constraint(expr=m.mean >= FLOOR)
    m.spend = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.count = pyo.Constraint(expr=pyo.inequality(2, sum(m.z.values()), 4))
    m.size = pyo.Constraint(range(N), rule=lambda m, i: (0.1 * m.z[i], m.x[i], 0.6 * m.z[i]))
    return np.ones(7)


def scaled_limits(m):
    m.floor = pyo.Constraint(expr=252 * (FLOOR - m.mean) <= 0)
    m.spend = pyo.Constraint(expr=100 - 100 * m.x[0] == sum(100 * m.x[i] for i in range(1, N)))
    m.few = pyo.Constraint(expr=-sum(m.z.values()) <= -2)
    m.many = pyo.Constraint(expr=sum(m.z.values()) / 4 <= 1)

    def asset(block, i):
        block.least = pyo.Constraint(expr=m.z[i] <= 10 * m.x[i])
        block.most = pyo.Constraint(expr=1e-3 * (0.6 * m.z[i] - m.x[i]) >= 0)

    m.asset = pyo.Block(range(N), rule=asset)
    return np.array([252, 100, 1, 1 / 4, 10, 1e-3, 1])


def by_hand(risk, limits, p, sense):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(N), within=pyo.Reals if limits is scaled_limits else pyo.NonNegativeReals)
    m.z = pyo.Var(range(N), within=pyo.Binary)
    m.mean = pyo.Expression(expr=sum(MEANS[i] * m.x[i] for i in range(N)))
    m.goal = pyo.Objective(expr=sense * (risk(m, p) - m.mean), sense=sense)
    return m, limits(m)


@pytest.mark.parametrize(
    ("limits", "p", "sense"),
    [(plain_limits, 2, 1), (scaled_limits, 3, -1), (scaled_limits, 1, 1), (plain_limits, 1.7, -1)],
)
@pytest.mark.parametrize("risk", RISKS)
def test_same_form_and_optimum(risk, limits, p, sense):
    model, scales = by_hand(risk, limits, p, sense)
    stated = small_model(p=p)
    form, expected = sg.penalize(model), sg.penalize(stated)
    assert form.names == [f"{name}[{i}]" for name in "xz" for i in range(N)]
    np.testing.assert_allclose([form.lower, form.upper], [expected.lower, expected.upper])

    points = np.random.default_rng(0).uniform(-0.5, 1.2, (50, 2 * N))
    objective, violations = form.evaluate(points)
    np.testing.assert_allclose(objective, expected.evaluate(points)[0], rtol=1e-10)
    np.testing.assert_allclose(violations / scales, expected.evaluate(points)[1], atol=1e-13)
    np.testing.assert_allclose(form.repair(points), expected.repair(points), atol=1e-12)
    assert sense * optimum(model) == pytest.approx(optimum(stated), rel=2e-6)


def test_a_family_spans_the_blocks_of_an_indexed_block():
    families = sg.penalize(by_hand(other_names, scaled_limits, 2, 1)[0]).families
    assert families[4:6] == ["asset[*].least", "asset[*].most"]


def test_a_sector_limit_binds_in_both_answers():
    model = small_model()
    free_optimum = optimum(model)
    sector = sorted(model.assets, key=lambda asset: -model.weight[asset].value)[:2]
    model.sector = pyo.Expression(expr=sum(model.weight[asset] for asset in sector))
    solve(model, "swarm", method="pso-d", particles=60)
    assert pyo.value(model.sector) > 0.55

    model.sector_limit = pyo.Constraint(expr=model.sector <= 0.5)
    assert optimum(model) > free_optimum * 1.001
    assert pyo.value(model.sector) == pytest.approx(0.5, abs=1e-5)
    results = solve(model, "swarm", method="pso-d", particles=60)
    assert results.extra_info.status == "feasible"
    assert 0.45 <= pyo.value(model.sector) <= 0.5 + 1e-6


def test_rows_that_users_add_leave_the_structure_on():
    model = small_model()
    model.open = pyo.Var(domain=pyo.Binary)
    model.needs_opening = pyo.Constraint(model.assets, rule=lambda m, i: m.weight[i] <= m.open)
    model.follows = pyo.Constraint(expr=model.weight["S1"] <= 0.3 * model.held["S2"])
    model.pair = pyo.Constraint(expr=model.weight["S3"] + model.weight["S4"] == 0.3)
    model.either = pyo.Constraint(expr=model.held["S5"] + model.held["S6"] <= 1)
    structure = sg.penalize(model)._problem.structure
    assert (structure.links.indicators - structure.links.semicontinuous).tolist() == [N] * N
    assert (structure.min_cardinality, structure.max_cardinality) == (2, 4)
    assert structure.budget.columns.tolist() == list(range(N))
