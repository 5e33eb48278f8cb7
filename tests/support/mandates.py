"""Seeded portfolio models in plain Pyomo, which mix risk measures, kinds of position and limits."""

import numpy as np
import pyomo.environ as pyo


def _dot(coefficients, variables):
    return pyo.quicksum(float(c) * v for c, v in zip(coefficients, variables, strict=True))


def _variables(model, count, **options):
    """New variables, as a list."""
    variable = pyo.Var(range(count), **options)
    model.add_component(f"v{len(model.component_map())}", variable)
    return list(variable.values())


def _require(model, relations):
    for relation in relations:
        model.rows.add(relation)


# Each kind of position returns the weights, the binaries that are counted, and the cost of trading.


def _buy_in(model, rng, assets):
    least, most = rng.choice([0.0, 0.03, 0.12]), rng.uniform(0.4, 0.9)
    weights = _variables(model, assets, bounds=(0, rng.choice([None, 1])))
    held = _variables(model, assets, domain=pyo.Binary)
    if rng.random() < 0.25:
        held = [1 - binary for binary in held]
    _require(model, (w <= most * z for w, z in zip(weights, held, strict=True)))
    _require(model, (least * z - w <= 0 for w, z in zip(weights, held, strict=True)))
    model.rows.add(sum(weights) == 1)
    return weights, held, rng.choice([0, 0, 2e-4, -1e-4]) * sum(held)


def _signed(model, rng, assets):
    weights, held = _variables(model, assets), _variables(model, assets, domain=pyo.Binary)
    _require(model, (w <= 0.8 * z for w, z in zip(weights, held, strict=True)))
    _require(model, (w >= -0.3 * z for w, z in zip(weights, held, strict=True)))
    model.rows.add(sum(weights) == 1)
    return weights, held, rng.choice([0, 1e-4]) * sum(held)


def _long_short(model, rng, assets):
    sides = [_variables(model, assets, bounds=(0, most)) for most in (0.8, 0.3)]
    binaries = [_variables(model, assets, domain=pyo.Binary) for _ in sides]
    for side, held, total in zip(sides, binaries, (1.3, 0.3), strict=True):
        _require(model, (w <= w.ub * z for w, z in zip(side, held, strict=True)))
        _require(model, (w >= 0.05 * z for w, z in zip(side, held, strict=True)))
        model.rows.add(sum(side) == total)
    if rng.random() < 0.8:
        _require(model, (a + b <= 1 for a, b in zip(*binaries, strict=True)))
    return [a - b for a, b in zip(*sides, strict=True)], binaries[0], 0


def _lots(model, rng, assets):
    prices = rng.uniform(0.03, 0.12, assets)
    lots = _variables(model, assets, domain=pyo.NonNegativeIntegers)
    held = _variables(model, assets, domain=pyo.Binary)
    _require(model, (n <= int(0.6 / p) * z for n, p, z in zip(lots, prices, held, strict=True)))
    model.rows.add((0.95, _dot(prices, lots), 1))
    return [float(p) * n for p, n in zip(prices, lots, strict=True)], held, 0


def _trades(model, rng, assets):
    before = np.r_[0.5, 0.3, 0.2, np.zeros(assets - 3)]
    weights, bought, sold = (_variables(model, assets, bounds=(0, 0.6)) for _ in range(3))
    held, traded = (_variables(model, assets, domain=pyo.Binary) for _ in range(2))
    for k in range(assets):
        model.rows.add(weights[k] == before[k] + bought[k] - sold[k])
        model.rows.add(weights[k] <= 0.6 * held[k])
        model.rows.add(bought[k] + sold[k] <= 0.6 * traded[k])
    cost = 2e-4 * sum(traded) + 1e-3 * (sum(bought) + sum(sold))
    model.rows.add(sum(weights) + rng.choice([0, 1]) * cost == 1)
    return weights, held, cost


def _fees_from_budget(model, rng, assets):
    weights = _variables(model, assets, bounds=(0, 0.7))
    held = _variables(model, assets, domain=pyo.Binary)
    least = rng.choice([0.0, 0.05])
    _require(model, (w <= 0.7 * z for w, z in zip(weights, held, strict=True)))
    _require(model, (w >= least * z for w, z in zip(weights, held, strict=True)))
    model.rows.add(sum(weights) + _dot(rng.uniform(0, 0.02, assets), held) == 1)
    return weights, held, 0


POSITIONS = (_buy_in, _buy_in, _signed, _long_short, _lots, _trades, _fees_from_budget)

# Each risk returns an expression of the size of a return.


def _variance(model, returns, weights):
    rows = 30 * np.cov(returns.T)
    return pyo.quicksum(w * _dot(row, weights) for w, row in zip(weights, rows, strict=True))


def _volatility(model, returns, weights):
    return pyo.sqrt(_variance(model, returns, weights) / 30)


def _tracking(model, returns, weights):
    errors = [_dot(row, weights) - row.mean() for row in returns[:12]]
    return 10 * sum(error**2 for error in errors)


def _cvar(model, losses):
    (threshold,), excess = _variables(model, 1), _variables(model, len(losses), bounds=(0, None))
    _require(model, (e >= loss - threshold for e, loss in zip(excess, losses, strict=True)))
    return threshold + sum(excess) / (0.2 * len(losses))


def _worst(model, losses):
    (worst,) = _variables(model, 1)
    _require(model, (worst >= loss for loss in losses))
    return worst


def _losses(model, returns, weights):
    return [-_dot(row, weights) for row in returns]


def _drawdowns(model, returns, weights):
    depths = _variables(model, len(returns), bounds=(0, None))
    steps = zip(depths, [0, *depths], returns, strict=False)
    _require(model, (depth >= last - _dot(row, weights) for depth, last, row in steps))
    return depths


def _below_peaks(model, returns, weights):
    peaks, levels = _variables(model, len(returns)), returns.cumsum(axis=0)
    _require(model, (peak >= last for peak, last in zip(peaks, [0, *peaks], strict=False)))
    _require(model, (peak >= _dot(row, weights) for peak, row in zip(peaks, levels, strict=True)))
    return [peak - _dot(row, weights) for peak, row in zip(peaks, levels, strict=True)]


def _deviation(model, returns, weights):
    return sum(abs(_dot(row, weights)) for row in returns - returns.mean(0)) / len(returns)


def _value_at_risk(model, returns, weights):
    (level,), exceeds = _variables(model, 1), _variables(model, len(returns), domain=pyo.Binary)
    if len(weights) % 2:
        exceeds = [1 - binary for binary in exceeds]
    pairs = zip(_losses(model, returns, weights), exceeds, strict=True)
    _require(model, (loss <= level + 0.5 * z for loss, z in pairs))
    model.rows.add(sum(exceeds) <= 2)
    return level


def _of(measure, series):
    return lambda model, returns, weights: measure(model, series(model, returns, weights))


RISKS = {
    "variance": _variance,
    "tracking": _tracking,
    "cvar": _of(_cvar, _losses),
    "worst loss": _of(_worst, _losses),
    "cdar": _of(_cvar, _drawdowns),
    "drawdown": _of(_worst, _drawdowns),
    "peaks": _of(_worst, _below_peaks),
    "deviation": _deviation,
    "var": _value_at_risk,
}
_CAPS = {
    "variance": 0.008,
    "tracking": 0.008,
    "cvar": 0.02,
    "worst loss": 0.028,
    "cdar": 0.07,
    "drawdown": 0.08,
    "peaks": 0.08,
    "deviation": 0.013,
    "var": 0.018,
    "volatility": 0.016,
}


def _add_limits(model, rng, weights, held):
    count, half = int(rng.integers(2, 5)), len(held) // 2
    counts = [sum(held) <= count, sum(held) == count, (2, sum(held), count + 1), None]
    limits = [
        sum(held[:half]) <= 1,
        sum(held[half:]) >= 2,
        held[0] <= held[1],
        held[2] + held[3] <= 1,
        held[4] == 1,
        weights[5] == 0,
        weights[1] >= 0.1,
        (0.2, sum(weights[:half]), 0.5),
        sum(weights[half:]) + 0.1 * sum(held[:half]) <= 0.8,
        sum(abs(w - 1 / len(weights)) for w in weights) <= 1.3,
        sum(w**2 for w in weights) <= rng.choice([0.35, 0.9]),
    ]
    chosen = [counts[rng.integers(4)], *(limit for limit in limits if rng.random() < 0.12)]
    _require(model, (relation for relation in chosen if relation is not None))


def random_mandate(seed, assets=8, periods=24):
    """A model that minimises a risk or maximises the return, perhaps under a cap on a risk."""
    rng = np.random.default_rng(seed)
    assets += seed % 2
    returns = rng.normal(0.002, 0.02, (periods, assets)) + rng.normal(0, 0.01, (periods, 1))
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    weights, held, cost = POSITIONS[rng.integers(len(POSITIONS))](model, rng, assets)
    _add_limits(model, rng, weights, held)
    reward = _dot(returns.mean(0), weights) - cost
    minimised, capped = rng.choice(list(RISKS)), rng.choice(list(_CAPS))
    kind = rng.integers(4)
    if kind < 2:
        risk = (RISKS | {"volatility": _volatility})[capped](model, returns, weights)
        model.rows.add(risk <= _CAPS[capped] * rng.uniform(0.6, 1.4))
    if kind == 0:
        model.objective = pyo.Objective(expr=reward, sense=pyo.maximize)
    else:
        risk = RISKS[minimised](model, returns, weights)
        model.objective = pyo.Objective(expr=risk - rng.choice([0.1, 1]) * reward)
    model.name = f"{seed}: {minimised if kind else 'return'}, {capped if kind < 2 else 'no cap'}"
    return model
