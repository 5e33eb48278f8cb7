"""Structure recognised from the algebra: on/off pairs, counts of binaries and a budget.

It guides repair and branching. Every row stays enforced whether or not it is recognised.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from swarmgap.model.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program


@dataclass(frozen=True, eq=False)
class OnOff:
    """Pairs ``least * switch <= amount <= most * switch``, of a continuous variable and a binary.

    No variable is in two pairs. The rows may say all that an amount's own bounds do, which
    ``implies_lower`` and ``implies_upper`` mark; ``least`` and ``most`` respect both.
    """

    amounts: Ints
    switches: Ints
    least: Floats
    most: Floats
    implies_lower: Bools
    implies_upper: Bools

    def __len__(self) -> int:
        return len(self.amounts)


@dataclass(frozen=True, eq=False)
class Budget:
    """An equality ``weights @ x[columns] == total`` of continuous variables, with weights > 0."""

    columns: Ints
    weights: Floats
    total: float


@dataclass(frozen=True, eq=False)
class Structure:
    """``fewest`` to ``most`` of the on/off pairs may be on."""

    on_off: OnOff
    fewest: int
    most: int
    budget: Budget | None


def recognise(program: Program) -> Structure:
    rows = program.rows[~program.nonlinear_rows]
    body = rows.body.resized(len(program.variables))
    lower, upper = rows.lower - body.constant, rows.upper - body.constant
    on_off = _on_off(program, body, lower, upper)
    fewest, most = _count(on_off, body, lower, upper)
    return Structure(on_off, fewest, most, _budget(program, on_off, body, lower, upper))


def _on_off(program: Program, body: Affine, lower: Floats, upper: Floats) -> OnOff:
    variables, matrix = program.variables, body.matrix
    candidates = np.flatnonzero(body.lengths == 2)
    first = matrix.indptr[candidates]
    swapped = variables.binary[matrix.indices[first]]
    at_amount, at_switch = first + swapped, first + ~swapped
    amounts, switches = matrix.indices[at_amount], matrix.indices[at_switch]
    ratios = -matrix.data[at_switch] / matrix.data[at_amount]
    positive = matrix.data[at_amount] > 0
    paired = ~variables.discrete[amounts] & variables.binary[switches]

    def ratios_of(marked: Bools, tighter: np.ufunc) -> dict[tuple[int, int], float]:
        found: dict[tuple[int, int], float] = {}
        for k in np.flatnonzero(paired & marked).tolist():
            pair = (int(amounts[k]), int(switches[k]))
            found[pair] = tighter(found[pair], ratios[k]) if pair in found else ratios[k]
        return found

    below, above = upper[candidates] == 0, lower[candidates] == 0
    caps = ratios_of(np.where(positive, below, above) & (ratios > 0), np.minimum)
    floors = ratios_of(np.where(positive, above, below), np.maximum)

    # A variable may be tied to several others; the tightest bond makes the pair.
    partners = Counter(switch for _, switch in caps)
    taken: set[int] = set()
    pairs = []
    for pair in sorted(caps, key=lambda pair: (pair not in floors, partners[pair[1]])):
        if (pair in floors or variables.lower[pair[0]] >= 0) and taken.isdisjoint(pair):
            taken.update(pair)
            pairs.append(pair)
    pairs.sort()
    amounts, switches = np.array(pairs, np.intp).reshape(-1, 2).T
    least = np.array([floors.get(pair, -np.inf) for pair in pairs])
    most = np.array([caps[pair] for pair in pairs])
    own_lower, own_upper = variables.lower[amounts], variables.upper[amounts]
    return OnOff(
        amounts,
        switches,
        np.maximum(least, own_lower),
        np.minimum(most, own_upper),
        np.minimum(least, 0.0) * (1 - 1e-12) >= own_lower,
        most * (1 - 1e-12) <= own_upper,
    )


def _count(on_off: OnOff, body: Affine, lower: Floats, upper: Floats) -> tuple[int, int]:
    fewest, most = 0.0, float(len(on_off))
    is_switch = np.isin(body.matrix.indices, on_off.switches)
    counts_all = (body.total(is_switch) == most) & (body.lengths == most)
    for row in np.flatnonzero(counts_all & _is_uniform(body)):
        coefficient = body.matrix.data[body.matrix.indptr[row]]
        low, high = sorted([lower[row] / coefficient, upper[row] / coefficient])
        fewest, most = max(fewest, low), min(most, high)
    return ceil(fewest - 1e-9), floor(most + 1e-9)


def _budget(
    program: Program, on_off: OnOff, body: Affine, lower: Floats, upper: Floats
) -> Budget | None:
    """Of the equalities that qualify, the one with the most amounts, then with equal weights."""
    matrix = body.matrix
    agrees = matrix.data * np.sign(lower)[body.row_of_entry] > 0
    sound = agrees & ~program.variables.discrete[matrix.indices]
    sizes = body.lengths
    # A free variable among bounded ones is what the row defines, not something that it pays for.
    free = np.isinf(program.variables.lower)
    free[on_off.amounts] = False
    alike = body.total(free[matrix.indices]) % np.maximum(sizes, 1) == 0
    qualifies = (lower == upper) & (body.total(sound) == sizes) & (sizes > 1) & alike
    if not qualifies.any():
        return None
    amounts = body.total(np.isin(matrix.indices, on_off.amounts))
    row = np.lexsort((sizes, _is_uniform(body), amounts, qualifies))[-1]
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    columns = matrix.indices[entries].astype(np.intp)
    order = np.argsort(columns)
    return Budget(columns[order], np.abs(matrix.data[entries])[order], abs(float(lower[row])))


def _is_uniform(body: Affine) -> Bools:
    """Which rows have a coefficient, and only one value of it."""
    greatest, least = body.largest(body.matrix.data), -body.largest(-body.matrix.data)
    return np.abs(greatest - least) < 1e-12 * np.abs(greatest)
