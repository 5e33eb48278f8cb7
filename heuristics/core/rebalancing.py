"""What the methods of Kaucic, Piccotto, Sbaiz and Valentinuz (2022) share: size and start."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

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
from swarmgap.model.core.options import one_of, real, whole
from swarmgap.model.penalized.form import PenalizedForm, Penalties

GENERATIONS = 2000


@dataclass(frozen=True)
class RebalancingSearch(Search):
    """The parameters that the paper gives all its methods alike.

    Attributes:
        particles: The size of the swarm.
        start: holdings (needs a cap on turnover), random, or auto: holdings where it can.
        min_trade: The least change of one amount in the start near the holdings.
        max_trade: The most change of one amount there.
        penalties: The first weights of the l1 penalty. 10,000 unless given.
    """

    source: ClassVar[str] = "Kaucic, Piccotto, Sbaiz and Valentinuz (2022)"

    particles: int = 500
    start: str = "auto"
    min_trade: float = TRADES[0]
    max_trade: float = TRADES[1]
    penalties: Penalties = None

    def __post_init__(self) -> None:
        self._accept("particles", whole, 4)
        self._accept("start", one_of, ("auto", "holdings", "random"))
        self._accept("min_trade", real, 0)
        self._accept("max_trade", real, self.min_trade)

    def check(self, form: PenalizedForm) -> None:
        super().check(form)
        if self.start == "holdings":
            need_holdings(form)

    def _first_points(
        self,
        form: PenalizedForm,
        rng: np.random.Generator,
        start: Floats | None,
        repair: Callable[[Floats], Floats],
    ) -> Floats:
        particles = int(min(self.particles, form.remaining))
        if self.start != "random" and has_holdings(form):
            points = holdings_start(form, particles, rng, (self.min_trade, self.max_trade))
        else:
            points = repair(random_start(form.lower, form.upper, particles, rng)[0])
        if start is not None:
            include(points[-1:], start)
            points[-1] = form.repair(points[-1])
        return points
