"""Translates calls of an ``ExternalFunction`` whose callback is written in Python."""

from __future__ import annotations

from math import isnan
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pe
from pyomo.core.base.external import PythonCallbackFunction

from swarmgap.model.program.black_box import BlackBox, Callback
from swarmgap.model.translation.handlers import Steps, Untranslatable, is_constant
from swarmgap.model.translation.nodes import NodeTable
from swarmgap.model.translation.terms import Linear


class ExternalCalls:
    """The operators of one model's calls. Calls with the same fixed arguments share one."""

    def __init__(self) -> None:
        self._callbacks: dict[int, Callback] = {}
        self._operators: dict[object, BlackBox] = {}

    def read(self, nodes: NodeTable, call: Any) -> Steps:
        """The handler of a call. A call whose arguments are all fixed is made now."""
        own = call._fcn
        if not isinstance(own, PythonCallbackFunction):
            raise Untranslatable(
                f"calls {own.name}, an external function from a compiled library. Write it with "
                "Pyomo's own functions, or wrap it in an ExternalFunction with a Python callback."
            )
        varying, constants = [], []
        for position, argument in enumerate(call.args[:-1]):  # The last is Pyomo's function id.
            if is_constant(argument):
                constants.append((position, pe.value(argument)))
            elif (operand := (yield argument)).slots:
                varying.append(operand)
            else:
                constants.append((position, operand.constant))
        callback = self._callbacks.setdefault(
            id(own), Callback(own.name, own._fcn, own._grad, own._fgh)
        )
        if not varying:
            if isnan(value := callback.value([constant for _, constant in constants])):
                raise ValueError(callback.failure or f"{own.name} is not finite")
            return Linear(value)
        key = id(own), *((k, repr(c) if type(c) in native_types else id(c)) for k, c in constants)
        operator = self._operators.setdefault(key, BlackBox(callback, tuple(constants)))
        return nodes.apply(operator, *varying)
