"""The two ways in which the built-in engines restate a problem: as written, or as convex."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Equilibrated, Scaling, equilibrated
from swarmgap.baselines.core.loosening import with_capped_costs, with_tight_big_m
from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import Problem
from swarmgap.model.program.analysis import first_nonconvex
from swarmgap.model.program.program import Program
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.reductions.cones import with_cones

_GAP_UNDER_GUESSED_CAP = 0.5


@dataclass(frozen=True, eq=False)
class Restated:
    """The reduced Program of ``problem``, capped and scaled, with the way back to the model.

    ``scaling`` is that of the reduced variables. ``is_capped`` says that some costs were capped.
    """

    problem: Problem
    scaling: Scaling
    scaled: Equilibrated
    is_capped: bool

    def solve(
        self, algorithm: Callable[[Equilibrated, SolveOptions], EngineResult], options: SolveOptions
    ) -> EngineResult:
        """Run an algorithm on the scaled Program, and lift its point."""
        options = replace(options, start=self.scaling.incumbent)
        if self.is_capped and options.magnitude is None:
            # A cap that is only a guess is not worth a full proof. A fair point shows a better one.
            options = replace(options, rel_gap=max(options.rel_gap, _GAP_UNDER_GUESSED_CAP))
        result = self.scaled.solve(algorithm, options)
        return replace(
            result,
            point=None if result.point is None else self.problem.lift(result.point[None])[0],
            unbounded=result.unbounded and not self.is_capped,
            is_capped=self.is_capped,
        )


def restate_unreduced(program: Program, scaling: Scaling) -> Restated:
    """Restate a Program for a foreign solver, which has a presolve of its own."""
    box, problem = implied_bounds(program), Problem(program, program, ())
    scaling = scaling.of(problem)
    capped = with_capped_costs(program, *box, scaling)
    scaled = equilibrated(with_tight_big_m(capped, *box), *box, scaling.sizes)
    return Restated(problem, scaling, scaled, capped is not program)


def restate_convex(problem: Problem, scaling: Scaling) -> Restated | Declined:
    """Restate the reduced Program, if it is proven convex apart from its discrete variables."""
    problem, box, unproven = convex_form(problem)
    if unproven is not None:
        reason = f"needs convexity, and no rule proves {unproven} convex"
        return Declined(reason, is_actionable=True)
    scaling = scaling.of(problem)
    capped = with_capped_costs(problem.reduced, *box, scaling)
    scaled = equilibrated(capped, *box, scaling.sizes, only_if_odd=True)
    return Restated(problem, scaling, scaled, capped is not problem.reduced)


def convex_form(problem: Problem) -> tuple[Problem, tuple[Floats, Floats], str | None]:
    """The problem, with its cones restated if need be; its box; and its first unproven part."""
    box = implied_bounds(problem.reduced)
    if (unproven := first_nonconvex(problem.reduced, *box)) is not None:
        conic = with_cones(problem.original, *implied_bounds(problem.original))
        if conic is not None and (restated := convex_form(Problem.of(conic)))[2] is None:
            return restated
    return problem, box, unproven
