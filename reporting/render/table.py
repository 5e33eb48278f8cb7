"""A table, stated once for the terminal, the page, spreadsheets and LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.latex import latex_table
from swarmgap.reporting.render.layout import printable, rest_line, table


@dataclass(frozen=True)
class Table:
    """Rows of plain values: numbers, text, booleans, and ``None`` for what is missing.

    ``name`` is the stem of its files, such as ``"feasibility-rates"``, and never a user's text.
    Its heading on the page is ``title``, or else the name in words.

    The CSV holds the values in full. For the page and LaTeX, ``formats`` maps a column's header to
    the function that writes its numbers, such as ``layout.percent``; the default is six digits.
    Text is shown as it is in any column, so that a cell may say "infeasible".

    ``brief`` maps each column that the terminal shows to its header there. By default it shows all.
    """

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    title: str = ""
    brief: Mapping[str, str] = field(default_factory=dict)

    def cells(self, missing: str = "–") -> list[list[str]]:
        """The rows as a reader sees them."""
        formats = [self.formats.get(column, _number) for column in self.header]
        return [
            [_cell(*pair, missing) for pair in zip(row, formats, strict=True)] for row in self.rows
        ]

    def numeric(self) -> list[bool]:
        """For each column, whether it holds figures, and so is set to the right."""
        return [
            column in self.formats or any(isinstance(row[index], Real) for row in self.rows)
            for index, column in enumerate(self.header)
        ]

    def text(self, most: int | None = None, holder: str = "the JSON") -> str:
        """The table for the terminal, without its caption, and with at most ``most`` rows."""
        shown = [k for k, name in enumerate(self.header) if not self.brief or name in self.brief]
        header = [self.brief.get(name, name) for name in self.header]
        rows = [header, *replace(self, rows=self.rows[:most]).cells(missing="-")]
        lines = table([[row[k] for k in shown] for row in rows])
        return lines + rest_line(len(rows) - 1, len(self.rows), holder)

    def csv(self) -> str:
        return as_csv(self.header, self.rows)

    def latex(self) -> str:
        return latex_table(self.name, self.caption, self.header, self.cells(), self.numeric())


def _cell(value: Any, write: Callable[[Any], str], missing: str) -> str:
    if value is None:
        return missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    return printable(value if isinstance(value, str) else write(value))


def _number(value: Any) -> str:
    if isinstance(value, Integral):
        return f"{value:,}"
    return f"{value:.6g}" if isinstance(value, Real) else str(value)
