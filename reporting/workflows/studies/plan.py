"""Reads the plan of a study from its file, and checks it before any work starts."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any

from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import changed_parameters
from swarmgap.heuristics.core.search import Search
from swarmgap.heuristics.registry import (
    DEFAULT_COMPARISON,
    SEARCHES,
    Method,
    is_settings_path,
    parse_method,
)
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int, real, seconds
from swarmgap.model.data.files import decode
from swarmgap.model.data.returns import READING_OPTIONS
from swarmgap.model.portfolios.sources import LIST_OPTIONS, PROBLEM_OPTIONS
from swarmgap.model.scripts.running import contents
from swarmgap.reporting.workflows.core.reference_choice import ReferenceChoice
from swarmgap.reporting.workflows.studies.importing import (
    ImportedSearch,
    import_path,
    import_search,
)
from swarmgap.reporting.workflows.studies.keys import describe_budget, limits_iterations
from swarmgap.reporting.workflows.studies.planned_references import (
    REFERENCE_KEYS,
    instance_references,
    planned_reference,
)

Settings = Mapping[str, Any]

_LIMITS = tuple(field.name for field in fields(RunLimits))
_OPTIONS = (*READING_OPTIONS, *PROBLEM_OPTIONS)
_STUDY_KEYS = ("title", "methods", "runs", "seed", "reference_time_limit", "target")
_METHOD_KEYS = ("name", "label", *_LIMITS)
_SHARED_KEYS = ("data", *_OPTIONS, *_LIMITS)


@dataclass(frozen=True)
class MethodSpec:
    """A method under its label, with the limits that it sets itself.

    ``current_version`` is the version under which runs are made today, if the method has one.
    ``outdated_version`` is set where the study reports the stored runs of an earlier version
    instead. No run of the method is made then.
    """

    label: str
    search: Method | ImportedSearch
    limits: Settings
    current_version: int | None = None
    outdated_version: int | None = None

    @property
    def version(self) -> int | None:
        """The version of the method whose runs the study reports."""
        return self.outdated_version or self.current_version


@dataclass(frozen=True)
class Instance:
    """One model of a study. Paths are as written, and ``grid`` holds the options that vary.

    ``stem`` is the name without those options, and ``data`` holds a model file's ``.dat`` files.
    """

    stem: str
    model: str | None
    data: tuple[str, ...]
    options: Settings
    grid: Settings
    limits: Settings
    reference: ReferenceChoice

    @property
    def name(self) -> str:
        varied = (f"{key}={'none' if value is None else value}" for key, value in self.grid.items())
        return " ".join([self.stem, *varied])

    def budget(self, spec: MethodSpec) -> RunLimits:
        return RunLimits(**{**self.limits, **spec.limits})


@dataclass(frozen=True)
class Plan:
    """The methods, instances and seeds of a study, and its target.

    ``reference`` names the reference of the instances that have none of their own.
    """

    title: str
    methods: tuple[MethodSpec, ...]
    instances: tuple[Instance, ...]
    seeds: range
    reference: str
    reference_time_limit: float | None
    target: float


def read_settings(file: Path) -> Settings:
    text = decode(contents(file), [])
    if text is None:
        raise InputError(f"{file} is not a text file. Save the study as TOML, in UTF-8.")
    text = re.sub("\r\n?", "\n", text.lstrip("\ufeff"))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = 'Put text in straight quotes, as in max_weight = "20%", and give each key once'
        if re.search("hex value|Unescaped", str(error)):
            remedy = "Write paths with / in place of \\"
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        if "\xa0" in line:
            remedy = "Replace the no-break spaces of that line with plain ones"
        raise InputError(f"{file} is not valid TOML: {error}: {line[:80]!r}. {remedy}.") from None


def make_plan(settings: Settings, folder: Path, overrides: Settings) -> Plan:
    """The plan that ``settings`` describe. ``overrides`` replace their values at every level."""
    for key in settings:
        one_of("key", key, ("instance", *_STUDY_KEYS, *REFERENCE_KEYS, *_SHARED_KEYS))
    study = _plain({**settings, **overrides})
    forced = _part(_plain(overrides), _LIMITS)
    RunLimits(**_part(study, _LIMITS))

    shared = planned_reference(study)
    instances: list[Instance] = []
    for number, table in enumerate(_listed(study.get("instance")), start=1):
        if not isinstance(table, Mapping):
            raise InputError(f"instance={table!r} is not a table. Open each with [[instance]].")
        with error_context(f"instance {table.get('name', number)}"):
            instances += _instances(_plain(table), study)
    if not instances:
        raise InputError('There is no instance. Add [[instance]], and data = "FILE" below it.')
    takers = [table for table in _listed(study["instance"]) if "reference" not in table]
    if shared.kind == "stated" and len(takers) > 1:
        raise InputError(
            f"reference={shared.given:.9g} is one value for several instances. Give each "
            "[[instance]] a reference of its own."
        )
    _check_distinct("instances", [instance.name for instance in instances], "name")

    methods = _listed(study.get("methods", DEFAULT_COMPARISON))
    specs = [_method_spec(method, folder, forced) for method in methods]
    if not specs:
        raise InputError('methods is empty. Name at least one, as in methods = ["hybrid"].')
    _check_distinct("methods", [spec.label for spec in specs], "label")

    seed = parse_int("seed", study.get("seed", 0))
    return Plan(
        str(study.get("title") or "Study"),
        tuple(replace(each, current_version=_version(each, instances)) for each in specs),
        tuple(instances),
        range(seed, seed + parse_int("runs", study.get("runs", 10), 1)),
        str(shared.recorded.get("reference", shared.kind)),
        seconds("reference_time_limit", study.get("reference_time_limit", 60)),
        real("target", study.get("target", 0.01), 0),
    )


@contextmanager
def error_context(what: object) -> Iterator[None]:
    """Start the message of an input error with the part of the study that it concerns."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None


def _instances(table: Settings, study: Settings) -> Iterator[Instance]:
    """The instances of one table: one for each combination of the options that are lists."""
    for key in table:
        if key in _STUDY_KEYS:
            raise InputError(f"{key} is for the whole study. Move it above the first [[instance]].")
        if key == "grid":
            raise InputError("a grid needs no table. Give an option a list, as in p = [1, 2].")
        one_of("key", key, ("name", "model", *REFERENCE_KEYS, *_SHARED_KEYS))
    data = _listed(table.get("data"))
    is_model_file = "model" in table or any(
        re.search(r"\.py(:\w*)?($|\s)", str(path)) for path in data
    )
    merged = {**_part(study, _LIMITS if is_model_file else _SHARED_KEYS), **table}
    paths = [*_listed(table.get("model")), *_listed(merged.get("data"))]
    for path in paths:
        if not isinstance(path, str | Path) or not str(path).strip():
            raise InputError(f"{path!r} is not a path. Name a file, in quotes.")
    paths = [str(path) for path in paths]
    stem = str(table.get("name") or (Path(paths[0]).stem if paths else "data"))
    model = paths.pop(0) if is_model_file and paths else None
    limits, options = _part(merged, _LIMITS), _part(merged, _OPTIONS)
    RunLimits(**limits)

    axes = {key: value for key, value in options.items() if _is_grid(key, value)}
    for key, values in axes.items():
        if not values:
            raise InputError(f"{key} is an empty list. Give it a value, or leave it out.")
    points = list(product(*axes.values()))
    references = instance_references(table, study, len(points))
    for values, reference in zip(points, references, strict=True):
        grid = _plain(dict(zip(axes, values, strict=True)))
        given = {key: value for key, value in (options | grid).items() if value is not None}
        yield Instance(stem, model, tuple(paths), given, grid, limits, reference)


def _is_grid(key: str, value: Any) -> bool:
    """An option that is a list itself is varied by a list of lists."""
    if not isinstance(value, list | tuple):
        return False
    if key not in LIST_OPTIONS:
        return True
    is_pairs = key == "risk_limits" and "=" not in str(value)  # as in [["cvar", 0.03]]
    return bool(value) and not is_pairs and all(isinstance(one, list) for one in value)


def _method_spec(method: Any, folder: Path, forced: Settings) -> MethodSpec:
    table = dict(method) if isinstance(method, Mapping) else {"name": method}
    if "name" not in table:
        raise InputError(f'The method {table} has no name. Add one, as in name = "pso-d".')
    name, label = table.pop("name"), table.pop("label", None)
    name = parse_method(name) if isinstance(name, Search) else name
    if isinstance(name, Method) and not name._is_built_in:
        name = name._search
    if isinstance(name, Search):  # A worker builds it again, from its class and its parameters.
        name, table = type(name), changed_parameters(name) | table
    name = import_path(name) if callable(name) else name
    written = name.name if isinstance(name, Method) else str(name)
    with error_context(f"method {label or written}"):
        limits = _plain({key: table.pop(key) for key in _LIMITS if key in table})
        RunLimits(**limits)
        if "runs" in table:
            raise InputError("runs is for the whole study. Move it to the top of the file.")
        search: Method | ImportedSearch
        is_named = written.partition(":")[0].strip() in SEARCHES
        if not is_named and is_settings_path(str(folder / written)):
            search = _built_in(folder / written, table, folder)
        elif is_named or "=" in written or not re.search("[:.]", written):
            search = _built_in(name, table, folder)
        else:
            search = import_search(written, folder, table, _METHOD_KEYS)
            written = search.name
    if settings := ",".join(f"{key}={value}" for key, value in (table | limits).items()):
        written += ("," if ":" in written else ":") + settings
    return MethodSpec(str(label or written), search, {**limits, **forced})


def _version(spec: MethodSpec, instances: Sequence[Instance]) -> int | None:
    """The current version of a method.

    A user's own function is identified by its source, and has a version only where its iterations
    are capped: version 1 ignored ``max_iterations`` and ``stall``, and version 2 obeys them.
    """
    if isinstance(spec.search, Method):
        return spec.search._search.version
    if spec.search.version is not None:
        return spec.search.version
    budgets = (describe_budget(instance.budget(spec)) for instance in instances)
    return 2 if any(map(limits_iterations, budgets)) else None


def _built_in(name: str | Path | Method, parameters: Settings, folder: Path) -> Method:
    """A built-in method with its parameters. A path of tuned settings starts at ``folder``."""
    given = dict(parameters)
    if isinstance(name, str) and (typed := re.search(r"\bsettings *=([^,]*)", name)):
        name, given["settings"] = name.replace(typed[0], ""), typed[1].strip()
    if isinstance(given.get("settings"), str):
        given["settings"] = folder / given["settings"]
    known = vars(parse_method(name)._search)
    for key in given:
        one_of("key", str(key).partition(".")[0], (*_METHOD_KEYS, "settings", *known))
    return parse_method(name, **given)


def _plain(table: Settings) -> dict[str, Any]:
    """The table with JSON's types: dates become text, and the word none becomes None."""

    def plain(value: Any) -> Any:
        if isinstance(value, date | Path):
            return str(value)[: 10 if isinstance(value, date) else None]
        return None if isinstance(value, str) and value.lower() == "none" else value

    return {key: value if key == "name" else plain(value) for key, value in table.items()}


def _part(table: Settings, keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in keys}


def _listed(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    return [] if value is None else [value]


def _check_distinct(kind: str, names: Sequence[str], key: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} {kind} are called {name}. Give each a {key} of its own.")
