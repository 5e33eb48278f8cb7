"""The base of all result objects, which print, show in a notebook, and save."""

from __future__ import annotations

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from swarmgap.reporting.render.files import as_json, save_files
from swarmgap.reporting.render.layout import joined, note_lines
from swarmgap.reporting.render.page import Page, files_of_page

Record = TypeVar("Record", bound=Mapping[str, Any])


class TextResult(ABC, Generic[Record]):
    """A record that prints and saves. A subclass writes ``_text``."""

    _stem: ClassVar[str] = "report"  # of the JSON and the text file

    def __init__(self, document: Record) -> None:
        self._document = document

    def __repr__(self) -> str:
        return joined(self._text(), note_lines(self._document.get("notes", ())))

    def to_dict(self) -> dict[str, Any]:
        """The whole record, as ``--json`` prints it."""
        return copy.deepcopy(dict(self._document))

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the JSON, the text and the CSV files. Returns their paths."""
        records = {f"{self._stem}.json": as_json(self._document), f"{self._stem}.txt": f"{self}\n"}
        return save_files(folder, records | self._extra_files())

    @abstractmethod
    def _text(self) -> str:
        """The summary for the terminal, without the notes."""

    def _extra_files(self) -> dict[str, str]:
        """Further files to save, by name, such as ``runs.csv``."""
        return {}


class Result(TextResult[Record]):
    """A result that also has a page. A subclass writes ``_text`` and ``_page``."""

    def _repr_html_(self) -> str:
        return self._page().html(fragment=True)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the JSON, the text, ``report.html``, tables and figures. Returns their paths."""
        # The numbers go first, so that nothing that befalls the drawing can lose them.
        saved = super().save(folder)
        earlier = files_of_page(Path(folder))
        saved += save_files(folder, self._page().files())
        for stale in earlier.difference(saved):  # it would pass for a figure of this result
            with suppress(OSError):
                stale.unlink()
        return saved

    @abstractmethod
    def _page(self) -> Page:
        """The page, with its tables and charts."""
