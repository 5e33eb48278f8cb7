"""Turns the rows of one variable into bounds, and those of two into semicontinuous variables.

A fixed variable counts as a constant, so banning an asset or forcing it in leaves no row behind,
however the model says it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.declining import need_all
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.tolerances import NEGLIGIBLE, SAME_COEFFICIENT
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.structure.recognition import Structure

_ROUNDS = 6


class Pairs(NamedTuple):
    """Each x lies in ``[lower, upper]`` if its indicator z is on, else in ``[off_lower, 0]``."""

    x: Ints
    z: Ints
    lower: Floats
    upper: Floats
    off_lower: Floats


@dataclass(frozen=True, eq=False)
class Presolved:
    """A box and pairs that hold all feasible points, and imply the rows marked ``absorbed``."""

    lower: Floats
    upper: Floats
    pairs: Pairs
    absorbed: Bools
    is_integral: bool


def presolve(program: Program, structure: Structure, lower: Floats, upper: Floats) -> Presolved:
    """Tighten a box that holds all feasible points. A relaxation keeps its feasible set."""
    variables, links = program.variables, structure.links
    is_integral = bool(variables.integer[links.indicators].all())
    # The declared bounds come first, since implied ones are padded and so never meet.
    low, high = (side.copy() for side in variables.attainable)
    absorbed = np.zeros(len(program.rows), bool)
    for _ in range(_ROUNDS):
        if not _absorb_singletons(program, low, high, absorbed):
            break
    own = low.copy(), high.copy()
    lower, upper = variables.rounded_inwards(np.maximum(low, lower), np.minimum(high, upper))
    low, high = np.where(lower <= upper, [lower, upper], own)

    x, z = links.semicontinuous, links.indicators
    rows = _Couples(program, ~absorbed, is_integral)
    if is_integral and not structure.equal:
        x, z = rows.with_further_pairs(x, z, low, high)
    on, off, used = rows.intervals(x, z)
    absorbed[used] = True
    is_open, names = low[z] < high[z], variables.names[z]
    if is_integral:
        own = low, high
    else:
        # Lowering a big M to a bound would tighten the relaxation.
        floored = (np.minimum(on[0], 0) * (1 - SAME_COEFFICIENT) >= own[0][x]) | (own[0][x] == 0)
        is_tight = floored & (on[1] * (1 - SAME_COEFFICIENT) <= own[1][x])
        need_all(is_tight | ~is_open, names, "cannot relax the loose big M of {}")
        low[z], high[z] = own[0][z], own[1][z]
        is_whole = np.isin(low[z], (0, 1)) & np.isin(high[z], (0, 1))
        need_all(is_whole, names, "cannot take the bounds of the indicator {}")
    on, off = (_met(np.maximum(a, own[0][x]), np.minimum(b, own[1][x])) for a, b in (on, off))
    high[z[on[0] > on[1]]], low[z[off[0] > off[1]]] = 0.0, 1.0
    need_all(low[z] <= high[z], names, "finds no feasible value for the indicator {}")
    on = np.where(high[z] == 0, 0.0, on)
    off_lower = np.where(low[z] == 1, 0.0, np.minimum(off[0], 0.0))
    low[x] = np.where(low[z] == 1, on[0], np.minimum(on[0], off_lower))
    high[x] = np.where(low[z] == 1, on[1], np.maximum(on[1], 0.0))
    return Presolved(low, high, Pairs(x, z, on[0], on[1], off_lower), absorbed, is_integral)


def projected(rows: Rows, kept: Bools, lower: Floats, upper: Floats) -> Rows:
    """Rows that the given ones imply, in which each variable not ``kept`` is at its best bound."""
    body = rows.body
    is_kept = np.r_[kept, np.ones(body.width - len(kept), bool)][body.matrix.indices]
    if is_kept.all():
        return rows
    least, most = body.with_entries(
        body.matrix.data * ~is_kept, np.zeros(len(body))
    ).activity_bounds(lower, upper)
    return Rows(
        body.with_entries(body.matrix.data * is_kept),
        rows.lower - most,
        rows.upper - least,
        rows.tolerance,
        rows.names,
        rows.families,
        rows.ranged,
    )


def _absorb_singletons(program: Program, lower: Floats, upper: Floats, absorbed: Bools) -> bool:
    """Move the rows with one free variable into its bounds, in place. Says whether there were any.

    Rows that leave their variable no value stay, so that the search proves the infeasibility.
    """
    is_free, body = np.r_[lower < upper, np.ones(len(program.graph.nodes), bool)], program.rows.body
    places = np.flatnonzero(
        (body.total(is_free[body.matrix.indices]) == 1) & ~absorbed & ~program.nonlinear_rows
    )
    if not places.size:
        return False
    rows = projected(program.rows[places], is_free[: len(lower)], lower, upper)
    columns = rows.body.matrix.indices
    least, most = _solved(rows, rows.body.matrix.data, rows.body.constant)
    low, high = lower.copy(), upper.copy()
    np.maximum.at(low, columns, least)
    np.minimum.at(high, columns, most)
    low, high = _met(*program.variables.rounded_inwards(low, high))
    is_possible = low <= high
    lower[is_possible], upper[is_possible] = low[is_possible], high[is_possible]
    absorbed[places] = is_possible[columns]
    return bool(is_possible[columns].any())


def _solved(rows: Rows, factors: Floats, rest: Floats) -> tuple[Floats, Floats]:
    """The interval of the x for which ``factors * x + rest`` lies between each row's sides."""
    ends = (rows.lower - rest) / factors, (rows.upper - rest) / factors
    return np.minimum(*ends) + 0.0, np.maximum(*ends) + 0.0


def _met(lower: Floats, upper: Floats) -> Floats:
    """The intervals, of which those that are empty only by rounding become their end nearer to 0.

    An end such as ``0.1 + 0.2 - 0.3`` is all rounding, so the test is also absolute.
    """
    is_rounding = (upper < lower) & np.isclose(lower, upper, rtol=NEGLIGIBLE, atol=NEGLIGIBLE)
    return np.where(is_rounding, np.clip(0.0, upper, lower), [lower, upper])


class _Couples:
    """The linear rows of two variables, each listed once for either order of the two."""

    def __init__(self, program: Program, eligible: Bools, is_integral: bool) -> None:
        self._variables, rows = program.variables, program.rows
        eligible = eligible & (rows.body.lengths == 2) & ~program.nonlinear_rows
        if not is_integral:
            # Only a row through the origin is as tight as its two ends when z is fractional.
            sides = np.array([rows.lower, rows.upper]) - rows.body.constant
            eligible &= np.all((sides == 0) | np.isinf(sides), axis=0)
        self._places = np.repeat(np.flatnonzero(eligible), 2)
        body: Affine = rows.body[eligible]
        other = np.arange(len(self._places)) ^ 1
        self._x, self._z = body.matrix.indices, body.matrix.indices[other]
        twice, factors = rows[self._places], body.matrix.data
        self._on = _solved(twice, factors, twice.body.constant + factors[other])
        self._off = _solved(twice, factors, twice.body.constant)

    def with_further_pairs(
        self, x: Ints, z: Ints, lower: Floats, upper: Floats
    ) -> tuple[Ints, Ints]:
        """Add each free binary whose value 0 keeps a variable at or below 0, though not at 0."""
        is_taken = np.zeros(len(lower), bool)
        is_taken[x] = is_taken[z] = True
        is_taken |= lower == upper
        fits = ~self._variables.discrete[self._x] & self._variables.binary[self._z]
        fits &= (self._off[1] == 0) & (self._on[1] > 0) & np.isfinite(lower[self._x])
        fits &= upper[self._x] >= 0  # The form lets a variable that is off be 0.
        further = []
        for k in np.flatnonzero(fits & ~is_taken[self._x] & ~is_taken[self._z]):
            if not is_taken[pair := [self._x[k], self._z[k]]].any():
                is_taken[pair] = True
                further.append(pair)
        more_x, more_z = np.array(further, np.intp).reshape(-1, 2).T
        return np.r_[x, more_x], np.r_[z, more_z]

    def intervals(self, x: Ints, z: Ints) -> tuple[Floats, Floats, Ints]:
        """The interval of each x when its z is on and when it is off, and the rows that say so."""
        pair_of = np.full((2, len(self._variables)), [[-1], [-2]])
        pair_of[0, x] = pair_of[1, z] = np.arange(len(x))
        own = np.flatnonzero(pair_of[0, self._x] == pair_of[1, self._z])
        found = np.full((2, 2, len(x)), [[-np.inf], [np.inf]])
        for (lower, upper), (least, most) in zip(found, (self._on, self._off), strict=True):
            np.maximum.at(lower, pair_of[0, self._x[own]], least[own])
            np.minimum.at(upper, pair_of[0, self._x[own]], most[own])
        return found[0], found[1], self._places[own]
