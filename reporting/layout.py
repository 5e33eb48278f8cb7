"""Numbers, tables and paragraphs as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

WIDTH = 96


def printable(text: object) -> str:
    """The text with line breaks and terminal controls spelt out, so that it stays text."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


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
    """The first column to the left, the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  " + "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in cells
    )


def columns(pairs: Sequence[tuple[str, str]]) -> str:
    """Names with values, as many to a line as fit."""
    lines = table(pairs).splitlines()
    across = max(WIDTH // (len(lines[0]) + 3), 1)
    return "\n".join("   ".join(lines[i : i + across]) for i in range(0, len(lines), across))


def percent(share: float | None, signed: bool = False) -> str:
    if share is None:
        return "-"
    if abs(share) < 1e-6:  # within the precision of a proof
        return "0.00%"
    sign = "+" if signed else ""
    return f"{100 * share:{sign}.2g}%" if abs(share) < 1e-4 else f"{100 * share:{sign}.2f}%"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
