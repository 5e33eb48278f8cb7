"""The interface of every heuristic, built in or the user's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import Parameter
from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.search_problem import SearchProblem


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The point that a search chose. swarmgap then checks it on the full model.

    Attributes:
        point: One value for each of ``problem.names``, or the decisions alone, by name or in order.
        stopped: Why the run ended, usually ``iterations.stopped``.
        iterations: How many iterations ran.
        fitness: The penalised value of the point, under the run's last weights.
        details: Further results of the method, ready for JSON.
        tuning_seconds: The time that a self-tuning method spent on tuning.
        full_point: Values of all the model's variables, from a search that solves for them. They
            are checked if the point alone fails its check.
        unrefined: The point before a final refinement, from a method that refines.
    """

    point: Floats
    stopped: str = "finished"
    iterations: int | None = None
    fitness: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    tuning_seconds: float | None = None
    full_point: Floats | None = None
    unrefined: Floats | None = None


class Search(ABC):
    """A heuristic. Subclass it as a frozen dataclass whose fields are its parameters.

    A field's ``metadata={"help": ...}`` describes it. Only ``run`` is required.

    Attributes:
        version: Raise it with any change that gives another run for the same model, parameters,
            limits and seed. Studies then keep the runs of the two versions apart.
        source: The publication that the method follows.
        needs: What a model must have, in a sentence.
        handles_exhaustion: Whether ``run`` never lets ``BudgetExhausted`` escape. If it may,
            swarmgap tracks the best point evaluated, and returns that point in its place.
    """

    version: ClassVar[int] = 1
    source: ClassVar[str] = "swarmgap"
    needs: ClassVar[str] = "Any model."
    handles_exhaustion: ClassVar[bool] = False

    @abstractmethod
    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        """Search ``problem`` once, with all random numbers drawn from ``rng``.

        The problem enforces the limits on evaluations and time. A loop over ``limits.iterations``
        obeys the others. ``start`` is a warm start, with NaN where a value is not known.
        """

    def check(self, problem: SearchProblem) -> None:  # noqa: B027 - most methods need nothing
        """Raise ``InputError`` if the model lacks what the method needs."""

    def tunable(self, problem: SearchProblem) -> list[Parameter]:
        """The parameters that ``sg.tune`` may set, with their ranges."""
        return []

    @property
    def tunes_itself(self) -> bool:
        """Whether a run first tunes the method's parameters."""
        return False

    def is_deterministic(self, problem: SearchProblem) -> bool:
        """Whether every seed gives the same run."""
        return False

    def _accept_or_none(self, name: str, check: Callable[..., Any], *limits: Any) -> None:
        """Check and convert a parameter that None, or the word none, switches off."""
        given = getattr(self, name)
        is_off = str(given).lower() == "none"
        object.__setattr__(self, name, None if is_off else check(name, given, *limits))

    def _accept(self, name: str, check: Callable[..., Any], *limits: Any) -> None:
        """Check and convert a parameter. A parameter whose default is None may stay None."""
        given = getattr(self, name)
        if given is not None or getattr(type(self), name) is not None:
            object.__setattr__(self, name, check(name, given, *limits))
