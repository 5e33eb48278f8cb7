"""The active-set engine, for mixed-integer linear and quadratic models with dense rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from swarmgap.baselines.active_set.trial import SHORT_TRIAL, Trial, trial_of
from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import Problem
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.chain import has_nested_chain

if TYPE_CHECKING:
    from swarmgap.baselines.active_set.form import KernelForm

_MOST_VARIABLES, _MOST_ENTRIES = 12_000, 3e6
_MANY_ROWS = 10

_MISSING = "is missing, since swarmgap was installed where there was no C++ compiler"


@dataclass(frozen=True, eq=False)
class _Prepared:
    problem: Problem
    form: KernelForm
    start: Floats | None
    trial: Trial
    avoided_row: str | None


@dataclass
class ActiveSetEngine(Engine[_Prepared]):
    yields_to_admm: bool = False
    """Whether it hands over a long search on a model that ADMM is likely to be faster on."""

    name = "active-set"

    def prepare(self, problem: EngineProblem) -> _Prepared | Declined:
        from swarmgap.baselines.active_set.extension import extended
        from swarmgap.baselines.active_set.form import KernelForm
        from swarmgap.baselines.active_set.formulation import DoesNotFit
        from swarmgap.baselines.active_set.layout import laid_out
        from swarmgap.baselines.active_set.library import library
        from swarmgap.baselines.active_set.presolve import presolved

        source = _restated(problem)
        scaling, is_selection = problem.scaling.of(source), len(problem.source.structure.links) > 2
        if library() is None:
            return Declined(_MISSING, is_actionable=is_selection)
        try:
            with np.errstate(all="ignore"):
                form = KernelForm(laid_out(presolved(extended(source.reduced, scaling.sizes))))
        except DoesNotFit as error:
            return Declined(str(error))
        left_out = form.layout.formulation.left_out
        # Leaving a row out pays only where the other engines are slow.
        avoided = (
            left_out[0] if len(left_out) and (not is_selection or _has_cones(problem)) else None
        )
        trial = SHORT_TRIAL if self.yields_to_admm and _suits_admm(problem) else trial_of(form)
        return _Prepared(source, form, scaling.incumbent, trial, avoided)

    def solve(self, prepared: _Prepared, options: SolveOptions) -> EngineResult | Declined:
        from swarmgap.baselines.active_set.search import Search

        if prepared.avoided_row and options.may_hand_over:
            return Declined(f"cannot take the constraint {prepared.avoided_row}")
        problem, options = prepared.problem, replace(options, start=prepared.start)
        result = Search(problem, prepared.form, options, prepared.trial).run()
        point = None if result.point is None else problem.lift(result.point[None])[0]
        return replace(result, point=point)


def _restated(problem: EngineProblem) -> Problem:
    """The problem with plain integers, and with only the reductions that help the kernel."""
    from swarmgap.baselines.active_set.extension import takes_objective

    source = problem.source
    if problem.plain is not source.original or has_nested_chain(source.original, source.reduced):
        source = Problem.of(problem.plain, keeps_chains=True)
    original, reduced = source.original, source.reduced
    # Substituting a few variables out of linear rows only makes those rows denser.
    is_barely_smaller = len(reduced.variables) > 0.9 * len(original.variables)
    has_same_terms = len(reduced.graph.nodes) == len(original.graph.nodes)
    has_same_terms &= reduced.nonlinear_rows.sum() == original.nonlinear_rows.sum()
    is_needless = source.lifts and is_barely_smaller and has_same_terms
    fits_less = source.lifts and not takes_objective(reduced) and takes_objective(original)
    return Problem(original, original, ()) if is_needless or fits_less else source


def is_promising(problem: EngineProblem) -> bool:
    """Whether the model has integers, an objective that fits, and a quadratic or dense rows."""
    source = problem.source
    original, reduced, links = source.original, source.reduced, source.structure.links
    entries = reduced.rows.body.matrix.nnz + reduced.graph.nodes.arguments.matrix.nnz
    if (
        original.is_continuous
        or len(reduced.variables) > _MOST_VARIABLES
        or entries > _MOST_ENTRIES
    ):
        return False
    if source.structure.equal and np.any(links.lower < links.upper):
        return False  # ADMM searches each number of equal weights by itself.
    if problem.plain.is_linear:
        return _has_dense_rows(problem.plain)
    from swarmgap.baselines.active_set.extension import takes_objective

    is_selection = len(links) > 2  # ADMM takes most of the terms that the reductions find in those.
    return takes_objective(reduced) or (not is_selection and takes_objective(original))


def follows_admm(problem: EngineProblem) -> bool:
    """Whether the engine takes a model back that ADMM has declined or handed over."""
    return _suits_admm(problem) and is_promising(problem)


def _suits_admm(problem: EngineProblem) -> bool:
    """Whether the cost sums many kinks, with no threshold that keeps most of them inactive.

    The active-set method passes those kinks one at a time, and ADMM all at once.
    """
    reduced, links = problem.source.reduced, problem.source.structure.links
    graph, used = reduced.graph, reduced.graph.nodes.arguments.matrix.indices
    is_many = len(graph.nodes) >= 2 * _MANY_ROWS and len(graph.nodes.arguments) == len(graph.nodes)
    is_kinked = is_many and graph.slots_of(*PIECEWISE_LINEAR).any()
    is_decision = ~graph.is_node
    is_decision[links.semicontinuous] = False
    return bool(is_kinked and len(links) > 2 and not is_decision[used].any())


def _has_cones(problem: EngineProblem) -> bool:
    """Whether the model is convex only once some of its rows are restated as cones."""
    restated = problem.convex
    is_plain = problem.plain is problem.source.original
    return (
        is_plain and not isinstance(restated, Declined) and restated.problem is not problem.source
    )


def _has_dense_rows(program: Program) -> bool:
    """Whether many long rows share most of their continuous variables, as scenarios do."""
    from swarmgap.baselines.active_set.formulation import LONG_ROW

    body = program.rows.body
    is_continuous = ~program.variables.discrete[body.matrix.indices]
    is_long = body.total(is_continuous) >= LONG_ROW
    counts = np.bincount(body.matrix.indices[is_continuous & body.spread(is_long)], minlength=1)
    shared = counts[counts >= max(is_long.sum() / 4, _MANY_ROWS)]
    return bool(shared.sum() >= 0.5 * body.matrix.nnz > 0)
