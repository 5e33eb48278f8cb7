"""Lot sizing and unit commitment."""

from math import pi, sin

import pyomo.environ as pyo

from benchmarks.textbook.draws import Draws


def lot_sizing(seed=7, n_periods=36):
    """Wagner and Whitin (1958), with the total demand as the big M."""
    draw, periods = Draws(seed), range(n_periods)
    demand, setup = draw.integers(20, 120, n_periods), draw.integers(200, 500, n_periods)
    m = pyo.ConcreteModel()
    m.make = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.stock = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.setup = pyo.Var(periods, domain=pyo.Binary)
    m.balance = pyo.Constraint(
        periods,
        rule=lambda m, t: (m.stock[t - 1] if t else 0) + m.make[t] == demand[t] + m.stock[t],
    )
    m.if_set_up = pyo.Constraint(periods, rule=lambda m, t: m.make[t] <= sum(demand) * m.setup[t])
    m.cost = pyo.Objective(expr=sum(setup[t] * m.setup[t] + 1.5 * m.stock[t] for t in periods))
    return m


def capacitated_lot_sizing(seed=8, n_items=5, n_periods=10, capacity=560):
    """Several items with setup times, after Trigeiro, Thomas and McClain (1989)."""
    draw, items, periods = Draws(seed), range(n_items), range(n_periods)
    demand, holding = draw.integers(20, 120, n_items, n_periods), draw.integers(1, 4, n_items)
    setup_cost, setup_time = draw.integers(200, 700, n_items), draw.integers(10, 40, n_items)
    m = pyo.ConcreteModel()
    m.make = pyo.Var(items, periods, domain=pyo.NonNegativeReals)
    m.stock = pyo.Var(items, periods, domain=pyo.NonNegativeReals)
    m.setup = pyo.Var(items, periods, domain=pyo.Binary)

    @m.Constraint(items, periods)
    def balance(m, i, t):
        return (m.stock[i, t - 1] if t else 0) + m.make[i, t] - m.stock[i, t] == demand[i][t]

    @m.Constraint(periods)
    def hours(m, t):
        return sum(m.make[i, t] + setup_time[i] * m.setup[i, t] for i in items) <= capacity

    m.if_set_up = pyo.Constraint(
        items, periods, rule=lambda m, i, t: m.make[i, t] <= sum(demand[i][t:]) * m.setup[i, t]
    )
    m.cost = pyo.Objective(
        expr=sum(setup_cost[i] * m.setup[i, t] + holding[i] * m.stock[i, t] for i, t in m.make)
    )
    return m


def _load(peak, n_hours):
    return [round(peak * (0.45 + 0.55 * sin(pi * t / n_hours) ** 2)) for t in range(n_hours)]


def unit_commitment(seed=9, n_units=6, n_hours=24):
    """Three binaries a unit and hour (Garver 1962), and the least up and down times of Rajan and
    Takriti (2005). Every unit is off before the first hour."""
    draw, units, hours = Draws(seed), range(n_units), range(n_hours)
    most, times = draw.integers(80, 400, n_units), draw.integers(2, 5, n_units)
    fuel, idle = draw.reals(15, 35, n_units), draw.integers(300, 900, n_units)
    start_cost, load = draw.integers(500, 3000, n_units), _load(0.8 * sum(most), n_hours)
    m = pyo.ConcreteModel()
    m.power = pyo.Var(units, hours, domain=pyo.NonNegativeReals)
    m.on = pyo.Var(units, hours, domain=pyo.Binary)
    m.start = pyo.Var(units, hours, domain=pyo.Binary)
    m.stop = pyo.Var(units, hours, domain=pyo.Binary)
    m.demand = pyo.Constraint(hours, rule=lambda m, t: sum(m.power[:, t]) == load[t])
    m.reserve = pyo.Constraint(
        hours, rule=lambda m, t: sum(most[g] * m.on[g, t] for g in units) >= 1.1 * load[t]
    )
    m.output, m.logic, m.times, m.ramps = (pyo.ConstraintList() for _ in range(4))
    for g, t in m.on:
        m.output.add(m.power[g, t] >= 0.3 * most[g] * m.on[g, t])
        m.output.add(m.power[g, t] <= most[g] * m.on[g, t])
        m.logic.add(m.on[g, t] - (m.on[g, t - 1] if t else 0) == m.start[g, t] - m.stop[g, t])
        recent = range(max(0, t - times[g] + 1), t + 1)
        m.times.add(sum(m.start[g, s] for s in recent) <= m.on[g, t])
        m.times.add(sum(m.stop[g, s] for s in recent) <= 1 - m.on[g, t])
        if t:
            m.ramps.add((-0.5 * most[g], m.power[g, t] - m.power[g, t - 1], 0.5 * most[g]))
    m.cost = pyo.Objective(
        expr=sum(
            fuel[g] * m.power[g, t] + idle[g] * m.on[g, t] + start_cost[g] * m.start[g, t]
            for g, t in m.on
        )
    )
    return m


def unit_commitment_quadratic(seed=10, n_units=5, n_hours=12):
    """One binary a unit and hour, and quadratic fuel costs, after Carrión and Arroyo (2006)."""
    draw, units, hours = Draws(seed), range(n_units), range(n_hours)
    most, a = draw.integers(80, 400, n_units), draw.integers(400, 1000, n_units)
    b, c = draw.reals(16, 26, n_units), draw.reals(0.004, 0.02, n_units)
    start_cost, load = draw.integers(200, 1500, n_units), _load(0.8 * sum(most), n_hours)
    m = pyo.ConcreteModel()
    m.power = pyo.Var(units, hours, domain=pyo.NonNegativeReals)
    m.on = pyo.Var(units, hours, domain=pyo.Binary)
    m.startup = pyo.Var(units, hours, domain=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(hours, rule=lambda m, t: sum(m.power[:, t]) == load[t])
    m.reserve = pyo.Constraint(
        hours, rule=lambda m, t: sum(most[g] * m.on[g, t] for g in units) >= 1.1 * load[t]
    )
    m.output, m.started = pyo.ConstraintList(), pyo.ConstraintList()
    for g, t in m.on:
        m.output.add(m.power[g, t] >= 0.25 * most[g] * m.on[g, t])
        m.output.add(m.power[g, t] <= most[g] * m.on[g, t])
        m.started.add(
            m.startup[g, t] >= start_cost[g] * (m.on[g, t] - (m.on[g, t - 1] if t else 0))
        )
    m.cost = pyo.Objective(
        expr=sum(
            a[g] * m.on[g, t] + b[g] * m.power[g, t] + c[g] * m.power[g, t] ** 2 + m.startup[g, t]
            for g, t in m.on
        )
    )
    return m


MODELS = (lot_sizing, capacitated_lot_sizing, unit_commitment, unit_commitment_quadratic)
