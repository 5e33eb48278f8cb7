"""Pickles a user's function by value: its code, and the data and modules that it uses."""

from __future__ import annotations

import io
import sys
import sysconfig
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

_CACHED = type(cache(len))


def pickled_by_value(thing: object) -> bytes:
    """A pickle that refers by name to installed libraries alone."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name not in registered and _is_users(name, module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(stream := io.BytesIO()).dump(thing)
    return stream.getvalue()


def _is_users(name: str, module: object) -> bool:
    if type(module) is not ModuleType or name.partition(".")[0] == "swarmgap":
        return False
    file = vars(module).get("__file__") or ""
    if module.__name__ != name or not file.endswith(".py") or "-packages" in file:
        return False
    return not Path(file).is_relative_to(_standard_library())


@cache
def _standard_library() -> str:
    return sysconfig.get_path("stdlib")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        """Left to itself, pickle stores only the name of a function under ``lru_cache``."""
        if isinstance(thing, _CACHED):
            return _with_cache, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _with_cache(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
