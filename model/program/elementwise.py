"""Functions of one argument, with all that is known of each in one table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import e, inf, log, pi
from typing import ClassVar, NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.program.operator import Facts, Layer, Operator

Interval = tuple[float, float]
ALL: Interval = (-inf, inf)
NOWHERE: Interval = (inf, -inf)
RIGHT: Interval = (0, inf)
LEFT: Interval = (-inf, 0)


class Shape(NamedTuple):
    """A function, its slope, and an interval on which each property holds where it is defined."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    nondecreasing: Interval = NOWHERE
    nonincreasing: Interval = NOWHERE
    convex: Interval = NOWHERE
    concave: Interval = NOWHERE
    domain: Interval = ALL
    pole: bool = False
    """A function with a pole is undefined at zero."""
    periodic_range: Interval | None = None
    """The range of a periodic function. Any other changes direction at ``extremum`` or nowhere."""
    extremum: float = 0.0


_BELOW_ONE = float(np.nextafter(1, 0))

# fmt: off
_SHAPES = {
    "positive": Shape(lambda a: np.maximum(a, 0.0), lambda a: (a > 0) * 1.0,
                      ALL, LEFT, convex=ALL),
    "abs": Shape(np.abs, np.sign, RIGHT, LEFT, convex=ALL),
    "exp": Shape(np.exp, np.exp, ALL, convex=ALL),
    "log": Shape(np.log, np.reciprocal, ALL, concave=ALL, domain=RIGHT, pole=True),
    "log10": Shape(np.log10, lambda a: 1 / (a * log(10)), ALL, concave=ALL, domain=RIGHT,
                   pole=True),
    "sin": Shape(np.sin, np.cos, (-pi / 2, pi / 2), (pi / 2, 3 * pi / 2), (-pi, 0), (0, pi),
                 periodic_range=(-1, 1)),
    "cos": Shape(np.cos, lambda a: -np.sin(a), (-pi, 0), (0, pi), (pi / 2, 3 * pi / 2),
                 (-pi / 2, pi / 2), periodic_range=(-1, 1)),
    "tan": Shape(np.tan, lambda a: 1 / np.cos(a) ** 2, (-1.57, 1.57), NOWHERE, (0, 1.57),
                 (-1.57, 0), periodic_range=ALL),
    "asin": Shape(np.arcsin, lambda a: 1 / np.sqrt(1 - a * a), ALL, NOWHERE, RIGHT, LEFT, (-1, 1)),
    "acos": Shape(np.arccos, lambda a: -1 / np.sqrt(1 - a * a), NOWHERE, ALL, LEFT, RIGHT, (-1, 1)),
    "atan": Shape(np.arctan, lambda a: 1 / (1 + a * a), ALL, NOWHERE, LEFT, RIGHT),
    "sinh": Shape(np.sinh, np.cosh, ALL, NOWHERE, RIGHT, LEFT),
    "cosh": Shape(np.cosh, np.sinh, RIGHT, LEFT, convex=ALL),
    "tanh": Shape(np.tanh, lambda a: 1 / np.cosh(a) ** 2, ALL, NOWHERE, LEFT, RIGHT),
    "asinh": Shape(np.arcsinh, lambda a: 1 / np.sqrt(a * a + 1), ALL, NOWHERE, LEFT, RIGHT),
    "acosh": Shape(np.arccosh, lambda a: 1 / np.sqrt(a * a - 1), ALL, concave=ALL, domain=(1, inf)),
    "atanh": Shape(np.arctanh, lambda a: 1 / (1 - a * a), ALL, NOWHERE, RIGHT, LEFT,
                   (-_BELOW_ONE, _BELOW_ONE)),
    "softplus": Shape(lambda a: np.logaddexp(0.0, a), lambda a: np.exp(-np.logaddexp(0.0, -a)),
                      ALL, convex=ALL),
    "xlogx": Shape(lambda a: a * np.log(a), lambda a: np.log(a) + 1, (1 / e, inf), (0, 1 / e),
                   convex=ALL, domain=RIGHT, pole=True, extremum=1 / e),
    "floor": Shape(lambda a: np.floor(_snapped(a)), np.zeros_like, ALL),
    "ceil": Shape(lambda a: np.ceil(_snapped(a)), np.zeros_like, ALL),
    "step": Shape(lambda a: np.heaviside(a, 1.0), np.zeros_like, ALL),
}
# fmt: on


def _snapped(values: Floats) -> Floats:
    """The values, with those within rounding of an integer moved onto it.

    ``n / 49`` is stored as ``n * (1 / 49)``, which must not fall short of 1 at n = 49.
    """
    nearest = np.round(values)
    return np.where(np.abs(values - nearest) <= 4e-16 * np.abs(nearest), nearest, values)


def raised(base: Floats, exponent: float) -> Floats:
    """The power ``base ** exponent``. NumPy has no fast path for cubes and fourth powers."""
    if exponent == 3:
        return base * base * base
    if exponent == 4:
        return np.square(np.square(base))
    return base**exponent


class _Elementwise(Operator):
    @property
    def shape(self) -> Shape:
        return _SHAPES[str(self)]

    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        if self == POSITIVE:
            np.maximum(arguments, 0.0, out=out)
            return
        shape = self.shape
        out[:] = shape.value(arguments)
        if shape.pole or shape.domain != ALL:
            out[np.isinf(out)] = np.nan

    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        return self.shape.slope(arguments)

    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        if self == POSITIVE:  # A recursion has hundreds of such layers.
            ends, always = (np.maximum(lower, 0.0), np.maximum(upper, 0.0)), lower == lower
            return Facts(
                np.minimum(*ends) + 0.0, np.maximum(*ends) + 0.0, always, always, upper <= 0
            )
        shape = self.shape
        defined = _within(lower, upper, shape.domain)
        # Adding zero turns -0.0 into 0.0, which matters at a pole.
        low, high = np.clip(lower, *shape.domain) + 0.0, np.clip(upper, *shape.domain) + 0.0
        nondecreasing, nonincreasing = (
            _within(low, high, shape.nondecreasing),
            _within(low, high, shape.nonincreasing),
        )
        probes = shape.value(np.stack([low, high, np.clip(shape.extremum, low, high)]))
        if self == XLOGX:
            probes[np.isnan(probes)] = 0.0  # its limit at zero
        minimum, maximum = probes.min(axis=0), probes.max(axis=0)
        if shape.periodic_range:
            is_not_monotone = ~(nondecreasing | nonincreasing)
            minimum[is_not_monotone], maximum[is_not_monotone] = shape.periodic_range
        if shape.pole:
            defined &= (lower > 0) | (upper < 0)
            crosses = (low < 0) & (high >= 0)
            minimum[crosses], maximum[crosses] = ALL
        return Facts(minimum, maximum, defined, nondecreasing, nonincreasing)

    def curvature(self, lower: Floats, upper: Floats, layer: Layer) -> tuple[Bools, Bools]:
        return _within(lower, upper, self.shape.convex), _within(lower, upper, self.shape.concave)


@dataclass(frozen=True)
class Function(_Elementwise):
    """An intrinsic function of Pyomo's, or one that the translator recognises in a formula."""

    NAMES: ClassVar[frozenset[str]] = frozenset(_SHAPES)

    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def is_homogeneous(self) -> bool:
        return self in (POSITIVE, ABS)

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return arguments if self.is_homogeneous else np.ones_like(arguments)

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        """A logarithm and a step take arguments of any size. The others expect a pure number."""
        if self.is_homogeneous:
            return results
        return np.full(len(layer), 0.0 if self.name in ("log", "log10", "step") else 1.0)


@dataclass(frozen=True)
class Power(_Elementwise):
    """The power ``a ** exponent``, for a constant exponent other than 0 and 1."""

    exponent: float

    def __str__(self) -> str:
        return f"the power {self.exponent:g}"

    @property
    def shape(self) -> Shape:
        p = self.exponent
        base = Shape(lambda a: raised(a, p), lambda a: p * raised(a, p - 1), pole=p < 0)
        if p % 2 == 0:
            nondecreasing, nonincreasing = (RIGHT, LEFT) if p > 0 else (LEFT, RIGHT)
            return base._replace(
                nondecreasing=nondecreasing, nonincreasing=nonincreasing, convex=ALL
            )
        base = base._replace(nondecreasing=ALL) if p > 0 else base._replace(nonincreasing=ALL)
        if p % 2 == 1:
            return base._replace(convex=RIGHT, concave=LEFT)
        base = base._replace(domain=RIGHT)
        return base._replace(concave=ALL) if 0 < p < 1 else base._replace(convex=ALL)

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return np.where(arguments > 0, arguments**self.exponent, 0.0)

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        return np.where(results > 0, results ** (1 / self.exponent), 0.0)


POSITIVE = Function("positive")
ABS = Function("abs")
STEP = Function("step")
EXP, LOG = Function("exp"), Function("log")
SOFTPLUS, XLOGX = Function("softplus"), Function("xlogx")
SQUARE = Power(2.0)


def _within(lower: Floats, upper: Floats, interval: Interval) -> Bools:
    return (lower >= interval[0]) & (upper <= interval[1])
