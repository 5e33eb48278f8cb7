"""The options that control an exact or a relaxed solve."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from swarmgap._cli.options import Text, flag, option

_PANEL = "Exact solve"

Certificate = Annotated[
    Path | None, option("Write a proof of the bound, for swarmgap verify.", "FILE", _PANEL)
]


@dataclass(frozen=True)
class Control:
    rel_gap: Annotated[Text, option("Stop at this relative gap.", "GAP", _PANEL, "1e-6")] = None
    options: Annotated[
        list[str] | None,
        option("The solver's own options, such as presolve=off.", "NAME=VALUE,...", _PANEL),
    ] = None
    tee: Annotated[bool, flag("Show the solver's log.", "--tee", panel=_PANEL)] = False
