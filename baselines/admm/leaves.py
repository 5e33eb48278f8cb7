"""Gives the nodes that ADMM cannot close to a leaf solver, a limited amount of work at a time."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.incumbent import Incumbent
from swarmgap.baselines.admm.semicontinuous import OFF, ON, States
from swarmgap.baselines.admm.settings import AdmmSettings, LeafSolver
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.model.core.arrays import Floats

_FIRST_LPS, _GROWTH = 60, 0.5
"""A node gets so many LPs, and this share of all that unfinished nodes have had."""


class Leaves:
    """``nodes`` counts the leaf solver's own nodes."""

    def __init__(
        self, scaled: Equilibrated, best: Incumbent, options: SolveOptions, settings: AdmmSettings
    ) -> None:
        self._scaled, self._best, self._options, self._settings = scaled, best, options, settings
        self._unfinished_lps, self.nodes = 0.0, 0

    @cached_property
    def _solver(self) -> LeafSolver:
        scaled = self._scaled
        return self._settings.leaf_solver(
            scaled.program, scaled.lower, scaled.upper, self._options.magnitude
        )

    def solve(self, form: CanonicalForm, states: States, bound: float, x: Floats) -> EngineResult:
        """Search a node. If the result is not "finished", the node must stay open."""
        max_lps = _FIRST_LPS + _GROWTH * self._unfinished_lps
        result = self._search(form, states, bound, x, max_lps)
        self._unfinished_lps += max_lps * (result.stopped != "finished")
        return result

    def repair(self, form: CanonicalForm, leaf: States, x: Floats) -> None:
        """Look for a feasible point with the indicators of one that only the form allows."""
        self._search(form, leaf, -inf, x, _FIRST_LPS)

    def _search(
        self, form: CanonicalForm, states: States, bound: float, x: Floats, max_lps: float
    ) -> EngineResult:
        lower, upper = self._scaled.lower.copy(), self._scaled.upper.copy()
        columns, fixed = form.indicators.columns, states[form.indicators.places]
        lower[columns] = np.maximum(lower[columns], fixed == ON)
        upper[columns] = np.minimum(upper[columns], fixed != OFF)
        options = replace(self._options, start=self._best.point, progress=None)
        guess = form.completed(states, x)
        result = self._solver.search(options, lower, upper, bound, guess, max_lps)
        self._best.adopt(result.point)
        self.nodes += result.nodes
        return result
