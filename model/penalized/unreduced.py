"""The model with its continuous variables left in, so that fixed integers leave an LP or NLP."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import Problem
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.integers import with_binary_windows, with_plain_integers
from swarmgap.model.reductions.substitution import Elimination, Lift, eliminate

_GUESSED_BOUND = 1e6
_MOST_PASSES, _MOST_ENTRIES = 30, 200_000


class UnreducedModel:
    """A ``program`` whose discrete variables are all plain integers, and the maps to and from it.

    Ordered sets and listed values have become binaries. The only variables removed are those that
    an equality defines from integers alone, since no LP could move them. The program may rest on a
    guessed bound, and so never enters a proof.

    ``initial`` holds the modeller's values of its variables, with NaN where there is none.
    """

    def __init__(self, problem: Problem, initial: Floats) -> None:
        self._problem = problem
        program = with_binary_windows(with_plain_integers(_with_bounded_sets(problem.original)))
        self._kept, self._added = np.arange(len(program.variables)), len(program.variables)
        self._lifts: list[Lift] = []
        while len(self._lifts) < _MOST_PASSES and (found := _defined_by_integers(program)):
            program, lift = eliminate(program, found)
            self._lifts.insert(0, lift)
            self._kept = self._kept[lift.kept]
        self.program, self.initial = program, self._from_original(initial)

    def to_search(self, point: Floats) -> Floats:
        """The search variables at a point of ``program``."""
        searched = self.to_original(point)[None, self._problem.search_columns]
        return np.asarray(self._problem.round_and_clip(searched)[0])

    def to_original(self, point: Floats) -> Floats:
        """All variables of the model at a point of ``program``."""
        points, variables = point[None], self._problem.original.variables
        for lift in self._lifts:
            points = lift(points)
        return np.asarray(variables.snapped(points[:, : len(variables)])[0])

    def from_search(self, point: Floats) -> Floats:
        """The point of ``program`` for the search variables. What they leave open is NaN."""
        return self._from_original(self._problem.lift(point[None])[0])

    def _from_original(self, values: Floats) -> Floats:
        padded = np.full(self._added, np.nan)
        padded[: len(values)] = values
        return padded[self._kept]


def _with_bounded_sets(program: Program) -> Program:
    """Guess the bounds that members of ordered sets lack, so that binaries can state the sets."""
    if not program.ordered_sets:
        return program
    members = np.concatenate([one.columns for one in program.ordered_sets])
    lower, upper = program.variables.lower.copy(), program.variables.upper.copy()
    lower[members] = np.maximum(lower[members], np.minimum(upper[members], -_GUESSED_BOUND))
    upper[members] = np.minimum(upper[members], np.maximum(lower[members], _GUESSED_BOUND))
    return replace(program, variables=replace(program.variables, lower=lower, upper=upper))


def _defined_by_integers(program: Program) -> Elimination | None:
    """The continuous variables that are alone among integers in a linear equality."""
    rows, body = program.rows, program.rows.body
    if not program.variables.discrete.any() or body.matrix.nnz > _MOST_ENTRIES:
        return None
    is_continuous = np.r_[~program.variables.discrete, np.zeros(len(program.graph.nodes), bool)]
    marked = is_continuous[body.matrix.indices]
    defines = (rows.lower == rows.upper) & ~program.nonlinear_rows & (body.total(marked) == 1)
    entries = np.flatnonzero(marked & body.spread(defines))
    columns, first = np.unique(body.matrix.indices[entries], return_index=True)
    if not len(columns):
        return None
    entries = entries[first]
    owners = body.row_of_entry[entries]
    others = body.with_entries(body.matrix.data * ~marked)[owners].shifted(-rows.lower[owners])
    values, both = others.scaled(-1 / body.matrix.data[entries]), np.ones(len(columns), bool)
    nodes = Nodes((), np.zeros(0, np.intp), values[:0])
    return Elimination(columns.astype(np.intp), values, nodes, owners, both, both)
