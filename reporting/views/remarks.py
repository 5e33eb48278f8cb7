"""The contradictions, the interruption and the notes that surround the text of any result."""

from __future__ import annotations

from collections.abc import Iterable

from swarmgap.reporting.records.documents import Remarks
from swarmgap.reporting.render.layout import paragraph

_INTERRUPTED = "Interrupted: this report holds only the work done so far."


def with_remarks(record: Remarks, parts: Iterable[str], notes: bool) -> str:
    """The parts of a text, after the contradictions and before the other remarks."""
    return joined(
        *(paragraph(f"CONTRADICTION: {sentence}") for sentence in record["contradictions"]),
        *parts,
        _INTERRUPTED * record["interrupted"],
        note_lines(record["notes"] * notes),
    )


def warnings_of(record: Remarks) -> list[str]:
    """The remarks that a page shows in red."""
    return [*record["contradictions"], *[_INTERRUPTED] * record["interrupted"]]


def note_lines(notes: Iterable[str]) -> str:
    return "\n".join(paragraph(note, "Note: ") for note in notes)


def joined(*parts: str) -> str:
    """The parts that are not empty, with a blank line between them."""
    return "\n\n".join(filter(None, parts))
