"""The mark by which reports know a model from ``sg.portfolio``. No solver looks at it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from swarmgap.model.arrays import Floats

_MARK = "_swarmgap_origin"


@dataclass(frozen=True, eq=False)
class Origin:
    """The options and the data from which a portfolio model was stated."""

    options: dict[str, Any]
    periods: int | None
    """None where only a mean and a covariance were given."""
    mean_returns: Floats
    notes: tuple[str, ...]

    def mark(self, model: Any) -> None:
        setattr(model, _MARK, self)

    @staticmethod
    def of(model: Any) -> Origin | None:
        return getattr(model, _MARK, None)
