"""Split and refine: section 4.2 of Corazza, di Tollo, Fasano and Pesenti (2021)."""

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.search_problem import SearchProblem


def refine(problem: SearchProblem, positions: Floats) -> Floats:
    """Keep the semicontinuous variables within their bounds, zero the rest, and rescale.

    If no variable qualifies, the one nearest to its bounds is moved onto them. Rescaling to the
    budget may push a variable past its bounds again. Other discrete variables are rounded.
    """
    links, budget = problem.structure.links, problem.structure.budget
    refined = problem.variables.snapped(positions)
    if not len(links):
        return refined
    values = positions[:, links.semicontinuous]
    allowed = np.clip(values, links.lower, links.upper)
    on = (allowed == values) & (values != 0)
    if budget is not None and (empty := np.flatnonzero(~on.any(axis=1))).size:
        allowed[empty] = np.where(allowed[empty] == 0, links.upper, allowed[empty])
        on[empty, np.abs(allowed - values)[empty].argmin(axis=1)] = True
    refined[:, links.indicators] = on
    refined[:, links.semicontinuous] = np.where(on, allowed, 0.0)
    if budget is not None:
        spent = refined[:, budget.columns] @ budget.weights
        refined[:, budget.columns] *= (
            budget.total / np.where(spent > 0, spent, budget.total)[:, None]
        )
    return refined
