"""Held-out linear models. Whoever develops a heuristic should neither read nor run them."""

from itertools import permutations, product

import pyomo.environ as pyo

from benchmarks.textbook.draws import Draws


def cutting_stock(seed=101, n_widths=7, roll=100):
    """Gilmore and Gomory (1961), with every pattern that leaves no room for another piece."""
    draw = Draws(seed)
    width, orders = draw.sample(range(17, 56), n_widths), draw.integers(10, 70, n_widths)
    patterns = [
        pieces
        for pieces in product(*(range(roll // w + 1) for w in width))
        if 0 <= roll - sum(k * w for k, w in zip(pieces, width, strict=True)) < min(width)
    ]
    m = pyo.ConcreteModel()
    m.cut = pyo.Var(range(len(patterns)), domain=pyo.NonNegativeIntegers)
    m.orders = pyo.Constraint(
        range(n_widths),
        rule=lambda m, i: sum(patterns[p][i] * m.cut[p] for p in m.cut) >= orders[i],
    )
    m.rolls = pyo.Objective(expr=sum(m.cut.values()))
    return m


def single_source_location(seed=102, n_sites=8, n_customers=24):
    """Holmberg, Rönnqvist and Yuan (1999)."""
    draw, sites, customers = Draws(seed), range(n_sites), range(n_customers)
    cost, demand = draw.distances(n_sites, n_customers), draw.integers(10, 50, n_customers)
    capacity, fixed = draw.integers(120, 260, n_sites), draw.integers(150, 400, n_sites)
    m = pyo.ConcreteModel()
    m.open = pyo.Var(sites, domain=pyo.Binary)
    m.x = pyo.Var(sites, customers, domain=pyo.Binary)
    m.served = pyo.Constraint(customers, rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.if_open = pyo.Constraint(sites, customers, rule=lambda m, i, j: m.x[i, j] <= m.open[i])

    @m.Constraint(sites)
    def fits(m, i):
        return sum(demand[j] * m.x[i, j] for j in customers) <= capacity[i] * m.open[i]

    m.cost = pyo.Objective(
        expr=sum(fixed[i] * m.open[i] for i in sites) + sum(cost[i][j] * m.x[i, j] for i, j in m.x)
    )
    return m


def multilevel_lot_sizing(seed=103, n_items=5, n_periods=8):
    """Billington, McClain and Thomas (1983). Item i goes into item (i − 1) // 2."""
    draw, items, periods = Draws(seed), range(n_items), range(n_periods)
    demand, setup_cost = draw.integers(20, 90, n_periods), draw.integers(100, 600, n_items)
    holding = sorted(draw.reals(0.5, 4, n_items), reverse=True)
    m = pyo.ConcreteModel()
    m.make = pyo.Var(items, periods, domain=pyo.NonNegativeReals)
    m.stock = pyo.Var(items, periods, domain=pyo.NonNegativeReals)
    m.setup = pyo.Var(items, periods, domain=pyo.Binary)

    @m.Constraint(items, periods)
    def balance(m, i, t):
        used = m.make[(i - 1) // 2, t] if i else demand[t]
        return (m.stock[i, t - 1] if t else 0) + m.make[i, t] == used + m.stock[i, t]

    m.hours = pyo.Constraint(periods, rule=lambda m, t: sum(m.make[:, t]) <= 120 * n_items)
    m.if_set_up = pyo.Constraint(
        items, periods, rule=lambda m, i, t: m.make[i, t] <= sum(demand) * m.setup[i, t]
    )
    m.cost = pyo.Objective(
        expr=sum(setup_cost[i] * m.setup[i, t] + holding[i] * m.stock[i, t] for i, t in m.make)
    )
    return m


def flow_shop(seed=104, n_jobs=10, n_machines=4):
    """Jobs assigned to positions, after Wilson (1989)."""
    time = Draws(seed).integers(1, 99, n_jobs, n_machines)
    jobs, machines = range(n_jobs), range(n_machines)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(jobs, jobs, domain=pyo.Binary)
    m.end = pyo.Var(jobs, machines, domain=pyo.NonNegativeReals)
    m.placed = pyo.Constraint(jobs, rule=lambda m, j: sum(m.x[j, :]) == 1)
    m.filled = pyo.Constraint(jobs, rule=lambda m, p: sum(m.x[:, p]) == 1)
    m.follows = pyo.ConstraintList()
    for p, k in m.end:
        work = sum(time[j][k] * m.x[j, p] for j in jobs)
        m.follows.add(m.end[p, k] >= (m.end[p - 1, k] if p else 0) + work)
        if k:
            m.follows.add(m.end[p, k] >= m.end[p, k - 1] + work)
    m.makespan = pyo.Objective(expr=m.end[jobs[-1], machines[-1]])
    return m


def project_scheduling(seed=105, n=12, n_resources=2, horizon=40):
    """Limited resources and a binary for each start time (Pritsker, Watters and Wolfe 1969)."""
    draw, tasks, times = Draws(seed), range(n), range(horizon)
    duration, need = draw.integers(1, 6, n), draw.integers(1, 7, n, n_resources)
    arcs = [(draw.integers(0, j - 1), j) for j in tasks[3:]]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(tasks, times, domain=pyo.Binary)
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals)
    m.start = pyo.Expression(tasks, rule=lambda m, j: sum(t * m.x[j, t] for t in times))
    m.once = pyo.Constraint(tasks, rule=lambda m, j: sum(m.x[j, :]) == 1)
    m.after = pyo.Constraint(arcs, rule=lambda m, i, j: m.start[i] + duration[i] <= m.start[j])
    m.done = pyo.Constraint(tasks, rule=lambda m, j: m.start[j] + duration[j] <= m.makespan)

    @m.Constraint(range(n_resources), times)
    def resource(m, r, t):
        return sum(need[j][r] * m.x[j, s] for j, s in m.x if t - duration[j] < s <= t) <= 11

    m.length = pyo.Objective(expr=m.makespan)
    return m


def tour_with_time_windows(seed=106, n=15):
    """Desrochers and Laporte (1991), unlifted. The windows lie around a random tour's times."""
    draw, cities = Draws(seed), range(n)
    distance, window, clock, last = draw.distances(n), {}, 0, 0
    for i in draw.sample(cities[1:], n - 1):
        clock, last = clock + distance[last][i], i
        window[i] = (max(distance[0][i], clock - draw.integers(20, 200)), clock + 100)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(permutations(cities, 2)), domain=pyo.Binary)
    m.arrival = pyo.Var(cities[1:], bounds=window)
    m.leave = pyo.Constraint(cities, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.enter = pyo.Constraint(cities, rule=lambda m, j: sum(m.x[:, j]) == 1)

    @m.Constraint(list(permutations(cities[1:], 2)))
    def travel(m, i, j):
        big = max(0, window[i][1] + distance[i][j] - window[j][0])
        return m.arrival[i] + distance[i][j] - m.arrival[j] <= big * (1 - m.x[i, j])

    m.length = pyo.Objective(expr=sum(distance[i][j] * m.x[i, j] for i, j in m.x))
    return m


def nurse_rostering(seed=107, n_nurses=10, n_days=14):
    """Cover, workload and rest against preferences, after Miller, Pierskalla and Rath (1976)."""
    nurses, days, cover = range(n_nurses), range(n_days), (3, 2, 1)
    dislike = Draws(seed).integers(1, 9, n_nurses, n_days, 3)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(nurses, days, range(3), domain=pyo.Binary)
    m.cover = pyo.Constraint(days, range(3), rule=lambda m, d, s: sum(m.x[:, d, s]) >= cover[s])
    m.one_shift = pyo.Constraint(nurses, days, rule=lambda m, i, d: sum(m.x[i, d, :]) <= 1)
    m.workload = pyo.Constraint(nurses, rule=lambda m, i: (8, sum(m.x[i, :, :]), 10))
    m.rest = pyo.Constraint(
        nurses, days[1:], rule=lambda m, i, d: m.x[i, d - 1, 2] + m.x[i, d, 0] + m.x[i, d, 1] <= 1
    )
    m.stretch = pyo.Constraint(
        nurses, days[4:], rule=lambda m, i, d: sum(sum(m.x[i, d - k, :]) for k in range(5)) <= 4
    )
    m.dislike = pyo.Objective(expr=sum(dislike[i][d][s] * m.x[i, d, s] for i, d, s in m.x))
    return m


def transmission_expansion(seed=108, n=10):
    """Direct-current flows, in the disjunctive model of Bahiense and others (2001)."""
    draw, buses = Draws(seed), range(n)
    old = [(i, i + 1, 0) for i in buses[:-1]]
    new = [(i, (i + step) % n, 1) for i in buses for step in (1, 2, 4)]
    length, susceptance = draw.distances(n), draw.integers(200, 500, n, n)
    demand, most = draw.integers(30, 110, n), [330 * (i in (0, 1, 4)) for i in buses]
    m = pyo.ConcreteModel()
    m.build = pyo.Var(new, domain=pyo.Binary)
    m.flow = pyo.Var(old + new, bounds=(-100, 100))
    m.angle = pyo.Var(buses, bounds=(-1, 1))
    m.power = pyo.Var(buses, bounds=lambda m, i: (0, most[i]))
    m.angle[0].fix(0)

    @m.Constraint(buses)
    def balance(m, i):
        return m.power[i] + sum(m.flow[:, i, :]) - sum(m.flow[i, :, :]) == demand[i]

    m.voltage, m.rating = pyo.ConstraintList(), pyo.ConstraintList()
    for i, j, is_new in m.flow:
        error = m.flow[i, j, is_new] - susceptance[i][j] * (m.angle[i] - m.angle[j])
        if not is_new:
            m.voltage.add(error == 0)
            continue
        for sign in (1, -1):
            m.voltage.add(sign * error <= 1000 * (1 - m.build[i, j, 1]))
            m.rating.add(sign * m.flow[i, j, 1] <= 100 * m.build[i, j, 1])
    m.cost = pyo.Objective(expr=sum(length[i][j] * m.build[i, j, 1] for i, j, _ in new))
    return m


MODELS = (
    cutting_stock,
    single_source_location,
    multilevel_lot_sizing,
    flow_shop,
    project_scheduling,
    tour_with_time_windows,
    nurse_rostering,
    transmission_expansion,
)
