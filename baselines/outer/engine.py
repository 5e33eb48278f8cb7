"""The outer-approximation engine, which takes any model that is proven convex."""

from __future__ import annotations

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.preparation import Restated
from swarmgap.baselines.outer.search import OuterApproximationSearch


class OuterApproximationEngine(Engine[Restated]):
    name = "outer-approximation"

    def prepare(self, problem: EngineProblem) -> Restated | Declined:
        return problem.convex

    def solve(self, prepared: Restated, options: SolveOptions) -> EngineResult:
        return prepared.solve(_search, options)


def _search(scaled: Equilibrated, options: SolveOptions) -> EngineResult:
    box = scaled.lower, scaled.upper
    return OuterApproximationSearch(scaled.program, *box, options.magnitude).search(options, *box)
