"""Which power plants to run, and how hard: a mixed-integer convex model that is no portfolio.

Run it as a script, or as ``swarmgap gap examples/power_plants.py``.
"""

import pyomo.environ as pyo

import swarmgap  # noqa: F401  (registers the solvers)

DEMAND = 420
PLANTS = {
    # least and most output (MW), then the cost: for running, per MW, and per MW squared
    "coal": (100, 300, 900, 16, 0.020),
    "gas": (50, 200, 400, 21, 0.015),
    "biomass": (30, 120, 350, 19, 0.040),
    "oil": (20, 100, 150, 30, 0.030),
    "peaker": (10, 60, 50, 38, 0.010),
}
least, most, running, linear, square = (
    dict(zip(PLANTS, column, strict=True)) for column in zip(*PLANTS.values(), strict=True)
)

model = pyo.ConcreteModel(name="power plants")
model.plants = pyo.Set(initialize=list(PLANTS))
model.on = pyo.Var(model.plants, domain=pyo.Binary)
model.output = pyo.Var(model.plants, domain=pyo.NonNegativeReals)
model.demand = pyo.Constraint(expr=sum(model.output.values()) == DEMAND)
model.floor = pyo.Constraint(model.plants, rule=lambda m, p: m.output[p] >= least[p] * m.on[p])
model.ceiling = pyo.Constraint(model.plants, rule=lambda m, p: m.output[p] <= most[p] * m.on[p])
model.cost = pyo.Objective(
    expr=sum(
        running[p] * model.on[p] + linear[p] * model.output[p] + square[p] * model.output[p] ** 2
        for p in model.plants
    )
)

if __name__ == "__main__":
    swarm = pyo.SolverFactory("swarmgap.swarm").solve(model, method="pso-d", seed=1)
    relaxed = pyo.SolverFactory("swarmgap.relax").solve(model)
    exact = pyo.SolverFactory("swarmgap.exact").solve(model, warmstart=True)
    for results in (swarm, relaxed, exact):
        print(f"{results.solver.name}: {results.solver.message}")
    for plant in model.plants:
        print(f"  {plant:8} {model.output[plant].value:6.1f} MW")
