"""The outer-approximation engine, which takes any model that is proven convex."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.preparation import Restated
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.program import Program

if TYPE_CHECKING:
    from swarmgap.baselines.outer.search import OuterApproximationSearch


class OuterApproximationEngine(Engine[Restated]):
    name = "outer-approximation"

    def prepare(self, problem: EngineProblem) -> Restated | Declined:
        return problem.convex

    def solve(self, prepared: Restated, options: SolveOptions) -> EngineResult:
        return prepared.solve(_search, options)


def leaf_solver(
    program: Program, lower: Floats, upper: Floats, magnitude: float | None
) -> OuterApproximationSearch:
    """The search, which can also finish the nodes of another engine."""
    from swarmgap.baselines.outer.search import OuterApproximationSearch

    return OuterApproximationSearch(program, lower, upper, magnitude)


def _search(scaled: Equilibrated, options: SolveOptions) -> EngineResult:
    from swarmgap.baselines.outer.progress import ProgressReview

    box = scaled.lower, scaled.upper
    tree = leaf_solver(scaled.program, *box, options.magnitude)
    review = ProgressReview(scaled.program, tree.is_smooth_selection)
    result = tree.search(
        options,
        *box,
        max_lps=options.max_nodes or inf,
        review=review if options.may_hand_over else None,
    )
    return replace(result, stopped="finished") if result.stopped == "iteration_limit" else result
