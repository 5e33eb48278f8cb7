"""Runs a user's Python file, and says where in it an error arose."""

from __future__ import annotations

import os
import re
import shlex
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from swarmgap.model.core.errors import InputError

MODULE = "__swarmgap_model_file__"
SCRIPT = re.compile(r"(.*\.py)(?::([^:/\\]*))?", re.IGNORECASE | re.DOTALL)
"""A file, and perhaps a name in it: ``model.py:small``."""
_WITH_ARGUMENTS = re.compile(r"(.*?\.py)(?::(\w*))?\s+(.*)", re.IGNORECASE | re.DOTALL)


@contextmanager
def running(source: bytes, home: Path) -> Iterator[dict[str, Any]]:
    """The names that the file at ``home`` defines. All printing goes to standard error."""
    with script_module(home) as module:
        execute(source, module)
        yield vars(module)


@contextmanager
def script_module(
    home: Path, name: str = MODULE, arguments: Sequence[str] = ()
) -> Iterator[ModuleType]:
    """An empty module in which to execute the file at ``home``, until the block ends."""
    module = ModuleType(name)
    module.__file__ = str(home)
    with _as_a_script(module, home, arguments), printing_to_stderr():
        yield module


def split_script(text: str) -> tuple[Path, str | None, list[str]] | None:
    """The file, the name and the arguments in ``model.py:small --size 5``; None for no script."""
    if (match := _WITH_ARGUMENTS.fullmatch(text)) and Path(match[1]).is_file():
        try:
            return Path(match[1]), match[2] or None, shlex.split(match[3])
        except ValueError as error:
            raise InputError(f"The arguments in {text} cannot be read: {error}.") from None
    match = SCRIPT.fullmatch(text)
    return (Path(match[1]), match[2] or None, []) if match else None


def execute(source: bytes, module: ModuleType) -> None:
    """Run the source in the module, without this file's ``__future__`` imports."""
    exec(compile(source, str(module.__file__), "exec", dont_inherit=True), vars(module))


def contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


@contextmanager
def _as_a_script(module: ModuleType, home: Path, arguments: Sequence[str]) -> Iterator[None]:
    """Let the file import its neighbours and see its own arguments, then undo what it changed.

    Its figures are drawn off the screen, since ``show()`` would wait for the user.
    """
    saved, known = (sys.path, sys.argv, sys.dont_write_bytecode), set(sys.modules)
    sys.path, sys.argv = [str(home.parent), *sys.path], [str(home), *arguments]
    sys.dont_write_bytecode = True
    hidden, backend = sys.modules.get(module.__name__), os.environ.get("MPLBACKEND")
    sys.modules[module.__name__], os.environ["MPLBACKEND"] = module, "agg"
    try:
        with chdir(Path.cwd()):
            yield
    finally:
        sys.path, sys.argv, sys.dont_write_bytecode = saved
        os.environ.pop("MPLBACKEND", None)
        os.environ.update({} if backend is None else {"MPLBACKEND": backend})
        if hidden is not None:
            sys.modules[module.__name__] = hidden
        for name in set(sys.modules) - known:
            if name == module.__name__ or _is_neighbour(name, sys.modules[name], home.parent):
                del sys.modules[name]


def _is_neighbour(name: str, module: Any, folder: Path) -> bool:
    origin = Path(getattr(module, "__dict__", {}).get("__file__") or "")
    top = folder / name.partition(".")[0]
    return origin == top.with_suffix(".py") or origin.is_relative_to(top)


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """Redirect standard output, and its descriptor too, which compiled libraries write to."""
    with ExitStack() as stack:
        sys.stdout.flush()
        with suppress(OSError):
            stdout = os.dup(1)
            stack.callback(os.close, stdout)
            stack.callback(os.dup2, stdout, 1)
            os.dup2(2, 1)
        stack.callback(sys.stdout.flush)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


def places(error: BaseException) -> list[tuple[Path, int]]:
    """The files and lines through which an error arose, the innermost first."""
    found = [(at.filename, at.lineno) for at in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        found.append((error.filename or "", error.lineno))
    return [(Path(name), line) for name, line in reversed(found) if line]


def place_in_code(error: BaseException, file: Path, home: Path) -> str | None:
    """The last line of the user's own that ran: in the file, or in a module beside it."""
    for path, line in places(error):
        if path.parent == home.parent:
            return f"{file if path == home else file.with_name(path.name)}, line {line}"
    return None


def in_one_line(error: BaseException) -> str:
    text = " ".join(str(error.msg if isinstance(error, SyntaxError) else error).split())
    text = text if len(text) <= 300 else f"{text[:300]}…"
    return f"{type(error).__name__}: {text}".rstrip(":. ")
