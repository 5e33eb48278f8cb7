"""Iterated racing with elites (López-Ibáñez and others, 2016).

In a race, candidates run on one instance after another, and those that a rank test finds worse
than the best drop out. The survivors are the elites: they keep their scores, and the next race's
candidates are drawn ever more narrowly around them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from math import log2, sqrt

import numpy as np
import scipy

from swarmgap.heuristics.tuning.space import Measure, Space, Trial, Tuned, setting_at
from swarmgap.model.core.arrays import Bools, Floats

FIRST_TEST = 5
_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Candidate:
    """``shares`` of each parameter's range, and the score on each instance that it has met."""

    shares: Floats
    scores: dict[int, float] = field(default_factory=dict)


Runner = Callable[[Sequence[Candidate], int], bool]
"""Adds the scores on one instance, and says whether it could."""


def iterated_racing(space: Space, measure: Measure, runs: int, rng: np.random.Generator) -> Tuned:
    """⌊2 + log₂ d⌋ races for d parameters, each with an equal share of the ``runs`` left.

    A race ends at as many survivors, but the last goes on until one is left. There are fewer races
    where the runs would not give each a field of more than its survivors.
    """
    survivors = int(2 + log2(len(space)))
    races = max(min(survivors, runs // (2 * FIRST_TEST * (survivors + 1))), 1)
    left, stopped = runs, False

    def runner(keep_back: int) -> Runner:
        def run(candidates: Sequence[Candidate], instance: int) -> bool:
            nonlocal left, stopped
            if left - len(candidates) < keep_back:
                return False
            scores = measure([Trial(setting_at(space, one.shares), instance) for one in candidates])
            left, stopped = left - len(candidates), len(scores) < len(candidates)
            if not stopped:
                for candidate, score in zip(candidates, scores, strict=True):
                    candidate.scores[instance] = score
            return not stopped

        return run

    elites: list[Candidate] = []
    spread = 0.5
    for number in range(1, races + 1):
        share = left // (races - number + 1)
        new = max(share // (FIRST_TEST + min(5, number)) - len(elites), 1)
        if elites:
            spread *= (1 / new) ** (1 / len(space))
            points = children(np.array([one.shares for one in elites]), spread, new, rng)
        else:
            points = rng.random((new, len(space)))
        enough = survivors if number < races else 1
        elites = race(elites, list(map(Candidate, points)), runner(left - share), enough)[:enough]
        if stopped:
            break
    return Tuned(setting_at(space, elites[0].shares) if elites else {})


def children(elites: Floats, spread: float, number: int, rng: np.random.Generator) -> Floats:
    """Normal within [0, 1] around an elite. Of n, that of rank r is drawn as often as n − r + 1."""
    weights = np.arange(len(elites), 0, -1)
    centres = elites[rng.choice(len(elites), number, p=weights / weights.sum())]
    below, above = (scipy.special.ndtr((bound - centres) / spread) for bound in (0, 1))
    drawn: Floats = centres + spread * scipy.special.ndtri(rng.uniform(below, above))
    return drawn.clip(0, 1)


def race(
    elites: list[Candidate], newcomers: list[Candidate], run: Runner, enough: int
) -> list[Candidate]:
    """The survivors, best first.

    A new instance comes first, then those of the elites, then more new ones. No elite drops out or
    is overtaken until the newcomers have met all of its instances.
    """
    known = list(elites[0].scores) if elites else []
    fresh = count(max(known, default=-1) + 1)
    alive, met = [*elites, *newcomers], list[int]()
    for instance in chain([next(fresh)], known, fresh):
        if not run([one for one in alive if instance not in one.scores], instance):
            break
        met.append(instance)
        if len(met) >= FIRST_TEST:
            kept = contenders(_table(alive, met))
            caught_up = len(met) > len(known)
            kept[: 0 if caught_up else len(elites)] = True
            alive = [one for one, stays in zip(alive, kept, strict=True) if stays]
            if len(alive) <= (enough if caught_up else len(elites)):
                break
    if len(met) <= len(known):
        return elites
    ranks = scipy.stats.rankdata(_table(alive, met), axis=1).sum(axis=0)
    return [alive[place] for place in np.argsort(ranks, kind="stable")]


def _table(candidates: Sequence[Candidate], instances: Iterable[int]) -> Floats:
    return np.array([[one.scores[instance] for one in candidates] for instance in instances])


def contenders(scores: Floats) -> Bools:
    """Which candidates are not shown to be worse than the best, from (instances, candidates).

    Two are compared by Wilcoxon's signed ranks. More must first differ in Friedman's test; then
    Conover's least difference of rank sums applies.
    """
    n, k = scores.shape
    everyone = np.ones(k, bool)
    ranks = scipy.stats.rankdata(scores, axis=1)
    sums, squares = ranks.sum(axis=0), (ranks**2).sum()
    if not np.ptp(ranks):
        return everyone
    if k == 2:
        differences = scores[:, 0] - scores[:, 1]
        signed = np.sign(differences) @ scipy.stats.rankdata(np.abs(differences))
        differ = scipy.stats.wilcoxon(differences[differences != 0]).pvalue < _LEVEL
        return np.array([signed <= 0, signed >= 0]) if differ else everyone
    if scipy.stats.friedmanchisquare(*scores.T).pvalue >= _LEVEL:
        return everyone
    freedom = (n - 1) * (k - 1)
    error = sqrt(2 * (n * squares - sums @ sums) / freedom)
    close: Bools = sums - sums.min() <= scipy.special.stdtrit(freedom, 1 - _LEVEL / 2) * error
    return close
