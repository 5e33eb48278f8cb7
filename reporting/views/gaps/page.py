"""The parts of the page, in their order. A part that the record has nothing for is left out."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render import Chart, Page, Table
from swarmgap.reporting.views.gaps import outcomes, progress, tables
from swarmgap.reporting.views.gaps.measure import run_noun
from swarmgap.reporting.views.gaps.rerun import facts, rerun
from swarmgap.reporting.views.gaps.sources import reference_lines
from swarmgap.reporting.views.gaps.text import relaxation_line
from swarmgap.reporting.views.gaps.verdict import opening
from swarmgap.reporting.views.remarks import warnings_of
from swarmgap.reporting.views.solutions import model_line


def report_page(record: GapRecord, built_in: Collection[str]) -> Page:
    proof = " ".join([*reference_lines(record["reference"]), relaxation_line(record)]).strip()
    if record["contradictions"]:
        proof = f"The contradicted reference says: {proof}"
    topic = "gaps of heuristics" if run_noun(record) == "run" else "checked answers"
    return Page(
        title=f"swarmgap: {topic}",
        verdict=opening(record),
        warnings=warnings_of(record),
        notes=[f"{model_line(record, record['reference']['sense'])} {proof}", *record["notes"]],
        parts=[part for part in _parts(record) if part],
        rerun=rerun(record, built_in),
        facts=facts(record["provenance"]),
    )


def _parts(record: GapRecord) -> Iterator[Table | Chart | None]:
    if record["methods"]:
        yield tables.gap_table(record)
        yield tables.answer_table(record)
        yield tables.repair_table(record)
        yield progress.gap_chart(record, "evaluations")
        yield progress.gap_chart(record, "seconds")
        yield outcomes.spread_chart(record)
    yield progress.bound_chart(record)
    points = tables.point_table(record)
    if points and "weights" in record["reference"]:
        yield outcomes.holdings_chart(record, points)
    yield points
    yield tables.indicator_table(record)
    yield outcomes.violation_chart(record)
    yield tables.violation_table(record)
    yield progress.penalty_chart(record)
    yield progress.diversity_chart(record)
