"""Notes for the user. Code that treats some notes differently asks for their kind."""

from __future__ import annotations

from enum import Enum, auto


class NoteKind(Enum):
    ASSUMPTION = auto()
    """Something was inferred or assumed, and no number was changed."""

    WARNING = auto()
    """Data was dropped or filled, or looks suspect."""

    ESTIMATE = auto()
    """A figure that was estimated from the data, such as a shrinkage intensity."""

    ENGINE_CHOICE = auto()
    """The reason why a faster engine did not take the model."""


class Note(str):
    """A sentence with a kind. It is a string, so it prints, joins and is stored as one."""

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind = NoteKind.ASSUMPTION) -> Note:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def warning(text: str) -> Note:
    return Note(text, NoteKind.WARNING)


def kind_of(note: str) -> NoteKind:
    """The kind of a note. A plain string states an assumption."""
    return note.kind if isinstance(note, Note) else NoteKind.ASSUMPTION
