"""Many moves at once, as the rows of a sparse matrix of steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges, index_pointers


@dataclass(frozen=True, eq=False)
class Moves:
    """Move ``k`` adds its ``lengths[k]`` steps to their columns. No move is empty.

    A structure that can judge its own moves gives each a ``priority``, of which the least is best.
    """

    lengths: Ints
    columns: Ints
    steps: Floats
    priority: Floats | None = None

    @staticmethod
    def single(columns: Ints, steps: Floats) -> Moves:
        """Moves of one variable each."""
        return Moves(np.ones(len(columns), np.intp), columns, steps)

    @staticmethod
    def none() -> Moves:
        return Moves.single(np.zeros(0, np.intp), np.zeros(0))

    @staticmethod
    def padded(columns: Ints, steps: Floats, priority: Floats | None = None) -> Moves:
        """One move from each row of ``columns``. A zero step or a negative column is padding."""
        used = (steps != 0) & (columns >= 0)
        lengths = used.sum(axis=1)
        columns, steps = (np.broadcast_to(part, used.shape)[used] for part in (columns, steps))
        kept = lengths > 0
        return Moves(lengths[kept], columns, steps, None if priority is None else priority[kept])

    @staticmethod
    def joined(parts: Sequence[Moves]) -> Moves:
        parts = parts or [Moves.none()]
        return Moves(
            np.concatenate([part.lengths for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.steps for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def starts(self) -> Ints:
        return index_pointers(self.lengths)

    @cached_property
    def owner(self) -> Ints:
        """The move of each step."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def total(self, per_step: Floats | Bools) -> Floats:
        """Each move's sum of a quantity that is given for each step."""
        return np.asarray(np.bincount(self.owner, per_step, len(self)), float)

    def dot(self, slopes: Floats) -> Floats:
        """The change that each move makes in a linear function."""
        return self.total(self.steps * slopes[self.columns])

    def matrix(self, width: int) -> sparse.csr_array:
        return sparse.csr_array((self.steps, self.columns, self.starts), (len(self), width))

    def applied(self, point: Floats, which: Ints) -> Floats:
        """The points to which these moves lead, one a row."""
        entries = concatenated_ranges(self.starts[which], self.lengths[which])
        points = np.tile(point, (len(which), 1))
        rows = np.repeat(np.arange(len(which)), self.lengths[which])
        points[rows, self.columns[entries]] += self.steps[entries]
        return points
