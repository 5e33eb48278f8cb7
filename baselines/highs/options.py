"""The options of HiGHS that a user may set: those that steer or end its search."""

from __future__ import annotations

import re

import highspy

from swarmgap.baselines.core.settings import (
    IN_OTHER_UNITS,
    MAY_FALSIFY,
    Settings,
    of_type,
    refused_option,
    unknown_option,
)
from swarmgap.baselines.highs.solver import silent_solver
from swarmgap.model.core.errors import InputError

_ALLOWED = re.compile(
    r"(?!.*(tolerance|_file|_save))(mip|simplex|ipm|ipx|hipo|pdlp|presolve|log)_.*"
    r"|presolve|solver|parallel|run_crossover|random_seed|output_flag|log_file|timeless_log"
)
_REFUSALS = {
    "mip_abs_gap": (IN_OTHER_UNITS, "Pass abs_gap or rel_gap instead"),
    "time_limit": ("is set by swarmgap", "Pass reference_time_limit instead"),
}


def is_highs_option(name: str) -> bool:
    return bool(silent_solver().getOptionType(name)[0] == highspy.HighsStatus.kOk)


def highs_settings(given: Settings) -> Settings:
    """The options in their types. One that is unknown, or that endangers a claim, is refused."""
    solver, settings = silent_solver(), {}
    for name, value in given.items():
        if not is_highs_option(name):
            raise unknown_option(name, "HiGHS", filter(is_highs_option, dir(solver.getOptions())))
        if name in _REFUSALS or not _ALLOWED.fullmatch(name):
            raise refused_option(name, "HiGHS", *_REFUSALS.get(name, (MAY_FALSIFY,)))
        settings[name] = of_type(name, value, solver.getOptionValue(name)[1])
        if silent_solver().setOptionValue(name, settings[name]) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not take {name}={value!r}. Its manual lists the values.")
    return settings
