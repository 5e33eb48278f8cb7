"""The active-set engine, for mixed-integer linear and quadratic models with dense rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from swarmgap.baselines.active_set.extension import extended, takes_objective
from swarmgap.baselines.active_set.form import KernelForm
from swarmgap.baselines.active_set.formulation import LONG_ROW, DoesNotFit
from swarmgap.baselines.active_set.layout import laid_out
from swarmgap.baselines.active_set.library import library
from swarmgap.baselines.active_set.presolve import presolved
from swarmgap.baselines.active_set.search import Search
from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import Problem
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.chain import has_nested_chain

_MOST_VARIABLES, _MOST_ENTRIES = 12_000, 3e6
_MANY_ROWS = 10

_TRIAL = 2e8
"""The work, about 0.1 s, after which it hands over a model on which it is not known to be ahead."""

_MISSING = "is missing, since swarmgap was installed where there was no C++ compiler"


@dataclass(frozen=True, eq=False)
class _Prepared:
    problem: Problem
    form: KernelForm
    start: Floats | None
    trial: float


@dataclass
class ActiveSetEngine(Engine[_Prepared]):
    yields_to_admm: bool = False
    """Whether it hands over a long search on a model that ADMM is likely to be faster on."""

    name = "active-set"

    def prepare(self, problem: EngineProblem) -> _Prepared | Declined:
        source = _restated(problem)
        scaling, is_selection = problem.scaling.of(source), len(problem.source.structure.links) > 2
        if library() is None:
            return Declined(_MISSING, is_actionable=is_selection)
        try:
            with np.errstate(all="ignore"):
                form = KernelForm(laid_out(presolved(extended(source.reduced, scaling.sizes))))
        except DoesNotFit as error:
            return Declined(str(error))
        is_ahead = _is_ahead(form) and not (self.yields_to_admm and _suits_admm(problem))
        return _Prepared(source, form, scaling.incumbent, inf if is_ahead else _TRIAL)

    def solve(self, prepared: _Prepared, options: SolveOptions) -> EngineResult:
        problem, options = prepared.problem, replace(options, start=prepared.start)
        result = Search(problem, prepared.form, options, prepared.trial).run()
        point = None if result.point is None else problem.lift(result.point[None])[0]
        return replace(result, point=point)


def _restated(problem: EngineProblem) -> Problem:
    """The problem with plain integers, and with only the reductions that help the kernel."""
    source = problem.source
    if problem.plain is not source.original or has_nested_chain(source.original, source.reduced):
        source = Problem.of(problem.plain, keeps_chains=True)
    original, reduced = source.original, source.reduced
    # Substituting a few variables out of linear rows only makes those rows denser.
    is_barely_smaller = len(reduced.variables) > 0.9 * len(original.variables)
    has_same_terms = len(reduced.graph.nodes) == len(original.graph.nodes)
    has_same_terms &= reduced.nonlinear_rows.sum() == original.nonlinear_rows.sum()
    is_needless = source.lifts and is_barely_smaller and has_same_terms
    return Problem(original, original, ()) if is_needless else source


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
    return _has_dense_rows(problem.plain) if problem.plain.is_linear else takes_objective(reduced)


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


def _has_dense_rows(program: Program) -> bool:
    """Whether many long rows share most of their continuous variables, as scenarios do."""
    body = program.rows.body
    is_continuous = ~program.variables.discrete[body.matrix.indices]
    is_long = body.total(is_continuous) >= LONG_ROW
    counts = np.bincount(body.matrix.indices[is_continuous & body.spread(is_long)], minlength=1)
    shared = counts[counts >= max(is_long.sum() / 4, _MANY_ROWS)]
    return bool(shared.sum() >= 0.5 * body.matrix.nnz > 0)


def _is_ahead(form: KernelForm) -> bool:
    """Whether the model is dense or selects among columns. In others, cuts may be decisive."""
    arrays = form.arrays
    matrices = (array for name, array in arrays.items() if name.startswith(("matrix", "dense_b")))
    is_dense = sum(map(np.count_nonzero, matrices)) >= len(arrays["sparse_values"])
    relaxed_integers = arrays["is_integer"][: form.layout.relaxed].sum()
    return bool(is_dense or relaxed_integers <= len(arrays["partners"]) / 4)
