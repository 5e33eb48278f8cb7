"""The ADMM engine, for convex models that choose a few of many semicontinuous variables."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.admm.canonicalization import canonicalize
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.search import search
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.preparation import Restated
from swarmgap.model.problem import Problem
from swarmgap.model.structure.recognition import Structure, recognise

_Prepared = tuple[Restated, list[CanonicalForm]]


@dataclass
class AdmmEngine(Engine[_Prepared]):
    settings: AdmmSettings

    name = "admm"

    def prepare(self, problem: EngineProblem) -> _Prepared | Declined:
        if isinstance(restated := problem.convex, Declined):
            return Declined(restated.reason)
        scaled, structure = restated.scaled, _structure(restated)
        box = scaled.lower, scaled.upper
        forms = canonicalize(scaled.program, structure, *box, self.settings.max_cells)
        if isinstance(forms, Declined):
            # Only on a nonlinear selection is the next engine much slower.
            matters = not problem.plain.is_linear and _is_selection(problem.source)
            return replace(forms, is_actionable=matters)
        return restated, forms

    def solve(self, prepared: _Prepared, options: SolveOptions) -> EngineResult:
        restated, forms = prepared
        return restated.solve(
            lambda scaled, converted: search(scaled, forms, converted, self.settings), options
        )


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
    links = problem.structure.links
    return problem.structure.max_cardinality < len(links) or bool(np.any(links.lower > 0))


def _structure(restated: Restated) -> Structure:
    """The structure in the scaled units. A relaxation has that of the model that it relaxes."""
    unrelaxed, program = restated.problem.unrelaxed or restated.problem, restated.scaled.program
    if not restated.scaled.is_rescaled:
        return unrelaxed.structure
    domains = unrelaxed.reduced.variables
    variables = replace(program.variables, origin=domains.origin, step=domains.step)
    return recognise(replace(program, variables=variables))
