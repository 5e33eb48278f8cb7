"""Statistics on scores, of shape (blocks, methods). Lower is better, and inf is infeasible.

A block is one seed of an instance, or one instance of a study (Demšar, 2006).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from statistics import mean

import numpy as np
from scipy import stats

from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.studies import FriedmanTest, HeadToHead, PairedTTest, WilcoxonTest

_MOST_ENUMERATED = 13
_SAME_DIFFERENCE = 1e-9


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


def friedman(scores: Floats) -> FriedmanTest | None:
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


def wilcoxon_tests(scores: Floats, deterministic: Sequence[bool]) -> list[WilcoxonTest]:
    """Wilcoxon's test for each of ``pairs``, with Holm's correction over all their p-values.

    A ``deterministic`` method is a constant to test the other against. Two such methods make one
    block, however many seeds they ran with.
    """
    tests = [
        _wilcoxon(*scores[: 1 if deterministic[i] and deterministic[j] else None, [i, j]].T)
        for i, j in pairs(scores.shape[1])
    ]
    made = [test for test in tests if test["p_value"] is not None]
    p_values = [test["p_value"] for test in tests if test["p_value"] is not None]
    for test, adjusted in zip(made, holm(p_values), strict=True):
        test["p_holm"] = adjusted
    return tests


def _wilcoxon(first: Floats, second: Floats) -> WilcoxonTest:
    """The two-sided test without ties. Feasible against infeasible is the largest difference."""
    differ = first != second
    differences = second[differ] - first[differ]
    ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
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


def paired_t_test(scores: Floats, costs: Floats) -> PairedTTest | None:
    """The test of two methods' ``scores``, or None unless they have two blocks, all feasible.

    The statistic is positive where the first method is better. ``costs`` give the size of its gain.
    """
    if len(scores) < 2 or not np.isfinite(scores).all():
        return None
    first, second = costs.mean(axis=0).tolist()
    gain = (second - first) / abs(second) if second else None
    differences = scores[:, 1] - scores[:, 0]
    if not differences.any():
        return {"gain": gain, "statistic": 0.0, "p_value": 1.0}
    if np.allclose(differences, differences[0], rtol=_SAME_DIFFERENCE, atol=0):
        return {"gain": gain, "statistic": None, "p_value": None}
    statistic = float(differences.mean() / differences.std(ddof=1) * np.sqrt(len(differences)))
    p_value = 2 * float(stats.t.sf(abs(statistic), len(differences) - 1))
    return {"gain": gain, "statistic": statistic, "p_value": p_value}


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return list(np.minimum(adjusted, 1).tolist())


def head_to_head(first: Floats, second: Floats) -> HeadToHead:
    """The shares of same-seed runs that the first method won, tied and lost, and its Â12.

    Â12 (Vargha and Delaney, 2000) is the chance that a random run of the first method beats a
    random run of the second. A tie counts half.
    """
    if not len(first):
        return mean_head_to_head([])
    wins = stats.mannwhitneyu(second, first, method="asymptotic").statistic
    return {
        "won": float(np.mean(first < second)),
        "tied": float(np.mean(first == second)),
        "lost": float(np.mean(first > second)),
        "a12": float(wins) / len(first) ** 2,
    }


def mean_head_to_head(on_instances: Sequence[HeadToHead]) -> HeadToHead:
    return {
        "won": mean_of_known([each["won"] for each in on_instances]),
        "tied": mean_of_known([each["tied"] for each in on_instances]),
        "lost": mean_of_known([each["lost"] for each in on_instances]),
        "a12": mean_of_known([each["a12"] for each in on_instances]),
    }


def mean_of_known(values: Sequence[float | None]) -> float | None:
    """The mean of the values that are not missing, or None if all are."""
    known = [value for value in values if value is not None]
    return float(mean(known)) if known else None
