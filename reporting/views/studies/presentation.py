"""A study as text and as a page. Both open with the verdict."""

from __future__ import annotations

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.studies import StudyMethod, StudyRecord, outdated_methods
from swarmgap.reporting.records.study_store import BudgetRecord
from swarmgap.reporting.render import Chart, Page, Table
from swarmgap.reporting.render.layout import joined, paragraph, percent
from swarmgap.reporting.views.remarks import contradiction_lines
from swarmgap.reporting.views.studies import courses, tables
from swarmgap.reporting.views.studies.charts import charts

_MOST_ROWS = 40  # of a table in the terminal
_SIGNIFICANCE = 0.05  # of Friedman's test


def verdict(record: StudyRecord) -> str:
    """The sentence that names the first method, its gap, and whether the optimum is proven."""
    methods, instances = tables.ranked(record), record["instances"]
    first = methods[0]
    if record["contradictions"]:
        return "A run contradicts the reference of its instance: do not use these gaps."
    if first["mean_rank"] is None:
        return "Too few runs are done to compare the methods."
    where = f"on {instances[0]['name'] if len(instances) == 1 else f'{len(instances)} instances'}"
    if not any(method["feasible_runs"] for method in methods):
        return f"No run found a feasible point {where}."
    tied = [method["name"] for method in methods[1:] if method["mean_rank"] == first["mean_rank"]]
    place = f"ranks first of {len(methods)} methods" if len(methods) > 1 else "ran alone"
    place += f", level with {' and '.join(tied)}," * bool(tied)
    test = record["comparison"]["friedman"]
    if test and test["p_value"] > _SIGNIFICANCE and not tied:
        where += f", though perhaps by chance (p = {test['p_value']:.2g})"
    text = f"{first['name']} {place} {where}: "
    text += f"{tables.share(first['feasible_share'] or 0.0)} of its runs are feasible"
    if first["median_gap"] is None:
        return f"{text}."
    unproven = sum(instance["gap_is_upper_bound"] for instance in instances)
    gap = percent(first["median_gap"], up=unproven > 0)
    if against := tables.unproven_targets(record):
        return f"{text}, and its median gap to {against} is {gap}."
    if not unproven:
        return f"{text}, and its median gap to the proven optimum is {gap}."
    return (
        f"{text}, and its median gap is at most {gap}, with no proven optimum for "
        f"{counted(unproven, 'instance')}."
    )


def _warnings(record: StudyRecord) -> list[str]:
    warnings = contradiction_lines(record)
    if record["interrupted"]:
        warnings.append(
            f"Interrupted, with {counted(record['missing_runs'], 'run')} still to do. The same "
            "command goes on from here."
        )
    if record["failed_runs"]:
        warnings.append(f"{counted(record['failed_runs'], 'run')} failed.")
    return warnings + list(map(_outdated_warning, outdated_methods(record)))


def _outdated_warning(method: StudyMethod) -> str:
    text = (
        f"The runs of {method['name']} were made by its version {method['version']}, and version "
        f"{method['current_version']} is installed."
    )
    if method["missing_runs"]:
        text += (
            f" It lacks {counted(method['missing_runs'], 'run')}, because runs of two versions "
            "are never pooled."
        )
    return f"{text} Pass --rerun-outdated to make all its runs with the installed version."


def _size(record: StudyRecord) -> str:
    counts = [
        counted(len(record["instances"]), "instance"),
        counted(len(record["methods"]), "method"),
        counted(record["provenance"]["options"]["runs"], "seed"),
    ]
    return f"{record['title']}: {' x '.join(counts)}."


def study_text(record: StudyRecord) -> str:
    parts = [*map(paragraph, [*_warnings(record), _size(record), verdict(record)])]
    parts += map(_plain, (tables.overview(record), tables.references(record)))
    parts.append(_plain(tables.gaps(record)))
    if record["comparison"]["pairs"]:
        parts.append(_plain(tables.pairs(record)))
    if test := record["comparison"]["friedman"]:
        parts.append(
            f"Friedman's test over {test['blocks']:,} {record['comparison']['over']}: "
            f"p = {test['p_value']:.2g}, and Kendall's W = {test['kendall_w']:.2f}."
        )
    return joined(*parts)


def _plain(shown: Table) -> str:
    return f"{paragraph(shown.caption)}\n{shown.text(_MOST_ROWS, f'tables/{shown.name}.csv')}"


def study_page(record: StudyRecord) -> Page:
    has_pairs, provenance = bool(record["comparison"]["pairs"]), record["provenance"]
    parts: list[Table | Chart | str | None] = [
        _size(record),
        tables.overview(record),
        tables.pairs(record) if has_pairs else None,
        *charts(record),
        tables.references(record),
        tables.gaps(record),
        courses.by_iteration(record, "objective"),
        courses.by_iteration(record, "fitness"),
        courses.refinement(record),
        tables.friedman(record),
        tables.pairs_by_instance(record) if has_pairs and record["instances"][1:] else None,
        tables.t_tests(record),
    ]
    last_seed = provenance["seed"] + provenance["options"]["runs"] - 1
    facts = {
        "Seeds": f"{provenance['seed']} to {last_seed}",
        **{f"Budget of {name}": text for name, text in _budgets(record).items()},
        "Versions": ", ".join(map(" ".join, provenance["versions"].items())),
    }
    return Page(
        record["title"],
        verdict(record),
        [part for part in parts if part is not None],
        record["notes"],
        provenance["command"] or "",
        _warnings(record),
        facts,
    )


def _budgets(record: StudyRecord) -> dict[str, str]:
    """The budget of each method in words. Where it differs by instance, all are listed."""

    def in_words(budget: BudgetRecord) -> str:
        limits = [f"{k} {v:,.15g}" for k, v in budget.items() if isinstance(v, int | float)]
        return ", ".join(limits + ["no stall stop"] * (budget["stall"] is None)) or "its default"

    return {
        method["name"]: "; or ".join(
            dict.fromkeys(
                in_words(each["methods"][index]["budget"]) for each in record["instances"]
            )
        )
        for index, method in enumerate(record["methods"])
    }
