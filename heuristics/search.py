"""What every built-in heuristic is, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from swarmgap.heuristics.budget import Budget
from swarmgap.model.arrays import Floats
from swarmgap.model.search.form import PenalizedForm


@dataclass(frozen=True, eq=False)
class Found:
    """A search's own choice of point, not yet checked.

    ``fitness`` is its penalised value under the run's last weights, and ``details`` holds what the
    method records beyond that, ready for JSON.
    """

    point: Floats
    stopped: str
    iterations: int | None = None
    fitness: float | None = None
    details: dict[str, Any] = field(default_factory=dict)


class Search(ABC):
    """A frozen dataclass whose fields are the method's parameters."""

    @abstractmethod
    def run(
        self, form: PenalizedForm, rng: np.random.Generator, budget: Budget, start: Floats | None
    ) -> Found:
        """Search ``form``, whose meter counts against ``budget``.

        ``start`` is a point to include at the start, with NaN where a value is not known.
        """
