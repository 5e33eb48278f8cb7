"""The heuristics by name."""

from __future__ import annotations

import os
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, fields
from typing import Any

from swarmgap.heuristics.core.search import Search
from swarmgap.heuristics.methods.firefly import Firefly
from swarmgap.heuristics.methods.hybrid import Hybrid
from swarmgap.heuristics.methods.levels.search import Allso, Dllso, Rllpso
from swarmgap.heuristics.methods.pso import DynamicPso, StaticPso
from swarmgap.heuristics.methods.pso_2011 import Pso2011
from swarmgap.heuristics.methods.pso_2015 import Pso2015
from swarmgap.heuristics.methods.selection import ContinuousVelocityPso, SparseVelocityPso
from swarmgap.heuristics.methods.tuned_pso import RacingPso, RevacPso
from swarmgap.heuristics.tuning.settings import SETTINGS_FILE, check_fit, load_settings
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, real
from swarmgap.model.penalized.form import PenalizedForm

SEARCHES: dict[str, type[Search]] = {
    "hybrid": Hybrid,
    "pso-d": DynamicPso,
    "pso-s": StaticPso,
    "pso-r": RevacPso,
    "pso-i": RacingPso,
    "pso-2011": Pso2011,
    "pso-2015": Pso2015,
    "sv-pso": SparseVelocityPso,
    "cv-pso": ContinuousVelocityPso,
    "allso": Allso,
    "dllso": Dllso,
    "rllpso": Rllpso,
    "firefly": Firefly,
}

DEFAULT_METHOD = "hybrid"
DEFAULT_COMPARISON = (DEFAULT_METHOD, "pso-d")


@dataclass(frozen=True, eq=False)
class Method:
    """A built-in heuristic with its parameters. ``sg.method`` makes one."""

    name: str
    _search: Search

    def __repr__(self) -> str:
        settings = "".join(f", {key}={value!r}" for key, value in vars(self._search).items())
        return f"method({self.name!r}{settings})"

    def _check(self, form: PenalizedForm) -> None:
        """Refuse a model that lacks what the method needs."""
        try:
            check_fit(vars(self._search), form.families)
            self._search.check(form)
        except InputError as error:
            raise InputError(f"{self.name} cannot run on this model. {error}") from None


def method(name: str | os.PathLike[str], **parameters: Any) -> Method:
    """A built-in heuristic with other parameters than its defaults.

    For example ``sg.method("pso-d", particles=300, coefficients="linear")``. With ``settings``,
    the path of what ``swarmgap tune`` saved, those parameters replace the defaults. That path in
    place of the name gives the method that was tuned.
    """
    if is_settings_path(name):
        name, parameters = _checked_settings(name)[0], {"settings": name} | parameters
    name = one_of("method", name, SEARCHES)
    if (path := parameters.pop("settings", None)) is not None:
        tuned, saved = _checked_settings(path)
        if foreign := [key for key in saved if key not in _parameter_names(name)]:
            raise InputError(
                f"The settings in {path} are for {tuned}, and {name} has no parameter "
                f"{foreign[0]}. Use them with {tuned}, or tune {name}."
            )
        parameters = saved | parameters
    return _built(name, parameters)


def _parameter_names(name: str) -> list[str]:
    kind: Any = SEARCHES[name]
    return [part.name for part in fields(kind)]


def _built(name: str, parameters: dict[str, Any]) -> Method:
    _gather_penalties(parameters)
    for parameter in parameters:
        one_of(f"{name} parameter", parameter, [*_parameter_names(name), "settings"])
    return Method(name, SEARCHES[name](**parameters))


def _checked_settings(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """The saved method and its parameters. An error names the file if the method refuses them."""
    name, parameters = load_settings(path)
    try:
        _built(one_of("method", name, SEARCHES), dict(parameters))
    except InputError as error:
        raise InputError(f"{path} cannot be used as settings. {error}") from None
    return name, parameters


def parse_method(text: str | os.PathLike[str] | Method, **parameters: Any) -> Method:
    """A method from its name, a settings file, or text like ``pso-d:particles=30,clamp=true``."""
    if isinstance(text, Method):
        own = vars(text._search)
        changed = {k: v for k, v in own.items() if v is not getattr(type(text._search), k)}
        return method(text.name, **(changed | parameters))
    name, _, settings = (part.strip() for part in str(text).partition(":"))
    if name not in SEARCHES and is_settings_path(text):
        return method(text, **parameters)
    for setting in filter(None, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"The method {text!r} has no value for {key}. Write {key}=VALUE.")
        parameters[key] = value
    return method(name, **parameters)


def is_settings_path(name: object) -> bool:
    """Whether a method is given as a JSON file, or as a folder that holds saved settings."""
    if not isinstance(name, str) or name in SEARCHES:
        return isinstance(name, os.PathLike)
    is_json = name.lower().endswith(".json") and "settings=" not in name
    return is_json or os.path.isfile(f"{name}/{SETTINGS_FILE}")  # noqa: PTH113


def _gather_penalties(parameters: dict[str, Any]) -> None:
    """Read weights that were typed: ``penalties=1e6`` for all, ``penalties.budget=1e6`` for one."""
    if isinstance(weights := parameters.get("penalties"), str):
        parameters["penalties"] = weights = real("penalties", weights, 0)
    for key in [key for key in parameters if key.startswith("penalties.")]:
        if not isinstance(weights, Mapping | None):
            raise InputError(f"Give penalties for all families or {key} for one, but not both.")
        weights = copy(weights) if isinstance(weights, dict) else dict(weights or {})
        weights[key.removeprefix("penalties.")] = real(key, parameters.pop(key), 0)
        parameters["penalties"] = weights
