"""A small study on disk, and ways to run it without drawing its figures."""

import multiprocessing
import shutil
import sqlite3
from contextlib import closing

import pandas as pd

from support.portfolios import small_returns
from support.shared import ROOT
from swarmgap.reporting.workflows.studies.study import open_study

STORED = ROOT / "tests" / "stored" / "format-1"

OWN_METHODS = """
import os, time
from pathlib import Path

def sampling(form, rng, batches=3, pause=0.0):
    from own_sizes import SIZE
    print("a method may print")
    time.sleep(pause)
    for _ in range(batches):
        form.evaluate(form.repair(rng.uniform(form.lower, form.upper, (SIZE, len(form.names)))))

def middle(form, rng):
    return form.repair((form.lower + form.upper) / 2)

def all_held(form, rng):
    return rng.uniform(0.6, 0.9, len(form.names))

def fragile(form, rng):
    if rng.random() < 0.55 and not Path(__file__).with_name("mended").exists():
        raise ZeroDivisionError("by design")
    return sampling(form, rng)

def fatal(form, rng):
    if rng.random() > 0.6:
        os._exit(9)
    return sampling(form, rng)
"""

KNAPSACK = """
import pyomo.environ as pyo
model = pyo.AbstractModel()
model.items_ = pyo.RangeSet(6)
model.room = pyo.Param()
model.take = pyo.Var(model.items_, within=pyo.Binary)
model.fits = pyo.Constraint(rule=lambda m: sum((i + 1) * m.take[i] for i in m.items_) <= m.room)
model.worth = pyo.Objective(rule=lambda m: sum(i * i * m.take[i] for i in m.items_), sense=-1)
"""

ONE_INSTANCE = """
[[instance]]
name = "small"
data = "prices.csv"
max_assets = 3
"""


def furnish(folder):
    """Prices, a model file with its data, and the user's own methods."""
    folder.mkdir(parents=True, exist_ok=True)
    table = 100 * (1 + small_returns()).cumprod()
    table.index = pd.bdate_range("2020-01-01", periods=len(table), name="Date")
    table.to_csv(folder / "prices.csv")
    (folder / "own.py").write_text(OWN_METHODS)
    (folder / "own_sizes.py").write_text("SIZE = 8\n")
    (folder / "knapsack.py").write_text(KNAPSACK)
    (folder / "room.dat").write_text("param room := 11;\n")
    return folder


def write(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def run_study(file, out=None, *, data=None, only=(), jobs=1, scheduler=None, **rest):
    retry, progress = rest.pop("retry_failed", False), rest.pop("progress", None)
    out, rerun = out or file.with_name("out"), rest.pop("rerun_outdated", False)
    with open_study(file, out, data, only, rest, jobs, scheduler, retry, progress, rerun) as report:
        return report


def new_runs(report):
    return report.to_dict()["provenance"]["new_runs"]


def timeless(report):
    """All of a report but its times, and where and how it was made."""

    def strip(value):
        if isinstance(value, dict):
            return {
                key: strip(each)
                for key, each in value.items()
                if "seconds" not in key and key not in ("command", "new_runs")
            }
        return list(map(strip, value)) if isinstance(value, list) else value

    frame = report.to_frame()
    pairs = frame[["instance", "method"]].drop_duplicates().to_numpy()
    return strip([report.to_dict(), *(report.results(*pair) for pair in pairs)])


def start(code):
    """A process that runs ``code``, forked from one that has already imported everything."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["swarmgap.reporting.workflows.studies.study", "swarmgap._cli.actions"]
    )
    process = context.Process(target=exec, args=(code, {}))
    process.start()
    return process


def query(out, sql):
    with closing(sqlite3.connect(out / "store.sqlite")) as database, database:
        return database.execute(sql).fetchall()


def stored_study(folder):
    """A copy of the finished study in ``tests/stored``: its file, with its results in ``out``."""
    shutil.copytree(STORED, folder)
    (folder / "study").rename(folder / "out")
    return folder / "study.toml"
