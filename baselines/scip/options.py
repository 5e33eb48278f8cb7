"""The parameters of SCIP that a user may set: those that steer or end its search."""

from __future__ import annotations

import re

from swarmgap.baselines.core.settings import (
    IN_OTHER_UNITS,
    MAY_FALSIFY,
    Settings,
    of_type,
    refused_option,
    unknown_option,
)
from swarmgap.model.core.errors import InputError

_NUMERICAL = r"tol|(?<!st)eps|coef|away|huge|numerics|condition|range"
_ALLOWED = re.compile(
    r"(heuristics|branching|nodeselection|cutselection|randomization|limits|display|timing)/.*"
    rf"|(?!.*({_NUMERICAL}))(presolving|separating|propagating|conflict)/.*"
    r"|constraints/\w+/(sepafreq|propfreq|maxprerounds)"
    r"|lp/(initalgorithm|resolvealgorithm|pricing|scaling|presolving|solvefreq|iterlim|rootiterlim)"
    r"|misc/usesymmetry"
)
_REFUSALS = {
    "limits/absgap": (IN_OTHER_UNITS, "Pass abs_gap or rel_gap instead"),
    **dict.fromkeys(("limits/primal", "limits/dual"), (IN_OTHER_UNITS, "Leave it out")),
}


def is_scip_option(name: str) -> bool:
    """Whether a name has the form of SCIP's, which all start with their group."""
    return "/" in name


def scip_settings(given: Settings) -> Settings:
    """The parameters in their types. One that is unknown, or that endangers a claim, is refused."""
    import pyscipopt  # Otherwise only the child process needs it.

    model, settings = pyscipopt.Model(), {}
    defaults = model.getParams()
    for name, value in given.items():
        if name not in defaults:
            raise unknown_option(name, "SCIP", defaults)
        if name in _REFUSALS or not _ALLOWED.fullmatch(name):
            raise refused_option(name, "SCIP", *_REFUSALS.get(name, (MAY_FALSIFY,)))
        settings[name] = of_type(name, value, defaults[name])
        try:
            model.setParam(name, settings[name])
        except (OverflowError, TypeError, ValueError):
            raise InputError(
                f"SCIP does not take {name}={value!r}. Its manual lists the values."
            ) from None
    return settings
