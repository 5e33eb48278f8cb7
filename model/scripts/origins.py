"""Remembers which of a file's models was taken, for the notes of every report on it."""

from typing import Any
from weakref import WeakKeyDictionary

_NOTES: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def set_origin(model: Any, note: str) -> None:
    _NOTES[model] = note


def origin_notes(model: Any) -> list[str]:
    return [note for known, note in _NOTES.items() if known is model]
