"""Edits that leave the optimum alone, against the proof of the plain model

An edit may cost three times the plain proof plus 1 s. Each is made with the plain optimum in hand:
it bans an asset that the optimum does not hold, or forces in one that it does. The plain objective
is then computed at the edited model's point, and compared with that optimum.
"""

from functools import partial
from typing import Any, NamedTuple

import pyomo.environ as pyo

from benchmarks.instances import model_of, wanted
from benchmarks.measuring import header, row
from benchmarks.models import port_model, zoo_model
from benchmarks.solves import timed_solve

_OF_ZOO = (
    *("tracking_l2", "min_cvar", "max_return_variance_cap", "min_max_drawdown"),
    *("min_semivariance", "min_mad", "factor_variance_with_sectors", "max_sharpe"),
)
CASES = {
    "port4": partial(port_model, 4),
    "mib-5-9-c": partial(model_of, "mib-5-9-c"),
    **{name: partial(zoo_model, name) for name in _OF_ZOO},
}
TIME_LIMIT, FACTOR, ALLOWANCE = 30, 3, 1
AGREES = 1e-4


class Optimum(NamedTuple):
    """The plain optimum's value, an asset that it holds, and one that it does not."""

    value: float
    held: Any
    unheld: Any


def _add_row(model, relation):
    model.edit = pyo.Constraint(expr=relation)


def _fee(model, optimum):
    fee = int(model.objective.sense) * AGREES * abs(optimum.value)
    model.objective.expr += fee * sum(model.held.values())


def _spare_variable(model, optimum, domain):
    model.spare = pyo.Var(domain=domain, bounds=(0, 5))
    _add_row(model, model.spare >= model.weight[optimum.held])


def _apply(function, model, optimum):
    model.objective.expr = function(model.objective.expr, optimum.value)


def _through_variable(model, optimum):
    """The objective is a function of a variable, which a row ties to the plain objective."""
    model.level = pyo.Var()
    _add_row(model, int(model.objective.sense) * (model.level - model.objective.expr) >= 0)
    model.objective.expr = pyo.exp(model.level / abs(optimum.value))


EDITS = {
    "ban by an upper bound": lambda m, o: m.weight[o.unheld].setub(0),
    "ban by a fixed weight": lambda m, o: m.weight[o.unheld].fix(0),
    "ban by a fixed binary": lambda m, o: m.held[o.unheld].fix(0),
    "ban by a row": lambda m, o: _add_row(m, m.weight[o.unheld] == 0),
    "force by a fixed binary": lambda m, o: m.held[o.held].fix(1),
    "force by a row": lambda m, o: _add_row(m, m.held[o.held] >= 1),
    "slack linear row": lambda m, o: _add_row(m, m.weight[o.held] + m.weight[o.unheld] <= 0.99),
    "slack mixed row": lambda m, o: _add_row(m, m.weight[o.held] + m.held[o.unheld] <= 1.5),
    "slack quadratic row": lambda m, o: _add_row(m, sum(w**2 for w in m.weight.values()) <= 0.9),
    "tiny fee": _fee,
    "spare variable": partial(_spare_variable, domain=pyo.Reals),
    "spare integer": partial(_spare_variable, domain=pyo.Integers),
    "exp of the objective": partial(_apply, lambda f, value: pyo.exp(f / abs(value))),
    "exp through a variable": _through_variable,
    "log of 1 + the objective": partial(_apply, lambda f, _: pyo.log(1 + f)),
}
OF_POSITIVE_RISK = {
    "root of the objective": partial(_apply, lambda f, _: 100 * pyo.sqrt(252 * f) + 1),
    "log of the objective": partial(_apply, lambda f, _: pyo.log(f)),
    "cube of the objective": partial(_apply, lambda f, _: f**3),
    "−1 / the objective": partial(_apply, lambda f, _: -1 / f),
}
"""Edits for a positive objective that is minimised."""


def main():
    if not (names := wanted(CASES)):
        return
    header("model", "edit", "swarmgap.exact", "engine", f"within {FACTOR} × plain + {ALLOWANCE} s")
    verdicts = [verdict for name in names for verdict in _measure(name)]
    print(f"\nWithin the allowance, with the same optimum: {sum(verdicts)} of {len(verdicts)}.")


def _measure(name):
    model, plain = CASES[name](), timed_solve(CASES[name], TIME_LIMIT)
    row(name, "none", plain, plain.algorithm, "")
    if not plain.proven:
        yield False
        return
    weights = {asset: plain.values[weight.name] for asset, weight in model.weight.items()}
    optimum = Optimum(plain.objective, max(weights, key=weights.get), min(weights, key=weights.get))
    is_risk = model.objective.sense == pyo.minimize and optimum.value > 0
    allowed = FACTOR * plain.seconds + ALLOWANCE
    for edit in [*EDITS, *(OF_POSITIVE_RISK if is_risk else ())]:
        solve = timed_solve(partial(_edited, name, edit, optimum), 2 * allowed)
        text, is_within = str(solve), solve.proven and solve.seconds <= allowed
        if solve.proven and abs(off := _value_at(model, solve.values) / optimum.value - 1) > AGREES:
            text, is_within = f"{solve}, but the plain objective is off by {off:+.3%}", False
        row(name, edit, text, solve.algorithm, "yes" if is_within else "no")
        yield is_within


def _edited(name, edit, optimum):
    model = CASES[name]()
    (EDITS | OF_POSITIVE_RISK)[edit](model, optimum)
    return model


def _value_at(model, values):
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(values[variable.name], skip_validation=True)
    return pyo.value(model.objective)
