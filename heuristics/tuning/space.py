"""The types that tuners share: the search space, trials and the tuned setting."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from swarmgap.heuristics.core.parameters import Parameter

Setting = dict[str, float]


Space = Sequence[Parameter]


def setting_at(space: Space, shares: Iterable[float]) -> Setting:
    return {one.name: one.at(share) for one, share in zip(space, shares, strict=True)}


class Trial(NamedTuple):
    """One run of a setting. Trials with the same ``instance`` meet the same problem and seed."""

    setting: Setting
    instance: int


Measure = Callable[[Sequence[Trial]], Sequence[float]]
"""The score of each trial; lower is better. Fewer scores than trials tell the tuner to stop."""


@dataclass(frozen=True)
class Tuned:
    """``setting`` is empty if the tuner was stopped before it knew anything.

    ``relevance`` is each parameter's share of the entropy lost, from REVAC alone.
    """

    setting: Setting
    relevance: dict[str, float] = field(default_factory=dict)
