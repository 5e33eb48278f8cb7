"""The coefficients of the velocity update, by the share of the run that is over.

``constant`` and ``linear`` are the two settings in section 5.3 of Corazza, di Tollo, Fasano
and Pesenti (2021).
"""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple


class Coefficients(NamedTuple):
    inertia: float
    cognitive: float
    social: float


def constant(progress: float) -> Coefficients:
    return Coefficients(0.7298, 1.49618, 1.49618)


def linear(progress: float) -> Coefficients:
    """From exploring each particle's own best to exploiting the swarm's."""
    return Coefficients(0.9 - 0.5 * progress, 2.5 - 2 * progress, 0.5 + 2 * progress)


def falling(progress: float) -> Coefficients:
    """Section 4 of Corazza, Fasano and Gusso (2011)."""
    return linear(progress)._replace(cognitive=1.85, social=1.85)


def constriction(progress: float) -> Coefficients:
    """Equation (6) of the same paper, multiplied out. It needs φ = φ₁ + φ₂ above 4."""
    phi = 4.1
    chi = 2 / (phi - 2 + sqrt(phi**2 - 4 * phi))
    return Coefficients(chi, chi * phi / 2, chi * phi / 2)


Schedule = Callable[[float], Coefficients]


def overridden(schedule: Schedule, *numbers: float | None) -> Schedule:
    """The schedule with each coefficient held at its number, where one is given."""
    held = {k: v for k, v in zip(Coefficients._fields, numbers, strict=True) if v is not None}
    return lambda progress: schedule(progress)._replace(**held)


SCHEDULES: dict[str, Schedule] = {"constant": constant, "linear": linear}
