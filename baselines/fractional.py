"""Fractional programming: maximises a ratio by a sequence of problems ``min σ − a·e``, for a ≥ 0.

The bound b of each proves that every feasible point has σ ≥ a·e + b. Those lines enclose the
pairs (e, σ) of reward and risk in a polygon. The points that are no better than a given value form
a convex set, for e / σ as for e·σ with e < 0, so the polygon's best corner bounds the objective.
Taking a from the best point is the method of Dinkelbach (1967). Taking it from the best corner
also closes the gap where no reward is positive.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.solution import Solution
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.core.tolerances import RISKLESS
from swarmgap.model.problem import CheckedPoint
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes, magnitudes, ranges
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.structure.ratio import Ratio, find_ratio

_MOST_SOLVES = 60

_LARGE = 1_000_000
"""With so many coefficients, stating each problem takes about a second, and few will be solved."""

_WIDE = 600
"""The risk alone is minimised as a quadratic form, which is slow in more variables than this."""

_DIVERSIFICATION = 4.0
"""A guess at the best ratio, over that of the largest coefficients of the reward and the risk."""


class _Point(NamedTuple):
    gain: float
    reward: float
    risk: float


class DinkelbachEngine(Engine[tuple[EngineProblem, Ratio]]):
    name = "dinkelbach"

    def prepare(self, problem: EngineProblem) -> tuple[EngineProblem, Ratio] | Declined:
        if (ratio := find_ratio(problem.source.original)) is None:
            return Declined("takes only an objective that maximises a ratio of reward to risk")
        return problem, ratio

    def solve(
        self, prepared: tuple[EngineProblem, Ratio], options: SolveOptions
    ) -> EngineResult | Declined:
        return _DinkelbachSearch(*prepared, options).search()


class _DinkelbachSearch:
    def __init__(self, given: EngineProblem, ratio: Ratio, options: SolveOptions) -> None:
        self._problem = problem = given.source
        self._ratio, self._options, self._solve = ratio, options, given.solve_subproblem
        self._reward_and_risk = Affine.stack([ratio.reward, ratio.risk])
        box = ranges(problem.original.graph, *implied_bounds(problem.original))
        (_, least_risk), (self._most_reward, most_risk) = self._reward_and_risk.activity_bounds(
            box.lower, box.upper
        )
        sizes = coefficient_sizes(
            ratio.risk, magnitudes(problem.original.graph, problem.original.variables.unit)
        )
        self._risk_scale = float(min(most_risk, sizes.max(initial=0.0)))
        self._lines = [(0.0, float(least_risk))]
        self._answer: CheckedPoint | None = None
        self._best = _Point(-inf, 0.0, 0.0)
        self._seen = np.zeros(2)
        self._riskless: tuple[Floats, float] | None = None
        self._nodes = 0
        self._is_large = problem.original.graph.nodes.arguments.matrix.nnz >= _LARGE

    def search(self) -> EngineResult | Declined:
        if self._options.start is not None:
            self._consider(self._options.start)
        first = self._first_line()
        if first.status == "infeasible":
            return EngineResult(None, inf, nodes=self._nodes)
        if self._lines[0][1] < 0 and not first.bound >= 0:
            return Declined("needs a denominator that is proven not to be negative", True)
        if self._best.gain <= 0 and self._bound_reward().status == "infeasible":
            return EngineResult(None, inf, nodes=self._nodes)
        if self._best.gain <= 0 and self._ratio.below is None:
            return Declined("needs a feasible point with a positive numerator", True)

        tried: dict[float, float] = {}
        for _ in range(_MOST_SOLVES):
            corner, best = self._corner(), self._best
            if self._riskless is not None and self._riskless[1] > RISKLESS * self._seen[0]:
                return EngineResult(
                    None, -inf, nodes=self._nodes, unbounded=True, notes=self._notes()
                )
            if corner.gain - best.gain <= (slack := self._slack()) or self._options.clock.expired():
                break
            aim = best if best.gain > 0 else corner
            slope = aim.risk / abs(aim.reward) if aim.reward and aim.risk else 0.0
            slope = slope or float(self._seen[1] / (self._seen[0] or 1.0))
            # Each problem is solved only as well as the present gap needs.
            size = max(abs(best.gain), 1e-300)
            of_gap = 0.3 if self._is_large else 0.003
            share = max(0.4 * slack, of_gap * min(corner.gain - best.gain, size)) / size
            accuracy = min(share, 0.03) * (corner.risk or best.risk)
            if not corner.risk and best.gain > 0:
                # Where a loss may be riskless, only a flatter line lifts the polygon off σ = 0.
                if self._riskless is None and slope / 2 not in tried:
                    slope /= 2
                else:
                    accuracy = min(0.4 * slack / size, 0.03) * best.risk
            if accuracy > 0.9 * tried.get(slope, inf):
                break
            tried[slope] = accuracy
            self._add_line(slope, replace(self._options, rel_gap=0.0, abs_gap=accuracy))
        point = None if self._answer is None else self._answer.full_point
        bound, stopped = self._cost(self._corner().gain), self._options.clock.expired()
        return EngineResult(point, bound, stopped or "finished", self._nodes, notes=self._notes())

    def _first_line(self) -> Solution:
        """Bound the risk roughly. A large or wide problem aims at a good ratio at once."""
        options = replace(self._options, rel_gap=0.1, abs_gap=0.0)
        units = self._problem.original.variables.unit
        reward = self._ratio.reward
        is_wide = self._problem.original.graph.inputs_of(self._ratio.risk).nnz > _WIDE
        if not (self._is_large or is_wide) or self._lines[0][1] < 0 or not reward.matrix.nnz:
            return self._add_line(0.0, options)
        sizes = coefficient_sizes(reward, magnitudes(self._problem.original.graph, units))
        slope = self._risk_scale / (_DIVERSIFICATION * float(sizes.max()))
        # The cost of this problem may be near 0, so it has no relative gap.
        return self._add_line(slope, replace(options, abs_gap=0.01 * self._risk_scale))

    def _cost(self, gain: float) -> float:
        return self._ratio.constant - gain

    def _slack(self) -> float:
        """The allowed gap. It has its own zero, since e·σ is tiny beside e / σ."""
        options = self._options
        if self._best.gain < 0 and self._ratio.below:
            own_scale = self._ratio.below * self._seen.prod()
            options = replace(options, zero=min(options.zero, RISKLESS * own_scale))
        elif self._seen[1]:
            options = replace(
                options, zero=min(options.zero, RISKLESS * self._seen[0] / self._seen[1])
            )
        return options.slack(self._cost(self._best.gain))

    def _add_line(self, slope: float, options: SolveOptions) -> Solution:
        def tell(cost: float, bound: float, nodes: int) -> None:
            assert self._options.progress
            # No corner bounds anything until the risk is proven not to be negative.
            known = bound < inf and any(a == 0 and b >= 0 for a, b in self._lines)
            most = self._corner((slope, bound)).gain if known else inf
            self._options.progress(
                self._cost(self._best.gain), self._cost(most), self._nodes + nodes
            )

        objective = self._ratio.risk + self._ratio.reward.scaled(-slope)
        solution = self._minimise(objective, replace(options, progress=options.progress and tell))
        if solution.bound < inf:
            self._lines.append((slope, solution.bound))
        return solution

    def _bound_reward(self) -> Solution:
        options = replace(self._options, abs_gap=RISKLESS * self._seen[0], progress=None)
        solution = self._minimise(self._ratio.reward.scaled(-1.0), options)
        self._most_reward = min(self._most_reward, -solution.bound)
        return solution

    def _minimise(self, objective: Affine, options: SolveOptions) -> Solution:
        try:
            with options.clock.enforced():
                weighted = self._problem.with_objective(objective)
        except OutOfTime:
            return Solution("unknown", "time_limit", "inspection", 0.0)
        start = None if self._answer is None else weighted.check(self._answer.full_point)
        solution = self._solve(weighted, replace(options, zero=0.0), start)
        self._nodes += solution.nodes
        if solution.answer is not None and solution.answer.feasible:
            self._consider(solution.answer.full_point)
        return solution

    def _consider(self, full_point: Floats) -> None:
        """Take note of a point that meets the constraints. Its ratio may be undefined."""
        problem = self._problem
        slots = problem.original.evaluator.forward(full_point[:, None]).slots[:, 0]
        reward, risk = (
            self._reward_and_risk.matrix @ slots + self._reward_and_risk.constant
        ).tolist()
        self._seen = np.fmax(self._seen, [abs(reward), risk])
        if risk <= RISKLESS * min(reward, self._risk_scale) and reward >= 0:
            self._riskless = full_point, reward
            return
        answer = problem.check_reduced(full_point[problem.search_columns])
        if answer.feasible and self._ratio.constant - answer.cost > self._best.gain:
            self._answer = answer
            self._best = _Point(self._ratio.constant - answer.cost, reward, risk)

    def _corner(self, *more: tuple[float, float]) -> _Point:
        """The best point of the polygon."""
        slopes, heights = np.array([line for line in (*self._lines, *more) if line[1] > -inf]).T
        with np.errstate(all="ignore"):
            crossings = (heights[:, None] - heights) / (slopes - slopes[:, None])
            far = min(self._most_reward, 1e100)
            rewards = np.r_[crossings[crossings < far], far]
            rewards = rewards[rewards > -inf]
            risks = np.maximum((rewards[:, None] * slopes + heights).max(axis=1), 0.0)
            gains = np.where(
                rewards > 0, rewards / risks, (self._ratio.below or 0.0) * rewards * risks
            )
        if self._most_reward > far and not slopes.any():
            gains[-1] = inf
        best = gains.argmax()
        return _Point(float(gains[best]), float(rewards[best]), float(risks[best]))

    def _notes(self) -> tuple[str, ...]:
        if self._riskless is None:
            return ()
        point, reward = self._riskless
        variables = self._problem.original.variables
        used = self._problem.original.graph.inputs_of(self._ratio.reward).indices
        sizes = np.abs(point) * ~variables.discrete
        sizes[used] *= 2
        largest = np.argsort(-sizes)[: min(np.count_nonzero(sizes > 1e-6), 5)]
        names = ", ".join(variables.names[largest]) or "nothing"
        what = "no limit" if reward > RISKLESS * self._seen[0] else "no value there and no bound"
        return (
            f"A feasible point has no risk, so the ratio has {what}. It holds {names}. "
            "Drop the riskless asset, or cap its weight.",
        )
