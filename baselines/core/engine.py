"""The options that an engine is given, and the answers that it may give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock

Progress = Callable[[float, float, int], None]
"""A listener, which is told the best cost, the bound and the number of nodes now and then."""

Log = Callable[[str], object]
"""A listener, which is told each line of an engine's log."""


@dataclass(frozen=True, eq=False)
class SolveOptions:
    """The limits of one solve, a feasible point to ``start`` from, and a ``progress`` listener.

    A cost within ``zero`` of zero is proven by a bound within ``zero`` of it. ``magnitude`` is the
    size of the optimal cost, if an earlier attempt has shown it. ``strictness`` divides the
    tolerance of each nonlinear row. ``threads`` is the most that the engine may use.
    ``may_hand_over`` says that another engine is allowed to follow this one. ``max_nodes`` limits a
    retry that has only a small gap to close, on which SCIP might branch for ever. ``log`` is set if
    the user wants to see the engine's log.
    """

    clock: Clock
    rel_gap: float
    abs_gap: float
    start: Floats | None = None
    progress: Progress | None = None
    zero: float = 0.0
    magnitude: float | None = None
    strictness: float = 1.0
    threads: int = 1
    may_hand_over: bool = False
    max_nodes: int | None = None
    log: Log | None = None

    def slack(self, cost: float) -> float:
        """The distance below ``cost`` within which a bound proves it optimal."""
        absolute = max(self.abs_gap, self.zero * (abs(cost) <= self.zero))
        return max(self.rel_gap * abs(cost), absolute) if cost < inf else 0.0

    def cutoff(self, cost: float) -> float:
        """The bound at which a node is closed, a little above what the proof needs."""
        return cost - 0.9 * self.slack(cost)

    def proves(self, bound: float, cost: float) -> bool:
        return cost - bound <= self.slack(cost)


@dataclass(frozen=True, eq=False)
class EngineResult:
    """An engine's best point, not yet checked, and a proven lower bound on the cost.

    The bound is +inf for a model proven infeasible, and -inf if nothing is proven.
    ``is_capped`` says that the engine saw some costs capped, so that its bound may be loose.
    With ``hands_over``, the engine has stopped early so that the next one goes on from its point.
    It may give a ``reason``, which completes the sentence "The engine <name> ..." in a note.
    """

    point: Floats | None
    bound: float
    stopped: str = "finished"
    nodes: int = 0
    unbounded: bool = False
    notes: tuple[str, ...] = ()
    is_capped: bool = False
    hands_over: bool = False
    reason: str = ""


@dataclass(frozen=True)
class Declined:
    """An engine's refusal. ``reason`` completes the sentence "The engine <name> ...".

    With ``is_actionable``, a change to the model might remove the reason. It then becomes a note
    if a slower engine is chosen automatically.
    """

    reason: str
    is_actionable: bool = False
