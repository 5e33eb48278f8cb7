"""Chooses the version of each method whose runs a study reports.

A report holds the runs of one version of a method, on all instances. The runs of every version
stay in the store, under keys of their own, so a rerun that is interrupted loses nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from swarmgap.reporting.workflows.studies.instances import LoadedInstance
from swarmgap.reporting.workflows.studies.keys import with_version
from swarmgap.reporting.workflows.studies.plan import MethodSpec, Plan
from swarmgap.reporting.workflows.studies.store import Store


def choose_versions(
    plan: Plan, instances: Sequence[LoadedInstance], store: Store, retry_failed: bool
) -> tuple[Plan, list[LoadedInstance]]:
    """The plan and its instances, with an earlier version for each method that is outdated.

    The current version is chosen unless it would have to repeat a run that is stored for an
    earlier one. Then the earlier version with the most runs is chosen, and of equals the newest.
    """
    specs, chosen = [], list(instances)
    for spec in plan.methods:
        version = _earlier_version(spec, plan.seeds, instances, store, retry_failed)
        specs.append(replace(spec, outdated_version=version))
        if version is not None:
            chosen = [_of_version(each, spec.label, version, plan, store) for each in chosen]
    return replace(plan, methods=tuple(specs)), chosen


def _earlier_version(
    spec: MethodSpec,
    seeds: range,
    instances: Sequence[LoadedInstance],
    store: Store,
    retry_failed: bool,
) -> int | None:
    current = spec.current_version
    if current is None or current == 1:
        return None
    planned = [each.run_inputs(spec.label, seed) for each in instances for seed in seeds]

    def stored(version: int) -> set[int]:
        or_failure = version == current or not retry_failed
        return {
            index
            for index, inputs in enumerate(planned)
            if store.has(with_version(inputs, version), or_failure)
        }

    earlier = {version: stored(version) for version in range(1, current)}
    if set().union(*earlier.values()) <= stored(current):
        return None
    return max(earlier, key=lambda version: (len(earlier[version]), version))


def _of_version(
    loaded: LoadedInstance, label: str, version: int, plan: Plan, store: Store
) -> LoadedInstance:
    inputs = with_version(loaded.method_inputs[label], version)
    # The method may be deterministic today although that version made a run for each seed.
    if "seed" in inputs and all(store.has({**inputs, "seed": seed}, True) for seed in plan.seeds):
        del inputs["seed"]
    return replace(loaded, method_inputs=loaded.method_inputs | {label: inputs})
