"""The ADMM engine, for convex models that choose a few of many semicontinuous variables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.preparation import Restated
from swarmgap.model.problem import Problem
from swarmgap.model.structure.recognition import Structure, recognise

if TYPE_CHECKING:
    from swarmgap.baselines.admm.form import CanonicalForm


class _Prepared(NamedTuple):
    restated: Restated
    forms: list[CanonicalForm]
    matters: bool
    """Whether the next engine is much slower, which it is only on a nonlinear selection."""


@dataclass
class AdmmEngine(Engine[_Prepared]):
    settings: AdmmSettings

    name = "admm"

    def prepare(self, problem: EngineProblem) -> _Prepared | Declined:
        from swarmgap.baselines.admm.canonicalization import canonicalize

        if isinstance(restated := problem.convex, Declined):
            return Declined(restated.reason)
        scaled, structure = restated.scaled, _structure(restated)
        box = scaled.lower, scaled.upper
        forms = canonicalize(scaled.program, structure, *box, self.settings)
        matters = not problem.plain.is_linear and _is_selection(problem.source)
        if isinstance(forms, Declined):
            return replace(forms, is_actionable=matters)
        return _Prepared(restated, forms, matters)

    def solve(self, prepared: _Prepared, options: SolveOptions) -> EngineResult:
        from swarmgap.baselines.admm.search import search

        restated, forms, matters = prepared
        result = restated.solve(
            lambda scaled, converted: search(scaled, forms, converted, self.settings), options
        )
        return result if matters else replace(result, reason="")


def is_promising(problem: EngineProblem) -> bool:
    """Whether ADMM is worth trying before HiGHS, which it beats on linear selections alone.

    With further variables, such as the excess losses of CVaR, HiGHS is faster.
    """
    if not problem.plain.is_linear:
        return True
    program, links = problem.source.reduced, problem.source.structure.links
    is_mostly_linked = 2 * len(links) >= len(program.variables)
    return _is_selection(problem.source) and is_mostly_linked and not program.ordered_sets


def _is_selection(problem: Problem) -> bool:
    """Whether the semicontinuous variables have a cardinality limit or a positive lower bound."""
    links, body = problem.structure.links, problem.reduced.rows.body
    # The indicator of a fixed weight has no link, and hides the limit from the structure.
    counted = body.total(np.isin(body.matrix.indices, links.indicators))
    is_counted = len(links) > 1 and np.any((counted == len(links)) & (body.lengths > counted))
    is_limited = problem.structure.max_cardinality < len(links) or is_counted
    return bool(is_limited or np.any(links.lower > 0))


def _structure(restated: Restated) -> Structure:
    """The structure in the scaled units. A relaxation has that of the model that it relaxes."""
    unrelaxed, program = restated.problem.unrelaxed or restated.problem, restated.scaled.program
    if not restated.scaled.is_rescaled:
        return unrelaxed.structure
    domains = unrelaxed.reduced.variables
    variables = replace(program.variables, origin=domains.origin, step=domains.step)
    return recognise(replace(program, variables=variables))
