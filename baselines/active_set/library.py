"""Loads the compiled kernel, and runs one search in it. Other Python threads go on meanwhile."""

from __future__ import annotations

import ctypes
import weakref
from functools import cache
from importlib.util import find_spec
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats

Arrays = dict[str, Floats]

_MOST_BYTES = 6e8
"""Once the open nodes take this much memory, the search goes on depth first."""


@cache
def library() -> ctypes.CDLL | None:
    """The kernel, or None if swarmgap was installed without a C++ compiler."""
    spec = find_spec(f"{__package__}._kernel")
    if spec is None or spec.origin is None:
        return None
    loaded, pointer, number = ctypes.CDLL(spec.origin), ctypes.c_void_p, ctypes.c_double
    for name, result, arguments in (
        ("create", pointer, [ctypes.c_int, pointer, pointer, pointer]),
        ("destroy", None, [pointer]),
        ("run", None, [pointer, ctypes.c_int, number, number, number, number, pointer]),
        ("copy_point", ctypes.c_int, [pointer, ctypes.c_int, pointer]),
        ("bound_at", number, [pointer, pointer, pointer]),
    ):
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


class Status(NamedTuple):
    """The state of a search, in the kernel's units.

    ``work`` estimates the multiplications so far, and ``closed_share`` the part of the tree that
    is done. ``failures`` counts the nodes whose relaxation could not be solved well enough.
    """

    cost: float = inf
    bound: float = -inf
    nodes: float = 0
    work: float = 0
    closed_share: float = 0
    failures: float = 0
    is_finished: float = 0


class KernelSearch:
    """A search that can be paused. ``gaps`` holds the relative gap, the absolute gap and zero."""

    def __init__(self, arrays: Arrays, gaps: tuple[float, float, float]) -> None:
        kernel = library()
        assert kernel is not None
        given = {**arrays, "gaps": np.array(gaps), "most_bytes": np.array([_MOST_BYTES])}
        values = [np.ascontiguousarray(array, float) for array in given.values()]
        count = len(values)
        self._handle = kernel.create(
            count,
            (ctypes.c_char_p * count)(*(name.encode() for name in given)),
            (ctypes.c_void_p * count)(*(array.ctypes.data for array in values)),
            (ctypes.c_size_t * count)(*(array.size for array in values)),
        )
        if not self._handle:
            raise MemoryError
        weakref.finalize(self, kernel.destroy, self._handle)
        self._kernel, self._width = kernel, len(arrays["lower"])
        self.status = Status()

    def run(self, threads: int, cost: float, pause: float, deadline: float, work: float) -> Status:
        """Search below ``cost``. It pauses after so many seconds, or at so much work in total.

        Pauses do not change one thread's search. Only at the ``deadline`` is a dive cut short.
        """
        report = np.empty(len(Status._fields))
        self._kernel.run(self._handle, threads, cost, pause, deadline, work, report.ctypes.data)
        self.status = Status(*report.tolist())
        return self.status

    def point(self, of_root: bool = False) -> Floats | None:
        """The best point that this search has found, or the relaxed point of its root."""
        point = np.zeros(self._width)
        return point if self._kernel.copy_point(self._handle, of_root, point.ctypes.data) else None

    def take_log(self) -> list[Floats]:
        """The steps and the bounds logged since the last call, as ``log.hpp`` has them."""
        take, pointer = self._kernel.take_log, ctypes.c_void_p
        take.restype, take.argtypes = ctypes.c_size_t, [pointer, ctypes.c_int, pointer]
        parts = [np.empty(take(self._handle, part, None)) for part in (0, 1)]
        for part, values in enumerate(parts):
            take(self._handle, part, values.ctypes.data)
        return parts

    def bound_at(self, x: Floats, multipliers: Floats) -> float:
        """The root's bound at any iterate, for multipliers of the rows, quadratics and counts."""
        x, multipliers = np.ascontiguousarray(x, float), np.ascontiguousarray(multipliers, float)
        return float(self._kernel.bound_at(self._handle, x.ctypes.data, multipliers.ctypes.data))
