"""The options that a user gives HiGHS or SCIP, under that solver's own names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from math import inf
from typing import Any

from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import flag, parse_int, real

Settings = Mapping[str, Any]

IN_OTHER_UNITS = "is in the units of the objective, and the engine sees the model rescaled"
MAY_FALSIFY = "could make the bound false, or is set by swarmgap"


def of_type(name: str, value: Any, default: object) -> Any:
    """A value in the type of the option's default. It may be text, as on the command line."""
    if isinstance(default, bool):
        return flag(f"value of {name}", value)
    if isinstance(default, int):
        return parse_int(name, value, -(2**63))
    if isinstance(default, float):
        return inf if value == inf else real(name, value)
    return str(value)


def unknown_option(name: str, solver: str, known: Iterable[str]) -> InputError:
    nearest = get_close_matches(name, list(known), n=1)
    hint = f" The nearest is {nearest[0]}." if nearest else ""
    return InputError(f"Unknown option {name!r} of {solver}.{hint} Its manual lists them all.")


def refused_option(name: str, solver: str, reason: str, remedy: str = "Leave it out") -> InputError:
    return InputError(f"The option {name} of {solver} {reason}. {remedy}.")


def under_gap(result: EngineResult, cost: float, gap: float, options: SolveOptions) -> EngineResult:
    """The result of a search that was told to end at a relative ``gap``, which may be too wide."""
    is_open = result.stopped == "finished" and cost < inf and not options.proves(result.bound, cost)
    return replace(result, stopped="gap_limit") if is_open and gap > options.rel_gap else result
