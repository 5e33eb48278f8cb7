"""The function in a user's Python file that builds the model of each window."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from swarmgap.model.core.errors import InputError
from swarmgap.model.scripts.running import SCRIPT, contents, in_one_line, place_in_code, running


@contextmanager
def build_from(source: str) -> Iterator[Any]:
    """The function of ``file.py:name``, by default ``build``, under the rules of a model file."""
    if not (match := SCRIPT.fullmatch(source)):
        raise InputError(f"--build {source} is no Python file. Write it like strategy.py:build.")
    file, name = Path(match[1]), match[2] or "build"
    source_code, home = contents(file), file.resolve()
    try:
        with running(source_code, home) as found:
            if not callable(build := found.get(name)):
                raise InputError(
                    f"{file} has no function {name}. Define {name}(returns, holdings)."
                )
            yield build
    except (Exception, SystemExit) as error:
        if isinstance(error, TypeError) and str(error).startswith(f"{name}() "):
            raise InputError(f"{file}: {error}. Define {name}(returns, holdings).") from None
        if (place := place_in_code(error, file, home)) is None:
            raise
        raise InputError(f"{place}: {in_one_line(error)}.") from None
