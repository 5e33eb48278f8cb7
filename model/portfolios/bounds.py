"""The plain contradictions between the bounds on weights and the number of assets."""

from __future__ import annotations

from math import ceil, floor

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError

_ROUNDING = 1e-9


def check_order(names: list[str], lower: Floats, upper: Floats, is_uniform: bool) -> None:
    """Refuse a least weight above the greatest. One asset's max_weight of zero leaves it out."""
    for place in np.flatnonzero((lower > upper) & ((upper > 0) | is_uniform))[:1]:
        least, most = f"min_weight={lower[place]:.4g}", f"max_weight={upper[place]:.4g}"
        fault = f"{least} is above" if is_uniform else f"{names[place]} has {least} above"
        raise InputError(f"{fault} {most}. Change one of them.")


def check_uniform(assets: int, min_count: int, max_count: int, lower: float, upper: float) -> None:
    if min_count * lower > 1 + _ROUNDING:
        raise InputError(
            f"min_assets={min_count} and min_weight={lower:.6g} need {_percent(min_count * lower)} "
            "of the capital. Lower one of them."
        )
    if max_count * upper < 1 - _ROUNDING:
        count, remedy = f"max_assets={max_count}", "one of them"
        if max_count == assets:
            count, remedy = f"The {assets} assets in the data", "max_weight"
        raise InputError(
            f"{count} and max_weight={upper:.6g} can invest only {_percent(max_count * upper)} "
            f"of the capital. Raise {remedy}."
        )
    enough = ceil(1 / upper - _ROUNDING)
    if lower > 0 and enough > floor(1 / lower + _ROUNDING):
        raise InputError(
            f"No number of assets fits min_weight={lower:.6g} and max_weight={upper:.6g}: "
            f"{enough - 1} can invest only {_percent((enough - 1) * upper)} of the capital, "
            f"and {enough} need {_percent(enough * lower)}. Widen the range of weights."
        )


def check_by_asset(min_count: int, max_count: int, lower: Floats, upper: Floats) -> None:
    """Check bounds that differ by asset. One whose max_weight is zero is left out."""
    allowed = upper > 0
    if (room := np.sort(upper)[-max_count:].sum()) < 1 - _ROUNDING:
        raise InputError(
            f"The max_weight of each asset lets {max_count} assets invest only {_percent(room)} "
            "of the capital. Raise the bounds, or allow more assets."
        )
    if min_count > allowed.sum():
        raise InputError(
            f"min_assets={min_count} is more than the {allowed.sum()} assets whose max_weight is "
            "above zero. Lower it."
        )
    if (needed := np.sort(lower[allowed])[:min_count].sum()) > 1 + _ROUNDING:
        raise InputError(
            f"min_assets={min_count} and the min_weight of each asset need at least "
            f"{_percent(needed)} of the capital. Lower one of them."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%" if abs(share - 1) < 1e-4 else f"{100 * share:.5g}%"
