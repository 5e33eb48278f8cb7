"""Blending, pooling, and the design of chemical processes."""

from math import log

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from benchmarks.textbook.draws import Draws


def blending(seed=22, n_stocks=12, n_products=5, n_qualities=4):
    """The linear program for fuels of Charnes, Cooper and Mellon (1952)."""
    draw, stocks, products = Draws(seed), range(n_stocks), range(n_products)
    quality = draw.reals(1, 9, n_stocks, n_qualities)
    target = draw.reals(4, 6, n_products, n_qualities)
    cost, price = draw.integers(20, 45, n_stocks), draw.integers(40, 60, n_products)
    supply, orders = draw.integers(200, 900, n_stocks), draw.integers(100, 400, n_products)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(stocks, products, domain=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(stocks, rule=lambda m, i: sum(m.x[i, :]) <= supply[i])
    m.orders = pyo.Constraint(
        products, rule=lambda m, j: (orders[j], sum(m.x[:, j]), 4 * orders[j])
    )
    m.grades = pyo.ConstraintList()
    for j in products:
        for k in range(n_qualities):
            content = sum(quality[i][k] * m.x[i, j] for i in stocks)
            m.grades.add(content >= (target[j][k] - 0.5) * sum(m.x[:, j]))
            m.grades.add(content <= (target[j][k] + 0.5) * sum(m.x[:, j]))
    m.profit = pyo.Objective(
        expr=sum((price[j] - cost[i]) * m.x[i, j] for i, j in m.x), sense=pyo.maximize
    )
    return m


def pooling(seed=23, n_feeds=6, n_pools=2, n_products=4):
    """The flows and pool qualities of Haverly (1978). The last two feeds bypass the pools."""
    draw, pools, products = Draws(seed), range(n_pools), range(n_products)
    pooled, direct = range(n_feeds - 2), range(n_feeds - 2, n_feeds)
    sulphur, limit = draw.reals(0.5, 3.5, n_feeds), sorted(draw.reals(1.2, 2.8, n_products))
    cost = [20 - 4 * s + e for s, e in zip(sulphur, draw.reals(-2, 2, n_feeds), strict=True)]
    price, demand = [23 - 4 * s for s in limit], draw.integers(80, 220, n_products)
    m = pyo.ConcreteModel()
    m.feed = pyo.Var(pooled, pools, bounds=(0, 120))
    m.draw = pyo.Var(pools, products, bounds=lambda m, p, j: (0, demand[j]))
    m.bypass = pyo.Var(direct, products, bounds=(0, 50))
    m.quality = pyo.Var(pools, bounds=(min(sulphur), max(sulphur)))
    m.sold = pyo.Expression(products, rule=lambda m, j: sum(m.draw[:, j]) + sum(m.bypass[:, j]))
    m.mass = pyo.Constraint(pools, rule=lambda m, p: sum(m.feed[:, p]) == sum(m.draw[p, :]))
    m.demand = pyo.Constraint(products, rule=lambda m, j: m.sold[j] <= demand[j])

    @m.Constraint(pools)
    def mixing(m, p):
        return sum(sulphur[i] * m.feed[i, p] for i in pooled) == m.quality[p] * sum(m.draw[p, :])

    @m.Constraint(products)
    def grade(m, j):
        from_pools = sum(m.quality[p] * m.draw[p, j] for p in pools)
        return from_pools + sum(sulphur[i] * m.bypass[i, j] for i in direct) <= limit[j] * m.sold[j]

    m.profit = pyo.Objective(
        expr=sum(price[j] * m.sold[j] for j in products)
        - sum(cost[i] * m.feed[i, p] for i, p in m.feed)
        - sum(cost[i] * m.bypass[i, j] for i, j in m.bypass),
        sense=pyo.maximize,
    )
    return m


def process_synthesis_gdp(seed=24, n_stages=4, n_options=3):
    """A superstructure of units with logarithmic yields, after Türkay and Grossmann (1996)."""
    draw, stages, options = Draws(seed), range(n_stages), range(n_options)
    units = [(s, k) for s in stages for k in options]
    scale, gain = draw.reals(4, 12, n_stages, n_options), draw.reals(0.9, 1.3, n_stages, n_options)
    fixed, running = (
        draw.reals(5, 20, n_stages, n_options),
        draw.reals(0.3, 1.5, n_stages, n_options),
    )
    m = pyo.ConcreteModel()
    m.inlet, m.outlet = pyo.Var(units, bounds=(0, 20)), pyo.Var(units, bounds=(0, 20))
    m.charge = pyo.Var(units, bounds=(0, 50))
    m.built, m.absent = Disjunct(units), Disjunct(units)
    for s, k in units:
        inlet, outlet, charge = m.inlet[s, k], m.outlet[s, k], m.charge[s, k]
        made = gain[s][k] * scale[s][k] * pyo.log(1 + inlet / scale[s][k])
        m.built[s, k].conversion = pyo.Constraint(expr=outlet == made)
        m.built[s, k].cost = pyo.Constraint(expr=charge == fixed[s][k] + running[s][k] * inlet)
        m.absent[s, k].nothing = pyo.ConstraintList()
        for variable in (inlet, outlet, charge):
            m.absent[s, k].nothing.add(variable == 0)
    m.choice = Disjunction(units, rule=lambda m, s, k: [m.built[s, k], m.absent[s, k]])
    m.room = pyo.LogicalConstraint(
        stages, rule=lambda m, s: pyo.atmost(2, *(m.built[s, k].indicator_var for k in options))
    )
    m.balance = pyo.Constraint(
        stages[1:], rule=lambda m, s: sum(m.inlet[s, :]) == sum(m.outlet[s - 1, :])
    )
    m.profit = pyo.Objective(
        expr=40 * sum(m.outlet[stages[-1], :]) - 3 * sum(m.inlet[0, :]) - sum(m.charge.values()),
        sense=pyo.maximize,
    )
    return m


def batch_plant(seed=25, n_products=5, n_stages=6, horizon=6000):
    """A multiproduct plant in logarithms of the sizes, as in Kocis and Grossmann (1988)."""
    draw, products, stages, counts = Draws(seed), range(n_products), range(n_stages), range(1, 5)
    factor, time = draw.reals(0.8, 6, n_products, n_stages), draw.reals(1, 9, n_products, n_stages)
    demand = [1000 * q for q in draw.integers(120, 250, n_products)]
    m = pyo.ConcreteModel()
    m.volume = pyo.Var(stages, bounds=(log(300), log(3000)))
    m.units = pyo.Var(stages, bounds=(0, log(4)))
    m.batch = pyo.Var(products, bounds=(log(50), log(3000)))
    m.cycle = pyo.Var(products, bounds=(log(0.25), log(9)))
    m.y = pyo.Var(stages, counts, domain=pyo.Binary)
    m.holds = pyo.Constraint(
        products, stages, rule=lambda m, i, j: m.volume[j] >= log(factor[i][j]) + m.batch[i]
    )
    m.paces = pyo.Constraint(
        products, stages, rule=lambda m, i, j: m.units[j] + m.cycle[i] >= log(time[i][j])
    )
    m.horizon = pyo.Constraint(
        expr=sum(demand[i] * pyo.exp(m.cycle[i] - m.batch[i]) for i in products) <= horizon
    )
    m.counted = pyo.Constraint(
        stages, rule=lambda m, j: m.units[j] == sum(log(k) * m.y[j, k] for k in counts)
    )
    m.one_count = pyo.Constraint(stages, rule=lambda m, j: sum(m.y[j, :]) == 1)
    m.cost = pyo.Objective(expr=sum(250 * pyo.exp(m.units[j] + 0.6 * m.volume[j]) for j in stages))
    return m


MODELS = (blending, pooling, process_synthesis_gdp, batch_plant)
