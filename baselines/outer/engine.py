"""The outer-approximation engine, which takes any model that is proven convex."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.preparation import Restated
from swarmgap.baselines.outer.progress import ProgressReview
from swarmgap.baselines.outer.search import OuterApproximationSearch


class OuterApproximationEngine(Engine[Restated]):
    name = "outer-approximation"

    def prepare(self, problem: EngineProblem) -> Restated | Declined:
        return problem.convex

    def solve(self, prepared: Restated, options: SolveOptions) -> EngineResult:
        return prepared.solve(_search, options)


def _search(scaled: Equilibrated, options: SolveOptions) -> EngineResult:
    box = scaled.lower, scaled.upper
    tree = OuterApproximationSearch(scaled.program, *box, options.magnitude)
    review = ProgressReview(scaled.program, tree.is_smooth_selection)
    result = tree.search(
        options,
        *box,
        max_lps=options.max_nodes or inf,
        review=review if options.may_hand_over else None,
    )
    return replace(result, stopped="finished") if result.stopped == "iteration_limit" else result
