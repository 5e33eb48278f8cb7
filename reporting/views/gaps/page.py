"""The parts of the page, in their order. A part that the document has nothing for is left out."""

from __future__ import annotations

from collections.abc import Iterator

from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.render import Chart, Page, Table
from swarmgap.reporting.views.gaps import outcomes, progress, tables
from swarmgap.reporting.views.gaps.measure import run_noun
from swarmgap.reporting.views.gaps.rerun import facts, rerun
from swarmgap.reporting.views.gaps.text import INTERRUPTED, model_line, relaxation_line, solve_lines
from swarmgap.reporting.views.gaps.verdict import opening


def report_page(document: Document) -> Page:
    proof = " ".join([*solve_lines(document["reference"]), relaxation_line(document)]).strip()
    if document["contradictions"]:
        proof = f"The contradicted reference says: {proof}"
    compiled = "gaps of heuristics" if run_noun(document) == "run" else "checked answers"
    return Page(
        title=f"swarmgap: {compiled}",
        verdict=opening(document),
        warnings=[*document["contradictions"], *[INTERRUPTED] * document["interrupted"]],
        notes=[f"{model_line(document)} {proof}", *document["notes"]],
        parts=[part for part in _parts(document) if part],
        rerun=rerun(document),
        facts=facts(document),
    )


def _parts(document: Document) -> Iterator[Table | Chart | None]:
    if document["methods"]:
        yield tables.gap_table(document)
        yield from tables.answer_tables(document)
        yield progress.gap_chart(document, "evaluations")
        yield progress.gap_chart(document, "seconds")
        yield outcomes.spread_chart(document)
    yield progress.bound_chart(document)
    points = tables.point_table(document)
    if points and "weights" in document["reference"]:
        yield outcomes.holdings_chart(document, points)
    yield points
    yield tables.indicator_table(document)
    yield outcomes.violation_chart(document)
    yield tables.violation_table(document)
    yield progress.penalty_chart(document)
    yield progress.diversity_chart(document)
