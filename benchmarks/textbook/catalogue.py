"""The models by name, and their stored optima. A model is a function that needs no argument."""

import json
from pathlib import Path

from benchmarks.textbook import (
    dynamics,
    held_out_linear,
    held_out_nonlinear,
    location,
    packing,
    planning,
    processes,
    sequencing,
)

DEVELOPMENT = {
    build.__name__: build
    for module in (location, planning, sequencing, packing, processes, dynamics)
    for build in module.MODELS
}
HELD_OUT = {
    f"held_out_{number:02}": build
    for number, build in enumerate(held_out_linear.MODELS + held_out_nonlinear.MODELS, start=1)
}
"""They go by numbers, so that a table of results does not tell their kinds."""

MODELS = DEVELOPMENT | HELD_OUT
_OPTIMA = Path(__file__).with_name("optima.json")


def stored_optima():
    """For each name, the ``optimum`` and the ``solver`` that proved it."""
    return json.loads(_OPTIMA.read_text(encoding="utf-8"))


def store_optimum(name, optimum, solver):
    known = stored_optima() | {name: {"optimum": float(f"{optimum:.10g}"), "solver": solver}}
    ordered = {name: known[name] for name in MODELS if name in known}
    _OPTIMA.write_text(json.dumps(ordered, indent=2) + "\n", encoding="utf-8")
