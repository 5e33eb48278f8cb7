"""The rounds of the general search, and the rule by which they end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import inf

import numpy as np

from swarmgap.heuristics.general.descent import Descent
from swarmgap.heuristics.general.dives import Dives, suits_dives
from swarmgap.heuristics.general.progress import Progress
from swarmgap.heuristics.general.record import Record
from swarmgap.heuristics.general.starts import Starts
from swarmgap.heuristics.general.weighting import WeightedSearch
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.local.continuous import TIGHT, LocalSolvers
from swarmgap.heuristics.local.incumbent import Candidate
from swarmgap.heuristics.structures.table import recognised
from swarmgap.heuristics.subproblems.base import Solved
from swarmgap.heuristics.subproblems.table import subproblem_of
from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.search_problem import SearchProblem
from swarmgap.model.program.analysis import ranges

_SAME, _LAGGING_SHARE, _TELLING_INTERVAL = 1e-5, 0.2, 30_000
_NARROW, _BROAD, _KICKS, _STEPS, _SWARM_EVALUATIONS = 20, 150, 3, 60, 600
_MINOR = 0.25
"""The weight of a search that moves continuous variables by itself where an LP would do it."""

_USUAL_EFFORT, _MOST_EFFORT = 3, 20
_FAR, _FEW_CHOICES = 1e9, 64


@dataclass
class _Searcher:
    """One way to make a round. ``run`` takes whether to restart, and the effort to spend."""

    run: Callable[[bool, int], Solved]
    weight: float = 1.0
    work: float = 0.0
    rounds: int = 0
    reached: float = inf


class GeneralSearch:
    """Alternates between an iterated descent, a weighted search and, if given, a ``swarm``.

    Where dives suit the model, they take the place of the last two.
    ``swarm`` runs another search for about so many evaluations, and returns its best point.
    """

    def __init__(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        record: Record,
        next_iteration: Callable[[], None],
        swarm: Callable[[int], Candidate] | None,
    ) -> None:
        self._problem, self._rng, self._record, self._swarm = problem, rng, record, swarm
        self._space = space = Space(problem)
        structures, self._subproblem = recognised(space, rng), subproblem_of(space, rng)
        self._starts = Starts(space, structures, rng)
        self._descent = Descent(self._subproblem, structures, rng, next_iteration, self._note)
        self._feasibility, self._weighted = (
            WeightedSearch(space, rows, movable, structures, rng, next_iteration)
            for rows, movable in (
                (space.decision_rows, space.decisions),
                (space.rows, space.decisions | space.derived),
            )
        )
        self._best, self._told = Solved(inf, inf, space.origin, space.costs), 0.0
        self._anchor = np.where(np.isnan(problem.unreduced.initial), 0.0, problem.unreduced.initial)
        self._anchor = self._anchor.clip(*space.box)
        self._steps = min(_STEPS, 4 * int(space.decisions.sum()))
        self._kicks: set[tuple[int, int]] = set()
        self._searchers = [_Searcher(self._iterated_descent)]
        is_quadratic = space.objective.is_exact and not space.program.nonlinear_rows.any()
        self._dives: Dives | None = None
        if self._subproblem.batch == 1 and suits_dives(space):
            self._dives, swarm = Dives(space, self._descent, rng, next_iteration), None
            self._searchers = [_Searcher(self._diving), _Searcher(self._iterated_descent, _MINOR)]
        elif is_quadratic and any(one.is_cheap for one in structures):
            self._searchers.append(
                _Searcher(self._weighted_search, _MINOR if self._subproblem.batch == 1 else 1)
            )
        if swarm is not None:
            self._searchers.append(
                _Searcher(self._swarm_rounds, _MINOR if space.program.is_linear else 1)
            )
        box = ranges(space.program.graph, space.lower, space.upper)
        self._floor = float(space.program.objective.activity_bounds(box.lower, box.upper)[0][0])
        widths = (space.upper - space.lower)[space.decisions] + 1
        is_exact = space.program.is_linear or not space.derived.any()
        self._is_enumerable = is_exact and np.log2(widths).sum() <= np.log2(_FEW_CHOICES)

    def begin(self, points: list[Floats]) -> None:
        """Derive the other variables for given points, in which NaN is an unknown value.

        If the decisions have only a few choices, and each can be solved exactly, try them all.
        """
        for point in points:
            self._descent.solve(self._starts.completed(point))
            self._tell()
        space = self._space
        if not space.decisions.any():
            self._polish(self._best)
        elif self._is_enumerable:
            columns, point = np.flatnonzero(space.decisions), space.origin.copy()
            for values in product(*map(np.arange, space.lower[columns], space.upper[columns] + 1)):
                point[columns] = values
                if not space.decision_rows.violation(point[None])[0]:
                    self._descent.solve(point.copy())
            self._tell()

    def rounds(self, patience: float, uses_time: bool) -> None:
        """Search until ``patience`` rounds fail, or with ``uses_time`` until the restarts agree."""
        record, space, progress = self._record, self._space, Progress()
        leader, ends = self._searchers[0], [record.best.point]
        if space.is_contradictory and patience < inf:
            patience, uses_time = 0.5, False
        most_effort = _MOST_EFFORT if uses_time or patience == inf else _USUAL_EFFORT
        while not (patience < inf and self._is_settled()):
            before, searcher = record.best, self._next(leader)
            restarts, work = searcher.rounds % 2 == 0, space.work
            found = searcher.run(restarts, min(progress.effort, most_effort))
            self._tell()
            space.spend(0.0)
            if has_improved := record.best.beats(before, _SAME):
                leader = searcher
                self._polish(self._best)
            searcher.work, searcher.rounds = (
                searcher.work + space.work - work + 1,
                searcher.rounds + 1,
            )
            if restarts and not found.violation:
                searcher.reached = min(searcher.reached, found.cost)
            ends = [*ends[-9:], self._problem.unreduced.to_search(found.point)]
            self._problem.record(np.array(ends))

            counts = restarts and self._share(searcher, leader) == 1
            progress.note(has_improved, self._matches(found) if counts else None)
            if uses_time:
                if progress.agrees(patience, space.work, int(space.decisions.sum())):
                    return
            else:  # Dives are cheap, so they go on for longer while no restart confirms the best.
                factor = 2 if self._dives and not progress.agreed else 1
                if progress.stalls(factor * patience, is_feasible=not record.best.violation):
                    return

    def _is_settled(self) -> bool:
        """Whether the cost is at its floor or falls without end, or every choice is solved."""
        best, space = self._record.best, self._space
        is_open = np.isinf(np.where(self._best.point > 0, space.upper, space.lower))
        is_far = is_open & (np.abs(self._best.point) >= _FAR * space.units.clip(max=1.0))
        if not best.violation and best.cost < -_FAR * 1e-3 and np.any(is_far & (space.costs != 0)):
            return True
        if not best.violation and best.cost <= self._floor + 1e-9 * abs(best.cost):
            return True
        return self._is_enumerable

    def _matches(self, found: Solved) -> bool:
        cost = self._record.best.cost
        return not found.violation and found.cost <= cost + 10 * _SAME * abs(cost) + 1e-9

    def _share(self, searcher: _Searcher, leader: _Searcher) -> float:
        """The last to improve, and those whose restarts end best, get more of the work."""
        least = min(one.reached for one in self._searchers)
        leads = searcher is leader or searcher.reached <= least + _SAME * abs(least)
        return 1.0 if leads else _LAGGING_SHARE

    def _next(self, leader: _Searcher) -> _Searcher:
        return min(
            self._searchers, key=lambda one: one.work / one.weight / self._share(one, leader)
        )

    def _note(self, solved: Solved) -> None:
        """Keep a point that beats all earlier ones. The record is told only now and then."""
        if solved.beats(self._best):
            is_first = bool(self._best.violation) and not solved.violation
            self._best = solved
            self._record.defer(solved.point)
            if is_first or self._space.work > self._told + _TELLING_INTERVAL:
                self._tell()

    def _tell(self) -> None:
        self._told = self._space.work
        self._record.settle()
        if self._record.best.violation and not self._best.violation:
            # The full check is stricter here than the subproblem, so any feasible point may follow.
            self._best = self._best._replace(violation=1e-12)

    def _polish(self, solved: Solved) -> None:
        """Finish a local solve by SLSQP, which converges faster where the optimum is no vertex."""
        problem, space = self._problem, self._space
        if space.derived.any() and not space.program.is_linear and solved.cost < inf:
            space.spend(0.0)
            point = problem.unreduced.to_search(solved.point)
            lower, upper = problem.nlp.box(point)
            if np.count_nonzero(lower < upper) <= 100 and not (
                solved.violation and space.decisions.any()
            ):
                used = problem.counter.used
                self._record.offer(LocalSolvers(problem, self._rng).slsqp(point, TIGHT))
                space.work += 100 * (problem.counter.used - used)

    def _fresh(self, effort: int) -> Floats:
        point = self._starts.drawn(self._anchor if self._best.violation else self._best.point)
        rows = self._space.decision_rows
        if rows.violation(point[None])[0]:
            point = self._feasibility.feasible(point, 2 * self._steps * effort)
        return point

    def _kicked(self, current: Solved) -> Floats:
        space, rng = self._space, self._rng
        point = self._descent.perturbed(current, int(rng.geometric(0.4)))
        if not self._subproblem.is_global and (rng.random() < 0.3 or not space.decisions.any()):
            point = np.where(space.derived, self._starts.scattered(point, rng.random()), point)
        return point

    def _iterated_descent(self, restarts: bool, effort: int) -> Solved:
        """Perturb a local optimum and descend again, until that has failed several times."""
        descent, rng = self._descent, self._rng
        if not self._subproblem.is_global and rng.random() < 0.2:
            descent.seen.clear()  # Another start may find another local optimum.
        best = descent.solve(self._fresh(effort)) if restarts else self._best
        if (
            not restarts and not self._space.program.is_linear
        ):  # A local solve may have more to gain.
            again = descent.solve(best.point)
            best = again if again.beats(best) else best
        best = current = descent.descend(best, 2 * _NARROW if restarts else _BROAD)
        is_rugged = self._space.decisions.any() or not self._subproblem.is_global
        left, losses = _KICKS * (effort - restarts) * is_rugged, 0.0
        while (left := left - 1) >= 0:
            point = self._kicked(current)
            key = descent.key(point), hash(point[self._space.derived].tobytes())
            if key in self._kicks:
                continue
            self._kicks.add(key)
            kicked = descent.solve(point)
            if rng.random() < 0.7:
                locked = self._space.decisions & (point != current.point)
                kicked = descent.descend(kicked, _NARROW // 2, locked)
            found = descent.descend(kicked, _NARROW)
            if found.beats(best, _SAME):
                best = found = descent.descend(found, 2 * _NARROW)
                left = _KICKS * effort
            loss = found.cost - current.cost
            if found.violation or current.violation:
                current = found if found.violation <= current.violation else current
                continue
            losses += 0.2 * (abs(loss) - losses)
            if loss <= 0.2 * losses * rng.exponential():
                current = found
        return best

    def _diving(self, restarts: bool, effort: int) -> Solved:
        assert self._dives is not None
        found = self._dives.walk(self._best, restarts, effort)
        return self._descent.descend(found, _NARROW)

    def _weighted_search(self, restarts: bool, effort: int) -> Solved:
        descent, best = self._descent, self._best
        if restarts:
            point, to_beat = descent.solve(self._fresh(effort)).point, inf
        else:
            point = descent.solve(descent.perturbed(best, 2)).point
            to_beat = inf if best.violation else best.cost
        point = self._weighted.improved(point, self._steps * effort, to_beat, self._on_weighted)
        return descent.descend(descent.solve(point), _NARROW)

    def _on_weighted(self, point: Floats, cost: float) -> Floats:
        if self._space.derived.any() or self._best.violation or cost < self._best.cost:
            solved = self._descent.solve(point)
            return point if solved.violation or solved.cost > cost else solved.point
        return point

    def _swarm_rounds(self, restarts: bool, effort: int) -> Solved:
        assert self._swarm is not None
        counter, space = self._problem.counter, self._space
        used, solves = counter.used, counter.solves["nlp"]
        found = self._record.keep(self._swarm(_SWARM_EVALUATIONS * effort))
        space.work += 100 * (counter.used - used) + 5000 * (counter.solves["nlp"] - solves)
        point = self._starts.completed(self._problem.unreduced.from_search(found.point))
        return self._descent.descend(self._descent.solve(point), _NARROW)
