from itertools import product
from math import erfc, exp, inf, nan, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.stats import ttest_rel

from swarmgap.reporting.workflows.studies import curves
from swarmgap.reporting.workflows.studies.statistics import (
    friedman,
    head_to_head,
    holm,
    mean_ranks,
    merge_ties,
    paired_t_test,
    wilcoxon_tests,
)


def by_enumeration(signed_ranks):
    """The share of all sign patterns whose sum is as far from zero."""
    sums = np.array(list(product([-1, 1], repeat=len(signed_ranks)))) @ np.abs(signed_ranks)
    return np.mean(np.abs(sums) >= abs(sum(signed_ranks)))


def wilcoxon(first, second):
    return wilcoxon_tests(np.c_[first, second].astype(float), [False, False])[0]


def test_friedman_with_ties_and_infeasible_runs():
    scores = np.array([[1, 2, inf], [1, inf, inf], [2, 1, 3], [1, 1, inf]])
    assert mean_ranks(scores) == [5.5 / 4, 7 / 4, 11.5 / 4]
    # Two blocks have a tie of two, and each takes (2³ - 2) / (4 · 3 · 8) off the correction.
    statistic = (12 / (4 * 3 * 4) * (5.5**2 + 7**2 + 11.5**2) - 3 * 4 * 4) / (1 - 12 / 96)
    test = friedman(scores)
    assert test["statistic"] == approx(statistic)
    assert test["p_value"] == approx(exp(-statistic / 2))
    assert test["kendall_w"] == approx(statistic / 8)


def test_friedman_for_two_methods_is_the_sign_test():
    test = friedman(np.array([[0, 1]] * 5 + [[inf, 3]] + [[inf, inf]] * 2))
    assert (test["statistic"], test["p_value"]) == approx((16 / 6, 2 * 7 / 64))


def test_the_paired_t_test_is_scipys_on_the_objectives():
    costs = np.array([[-0.167, -0.152], [-0.171, -0.153], [-0.164, -0.151], [-0.150, -0.154]])
    test, expected = paired_t_test((costs + 0.2) / 0.2, costs), ttest_rel(*costs.T[::-1])
    assert (test["statistic"], test["p_value"]) == approx((expected.statistic, expected.pvalue))
    assert test["gain"] == approx(0.652 / 0.610 - 1)


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([[1, 2]], None),
        ([[1, 2], [1, inf], [2, 4]], None),
        ([[1, 1], [2, 2]], {"gain": 0, "statistic": 0, "p_value": 1}),
        ([[0.1, 0.3], [0.5, 0.7]], {"gain": approx(0.4), "statistic": None, "p_value": None}),
    ],
)
def test_the_paired_t_test_where_it_is_undefined(scores, expected):
    assert paired_t_test(np.array(scores, float), np.array(scores, float)) == expected


def test_nothing_is_significant_when_all_runs_are_infeasible():
    scores = np.full((20, 3), inf)
    assert (friedman(scores)["p_value"], mean_ranks(scores)) == (1, [2, 2, 2])
    tests = wilcoxon_tests(scores, [False] * 3)
    assert [(test["p_holm"], test["rank_biserial"]) for test in tests] == [(1, 0)] * 3
    assert head_to_head(*scores.T[:2]) == {"won": 0, "tied": 1, "lost": 0, "a12": 0.5}


@pytest.mark.parametrize("shape", [(1, 3), (5, 1), (0, 2)])
def test_one_block_or_one_method_has_no_test(shape):
    scores = np.random.default_rng(0).random(shape)
    assert friedman(scores) is None
    assert all(test["p_holm"] is None for test in wilcoxon_tests(scores, [False] * shape[1]))


def test_wilcoxon_counts_an_infeasible_run_as_the_largest_difference():
    test = wilcoxon([1, 1, 5, 0, inf, inf, 2, 4], [2, 2, 2, inf, 7, inf, 2, 104])
    signed_ranks = [1.5, 1.5, -3, 5.5, -5.5, 4]
    assert test["p_value"] == approx(by_enumeration(signed_ranks))
    assert test["rank_biserial"] == approx(4 / 21)


@pytest.mark.parametrize("blocks", [2, 7, 13, 15])
def test_wilcoxon_is_exact_without_ties(blocks):
    ranks = np.arange(1, blocks + 1) * np.random.default_rng(blocks).choice([1, 1, 1, -1], blocks)
    assert wilcoxon(0 * ranks, ranks**3)["p_value"] == approx(by_enumeration(ranks))


def test_wilcoxon_against_a_method_that_is_never_feasible():
    # All 25 differences tie, so that z is the square root of 25.
    test = wilcoxon(np.arange(25), np.full(25, inf))
    assert (test["p_value"], test["rank_biserial"]) == approx((erfc(5 / sqrt(2)), 1))


def test_two_methods_that_repeat_themselves_are_one_observation():
    scores = np.c_[np.zeros(8), np.ones(8), np.arange(2, 10)]
    both, *others = wilcoxon_tests(scores, [True, True, False])
    assert (both["blocks"], both["p_value"], both["p_holm"]) == (1, None, None)
    assert [test["p_holm"] for test in others] == approx([2 * 2 / 2**8] * 2)


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6, 0.7]) == approx([0.12, 0.05, 0.12, 1, 1])


def test_head_to_head_against_counting():
    first, second = np.random.default_rng(1).choice([0, 1, 2, inf], (2, 30))
    found = head_to_head(first, second)
    everyone = [(a < b) + (a == b) / 2 for a in first for b in second]
    assert found["a12"] == approx(np.mean(everyone))
    assert found["won"] == sum(a < b for a, b in zip(first, second, strict=True)) / 30
    assert found["won"] + found["tied"] + found["lost"] == approx(1)


def test_near_scores_tie_without_chaining():
    scores = np.array([[0.0, 0.6], [1.2, 1.5], [inf, nan]])
    np.testing.assert_array_equal(merge_ties(scores, 1), [[0, 0], [1.2, 1.2], [inf, nan]])


def test_curves_keep_the_runs_that_never_arrive():
    assert curves.distribution(np.array([3, 1, 3, inf, nan])) == {
        "at": [1, 3],
        "share": [0.25, 0.75],
    }
    thinned = curves.distribution(np.arange(1.0, 5001))
    assert len(thinned["at"]) == 200
    assert thinned["share"] == approx([at / 5000 for at in thinned["at"]])

    to_target = np.array([[10, inf], [inf, inf], [30, inf]])
    assert curves.expected_cost(to_target, np.full((3, 2), 100)).tolist() == [70, inf]
    first, second = curves.performance_profile([[2, 6], [8, 4], [inf, inf], [5, inf]])
    assert first == {"at": [1, 2], "share": [0.5, 0.75]}
    assert second == {"at": [1, 3], "share": [0.25, 0.5]}
