"""Judges the point that a model holds by Pyomo's ``value`` alone, with no code of swarmgap."""

from math import inf, isfinite

import pyomo.environ as pyo
from pyomo.core.expr import NegationExpression, SumExpression, identify_variables
from pyomo.gdp import Disjunction

TOLERANCE = 1e-6
"""A share of the ``_scale`` of a row. For integrality it is absolute."""


def objective_of(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


def fault_of(model):
    """What is violated most, in words. None if the point is feasible."""
    try:
        violations = [*_of_variables(objective_of(model).expr), *_of_block(model)]
    except (ArithmeticError, TypeError, ValueError) as error:
        return f"cannot be evaluated: {str(error).splitlines()[0]}"
    amount, part = max(violations, key=lambda violation: violation[0])
    return f"{part.name} is violated by {amount:.1e}" if amount > TOLERANCE else None


def _of_block(block):
    """Pairs of an amount and a component. Only the chosen disjuncts are entered."""
    for row in block.component_data_objects(pyo.Constraint, active=True):
        yield from _of_variables(row.body)
        yield _outside(pyo.value(row.body), row) / _scale(row), row
    for statement in block.component_data_objects(pyo.LogicalConstraint, active=True):
        yield float(not pyo.value(statement.expr)), statement
    for choice in block.component_data_objects(Disjunction, active=True):
        chosen = [one for one in choice.disjuncts if pyo.value(one.indicator_var)]
        yield float(len(chosen) != 1 if choice.xor else not chosen), choice
        for disjunct in chosen:
            yield from _of_block(disjunct)


def _of_variables(expression):
    for variable in identify_variables(expression):
        value = pyo.value(variable)
        yield _outside(value, variable) / max(1, abs(value)) if isfinite(value) else inf, variable
        if variable.is_integer():
            yield abs(value - round(value)), variable


def _outside(value, bounded):
    if not isfinite(value):
        raise ValueError(f"{bounded.name} is {value}")
    below = 0 if bounded.lb is None else bounded.lb - value
    return max(below, 0 if bounded.ub is None else value - bounded.ub)


def _scale(row):
    """The size of its terms, and at least one unless a small side, such as a variance, sets it."""
    sides = [abs(side) for side in (row.lb, row.ub) if side]
    return max(_size(row.body), min([1, *sides]))


def _size(expression):
    if isinstance(expression, SumExpression | NegationExpression):
        return sum(map(_size, expression.args))
    return abs(pyo.value(expression))
