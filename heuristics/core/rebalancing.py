"""The swarm size and start of the methods of Kaucic, Piccotto, Sbaiz and Valentinuz (2022)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.parameters import Parameter, option
from swarmgap.heuristics.core.search import Search
from swarmgap.heuristics.core.starts import (
    TRADES,
    has_holdings,
    holdings_start,
    include,
    need_holdings,
)
from swarmgap.heuristics.core.swarm import random_start
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import one_of, parse_int, real
from swarmgap.model.penalized.form import Penalties
from swarmgap.model.penalized.search_problem import SearchProblem

GENERATIONS = 2000


@dataclass(frozen=True)
class RebalancingSearch(Search):
    """The parameters that the paper gives all its methods alike."""

    source: ClassVar[str] = "Kaucic, Piccotto, Sbaiz and Valentinuz (2022)"
    handles_exhaustion: ClassVar[bool] = True

    particles: int = option(500, "The size of the swarm.")
    start: str = option(
        "auto", "holdings (needs a cap on turnover), random, or auto: holdings where it can."
    )
    min_trade: float = option(
        TRADES[0], "The smallest change of one weight in the start near the holdings."
    )
    max_trade: float = option(TRADES[1], "The largest change of one weight in that start.")
    penalties: Penalties = option(None, "The first weights of the l1 penalty. 10,000 unless given.")

    def __post_init__(self) -> None:
        self._accept("particles", parse_int, 4)
        self._accept("start", one_of, ("auto", "holdings", "random"))
        self._accept("min_trade", real, 0)
        self._accept("max_trade", real, self.min_trade)

    def check(self, problem: SearchProblem) -> None:
        problem.penalty_weights(self.penalties)
        if self.start == "holdings":
            need_holdings(problem)

    def tunable(self, problem: SearchProblem) -> list[Parameter]:
        return Parameter.penalties(problem)

    def _first_points(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        start: Floats | None,
        repair: Callable[[Floats], Floats],
    ) -> Floats:
        particles = int(min(self.particles, problem.remaining))
        if self.start != "random" and has_holdings(problem):
            points = holdings_start(problem, particles, rng, (self.min_trade, self.max_trade))
        else:
            points = repair(random_start(problem.lower, problem.upper, particles, rng)[0])
        if start is not None:
            include(points[-1:], start)
            points[-1] = problem.repair(points[-1])
        return points
