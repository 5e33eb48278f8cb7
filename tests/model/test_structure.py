import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_returns

HOLDINGS = np.array([0.5, 0.3, 0.0, 0.2, 0.0, 0.0, 0.0])


def structure_of(model):
    return sg.penalize(model)._problem.structure


def with_abs(m, changes):
    return sum(abs(change) for change in changes) <= 0.4


def scaled_and_turned(m, changes):
    return 120 - sum(abs(-100 * change) for change in changes) >= 80


def with_helpers(m, changes):
    m.t = pyo.Var(range(7), domain=pyo.NonNegativeReals)
    m.rows = pyo.Constraint(range(7), [-1, 1], rule=lambda m, i, sign: m.t[i] >= sign * changes[i])
    return sum(m.t.values()) <= 0.4


def with_buys_and_sells(m, changes):
    m.buy, m.sell = (pyo.Var(range(7), domain=pyo.NonNegativeReals) for _ in range(2))
    m.rows = pyo.Constraint(range(7), rule=lambda m, i: changes[i] == m.buy[i] - m.sell[i])
    return sum(m.buy.values()) + sum(m.sell.values()) <= 0.4


def with_sales_alone(m, changes):
    m.sell = pyo.Var([0, 1, 3], domain=pyo.NonNegativeReals)
    m.rows = pyo.Constraint([0, 1, 3], rule=lambda m, i: m.sell[i] >= -changes[i])
    return sum(m.sell.values()) <= 0.2


def spelt(spelling):
    model = sg.portfolio(small_returns(), sg.Variance(), max_assets=4)
    changes = [w - float(h) for w, h in zip(model.weight.values(), HOLDINGS, strict=True)]
    model.limit = pyo.Constraint(expr=spelling(model, changes))
    return model


def stated():
    returns = small_returns()
    holdings = dict(zip(returns, HOLDINGS, strict=True))
    return sg.portfolio(returns, holdings=holdings, max_turnover=0.4, max_assets=4)


@pytest.mark.parametrize(
    "spelling",
    [None, with_abs, scaled_and_turned, with_helpers, with_buys_and_sells, with_sales_alone],
)
def test_a_turnover_is_recognised_however_it_is_spelt(spelling):
    turnover = structure_of(spelt(spelling) if spelling else stated()).turnover
    assert turnover.columns.tolist() == list(range(7))
    np.testing.assert_allclose(turnover.centre, HOLDINGS, atol=1e-15)
    assert turnover.cap == pytest.approx(0.4)


@pytest.mark.parametrize(
    "spelling",
    [
        lambda m, changes: sum(abs(change) for change in changes) >= 0.4,
        lambda m, changes: sum((k + 1) * abs(change) for k, change in enumerate(changes)) <= 0.4,
        lambda m, changes: sum(change**2 for change in changes) <= 0.4,
        lambda m, changes: abs(changes[0] + changes[1]) + abs(changes[3]) <= 0.4,
        lambda m, changes: sum(abs(c) + abs(c - 0.1) for c in changes) <= 2,
    ],
)
def test_other_rows_are_no_turnover(spelling):
    assert structure_of(spelt(spelling)).turnover is None


@pytest.mark.parametrize(
    ("limits", "equal"),
    [
        ({"equal_weights": True, "min_assets": 3, "max_assets": 3}, True),
        ({"equal_weights": True, "max_assets": 5}, True),
        ({"min_weight": 0.25, "max_weight": 0.25}, True),
        ({"min_weight": 0.2, "max_weight": 0.5}, False),
    ],
)
def test_equal_weights_are_recognised(limits, equal):
    assert structure_of(sg.portfolio(small_returns(), **limits)).equal == equal


def test_the_rows_of_the_links_are_recorded():
    model = sg.portfolio([[0.1, 0.2, 0.0], [0.3, 0.1, 0.2]], min_weight=0.1, max_assets=2)
    model.shifted = pyo.Constraint(expr=model.weight[0] <= 0.5 * model.held[0] + 0.1)
    model.crossed = pyo.Constraint(expr=model.weight[1] <= 2 * model.held[2])
    problem = sg.penalize(model)._problem
    names = problem.reduced.rows.names[problem.structure.link_rows]
    assert sorted(names) == [f"{name}[{k}]" for name in ("buy_in", "cap") for k in range(3)]
