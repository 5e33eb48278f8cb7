"""Short names for the array types, and the operations on arrays that several packages share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]


def concatenated_ranges(starts: Ints, lengths: Ints) -> Ints:
    """The ranges ``start, ..., start + length - 1``, one after the other."""
    offsets = lengths.cumsum() - lengths
    return np.asarray((starts - offsets).repeat(lengths) + np.arange(lengths.sum()), np.intp)


def index_pointers(lengths: Ints) -> Ints:
    """The start of each segment with these lengths, and then the end of the last one."""
    pointers = np.zeros(len(lengths) + 1, np.intp)
    pointers[1:] = np.asarray(lengths).cumsum()
    return pointers


def central_differences(
    function: Callable[[Floats], Floats], point: Floats, columns: Ints, steps: Floats
) -> tuple[Floats, Floats]:
    """The derivative of a function along each of ``columns``, and the sum of the values probed.

    The function takes one point a row. For a gradient, the derivatives are rows of the Hessian.
    """
    probes = np.zeros((len(columns), len(point)))
    probes[np.arange(len(columns)), columns] = steps
    ahead, behind = np.split(function(point + np.r_[probes, -probes]), 2)
    return (ahead - behind) / (2 * steps[:, None]), (ahead + behind).sum(axis=0)
