from math import log10

import numpy as np
import pytest
from scipy import stats

from swarmgap.heuristics.core.parameters import Parameter
from swarmgap.heuristics.tuning import racing, revac
from swarmgap.heuristics.tuning.racing import Candidate, contenders, iterated_racing, race

SPACE = [
    Parameter("weight", 1e-2, 1e8, log=True),
    Parameter("inertia", 0, 1),
    *(Parameter(f"idle{k}", 0, 2.5) for k in range(3)),
]
TUNERS = {"revac": revac.revac, "irace": iterated_racing}


def distances(setting):
    """From the best setting, a weight of 100 and an inertia of 0.7, in shares of each range."""
    return np.array([log10(setting["weight"] / 100) / 10, setting["inertia"] - 0.7])


class Noisy:
    """The noise of one run is as large as the loss of being a tenth of a range off."""

    def __init__(self, seed, stop_after=np.inf):
        self.rng, self.trials, self.stop_after = np.random.default_rng(seed), [], stop_after

    def __call__(self, trials):
        served = trials[: int(min(len(trials), self.stop_after - len(self.trials)))]
        self.trials += served
        return [np.abs(distances(t.setting)).sum() + self.rng.normal(0, 0.1) for t in served]


@pytest.mark.parametrize("tuner", TUNERS)
def test_a_known_best_setting_is_found_under_noise(tuner):
    misses = []
    for seed in range(10):
        measure = Noisy(seed)
        tuned = TUNERS[tuner](SPACE, measure, 2000, np.random.default_rng(100 + seed))
        assert 1600 <= len(measure.trials) <= 2000
        misses.append(np.abs(distances(tuned.setting)).max())
    assert np.median(misses) < 0.05  # a setting drawn at random misses by 0.37
    assert max(misses) < 0.1


@pytest.mark.parametrize("tuner", TUNERS)
@pytest.mark.parametrize("runs", [11, 12, 37, 200])
@pytest.mark.parametrize("size", [2, 5, 60])
def test_every_budget_is_kept_and_gives_a_setting_in_range(tuner, runs, size):
    space = [*SPACE[:2], *(Parameter(str(k), -1, 1) for k in range(size - 2))]
    measure = Noisy(0)
    tuned = TUNERS[tuner](space, measure, runs, np.random.default_rng(1))
    assert len(measure.trials) <= runs
    for setting in [tuned.setting, *(trial.setting for trial in measure.trials)]:
        assert all(one.low <= setting[one.name] <= one.high for one in space)


@pytest.mark.parametrize("tuner", TUNERS)
def test_a_tuner_that_is_stopped_gives_its_best_so_far(tuner):
    assert TUNERS[tuner](SPACE, Noisy(0, 0), 1000, np.random.default_rng(1)).setting == {}
    for stop_after in (450, 520):
        tuned = TUNERS[tuner](SPACE, Noisy(0, stop_after), 1000, np.random.default_rng(1))
        assert np.abs(distances(tuned.setting)).max() < 0.15


def test_weights_are_spread_on_a_log_scale():
    assert [SPACE[0].at(share) for share in (0, 0.5, 1)] == pytest.approx([1e-2, 1e3, 1e8])
    assert SPACE[2].at(0.4) == 1


@pytest.mark.parametrize("seed", range(3))
def test_revac_ranks_the_relevant_parameters_first_and_tunes_only_those_again(seed):
    measure = Noisy(seed)
    tuned = revac.revac(SPACE, measure, 1000, np.random.default_rng(seed), relevant=2)
    assert sum(tuned.relevance.values()) == pytest.approx(1)
    assert set(sorted(tuned.relevance, key=tuned.relevance.get)[-2:]) == {"weight", "inertia"}
    second = [trial.setting for trial in measure.trials[500:]]
    assert {setting["idle0"] for setting in second} == {tuned.setting["idle0"]}
    assert len({setting["inertia"] for setting in second}) == 500


def test_revac_replaces_the_oldest_and_not_the_worst():
    seen = []

    def older_is_better(points):
        seen.extend(points)
        return list(range(len(seen) - len(points), len(seen)))

    parents = revac.evolve(2, older_is_better, 400, np.random.default_rng(0))
    np.testing.assert_array_equal(parents, seen[300:350])


def test_revac_takes_the_fifth_neighbours_mirrored_at_the_bounds():
    values = np.arange(1, 100, 2)[:, None] / 100
    below, above = revac.intervals(np.random.default_rng(0).permutation(values))
    np.testing.assert_allclose(below, values - 0.1)
    np.testing.assert_allclose(above, values + 0.1)
    assert revac.entropy(below[:, 0], above[:, 0]) == pytest.approx(0, abs=1e-9)


def test_revac_children_and_entropy_follow_a_density_worked_out_by_hand():
    # Mirrored: -.2 -.1 | .1 .2 .4 .5 | 1.5 1.6. Second neighbours give four intervals, which are
    # folded back into [0, 1].
    parents = np.array([[0.4], [0.1], [0.5], [0.2]])
    below, above = (side[:, 0] for side in revac.intervals(parents))
    np.testing.assert_allclose([below, above], [[-0.2, -0.1, 0.1, 0.2], [0.4, 0.5, 1.5, 1.6]])
    edges = np.array([0, 0.1, 0.2, 0.4, 0.5, 1])
    density = (np.array([4, 3, 2, 1, 0]) / 0.6 + np.array([0, 1, 2, 3, 4]) / 1.4) / 4
    mass = density * np.diff(edges)
    assert revac.entropy(below, above) == pytest.approx(-mass @ np.log2(density))
    drawn = revac.children(parents, 40_000, np.random.default_rng(0))
    np.testing.assert_allclose(np.histogram(drawn, edges)[0] / 40_000, mass, atol=0.01)


def test_friedman_and_conover_on_a_case_worked_out_by_hand():
    # Rank sums 6, 10, 14 and squares 70. Friedman: 2 * 32 / (70 - 60) = 6.4 > 5.99. Least
    # difference: t(0.975, 8) = 2.306 times sqrt(2 * (5 * 70 - 332) / 8) = 4.89.
    ranks = np.array([[1, 2, 3], [1, 2, 3], [1, 2, 3], [2, 1, 3], [1, 3, 2]], float)
    assert stats.friedmanchisquare(*ranks.T).statistic == pytest.approx(6.4)
    assert contenders(ranks + 100 * np.arange(5)[:, None]).tolist() == [True, True, False]
    ranks[0] = [2, 1, 3]  # now 5.2, which is not significant
    assert contenders(ranks).all()
    assert contenders(np.ones((9, 3))).all()


def test_the_last_two_are_compared_by_wilcoxon():
    # n wins in a row have the probability 2 / 2**n: 0.0625 for five, 0.031 for six.
    scores = np.c_[np.arange(2.0, 8), np.ones(6)]
    assert contenders(scores[:5]).all()
    assert contenders(scores).tolist() == [False, True]


def test_an_elite_keeps_its_scores_and_its_place_until_the_others_catch_up():
    calls = []

    def run(candidates, instance):
        calls.append((instance, len(candidates)))
        for one in candidates:
            one.scores[instance] = one.shares[0]
        return True

    elite = Candidate(np.array([0.5]), dict.fromkeys(range(8), 0.5))
    newcomers = [Candidate(np.array([share])) for share in (0.9, 0.1)]
    assert race([elite], newcomers, run, 1) == [newcomers[1]]
    assert calls == [(8, 3), *((k, 2) for k in range(4)), *((k, 1) for k in range(4, 8))]


def test_racing_draws_truncated_normals_around_elites_by_rank():
    drawn = racing.children(np.array([[0.1], [0.6], [0.9]]), 0.2, 5000, np.random.default_rng(0))

    def mixture(x):
        parts = ((0.1, 3 / 6), (0.6, 2 / 6), (0.9, 1 / 6))
        return sum(w * stats.truncnorm.cdf(x, -m / 0.2, (1 - m) / 0.2, m, 0.2) for m, w in parts)

    assert stats.kstest(drawn[:, 0], mixture).pvalue > 0.01


def test_the_races_share_the_budget_and_narrow(monkeypatch):
    # Five parameters: 4 races. The first has 250 runs, so 250 // 6 = 41 candidates. The second has
    # a third of what is left, at 7 runs a candidate, elites included.
    measure, draws, draw = Noisy(0), [], racing.children

    def spy(elites, spread, number, rng):
        draws.append((len(measure.trials), len(elites), spread, number))
        return draw(elites, spread, number, rng)

    monkeypatch.setattr(racing, "children", spy)
    iterated_racing(SPACE, measure, 1000, np.random.default_rng(0))
    assert sum(trial.instance == 0 for trial in measure.trials[: draws[0][0]]) == 41
    assert len(draws) == 3
    spread = 0.5
    for number, (used, elites, narrowed, new) in enumerate(draws, 2):
        assert elites <= 4
        assert new == (1000 - used) // (5 - number) // (5 + number) - elites
        assert narrowed == pytest.approx(spread := spread * new ** (-1 / 5))
