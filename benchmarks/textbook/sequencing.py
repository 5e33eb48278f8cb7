"""Scheduling and routing."""

from itertools import combinations, pairwise, permutations

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from benchmarks.textbook.draws import Draws


def _shop(seed, n_jobs, n_machines):
    """A job shop without its machines' conflicts, the durations, and the possible conflicts."""
    draw, jobs, machines = Draws(seed), range(n_jobs), range(n_machines)
    duration = draw.integers(1, 30, n_jobs, n_machines)
    m = pyo.ConcreteModel()
    m.start = pyo.Var(jobs, machines, bounds=(0, sum(map(sum, duration))))
    m.makespan = pyo.Var(domain=pyo.NonNegativeReals)
    m.route = pyo.ConstraintList()
    for j in jobs:
        route = draw.sample(n_machines, n_machines)
        for a, b in pairwise(route):
            m.route.add(m.start[j, a] + duration[j][a] <= m.start[j, b])
        m.route.add(m.start[j, route[-1]] + duration[j][route[-1]] <= m.makespan)
    m.length = pyo.Objective(expr=m.makespan)
    return m, duration, [(i, j, k) for i, j in combinations(jobs, 2) for k in machines]


def job_shop(seed=11, n_jobs=6, n_machines=6):
    """Manne (1960)."""
    m, duration, conflicts = _shop(seed, n_jobs, n_machines)
    big = sum(map(sum, duration))
    m.before = pyo.Var(conflicts, domain=pyo.Binary)
    m.apart = pyo.ConstraintList()
    for i, j, k in conflicts:
        m.apart.add(m.start[i, k] + duration[i][k] <= m.start[j, k] + big * (1 - m.before[i, j, k]))
        m.apart.add(m.start[j, k] + duration[j][k] <= m.start[i, k] + big * m.before[i, j, k])
    return m


def job_shop_gdp(seed=12, n_jobs=6, n_machines=4):
    """The disjunctive program of Balas (1979)."""
    m, duration, conflicts = _shop(seed, n_jobs, n_machines)
    m.apart = Disjunction(
        conflicts,
        rule=lambda m, i, j, k: [
            [m.start[i, k] + duration[i][k] <= m.start[j, k]],
            [m.start[j, k] + duration[j][k] <= m.start[i, k]],
        ],
    )
    return m


def single_machine(seed=13, n=8):
    """Weighted tardiness with release dates, as in Keha, Khowala and Fowler (2009)."""
    draw, jobs = Draws(seed), range(n)
    duration, weight = draw.integers(3, 20, n), draw.integers(1, 9, n)
    release, slack = draw.integers(0, 50, n), draw.integers(0, 20, n)
    big = max(release) + sum(duration)
    m = pyo.ConcreteModel()
    m.end = pyo.Var(jobs, domain=pyo.NonNegativeReals)
    m.late = pyo.Var(jobs, domain=pyo.NonNegativeReals)
    m.before = pyo.Var(list(combinations(jobs, 2)), domain=pyo.Binary)
    m.released = pyo.Constraint(jobs, rule=lambda m, j: m.end[j] >= release[j] + duration[j])
    m.due = pyo.Constraint(
        jobs, rule=lambda m, j: m.late[j] >= m.end[j] - (release[j] + duration[j] + slack[j])
    )
    m.apart = pyo.ConstraintList()
    for i, j in m.before:
        m.apart.add(m.end[i] + duration[j] <= m.end[j] + big * (1 - m.before[i, j]))
        m.apart.add(m.end[j] + duration[i] <= m.end[i] + big * m.before[i, j])
    m.tardiness = pyo.Objective(expr=sum(weight[j] * m.late[j] for j in jobs))
    return m


def travelling_salesman(seed=14, n=16):
    """Miller, Tucker and Zemlin (1960)."""
    distance, cities = Draws(seed).distances(n), range(n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(permutations(cities, 2)), domain=pyo.Binary)
    m.u = pyo.Var(cities[1:], bounds=(1, n - 1))
    m.leave = pyo.Constraint(cities, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.enter = pyo.Constraint(cities, rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.order = pyo.Constraint(
        list(permutations(cities[1:], 2)),
        rule=lambda m, i, j: m.u[i] - m.u[j] + (n - 1) * m.x[i, j] <= n - 2,
    )
    m.length = pyo.Objective(expr=sum(distance[i][j] * m.x[i, j] for i, j in m.x))
    return m


def vehicle_routing(seed=15, n=10, n_vehicles=3, capacity=60):
    """Two indices and cumulative loads, as in Toth and Vigo (2002). Node 0 is the depot."""
    draw, customers = Draws(seed), range(1, n)
    distance, demand = draw.distances(n), draw.integers(8, 25, n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(list(permutations(range(n), 2)), domain=pyo.Binary)
    m.carried = pyo.Var(customers, bounds=lambda m, i: (demand[i], capacity))
    m.leave = pyo.Constraint(customers, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.enter = pyo.Constraint(customers, rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.fleet_out = pyo.Constraint(expr=sum(m.x[0, :]) == n_vehicles)
    m.fleet_back = pyo.Constraint(expr=sum(m.x[:, 0]) == n_vehicles)

    @m.Constraint(list(permutations(customers, 2)))
    def loads(m, i, j):
        return m.carried[i] - m.carried[j] + capacity * m.x[i, j] <= capacity - demand[j]

    m.length = pyo.Objective(expr=sum(distance[i][j] * m.x[i, j] for i, j in m.x))
    return m


MODELS = (job_shop, job_shop_gdp, single_machine, travelling_salesman, vehicle_routing)
