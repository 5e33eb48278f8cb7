"""Small models as textbooks state them, each with its optimum by enumeration or by a formula."""

from itertools import combinations, permutations, product

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction
from scipy.optimize import linear_sum_assignment


def _new(seed):
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    return model, np.random.default_rng(seed), model.rows.add


def _arcs(model, add, size):
    """The leaving and the entering rows alternate, so that their order tells nothing."""
    model.x = pyo.Var(list(permutations(range(size), 2)), domain=pyo.Binary)
    for node in range(size):
        add(sum(model.x[node, :]) == 1)
        add(sum(model.x[:, node]) == 1)


def tour(ranks=pyo.Reals, size=8):
    model, rng, add = _new(0)
    far = rng.integers(1, 100, (size, size))
    _arcs(model, add, size)
    model.rank = pyo.Var(range(1, size), bounds=(1, size - 1), domain=ranks)
    for i, j in permutations(range(1, size), 2):
        add(model.rank[i] - model.rank[j] + size * model.x[i, j] <= size - 1)
    model.cost = pyo.Objective(expr=sum(far[arc] * model.x[arc] for arc in model.x))
    orders = np.array([(0, *rest) for rest in permutations(range(1, size))])
    return model, far[orders, np.roll(orders, -1, axis=1)].sum(axis=1).min()


def tour_with_integer_ranks():
    return tour(pyo.Integers)


def assignment(size=12):
    model, rng, add = _new(1)
    costs = rng.integers(1, 100, (size, size))
    model.x = pyo.Var(range(size), range(size), domain=pyo.Binary)
    for k in range(size):
        add(sum(model.x[k, :]) == 1)
        add(sum(model.x[:, k]) == 1)
    model.cost = pyo.Objective(expr=sum(costs[cell] * model.x[cell] for cell in model.x))
    return model, costs[linear_sum_assignment(costs)].sum()


def schedule():
    """The shortest job first is optimal (Smith, 1956)."""
    model, lengths = pyo.ConcreteModel(), [3, 7, 2, 8, 4, 6, 5]
    model.start = start = pyo.Var(range(7), bounds=(0, 100))
    model.apart = Disjunction(
        list(combinations(range(7), 2)),
        rule=lambda _, *pair: [[start[i] + lengths[i] <= start[j]] for i, j in (pair, pair[::-1])],
    )
    model.cost = pyo.Objective(expr=sum(start[i] + lengths[i] for i in range(7)))
    return model, np.cumsum(sorted(lengths)).sum()


def location(shares=pyo.Binary):
    model, rng, add = _new(2)
    far = rng.integers(1, 100, (12, 7))
    model.open = pyo.Var(range(7), domain=pyo.Binary)
    model.use = pyo.Var(range(12), range(7), domain=shares)
    for i, j in model.use:
        add(model.use[i, j] <= model.open[j])
    for i in range(12):
        add(sum(model.use[i, :]) == 1)
    transport = sum(far[cell] * model.use[cell] for cell in model.use)
    model.cost = pyo.Objective(expr=transport + 50 * sum(model.open.values()))
    choices = (list(sites) for k in range(1, 8) for sites in combinations(range(7), k))
    return model, min(far[:, sites].min(axis=1).sum() + 50 * len(sites) for sites in choices)


def location_with_shares():
    return location(pyo.UnitInterval)


def knapsack():
    model, rng, add = _new(3)
    weights, gains = rng.integers(5, 50, (2, 12)), rng.integers(5, 50, 12)
    model.x = pyo.Var(range(12), domain=pyo.Binary)
    for row in weights:
        add(sum(row[k] * model.x[k] for k in range(12)) <= 130)
    model.cost = pyo.Objective(expr=-sum(gains[k] * model.x[k] for k in range(12)))
    choices = np.array(list(product((0, 1), repeat=12)))
    return model, -(choices[(choices @ weights.T <= 130).all(axis=1)] @ gains).max()


def whole_lots():
    model, rng, add = _new(4)
    prices, roots = rng.integers(20, 90, 5), rng.normal(size=(7, 5))
    model.lots = lots = pyo.Var(range(5), domain=pyo.NonNegativeIntegers)
    model.held = pyo.Var(range(5), domain=pyo.Binary)
    for k in range(5):
        add(lots[k] <= 6 * model.held[k])
    add(sum(model.held.values()) <= 3)
    add((490, sum(prices[k] * lots[k] for k in range(5)), 500))
    model.cost = pyo.Objective(expr=sum(sum(r[k] * lots[k] for k in range(5)) ** 2 for r in roots))
    choices = np.array(list(product(range(7), repeat=5)))
    fits = (np.abs(choices @ prices - 495) <= 5) & ((choices > 0).sum(axis=1) <= 3)
    return model, ((choices[fits] @ roots.T) ** 2).sum(axis=1).min()


def lot_sizing(periods=9):
    """The optimum comes from the recursion of Wagner and Whitin (1958)."""
    model, rng, add = _new(5)
    demand, times = rng.integers(20, 120, periods), range(periods)
    model.make, model.stock = (pyo.Var(times, domain=pyo.NonNegativeReals) for _ in range(2))
    model.setup = pyo.Var(times, domain=pyo.Binary)
    for t in times:
        add((model.stock[t - 1] if t else 0) + model.make[t] == demand[t] + model.stock[t])
        add(model.make[t] <= 1e4 * model.setup[t])
    model.cost = pyo.Objective(expr=sum(200 * model.setup[t] + model.stock[t] for t in times))
    least = [0]
    for end in range(1, periods + 1):
        least.append(min(least[s] + 200 + demand[s:end] @ np.arange(end - s) for s in range(end)))
    return model, least[-1]


def long_and_short():
    """The best two assets are at their cap, and the third takes the rest. The worst is short."""
    model, rng, add = _new(6)
    means, assets = rng.normal(size=8), range(8)
    model.size = pyo.Var(range(2), assets, bounds=(0, 0.5))
    model.on = pyo.Var(range(2), assets, domain=pyo.Binary)
    for cell in model.size:
        add(model.size[cell] <= 0.5 * model.on[cell])
        add(model.size[cell] >= 0.05 * model.on[cell])
    for side, budget in enumerate((1.3, 0.3)):
        add(sum(model.size[side, :]) == budget)
        add(sum(model.on[side, :]) <= 3)
    for k in assets:
        add(sum(model.on[:, k]) <= 1)
    gain = sum(means[k] * (model.size[0, k] - model.size[1, k]) for k in assets)
    model.cost = pyo.Objective(expr=-gain)
    return model, -np.sort(means) @ [-0.3, 0, 0, 0, 0, 0.3, 0.5, 0.5]


def latin_square(size=5):
    model, _, add = _new(7)
    model.x = pyo.Var(*[range(size)] * 3, domain=pyo.Binary)
    for a, b in product(range(size), repeat=2):
        for line in (model.x[a, b, :], model.x[a, :, b], model.x[:, a, b]):
            add(sum(line) == 1)
    model.cost = pyo.Objective(expr=1 + model.x[0, 0, 0])
    return model, 1


def pooling():
    """The first problem of Haverly (1978), whose local optima are 0, -100 and -400."""
    model, _, add = _new(8)
    model.flow, model.sulphur = pyo.Var(range(6), bounds=(0, 300)), pyo.Var(bounds=(1, 3))
    a, b, pool_x, pool_y, direct_x, direct_y = model.flow.values()
    x, y = pool_x + direct_x, pool_y + direct_y
    add(a + b == pool_x + pool_y)
    add(3 * a + b == model.sulphur * (pool_x + pool_y))
    add(model.sulphur * pool_x + 2 * direct_x <= 2.5 * x)
    add(model.sulphur * pool_y + 2 * direct_y <= 1.5 * y)
    add(x <= 100)
    add(y <= 200)
    model.cost = pyo.Objective(expr=6 * a + 16 * b + 10 * (direct_x + direct_y) - 9 * x - 15 * y)
    return model, -400
