"""Chooses the cheapest way to derive a model's other variables from its decisions."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.subproblems.base import Subproblem
from swarmgap.heuristics.subproblems.direct import DirectEvaluation
from swarmgap.heuristics.subproblems.linear import LinearSubproblem
from swarmgap.heuristics.subproblems.longest_paths import LongestPaths
from swarmgap.heuristics.subproblems.nonlinear import NonlinearSubproblem


def subproblem_of(space: Space, rng: np.random.Generator) -> Subproblem:
    if not space.derived.any():
        return DirectEvaluation(space)
    if space.monotone:
        return LongestPaths(space)
    if space.program.is_linear:
        return LinearSubproblem(space)
    return NonlinearSubproblem(space, rng)
