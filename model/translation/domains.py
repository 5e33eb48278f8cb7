"""The bounds and domains of Pyomo variables."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.program.variables import Variables
from swarmgap.model.translation.kernel import is_kernel

_FIXED_SLACK = 10
"""Some solvers' integers are off by 1e-5, which is ten times our tolerance."""


class _Domain(NamedTuple):
    origin: float = 0.0
    step: float = 0.0
    choices: Floats | None = None


def read_variables(variables: Sequence[Any], names: Sequence[str]) -> Variables:
    domains: dict[int, _Domain] = {}
    numbers: list[float] = []
    choices = {}
    for column, variable in enumerate(variables):
        if is_kernel(variable):
            domain = _Domain(step=float(variable.is_integer()))
        elif (known := domains.get(id(variable.domain))) is None:
            domain = domains[id(variable.domain)] = _read_domain(variable)
        else:
            domain = known
        lower, upper = read_bounds(variable)
        if domain.choices is not None:
            allowed = domain.choices[(lower <= domain.choices) & (domain.choices <= upper)]
            if allowed.size:
                choices[column] = allowed
            lower, upper = (allowed[0], allowed[-1]) if allowed.size else (1.0, 0.0)
        numbers += lower, upper, domain.origin, domain.step
    lower_bounds, upper_bounds, origins, steps = np.array(numbers, float).reshape(-1, 4).T.copy()
    units = np.ones(len(steps))
    return Variables(
        np.array(names, object), lower_bounds, upper_bounds, origins, steps, units, units, choices
    )


def read_bounds(variable: Any) -> tuple[float, float]:
    try:
        lower, upper = variable.bounds
    except (TypeError, ValueError):
        raise UnsupportedModelError(
            f"A bound of the variable {variable.name} has no numeric value. Give it one."
        ) from None
    return -inf if lower is None else lower, inf if upper is None else upper


def nearest_allowed(variable: Any, value: float) -> float:
    """The value for a fixed variable that its bounds and its domain allow.

    A value that is within the tolerance of its domain stays, since solvers return such values.
    """
    lower, upper = read_bounds(variable)
    if not lower <= value <= upper:
        return min(max(value, lower), upper)
    if variable.is_continuous():
        return value
    if not is_kernel(variable):
        domain = variable.domain
        # No grid or list describes an infinite domain without a step.
        if value in domain or (domain.get_interval()[2] is None and not domain.isfinite()):
            return value
    described = read_variables([variable], [variable.name])
    nearest = float(described.snapped(np.array([value]))[0])
    return value if abs(nearest - value) <= _FIXED_SLACK * described.tolerance[0] else nearest


def _read_domain(variable: Any) -> _Domain:
    domain = variable.domain
    start, stop, step = domain.get_interval()
    if step == 0:
        return _Domain()
    if step is not None:
        origin = next(end for end in (start, stop, next(domain.ranges()).start) if end is not None)
        return _Domain(0.0 if step == 1 and origin % 1 == 0 else origin, abs(step))
    if domain.isfinite() and all(isinstance(value, Real) for value in domain):
        return _Domain(choices=np.unique(np.array(list(domain), float)))
    raise UnsupportedModelError(
        f"The domain of the variable {variable.name} is no interval, no even grid and no finite "
        "set of numbers. Give it one of these, and state the rest with binary variables."
    )
