"""The heuristics by name."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from swarmgap.heuristics.hybrid.search import Hybrid
from swarmgap.heuristics.pso import DynamicPso, StaticPso
from swarmgap.heuristics.search import Search
from swarmgap.model.errors import InputError
from swarmgap.model.options import one_of

SEARCHES: dict[str, type[Search]] = {"hybrid": Hybrid, "pso-d": DynamicPso, "pso-s": StaticPso}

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


def method(name: str, **parameters: Any) -> Method:
    """A built-in heuristic with other parameters than its defaults.

    For example ``sg.method("pso-d", particles=300, coefficients="linear")``.
    """
    kind: Any = SEARCHES[one_of("method", name, SEARCHES)]
    for parameter in parameters:
        one_of(f"{name} parameter", parameter, [part.name for part in fields(kind)])
    return Method(name, kind(**parameters))


def parse_method(text: str | Method, **parameters: Any) -> Method:
    """A method from its name, or from text such as ``pso-d:particles=300,clamp=true``."""
    if isinstance(text, Method):
        return method(text.name, **(vars(text._search) | parameters))
    name, _, settings = (part.strip() for part in str(text).partition(":"))
    for setting in filter(None, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"The method {text!r} has no value for {key}. Write {key}=VALUE.")
        parameters[key] = value
    return method(name, **parameters)
