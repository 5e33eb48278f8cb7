"""States stepped and finite domains with integers, which are all that the engines know."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.variables import Variables


def with_plain_integers(program: Program) -> Program:
    """Tie ``x = origin + step * k``, or ``x = sum of value * pick`` with exactly one pick.

    The new variables come last, so the first part of a solution solves the original.
    """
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
