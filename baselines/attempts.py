"""Runs the engines on one problem, in other units if need be, until one proves its answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from swarmgap.baselines.core.claims import Gaps, award_status, refutes, resolution
from swarmgap.baselines.core.engine import SolveOptions
from swarmgap.baselines.core.equilibration import Scaling
from swarmgap.baselines.core.interface import SubproblemSolver
from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.engines import INSPECTION, Candidates, EngineRun, Family, run_engine
from swarmgap.baselines.highs.nearest import nearest_exact
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.tolerances import NEGLIGIBLE, REL_GAP, REPAIRED
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.black_box import why_no_bound
from swarmgap.model.program.feasibility import row_violations, strict_tolerances

ZERO_AIM = 0.1
"""An engine aims for this share of the cost that counts as zero."""

_FINEST_GAP = 1e-9
"""No further attempt is made to narrow a relative gap of this size."""

_STRICTER = 1e3
"""Once an engine's point has missed a row, later attempts meet nonlinear rows this much better."""

_NEARLY_PROVEN = 1e-3
_RETRY_NODES, _RETRY_GROWTH = 1000, 10
"""A retry that has only a small gap to close gets these nodes, and a multiple of those so far."""

_MOST_RESCALINGS = 3
_FAR_FROM_UNIT = 64.0


class Attempts:
    """Collects the points and the bounds of several runs of the engines on one problem."""

    def __init__(
        self,
        problem: Problem,
        options: SolveOptions,
        gaps: Gaps,
        start: CheckedPoint | None,
        solve_subproblem: SubproblemSolver,
    ) -> None:
        self._solve_subproblem = solve_subproblem
        self.choice_note: str | None = None
        """The reason why no faster engine took the problem, if the user could act on it."""
        self._problem, self._options, self._gaps = problem, options, gaps
        self._answers = [] if start is None else [start]
        self._claims: list[tuple[str, float]] = []
        self._notes: list[str] = []
        self._nodes, self._was_capped = 0, False

    @property
    def best(self) -> CheckedPoint | None:
        return min(self._answers, key=lambda answer: answer.cost, default=None)

    @property
    def _bound(self) -> float:
        return max((bound for _, bound in self._claims), default=-inf)

    @property
    def _node_limit(self) -> int:
        return _RETRY_NODES + _RETRY_GROWTH * self._nodes

    def by_engines(self, allowed: Candidates) -> Solution:
        """Run the engine that suits the model. Where it gives up with time to spare, try again.

        No engine sees a model that calls a black box.
        """
        if reason := why_no_bound(self._problem.original.graph):
            return Solution("unknown", "black_box", INSPECTION, 0.0, notes=(reason,))
        return self._solve(allowed, self._options, Scaling(self._problem.original.variables.unit))

    def _solve(self, allowed: Candidates, options: SolveOptions, scaling: Scaling) -> Solution:
        run = self._run(allowed, options, scaling)
        solution, self.choice_note = self._add_result(run), run.note
        if run.successors:
            return self._hand_over(run, solution, options, scaling)
        if not gave_up(solution) or run.entry is None or not run.entry.is_retried:
            return solution
        node_limit, given_limit = self._node_limit, options.max_nodes
        for family, members, options, scaling in self._retries(allowed, run.entry.family):
            if not self._may_improve(solution, family):
                continue
            if _is_nearly_proven(solution):
                # Our own searches end by themselves where their tolerances allow no more.
                limit = given_limit if family.holds_in_any_units else node_limit
                members, options = members._replace(later=()), replace(options, max_nodes=limit)
            with suppress(UnsupportedModelError):
                run = self._run(members, options, scaling)
                solution = self._add_result(run)
                if run.successors:
                    return self._hand_over(run, solution, options, scaling)
            if not gave_up(solution):
                break
        return solution

    def _hand_over(
        self, run: EngineRun, solution: Solution, options: SolveOptions, scaling: Scaling
    ) -> Solution:
        """Go on with a run's successors. If they refuse or give up, its engine runs to the end."""
        assert run.entry and run.successors
        if not gave_up(solution):
            return solution
        if stopped := options.clock.expired():
            return replace(solution, stopped=stopped)
        with suppress(UnsupportedModelError):
            ended = self._solve(run.successors, options, scaling)
            if ended.algorithm is None:  # the time ran out before any of them began
                return replace(ended, engine=solution.engine, algorithm=solution.algorithm)
            if not gave_up(ended):
                return ended
            if _is_nearly_proven(ended):
                options = replace(options, max_nodes=self._node_limit)
        ended = self._solve(Candidates([run.entry], run.entry.engine.name), options, scaling)
        self.choice_note = run.note
        return ended

    def _may_improve(self, solution: Solution, family: Family) -> bool:
        cost = solution.cost
        if cost is not None and cost - solution.bound <= _FINEST_GAP * abs(cost):
            return False
        failed_elsewhere = solution.stopped == "solver_failed" and solution.engine != family.name
        return solution.stopped == "numerical_trouble" or failed_elsewhere

    def _retries(
        self, allowed: Candidates, first: Family
    ) -> Iterator[tuple[Family, Candidates, SolveOptions, Scaling]]:
        """The same family in units that suit the best point, and then each more general family."""
        for family, members in allowed.fallbacks(first, self._options.rel_gap):
            last = None
            for _ in range(_MOST_RESCALINGS):
                options, scaling = self._rescaled()
                if last is not None and _is_near(last, scaling):
                    break
                last = scaling
                yield family, members, options, scaling
            options, scaling = self._rescaled()
            if self._was_capped:
                yield family, members, options, replace(scaling, caps_costs=False)
            if family.holds_in_any_units and np.any(
                self._problem.original.variables.odd_units != 1
            ):
                # Our own bounds hold in any units, and the modeller's may be the better ones.
                options, scaling = self._rescaled()
                yield family, members, options, replace(scaling, sizes=np.ones(len(scaling.sizes)))

    def _rescaled(self) -> tuple[SolveOptions, Scaling]:
        """The options and the scaling that the best point suggests."""
        variables, options, best = self._problem.original.variables, self._options, self.best
        if best is None:
            return options, Scaling(variables.least_size)
        values = np.abs(best.full_point)
        is_large = values > _FAR_FROM_UNIT * variables.unit
        is_small = values < variables.unit / _FAR_FROM_UNIT
        is_far = is_large | (is_small & (values > NEGLIGIBLE * variables.least_size))
        sizes = np.where(is_far, np.maximum(values, variables.least_size), variables.unit)
        rounding, zero = resolution(self._problem, best)
        if self._gaps.absolute is None:
            options = replace(options, abs_gap=rounding, zero=ZERO_AIM * zero)
        magnitude = max(abs(best.cost), options.abs_gap / REL_GAP)
        if self._bound <= zero and best.cost >= -zero:  # the optimum may count as zero
            magnitude = max(magnitude, ZERO_AIM * zero / REL_GAP)
        return options, Scaling(sizes, magnitude)

    def _run(self, allowed: Candidates, options: SolveOptions, scaling: Scaling) -> EngineRun:
        """Run one engine from the best point. Its progress adds to that of the earlier runs."""
        best, listener, earlier_nodes = self.best, options.progress, self._nodes
        known_cost, known_bound = best.cost if best else inf, self._bound

        def tell(cost: float, bound: float, nodes: int) -> None:
            assert listener is not None
            listener(min(cost, known_cost), max(bound, known_bound), earlier_nodes + nodes)

        options = replace(options, progress=listener and tell)
        scaling = replace(scaling, incumbent=best.full_point if best else None)
        run = run_engine(self._problem, allowed, options, scaling, self._solve_subproblem)
        self._was_capped = run.result.is_capped
        return run

    def _add_result(self, run: EngineRun) -> Solution:
        """Check the result's point on the model as written, and weigh all that is known so far."""
        problem, result, entry = self._problem, run.result, run.entry
        if result.point is not None:
            self._consider(run.family, result.point[problem.search_columns])
        self._claims.append((run.family, result.bound))
        self._drop_refuted_claims()
        self._nodes += result.nodes
        result = replace(result, bound=self._bound, nodes=self._nodes)
        solution = award_status(problem, run.family, result, self._answers, self._gaps)
        solution = replace(solution, algorithm=entry.engine.name if entry else None)
        if solution.status in ("feasible", "unknown"):
            self._notes += result.notes
            solution = replace(solution, notes=tuple(dict.fromkeys(self._notes)))
        if result.unbounded and entry and entry.checks_unboundedness:
            return replace(solution, status="unbounded", stopped="finished")
        return solution

    def _consider(self, engine: str, point: Floats) -> None:
        """Keep an engine's point if it meets the rows strictly, or else the nearest that does."""
        problem, variables = self._problem, self._problem.original.variables
        given = problem.check_reduced(point)
        found: CheckedPoint | None = given
        if not self._is_strict(given):
            self._options = replace(self._options, strictness=_STRICTER)
            found = nearest_exact(problem, given.point, seconds=self._options.clock.remaining + 1)
        if found is None:
            missed = given.worst_constraint or "a constraint"
            self._notes.append(f"A point of the engine {engine} misses {missed}, and is dropped.")
            return
        self._answers.insert(0, found)
        # A large penalty turns a value that is only rounding into a real cost.
        is_negligible = np.abs(found.full_point) < 10 * NEGLIGIBLE * variables.unit
        is_negligible &= ~variables.discrete
        if found.full_point[is_negligible].any():
            cleared = problem.check(found.full_point * ~is_negligible)
            gains = cleared.cost < found.cost - _FINEST_GAP * abs(found.cost)
            if gains and self._is_strict(cleared):
                self._answers.insert(0, cleared)

    def _is_strict(self, answer: CheckedPoint) -> bool:
        """Whether a point is feasible, and owes nothing to the tolerance of large terms."""
        program = self._problem.original
        if not answer.feasible:
            return False
        if np.all(
            program.evaluate(answer.full_point[None])[1] <= REPAIRED * program.rows.tolerance
        ):
            return True
        violations = row_violations(program, answer.full_point[None])
        return bool(np.all(violations.sizes <= strict_tolerances(program, violations)))

    def _drop_refuted_claims(self) -> None:
        best, sign = self.best, self._problem.original.sign
        for engine, bound in list(self._claims):
            if best is not None and refutes(self._problem, best, bound):
                self._claims.remove((engine, bound))
                claim = "infeasibility" if bound == inf else f"the bound {sign * bound:.9g}"
                self._notes.append(
                    f"The engine {engine} claimed {claim}, but a feasible point has the objective "
                    f"{sign * best.cost:.9g}, so that claim is dropped."
                )


def gave_up(solution: Solution) -> bool:
    """Whether the work ended without a proof, though there was time left."""
    return solution.stopped in ("numerical_trouble", "solver_failed")


def _is_nearly_proven(solution: Solution) -> bool:
    cost = solution.cost
    return cost is not None and cost - solution.bound <= _NEARLY_PROVEN * abs(cost)


def _is_near(old: Scaling, new: Scaling) -> bool:
    """Whether an attempt with the new scaling would only repeat one with the old."""
    if old.magnitude is None or new.magnitude is None:
        return old.magnitude is new.magnitude
    ratios = np.r_[new.magnitude / old.magnitude, new.sizes / old.sizes]
    return bool(np.all((ratios > 0.1) & (ratios < 10)))
