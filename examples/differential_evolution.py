"""SciPy's differential evolution against a swarm, on the same budget and the proven optimum."""

import pyomo.environ as pyo
from scipy.optimize import differential_evolution

import swarmgap as sg

TOWNS = [(0, 0), (9, 1), (8, 7), (2, 9), (5, 4), (1, 6)]
BUDGET = 6000


def build_model():
    """Place a depot at the least total distance from the towns, within 2 km of a railway yard."""
    model = pyo.ConcreteModel(name="depot")
    model.east = pyo.Var(bounds=(0, 10))
    model.north = pyo.Var(bounds=(0, 10))
    model.near_yard = pyo.Constraint(expr=(model.east - 9) ** 2 + (model.north - 9) ** 2 <= 2**2)
    model.distance = pyo.Objective(
        expr=sum(pyo.sqrt((model.east - x) ** 2 + (model.north - y) ** 2) for x, y in TOWNS)
    )
    return model


def evolve(form, rng):
    """SciPy passes one point a column. When the budget ends, the best point seen counts."""
    found = differential_evolution(
        lambda points: form(points.T, penalties=100),
        bounds=list(zip(form.lower, form.upper, strict=True)),
        integrality=form.integer,
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        seed=rng,
    )
    return found.x


if __name__ == "__main__":
    methods = {"evolution": evolve, "swarm": "pso-d"}
    report = sg.gap(build_model(), methods=methods, runs=5, max_evaluations=BUDGET)
    print(report)
