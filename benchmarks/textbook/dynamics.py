"""Control and estimation, discretised by pyomo.dae."""

from itertools import pairwise
from math import exp

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar

from benchmarks.textbook.draws import Draws


def path_constrained_control(seed=26, n_steps=40):
    """A damped mass under a moving speed limit, after Jacobson and Lele (1969)."""
    damping, speed = Draws(seed).reals(0.8, 1.2, 2)
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 1))
    m.x, m.v, m.u = pyo.Var(m.t), pyo.Var(m.t), pyo.Var(m.t, bounds=(-20, 20))
    m.dx, m.dv = DerivativeVar(m.x), DerivativeVar(m.v)
    m.motion = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == m.v[t])
    m.force = pyo.Constraint(m.t, rule=lambda m, t: m.dv[t] == m.u[t] - damping * m.v[t])
    m.path = pyo.Constraint(m.t, rule=lambda m, t: m.v[t] <= 8 * (t - 0.5) ** 2 - 0.5)
    m.x[0].fix(0)
    m.v[0].fix(-speed)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=n_steps)
    m.cost = pyo.Objective(
        expr=sum(
            (t - s) * (m.x[t] ** 2 + m.v[t] ** 2 + 0.005 * m.u[t] ** 2) for s, t in pairwise(m.t)
        )
    )
    return m


def switched_heating(seed=27, n_steps=24):
    """A room and its wall with an on/off heater: a mixed logical dynamical system in the sense of
    Bemporad and Morari (1999). The tariff changes each hour, and each start has a price."""
    draw = Draws(seed)
    tariff, outside = draw.reals(1, 3, 25), draw.reals(2, 8, 25)
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 24))
    m.room, m.wall = pyo.Var(m.t, bounds=(18, 23)), pyo.Var(m.t)
    m.on, m.start = pyo.Var(m.t, domain=pyo.Binary), pyo.Var(m.t, domain=pyo.NonNegativeReals)
    m.d_room, m.d_wall = DerivativeVar(m.room), DerivativeVar(m.wall)
    m.air = pyo.Constraint(
        m.t, rule=lambda m, t: m.d_room[t] == 0.25 * (m.wall[t] - m.room[t]) + 2.2 * m.on[t]
    )

    @m.Constraint(m.t)
    def masonry(m, t):
        return m.d_wall[t] == 0.1 * (m.room[t] - m.wall[t]) + 0.04 * (outside[int(t)] - m.wall[t])

    m.room[0].fix(20)
    m.wall[0].fix(16)
    m.on[0].fix(0)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=n_steps)
    steps = list(pairwise(m.t))
    m.started = pyo.Constraint(steps, rule=lambda m, s, t: m.start[t] >= m.on[t] - m.on[s])
    m.cost = pyo.Objective(
        expr=sum((t - s) * tariff[int(t)] * m.on[t] + 0.5 * m.start[t] for s, t in steps)
    )
    return m


def parameter_estimation(seed=28, n_samples=8):
    """The two rates of A → B → C from noisy samples, after Tjoa and Biegler (1991)."""
    times = [(i + 1) / n_samples for i in range(n_samples)]
    noise = dict(zip(times, Draws(seed).reals(-6, 6, n_samples, 2), strict=True))
    seen_a = {t: 100 * exp(-3 * t) + noise[t][0] for t in times}
    seen_b = {t: 150 * (exp(-t) - exp(-3 * t)) + noise[t][1] for t in times}
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 1), initialize=times)
    m.k = pyo.Var([1, 2], bounds=(0, 10))
    m.a, m.b = pyo.Var(m.t, bounds=(0, 100)), pyo.Var(m.t, bounds=(0, 100))
    m.da, m.db = DerivativeVar(m.a), DerivativeVar(m.b)
    m.first = pyo.Constraint(m.t, rule=lambda m, t: m.da[t] == -m.k[1] * m.a[t])
    m.second = pyo.Constraint(m.t, rule=lambda m, t: m.db[t] == m.k[1] * m.a[t] - m.k[2] * m.b[t])
    m.a[0].fix(100)
    m.b[0].fix(0)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=n_samples)
    m.error = pyo.Objective(
        expr=sum((m.a[t] - seen_a[t]) ** 2 + (m.b[t] - seen_b[t]) ** 2 for t in times)
    )
    return m


MODELS = (path_constrained_control, switched_heating, parameter_estimation)
