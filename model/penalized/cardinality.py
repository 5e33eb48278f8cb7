"""Finds the binaries that a cardinality constraint counts."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Ints
from swarmgap.model.problem import Problem


def counted_binaries(problem: Problem) -> tuple[Ints, int, int]:
    """The binaries to choose among, and the minimum and maximum number that may be chosen.

    They are the indicators. In a model without indicators, they are the binaries of the longest row
    that counts some.
    """
    structure, program = problem.structure, problem.reduced
    if len(structure.links):
        return structure.links.indicators, structure.min_cardinality, structure.max_cardinality
    rows = program.rows[~program.nonlinear_rows]
    body = rows.body.resized(len(program.variables))
    factor = body.largest(body.matrix.data)
    counts = ~body.touches(~program.variables.binary) & (body.lengths > 1)
    counts &= factor == -body.largest(-body.matrix.data)
    if not counts.any():
        return np.zeros(0, np.intp), 0, 0
    binaries = body[(body.lengths * counts).argmax(0, keepdims=True)].matrix.indices.astype(np.intp)
    same = counts & (body.total(np.isin(body.matrix.indices, binaries)) == len(binaries))
    sides = (np.array([rows.lower, rows.upper]) - body.constant)[:, same] / factor[same]
    min_count = np.ceil(sides.min(axis=0).max(initial=0) - 1e-9)
    max_count = np.floor(sides.max(axis=0).min(initial=len(binaries)) + 1e-9)
    return binaries, int(min_count), int(max_count)
