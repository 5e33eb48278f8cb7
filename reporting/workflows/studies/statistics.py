"""Rank statistics on scores, of shape (blocks, methods). Lower is better, and inf is infeasible.

A block is one seed of an instance, or one instance of a study (Demšar, 2006).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import stats

from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.documents import Document

_MOST_ENUMERATED = 13


def merge_ties(scores: Floats, tolerance: float) -> Floats:
    """Give scores that lie within ``tolerance`` above a lower one its value, so that they tie."""
    values, places = np.unique(scores, return_inverse=True)
    for index in range(1, np.isfinite(values).sum()):
        if values[index] - values[index - 1] <= tolerance:
            values[index] = values[index - 1]
    return values[places].reshape(scores.shape)


def mean_ranks(scores: Floats) -> list[float | None]:
    if not len(scores):
        return [None] * scores.shape[1]
    return list(stats.rankdata(scores, axis=1).mean(axis=0).tolist())


def friedman(scores: Floats) -> Document | None:
    """Friedman's test with Kendall's W. For two methods it is the sign test, and then exact."""
    blocks, methods = scores.shape
    if blocks < 2 or methods < 2:
        return None
    if (scores == scores[:, :1]).all():
        statistic, p_value = 0.0, 1.0
    elif methods == 2:
        won, lost = (int((one < other).sum()) for one, other in (scores.T, scores.T[::-1]))
        statistic = (won - lost) ** 2 / (won + lost)
        p_value = stats.binomtest(won, won + lost).pvalue
    else:
        statistic, p_value = stats.friedmanchisquare(*stats.rankdata(scores, axis=1).T)
    return {
        "blocks": blocks,
        "methods": methods,
        "statistic": float(statistic),
        "p_value": float(p_value),
        "kendall_w": float(statistic) / (blocks * (methods - 1)),
    }


def pairs(count: int) -> list[tuple[int, int]]:
    return list(combinations(range(count), 2))


def wilcoxon_tests(scores: Floats, repeats: Sequence[bool]) -> list[Document]:
    """One for each of ``pairs``, with Holm's correction over all that have two blocks or more.

    A method that ``repeats`` one result is a constant to test the other against. Two such methods
    make one block, however many seeds they ran with.
    """
    tests = [
        _wilcoxon(*scores[: 1 if repeats[i] and repeats[j] else None, [i, j]].T)
        for i, j in pairs(scores.shape[1])
    ]
    made = [test for test in tests if test["p_value"] is not None]
    for test, adjusted in zip(made, holm([test["p_value"] for test in made]), strict=True):
        test["p_holm"] = adjusted
    return tests


def _wilcoxon(first: Floats, second: Floats) -> Document:
    """Two-sided, with ties dropped. Feasible against infeasible is the largest difference."""
    differ = first != second
    leads = second[differ] - first[differ]
    ranks = np.sign(leads) * stats.rankdata(np.abs(leads))
    if len(first) < 2 or not len(ranks):
        p_value = None if len(first) < 2 else 1.0
    elif len(ranks) == 1:
        p_value = 1.0
    elif len(ranks) <= _MOST_ENUMERATED:
        # The same as stats.wilcoxon, which takes a second to enumerate the signs of tied ranks.
        options = {"permutation_type": "samples", "vectorized": True, "n_resamples": np.inf}
        p_value = float(stats.permutation_test([ranks], np.sum, **options).pvalue)
    else:
        p_value = float(stats.wilcoxon(ranks).pvalue)
    effect = float(ranks.sum() / max(np.abs(ranks).sum(), 1)) if len(first) else None
    return {"blocks": len(first), "p_value": p_value, "p_holm": None, "rank_biserial": effect}


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return list(np.minimum(adjusted, 1).tolist())


def head_to_head(first: Floats, second: Floats) -> Document:
    """The shares of same-seed runs that the first method won, tied and lost, and its Â12.

    Â12 (Vargha and Delaney, 2000) is the chance that a run of it beats any run of the other, a tie
    counting half.
    """
    runs = len(first)
    if not runs:
        return dict.fromkeys(("won", "tied", "lost", "a12"))
    rank_sum = stats.rankdata(np.r_[first, second])[runs:].sum()
    return {
        "won": float(np.mean(first < second)),
        "tied": float(np.mean(first == second)),
        "lost": float(np.mean(first > second)),
        "a12": float(rank_sum / runs - (runs + 1) / 2) / runs,
    }
