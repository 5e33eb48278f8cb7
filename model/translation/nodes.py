"""Turns nonlinear operations into nodes, in the form about which the most can be proven.

Equal nodes are stored once. The root of a sum of powers becomes a norm, and the many ways to
write a positive part become one. Each rewrite has the same value and domain as the original.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import isclose, log

import numpy as np

from swarmgap.model.core.tolerances import PROPORTIONAL, SAME_EXPONENT
from swarmgap.model.program.elementwise import (
    ABS,
    EXP,
    LOG,
    POSITIVE,
    SOFTPLUS,
    SQUARE,
    STEP,
    XLOGX,
    Power,
)
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.multivariate import Choice, Maximum, Norm, Products, VariablePower
from swarmgap.model.program.operator import Operator
from swarmgap.model.program.semidefinite import LARGEST_DENSE, square_root
from swarmgap.model.translation.packed import Packed
from swarmgap.model.translation.terms import Linear, Sum, to_affine

_Node = tuple[Operator, tuple[Linear, ...]]


class NodeTable:
    """The nodes of one model. Each method returns its result as a combination of slots."""

    def __init__(self) -> None:
        self._nodes: list[_Node] = []
        self._slots: dict[_Node, int] = {}

    def __len__(self) -> int:
        return len(self._nodes)

    def to_nodes(self, variables: int) -> Nodes:
        rows = [argument for _, arguments in self._nodes for argument in arguments]
        return Nodes(
            tuple(operator for operator, _ in self._nodes),
            np.array([len(arguments) for _, arguments in self._nodes], np.intp),
            to_affine(rows, variables, len(self)),
        )

    def apply(self, operator: Operator, *arguments: Linear) -> Linear:
        node = (operator, arguments)
        slot = self._slots.setdefault(node, ~len(self._nodes))
        if slot == ~len(self._nodes):
            self._nodes.append(node)
        return Linear.slot(slot)

    def close(self, total: Sum) -> Linear:
        """Finish a sum. Its products become one quadratic form, unless they are all squares."""
        if not total.cofactors and not total.products:
            return total.linear()
        pairs = [
            (Linear.slot(slot), cofactor.linear()) for slot, cofactor in total.cofactors.items()
        ]
        pairs = [pair for pair in pairs + total.products if any(pair[1])]
        ratios = [right.ratio_to(left) for left, right in pairs]
        separable = None not in ratios
        factors: list[Linear] = []
        for (left, right), ratio in zip(pairs, ratios, strict=True):
            if ratio is not None and (separable or min(left.slots) < 0):
                total.add(self.apply(SQUARE, self._rectified(left)), ratio)
            elif entropy := self._as_xlogx(left, right) or self._as_xlogx(right, left):
                total.add(entropy, 1.0)
            else:
                factors += (left, right)
        if factors:
            total.add(self.apply(Products(), *factors), 1.0)
        return total.linear()

    def power(self, base: Linear, exponent: Linear) -> Linear:
        """The power ``base ** exponent``, of which at least one varies."""
        if exponent.slots:
            if not base.slots and base.constant > 0:
                return self.apply(EXP, exponent.times(log(base.constant)))
            return self.apply(VariablePower(), base, exponent)
        q = exponent.constant
        if q in (0, 1):
            return base if q else Linear(1.0)
        if 0 < q < 1 and (found := self._as_sum_of_powers(base)):
            p, factor, arguments = found
            if isclose(p * q, 1, rel_tol=SAME_EXPONENT):
                return self.apply(Norm(p), *arguments).times(factor**q)
            if p * q > 1:
                return self.apply(Power(p * q), self.apply(Norm(p), *arguments)).times(factor**q)
        return self.apply(Power(q), self._rectified(base))

    def maximum(self, arguments: Sequence[Linear]) -> Linear:
        varying = [argument for argument in arguments if argument.slots]
        constants = [argument.constant for argument in arguments if not argument.slots]
        floor = [Linear(max(constants))] if constants else []
        if len(varying) == 1 and floor == [Linear()]:
            return self.apply(POSITIVE, varying[0])
        distinct = varying + floor
        return distinct[0] if len(distinct) == 1 else self.apply(Maximum(), *distinct)

    def at_least_zero(self, argument: Linear) -> Linear:
        """1 where ``argument >= 0``, else 0."""
        return self.apply(STEP, argument) if argument.slots else Linear(argument.constant >= 0)

    def choice(self, condition: Linear, then: Linear, otherwise: Linear) -> Linear:
        """The choice ``then if condition else otherwise``. Branches that meet give a maximum."""
        if len(condition.slots) == 1 and condition.slots[0] < 0:
            operator, (tested, *_) = self._nodes[~condition.slots[0]]
            form = (condition.constant, *condition.coefficients)
            is_plain = all(slot >= 0 for slot in (*then.slots, *otherwise.slots))
            if operator == STEP and form in ((0, 1), (1, -1)) and is_plain:
                above, below = (then, otherwise) if form == (0, 1) else (otherwise, then)
                if ratio := above.plus(below, -1.0).ratio_to(tested):
                    if not above.slots:
                        return above.plus(self.apply(POSITIVE, tested.times(-1.0)), ratio)
                    return below.plus(self.apply(POSITIVE, tested), ratio)
        return self.apply(Choice(), condition, then, otherwise)

    def log(self, argument: Linear) -> Linear:
        """The logarithm. ``log(c + k * exp(a))`` becomes a softplus, which is known as convex."""
        inside = self._inside(EXP, argument)
        if inside is None or min(argument.constant, *argument.coefficients) <= 0:
            return self.apply(LOG, argument)
        shift = Linear(log(argument.coefficients[0]) - log(argument.constant))
        return self.apply(SOFTPLUS, inside.plus(shift)).plus(Linear(log(argument.constant)))

    def _as_xlogx(self, factor: Linear, logarithm: Linear) -> Linear | None:
        """Recognise the product ``e * log(e)``, which is convex."""
        inside = None if logarithm.constant else self._inside(LOG, logarithm)
        if inside is None or (ratio := factor.ratio_to(inside)) is None:
            return None
        return self.apply(XLOGX, inside).times(ratio * logarithm.coefficients[0])

    def _inside(self, operator: Operator, expression: Linear) -> Linear | None:
        """The argument of the expression's only slot, if that is a node of this operator."""
        if len(expression.slots) != 1 or expression.slots[0] >= 0:
            return None
        found, arguments = self._nodes[~expression.slots[0]]
        return arguments[0] if found == operator else None

    def _rectified(self, base: Linear) -> Linear:
        """Write ``abs(e) ± e`` as twice a positive part, whose sign interval arithmetic can see."""
        if not base.has_nodes:
            return base
        nodes = [slot for slot in base.slots if slot < 0]
        if len(nodes) != 1 or self._nodes[~nodes[0]][0] != ABS:
            return base
        inside, rest = self._nodes[~nodes[0]][1][0], base.terms
        weight = rest.pop(nodes[0])
        ratio = Linear.of(rest, base.constant).ratio_to(inside)
        if ratio is None or not isclose(abs(ratio), abs(weight), rel_tol=PROPORTIONAL):
            return base
        return self.apply(POSITIVE, inside.times(1 if ratio * weight > 0 else -1)).times(2 * weight)

    def _as_sum_of_powers(self, base: Linear) -> tuple[float, float, list[Linear]] | None:
        """``(p, factor, arguments)`` such that base is factor times the sum of argument ** p."""
        nodes = [self._nodes[~slot] for slot in base.slots if slot < 0]
        operators = {operator for operator, _ in nodes}
        if len(operators) == 1 and len(nodes) == len(base.slots):
            (operator,) = operators
            positive = min(base.coefficients) > 0 and base.constant >= 0
            if isinstance(operator, Power) and operator.exponent > 1 and positive:
                p, factor = operator.exponent, max(base.coefficients)
                arguments = [
                    inside.times((weight / factor) ** (1 / p))
                    for (_, (inside,)), weight in zip(nodes, base.coefficients, strict=True)
                ]
                # Rows of one slot come last, where they can stay sparse.
                arguments.sort(key=lambda argument: len(argument.slots) == 1)
                if base.constant:
                    arguments.append(Linear((base.constant / factor) ** (1 / p)))
                return p, factor, arguments
        if nodes and operators <= {SQUARE, Products()} and (squares := self._as_squares(base)):
            return 2.0, 1.0, squares
        return None

    def _as_squares(self, base: Linear) -> list[Linear] | None:
        """Affine functions whose squares add up to the quadratic ``base``, if there are any."""
        lefts = [Linear(1.0)]
        rights = [Linear.of({s: c for s, c in base.terms.items() if s >= 0}, base.constant)]
        for slot, weight in base.terms.items():
            if slot < 0:
                operator, arguments = self._nodes[~slot]
                factors = arguments * 2 if operator == SQUARE else arguments
                lefts += factors[0::2]
                rights += [factor.times(weight) for factor in factors[1::2]]
        slots = sorted(set().union(*{factor.slots for factor in lefts + rights}))
        if slots[0] < 0 or len(slots) > LARGEST_DENSE:
            return None
        left, right = (
            np.c_[side.matrix[:, slots].toarray(), side.constant]
            for side in (to_affine(factors, slots[-1] + 1, 0) for factors in (lefts, rights))
        )
        half = left.T @ right
        factor = square_root((half + half.T) / 2)
        if factor is None:
            return None
        pattern, rows = (
            Packed.of("q", slots),
            zip(factor[:, :-1], factor[:, -1].tolist(), strict=True),
        )
        return [Linear.of_row(pattern, Packed("d", row.tobytes()), shift) for row, shift in rows]
