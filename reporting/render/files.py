"""Writes results to disk: whole or not at all, and with names kept as text."""

from __future__ import annotations

import csv
import io
import json
import os
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from pathlib import Path
from typing import Any

from swarmgap.model.core.errors import InputError

_FORMULA = re.compile(r"""^(?= *[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[ "]*[-=+@＝＋－＠])""")
"""The places where a formula could start.

A spreadsheet that splits at semicolons or tabs ignores the quotes of a cell. It starts a new cell
after each of those, and a new row after each line break.
"""


def as_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def as_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    return "".join(map(_csv_line, [header, *rows]))


def _csv_line(row: Iterable[Any]) -> str:
    """The writer quotes a cell for the characters of its line ending, so it is given both."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(map(_inert, row))
    return text.getvalue().removesuffix("\r\n") + "\n"


def _inert(cell: Any) -> Any:
    """The cell with an apostrophe wherever a spreadsheet could see the start of a formula."""
    return cell if cell is None or isinstance(cell, Number) else _FORMULA.sub("'", str(cell))


def check_writable(folder: Path) -> None:
    """Refuse before long work a folder that the result could not be saved in."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        reason = "is read-only" if nearest.is_dir() else "is no folder"
        raise InputError(f"Cannot write to {folder}: {nearest} {reason}. Choose another folder.")


def save_files(folder: str | os.PathLike[str], contents: Mapping[str, str | bytes]) -> list[Path]:
    """Write all files under other names first, so that a failure leaves the old ones alone.

    A name may hold subfolders, as in ``figures/gaps.png``. Text is written as UTF-8.
    """
    target = Path(folder)
    paths = [target / name for name in contents]
    drafts = [path.with_name(f".{path.name}.{uuid.uuid4().hex}") for path in paths]
    try:
        for parent in {target, *(path.parent for path in paths)}:
            parent.mkdir(parents=True, exist_ok=True)
        try:
            for draft, content in zip(drafts, contents.values(), strict=True):
                _write(draft, content)
            for draft, path in zip(drafts, paths, strict=True):
                draft.replace(path)
        finally:
            for draft in drafts:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {target} ({error.strerror}). Choose another."
        ) from None
    return paths


def _write(path: Path, content: str | bytes) -> None:
    with path.open("wb") as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
