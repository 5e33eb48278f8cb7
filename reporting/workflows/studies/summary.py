"""Builds the record of a study: its instances, and the comparison of the methods over all."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.phrases import counted, listed
from swarmgap.reporting.records.documents import FORMAT
from swarmgap.reporting.records.gaps import spread
from swarmgap.reporting.records.studies import (
    Blocks,
    Comparison,
    Curves,
    Distribution,
    HeadToHead,
    InstanceRecord,
    MeanCosts,
    MethodOnInstance,
    MethodTotals,
    PairRecord,
    RunRow,
    StudyMethod,
    StudyProvenance,
    StudyRecord,
)
from swarmgap.reporting.workflows.studies import curves, statistics
from swarmgap.reporting.workflows.studies.instance_results import InstanceResults
from swarmgap.reporting.workflows.studies.keys import describe_search
from swarmgap.reporting.workflows.studies.plan import MethodSpec, Plan
from swarmgap.reporting.workflows.studies.statistics import mean_of_known

_MOST_NAMED = 3

_Cost = Callable[[RunRow], float | None]


def summarise(
    plan: Plan,
    results: Sequence[InstanceResults],
    provenance: StudyProvenance,
    faults: Sequence[str],
    interrupted: bool,
) -> StudyRecord:
    """The record of a study. ``faults`` says what was wrong with each damaged row of its store.

    With one instance, the tests are over its seeds. With more, they are over their medians.
    """
    labels = [spec.label for spec in plan.methods]
    instances = [_instance(each, labels) for each in results]
    totals = [_totals([each["methods"][k] for each in instances]) for k in range(len(labels))]
    comparison = instances[0]["comparison"]
    if len(results) > 1:
        medians = [np.median(s, axis=0) for each in results if len(s := _complete(each.scores))]
        scores = np.reshape(medians, (-1, len(labels)))
        by_pair = zip(*(each["comparison"]["pairs"] for each in instances), strict=True)
        shares = list(map(statistics.mean_head_to_head, by_pair))
        comparison = _comparison("instances", labels, scores, [False] * len(labels), shares, totals)

    planned = len(results) * len(plan.seeds)
    rows = [[row for each in results for row in each.rows[k]] for k in range(len(labels))]
    methods = [
        _method(spec, total, comparison, own, planned)
        for spec, total, own in zip(plan.methods, totals, rows, strict=True)
    ]
    return {
        "format": FORMAT,
        "title": plan.title,
        "target": plan.target,
        "runs": sum(map(len, rows)),
        "missing_runs": sum(method["missing_runs"] for method in methods),
        "failed_runs": sum(method["failed_runs"] for method in methods),
        "gap_is_upper_bound": any(instance["gap_is_upper_bound"] for instance in instances),
        "contradictions": [text for each in results for text in each.contradictions],
        "methods": methods,
        "comparison": comparison,
        "curves": _curves(results, labels),
        "instances": instances,
        "notes": [
            *_shared_notes(instances),
            *_method_notes(results, labels, rows),
            *_release_notes(methods, provenance["versions"]["swarmgap"]),
            *_damage_notes(faults),
        ],
        "provenance": provenance,
        "interrupted": interrupted,
    }


def _complete(scores: Floats) -> Floats:
    """The scores of the seeds that every method has run."""
    return scores[~np.isnan(scores).any(axis=1)]


def _instance(results: InstanceResults, labels: Sequence[str]) -> InstanceRecord:
    scores, methods = _complete(results.scores), results.summary["methods"]
    pairs = statistics.pairs(len(labels))
    shares = [statistics.head_to_head(scores[:, i], scores[:, j]) for i, j in pairs]
    comparison = _comparison("seeds", labels, scores, results.deterministic, shares, methods)
    costs = _complete(results.costs)
    for (i, j), pair in zip(pairs, comparison["pairs"], strict=True):
        pair["t_test"] = statistics.paired_t_test(scores[:, [i, j]], costs[:, [i, j]])
    return {**results.summary, "comparison": comparison}


def _comparison(
    over: Blocks,
    labels: Sequence[str],
    scores: Floats,
    deterministic: Sequence[bool],
    shares: Sequence[HeadToHead],
    costs: Sequence[MeanCosts],
) -> Comparison:
    """The ranks and tests of the methods. ``shares`` has one entry for each pair of them.

    Friedman's test leaves out deterministic methods, whose one run it would count in each block.
    """
    pairs: list[PairRecord] = []
    tests = statistics.wilcoxon_tests(scores, deterministic)
    for (i, j), test, share in zip(statistics.pairs(len(labels)), tests, shares, strict=True):
        first, second = costs[i]["seconds"], costs[j]["seconds"]
        ratio = first / second if first and second else None
        pairs.append(
            {
                "first": labels[i],
                "second": labels[j],
                **test,
                **share,
                "seconds_ratio": ratio,
                "t_test": None,
            }
        )
    return {
        "over": over,
        "mean_ranks": dict(zip(labels, statistics.mean_ranks(scores), strict=True)),
        "friedman": statistics.friedman(scores[:, np.logical_not(deterministic)]),
        "pairs": pairs,
    }


def _totals(on_instances: Sequence[MethodOnInstance]) -> MethodTotals:
    """The figures of a method over all instances. In the means, each instance weighs the same."""
    ran = [each for each in on_instances if each["runs"]]
    has_gaps = bool(ran) and all(each["measure"] == "gap" for each in ran)
    return {
        "name": on_instances[0]["name"],
        "measure": "gap" if has_gaps else None,
        "runs": sum(each["runs"] for each in ran),
        "feasible_runs": sum(each["feasible_runs"] for each in ran),
        "failed_runs": sum(each["failed_runs"] for each in ran),
        "feasible_share": mean_of_known([each["feasible_runs"] / each["runs"] for each in ran]),
        "target_share": mean_of_known([each["runs_at_target"] / each["runs"] for each in ran]),
        "seconds": mean_of_known([each["seconds"] for each in ran]),
        "evaluations": mean_of_known([each["evaluations"] for each in ran]),
        "tuning_seconds": mean_of_known([each["tuning_seconds"] for each in ran]),
        "median_gap": spread([each["median_gap"] for each in ran])[1] if has_gaps else None,
    }


def _method(
    spec: MethodSpec,
    totals: MethodTotals,
    comparison: Comparison,
    rows: Sequence[RunRow],
    planned: int,
) -> StudyMethod:
    return {
        **totals,
        "mean_rank": comparison["mean_ranks"][spec.label],
        "search": describe_search(spec.search),
        "version": spec.version,
        "current_version": spec.current_version,
        "swarmgap_versions": sorted({row.swarmgap_version for row in rows if row.swarmgap_version}),
        "missing_runs": planned - len(rows),
    }


def _curves(results: Sequence[InstanceResults], labels: Sequence[str]) -> Curves:
    def distributions(tables: Sequence[Floats]) -> dict[str, Distribution]:
        return dict(zip(labels, map(curves.distribution, np.concatenate(tables).T), strict=True))

    def profiles(to_target: Sequence[Floats], spent: _Cost) -> dict[str, Distribution]:
        expected = map(curves.expected_cost, to_target, (each.column(spent) for each in results))
        return dict(zip(labels, curves.performance_profile(list(expected)), strict=True))

    evaluations = [each.column(lambda row: row.evaluations_to_target, inf) for each in results]
    seconds = [each.column(lambda row: row.seconds_to_target, inf) for each in results]
    return {
        "excess": distributions([each.scores for each in results]),
        "evaluations_to_target": distributions(evaluations),
        "evaluations_profile": profiles(evaluations, lambda row: row.evaluations),
        "seconds_to_target": distributions(seconds),
        "seconds_profile": profiles(seconds, lambda row: row.seconds),
    }


def _shared_notes(instances: Sequence[InstanceRecord]) -> list[str]:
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
        note if len(names) == len(instances) else f"{listed(names, _MOST_NAMED)}: {note}"
        for note, names in concerned.items()
    ]


def _method_notes(
    results: Sequence[InstanceResults], labels: Sequence[str], by_method: Sequence[list[RunRow]]
) -> list[str]:
    notes = []
    for index, (name, rows) in enumerate(zip(labels, by_method, strict=True)):
        if errors := Counter(row.error for row in rows if row.error):
            error, times = errors.most_common(1)[0]
            notes.append(
                f"{counted(errors.total(), 'run')} of {name} failed, and failed runs rank last. "
                f"In {times:,}: {error}. runs.csv has every error, and --retry-failed tries again."
            )
        if same := [each.summary["name"] for each in results if each.deterministic[index]]:
            where = listed(same, _MOST_NAMED)
            notes.append(f"{name} repeats one run for all seeds on {where}. It counts once.")
        if any(row.stopped == "time_limit" for row in rows):
            notes.append(f"The time limit ended runs of {name}, so they depend on the machine.")
    return notes


def _release_notes(methods: Sequence[StudyMethod], installed: str) -> list[str]:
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
