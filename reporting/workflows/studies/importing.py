"""Imports a user's method from a copy of its source, so that workers need no shared disk.

The source is sent, rather than the function pickled by value. Under cloudpickle, a worker would
look on its own disk for a module that the function imports in its body, and for any helper that
``functools.cache`` wraps.
"""

from __future__ import annotations

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from swarmgap.heuristics.core.search import Search
from swarmgap.heuristics.registry import SEARCHES, Method, is_function, method
from swarmgap.heuristics.runs import UserSearch
from swarmgap.heuristics.tuning.settings import load_settings
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.scripts.running import contents, execute, in_one_line, places


@dataclass(frozen=True, eq=False)
class ImportedSearch:
    """A user's method: the function, ``Search`` class or ``Search`` called ``name`` in ``module``.

    ``sources`` holds, by path under ``root``, the module and all that it imports from there.
    These copies run, so editing the files during a study changes nothing. An installed package is
    not copied, and has only a ``digest``. A function has no ``version``.
    """

    module: str
    name: str
    parameters: Mapping[str, Any]
    root: str
    sources: Mapping[str, bytes]
    digest: str
    version: int | None = None
    _modules: dict[str, ModuleType] = field(default_factory=dict, init=False)

    @contextmanager
    def ready(self) -> Iterator[Method | UserSearch]:
        """The method with its parameters. It is imported before the run's clock starts."""
        with self.loaded() as found:
            if is_function(found):
                search: Any = partial(found, **self.parameters)
                search.__name__ = self.name
                yield search
            else:
                yield _as_method(found, self.parameters)

    def _is_deterministic(self, form: PenalizedForm) -> bool:
        """Refuse a model that a ``Search`` cannot run on, and say whether it is deterministic."""
        if self.version is None:
            return False
        # A copy is imported, because an object that holds its modules cannot be pickled.
        with (
            _reporting_errors(self, f"the check of {self.name} failed"),
            replace(self).loaded() as found,
        ):
            return _as_method(found, self.parameters)._is_deterministic(form)

    @contextmanager
    def loaded(self) -> Iterator[Any]:
        """The named object. Its modules hide any others of their names, until the block ends."""
        importer: Any = _Importer(Path(self.root), self.sources)
        hidden = importer.take_modules()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, importer)
        try:
            module: Any = import_module(self.module)
            yield reduce(getattr, self.name.split("."), module)
        finally:
            sys.meta_path.remove(importer)
            self._modules.update(importer.take_modules())
            sys.modules.update(hidden)


class _Importer(Loader):
    def __init__(self, root: Path, sources: Mapping[str, bytes]) -> None:
        self._root, self._sources = root, sources
        self._tops = {path.partition("/")[0].removesuffix(".py") for path in sources}

    def take_modules(self) -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self._tops]
        return {name: sys.modules.pop(name) for name in names}

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        stem = name.replace(".", "/")
        is_package = any(path.startswith(f"{stem}/") for path in self._sources)
        file = f"{stem}/__init__.py" if is_package else f"{stem}.py"
        if not is_package and file not in self._sources:
            return None
        spec = ModuleSpec(name, self, origin=str(self._root / file), loader_state=file)
        spec.submodule_search_locations = [str(self._root / stem)] if is_package else None
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        spec: Any = module.__spec__
        execute(self._sources.get(spec.loader_state, b""), module)


def import_path(function: Any) -> str:
    """The import path of a function or class that was given as an object."""
    module, name = getattr(function, "__module__", ""), getattr(function, "__qualname__", "<")
    if module == "__main__" or "<" in name:
        raise InputError(
            f"The method {getattr(function, '__name__', function)} cannot be imported, so its runs "
            'could not be stored or shared out. Put it in a file, and name it "mine.py:search".'
        )
    return f"{module}:{name}"


def import_search(
    path: str, folder: Path, parameters: Mapping[str, Any], other_keys: Sequence[str]
) -> ImportedSearch:
    """Import ``module:name`` or ``file.py:name``, looking in ``folder`` first."""
    module, _, name = path.rpartition(":" if ":" in path else ".")
    if name == "py":
        raise InputError(f"it names no function. Write it like {path}:search.")
    if module.endswith(".py"):
        file = folder / module
        if not file.is_file():
            raise InputError(f"{file} does not exist. Check the path.")
        root, module = file.resolve().parent, file.stem
    else:
        root = _root(module.partition(".")[0], folder)
    is_installed = root.name in ("site-packages", "dist-packages")
    sources = _read_sources(root, module.partition(".")[0], follows_imports=not is_installed)
    digest = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()
    sent = {} if is_installed else sources
    search = ImportedSearch(module, name, parameters, str(root), sent, digest)
    with _reporting_errors(search, "it cannot be imported"), search.loaded() as found:
        if is_function(found):
            _check_signature(found, search, other_keys)
            return replace(search)
        given = dict(parameters)
        if "settings" in given:  # They are read here, so that the key holds their values.
            given = load_settings(folder / str(given.pop("settings")))[1] | given
        return replace(search, parameters=given, version=_as_method(found, given)._search.version)


def _as_method(found: object, parameters: Mapping[str, Any]) -> Method:
    """A ``Search``, or an instance of a ``Search`` class, with these parameters."""
    if isinstance(found, type) and issubclass(found, Search):
        accepted = inspect.signature(found).parameters
        required = [key for key, each in accepted.items() if each.default is each.empty]
        if missing := [key for key in required if key not in parameters]:
            raise InputError(f"it needs the parameter {missing[0]}. Add it to the method's table.")
        found = found(**{key: parameters[key] for key in required})
    if not isinstance(found, Search):
        raise InputError(f"it is of type {type(found).__name__}. Name a function or an sg.Search.")
    return method(found, **parameters)


@contextmanager
def _reporting_errors(search: ImportedSearch, failure: str) -> Iterator[None]:
    """Turn an error in the user's code into an ``InputError``, and print to standard error."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{failure}: {describe_error(error, search)}.") from None


def _root(top: str, folder: Path) -> Path:
    """The folder that holds a top-level module or package."""
    if top.isidentifier():
        if _files(folder, top):
            return folder.resolve()
        if top != "__main__" and (spec := find_spec(top)):
            if spec.submodule_search_locations:
                return Path(next(iter(spec.submodule_search_locations))).parent
            if spec.has_location and spec.origin:
                return Path(spec.origin).parent
    raise InputError(
        f"there is no module {top} beside the study, and none is installed. Name a built-in "
        f'method ({", ".join(SEARCHES)}), or your own as "mine.py:search".'
    )


def _files(root: Path, top: str) -> list[Path]:
    """The files of a module or package, by Python's order of precedence."""
    module, package = root / f"{top}.py", root / top
    if module.is_file() and not (package / "__init__.py").is_file():
        return [module]
    return [path for path in package.rglob("*.py") if path.is_file()]


def _read_sources(root: Path, first: str, follows_imports: bool) -> dict[str, bytes]:
    sources, tops = {}, [first]
    for top in tops:
        for file in _files(root, top):
            sources[file.relative_to(root).as_posix()] = source = contents(file)
            if follows_imports:
                tops += [name for name in _imported(source) - set(tops) if _is_own(root, name)]
    return sources


def _is_own(root: Path, top: str) -> bool:
    """Whether a module lies in ``root``. A plain folder does not hide a library of its name."""
    if (root / f"{top}.py").is_file() or (root / top / "__init__.py").is_file():
        return top != "swarmgap"
    if not (root / top).is_dir():
        return False
    spec = find_spec(top)
    return spec is None or spec.origin is None


def _imported(source: bytes) -> set[str]:
    """The top-level names that a file imports anywhere. A faulty file is refused when it runs."""
    names: set[str] = set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _check_signature(
    function: UserSearch, search: ImportedSearch, other_keys: Sequence[str]
) -> None:
    signature = inspect.signature(function)
    accepted = list(signature.parameters.values())
    if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in accepted):
        for key in search.parameters:
            one_of("key", key, [*other_keys, *(parameter.name for parameter in accepted[2:])])
    try:
        signature.bind(None, None, **search.parameters)
    except TypeError as error:
        raise InputError(
            f"it cannot be called as {search.name}(form, rng) with its parameters: {error}."
        ) from None


def describe_error(error: BaseException, search: object) -> str:
    """An error in one line, with its last place in the user's code, alike on all machines."""
    text = in_one_line(error)
    if isinstance(search, ImportedSearch):
        own = {Path(search.root, path): path for path in search.sources}
        for file, line in places(error):
            if file in own:
                return f"{text} ({own[file]}, line {line})"
    return text
