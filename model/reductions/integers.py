"""States domains and ordered sets with integers. New variables come last, after the old ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.program.variables import Variables

_LARGEST_BOUND = 1e7


def with_plain_integers(program: Program) -> Program:
    """Tie ``x = origin + step * k``, or ``x = sum of value * pick`` with exactly one pick."""
    old = program.variables
    stepped = np.flatnonzero((old.step > 0) & ~old.integer)
    if not stepped.size and not old.choices:
        return program

    lower, upper = (
        np.round((side[stepped] - old.origin[stepped]) / old.step[stepped])
        for side in old.attainable
    )
    picks = sum(len(values) for values in old.choices.values())
    added = Variables.integers(np.r_[lower, np.zeros(picks)], np.r_[upper, np.ones(picks)])
    blocks = [sparse.diags_array(-old.step[stepped])] if stepped.size else []
    blocks += [np.stack([-values, np.ones_like(values)]) for values in old.choices.values()]
    tied = np.r_[stepped, np.repeat(list(old.choices), 2)].astype(np.intp)
    is_count = np.r_[np.zeros(len(stepped)), np.tile([0.0, 1.0], len(old.choices))]
    own = Affine.selecting(tied, len(old)).scaled(1 - is_count)
    body = sparse.hstack([own.matrix, sparse.block_diag(blocks)], format="csr")
    body.eliminate_zeros()
    sides = np.r_[old.origin[stepped], is_count[len(stepped) :]]

    plain = replace(old, origin=old.origin * 0, step=old.integer * 1.0, choices={})
    extended = replace(program, variables=plain).with_variables(added)
    ties = Rows.auxiliary(Affine(sparse.csr_array(body), np.zeros(len(sides))), sides, sides)
    return replace(extended, rows=extended.rows + ties)


def with_binary_windows(program: Program) -> Program:
    """Give each ordered set one binary a window, and tie its members to those by proven bounds.

    A set with an unbounded member stays as it is.
    """
    if not program.ordered_sets:
        return program
    lower, upper = implied_bounds(program)
    bounded = np.maximum(np.abs(lower), np.abs(upper)) < _LARGEST_BOUND
    sets = [one for one in program.ordered_sets if bounded[one.columns].all()]
    if not sets:
        return program

    columns = np.concatenate([one.columns for one in sets])
    inside = sparse.block_diag([sparse.csr_array(one.windows.T * 1.0) for one in sets], "csr")
    choose = sparse.block_diag([np.ones((1, len(one.starts))) for one in sets], "csr")
    members = Affine.selecting(columns, len(lower)).matrix
    above, below = np.maximum(upper[columns], 0.0), np.minimum(lower[columns], 0.0)
    body = sparse.block_array(
        [
            [members, -inside.multiply(above[:, None])],
            [-members, inside.multiply(below[:, None])],
            [None, choose],
        ],
        format="csr",
    )
    body.eliminate_zeros()
    sides = np.r_[np.zeros(2 * len(columns)), np.ones(len(sets))]
    ties = Rows.auxiliary(Affine(body, 0 * sides), np.where(sides, 1.0, -np.inf), sides)
    picks = Variables.integers(np.zeros(choose.shape[1]), np.ones(choose.shape[1]))
    extended = program.without_sets(sets).with_variables(picks)
    return replace(extended, rows=extended.rows + ties)
