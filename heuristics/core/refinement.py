"""Split and refine: section 4.2 of Corazza, di Tollo, Fasano and Pesenti (2021)."""

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import Problem


def refine(problem: Problem, positions: Floats) -> Floats:
    """Switch on the amounts that lie within their bounds, zero the rest, and rescale to the budget.

    If no amount qualifies, the one nearest to its bounds is moved onto them. Rescaling may push an
    amount past its bounds again. Other discrete variables are rounded, and without on/off pairs
    that is all.
    """
    pairs, budget = problem.structure.links, problem.structure.budget
    refined = problem.reduced.variables.snapped(positions)
    if not len(pairs):
        return refined
    amounts = positions[:, pairs.semicontinuous]
    allowed = np.clip(amounts, pairs.lower, pairs.upper)
    on = (allowed == amounts) & (amounts != 0)
    if budget is not None and (empty := np.flatnonzero(~on.any(axis=1))).size:
        allowed[empty] = np.where(allowed[empty] == 0, pairs.upper, allowed[empty])
        on[empty, np.abs(allowed - amounts)[empty].argmin(axis=1)] = True
    refined[:, pairs.indicators] = on
    refined[:, pairs.semicontinuous] = np.where(on, allowed, 0.0)
    if budget is not None:
        spent = refined[:, budget.columns] @ budget.weights
        refined[:, budget.columns] *= (
            budget.total / np.where(spent > 0, spent, budget.total)[:, None]
        )
    return refined
