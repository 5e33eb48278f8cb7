"""The limits on a portfolio, and the ways in which they can contradict each other."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, floor

from swarmgap.model.errors import InputError
from swarmgap.model.options import real, whole

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Limits:
    """A limit that is None does not apply."""

    min_assets: int | None = None
    max_assets: int | None = None
    min_weight: float | None = None
    max_weight: float | None = None
    min_return: float | None = None

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if given is None:
                continue
            value: float
            if name.endswith("assets"):
                value = whole(name, given, least=int(name == "max_assets"))
            else:
                value = real(name, given)
            if name.endswith("weight") and not 0 <= value <= 1:
                raise InputError(
                    f"{name}={value:g} is no share of the capital. "
                    "Give a value from 0 to 1, such as 0.2, 20% or 1/5."
                )
            object.__setattr__(self, name, value)

    def check(self, assets: int) -> None:
        """Refuse limits that no portfolio of so many assets can meet, whatever their returns."""
        fewest, most = self.min_assets or 1, min(self.max_assets or assets, assets)
        least = self.min_weight or 0.0
        largest = 1.0 if self.max_weight is None else self.max_weight
        if fewest > assets:
            raise InputError(
                f"min_assets={fewest} is more than the {assets} assets in the data. Lower it."
            )
        if fewest > most:
            raise InputError(f"min_assets={fewest} is above max_assets={most}. Change one of them.")
        if least > largest:
            raise InputError(
                f"min_weight={least:.4g} is above max_weight={largest:.4g}. Change one of them."
            )
        if fewest > 1 and least == 0:
            raise InputError(
                f"min_assets={fewest} needs a positive min_weight, or assets would count as held "
                "at weight zero. Give min_weight too."
            )
        if fewest * least > 1 + _ROUNDING:
            raise InputError(
                f"min_assets={fewest} and min_weight={least:.6g} need {_percent(fewest * least)} "
                "of the capital. Lower one of them."
            )
        if most * largest < 1 - _ROUNDING:
            count, remedy = f"max_assets={most}", "one of them"
            if most == assets:
                count, remedy = f"The {assets} assets in the data", "max_weight"
            raise InputError(
                f"{count} and max_weight={largest:.6g} can invest only {_percent(most * largest)} "
                f"of the capital. Raise {remedy}."
            )
        enough = ceil(1 / largest - _ROUNDING)
        if least > 0 and enough > floor(1 / least + _ROUNDING):
            raise InputError(
                f"No number of assets fits min_weight={least:.6g} and max_weight={largest:.6g}: "
                f"{enough - 1} can invest only {_percent((enough - 1) * largest)} of the capital, "
                f"and {enough} need {_percent(enough * least)}. Widen the range of weights."
            )


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%" if abs(share - 1) < 1e-4 else f"{100 * share:.5g}%"
