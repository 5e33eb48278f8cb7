"""The hybrid method: an iterated local search whose restarts come from a particle swarm.

That search alone serves the selection of a portfolio. Any other model gets the general search, in
which it is one of the ways to make a round.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import constant
from swarmgap.heuristics.core.limits import Iterations, RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.search import Search, SearchResult
from swarmgap.heuristics.core.starts import include
from swarmgap.heuristics.core.swarm import PersonalBests, next_velocities, random_start
from swarmgap.heuristics.general.entry import prepared, try_given
from swarmgap.heuristics.general.record import Record
from swarmgap.heuristics.local.continuous import LOOSE, TIGHT
from swarmgap.heuristics.local.incumbent import SIGNIFICANT_GAIN, Candidate, Incumbent
from swarmgap.heuristics.local.neighbourhoods import Move
from swarmgap.heuristics.local.strategy import Components
from swarmgap.heuristics.subproblems.elastic import own_scheduler
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import BudgetExhausted
from swarmgap.model.core.options import parse_int
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.penalized.form import weigh
from swarmgap.model.penalized.search_problem import SearchProblem

_MAX_ROUNDS, _INFEASIBLE_PATIENCE = 6, 4
"""Multiples of the patience: all rounds, and the idle rounds while no point is feasible."""

_FAR, _MAX_MISSES = 0.02, 10
"""A restart that ends this share from the best cost adds the patience again, at most so often."""

_WIDE, _WIDE_IDLE = 50, 0.5
"""Among more variables than this, a round that finds the incumbent again may count so little."""

_MAX_MOVES, _SWARM_STEPS, _LOCAL_STARTS = 30, 15, 3
_DIVE_NOISE = 0.3
_PENALTY = 30.0
"""A violation of one unit of a row's own scale costs this many typical objectives."""


@dataclass(frozen=True)
class Hybrid(Search):
    """A swarm or a weighted search, a descent by discrete moves, and solves for the rest."""

    version: ClassVar[int] = 2
    handles_exhaustion: ClassVar[bool] = True

    particles: int = option(40, "The size of the swarm.")
    patience: int = option(5, "After how many rounds in a row without a better point it stops.")

    def __post_init__(self) -> None:
        self._accept("particles", parse_int, 1)
        self._accept("patience", parse_int, 1)

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        iterations = limits.iterations(problem, evaluations=0, default=inf)
        run = _Run(problem, rng, iterations, int(min(self.particles, problem.remaining)))
        gives_up = limits.stall == "auto" or limits == RunLimits(stall=None)
        patience, stopped = self.patience if gives_up else inf, "stalled"
        record = Record(problem, iterations.note_improvement)
        try:
            is_done, uses_time = False, limits.time_limit is not None
            if problem.is_selection:
                run.rounds(start, patience)
                try_given(problem, record, [problem.initial])
                found = run.incumbent.best
                goes_on = uses_time or problem.nlp.curved.any()
                is_done = not (goes_on and found.violation and record.keep(found).violation)
            if not is_done:
                with own_scheduler():
                    search = prepared(problem, rng, record, start, run.next_iteration, run.again)
                    search.rounds(patience, uses_time)
        except BudgetExhausted:
            stopped = problem.counter.why_spent
        except _NoIterationLeft:
            stopped = iterations.stopped
        record.settle()
        best, full_point = run.incumbent.best, None
        if record.best.violation < inf:
            record.keep(best)
            best, full_point = record.best, record.full_point
        return SearchResult(best.point, stopped, iterations.done, full_point=full_point)


class _NoIterationLeft(Exception):
    """The run limits allow no further iteration."""


class _Paused(Exception):
    """The rounds have had their share of the general search."""


class _Run:
    """The state of one run. An iteration is one step of the swarm or one local solve."""

    def __init__(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        iterations: Iterations,
        particles: int,
    ) -> None:
        self.problem, self._rng, self._particles = problem, rng, particles
        self._iterations, self._pause = iter(iterations), inf
        self.incumbent = Incumbent(problem, iterations.note_improvement)
        self._components = Components(problem, self.incumbent, rng)
        self._discrete = np.flatnonzero(problem.variables.discrete)
        # These three are keyed by the values of the discrete variables.
        self._solved: dict[bytes, Candidate] = {}
        self._retried: set[bytes] = set()
        self._local_optima: dict[bytes, Candidate] = {}

    def rounds(self, start: Floats | None, patience: float) -> None:
        """Alternate between a restart from a new swarm and a perturbation of the incumbent."""
        incumbent, components = self.incumbent, self._components
        idle, restarts, misses = 0.0, True, 0
        # The ranking of moves is exact on a quadratic objective, so agreement is trusted there.
        is_trusted = self.problem.nlp.is_quadratic
        rounds_left = _MAX_ROUNDS * patience  # an unbounded model never stops improving
        while (
            idle < patience * (_INFEASIBLE_PATIENCE if incumbent.best.violation else 1 + misses)
            and (rounds_left := rounds_left - 1) >= 0
        ):
            before = incumbent.best
            if restarts and not len(self.problem.structure.links):
                self._solved.clear()  # another start may find another local optimum
            proposed = self._swarm(start) if restarts else [components.perturb(before.point)]
            noise = _DIVE_NOISE if self._solved else 0.0
            starts = components.strategy(proposed[0]).starts(proposed, noise, self._solve)
            found = min(map(self._solve, starts), key=lambda one: (one.violation, one.cost))

            strategy = components.strategy(found.point)
            if strategy.explores or before.violation or found.beats(before):
                found = self._local_search(found, strategy.move_gain)
            is_trusted = is_trusted and not self._differ(found, before, SIGNIFICANT_GAIN)
            may_prolong = restarts and patience > 1 and misses < _MAX_MISSES
            if may_prolong and self._differ(found, before, _FAR):
                misses, rounds_left = misses + 1, rounds_left + patience
            if incumbent.best.beats(before, strategy.round_gain):
                best = incumbent.best.point
                incumbent.evaluate(components.strategy(best).local_solver(best, TIGHT)[None])
                idle = 0
            elif found.violation or before.beats(found, SIGNIFICANT_GAIN):
                idle += 1
            elif not is_trusted and components.is_repeatable and self._is_wide_choice(found):
                idle += _WIDE_IDLE
            else:  # Finding the incumbent again is evidence that it is optimal.
                idle += 1 + strategy.repeat_penalty
            restarts, start = not restarts, None

    def _is_wide_choice(self, found: Candidate) -> bool:
        """Whether the count binds among many variables. A poor optimum may then recur often."""
        structure = self.problem.structure
        count = found.point[structure.links.indicators].sum()
        return len(structure.links) > _WIDE and bool(count >= structure.max_cardinality)

    def _differ(self, found: Candidate, before: Candidate, share: float) -> bool:
        """Whether two local optima of the quadratic model's moves differ by this share in cost."""
        if found.violation or before.violation or not self._components.is_repeatable:
            return False
        differ = found.beats(before, share) or before.beats(found, share)
        return differ and self._components.strategy(found.point).explores

    def again(self, evaluations: int) -> Candidate:
        """The best point after a new swarm, and about so many evaluations of local search."""
        self._pause = self.problem.counter.used + evaluations + self._particles * _SWARM_STEPS
        with suppress(_Paused):
            self.rounds(None, 1)
        self._pause = inf
        return self.incumbent.best

    def next_iteration(self) -> None:
        if next(self._iterations, None) is None:
            raise _NoIterationLeft
        if self.problem.counter.used > self._pause:
            raise _Paused

    def _swarm(self, start: Floats | None) -> list[Floats]:
        """The best particles of a short swarm that differ in their discrete variables."""
        problem, rng, incumbent = self.problem, self._rng, self.incumbent
        links = problem.structure.links
        positions, velocities = random_start(problem.lower, problem.upper, self._particles, rng)
        # Uniform values would turn nearly every indicator on, so each particle has its own density.
        on = rng.random((self._particles, len(links))) < rng.random((self._particles, 1)) ** 2
        positions[:, links.semicontinuous] *= on
        positions[:, links.indicators] *= on
        include(positions, start)
        positions = problem.repair(positions, turnover=True)
        bests = PersonalBests(positions.copy(), *incumbent.evaluate(positions)[1:])
        problem.record(positions)
        defined = np.abs(bests.objective[bests.objective < inf])
        typical = float(np.median(defined)) if defined.size else 0.0
        incumbent.weights = weights = _PENALTY * (typical or 1.0) * TOLERANCE / problem.tolerances

        for _ in range(_SWARM_STEPS):
            self.next_iteration()
            velocities = next_velocities(
                positions, velocities, bests.positions, bests.global_best(weights), constant(0), rng
            )
            positions = problem.repair(positions + velocities, turnover=True)
            bests.update(positions, *incumbent.evaluate(positions)[1:], weights)
            problem.record(positions)

        order = np.argsort(weigh(bests.objective, bests.violations, weights), kind="stable")
        distinct: dict[bytes, Floats] = {}
        for point in bests.positions[order]:
            distinct.setdefault(self._key(point), point)
        return list(distinct.values())[:_LOCAL_STARTS]

    def _key(self, point: Floats) -> bytes:
        return (point[self._discrete] + 0.0).tobytes()

    def _solve(self, point: Floats, retry: bool = False) -> Candidate:
        """Solve the NLP with the discrete variables of ``point`` fixed, or recall its solution."""
        self.next_iteration()
        key = self._key(point)
        if retry and key in self._solved and key not in self._retried:
            self._retried.add(key)
            del self._solved[key]
        if key not in self._solved or not len(self._discrete):
            start = self._components.projection(point, *self.problem.nlp.box(point))
            solved = self._components.strategy(start).local_solver(start, LOOSE)
            self._solved[key] = self.incumbent.evaluate(np.array([solved, start]))[0]
        return self._solved[key]

    def _local_search(self, current: Candidate, gain: float) -> Candidate:
        """Take the first move that lowers the cost by the share ``gain``, until none does."""
        path = []
        for _ in range(_MAX_MOVES + len(self._discrete)):
            if self._components.is_repeatable and not current.violation:
                if (key := self._key(current.point)) in self._local_optima:
                    current = self._local_optima[key]
                    break
                path.append(key)
            solved = (self._solve(*move) for move in self._moves(current))
            better = next((one for one in solved if one.beats(current, gain)), None)
            if better is None:
                break
            current = better
        self._local_optima |= dict.fromkeys(path, current)
        return current

    def _moves(self, current: Candidate) -> Iterator[Move]:
        """The moves of each neighbourhood in order. The incumbent gets three times as many."""
        breadth = 1 if self.incumbent.best.beats(current, SIGNIFICANT_GAIN) else 3
        for neighbourhood in self._components.strategy(current.point).neighbourhoods:
            yield from neighbourhood.moves(current, breadth)
