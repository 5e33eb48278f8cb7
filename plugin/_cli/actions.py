"""The progress, the output and the exit status of all commands."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from swarmgap._cli.options import Output
from swarmgap.model.scripts.running import printing_to_stderr
from swarmgap.reporting.render.files import as_json, check_writable
from swarmgap.reporting.render.layout import paragraph, printable


def exit_status(
    record: Mapping[str, Any], solves: Iterable[Mapping[str, Any]] = (), *, found: bool = True
) -> int:
    """3 if a solver failed or was contradicted, else 130 after Ctrl-C, else 1 without a result."""
    if record.get("contradictions") or any(one["stopped"] == "solver_failed" for one in solves):
        return 3
    return 130 if record.get("interrupted", record.get("stopped") == "interrupted") else 1 - found


@contextmanager
def working(output: Output) -> Iterator[Callable[[str], object]]:
    """Progress on standard error: one line that changes on a terminal, else a line now and then.

    What the user's own functions print meanwhile goes there too.
    """
    if output.out is not None:
        check_writable(output.out)
    console = Console(stderr=True)
    with printing_to_stderr():
        if console.is_terminal:
            with console.status("Working", spinner="line") as status:
                yield lambda line: status.update(Text(printable(line)))
            return
        lines = count()
        yield lambda line: next(lines) % 5 or print(printable(line), file=sys.stderr, flush=True)


def show(
    record: Mapping[str, Any],
    text: str,
    save: Callable[[Path], list[Path]],
    output: Output,
    told: str = "",
) -> None:
    """Print before saving, so that a full disk loses nothing. ``told`` is a note in the text."""
    for note in record["notes"]:
        if output.json or note != told:
            print(paragraph(note, "Note: "), file=sys.stderr)
    print(as_json(record) if output.json else text + "\n", end="", flush=True)
    if output.out is not None:
        paths = save(output.out)
        names = ", ".join(path.name for path in paths if path.parent == output.out)
        more = " and the tables and figures" * any(path.parent != output.out for path in paths)
        print(printable(f"Saved {names}{more} in {output.out}."), file=sys.stderr)
