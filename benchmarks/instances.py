"""The reference instances in ``../shared``."""

import json
import re
import sys
from pathlib import Path

import swarmgap as sg
from swarmgap.model.data.returns import load_returns

SHARED = Path(__file__).resolve().parents[2] / "shared"
if not SHARED.is_dir():
    sys.exit("The benchmarks need the market data and reference instances in ../shared.")

LIMITS = ("min_assets", "max_assets", "min_weight", "max_weight", "min_return")
INSTANCES = {
    instance["id"]: instance
    for instance in json.loads((SHARED / "reference" / "instances.json").read_text())
    if instance["objective"] in ("two-sided", "variance")
}
MIB = [name for name in INSTANCES if re.fullmatch(r"mib-\d+-\d+-.", name)]


def returns_of(name):
    instance = INSTANCES[name]
    window = {key: instance.get(key) for key in ("start", "end", "return_type")}
    return load_returns(SHARED / instance["data"], **window)


def model_of(name):
    instance = INSTANCES[name]
    limits = {limit: instance[limit] for limit in LIMITS}
    if instance["objective"] == "variance":
        return sg.portfolio(sg.read_moments(SHARED / instance["data"]), sg.Variance(), **limits)
    return sg.portfolio(returns_of(name), sg.TwoSided(instance["a"], instance["p"]), **limits)
