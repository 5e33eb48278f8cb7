"""The record of ``swarmgap data``: a summary of the market data that was read."""

from typing import TypedDict


class DataRecord(TypedDict):
    """The size and span of market data, and the mean and standard deviation of each asset.

    ``input`` is ``prices``, ``returns`` or ``moments``. Moments have no ``periods``. ``first`` and
    ``last`` are the dates of the first and the last return, if the data has dates.
    """

    format: int
    input: str
    assets: int
    periods: int | None
    first: str | None
    last: str | None
    mean_returns: dict[str, float]
    deviations: dict[str, float]
    notes: list[str]
