"""Tells the variables that follow from an answer from the decisions that it leaves open."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Bools
from swarmgap.model.problem import Problem
from swarmgap.model.program.analysis import variable_locks
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR
from swarmgap.model.program.program import Program


def open_decisions(problem: Problem, given: Bools) -> Bools:
    """The search variables that neither are given nor follow. Masks cover all variables."""
    reduced, search, links = problem.reduced, problem.search_columns, problem.structure.links
    written, derived = _Implications(problem.original), _Implications(reduced)
    known, count = given.copy(), -1
    while count < (count := int(known.sum())):
        known[search[links.indicators]] |= known[search[links.semicontinuous]]
        known |= written.following(known)
        known[search] |= derived.following(known[search]) | _thresholds(problem, known[search])
    # A variable that only makes the rows hold, as a position in a tour does, decides nothing.
    matters = reduced.variables.binary.copy()
    matters[reduced.graph.inputs_of(reduced.objective).indices] = True
    matters[links.semicontinuous] = True
    if problem.structure.budget is not None:
        matters[problem.structure.budget.columns] = True
    decisions = np.zeros(len(known), bool)
    decisions[search] = matters & ~known[search]
    return decisions


class _Implications:
    """Finds the variables whose values the rows of a Program settle."""

    def __init__(self, program: Program) -> None:
        count = len(program.variables)
        sides, row, _ = program.rows.as_inequalities()
        self._inputs = program.graph.inputs_of(sides).astype(float)
        self._linear = sides.matrix[:, :count].tocoo()
        self._is_equality = (program.rows.lower == program.rows.upper)[row]
        self._gains = variable_locks(program)[0][:count]
        self._is_part = (program.variables.lower == 0) & ~program.variables.binary

    def following(self, known: Bools) -> Bools:
        """The unknown variables that one of three patterns settles, in rows with a known one.

        - It is the only unknown of an equality.
        - It is the only unknown of every row that asks for more of it, and the objective does not.
        - It is the positive or the negative part of a known value.
        """
        linear, size = self._linear, len(known)
        is_open = ~known[linear.col]
        rows, columns, is_floor = linear.row[is_open], linear.col[is_open], linear.data[is_open] < 0
        unknowns, has_known = (self._inputs @ ~known)[rows], (self._inputs @ known)[rows] > 0
        defines = self._is_equality[rows] & has_known

        def count(entries: Bools) -> np.ndarray:
            return np.bincount(columns[entries], minlength=size)

        def in_row(entries: Bools) -> np.ndarray:
            return np.asarray(np.bincount(rows[entries], minlength=linear.shape[0])[rows])

        floors, is_part = is_floor & (unknowns == 1), self._is_part[columns]
        is_least = (count(floors) == self._gains) & (count(floors & has_known) > 0)
        splits = (in_row(is_part & is_floor) == 1) & (in_row(is_part & ~is_floor) == 1)
        settled: Bools = count(defines & ((unknowns == 1) | (unknowns == 2) & splits)) > 0
        return np.asarray(settled | is_least)


def _thresholds(problem: Problem, known: Bools) -> Bools:
    """The search variables that shift many kinks alike, as the threshold of CVaR does.

    Such a variable has no bounds, or else all weights of the budget are known.
    """
    program, budget = problem.reduced, problem.structure.budget
    graph, variables = program.graph, program.variables
    kinks = graph.slots_of(*PIECEWISE_LINEAR)[graph.inputs :].repeat(graph.nodes.sizes)
    entries = graph.nodes.arguments[kinks].matrix[:, : graph.inputs].tocoo()
    sizes, least, most = np.abs(entries.data), np.full(len(known), np.inf), np.zeros(len(known))
    np.minimum.at(least, entries.col, sizes)
    np.maximum.at(most, entries.col, sizes)
    shifts = (least == most) & (np.bincount(entries.col, minlength=len(known)) > 1)
    is_free = np.isinf(variables.lower) & np.isinf(variables.upper)
    has_weights = budget is not None and bool(known[budget.columns].all())
    return np.asarray(shifts & ~variables.discrete & (is_free | has_weights))
