"""Numbers, tables and paragraphs as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, Context
from math import ceil

from rich.cells import cell_len

from swarmgap.model.core.phrases import printable as printable

WIDTH = 96
_UNLIMITED = 10**9  # A table is never wrapped or cropped to fit a terminal.


def encodable(text: str, encoding: str | None) -> str:
    """The text with each character that the encoding lacks spelt out, as in ``\\u03b1``."""
    encoding = encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_on_hyphens=False,
        break_long_words=False,
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    """The rows in columns, the first aligned to the left and the others to the right."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    grid = Table.grid(Column(), *(Column(justify="right") for _ in rows[0][1:]), padding=(0, 3))
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    lines = Console(width=_UNLIMITED).render_lines(grid, pad=False)
    return "\n".join(f"  {''.join(piece.text for piece in line)}".rstrip() for line in lines)


def rest_line(shown: int, count: int, holder: str = "the JSON") -> str:
    """The line that closes a list of ``count`` entries if it was cut after ``shown``."""
    return f"\n  and {count - shown:,} more, which {holder} holds" if count > shown else ""


def columns(pairs: Sequence[tuple[str, str]]) -> str:
    """Names with values, as many to a line as fit."""
    lines = table(pairs).splitlines()
    across = max(WIDTH // (cell_len(lines[0]) + 3), 1)
    return "\n".join("   ".join(lines[i : i + across]) for i in range(0, len(lines), across))


def percent(share: float | None, signed: bool = False, up: bool = False) -> str:
    """``up`` rounds upwards, for a share that reads "at most"."""
    if share is None:
        return "-"
    if up and 0 < share < 1e-6:
        share = 1e-6
    if abs(share) < 1e-6:  # within the precision of a proof
        return "0.00%"
    if up:
        share = rounded_up(share, 2) if abs(share) < 1e-4 else ceil(round(share * 1e4, 9)) / 1e4
    sign = "+" if signed else ""
    return f"{100 * share:{sign}.2g}%" if abs(share) < 1e-4 else f"{100 * share:{sign}.2f}%"


def gap_text(gap: float, absolute: bool, at_most: bool) -> str:
    """A gap that reads "at most" is rounded to the side on which that stays true."""
    if absolute:
        return f"{rounded_up(gap, 3) if at_most else gap:.3g}"
    return percent(gap, up=at_most)


def rounded_up(number: float, digits: int) -> float:
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(repr(float(number))))


def safe_bound(bound: float, sense: str) -> str:
    """A bound on an objective to six digits, rounded to the side on which it stays true."""
    sign = -1 if sense == "minimize" else 1
    return f"{sign * rounded_up(sign * bound, 6) + 0.0:.6g}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def note_lines(notes: Iterable[str]) -> str:
    return "\n".join(paragraph(note, "Note: ") for note in notes)


def joined(*parts: str) -> str:
    """The parts that are not empty, with a blank line between them."""
    return "\n\n".join(filter(None, parts))
