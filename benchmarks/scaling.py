"""Translation and reduction of sparse models of growing size, and of a deep expression"""

import time

import pyomo.environ as pyo

import swarmgap as sg
from benchmarks.measuring import header, in_child, peak_megabytes, row


def sparse_model(size):
    """A production chain with ``size`` variables, on which each reduction but the split fires."""
    model, stages = pyo.ConcreteModel(), range(size // 4)
    model.make, model.open = pyo.Var(stages, bounds=(0, 9)), pyo.Var(stages, domain=pyo.Binary)
    model.stock, model.change = pyo.Var(stages, bounds=(0, 50)), pyo.Var(stages)
    model.cap = pyo.Constraint(stages, rule=lambda m, t: m.make[t] <= 9 * m.open[t])
    model.flow = pyo.Constraint(
        stages[1:], rule=lambda m, t: m.stock[t] == m.stock[t - 1] + m.make[t] - t % 7
    )
    model.ramp = pyo.Constraint(
        stages[1:], [1, -1], rule=lambda m, t, s: m.change[t] >= s * (m.make[t] - m.make[t - 1])
    )
    costs = (model.make[t] ** 2 + model.open[t] + model.stock[t] + model.change[t] for t in stages)
    model.cost = pyo.Objective(expr=pyo.quicksum(costs))
    return model


def deep_model(depth):
    model = pyo.ConcreteModel()
    model.x = expression = pyo.Var(bounds=(0, 1))
    for _ in range(depth):
        expression = pyo.sin(expression) + model.x
    model.cost = pyo.Objective(expr=expression)
    return model


def measure(build, size):
    sg.penalize(build(8))
    model = build(size)
    before, start = peak_megabytes(), time.perf_counter()
    sg.penalize(model)
    return time.perf_counter() - start, peak_megabytes() - before


def main():
    header("model", "sg.penalize", "a variable or level", "added peak memory")
    cases = [(sparse_model, size, "variables") for size in (10_000, 100_000, 400_000)]
    for build, size, unit in [*cases, (deep_model, 5000, "levels deep")]:
        seconds, megabytes = in_child(measure, build, size, patience=600)
        each = f"{1e6 * seconds / size:.0f} µs"
        row(f"{size:,} {unit}", f"{seconds:.2f} s", each, f"{megabytes:.0f} MB")
