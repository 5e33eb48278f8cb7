"""How long the rounds of the general search are, and when they end."""

from __future__ import annotations

from dataclasses import dataclass

_MAX_ROUNDS, _INFEASIBLE_PATIENCE = 6, 4
"""Multiples of the patience: all rounds, and the idle rounds while no point is feasible."""

_WORK_A_PAIR, _MOST_WORK = 3000, 3e7
"""The work, for each pair of decisions and in all, before agreement among restarts is believed."""


@dataclass
class Progress:
    """Counts the rounds, and since the last improvement the idle ones and the restarts.

    A restart ``agreed`` if it ended at the best cost.
    """

    rounds: int = 0
    misses: int = 0
    idle: int = 0
    restarts: int = 0
    agreed: int = 0

    @property
    def effort(self) -> int:
        """Rounds grow longer while restarts end at different costs."""
        return 1 + self.misses + self.rounds // 12

    def note(self, has_improved: bool, has_agreed: bool | None) -> None:
        """Count a round. ``has_agreed`` is None unless the round was a restart."""
        self.rounds += 1
        self.misses += has_agreed is False
        if has_improved:
            self.idle = self.restarts = self.agreed = 0
        else:
            self.idle += 1
            self.restarts += has_agreed is not None
            self.agreed += bool(has_agreed)

    def stalls(self, patience: float, is_feasible: bool) -> bool:
        """The rule without a time limit."""
        most_idle = patience * (1 if is_feasible else _INFEASIBLE_PATIENCE)
        return self.rounds >= _MAX_ROUNDS * patience or self.idle >= most_idle

    def agrees(self, patience: float, work: float, decisions: int) -> bool:
        """The rule under a time limit: many restarts, and a fair share of all, found the best."""
        is_thorough = work >= min(_WORK_A_PAIR * decisions**2, _MOST_WORK)
        return is_thorough and self.agreed >= max(patience, self.restarts / 4)
