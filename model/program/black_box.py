"""A user's Python function as an operator. It can be evaluated, and nothing is proven of it."""

from __future__ import annotations

import pickle
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import sha256
from itertools import chain
from math import isfinite, nan
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError, UnsupportedModelError
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.operator import Facts, Layer, Operator

_STEP = 2.0**-26
"""The relative step of a forward difference: the root of the machine precision."""

_last_slopes: WeakKeyDictionary[Layer, tuple[bytes, Floats]] = WeakKeyDictionary()
"""The last derivatives of each layer, for which the objective and the rows ask in turn."""


def _pickle(thing: object) -> bytes | Exception:
    from swarmgap.model.core.pickling import pickled_by_value

    try:
        return pickled_by_value(thing)
    except Exception as error:
        return error


def _digest(pickled: bytes | Exception) -> str:
    """What cannot be pickled gets a hash that matches no other, so nothing is reused for it."""
    return uuid.uuid4().hex if isinstance(pickled, Exception) else sha256(pickled).hexdigest()


class Callback:
    """The functions of an ``ExternalFunction``, with Pyomo's signatures.

    ``failure`` describes the first call that raised, or that returned no number.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Any] | None,
        gradient: Callable[..., Any] | None,
        fgh: Callable[..., Any] | None,
    ) -> None:
        self.name, self._functions = name, (function, gradient, fgh)
        self.has_gradient = gradient is not None or fgh is not None
        self.failure: str | None = None

    def value(self, arguments: list[Any]) -> float:
        """NaN where the function fails or is not finite."""
        function: Any = self._functions[0]
        fgh = self._functions[2]
        try:
            returned = function(*arguments) if fgh is None else fgh(list(arguments), 0, None)[0]
            value = float(np.asarray(returned).item())
        except Exception as error:
            self._record(error, arguments)
            return nan
        return value if isfinite(value) else nan

    def gradient(self, arguments: list[Any], fixed: list[bool]) -> list[float] | None:
        """The slopes by the arguments that are not ``fixed``; None if the user gives none here."""
        gradient: Any = self._functions[1]
        fgh = self._functions[2]
        if not self.has_gradient:
            return None
        try:
            slopes = gradient(arguments, fixed) if fgh is None else fgh(arguments, 1, fixed)[1]
            return [float(slope) for slope, skip in zip(slopes, fixed, strict=True) if not skip]
        except Exception:
            return None

    def _record(self, error: Exception, arguments: Sequence[Any]) -> None:
        if self.failure is None:
            shown = [f"{one:.6g}" if isinstance(one, float) else repr(one) for one in arguments[:6]]
            call = f"{self.name}({', '.join(shown + ['…'] * (len(arguments) > 6))})"
            reason = " ".join(str(error).split())[:200]
            self.failure = f"{call} failed with {type(error).__name__}: {reason}".rstrip(":. ")

    @cached_property
    def _pickled(self) -> bytes | Exception:
        return _pickle(self._functions)

    @cached_property
    def digest(self) -> str:
        """A hash of the code and of the data that it refers to."""
        return _digest(self._pickled)

    def __getstate__(self) -> tuple[str, bytes, str]:
        if isinstance(self._pickled, Exception):
            raise InputError(
                f"The external function {self.name} cannot be sent to another process "
                f"({self._pickled}). Make it open files and connections inside its own body."
            )
        return self.name, self._pickled, self.digest

    def __setstate__(self, state: tuple[str, bytes, str]) -> None:
        name, pickled, digest = state
        vars(self).update(vars(Callback(name, *pickle.loads(pickled))))
        vars(self).update(_pickled=pickled, digest=digest)


@dataclass(frozen=True, eq=False)
class BlackBox(Operator):
    """A call of ``callback``. ``constants`` holds its fixed arguments, each with its position."""

    callback: Callback
    constants: tuple[tuple[int, Any], ...]

    def __str__(self) -> str:
        return f"the external function {self.callback.name}"

    @cached_property
    def digest(self) -> str:
        """A hash of the function and of its fixed arguments."""
        return _digest(_pickle((self.callback.digest, self.constants)))

    def with_constants(self, varying: Sequence[Any]) -> list[Any]:
        """All arguments of one call, in the user's order."""
        arguments = list(varying)
        for position, constant in self.constants:
            arguments.insert(position, constant)
        return arguments

    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        for node, own in enumerate(np.split(arguments, layer.starts[1:-1])):
            out[node] = [self._at(point) for point in own.T.tolist()]

    def _at(self, point: list[float]) -> float:
        return _value(self, tuple(point)) if isfinite(sum(point)) else nan

    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        key, last = arguments.tobytes(), _last_slopes.get(layer)
        if last is None or last[0] != key:
            parts = np.split(arguments, layer.starts[1:-1])
            slopes = [
                np.array(list(map(self._slopes, own.T.tolist(), results))).reshape(own.T.shape).T
                for own, results in zip(parts, values.tolist(), strict=True)
            ]
            last = _last_slopes[layer] = key, np.concatenate(slopes)
        return np.array(last[1])

    def _slopes(self, point: list[float], value: float) -> list[float]:
        """The user's gradient, or else forward differences; backward ones at a domain's edge."""
        if not isfinite(value):
            return [nan] * len(point)
        arguments, constant = self.with_constants(point), dict(self.constants)
        given = self.callback.gradient(arguments, [k in constant for k in range(len(arguments))])
        if given is not None:
            return given
        slopes = []
        for k, here in enumerate(point):
            for direction in (1, -1):
                there = here + direction * _STEP * max(abs(here), 1.0)
                slope = (self._at([*point[:k], there, *point[k + 1 :]]) - value) / (there - here)
                if isfinite(slope):
                    break
            slopes.append(slope)
        return slopes

    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        endless, never = np.full(len(layer), np.inf), np.zeros(len(lower), bool)
        return Facts(-endless, endless, np.zeros(len(layer), bool), never, never)

    def curvature(self, lower: Floats, upper: Floats, layer: Layer) -> tuple[Bools, Bools]:
        return np.zeros(len(layer), bool), np.zeros(len(layer), bool)

    @property
    def is_homogeneous(self) -> bool:
        return False

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return np.ones_like(arguments[: len(layer)])

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        return np.zeros(len(known))


@lru_cache(2048)
def _value(operator: BlackBox, point: tuple[float, ...]) -> float:
    """Recent values are kept, since checks and gradients return to points that were paid for."""
    return operator.callback.value(operator.with_constants(point))


def callbacks(graph: Graph) -> list[Callback]:
    """The user's functions that a graph calls."""
    operators = (layer.operator for layer in graph.layers)
    return list(dict.fromkeys(one.callback for one in operators if isinstance(one, BlackBox)))


def gradient_cost(graph: Graph) -> int:
    """The evaluations that one gradient takes: one, or one for each finite difference."""
    sizes = (
        np.diff(layer.starts).tolist()
        for layer in graph.layers
        if isinstance(layer.operator, BlackBox) and not layer.operator.callback.has_gradient
    )
    return int(max(chain.from_iterable(sizes), default=1))


def why_no_bound(graph: Graph) -> str | None:
    """The reason why nothing can be proven of a model with this graph; None if there is none."""
    if not (found := callbacks(graph)):
        return None
    return (
        f"No bound can be proven, because the external function {found[0].name} is a black box: "
        "its values at some points say nothing of its values at the others."
    )


def refuse_black_box(graph: Graph) -> None:
    """Refuse to start a solve whose whole purpose is a proof."""
    if reason := why_no_bound(graph):
        raise UnsupportedModelError(
            f"{reason} Use a heuristic, such as swarmgap.swarm or --method hybrid, or write the "
            "function with Pyomo's own functions."
        )


def failure_notes(graph: Graph) -> list[str]:
    """A sentence on the first failed call of each function."""
    return [
        f"{one.failure}. The model counts as undefined wherever {one.name} fails."
        for one in callbacks(graph)
        if one.failure
    ]
