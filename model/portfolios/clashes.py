"""Names the limits that clash, by the deletion filter of Chinneck and Dravnieks (1991).

Each limit is left out in turn. If the others are still impossible, it stays out. The limits that
remain are impossible together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.portfolios.limits import Limits

_Removal = tuple[str, str | None, dict[str, Any]]
"""A limit's name, the field of ``Limits`` that holds it if any, and the values that remove it."""


def clashing(limits: Limits, is_impossible: Callable[[Limits], bool]) -> list[str]:
    """The names of some limits that are proven impossible together."""
    names = []
    for name, part, values in _removals(limits):
        if part is not None:
            values = {part: replace(getattr(limits, part), **values)}
        if is_impossible(looser := replace(limits, **values)):
            limits = looser
        else:
            names.append(name)
    # No other limit bounds the positions, so the gross limit cannot be left out.
    if limits.short is not None:
        names.append(f"max_gross={limits.short.max_gross:g}")
    return names or ["the budget"]


def _removals(limits: Limits) -> Iterator[_Removal]:
    short, none = limits.short, np.zeros(len(limits.lower))
    for name in ("min_assets", "max_assets"):
        if (count := getattr(limits, name)) is not None:
            yield f"{name}={count}", None, {name: None}
    if limits.lower.any():
        yield _named("min_weight", limits.lower), None, {"lower": none}
    if (limits.upper < (widest := short.max_long if short else 1.0)).any():
        yield _named("max_weight", limits.upper), None, {"upper": none + widest}
    if limits.groups:
        yield "the limits of the groups", None, {"groups": ()}
    for name in ("equal_weights", "ucits"):
        if getattr(limits, name):
            yield name, None, {name: False}
    for name in ("forced", "banned"):
        if getattr(limits.selection, name).any():
            yield f"{name}_assets", "selection", {name: none > 0}
    if limits.costs is not None:
        yield "the trading costs", None, {"costs": None}
    if limits.lots is not None:
        name = f"lot_size (at this capital, with max_cash={limits.max_cash:g})"
        yield name, None, {"lots": None}
    if short is None:
        return
    for name in ("min_gross", "max_long_assets", "max_short_assets"):
        if (limit := getattr(short, name)) is not None:
            yield f"{name}={limit:g}", "short", {name: None}
    if short.lower.any():
        yield _named("min_short_weight", short.lower), "short", {"lower": none}
    if (short.upper < short.max_short).any():
        yield _named("max_short_weight", short.upper), "short", {"upper": none + short.max_short}


def _named(option: str, values: Floats) -> str:
    return f"the {option} of each asset" if np.ptp(values) else f"{option}={values[0]:.6g}"
