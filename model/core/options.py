"""Checks of the numbers and words that users pass as options."""

from __future__ import annotations

import os
from collections.abc import Iterable
from difflib import get_close_matches
from fractions import Fraction
from math import inf, isfinite
from typing import Any

from swarmgap.model.core.errors import InputError


def real(name: str, value: Any, minimum: float = -inf, maximum: float = inf) -> float:
    """A finite number within limits. Text may be ``0.2``, ``20%`` or ``1/5``."""
    try:
        if isinstance(value, str):
            text = value.strip()
            number = float(Fraction(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
        else:
            number = inf if isinstance(value, bool) else float(value)
    except (ArithmeticError, TypeError, ValueError):
        number = inf
    if not isfinite(number):
        raise InputError(f"{name}={value!r} is not a number. Write it like 0.2, 20% or 1/5.")
    if not minimum <= number <= maximum:
        allowed = (
            f"at least {minimum:g}" if maximum == inf else f"between {minimum:g} and {maximum:g}"
        )
        raise InputError(f"{name}={number:g} is out of range. It must be {allowed}.")
    return number


def positive(name: str, given: Any) -> float:
    if (value := real(name, given)) <= 0:
        raise InputError(f"{name}={value:g} is out of range. It must be above 0.")
    return value


def parse_int(name: str, value: Any, minimum: int = 0) -> int:
    """An integer of at least ``minimum``, given as a number or as text."""
    try:
        number = int(value)
        sound = not isinstance(value, bool) and (isinstance(value, str) or number == value)
    except (ArithmeticError, TypeError, ValueError):
        sound = False
    if not sound or number < minimum:
        raise InputError(
            f"{name}={value!r} is not allowed. Give a whole number, {minimum} or more."
        )
    return number


def seconds(name: str, limit: float | None) -> float | None:
    """A checked time limit; None if there is none."""
    return None if limit is None or limit == inf else real(name, limit, 0)


def thread_count(asked: int | None) -> int:
    """The threads to use: one by default, and at most one for each core, which 0 asks for."""
    if asked is None:
        return 1
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(parse_int("threads", asked) or cores, cores)


def flag(name: str, value: Any) -> bool:
    return one_of(name, str(value).lower(), ("true", "false", "1", "0")) in ("true", "1")


def one_of(kind: str, value: Any, allowed: Iterable[str]) -> str:
    """The value, if it is allowed. Else the error lists the choices and names the nearest."""
    choices = list(allowed)
    if isinstance(value, str) and value in choices:
        return value
    nearest = get_close_matches(str(value), choices, n=1)
    hint = f" (the nearest is {nearest[0]})" if nearest else ""
    raise InputError(f"Unknown {kind} {value!r}. Choose from {', '.join(choices)}{hint}.")
