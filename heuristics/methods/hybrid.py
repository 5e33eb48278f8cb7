"""The hybrid method: a repaired swarm finds a region, local solves and moves finish the job."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import ClassVar, NamedTuple

import numpy as np

from swarmgap.heuristics.core.coefficients import constant
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.search import Search, SearchResult
from swarmgap.heuristics.core.swarm import PersonalBests, next_velocities, random_start
from swarmgap.heuristics.local.continuous import LOOSE, TIGHT, Continuous
from swarmgap.heuristics.local.neighbours import neighbours
from swarmgap.heuristics.local.swaps import SwapModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import BudgetExhausted
from swarmgap.model.core.options import whole
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.penalized.derivatives import NlpEvaluator
from swarmgap.model.penalized.form import PenalizedForm, weigh
from swarmgap.model.penalized.trading import repair_within

_MOST_ROUNDS, _MOST_MOVES = 6, 30
_SWARM_STEPS, _SHAKEN = 15, 6
_PENALTY = 30.0
"""A violation of one unit of a row's own scale costs this many typical objectives."""

_NARROW, _WIDE = 6, 24
_SWAP_TRIES, _NEIGHBOUR_TRIES, _LOCAL_STARTS = 4, 12, 3
_HOPELESS = 1e-2
"""A swap that the quadratic model expects to cost this share more is not tried."""

_NOISE, _COARSE = 0.3, 1e-4


@dataclass(frozen=True)
class Hybrid(Search):
    """Rounds of a swarm, local solves of its best particles, and a descent by discrete moves.

    Attributes:
        particles: The size of the swarm.
        patience: After how many rounds in a row without a better point it stops by itself.
    """

    version: ClassVar[int] = 1

    particles: int = 40
    patience: int = 5

    def __post_init__(self) -> None:
        for name in ("particles", "patience"):
            object.__setattr__(self, name, whole(name, getattr(self, name), 1))

    def run(
        self, form: PenalizedForm, rng: np.random.Generator, budget: RunLimits, start: Floats | None
    ) -> SearchResult:
        run = _Run(form, rng, budget, int(min(self.particles, form.remaining)))
        capped = any(
            cap is not None
            for cap in (budget.max_evaluations, budget.max_iterations, budget.time_limit)
        )
        gives_up = budget.stall == "auto" or (budget.stall is None and not capped)
        stopped = "stalled"
        try:
            run.rounds(start, self.patience if gives_up else inf)
        except BudgetExhausted:
            stopped = form._counter.why_spent
        except _Stop as stop:
            stopped = str(stop)
        return SearchResult(run.best.point, stopped, run.iterations)


class _Stop(Exception):
    """The iterations or the stall limit are used up."""


class _Candidate(NamedTuple):
    """``missed`` is the violation beyond the tolerances, in the rows' own scale."""

    violation: float
    cost: float
    point: Floats

    def beats(self, other: _Candidate, by: float = 0.0) -> bool:
        if self.violation or other.violation:
            return self.violation < other.violation * (1 - 1e3 * by)
        return self.cost < other.cost - by * abs(other.cost)


class _Run:
    def __init__(
        self, form: PenalizedForm, rng: np.random.Generator, budget: RunLimits, particles: int
    ) -> None:
        self._form, self._rng, self._budget, self._particles = form, rng, budget, particles
        self._nlp = NlpEvaluator(form._problem, form._counter)
        self._variables, self._structure = form._problem.reduced.variables, form._problem.structure
        self._links = self._structure.links
        self._continuous = Continuous(form, self._nlp, rng)
        self._discrete = np.flatnonzero(self._variables.discrete)
        self._others = np.setdiff1d(self._discrete, self._links.indicators)
        # Whether the quadratic model ranks all moves, so that a descent is reliable and repeats.
        shares_budget = len(self._links) > 0 and self._structure.budget is not None
        is_kinked = self._structure.equal or self._nlp.turnover is not None
        self._is_modelled = shares_budget and not is_kinked and not len(self._others)
        self._tolerances = form._families.tolerances
        self._penalties = TOLERANCE / self._tolerances
        self._solved: dict[bytes, _Candidate] = {}
        self._retried: set[bytes] = set()
        self._ends: dict[bytes, _Candidate] = {}
        self._improved = self.iterations = 0
        self.best = _Candidate(inf, inf, form.lower.copy())

    def rounds(self, start: Floats | None, patience: float) -> None:
        """Every other round starts near the best point, and the rest afresh."""
        idle, near = 0, False
        rounds_left = _MOST_ROUNDS * patience  # an unbounded model never stops improving
        # Until a feasible point is known, giving up is worth less.
        while (
            idle < patience * (4 if self.best.violation else 1)
            and (rounds_left := rounds_left - 1) >= 0
        ):
            before = self.best
            if not near and not len(self._links):
                self._solved.clear()  # another start may find another local optimum
            starts = self._with_dive([self._shaken_best()] if near else self._fresh_starts(start))
            found = min(map(self._settle, starts), key=lambda candidate: candidate[:2])
            is_wide = self._continuous.is_wide(found.point)
            # Among hundreds of pairs a move costs much and gains little.
            if not is_wide or before.violation or found.beats(before):
                found = self._descend(found, _COARSE / 3 if is_wide else 1e-7)
            if self.best.beats(before, _COARSE if is_wide else 1e-6):
                self._judge(self._continuous.solve(self.best.point, TIGHT)[None])
                idle = -1
            elif self._is_modelled and not (
                is_wide or found.violation or before.beats(found, 1e-6)
            ):
                idle += 1  # To end on the best point again says more than to miss it.
            idle, near, start = idle + 1, not near, None

    def _tick(self) -> None:
        budget = self._budget
        if budget.max_iterations is not None and self.iterations >= budget.max_iterations:
            raise _Stop("max_iterations")
        if isinstance(budget.stall, int) and self.iterations - self._improved >= budget.stall:
            raise _Stop("stalled")
        self.iterations += 1

    def _judge(self, points: Floats) -> tuple[_Candidate, Floats, Floats]:
        """Evaluate points. Return the best of them, their costs and their violations."""
        cost, violations = self._form.evaluate(points)
        excess = np.where(violations > 0.01 * self._tolerances, violations, 0.0)
        violation = excess @ (TOLERANCE / self._tolerances) + np.where(cost < inf, 0.0, inf)
        first = np.lexsort((cost, violation))[0]
        best = _Candidate(float(violation[first]), float(cost[first]), points[first].copy())
        if best.beats(self.best, 1e-6):
            self._improved = self.iterations
        if best.beats(self.best):
            self.best = best
        return best, cost, violations

    def _fresh_starts(self, start: Floats | None) -> list[Floats]:
        """The best particles of a short swarm, one for each choice of the discrete variables."""
        form, rng, links = self._form, self._rng, self._links
        positions, velocities = random_start(form.lower, form.upper, self._particles, rng)
        # Uniform amounts would switch nearly every pair on, so each particle has its own share.
        on = rng.random((self._particles, len(links))) < rng.random((self._particles, 1)) ** 2
        positions[:, links.semicontinuous] *= on
        positions[:, links.indicators] *= on
        if start is not None:
            positions[0] = np.where(np.isnan(start), positions[0], start)
        positions = repair_within(form._problem, positions)
        bests = PersonalBests(positions.copy(), *self._judge(positions)[1:])
        form._counter.observe(positions)
        defined = np.abs(bests.objective[bests.objective < inf])
        typical = float(np.median(defined)) if defined.size else 0.0
        self._penalties = penalties = _PENALTY * (typical or 1.0) * TOLERANCE / self._tolerances

        for _ in range(_SWARM_STEPS):
            self._tick()
            global_best = bests.global_best(penalties)
            velocities = next_velocities(
                positions, velocities, bests.positions, global_best, constant(0), rng
            )
            positions = repair_within(form._problem, positions + velocities)
            bests.update(positions, *self._judge(positions)[1:], penalties)
            form._counter.observe(positions)

        order = np.argsort(weigh(bests.objective, bests.violations, penalties), kind="stable")
        distinct: dict[bytes, Floats] = {}
        for point in bests.positions[order]:
            distinct.setdefault(self._key(point), point)
        return list(distinct.values())[:_LOCAL_STARTS]

    def _with_dive(self, starts: list[Floats]) -> list[Floats]:
        """Under a turnover, or with many pairs on, a relaxation is a better guide than a swarm."""
        is_wide = self._continuous.is_wide(starts[0])
        if not len(self._links) or self._structure.equal or not (self._nlp.turnover or is_wide):
            return starts
        dived = self._continuous.dive(starts[0], _NOISE if self._solved else 0.0)
        if not is_wide:
            return [dived, *starts]
        return [dived, starts[0]] if self._settle(dived).violation else [dived]

    def _shaken_best(self) -> Floats:
        """The best point with a few variables drawn anew, and a few of its pairs switched off."""
        form, rng, point = self._form, self._rng, self.best.point
        drawn = rng.random(len(point)) < min(_SHAKEN / max(len(point), 1), 0.5)
        if (
            self._structure.equal
            and self._structure.min_cardinality < self._structure.max_cardinality
        ):
            drawn &= rng.random() < 0.5  # Or the count would hardly ever fall.
        shaken = np.where(drawn, rng.uniform(form.lower, form.upper), point)
        off = rng.permutation(np.flatnonzero(point[self._links.indicators]))[: _SHAKEN // 3]
        shaken[self._links.semicontinuous[off]] = shaken[self._links.indicators[off]] = 0.0
        return np.asarray(repair_within(form._problem, shaken[None])[0])

    def _key(self, point: Floats) -> bytes:
        return (point[self._discrete] + 0.0).tobytes()

    def _settle(self, point: Floats) -> _Candidate:
        """The best point found with the same discrete variables."""
        self._tick()
        key = self._key(point)
        if key not in self._solved or not len(self._discrete):
            lower, upper = self._nlp.box(point)
            start = np.clip(point, lower, upper)
            if not self._nlp.turnover:
                start = np.clip(self._form.repair(start), lower, upper)
            solved = self._continuous.solve(start, LOOSE)
            self._solved[key] = self._judge(np.array([solved, start]))[0]
        return self._solved[key]

    def _second_chance(self, point: Floats) -> Floats:
        """A solve from a poor start can fail, so a promising choice is solved once more."""
        if (key := self._key(point)) in self._solved and key not in self._retried:
            self._retried.add(key)
            del self._solved[key]
        return point

    def _descend(self, current: _Candidate, gain: float) -> _Candidate:
        """Take the first move that gains this share, until none does."""
        path = []
        for _ in range(_MOST_MOVES + len(self._discrete)):
            if self._is_modelled and not current.violation:
                if (key := self._key(current.point)) in self._ends:
                    current = self._ends[key]
                    break
                path.append(key)
            moves = (self._settle(point) for point in self._moves(current))
            better = next((move for move in moves if move.beats(current, gain)), None)
            if better is None:
                break
            current = better
        self._ends |= dict.fromkeys(path, current)
        return current

    def _moves(self, current: _Candidate) -> Iterator[Floats]:
        """The moves worth solving, most promising first. The best point so far gets more."""
        effort = 1 if self.best.beats(current, 1e-6) else 3
        if len(self._links) and current.cost < inf:
            yield from self._switchings(current, effort)
        columns = self._discrete if len(self._others) else self._others
        points = neighbours(self._variables, columns, current.point, self._rng)
        yield from self._ranked(self._form._problem.round_and_clip(points))[
            : _NEIGHBOUR_TRIES * effort
        ]

    def _switchings(self, current: _Candidate, effort: int) -> Iterator[Floats]:
        """Moves of the on/off pairs. Before giving up, it looks wider."""
        continuous, point = self._continuous, current.point
        if continuous.is_wide(point):
            yield from self._ranked(continuous.trials(point, 1))[:_SWAP_TRIES]
        elif self._structure.equal or self._nlp.turnover:
            yield from self._ranked(continuous.trials(point, 1))[:_SWAP_TRIES]
            yield from self._ranked(continuous.trials(point, 2 * effort))[: _SWAP_TRIES * effort]
        else:
            model = SwapModel(self._form, self._nlp, point, continuous.units(point))
            points, changes = model.ranked(_NARROW)
            yield from map(self._second_chance, points[changes < 0][:_SWAP_TRIES])
            points, changes = model.ranked(_WIDE)
            yield from points[changes < _HOPELESS * abs(current.cost)][: _SWAP_TRIES * effort]

    def _ranked(self, points: Floats) -> Floats:
        if not len(points):
            return points
        return points[np.argsort(weigh(*self._judge(points)[1:], self._penalties), kind="stable")]
