"""Counts, lists of names and users' text, as they stand in messages."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """A count with its noun: "1 asset" or "1,200 assets"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], limit: int = 8, *, last: str = ", ") -> str:
    """At most ``limit`` names: "a, b, c" or "a, b and 7 more".

    ``last`` stands before the last name of a list that is shown in full.
    """
    if len(names) > limit:
        return f"{', '.join(names[:limit])} and {len(names) - limit:,} more"
    return last.join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def printable(text: object) -> str:
    """The text with line breaks and terminal controls spelt out, so that it stays text."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))
