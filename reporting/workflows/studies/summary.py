"""The JSON document of a study: its instances, and the comparison of the methods over all."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import inf

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.documents import FORMAT, Document
from swarmgap.reporting.records.gaps import spread
from swarmgap.reporting.workflows.studies import curves, statistics
from swarmgap.reporting.workflows.studies.instance_results import InstanceResults, Row, mean_of
from swarmgap.reporting.workflows.studies.keys import describe_search
from swarmgap.reporting.workflows.studies.plan import MethodSpec, Plan

_SHARES = ("won", "tied", "lost", "a12")
_MOST_NAMED = 3


def summarise(
    plan: Plan,
    measured_instances: Sequence[InstanceResults],
    provenance: Document,
    faults: Sequence[str],
) -> Document:
    """The document of a study. ``faults`` says what was wrong with each damaged row of its store.

    With one instance, the tests are over its seeds. With more, they are over their medians.
    """
    labels = [spec.label for spec in plan.methods]
    instances = [_instance(results, labels) for results in measured_instances]
    if len(measured_instances) == 1:
        comparison = instances[0]["comparison"]
    else:
        medians = [
            np.median(s, axis=0)
            for results in measured_instances
            if len(s := _complete(results.scores))
        ]
        scores = np.reshape(medians, (-1, len(labels)))
        comparison = _comparison("instances", labels, scores, [False] * len(labels))
        for index, pair in enumerate(comparison["pairs"]):
            each = [instance["comparison"]["pairs"][index] for instance in instances]
            pair |= {key: mean_of([one[key] for one in each]) for key in _SHARES}

    planned = len(measured_instances) * len(plan.seeds)
    methods = [
        _method([instance["methods"][index] for instance in instances])
        | {"mean_rank": comparison["mean_ranks"][spec.label]}
        | {"search": describe_search(spec.search)}
        | _versions(
            spec, [row for results in measured_instances for row in results.rows[index]], planned
        )
        for index, spec in enumerate(plan.methods)
    ]
    _add_time_ratios(comparison, methods)
    made = sum(len(rows) for results in measured_instances for rows in results.rows)
    return {
        "format": FORMAT,
        "title": plan.title,
        "target": plan.target,
        "runs": made,
        "missing_runs": len(labels) * planned - made,
        "failed_runs": sum(method["failed_runs"] for method in methods),
        "gap_is_upper_bound": any(instance["gap_is_upper_bound"] for instance in instances),
        "contradictions": [
            text for results in measured_instances for text in results.contradictions
        ],
        "methods": methods,
        "comparison": comparison,
        "curves": _curves(measured_instances, labels),
        "instances": instances,
        "notes": [
            *_shared_notes(instances),
            *_notes(measured_instances),
            *_release_notes(methods, provenance["versions"]["swarmgap"]),
            *_damage_notes(faults),
        ],
        "provenance": provenance,
    }


def _complete(scores: Floats) -> Floats:
    """The seeds that every method has run."""
    return scores[~np.isnan(scores).any(axis=1)]


def _instance(results: InstanceResults, labels: Sequence[str]) -> Document:
    scores = _complete(results.scores)
    comparison = _comparison("seeds", labels, scores, results.repeats)
    for pair, (i, j) in zip(comparison["pairs"], statistics.pairs(len(labels)), strict=True):
        pair |= statistics.head_to_head(scores[:, i], scores[:, j])
    _add_time_ratios(comparison, results.document["methods"])
    return results.document | {"comparison": comparison}


def _comparison(
    over: str, labels: Sequence[str], scores: Floats, repeats: Sequence[bool]
) -> Document:
    """Friedman's test would count a repeated run once a block, so it leaves such methods out."""
    tests = statistics.wilcoxon_tests(scores, repeats)
    return {
        "over": over,
        "mean_ranks": dict(zip(labels, statistics.mean_ranks(scores), strict=True)),
        "friedman": statistics.friedman(scores[:, np.logical_not(repeats)]),
        "pairs": [
            {"first": labels[i], "second": labels[j], **test}
            for (i, j), test in zip(statistics.pairs(len(labels)), tests, strict=True)
        ],
    }


def _add_time_ratios(comparison: Document, methods: Sequence[Document]) -> None:
    seconds = {method["name"]: method["seconds"] for method in methods}
    for pair in comparison["pairs"]:
        first, second = seconds[pair["first"]], seconds[pair["second"]]
        pair["seconds_ratio"] = first / second if first and second else None


def _method(on_each: Sequence[Document]) -> Document:
    """Each instance weighs the same, however many of its runs count."""
    ran = [each for each in on_each if each["runs"]]
    measured = bool(ran) and all(each["measure"] == "gap" for each in ran)
    medians = [each["median_gap"] for each in ran]
    document = {"name": on_each[0]["name"], "measure": "gap" if measured else None}
    for key in ("runs", "feasible_runs", "failed_runs"):
        document[key] = sum(each[key] for each in ran)
    for key, runs in (("feasible_share", "feasible_runs"), ("target_share", "runs_at_target")):
        document[key] = mean_of([each[runs] / each["runs"] for each in ran])
    for key in ("seconds", "evaluations", "tuning_seconds"):
        document[key] = mean_of([each[key] for each in ran])
    return document | {"median_gap": spread(medians)[1] if measured else None}


def _versions(spec: MethodSpec, rows: Sequence[Row], planned: int) -> Document:
    """Which version of a method and which releases made its runs, and how many runs it lacks."""
    return {
        "version": spec.version,
        "current_version": spec.current_version,
        "swarmgap_versions": sorted({row.swarmgap_version for row in rows if row.swarmgap_version}),
        "missing_runs": planned - len(rows),
    }


def _curves(measured_instances: Sequence[InstanceResults], labels: Sequence[str]) -> Document:
    def distributions(tables: Sequence[Floats]) -> list[Document]:
        return [curves.distribution(column) for column in np.concatenate(tables).T]

    found = {"excess": distributions([results.scores for results in measured_instances])}
    for cost in ("evaluations", "seconds"):
        to_target = [
            results.column(f"{cost}_to_target", empty=inf) for results in measured_instances
        ]
        expected = list(
            map(curves.expected_cost, to_target, (t.column(cost) for t in measured_instances))
        )
        found[f"{cost}_to_target"] = distributions(to_target)
        found[f"{cost}_profile"] = curves.performance_profile(expected)
    return {name: dict(zip(labels, each, strict=True)) for name, each in found.items()}


def _shared_notes(instances: Sequence[Document]) -> list[str]:
    """Each note of the instances once, with the names of those that it concerns."""
    concerned = defaultdict(list)
    for instance in instances:
        failure = instance["reference_error"]
        failed = [f"The reference failed, and the next command tries it again. {failure}."]
        why = instance["reference"]["why_infeasible"]
        infeasible = [f"Proven infeasible. {why}"]
        for note in [*failed * bool(failure), *infeasible * bool(why), *instance["notes"]]:
            concerned[note].append(instance["name"])
    return [
        note if len(names) == len(instances) else f"{_some(names)}: {note}"
        for note, names in concerned.items()
    ]


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _notes(measured_instances: Sequence[InstanceResults]) -> list[str]:
    notes = []
    for index, method in enumerate(measured_instances[0].document["methods"]):
        name, rows = (
            method["name"],
            [row for results in measured_instances for row in results.rows[index]],
        )
        if errors := Counter(row.error for row in rows if row.error):
            error, times = errors.most_common(1)[0]
            notes.append(
                f"{counted(errors.total(), 'run')} of {name} failed, and failed runs rank last. "
                f"In {times:,}: {error}. runs.csv has every error, and --retry-failed tries again."
            )
        if same := [
            results.document["name"] for results in measured_instances if results.repeats[index]
        ]:
            notes.append(f"{name} repeats one run for all seeds on {_some(same)}. It counts once.")
        if any(row.stopped == "time_limit" for row in rows):
            notes.append(f"The time limit ended runs of {name}, so they depend on the machine.")
    return notes


def _release_notes(methods: Sequence[Document], installed: str) -> list[str]:
    others = sorted({each for one in methods for each in one["swarmgap_versions"]} - {installed})
    if not others:
        return []
    return [
        f"Some runs were stored by swarmgap {', '.join(others)}, and this is {installed}. "
        "runs.csv names the release of each run."
    ]


def _damage_notes(faults: Sequence[str]) -> list[str]:
    if not faults:
        return []
    return [
        f"The store held {counted(len(faults), 'damaged row')}, which counted as work still to "
        f"do. The first could not be used because {faults[0]}."
    ]
