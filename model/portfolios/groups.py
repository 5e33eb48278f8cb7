"""Limits on the weight and the count of groups of assets, such as sectors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import parse_int, real
from swarmgap.model.core.phrases import listed
from swarmgap.model.portfolios.tables import Tables, share

GROUP_OPTIONS = ("min_group_weight", "max_group_weight", "min_group_assets", "max_group_assets")

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Group:
    """A group's positions among the assets, and its limits. None is no limit."""

    name: str
    members: Ints
    min_weight: float | None
    max_weight: float | None
    min_assets: float | None
    max_assets: float | None


def limited_groups(tables: Tables, given: dict[str, Any]) -> tuple[Group, ...]:
    """The groups that have a limit. A group's own limit replaces the one given for all."""
    limits = [name for name in ("group_limits", *GROUP_OPTIONS) if given[name] is not None]
    if given["groups"] is None:
        if limits:
            raise InputError(f"{limits[0]} needs to know each asset's group. Give groups too.")
        return ()
    members = tables.groups(given["groups"])
    weight = share if given["max_gross"] is None else real  # A net weight may be negative.
    table = tables.group_limits(given["group_limits"], list(members), weight)
    for column, name in zip(table.T, GROUP_OPTIONS, strict=True):
        if given[name] is not None:
            check = weight if name.endswith("weight") else parse_int
            tables.record[name] = column[np.isnan(column)] = check(name, given[name])
    grouped = {place for places in members.values() for place in places.tolist()}
    if not limits:
        tables.notes.append("The groups have no effect, since no limit on them is given.")
    elif loose := [name for place, name in enumerate(tables.names) if place not in grouped]:
        tables.notes.append(f"In no group, and so free of their limits: {listed(loose, 3)}.")
    return tuple(
        Group(name, places, *(None if np.isnan(limit) else limit for limit in row))
        for (name, places), row in zip(members.items(), table.tolist(), strict=True)
        if not np.isnan(row).all()
    )


def check_groups(groups: tuple[Group, ...], lower: Floats, upper: Floats, max_count: int) -> None:
    """Refuse the plain contradictions, given the bounds on the weight of each asset held."""
    ranges = np.array([_checked_range(group, lower, upper) for group in groups]).reshape(-1, 3)
    grouped = np.concatenate([np.zeros(0, np.intp), *(group.members for group in groups)])
    needed, room, count = ranges.sum(axis=0)
    room += np.delete(upper, grouped).sum()
    are_apart = len(np.unique(grouped)) == len(grouped)
    if room < 1 - _ROUNDING:
        raise InputError(
            f"The limits of the groups let only {100 * room:.6g}% of the capital be invested. "
            "Raise the max_weight or max_assets of a group."
        )
    if are_apart and needed > 1 + _ROUNDING:
        raise InputError(
            f"The limits of the groups need {100 * needed:.6g}% of the capital. "
            "Lower the min_weight or min_assets of a group."
        )
    if are_apart and count > max_count:
        raise InputError(
            f"The limits of the groups need {count:g} assets, but at most {max_count} may be "
            "held. Raise max_assets, or lower the least weight or count of a group."
        )


def check_group_order(group: Group) -> None:
    """Refuse a group's least count or weight above its greatest."""
    for noun, least, most in (
        ("assets", group.min_assets, group.max_assets),
        ("weight", group.min_weight, group.max_weight),
    ):
        if least is not None and most is not None and least > most:
            raise InputError(
                f"The group {group.name} has min_{noun}={least:.4g} above max_{noun}={most:.4g}. "
                "Change one of them."
            )


def _checked_range(group: Group, lower: Floats, upper: Floats) -> tuple[float, float, int]:
    """The bounds on the group's weight, and the lower bound on its number of assets."""
    check_group_order(group)
    members, name = group.members[upper[group.members] > 0], f"The group {group.name}"
    min_count = int(group.min_assets or 0)
    count = len(members) if group.max_assets is None else int(group.max_assets)
    floor, cap = group.min_weight or 0.0, 1.0 if group.max_weight is None else group.max_weight
    needed, room = (
        np.sort(lower[members])[:min_count].sum(),
        -np.sort(-upper[members])[:count].sum(),
    )
    if min_count > len(members):
        fault = f"has min_assets={min_count}, but only {len(members)} to choose from. Lower it"
    elif min_count and not lower[members].all():
        fault = (
            f"has min_assets={min_count}, which needs a positive min_weight for its assets, or "
            "they would count as held at weight zero. Give min_weight too"
        )
    elif needed > cap + _ROUNDING:
        fault = (
            f"has max_weight={cap:.4g}, but its min_assets={min_count} weigh at least "
            f"{needed:.4g}. Change one of them"
        )
    elif room < floor - _ROUNDING:
        fault = f"has min_weight={floor:.4g}, but its assets can take only {room:.4g}. Lower it"
    else:
        return max(floor, needed), min(cap, room), max(min_count, floor > 0)
    raise InputError(f"{name} {fault}.")
