"""Packing, assignment and colouring."""

from itertools import combinations, permutations

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from benchmarks.textbook.draws import Draws


def bin_packing(seed=16, n_items=24, n_bins=14, capacity=150):
    """Martello and Toth (1990)."""
    size, items, bins = Draws(seed).integers(20, 100, n_items), range(n_items), range(n_bins)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(items, bins, domain=pyo.Binary)
    m.used = pyo.Var(bins, domain=pyo.Binary)
    m.packed = pyo.Constraint(items, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.fits = pyo.Constraint(
        bins, rule=lambda m, b: sum(size[i] * m.x[i, b] for i in items) <= capacity * m.used[b]
    )
    m.count = pyo.Objective(expr=sum(m.used.values()))
    return m


def multidimensional_knapsack(seed=17, n_items=40, n_resources=5):
    """With profits that follow the weights, as Chu and Beasley (1998) draw them."""
    draw, items = Draws(seed), range(n_items)
    weight, extra = draw.integers(1, 1000, n_resources, n_items), draw.integers(0, 500, n_items)
    profit = [sum(row[j] for row in weight) // n_resources + extra[j] for j in items]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(items, domain=pyo.Binary)
    m.fits = pyo.Constraint(
        range(n_resources),
        rule=lambda m, i: sum(weight[i][j] * m.x[j] for j in items) <= sum(weight[i]) // 4,
    )
    m.profit = pyo.Objective(expr=sum(profit[j] * m.x[j] for j in items), sense=pyo.maximize)
    return m


def generalised_assignment(seed=18, n_agents=6, n_tasks=40):
    """Ross and Soland (1975), with tight capacities."""
    draw, agents, tasks = Draws(seed), range(n_agents), range(n_tasks)
    cost, need = draw.integers(10, 50, n_agents, n_tasks), draw.integers(5, 25, n_agents, n_tasks)
    capacity = [int(0.8 * sum(row) / n_agents) for row in need]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(agents, tasks, domain=pyo.Binary)
    m.done = pyo.Constraint(tasks, rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.fits = pyo.Constraint(
        agents, rule=lambda m, i: sum(need[i][j] * m.x[i, j] for j in tasks) <= capacity[i]
    )
    m.cost = pyo.Objective(expr=sum(cost[i][j] * m.x[i, j] for i, j in m.x))
    return m


def quadratic_assignment(seed=19, n=7):
    """Koopmans and Beckmann (1957), with flows between some pairs of plants."""
    draw, places = Draws(seed), range(n)
    distance, flow = draw.distances(n), draw.integers(-8, 9, n, n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(places, places, domain=pyo.Binary)
    m.placed = pyo.Constraint(places, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.taken = pyo.Constraint(places, rule=lambda m, k: sum(m.x[:, k]) == 1)
    m.cost = pyo.Objective(
        expr=sum(
            flow[i][j] * distance[a][b] * m.x[i, a] * m.x[j, b]
            for i, j in combinations(places, 2)
            if flow[i][j] > 0
            for a, b in permutations(places, 2)
        )
    )
    return m


def graph_colouring(seed=20, n=25, n_colours=8):
    """The assignment model, as in Méndez-Díaz and Zabala (2006)."""
    chance, nodes, colours = Draws(seed).reals(0, 1, n, n), range(n), range(n_colours)
    edges = [(i, j) for i, j in combinations(nodes, 2) if chance[i][j] < 0.3]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(nodes, colours, domain=pyo.Binary)
    m.used = pyo.Var(colours, domain=pyo.Binary)
    m.coloured = pyo.Constraint(nodes, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.differ = pyo.Constraint(
        edges, colours, rule=lambda m, i, j, c: m.x[i, c] + m.x[j, c] <= m.used[c]
    )
    m.count = pyo.Objective(expr=sum(m.used.values()))
    return m


def strip_packing_gdp(seed=21, n=7, width=10):
    """Sawaya and Grossmann (2005)."""
    draw, boxes = Draws(seed), range(n)
    length, height = draw.integers(2, 12, n), draw.integers(2, 7, n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(boxes, bounds=lambda m, i: (0, sum(length) - length[i]))
    m.y = pyo.Var(boxes, bounds=lambda m, i: (0, width - height[i]))
    m.end = pyo.Var(domain=pyo.NonNegativeReals)
    m.within = pyo.Constraint(boxes, rule=lambda m, i: m.x[i] + length[i] <= m.end)
    m.apart = Disjunction(
        list(combinations(boxes, 2)),
        rule=lambda m, i, j: [
            [m.x[i] + length[i] <= m.x[j]],
            [m.x[j] + length[j] <= m.x[i]],
            [m.y[i] + height[i] <= m.y[j]],
            [m.y[j] + height[j] <= m.y[i]],
        ],
    )
    m.length = pyo.Objective(expr=m.end)
    return m


MODELS = (
    bin_packing,
    multidimensional_knapsack,
    generalised_assignment,
    quadratic_assignment,
    graph_colouring,
    strip_packing_gdp,
)
