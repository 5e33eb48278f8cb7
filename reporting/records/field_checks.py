"""Checks of the fields of a JSON document that was read back from disk."""

from __future__ import annotations

import json
import reprlib
import sys
from collections.abc import Callable, Mapping
from typing import Any

Check = Callable[[Any], bool]


def is_number(value: Any) -> bool:
    """Whether a value is a finite number. ``True`` and ``False`` are not."""
    is_numeric = isinstance(value, int | float) and not isinstance(value, bool)
    return is_numeric and abs(value) <= sys.float_info.max


def is_size(value: Any) -> bool:
    """Whether a value is a finite number of zero or more."""
    return is_number(value) and value >= 0


def is_text(value: Any) -> bool:
    return isinstance(value, str)


def is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def is_json(value: Any) -> bool:
    """Whether a value can be written as JSON, which has no NaN and no infinity."""
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False
    return True


def or_null(check: Check) -> Check:
    return lambda value: value is None or check(value)


def list_of(check: Check) -> Check:
    return lambda value: isinstance(value, list) and all(map(check, value))


def table_of(check: Check) -> Check:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


def field_fault(document: Mapping[str, Any], checks: Mapping[str, Check]) -> str | None:
    """The first of these fields that is missing or fails its check, in words."""
    for key, check in checks.items():
        if key not in document:
            return f"it has no {key}"
        if not check(document[key]):
            return f"its {key} cannot be {reprlib.repr(document[key])}"
    return None
