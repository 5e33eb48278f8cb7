"""A study as text and as a page. Both open with the verdict."""

from __future__ import annotations

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.render import Chart, Page, Table
from swarmgap.reporting.render.layout import paragraph, percent, table
from swarmgap.reporting.views.studies import tables
from swarmgap.reporting.views.studies.charts import charts

_MOST_ROWS = 40  # of a table in the terminal
_LEVEL = 0.05  # of Friedman's test


def verdict(document: Document) -> str:
    """Which method ranks first, how good it is, and whether that is proven."""
    methods, instances = tables.ranked(document), document["instances"]
    first = methods[0]
    if document["contradictions"]:
        return "A run contradicts the proof of its instance: do not use these gaps."
    if first["mean_rank"] is None:
        return "Too few runs are done to compare the methods."
    where = f"on {instances[0]['name'] if len(instances) == 1 else f'{len(instances)} instances'}"
    if not any(method["feasible_runs"] for method in methods):
        return f"No run found a feasible point {where}."
    tied = [method["name"] for method in methods[1:] if method["mean_rank"] == first["mean_rank"]]
    place = f"ranks first of {len(methods)} methods" if len(methods) > 1 else "ran alone"
    place += f", level with {' and '.join(tied)}," * bool(tied)
    test = document["comparison"]["friedman"]
    if test and test["p_value"] > _LEVEL and not tied:
        where += f", though perhaps by chance (p = {test['p_value']:.2g})"
    text = f"{first['name']} {place} {where}: "
    text += f"{tables.share(first['feasible_share'])} of its runs are feasible"
    if first["median_gap"] is None:
        return f"{text}."
    unproven = sum(instance["gap_is_upper_bound"] for instance in instances)
    gap = percent(first["median_gap"], up=unproven > 0)
    if not unproven:
        return f"{text}, and its median gap to the proven optimum is {gap}."
    return (
        f"{text}, and its median gap is at most {gap}, with no proven optimum for "
        f"{counted(unproven, 'instance')}."
    )


def _warnings(document: Document) -> list[str]:
    warnings = [f"CONTRADICTION: {sentence}" for sentence in document["contradictions"]]
    if document["interrupted"]:
        warnings.append(
            f"Interrupted, with {counted(document['missing_runs'], 'run')} still to do. The same "
            "command goes on from here."
        )
    if document["failed_runs"]:
        warnings.append(f"{counted(document['failed_runs'], 'run')} failed.")
    return warnings + list(map(_outdated_warning, outdated_methods(document)))


def outdated_methods(document: Document) -> list[Document]:
    """The methods whose runs in a study were made by an earlier version."""
    return [each for each in document["methods"] if each["version"] != each["current_version"]]


def _outdated_warning(method: Document) -> str:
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


def _size(document: Document) -> str:
    counts = [
        counted(len(document["instances"]), "instance"),
        counted(len(document["methods"]), "method"),
        counted(document["provenance"]["options"]["runs"], "seed"),
    ]
    return f"{document['title']}: {' x '.join(counts)}."


def study_text(document: Document, notes: bool = True) -> str:
    parts = [*map(paragraph, [*_warnings(document), _size(document), verdict(document)])]
    parts += map(_plain, (tables.overview(document), tables.references(document)))
    parts.append(_plain(tables.gaps(document)))
    if document["comparison"]["pairs"]:
        parts.append(_plain(tables.pairs(document)))
    if test := document["comparison"]["friedman"]:
        parts.append(
            f"Friedman's test over {test['blocks']:,} {document['comparison']['over']}: "
            f"p = {test['p_value']:.2g}, and Kendall's W = {test['kendall_w']:.2f}."
        )
    if notes and document["notes"]:
        parts.append("\n".join(paragraph(note, "Note: ") for note in document["notes"]))
    return "\n\n".join(parts)


def _plain(shown: Table) -> str:
    cells = [["-" if cell == "–" else cell for cell in row] for row in shown.cells()]
    more = len(cells) - _MOST_ROWS
    rest = f"\n  and {more:,} more, which tables/{shown.name}.csv holds" if more > 0 else ""
    return f"{paragraph(shown.caption)}\n{table([shown.header, *cells[:_MOST_ROWS]])}{rest}"


def study_page(document: Document) -> Page:
    has_pairs, provenance = bool(document["comparison"]["pairs"]), document["provenance"]
    parts: list[Table | Chart | str | None] = [
        _size(document),
        tables.overview(document),
        tables.pairs(document) if has_pairs else None,
        *charts(document),
        tables.references(document),
        tables.gaps(document),
        tables.friedman(document),
        tables.pairs_by_instance(document) if has_pairs and document["instances"][1:] else None,
    ]
    last_seed = provenance["seed"] + provenance["options"]["runs"] - 1
    facts = {
        "Seeds": f"{provenance['seed']} to {last_seed}",
        **{f"Budget of {name}": text for name, text in _budgets(document).items()},
        "Versions": ", ".join(
            f"{name} {number}" for name, number in provenance["versions"].items()
        ),
    }
    return Page(
        document["title"],
        verdict(document),
        [part for part in parts if part is not None],
        document["notes"],
        provenance["command"] or "",
        _warnings(document),
        facts,
    )


def _budgets(document: Document) -> dict[str, str]:
    """The caps of each method, and where they differ by instance, each set of them."""

    def spelt(budget: Document) -> str:
        caps = [f"{k} {v:,.15g}" for k, v in budget.items() if isinstance(v, int | float)]
        return ", ".join(caps + ["no stall stop"] * (budget["stall"] is None)) or "its default"

    return {
        method["name"]: "; or ".join(
            dict.fromkeys(spelt(each["methods"][index]["budget"]) for each in document["instances"])
        )
        for index, method in enumerate(document["methods"])
    }
