"""Writes the files of ``format-1`` into the working folder. See README.md."""

import json
import shutil
import tempfile
from pathlib import Path

import pandas as pd

import swarmgap as sg
from support.pinned import MODELS, exact_returns, study_of_every_method
from swarmgap._cli.main import main
from swarmgap.model.translation.walk import translate

MARKET = "returns.csv --input returns --max-assets 3"
COMMANDS = {
    "report.json": f"gap {MARKET} --method pso-d --runs 2 --max-iterations 3",
    "solution.json": f"solve {MARKET}",
    "settings.json": f"tune {MARKET} --parameters all --tuning-runs 40 --max-iterations 3",
}


def write_json(name, document):
    Path(name).write_text(json.dumps(document, indent=1) + "\n")


returns = exact_returns()
returns.set_index(pd.bdate_range("2020-01-01", periods=17, name="Date")).to_csv("returns.csv")
hashes = {name: translate(build()).program.fingerprint() for name, build in MODELS.items()}
write_json("model-hashes.json", hashes)

with tempfile.TemporaryDirectory() as scratch:
    for file, command in COMMANDS.items():
        assert main([*command.split(), "--out", scratch]) == 0
        shutil.copy(Path(scratch, file), file)
    report = sg.study(study_of_every_method(Path()), scratch)
    keys = dict(report.to_frame()[["method", "key"]].to_numpy())
    parameters = {m["name"]: m["search"]["parameters"] for m in report.to_dict()["methods"]}
    write_json("study-keys.json", keys)
    write_json("defaults.json", {k: v for k, v in parameters.items() if "other" not in k})

assert main(["study", "study.toml", "--out", "study"]) == 0
for path in Path("study").iterdir():
    if path.name not in ("store.sqlite", "runs.csv"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
