"""Reads from a study file which reference each instance has."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from swarmgap.baselines.engines import ENGINE_NAMES
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of
from swarmgap.model.core.phrases import counted
from swarmgap.reporting.workflows.core.reference_choice import ReferenceChoice, choose_reference

REFERENCE_KEYS = ("reference", "engine", "rel_gap", "options")


def planned_reference(settings: Mapping[str, Any]) -> ReferenceChoice:
    return choose_reference(
        settings.get("reference", "exact"),
        one_of("engine", settings.get("engine", "auto"), ENGINE_NAMES),
        settings.get("rel_gap"),
        settings.get("options"),
        takes_saved=False,
    )


def instance_references(
    table: Mapping[str, Any], study: Mapping[str, Any], count: int
) -> list[ReferenceChoice]:
    """The references of the ``count`` instances that one table gives.

    A table with a ``reference`` of its own takes none of the study's options for the reference.
    """
    settings = table if "reference" in table else {**study, **table}
    if isinstance(listed := settings.get("reference"), list | tuple):
        if len(listed) != count:
            raise InputError(
                f"reference lists {counted(len(listed), 'value')} for "
                f"{counted(count, 'instance')}. Give one for each, with the last option varying "
                "fastest."
            )
        return [planned_reference({**settings, "reference": each}) for each in listed]
    choice = planned_reference(settings)
    if choice.kind == "stated" and count > 1:
        raise InputError(
            f"reference={choice.given:.9g} is one value for {count} instances. Give a list, with "
            "a value for each."
        )
    return [choice] * count
