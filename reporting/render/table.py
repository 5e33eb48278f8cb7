"""A table, stated once for the page, for spreadsheets and for LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.latex import latex_table
from swarmgap.reporting.render.layout import printable


@dataclass(frozen=True)
class Table:
    """Rows of plain values: numbers, text, booleans, and ``None`` for what is missing.

    ``name`` is the stem of its files, such as ``"feasibility-rates"``, and never a user's text.
    Its heading on the page is ``title``, or else the name in words.

    The CSV holds the values in full. For the page and LaTeX, ``formats`` maps a column's header to
    the function that writes its numbers, such as ``layout.percent``; the default is six digits.
    Text is shown as it is in any column, so that a cell may say "infeasible".
    """

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    title: str = ""

    def cells(self) -> list[list[str]]:
        """The rows as a reader sees them."""
        formats = [self.formats.get(column, _number) for column in self.header]
        return [[_cell(*pair) for pair in zip(row, formats, strict=True)] for row in self.rows]

    def numeric(self) -> list[bool]:
        """For each column, whether it holds figures, and so is set to the right."""
        return [
            column in self.formats or any(isinstance(row[index], Real) for row in self.rows)
            for index, column in enumerate(self.header)
        ]

    def csv(self) -> str:
        return as_csv(self.header, self.rows)

    def latex(self) -> str:
        return latex_table(self.name, self.caption, self.header, self.cells(), self.numeric())


def _cell(value: Any, write: Callable[[Any], str]) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return printable(value if isinstance(value, str) else write(value))


def _number(value: Any) -> str:
    if isinstance(value, Integral):
        return f"{value:,}"
    return f"{value:.6g}" if isinstance(value, Real) else str(value)
