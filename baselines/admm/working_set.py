"""Column generation for the root of a large form, most of whose variables stay at 0.

The relaxation is solved on a working set of variables. Its multipliers bound the whole root, as any
multipliers do, and their reduced costs show which variables should join. So no large matrix is
inverted.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.algebra import Map
from swarmgap.baselines.admm.duality import DualBound, dual_bound
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.iteration import Iterate
from swarmgap.baselines.admm.penalty_parameters import first_iterate, tuned
from swarmgap.baselines.admm.semicontinuous import ON, OPEN
from swarmgap.model.core.arrays import Floats, Ints

_PER_HELD, _LEAST_STEP = 3, 40
"""A round adds so many variables for each that may be held, and at least the second number."""

_MOST_ROUNDS, _PASSES, _ACCURACY = 12, 2, 2e-3


class Root(NamedTuple):
    """A bound on the whole form, a relaxed point, and the places of the most useful variables.

    ``dual`` is the last round's bound, which may be below the best.
    """

    bound: float
    x: Floats
    places: Ints
    dual: DualBound


def is_large(form: CanonicalForm, min_cells: float) -> bool:
    """Whether a step on all variables is costly, and few of them may be on."""
    width, domain = len(form.columns), form.domain
    is_sparse = 2 * _PER_HELD * domain.max_cardinality < width and not domain.has_signs
    return is_sparse and form.cells >= min_cells and not form.has_linear_cost


def generate_columns(form: CanonicalForm, guess: Floats | None) -> Iterator[Root]:
    """The root after each round, until the working set holds about all that its optimum needs."""
    maps, root = [Map(term.rows) for term in form.terms], form.root[None]
    step = max(_PER_HELD * form.domain.max_cardinality, _LEAST_STEP)
    x, multipliers = first_iterate(form, maps, guess)
    dual = dual_bound(form, maps, root, Iterate(x, x, multipliers, [], np.zeros(1)))
    x, kept = x[0], (form.root == ON) | (False if guess is None else guess != 0)
    bound, places = -np.inf, _joined(form, np.flatnonzero(kept), dual.slopes[0], step)
    for number in range(_MOST_ROUNDS):
        part = form.restricted(places)
        splitting, state = tuned(part, x[places] if number or guess is not None else None)
        for _ in range(_PASSES):
            at = splitting.run(part.root[None], state)
            state = at.warm_starts
        own = dual_bound(splitting.form, splitting.maps, part.root[None], at)
        x = np.zeros(len(x))
        x[places] = at.x[0]
        # The splitting has its own combination of the linear rows.
        slopes = np.nan_to_num(at.multipliers[0] @ splitting.form.rows.matrix)
        of_rows = np.linalg.lstsq(part.rows.matrix.T, slopes.T)[0].T
        whole = at._replace(x=x[None], multipliers=[of_rows, *at.multipliers[1:]])
        dual = dual_bound(form, maps, root, whole)
        bound = float(np.fmax(bound, dual.minimum.value[0]))
        used = np.flatnonzero((x != 0) | (form.root == ON))
        yield Root(bound, x, _joined(form, used, dual.slopes[0], step // 2), dual)
        if own.estimate[0] - bound <= _ACCURACY * abs(bound) or 3 * len(used) > len(x):
            return
        places = _joined(form, used, dual.slopes[0], max(step, len(used) // 2))


def _joined(form: CanonicalForm, places: Ints, slopes: Floats, count: int) -> Ints:
    """The places, and so many further ones of least reduced cost."""
    others = np.setdiff1d(np.flatnonzero(form.root == OPEN), places)
    return np.union1d(places, others[np.argsort(slopes[others])[:count]])
