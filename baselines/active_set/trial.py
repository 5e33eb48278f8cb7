"""How long the active-set engine keeps a model before it hands over."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from swarmgap.baselines.active_set.form import KernelForm


class Trial(NamedTuple):
    """The work after which a search hands over, if it has a feasible point and if it has none."""

    with_point: float = inf
    without_point: float = inf


SHORT_TRIAL = Trial(2e8, 2e8)
"""About 0.1 s, for a model on which the engine is not known to be ahead."""

_WORK_WITHOUT_POINT = 3e9
"""About a second. The general solvers have better ways to a first point with general integers."""


def trial_of(form: KernelForm) -> Trial:
    """How long the engine keeps a model from the general solvers, which have cuts for integers.

    It is ahead of them on a dense quadratic, and where most integers are indicators or have one.
    """
    layout, arrays, formulation = form.layout, form.arrays, form.layout.formulation
    relaxed = layout.columns[: layout.relaxed]
    if not (integers := relaxed[formulation.is_integer[relaxed]]).size:
        return Trial()
    others = np.setdiff1d(integers, layout.links.columns)
    curved = sum(np.count_nonzero(quadratic.matrix) for quadratic in formulation.quadratics)
    sparse_entries = len(arrays["sparse_values"])
    is_dense = curved + np.count_nonzero(arrays["dense_block"]) > sparse_entries
    is_ahead = curved > max(sparse_entries, 4 * layout.dense)
    is_ahead |= len(others) <= len(layout.indicators) * (1 if is_dense else 0.25)
    is_bounded = np.isfinite(formulation.upper - formulation.lower)[others].all()
    return Trial(without_point=_WORK_WITHOUT_POINT) if is_ahead and is_bounded else SHORT_TRIAL
