"""The contradictions and the interruption that surround the text of any result."""

from __future__ import annotations

from collections.abc import Iterable

from swarmgap.reporting.records.documents import Remarks
from swarmgap.reporting.render.layout import joined, paragraph

_INTERRUPTED = "Interrupted: this report holds only the work done so far."


def with_remarks(record: Remarks, parts: Iterable[str]) -> str:
    """The parts of a text, after the contradictions and before the word of an interruption."""
    return joined(
        *map(paragraph, contradiction_lines(record)), *parts, _INTERRUPTED * record["interrupted"]
    )


def contradiction_lines(record: Remarks) -> list[str]:
    return [f"CONTRADICTION: {sentence}" for sentence in record["contradictions"]]


def warnings_of(record: Remarks) -> list[str]:
    """The remarks that a page shows in red."""
    return [*record["contradictions"], *[_INTERRUPTED] * record["interrupted"]]
