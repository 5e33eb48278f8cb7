"""Decides when outer approximation should leave a model to SCIP. It counts LPs, so runs repeat.

One cut stands for a whole function here. That keeps the LP small where each nonlinear term holds
many variables, as a portfolio's return does, and SCIP is slow on those. Where the terms are short,
SCIP's cuts on each term are much stronger, and the tree goes on only while it converges fast.
"""

from __future__ import annotations

from math import inf

from swarmgap.model.program.program import Program

_DENSE = 8
"""A nonlinear part is dense if its arguments hold this many variables on average."""

_FIRST_WORK, _LP_OVERHEAD, _FEWEST_LPS = 20_000, 100, 32
"""The first review comes after about the work of starting SCIP, counted in rows and columns."""

_LPS_IF_SUITED = 1000
_SLOW_NODE = 200
"""The cuts converge slowly if a node takes more LPs than this."""

_WANTED_GAIN = 4.0
"""The factor by which the gap should shrink while the count of LPs doubles."""


class ProgressReview:
    """Reviews the search each time that its count of LPs has doubled."""

    def __init__(self, program: Program, is_smooth_selection: bool) -> None:
        lengths = program.graph.nodes.arguments.lengths
        self._is_suited = is_smooth_selection or lengths.sum() >= _DENSE * len(lengths)
        size = _LP_OVERHEAD + len(program.variables) + len(program.rows)
        self._first = _LPS_IF_SUITED if self._is_suited else max(_FIRST_WORK // size, _FEWEST_LPS)
        self._next, self._lps, self._gap = self._first // 2, 0, inf

    def reason_to_stop(self, cost: float, bound: float, nodes: int) -> str:
        """Count one LP. Return why the search should stop, or an empty string."""
        self._lps += 1
        if self._lps < self._next:
            return ""
        earlier, self._gap, self._next = self._gap, cost - bound, 2 * self._next
        if self._lps < self._first - 1:
            return ""
        if cost == inf:
            return f"had no feasible point after {self._lps} linear programs"
        is_fast = self._gap < earlier / _WANTED_GAIN
        if is_fast or (self._is_suited and self._lps <= _SLOW_NODE * nodes):
            return ""
        return f"was closing its gap slowly after {self._lps} linear programs"
