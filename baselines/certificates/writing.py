"""Writes a certificate. The steps of each tree go to disk as they come, and are joined at the end.

No bound rests on this module: an error here makes the checker refuse the file.
"""

from __future__ import annotations

import hashlib
import os
import shutil
from functools import cached_property
from itertools import count
from math import inf
from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np
from xopen import xopen

from swarmgap.baselines.certificates.checker import LARGEST, SMALLEST
from swarmgap.baselines.certificates.multipliers import Encoder
from swarmgap.baselines.certificates.statement import Quadratic, Statement, json_line
from swarmgap.model.core.arrays import Bools, Floats, Ints

_STEP = np.dtype([("node", ">u4"), ("kind", "S1"), ("argument", ">u4"), ("value", ">f8")])
_BUFFER = 2**20
"""Steps wait until they hold so many bytes. A transcript that is given up is then never encoded."""


def steps_of(kinds: Any, nodes: Ints, arguments: Ints | int = 0) -> Any:
    """A step for each node, without the multipliers of a bound."""
    steps = np.zeros(len(nodes), _STEP)
    steps["kind"], steps["node"], steps["argument"] = kinds, nodes, arguments
    return steps


class Transcript:
    """The steps of one tree, which may still be open.

    Attributes:
        bound: What the search has proven by these steps. The search sets it.
        diagonals: For the number of a quadratic term, the diagonal that was taken off it.
    """

    def __init__(self, statement: Statement, path: Path, diagonals: dict[int, Floats]) -> None:
        self.statement, self.diagonals, self.bound = statement, diagonals, -inf
        self._path, self._hash, self.lock = path, hashlib.sha256(), RLock()
        self._waiting: list[Any] = []
        self._waiting_bounds: list[tuple[Floats, Floats]] = []
        self._waiting_bytes, self._cost = 0, inf
        self._pending, self._steps = bytearray(), 0
        self._is_open = bytearray([1])
        self._least_by_error: dict[float, float] = {}

    @property
    def made(self) -> int:
        """The number of nodes so far, which is the number that the next one gets."""
        return len(self._is_open)

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self.statement)

    def claim(self, cost: float) -> float:
        """A bound that the steps prove in exact arithmetic too. ``cost`` is the best point's.

        A step with a bound below the tree's may still have fixed an indicator, so its error counts.
        """
        proven, self._cost = min(self.bound, cost), min(self._cost, cost)
        self._encode()
        lowered = (max(least, proven) - error for error, least in self._least_by_error.items())
        return min([proven, *lowered])

    def add(self, steps: Any) -> int:
        """Add steps, and return the number of the first new node."""
        kinds = steps["kind"]
        splits = np.count_nonzero((kinds != b"B") & (kinds != b"L"))
        with self.lock:
            first = self.made
            self._is_open += b"\1" * int(splits)
            np.frombuffer(self._is_open, np.uint8)[steps["node"][kinds == b"L"]] = 0
            self._steps += len(steps)
            self._waiting.append(steps)
            self._waiting_bytes += steps.nbytes
            if self._waiting_bytes > _BUFFER:
                self._encode()
        return first

    def add_with_bounds(
        self, steps: Any, multipliers: Floats, bounds: Floats, fixes: Bools, cost: float
    ) -> None:
        """Add steps, of which each bound has a row of multipliers. ``cost`` is the best so far.

        A bound is of use to a claim up to its value, and to any claim if it ``fixes`` something.
        """
        steps["value"][steps["kind"] == b"B"] = np.where(fixes, inf, bounds)
        with self.lock:
            self._waiting_bounds.append((multipliers, bounds))
            self._waiting_bytes += multipliers.nbytes
            self._cost = min(self._cost, cost)
            self.add(steps)

    def _encode(self) -> None:
        """Turn the waiting steps into bytes, and note the rounding errors of their bounds."""
        steps = np.concatenate([np.zeros(0, _STEP), *self._waiting], dtype=_STEP)
        tails: list[bytes] = []
        if (places := np.flatnonzero(steps["kind"] == b"B")).size:
            multipliers, bounds = map(np.concatenate, zip(*self._waiting_bounds, strict=True))
            with np.errstate(all="ignore"):
                widths, tails, errors = self._encoder.encoded(multipliers, bounds, self._cost)
            steps["argument"][places] = widths
            errors = np.ldexp(np.sign(errors), np.frexp(errors)[1])  # the next power of two
            for error in set(errors.tolist()):
                least = float(bounds[errors == error].min())
                self._least_by_error[error] = min(least, self._least_by_error.get(error, inf))
        self._waiting, self._waiting_bounds, self._waiting_bytes = [], [], 0
        data, ends = steps.tobytes(), (_STEP.itemsize * (places + 1)).tolist()
        pieces = [b""] * (2 * len(tails) + 1)
        pieces[::2] = [data[part] for part in map(slice, [0, *ends], [*ends, None])]
        pieces[1::2] = tails
        self._pending += b"".join(pieces)
        if len(self._pending) > _BUFFER:
            self._hash.update(self._pending)
            _append(self._path, self._pending)
            self._pending = bytearray()

    def append_to(self, path: Path, in_force: dict[int, Floats]) -> None:
        """Close the nodes that are open, and add the tree to a file.

        ``in_force`` holds the diagonals of the factors that the file has so far, and is updated.
        """
        self.add(steps_of(b"L", np.flatnonzero(np.array(self._is_open))))
        self._encode()
        factors: dict[int, Floats] = {}
        for i, (_, function) in enumerate(self.statement.terms):
            if isinstance(function, Quadratic) and self._steps > 1:
                diagonal = self.diagonals.get(i, np.zeros(len(function.matrix)))
                if i not in in_force or np.any(in_force[i] != diagonal):
                    factors[i], in_force[i] = function.factor(diagonal), diagonal
        ranks = [
            len(factors[i]) if i in factors else None for i in range(len(self.statement.terms))
        ]
        head = json_line({"ranks": ranks, "steps": self._steps})
        _append(path, _section(head, *map(_doubles, factors.values())))
        if self._path.exists():
            with self._path.open("rb") as spooled, path.open("ab") as file:
                shutil.copyfileobj(spooled, file)
            self.discard()
        self._hash.update(self._pending)
        _append(path, self._pending + self._hash.digest())

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)


class Draft:
    """A certificate in the making, in a folder of its own.

    A search may start a tree again. Of the transcripts of each tree, the best one is written.
    """

    def __init__(self, statement: Statement, folder: Path) -> None:
        self.statement, self.trees = statement, list(statement.trees())
        self._paths = (folder / str(number) for number in count())
        self._transcripts = [[Transcript(tree, next(self._paths), {})] for tree in self.trees]
        for (transcript,) in self._transcripts:
            transcript.bound = inf if transcript.statement.is_empty else -inf

    @property
    def bound(self) -> float:
        return min(max(one.bound for one in own) for own in self._transcripts)

    def begin(self, tree: int, diagonals: dict[int, Floats] | None = None) -> Transcript:
        """A new transcript of a tree. None of its earlier ones may grow after this."""
        *worse, best = sorted(self._transcripts[tree], key=lambda one: one.bound)
        for transcript in worse:
            transcript.discard()
        new = Transcript(self.trees[tree], next(self._paths), diagonals or {})
        self._transcripts[tree] = [best, new]
        return new

    def save(
        self, target: Path, point: Floats | None, cost: float, source: dict[str, Any]
    ) -> float:
        """Write the file, move it into place, and return its bound on the cost."""
        statement, path = self.statement, next(self._paths)
        chosen = [max(own, key=lambda one: one.claim(cost)) for own in self._transcripts]
        claim = min(transcript.claim(cost) for transcript in chosen)
        stated: str | float | None = "infeasible" if claim == inf else None
        if abs(claim) < LARGEST:
            claim = float(claim - 1e-15 * abs(claim))
            stated = statement.problem.original.sign * claim
        result = {"claim": stated, "has_point": point is not None, "source": source}
        doubles = b"" if point is None else _doubles(point)
        _append(path, _section(statement.encoded) + _section(json_line(result), doubles))
        in_force: dict[int, Floats] = {}
        for transcript in chosen:
            transcript.append_to(path, in_force)
        with path.open("ab") as file:
            os.fsync(file.fileno())
        path.replace(target)
        return -inf if stated is None else claim


def _doubles(values: Floats) -> bytes:
    return np.where(np.abs(values) < SMALLEST, 0.0, values).astype(">f8").tobytes()


def _section(*parts: bytes) -> bytes:
    data = b"".join(parts)
    return data + hashlib.sha256(data).digest()


def _append(path: Path, data: bytes | bytearray) -> None:
    """Add one member to a gzip file."""
    with xopen(path, "ab", compresslevel=1, threads=0, format="gz") as file:
        file.write(data)
