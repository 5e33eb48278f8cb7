"""Held-out nonlinear and disjunctive models. Whoever develops a heuristic should neither read nor
run them."""

from itertools import combinations, pairwise

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction

from benchmarks.textbook.draws import Draws


def plant_layout(seed=109, n=5, side=30):
    """Rectangular units and rectilinear pipes, after Papageorgiou and Rotstein (1998)."""
    draw, units, axes = Draws(seed), range(n), range(2)
    size, price = draw.integers(3, 10, n, 2), draw.integers(-3, 9, n, n)
    pipes = [(i, j) for i, j in combinations(units, 2) if price[i][j] > 0]
    m = pyo.ConcreteModel()
    m.at = pyo.Var(units, axes, bounds=lambda m, i, a: (size[i][a] / 2, side - size[i][a] / 2))
    m.run = pyo.Var(pipes, axes, domain=pyo.NonNegativeReals)
    m.spans = pyo.Constraint(
        pipes,
        axes,
        (1, -1),
        rule=lambda m, i, j, a, sign: m.run[i, j, a] >= sign * (m.at[i, a] - m.at[j, a]),
    )
    m.apart = Disjunction(
        list(combinations(units, 2)),
        rule=lambda m, i, j: [
            [sign * (m.at[i, a] - m.at[j, a]) >= (size[i][a] + size[j][a]) / 2]
            for a in axes
            for sign in (1, -1)
        ],
    )
    m.cost = pyo.Objective(expr=sum(price[i][j] * m.run[i, j, a] for i, j, a in m.run))
    return m


def quadratic_knapsack(seed=110, n=30):
    """Gallo, Hammer and Simeone (1980)."""
    draw, items = Draws(seed), range(n)
    weight, profit = draw.integers(1, 50, n), draw.integers(-300, 100, n, n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(items, domain=pyo.Binary)
    m.fits = pyo.Constraint(expr=sum(weight[i] * m.x[i] for i in items) <= sum(weight) // 3)
    m.profit = pyo.Objective(
        expr=sum(
            profit[i][j] * m.x[i] * m.x[j] for i in items for j in items[i:] if profit[i][j] > 0
        ),
        sense=pyo.maximize,
    )
    return m


def dispatch_with_prohibited_zones(seed=111, n_units=6, n_hours=2):
    """Lee and Breipohl (1993), over successive hours with ramp limits."""
    draw, units, hours = Draws(seed), range(n_units), range(n_hours)
    most, b = draw.integers(150, 500, n_units), draw.reals(8, 12, n_units)
    c, share = draw.reals(0.005, 0.012, n_units), draw.reals(0.55, 0.8, n_hours)
    zones = ((0.2, 0.35), (0.5, 0.65), (0.85, 1))
    m = pyo.ConcreteModel()
    m.power = pyo.Var(units, hours, bounds=lambda m, g, t: (0.2 * most[g], most[g]))
    m.demand = pyo.Constraint(hours, rule=lambda m, t: sum(m.power[:, t]) == share[t] * sum(most))
    m.ramp = pyo.Constraint(
        units, hours[1:], rule=lambda m, g, t: (-90, m.power[g, t] - m.power[g, t - 1], 90)
    )
    m.zone = Disjunction(
        units,
        hours,
        rule=lambda m, g, t: [
            [m.power[g, t] >= low * most[g], m.power[g, t] <= high * most[g]] for low, high in zones
        ],
    )
    m.cost = pyo.Objective(expr=sum(b[g] * p + c[g] * p**2 for (g, _), p in m.power.items()))
    return m


def redundancy_allocation(seed=112, n=12):
    """Parallel components in a series system, after Fyffe, Hines and Lee (1968)."""
    draw, stages = Draws(seed), range(n)
    failure, need = draw.reals(0.1, 0.35, n), draw.integers(2, 9, 2, n)
    m = pyo.ConcreteModel()
    m.copies = pyo.Var(stages, domain=pyo.Integers, bounds=(1, 6))
    m.budget = pyo.Constraint(
        range(2),
        rule=lambda m, r: sum(need[r][j] * m.copies[j] for j in stages) <= 2.6 * sum(need[r]),
    )
    m.reliability = pyo.Objective(
        expr=pyo.prod(1 - failure[j] ** m.copies[j] for j in stages), sense=pyo.maximize
    )
    return m


def subset_regression(seed=113, n_samples=40, n_features=12, size=4):
    """Least squares on the best subset, with the big M of Bertsimas, King and Mazumder (2016)."""
    draw, samples, features = Draws(seed), range(n_samples), range(n_features)
    common, own = draw.reals(-1, 1, n_samples), draw.reals(-1, 1, n_samples, n_features)
    x = [[common[t] + own[t][j] for j in features] for t in samples]
    truth, noise = draw.reals(-2, 2, n_features // 2), draw.reals(-1, 1, n_samples)
    y = [sum(b * x[t][2 * j] for j, b in enumerate(truth)) + noise[t] for t in samples]
    m = pyo.ConcreteModel()
    m.beta, m.z = pyo.Var(features), pyo.Var(features, domain=pyo.Binary)
    m.upper = pyo.Constraint(features, rule=lambda m, j: m.beta[j] <= 5 * m.z[j])
    m.lower = pyo.Constraint(features, rule=lambda m, j: m.beta[j] >= -5 * m.z[j])
    m.size = pyo.Constraint(expr=sum(m.z.values()) <= size)
    m.error = pyo.Objective(
        expr=sum((y[t] - sum(x[t][j] * m.beta[j] for j in features)) ** 2 for t in samples)
    )
    return m


def geared_car(seed=114, n_steps=12):
    """A drive on the least fuel with one gear a step, a linear relative of Gerdts (2005)."""
    slope = Draws(seed).reals(-0.3, 0.3, 25)
    gears = ((0, 9, 3.0), (6, 17, 1.8), (14, 30, 1.1))  # least and most speed, and traction
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 24))
    m.x, m.v = pyo.Var(m.t, bounds=(0, 500)), pyo.Var(m.t, bounds=(0, 30))
    m.throttle, m.push = pyo.Var(m.t, bounds=(0, 1)), pyo.Var(m.t, bounds=(0, 3))
    m.dx, m.dv = DerivativeVar(m.x), DerivativeVar(m.v)
    m.motion = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == m.v[t])
    m.force = pyo.Constraint(
        m.t, rule=lambda m, t: m.dv[t] == m.push[t] - 0.02 * m.v[t] - slope[int(t)]
    )
    m.x[0].fix(0)
    m.v[0].fix(0)
    m.arrived = pyo.Constraint(expr=m.x[24] >= 340)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=n_steps)
    m.gear = Disjunction(
        m.t,
        rule=lambda m, t: [
            [m.v[t] >= low, m.v[t] <= high, m.push[t] == traction * m.throttle[t]]
            for low, high, traction in gears
        ],
    )
    m.fuel = pyo.Objective(expr=sum((t - s) * m.throttle[t] ** 2 for s, t in pairwise(m.t)))
    return m


MODELS = (
    plant_layout,
    quadratic_knapsack,
    dispatch_with_prohibited_zones,
    redundancy_allocation,
    subset_regression,
    geared_car,
)
