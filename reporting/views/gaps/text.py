"""The gap report as text for the terminal. Its tables are those of the page, in brief."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from math import inf

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.runs import MethodRecord
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render.layout import paragraph, safe_bound
from swarmgap.reporting.views.gaps import tables
from swarmgap.reporting.views.gaps.measure import Measure
from swarmgap.reporting.views.gaps.sources import reference_lines, target_name
from swarmgap.reporting.views.remarks import with_remarks
from swarmgap.reporting.views.solutions import model_line, point_text, violation_list

_MOST_ANSWERS = 40


def report_text(record: GapRecord) -> str:
    reference = record["reference"]
    parts = [
        model_line(record, reference["sense"]),
        "\n".join(
            filter(None, [*map(paragraph, reference_lines(reference)), relaxation_line(record)])
        ),
        point_text(reference),
        _gaps(record),
        _answers(record),
        _repairs(record),
        _indicators(record),
    ]
    return with_remarks(record, parts)


def relaxation_line(record: GapRecord) -> str:
    reference = record["reference"]
    is_own_relaxation = record["model"].get("continuous") or reference["status"] == "relaxed"
    if reference["relaxation"] is None or is_own_relaxation:
        return ""
    bound = safe_bound(reference["relaxation"], reference["sense"])
    return f"Relaxation bound: {bound} (the limit if integer variables could take fractions)."


def _gaps(record: GapRecord) -> str:
    methods, measure = record["methods"], Measure.of(record)
    if not methods:
        return ""
    title = f"{measure.name.capitalize()} to the optimum"
    if measure.origin is None:
        title = f"Runs, which have no gap without a {tables.lacking(record)}"
    elif "source" in record["reference"]:
        title = f"{measure.name.capitalize()} to {target_name(record['reference'])}"
        title += ", rounded up" * measure.at_most
    elif measure.at_most:
        title += ", at most (it is measured against the bound)"

    table = tables.gap_table(record)
    rows = [
        [name, runs, f"{feasible} of {runs}", *rest] for name, runs, feasible, *rest in table.rows
    ]
    lines = [f"{title}:", replace(table, rows=rows).text(), *map(_violations, methods)]
    return "\n".join(filter(None, lines))


def _violations(method: MethodRecord) -> str:
    """The constraints that a method's infeasible runs violate most."""
    missed = [result["worst_constraint"] for result in method["results"] if not result["feasible"]]
    if not missed:
        return ""
    counts = Counter(missed).most_common()
    listed = ", ".join(f"{name} in {counted(count, 'run')}" for name, count in counts[:3])
    others = sum(count for _, count in counts[3:])
    listed += f", and others in {counted(others, 'run')}" if others else ""
    text = f"{method['name']} violated {listed}."
    if not method["feasible_runs"]:
        nearest = min(method["results"], key=lambda run: run.get("violation") or inf)
        if rows := nearest.get("most_violated"):
            text += f" Its nearest point misses {violation_list(rows)}."
    return paragraph(text, "  ")


def _answers(record: GapRecord) -> str:
    table = tables.answer_table(record, both_gaps=True)
    return table.text(_MOST_ANSWERS) if table else ""


def _repairs(record: GapRecord) -> str:
    if (table := tables.repair_table(record, both_gaps=True)) is None:
        return ""
    count = len(table.rows)
    explanation = paragraph(
        f"{counted(count, 'answer')} {'is' if count == 1 else 'are'} infeasible only "
        "by rounding: a feasible point lies within one unit of each value's last digit. The "
        "figures below are those of the repaired points, and count in none of the statistics "
        "above. Save more digits to have the answers themselves measured."
    )
    return f"{explanation}\n{table.text(_MOST_ANSWERS)}"


def _indicators(record: GapRecord) -> str:
    if (table := tables.indicator_table(record)) is None:
        return ""
    rows = [[name + " (infeasible)" * (not ok), ok, *rest] for name, ok, *rest in table.rows]
    best = "the optimum" if record["reference"]["status"] == "optimal" else "the best found"
    best = "the solver's best" if "source" in record["reference"] else best
    return (
        f"How each method's fittest portfolio differs from {best}:\n"
        + replace(table, rows=rows).text()
        + f"\n  Assets in: how many of the assets of {best} it holds too (100% is ideal)."
        + f"\n  Assets out: how many of its own assets are not in {best} (0% is ideal)."
    )
