"""The references of a study that no worker makes: stated values, and those of a user's solver."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from swarmgap.model.core.clock import interrupted
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.studies.instances import LoadedInstance
from swarmgap.reporting.workflows.studies.jobs import solve_reference
from swarmgap.reporting.workflows.studies.plan import Plan, error_context
from swarmgap.reporting.workflows.studies.store import Store


def has_reference(loaded: LoadedInstance, plan: Plan, store: Store) -> bool:
    """Whether the stored reference stands: it did not fail, and more time would not help."""
    stored = store.reference(loaded.reference_inputs)
    if stored is None or "reference" not in stored or stored["error"]:
        return False
    had, has = (
        inf if limit is None else limit
        for limit in (stored["time_limit"], plan.reference_time_limit)
    )
    reference = stored["reference"]
    cut_short = reference["stopped"] == "time_limit" and reference["status"] != "optimal"
    return had >= has or not cut_short


def make_references(
    kinds: Sequence[str],
    instances: Sequence[LoadedInstance],
    plan: Plan,
    store: Store,
    ticker: Ticker,
) -> None:
    """Make the missing references of these kinds in this process, and store them."""
    for loaded in instances:
        instance = loaded.instance
        choice = instance.reference
        if interrupted() or choice.kind not in kinds or has_reference(loaded, plan, store):
            continue
        with error_context(f"instance {instance.name}"):
            compiled = loaded.built_again() if choice.kind == "solver" else loaded.compiled()
            result = solve_reference(compiled, choice, plan.reference_time_limit, ticker)
        if not interrupted():
            store.put(loaded.reference_inputs, result)
