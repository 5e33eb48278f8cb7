"""Location, covering and network design."""

import pyomo.environ as pyo

from benchmarks.textbook.draws import Draws


def uncapacitated_location(seed=1, n_sites=15, n_customers=40):
    """Balinski (1965)."""
    draw, sites, customers = Draws(seed), range(n_sites), range(n_customers)
    cost, fixed = draw.distances(n_sites, n_customers), draw.integers(60, 140, n_sites)
    m = pyo.ConcreteModel()
    m.open = pyo.Var(sites, domain=pyo.Binary)
    m.x = pyo.Var(sites, customers, domain=pyo.NonNegativeReals)
    m.served = pyo.Constraint(customers, rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.if_open = pyo.Constraint(sites, customers, rule=lambda m, i, j: m.x[i, j] <= m.open[i])
    m.cost = pyo.Objective(
        expr=sum(fixed[i] * m.open[i] for i in sites) + sum(cost[i][j] * m.x[i, j] for i, j in m.x)
    )
    return m


def capacitated_location(seed=2, n_sites=14, n_customers=30):
    """Sá (1969), with shipments in units of the good."""
    draw, sites, customers = Draws(seed), range(n_sites), range(n_customers)
    cost, demand = draw.distances(n_sites, n_customers), draw.integers(5, 35, n_customers)
    capacity, fixed = draw.integers(60, 180, n_sites), draw.integers(1500, 3500, n_sites)
    m = pyo.ConcreteModel()
    m.open = pyo.Var(sites, domain=pyo.Binary)
    m.ship = pyo.Var(sites, customers, domain=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(customers, rule=lambda m, j: sum(m.ship[:, j]) == demand[j])
    m.capacity = pyo.Constraint(
        sites, rule=lambda m, i: sum(m.ship[i, :]) <= capacity[i] * m.open[i]
    )
    m.cost = pyo.Objective(
        expr=sum(fixed[i] * m.open[i] for i in sites)
        + sum(cost[i][j] * m.ship[i, j] for i, j in m.ship)
    )
    return m


def p_median(seed=3, n=25, p=5):
    """ReVelle and Swain (1970). A town that is assigned to itself is a median."""
    draw, towns = Draws(seed), range(n)
    distance, people = draw.distances(n), draw.integers(1, 20, n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(towns, towns, domain=pyo.Binary)
    m.assigned = pyo.Constraint(towns, rule=lambda m, i: sum(m.x[i, :]) == 1)
    m.to_median = pyo.Constraint(
        [(i, j) for i, j in m.x if i != j], rule=lambda m, i, j: m.x[i, j] <= m.x[j, j]
    )
    m.medians = pyo.Constraint(expr=sum(m.x[j, j] for j in towns) == p)
    m.travel = pyo.Objective(expr=sum(people[i] * distance[i][j] * m.x[i, j] for i, j in m.x))
    return m


def set_covering(seed=4, n_rows=100, n_columns=300):
    """Balas and Ho (1980)."""
    draw = Draws(seed)
    cost = draw.integers(10, 60, n_columns)
    covers = [draw.sample(n_columns, size) for size in draw.integers(6, 16, n_rows)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n_columns), domain=pyo.Binary)
    m.covered = pyo.Constraint(range(n_rows), rule=lambda m, i: sum(m.x[j] for j in covers[i]) >= 1)
    m.cost = pyo.Objective(expr=sum(cost[j] * m.x[j] for j in m.x))
    return m


def fixed_charge_transport(seed=5, n_sources=6, n_sinks=10):
    """Balinski (1961)."""
    draw, sources, sinks = Draws(seed), range(n_sources), range(n_sinks)
    supply, demand = draw.integers(40, 70, n_sources), draw.integers(10, 40, n_sinks)
    unit = draw.integers(3, 8, n_sources, n_sinks)
    fixed = draw.integers(50, 200, n_sources, n_sinks)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(sources, sinks, domain=pyo.NonNegativeReals)
    m.y = pyo.Var(sources, sinks, domain=pyo.Binary)
    m.supply = pyo.Constraint(sources, rule=lambda m, i: sum(m.x[i, :]) <= supply[i])
    m.demand = pyo.Constraint(sinks, rule=lambda m, j: sum(m.x[:, j]) == demand[j])
    m.used = pyo.Constraint(
        sources, sinks, rule=lambda m, i, j: m.x[i, j] <= min(supply[i], demand[j]) * m.y[i, j]
    )
    m.cost = pyo.Objective(
        expr=sum(unit[i][j] * m.x[i, j] + fixed[i][j] * m.y[i, j] for i, j in m.x)
    )
    return m


def network_design(seed=6, n=10, n_commodities=8):
    """Capacitated multicommodity flow with fixed charges, after Magnanti and Wong (1984)."""
    draw, nodes, goods = Draws(seed), range(n), range(n_commodities)
    arcs = [(i, (i + step) % n) for i in nodes for step in (1, 3, n - 1, n - 4)]
    length, capacity = draw.distances(n), draw.integers(25, 60, n, n)
    ends, amount = [draw.sample(n, 2) for _ in goods], draw.integers(5, 25, n_commodities)
    m = pyo.ConcreteModel()
    m.build = pyo.Var(arcs, domain=pyo.Binary)
    m.flow = pyo.Var(arcs, goods, domain=pyo.NonNegativeReals)

    @m.Constraint(nodes, goods)
    def balance(m, i, k):
        net = amount[k] * ((i == ends[k][0]) - (i == ends[k][1]))
        return sum(m.flow[i, :, k]) - sum(m.flow[:, i, k]) == net

    m.capacity = pyo.Constraint(
        arcs, rule=lambda m, i, j: sum(m.flow[i, j, :]) <= capacity[i][j] * m.build[i, j]
    )
    m.cost = pyo.Objective(
        expr=sum(length[i][j] * (30 * m.build[i, j] + sum(m.flow[i, j, :])) for i, j in arcs)
    )
    return m


MODELS = (
    uncapacitated_location,
    capacitated_location,
    p_median,
    set_covering,
    fixed_charge_transport,
    network_design,
)
