"""Small random models in any units, with their optima by enumeration in ordinary units.

A model is a list of variables and some plain functions of their values. The same functions state
the Pyomo model, and judge its answer with NumPy and SciPy alone.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression
from scipy.optimize import linprog, minimize

from support.solving import solve

NUMPY = SimpleNamespace(sqrt=np.sqrt, sin=np.sin, exp=np.exp, log=np.log, max=np.maximum)
PYOMO = SimpleNamespace(
    sqrt=pyo.sqrt, sin=pyo.sin, exp=pyo.exp, log=pyo.log, max=lambda *a: MaxExpression(a)
)


@dataclass
class Case:
    """Minimise ``cost(f, x, z)`` subject to ``rows(f, x, z) <= 0`` and ``equalities(...) == 0``.

    x is continuous within ``box``, and z is binary. f is NUMPY or PYOMO. ``method`` says how the
    best x is found for each z.
    """

    box: list
    binaries: int
    cost: Callable
    rows: Callable
    method: str
    engines: tuple
    equalities: Callable = lambda f, x, z: []

    def model(self, rng, widest=9):
        """The Pyomo model with each variable, each row and the cost times a power of ten.

        Some upper bounds are stated as rows, with no bound or a far too generous one beside them.
        """

        def factor():
            return 10.0 ** rng.integers(-widest, widest + 1)

        m, units = pyo.ConcreteModel(), [factor() for _ in self.box]
        m.x, m.z = pyo.Var(range(len(units))), pyo.Var(range(self.binaries), domain=pyo.Binary)
        x, z = [m.x[j] / unit for j, unit in enumerate(units)], list(m.z.values())
        m.rows = pyo.ConstraintList()
        for j, ((lower, upper), unit) in enumerate(zip(self.box, units, strict=True)):
            declared = [upper, upper, None, 1e6][rng.integers(4)] if upper < inf else None
            m.x[j].bounds = lower * unit, None if declared is None else declared * unit
            if declared != upper < inf:
                m.rows.add(factor() * (x[j] - upper) <= 0)
        for row in self.rows(PYOMO, x, z):
            m.rows.add(factor() * row <= 0)
        for row in self.equalities(PYOMO, x, z):
            m.rows.add(factor() * row == 0)
        cost_unit = factor()
        m.cost = pyo.Objective(expr=cost_unit * self.cost(PYOMO, x, z))
        return m, np.array(units), cost_unit

    def violation(self, x, z):
        lower, upper = np.array(self.box).T
        equalities = np.abs(self.equalities(NUMPY, x, z))
        return max([*self.rows(NUMPY, x, z), *equalities, *(lower - x), *(x - upper), 0.0])

    @cached_property
    def optimum(self):
        best = {"lp": self._by_lp, "nlp": self._by_nlp, "grid": self._by_grid}[self.method]
        return min(best(np.array(z)) for z in itertools.product([0, 1], repeat=self.binaries))

    def _by_lp(self, z):
        def matrix(functions):
            corners = np.r_[np.zeros((1, len(self.box))), np.eye(len(self.box))]
            values = np.array([np.atleast_1d(functions(NUMPY, x, z)) for x in corners], float)
            return (values[1:] - values[0]).T, -values[0]

        parts = *matrix(self.rows), *matrix(self.equalities)
        found = linprog(matrix(self.cost)[0][0], *parts, bounds=self.box)
        return self.cost(NUMPY, found.x, z) if found.status == 0 else inf

    def _by_nlp(self, z):
        start = np.array([min(upper, 1.0) / 2 for _, upper in self.box])
        rows = [{"type": "ineq", "fun": lambda x: -np.array(self.rows(NUMPY, x, z))}]
        if self.equalities(NUMPY, start, z):
            rows.append({"type": "eq", "fun": lambda x: self.equalities(NUMPY, x, z)})
        x = minimize(
            lambda x: self.cost(NUMPY, x, z),
            start,
            method="SLSQP",
            bounds=self.box,
            constraints=rows,
            tol=1e-12,
        ).x
        return self.cost(NUMPY, x, z) if self.violation(x, z) < 1e-9 else inf

    def _by_grid(self, z):
        x = np.meshgrid(*(np.linspace(*ends, 301) for ends in self.box))
        met = np.all(np.broadcast_arrays(*self.rows(NUMPY, x, z), x[0])[:-1] <= np.zeros(1), axis=0)
        return np.where(met, self.cost(NUMPY, x, z), inf).min()


def _dot(coefficients, values):
    return sum(float(c) * v for c, v in zip(coefficients, values, strict=True))


def _mixed_linear(rng):
    """Random rows, some of which cannot be met together, and a big M for each variable."""
    a, b, c = rng.normal(size=(4, 7)), rng.normal(0.5, 1, size=4), rng.normal(size=7)
    big = 10.0 ** rng.integers(1, 6)
    return Case(
        [(0, 4)] * 3,
        4,
        lambda f, x, z: _dot(c, [*x, *z]),
        lambda f, x, z: [
            *(_dot(row, [*x, *z]) - float(side) for row, side in zip(a[:3], b, strict=False)),
            *(x[j] - big * z[j] for j in range(3)),
        ],
        "lp",
        ("highs", "branch-and-bound", "scip"),
        lambda f, x, z: [_dot(a[3], [*x, *z]) - float(b[3])],
    )


def _cover(rng):
    """The cheapest items that cover a demand, with a penalty of up to 1e15 on the shortfall."""
    sizes = rng.integers(10, 60, 6)
    costs, penalty = (sizes + rng.uniform(-5, 5, 6)) / 50, 10.0 ** rng.integers(-2, 16)
    demand = int(sizes.sum() * rng.uniform(0.3, 1.1))
    return Case(
        [(0, inf)],
        6,
        lambda f, x, z: _dot(costs, z) + penalty * x[0],
        lambda f, x, z: [demand - _dot(sizes, z) - x[0]],
        "lp",
        ("highs", "branch-and-bound", "scip"),
    )


def _portfolio(rng):
    """Two or three of four assets, under a variance, a deviation or a 4-norm."""
    returns, means = rng.normal(size=(6, 4)), rng.uniform(0, 0.5, 4)
    power, root = [(2, 1), (2, 0.5), (4, 0.25)][rng.integers(3)]
    most, floor = int(rng.integers(2, 4)), float(rng.uniform(0.1, 0.4))
    return Case(
        [(0, 0.7)] * 4,
        4,
        lambda f, x, z: sum(_dot(row, x) ** power for row in returns) ** root - _dot(means, x),
        lambda f, x, z: [
            *(x[j] - 0.7 * z[j] for j in range(4)),
            *(0.1 * z[j] - x[j] for j in range(4)),
            sum(z) - most,
            floor - _dot(means, x),
        ],
        "nlp",
        ("branch-and-bound", "scip"),
        lambda f, x, z: [sum(x) - 1],
    )


def _cone(rng):
    """A cone written with squares, a smooth cost and fixed costs."""
    a, c = rng.normal(size=(3, 3)), rng.uniform(0.2, 1, 5)
    return Case(
        [(0, 3), (0, 3), (0, inf)],
        2,
        lambda f, x, z: _dot(c[:3], [x[2], *z]) + f.exp(-c[3] * x[0]) - c[4] * f.log(1 + x[1]),
        lambda f, x, z: [
            sum(_dot(row, [x[0], x[1], 1]) ** 2 for row in a) - x[2] ** 2,
            *(x[j] - 3 * z[j] for j in range(2)),
        ],
        "nlp",
        ("branch-and-bound", "scip"),
    )


def _nonconvex(rng):
    """Products with a maximum or a norm, a wave, and a bilinear row."""
    a, c, kind = rng.integers(-9, 10, size=(3, 6)), rng.normal(size=4), rng.integers(3)

    def cost(f, x, z):
        e, p, q = (_dot(row, [*x, *z, 1]) for row in a)
        other = [f.max(p, q), f.sqrt(p**2 + q**2), p][kind]
        return e * other / 20 + f.sin(3 * x[0])

    return Case(
        [(0, 2), (0, 2)],
        3,
        cost,
        lambda f, x, z: [x[0] * x[1] * float(c[0]) + _dot(c[1:], [x[0], z[0], 1]), x[1] - 1 - z[1]],
        "grid",
        ("scip",),
    )


KINDS = (_mixed_linear, _cover, _portfolio, _cone, _nonconvex)


def trials(seed, widest=9):
    """Solve one random model in random units with each engine that takes it.

    Yields the engine, whether it proved its answer, and what is false in that answer, or None.
    """
    rng = np.random.default_rng(seed)
    case = KINDS[seed % len(KINDS)](rng)
    model, units, cost_unit = case.model(rng, widest)
    for engine in case.engines:
        results = solve(model, engine=engine, time_limit=10, load_solutions=False)
        status = results.extra_info.status
        if status in ("optimal", "feasible"):
            model.solutions.load_from(results)
        x = np.array([variable.value for variable in model.x.values()], float) / units
        z = np.array([variable.value or 0 for variable in model.z.values()], float)
        bound = results.problem.lower_bound / cost_unit
        yield engine, status in ("optimal", "infeasible"), _fault(case, status, bound, x, z)


def _fault(case, status, bound, x, z):
    best = case.optimum
    slack = 2e-6 * abs(best) + 1e-8 if best < inf else 0.0
    if status == "unbounded" or (status == "infeasible" and best < inf):
        return f"{status}, but the optimum is {best}"
    if bound > best + slack:
        return f"the bound {bound} is above the optimum {best}"
    if status not in ("optimal", "feasible"):
        return None
    if (violation := case.violation(x, z)) > 1e-5:
        return f"its point misses a row by {violation}"
    if status == "optimal" and (cost := case.cost(NUMPY, x, z)) > best + slack:
        return f"optimal at {cost}, but the optimum is {best}"
    return None
