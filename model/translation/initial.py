"""The values that the modeller gave the variables, kept apart from those that swarmgap loaded.

A heuristic tries the modeller's values. It must not take a loaded solution for them, since a second
solve would then differ from the first, and could begin at the exact engine's optimum.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats


class _Overwritten(NamedTuple):
    """``watcher`` drops the entry when its variable is collected."""

    initial: Any
    loaded: Any
    watcher: weakref.ref[Any]


_overwritten: dict[int, _Overwritten] = {}


def note_loading(variable: Any, value: Any) -> None:
    """Keep the modeller's value of a variable that is about to receive ``value``."""
    key, entries = id(variable), _overwritten
    with suppress(TypeError):  # A class of the user's may allow no weak reference.
        watcher = weakref.ref(variable, lambda _: entries.pop(key, None))
        entries[key] = _Overwritten(_initial_value(variable), value, watcher)


def initial_values(variables: Sequence[Any]) -> Floats:
    """The modeller's value of each variable, or NaN where there is no finite one."""
    values = np.array([_initial_value(variable) for variable in variables], float)
    return np.where(np.isfinite(values), values, np.nan)


def _initial_value(variable: Any) -> Any:
    value, entry = getattr(variable, "value", None), _overwritten.get(id(variable))
    return entry.initial if entry is not None and entry.loaded == value else value
