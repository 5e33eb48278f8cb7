"""The reference instances in ``../shared``."""

import json
import re
import sys
from pathlib import Path

from swarmgap.model.data.returns import READING_OPTIONS, load_returns
from swarmgap.model.portfolios.sources import load_model

SHARED = Path(__file__).resolve().parents[2] / "shared"
if not SHARED.is_dir():
    sys.exit("The benchmarks need the market data and reference instances in ../shared.")

LIMITS = ("min_assets", "max_assets", "min_weight", "max_weight", "min_return")
ALL_INSTANCES = {
    instance["id"]: instance
    for instance in json.loads((SHARED / "reference" / "instances.json").read_text())
}

WANTED = []
"""How the names of the instances to measure begin, from the command line. Empty means all."""

FLAGS = set()
"""The options on the command line."""


def instances_with(*objectives):
    return {name: it for name, it in ALL_INSTANCES.items() if it["objective"] in objectives}


INSTANCES = instances_with("two-sided", "variance")
MIB = [name for name in INSTANCES if re.fullmatch(r"mib-\d+-\d+-.", name)]


def wanted(names):
    """Those of ``names`` that the command line asks for."""
    return [name for name in names if not WANTED or name.startswith(tuple(WANTED))]


def reference_of(name):
    """The optimum or, on an open instance, the best value known."""
    expect = ALL_INSTANCES[name]["expect"]
    return expect.get("optimum", expect.get("best_known"))


def is_open(name):
    return "optimum" not in ALL_INSTANCES[name]["expect"]


def label_of(name):
    return f"{name} (open)" if is_open(name) else name


def returns_of(name):
    instance = ALL_INSTANCES[name]
    reading = {option: instance[option] for option in READING_OPTIONS if option in instance}
    return load_returns(SHARED / instance["data"], **reading)


def options_of(name):
    """The problem's options under their public names, without the data."""
    options = {k: v for k, v in ALL_INSTANCES[name].items() if k not in ("id", "data", "expect")}
    if "holdings" in options:
        options["holdings"] = SHARED / options["holdings"]
    return options


def model_of(name):
    return load_model([SHARED / ALL_INSTANCES[name]["data"]], options_of(name))
