"""The figures of a portfolio under a mandate. Each is present only where its mandate applies."""

from typing import Literal, TypedDict


class LimitedMeasure(TypedDict):
    """A risk limit, and the measure's value at the weights. That is None if it was not proven."""

    measure: str
    kind: Literal["cap", "floor"]
    limit: float
    value: float | None


class MandateFigures(TypedDict, total=False):
    """``lots`` is by asset, without zeros. ``trading_cost`` and ``cash`` are shares of capital."""

    lots: dict[str, int]
    trading_cost: float
    cash: float
    risk_limits: list[LimitedMeasure]
