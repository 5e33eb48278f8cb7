"""The heuristics by name."""

from __future__ import annotations

import os
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, is_dataclass, replace
from typing import Any, TypeGuard

from swarmgap.heuristics.core.execution import UserSearch
from swarmgap.heuristics.core.parameters import changed_parameters, parameters_of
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
from swarmgap.model.penalized.search_problem import SearchProblem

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
    """A heuristic with its name and parameters. ``sg.method`` makes one."""

    name: str
    _search: Search

    def __repr__(self) -> str:
        if not self._is_built_in:
            return repr(self._search)
        settings = "".join(
            f", {key}={value!r}" for key, value in parameters_of(self._search).items()
        )
        return f"method({self.name!r}{settings})"

    @property
    def _is_built_in(self) -> bool:
        return SEARCHES.get(self.name) is type(self._search)

    def _is_deterministic(self, form: PenalizedForm) -> bool:
        """Refuse a model as ``_check`` does, or say whether every seed gives the same run."""
        self._check(form)
        return self._search.is_deterministic(SearchProblem(form))

    def _check(self, form: PenalizedForm) -> None:
        """Refuse a model that lacks what the method needs."""
        try:
            check_fit(parameters_of(self._search), form.families)
            self._search.check(SearchProblem(form))
        except InputError as error:
            raise InputError(f"{self.name} cannot run on this model. {error}") from None


def method(name: str | os.PathLike[str] | Search, **parameters: Any) -> Method:
    """A heuristic with other parameters than its defaults.

    For example ``sg.method("pso-d", particles=300, coefficients="linear")``. With ``settings``,
    the path of what ``swarmgap tune`` saved, those parameters replace the defaults. That path in
    place of the name gives the built-in method that was tuned. An ``sg.Search`` of your own may
    also stand in place of the name.
    """
    if not isinstance(name, Search) and is_settings_path(name):
        name, parameters = _checked_settings(name)[0], {"settings": name} | parameters
    base = _default_method(name)
    if (path := parameters.pop("settings", None)) is not None:
        tuned, saved = _checked_settings(path) if base._is_built_in else load_settings(path)
        if foreign := [key for key in saved if key not in parameters_of(base._search)]:
            raise InputError(
                f"The settings in {path} are for {tuned}, and {base.name} has no parameter "
                f"{foreign[0]}. Use them with {tuned}, or tune {base.name}."
            )
        parameters = saved | parameters
    return _with_parameters(base, parameters)


def _default_method(given: object) -> Method:
    """The built-in method of a name, or the user's search under the name of its class."""
    if isinstance(given, type) and issubclass(given, Search):
        raise InputError(f"{given.__name__} is a class. Pass an instance: {given.__name__}().")
    if not isinstance(given, Search):
        name = one_of("method", given, SEARCHES)
        return Method(name, SEARCHES[name]())
    name = type(given).__name__
    if not is_dataclass(given):
        raise InputError(f"{name} is not a dataclass. Decorate it with @dataclass(frozen=True).")
    return Method(name, given)


def _with_parameters(base: Method, parameters: dict[str, Any]) -> Method:
    _gather_penalties(parameters)
    search: Any = base._search
    for parameter in parameters:
        one_of(f"{base.name} parameter", parameter, [*parameters_of(search), "settings"])
    return Method(base.name, replace(search, **parameters)) if parameters else base


def _checked_settings(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    """The saved method and its parameters. An error names the file if the method refuses them."""
    name, parameters = load_settings(path)
    try:
        _with_parameters(_default_method(name), dict(parameters))
    except InputError as error:
        raise InputError(f"{path} cannot be used as settings. {error}") from None
    return name, parameters


def is_function(given: object) -> TypeGuard[UserSearch]:
    """Whether a method is given as a plain function ``(form, rng)``."""
    kind = given if isinstance(given, type) else type(given)
    return callable(given) and not issubclass(kind, Search)


def parse_method(text: str | os.PathLike[str] | Method | Search, **parameters: Any) -> Method:
    """A method from a name, a settings file, a ``Search``, or text like ``pso-d:clamp=true``."""
    if isinstance(text, Search | type):
        return method(text, **parameters)
    if isinstance(text, Method):
        if not text._is_built_in:
            return method(text._search, **parameters)
        return method(text.name, **(changed_parameters(text._search) | parameters))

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
