"""The slots and the coefficients of long sums, kept as machine numbers.

A dense model has millions. As Python objects, each would be visited at every copy.
"""

from __future__ import annotations

from array import array
from collections.abc import Collection, Sequence
from itertools import chain
from struct import pack
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Code = Literal["q", "d"]
"""The type code of a slot, and that of a coefficient."""

LONG = 24
"""A sum with more terms is packed."""


class Packed(array):  # type: ignore[type-arg]
    """An array that is never changed, and so can be part of a key."""

    __slots__ = ()

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.tobytes())

    @staticmethod
    def of(code: Code, numbers: Collection[Any]) -> Packed:
        return numbers if type(numbers) is Packed else Packed(code, _bytes(code, numbers))

    @property
    def numbers(self) -> NDArray[Any]:
        return np.frombuffer(self, self.typecode)

    def times(self, factor: float) -> Packed:
        if factor == 1:
            return self
        if factor == -1:
            return Packed("d", (-self.numbers).tobytes())
        with np.errstate(all="ignore"):
            return Packed("d", (factor * self.numbers).tobytes())

    def amid(self, others: Sequence[Any], place: int) -> Packed:
        """The other numbers, with these inserted before ``place``."""
        code, around = self.typecode, _bytes(self.typecode, others)
        return Packed(code, b"".join((around[: 8 * place], self, around[8 * place :])))


def concatenated(code: Code, rows: Sequence[Sequence[Any]], count: int) -> NDArray[Any]:
    """The ``count`` numbers of all rows as one array."""
    if count <= 4 * len(rows):
        return np.fromiter(chain.from_iterable(rows), code, count)
    numbers = np.empty(count, code)
    view, start = numbers.data, 0
    for row in rows:
        end = start + len(row)
        view[start:end], start = (row if type(row) is Packed else array(code, row)), end
    return numbers


def _bytes(code: str, numbers: Collection[Any]) -> bytes:
    return pack(f"{len(numbers)}{code}", *numbers)
