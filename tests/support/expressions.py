"""Seeded random Pyomo expressions."""

import math

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import Expr_ifExpression, MaxExpression, MinExpression

FUNCTIONS = [
    *(pyo.log, pyo.log10, pyo.sin, pyo.cos, pyo.tan, pyo.cosh, pyo.sinh, pyo.tanh, pyo.asin),
    *(pyo.acos, pyo.atan, pyo.exp, pyo.sqrt, pyo.asinh, pyo.acosh, pyo.atanh, pyo.ceil, pyo.floor),
]


def box_model(rng, size=3):
    """Variables in a random box, a fixed one, and a mutable parameter."""
    model = pyo.ConcreteModel()
    corners = [sorted(rng.uniform(-2, 3, 2).tolist()) for _ in range(size)]
    model.x = pyo.Var(range(size), bounds=lambda _, i: tuple(corners[i]))
    model.held_still = pyo.Var(initialize=0.7)
    model.held_still.fix()
    model.rate = pyo.Param(initialize=1.3, mutable=True)
    model.named = pyo.Expression(pyo.Any)
    return model


def random_expression(model, rng, depth, functions=FUNCTIONS):
    def pick(options):
        return options[rng.integers(len(options))]

    def number():
        return float(rng.normal())

    def part():
        return random_expression(model, rng, depth - 1, functions)

    def affine():
        return sum(number() * x for x in model.x.values()) + number()

    def named():
        model.named[len(model.named)] = inner = part()
        return model.named[len(model.named) - 1] + inner

    def norm():
        p = pick([2, 2, 3, 1.5, 4])
        inner = [pick([abs, lambda e: e])(part()) for _ in range(2)]
        return (sum(abs(number()) * e**p for e in inner) + pick([0, 1])) ** (pick([1, 1, 1.2]) / p)

    def quadratic():
        x, y = model.x[0], model.x[1]
        return pick([lambda e: e, pyo.sqrt])(x * x + 2 * number() * x * y + y**2 + pick([0, x + 1]))

    def kink():
        e = affine()
        return pick(
            [
                lambda: pyo.Expr_if(e >= 0, e, 0),
                lambda: pyo.Expr_if(e < 0, -2 * e, e),
                lambda: pyo.Expr_if(e <= 0, 3 * e, 0),
                lambda: (pick([1, -1]) * abs(e) + pick([1, -1]) * e) ** pick([2, 3]),
                lambda: abs(e) + MaxExpression((0, -3 * e)) + MaxExpression((e, 0)),
            ]
        )()

    def recognised():
        e = part()
        return pick([e * pyo.log(e), pyo.log(e) * (-2 * e), pyo.log(number() + 2 * pyo.exp(e))])

    def condition():
        a, b = model.x[0] + part(), part()
        return pick([a <= b, a > b, a == b, pyo.inequality(-0.5, a, 1)])

    if depth == 0:
        variable = pick(list(model.x.values()))
        return pick(
            [variable, variable, affine(), model.rate * variable, model.held_still * variable]
        )
    return pick(
        [
            lambda: part() + number() * part() - model.held_still,
            lambda: -part() / model.rate,
            lambda: part() * part(),
            lambda: part() / (part() + model.rate),
            lambda: part() ** pick([2, 2, 3, 4, -1, -2, 0.5, 1.5, -0.5, model.rate]),
            lambda: pick([2.0, 0.5, model.x[1]]) ** part(),
            lambda: abs(part()),
            lambda: pick([MaxExpression, MinExpression])((part(), pick([0, 1, part()]), part())),
            lambda: pyo.Expr_if(condition(), part(), part()),
            *[lambda: pick(functions)(part())] * 4,
            *(named, norm, quadratic, kink, recognised),
        ]
    )()


def value_at(model, expression, point):
    """By Pyomo's own classes, but with Python's rule that a branch not taken is not evaluated."""
    for variable, value in zip(model.x.values(), point, strict=True):
        variable.set_value(float(value), skip_validation=True)
    try:
        return _value(expression)
    except (ArithmeticError, ValueError):
        return math.inf


def _value(node):
    if not getattr(node, "is_expression_type", bool)():
        return pyo.value(node)
    if isinstance(node, Expr_ifExpression):
        return _value(node.args[1 if _value(node.args[0]) else 2])
    result = node._apply_operation([_value(arg) for arg in node.args])
    if isinstance(result, complex) or not math.isfinite(result):
        raise ValueError
    return result
