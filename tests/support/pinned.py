"""The models and studies whose hashes and keys are pinned in ``tests/stored``. Never edit one.

Their numbers are small multiples of powers of two, so sums and products are exact in any order,
and no hash depends on how a machine's BLAS or LAPACK rounds.
"""

from functools import partial

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunction
from scipy.linalg import hadamard

import swarmgap as sg

ASSETS = list("ABCDE")
FUNCTIONS = "exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil"


def exact_returns(correlated=True):
    """17 periods, so that the divisor of the sample covariance has the exact root 4."""
    deviations = np.r_[hadamard(16)[:, 1:6], np.zeros((1, 5))] * [1, 2, 4, 2, 1]
    if correlated:
        deviations += np.roll(deviations, 1, axis=1) / 2
    return pd.DataFrame(deviations / 128 + np.arange(1, 6) / 1024, columns=ASSETS)


def portfolio(objective=None, **limits):
    return sg.portfolio(exact_returns(), objective, **limits)


def with_every_limit():
    return portfolio(
        min_assets=2,
        max_assets=4,
        min_weight=0.125,
        max_weight=0.75,
        min_return=1 / 512,
        holdings={"A": 0.5, "B": 0.5},
        max_turnover=1.5,
        bounds={"C": (0.25, 0.5)},
        groups={"banks": ["A", "B"], "others": ["C", "D", "E"]},
        max_group_weight=0.75,
        max_group_assets=2,
    )


def from_moments():
    returns = exact_returns()
    deviations = returns - returns.mean()
    return sg.portfolio(sg.Moments(returns.mean(), deviations.T @ deviations / 16), max_assets=3)


def minimising(objective, sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0.25, 2))
    model.cost = pyo.Objective(expr=objective(*model.x.values()), sense=sense)
    return model


EXPRESSIONS = {
    "no operator": lambda x, y, z: x + 2 * y - z + 1,
    "one operator": lambda x, y, z: abs(x - y),
    "functions": lambda x, y, z: sum(getattr(pyo, name)(x) for name in FUNCTIONS.split()),
    "softplus and entropy": lambda x, y, z: pyo.log(1 + pyo.exp(x)) + y * pyo.log(y),
    "powers": lambda x, y, z: x**2 + y**3 + 1 / z + pyo.sqrt(x) + y ** (1 / 3) + z**1e-7,
    "numpy exponents": lambda x, y, z: x ** np.int64(3) + y ** np.float64(1.5),
    "norms": lambda x, y, z: pyo.sqrt(x**2 + y**2) + (y**4 + z**4) ** 0.25 + (x**4 + z**4) ** 0.5,
    "products": lambda x, y, z: x * y + (x + 1) * (z - y) + x * y * z + x / y,
    "maxima": lambda x, y, z: (
        MaxExpression((x, y, 1)) - MinExpression((y, z)) + MaxExpression((x - z, 0))
    ),
    "conditions": lambda x, y, z: pyo.Expr_if(x >= y, z**2, x) + pyo.Expr_if(z >= 1, z, 1),
    "variable exponent": lambda x, y, z: x**y,
}


def domains():
    model = pyo.ConcreteModel()
    model.free = pyo.Var()
    model.positive = pyo.Var(["it's", 'a "name"', "α", "a,b"], domain=pyo.NonNegativeReals)
    model.binary = pyo.Var([(1, "a"), (2, "b")], domain=pyo.Binary)
    model.integer = pyo.Var(domain=pyo.Integers, bounds=(-3, 8))
    model.grid = pyo.Var(domain=pyo.RangeSet(1, 9, 2))
    model.listed = pyo.Var(range(2), domain=pyo.Set(initialize=[0.5, 2, 7]))
    model.constant = pyo.Var(initialize=3)
    model.constant.fix()
    model.part = pyo.Block(range(2), rule=lambda block, _: setattr(block, "y", pyo.Var()))
    total = sum(model.component_data_objects(pyo.Var))
    model.ranged = pyo.Constraint(expr=(-0.0, total, 40))
    model.equal = pyo.Constraint(expr=model.free == 2 * model.integer)
    model.worth = pyo.Objective(expr=total, sense=pyo.maximize)
    return model


def disjunctions():
    model = minimising(lambda x, y, z: x + y - z)
    x, y, z = model.x.values()
    model.either = Disjunction(expr=[[x >= 1, y == z], [y >= 1.5], [x**2 + z <= 1]])
    model.any = Disjunction(expr=[[z <= 0.5], [x + y >= 3]], xor=False)
    return model


def ordered_sets():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0, 1))
    model.y = pyo.Var(range(3), bounds=(0, 2))
    model.neighbours = pyo.SOSConstraint(var=model.x, sos=2)
    model.single = pyo.SOSConstraint(var=model.y, sos=1)
    model.cost = pyo.Objective(expr=-sum(model.x.values()) - sum(model.y.values()))
    return model


def named_expressions():
    """Each named expression is used several times: in sums, in products and inside functions."""
    model = minimising(lambda x, y, z: x)
    x, y, z = model.x.values()
    model.wealth = pyo.Expression(range(5))
    model.wealth[0] = x + 2 * y - 1
    for t in range(4):
        model.wealth[t + 1] = model.wealth[t] + model.wealth[t] / 4 + z
    model.square = pyo.Expression(expr=x * y + z**2)
    model.spread = pyo.Expression(expr=abs(x - z) + pyo.exp(model.wealth[1]))
    model.floor = pyo.Constraint(expr=model.wealth[4] + model.square + model.spread >= 1)
    model.cap = pyo.Constraint(expr=model.square + 2 * model.square + y * z <= 8 + model.spread)
    model.cost.expr = model.wealth[2] * model.wealth[2] + pyo.log(model.spread) + model.square
    return model


MODELS = {
    "two-sided": partial(portfolio, max_assets=3),
    "two-sided, p = 1": lambda: portfolio(sg.TwoSided(0.25, 1)),
    "two-sided, p = 4": lambda: sg.portfolio(exact_returns()[:16], sg.TwoSided(p=4)),
    "variance": lambda: portfolio(sg.Variance(), max_assets=3),
    "variance of few periods": lambda: sg.portfolio(exact_returns()[:2], sg.Variance()),
    "variance from moments": from_moments,
    "utility": lambda: portfolio(sg.Utility(2), max_assets=2, equal_weights=True),
    # The root of a correlated variance is stated through an eigendecomposition.
    "modified-sharpe": lambda: sg.portfolio(exact_returns(False), sg.ModifiedSharpe(1 / 1024)),
    "cvar": lambda: portfolio(sg.CVaR(0.75), max_assets=3),
    "every limit": with_every_limit,
    **{name: partial(minimising, objective) for name, objective in EXPRESSIONS.items()},
    "maximising": partial(minimising, EXPRESSIONS["products"], pyo.maximize),
    "domains": domains,
    "disjunctions": disjunctions,
    "ordered sets": ordered_sets,
    "named expressions": named_expressions,
}

_SWARM = {"particles": 12, "inertia": 0.5, "cognitive": 1, "social": 1.25, "start": "orthogonal"}
_REFINED = _SWARM | {"refine": "never", "clamp": True}
_TUNED = {"particles": 12, "coefficients": "linear", "tuning_runs": 12, "tuning_seed": 3}
_TRADING = {"particles": 100, "min_trade": 0.001, "max_trade": "1%"}
_LEVELS = _TRADING | {"mutation": False, "constraints": "l1", "penalties": 100}

OTHER_PARAMETERS = {
    "hybrid": {"particles": 12, "patience": 2},
    "pso-d": _REFINED | {"penalties": {"budget": 1000}},
    "pso-s": _REFINED | {"penalties": 1e4, "max_iterations": 2, "time_limit": 60, "stall": "none"},
    "pso-r": _TUNED,
    "pso-i": _TUNED | {"stall": 4},
    "pso-2011": {"particles": 12, "coefficients": "constriction", "swarms": 2, "patience": 7},
    "pso-2015": {"particles": 28, "weights": "revac", "tuning_runs": 12, "tuning_seed": 1},
    "sv-pso": {"particles": 12, "count": 2},
    "cv-pso": _SWARM | {"count": 2},
    "allso": _LEVELS | {"min_levels": 3, "max_levels": 9, "threshold": 0.5, "reset_chance": 0.25},
    "dllso": _LEVELS | {"levels": [4, 8], "phi": 0.25},
    "rllpso": _LEVELS | {"learning_rate": 0.5, "discount": 0.5, "greed": 0.75},
    "firefly": _TRADING | {"alpha": 0.25, "beta_min": 0.5, "gamma": 2},
}


def study_of_every_method(folder):
    """Each method of the first release, with its default parameters and with others."""
    methods = [*OTHER_PARAMETERS]
    methods += [{"name": k, "label": f"other {k}", **v} for k, v in OTHER_PARAMETERS.items()]
    instance = {"data": str(folder / "returns.csv"), "input": "returns", "max_assets": 2}
    instance |= {"objective": "utility", "equal_weights": True}
    return {"methods": methods, "runs": 1, "seed": 5, "max_evaluations": 1, "instance": [instance]}
