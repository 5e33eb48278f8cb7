"""The result of a solve, after all checks."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

from swarmgap.model.problem import CheckedPoint

Status = Literal["optimal", "feasible", "relaxed", "infeasible", "unbounded", "unknown"]


class WrittenCertificate(NamedTuple):
    """A certificate's file, the kind of its problem, and the lower bound on the cost in it."""

    path: str
    kind: str
    bound: float
    is_verified: bool = False


@dataclass(frozen=True, eq=False)
class Solution:
    """A checked result. ``status`` says what was proven, and ``stopped`` why the work ended.

    ``bound`` is a proven lower bound on the cost, or -inf. ``answer`` is the best point. A
    relaxation's point is fractional, and a heuristic's may be infeasible.
    """

    status: Status
    stopped: str
    engine: str
    seconds: float
    answer: CheckedPoint | None = None
    bound: float = -inf
    nodes: int = 0
    warm_started: bool = False
    notes: tuple[str, ...] = ()
    evaluations: int | None = None
    history: tuple[tuple[float, float, float], ...] = ()
    """The seconds, the best cost and the bound, at some moments of the solve."""
    algorithm: str | None = None
    """The engine that ran, such as ``admm``. The field ``engine`` holds only its family."""
    certificate: WrittenCertificate | None = None

    @property
    def cost(self) -> float | None:
        """The cost of the feasible point, if there is one."""
        proven_feasible = self.status in ("optimal", "feasible")
        return self.answer.cost if self.answer and proven_feasible else None
