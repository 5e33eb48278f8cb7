"""Reads the argument ``reference``, and the options of its solve, before any work starts."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from math import inf, isfinite
from numbers import Real
from typing import Any, Literal, Protocol

from swarmgap.baselines.core.pyomo_solvers import PyomoSolver, is_solver, is_solver_name
from swarmgap.baselines.engines import EngineChoice, candidates, with_options
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, real
from swarmgap.reporting.records.documents import Options
from swarmgap.reporting.records.field_checks import is_json
from swarmgap.reporting.workflows.core.saved_references import CHOICES, SavedSource


class _Solver(Protocol):
    def solve(self, *arguments: Any, **options: Any) -> Any: ...


ReferenceSource = SavedSource | float | _Solver | None
EngineOptions = Mapping[str, Any] | str | Iterable[str] | None
Kind = Literal["exact", "relax", "none", "stated", "solver", "saved"]

_WORDS: dict[str, Kind] = {"exact": "exact", "relax": "relax", "none": "none"}
_SOLVER = "solver:"
_KINDS = {
    "relax": "the relaxation",
    "none": "none",
    "stated": "a stated value",
    "solver": "a solver of your own",
    "saved": "a saved one",
}


@dataclass(frozen=True, eq=False)
class ReferenceChoice:
    """A checked choice. ``given`` is the stated value, the ``PyomoSolver`` or the saved source.

    ``engine`` holds its options. ``recorded`` is what a report keeps of the choice.
    """

    kind: Kind
    given: Any = None
    engine: EngineChoice = "auto"
    rel_gap: float | None = None
    recorded: Options = field(default_factory=dict)
    certificate: str | os.PathLike[str] | None = None


def choose_reference(
    source: ReferenceSource,
    engine: EngineChoice = "auto",
    rel_gap: float | str | None = None,
    options: EngineOptions = None,
    takes_saved: bool = True,
    certificate: str | os.PathLike[str] | None = None,
) -> ReferenceChoice:
    kind, given = _classified(source, takes_saved)
    if kind == "saved" and not takes_saved:
        one_of("reference", source, CHOICES.split(", "))
    asked, settings = candidates(engine).asked, parse_options(options)
    gap = None if rel_gap is None else real("rel_gap", rel_gap, 0)
    recorded: Options = {}
    for name, value, kinds in (
        ("engine", asked, ("exact", "relax")),
        ("rel_gap", gap, ("exact",)),
        ("options", _as_json(settings) or None, ("exact", "relax", "solver")),
        ("certificate", None if certificate is None else str(certificate), ("exact",)),
    ):
        if value is None:
            continue
        if kind not in kinds:
            remedy = "Leave one of them out"
            if (name, kind) == ("rel_gap", "solver"):
                remedy = "Set the solver's own option for the gap instead"
            fault = "has nothing to solve" if name == "engine" else "has no effect"
            raise InputError(
                f"{name}={value} {fault}, since the reference is {_KINDS[kind]}. {remedy}."
            )
        recorded[name] = value
    if kind == "solver":
        given = PyomoSolver.of(given, settings)
        recorded["reference"] = _SOLVER + given.name
        return ReferenceChoice(kind, given, recorded=recorded | _options_entry(given.all_options))
    if kind in ("stated", "none"):
        recorded["reference"] = given if kind == "stated" else kind
    return ReferenceChoice(kind, given, with_options(engine, settings), gap, recorded, certificate)


def parse_options(options: EngineOptions) -> dict[str, Any]:
    """A dict of options, or text such as ``presolve=off,random_seed=3``, or a list of such."""
    if options is None or isinstance(options, Mapping):
        return {str(name): value for name, value in (options or {}).items()}
    is_several = isinstance(options, Iterable) and not isinstance(options, str)
    texts = map(str, options if is_several else [options])
    pairs = [part.partition("=") for text in texts for part in text.split(",")]
    for name, equals, _ in pairs:
        if not equals or not name.strip():
            raise InputError(f"The option {name!r} is not NAME=VALUE. Write it like presolve=off.")
    return {name.strip(): _typed(value.strip()) for name, _, value in pairs}


def _typed(text: str) -> object:
    """A number where the text is one, since most solvers refuse a number that comes as text."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def _as_json(settings: Mapping[str, Any]) -> dict[str, object]:
    return {name: value if is_json(value) else str(value) for name, value in settings.items()}


def _options_entry(options: Mapping[str, str]) -> Options:
    typed = {name: _typed(value) for name, value in options.items()}
    return {"options": _as_json(typed)} if options else {}


def _classified(source: Any, takes_saved: bool) -> tuple[Kind, Any]:
    """A text is one of our words, else a path that exists, else a number or a solver's name."""
    if source is None:
        return "none", None
    if isinstance(source, Real | Decimal) and not isinstance(source, bool):
        return "stated", _stated(source)
    if not isinstance(source, str):
        return ("solver" if is_solver(source) else "saved"), source
    if source in _WORDS:
        return _WORDS[source], None
    text = source.strip()
    if not (takes_saved and os.path.exists(source)):  # noqa: PTH110 (Path's may raise)
        if text.lower() in _WORDS:
            return _WORDS[text.lower()], None
        if isinstance(number := _typed(text.replace("\N{MINUS SIGN}", "-")), int | float):
            return "stated", _stated(number)
        if text.startswith(_SOLVER):
            return "solver", text.removeprefix(_SOLVER)
        if is_solver_name(text.lower()):
            return "solver", text.lower()
    return "saved", source


def _stated(number: Any) -> float:
    value = inf
    with suppress(OverflowError, ValueError):
        value = float(number)
    if not isfinite(value):
        raise InputError(
            f"reference={value} is no objective value. State a finite one, or pass none."
        )
    return value + 0.0
