"""What every built-in heuristic is, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.form import PenalizedForm


@dataclass(frozen=True, eq=False)
class SearchResult:
    """A search's own choice of point, not yet checked.

    ``fitness`` is its penalised value under the run's last weights, and ``details`` holds what the
    method records beyond that, ready for JSON.
    """

    point: Floats
    stopped: str
    iterations: int | None = None
    fitness: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    tuning_seconds: float | None = None


class Search(ABC):
    """A frozen dataclass whose fields are the method's parameters.

    ``swarmgap methods`` shows the first paragraph of its docstring, the ``Attributes:`` there,
    and its ``version``, ``source`` and ``needs``.

    Each method states its own ``version``. Raise it with any change that gives another run for the
    same model, parameters, budget and seed, so that studies keep the runs of the two apart.
    """

    version: ClassVar[int] = 1
    source: ClassVar[str] = "swarmgap"
    needs: ClassVar[str] = "Any model."

    @abstractmethod
    def run(
        self, form: PenalizedForm, rng: np.random.Generator, budget: RunLimits, start: Floats | None
    ) -> SearchResult:
        """Search ``form``, whose meter counts against ``budget``.

        ``start`` is a point to include at the start, with NaN where a value is not known.
        """

    def check(self, form: PenalizedForm) -> None:
        """Raise ``InputError`` if the model lacks what the method, as it is set, needs."""
        form._weights(getattr(self, "penalties", None))

    def is_deterministic(self, form: PenalizedForm) -> bool:
        """Whether every seed gives the same run."""
        return False

    def _accept(self, name: str, check: Callable[..., Any], *limits: Any) -> None:
        """Check and convert a parameter. One whose default is None may stay None."""
        given = getattr(self, name)
        if given is not None or getattr(type(self), name) is not None:
            object.__setattr__(self, name, check(name, given, *limits))
