"""Limits on the claims of HiGHS and SCIP, whose searches cannot be checked."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import BELIEVED, FARTHEST_BOX, WIDEST_ROW
from swarmgap.model.program.affine import Affine


def believed(bound: float, resolution: float) -> float:
    """A solver's bound, less its absolute error where that error matters beside the bound."""
    return bound if resolution <= BELIEVED * abs(bound) else bound - resolution


def is_far_away(lower: Floats, upper: Floats) -> bool:
    """Whether a box lies so far from zero that a solver may find no point in it by mistake."""
    return bool(np.any(np.maximum(lower, -upper) > FARTHEST_BOX))


def too_wide_row(body: Affine) -> int | None:
    """The row whose coefficients lie furthest apart, if no solver is reliable on such a row."""
    sizes = body.sizes
    spans = body.largest(sizes, empty=1.0) / -body.largest(-sizes, empty=-1.0)
    return int(spans.argmax()) if np.any(spans > WIDEST_ROW) else None
