"""Every study and recipe of examples/papers runs, on synthetic data and at a tiny size."""

import runpy
import sys
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import swarmgap as sg
from support.shared import ROOT
from swarmgap.reporting.render import Page
from swarmgap.reporting.workflows.studies.plan import make_plan
from swarmgap.reporting.workflows.studies.study import _narrowed

PAPERS = ROOT / "examples" / "papers"
CLAIMS = runpy.run_path(str(PAPERS / "claims.py"))
ASSETS = 40

# For each part of each paper: its study, what to run of it, and its number of tables.
PARTS = {
    ("2011", "settings"): ("2011-settings.toml", [], 1),
    ("2011", "phases"): ("2011.toml", ["over-p max_assets=30 p=1"], 1),
    ("2011", "risk"): ("2011.toml", ["variance max_assets=30"], 1),
    ("2011", "quarters"): (None, ["second 30 variance"], 1),
    ("2015", "milan"): ("2015.toml", ["mib"], 2),
    ("2015", "tokyo"): ("2015.toml", ["nikkei", "random"], 2),
    ("2019", "stylised"): ("2019.toml", ["stylised-10", "cv c=2"], 1),
    ("2019", "nikkei"): ("2019.toml", ["nikkei-5"], 1),
    ("2019", "evolution"): (None, ["nikkei-5"], 1),
    ("2021", "penalties"): ("2021.toml", ["30-34*0.0008"], 4),
    ("2021", "training"): ("2021.toml", ["5-34*0.0012"], 2),
    ("2022", "comparison"): ("2022.toml", ["sp500"], 4),
    ("2022", "investing"): (None, ["22"], 1),
}

# The patterns and the claims of the first release's manual, which must keep working.
RELEASED_PATTERNS = {
    "2011.toml": ["*max_assets=30*"],
    "2015.toml": ["orthogonal", "random", "mib", "* revac"],
    "2019.toml": ["* c=2", "sv c(t)", "*-5", "*-10", "*-30"],
    "2021.toml": ["pso-d*", "pso-s*", "pso-?", "5-9*0.0014", "5-34*0.0012"],
    "2022.toml": ["sp500"],
}
RELEASED_CLAIMS = {
    "phases": ["risk"],
    "milan": ["start"],
    "stylised": ["velocity"],
    "penalties": ["penalties", "time"],
    "comparison": ["levels"],
}


@pytest.fixture(scope="module", autouse=True)
def scripts():
    """The scripts can be imported, and no page is drawn, since figures are slow."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(PAPERS)
        patch.setattr(Page, "files", lambda page: {})
        yield
    for script in PAPERS.glob("*.py"):
        sys.modules.pop(script.stem, None)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Small markets under the names, and in the formats, of the real files."""
    folder = tmp_path_factory.mktemp("data")
    (folder / "orlib").mkdir()
    rng = np.random.default_rng(0)

    def prices(periods, series):
        return 100 * np.cumprod(1 + rng.normal(0.005, 0.01, (periods + 1, series)), axis=0)

    dates = pd.bdate_range("2017-01-02", periods=40, name="Date")
    for name in ("ftse_mib_daily.csv", "nikkei_daily.csv"):
        pd.DataFrame(prices(39, 34), dates).add_prefix("A").to_csv(folder / name)
    for number, assets, weeks in ((4, 12, 208), (6, 140, 20), (7, 25, 252)):
        lines = [f"{assets} {weeks}", *map(str, prices(weeks, assets + 1).T.ravel())]
        (folder / f"orlib/indtrack{number}.txt").write_text("\n".join(lines))
    lines = [str(ASSETS), *(f"{mean} 0.03" for mean in rng.normal(0.002, 0.002, ASSETS))]
    lines += [f"{i + 1} {j + 1} {int(i == j)}" for i in range(ASSETS) for j in range(i, ASSETS)]
    (folder / "orlib/port5.txt").write_text("\n".join(lines))
    return folder


def parts_of(paper):
    return {part.name: part for part in import_module(f"paper_{paper}").PARTS}


def test_no_part_and_no_study_is_left_out():
    papers = import_module("reproduce").PAPERS
    assert {(paper, name) for paper in papers for name in parts_of(paper)} == set(PARTS)
    studies = {file for file, _, _ in PARTS.values() if file}
    assert studies == {file.name for file in PAPERS.glob("*.toml")}


@pytest.mark.parametrize(("paper", "name"), PARTS)
def test_a_part_makes_its_tables(paper, name, data, tmp_path):
    reruns, part = import_module("reruns"), parts_of(paper)[name]
    file, only, count = PARTS[paper, name]
    if file:  # Each size selects something of the study.
        plan = make_plan(reruns.read_study(file), PAPERS, {})
        selections = [size.only for size in (part.quick, part.reduced, part.full)]
        for patterns in [*selections, RELEASED_PATTERNS.get(file, ())]:
            assert _narrowed(plan, patterns).instances

    small = {"tuning_runs": 40, "synthetic": 1, "swarms": 1, "particles": 8}
    parameters = {key: small[key] for key in part.quick.parameters | part.reduced.parameters}
    size = reruns.Size(tuple(only), 2, 2, parameters, "exact" if paper == "2021" else "relax")
    if name == "stylised":
        size = replace(size, runs=1, reference="exact")
    if name == "comparison":  # No figure that is checked needs its slow reference.
        size = replace(size, reference_time_limit=0.1)
    rerun = reruns.Rerun(data, tmp_path, size)
    tables = {caption.partition(":")[0]: table for caption, table in part.tables(rerun)}
    assert len(tables) == count
    assert all(len(table) and table.notna().any(axis=None) for table in tables.values())
    for claim in RELEASED_CLAIMS.get(name, ()):
        tables[claim] = CLAIMS["CLAIMS"][claim](CLAIMS["read_runs"](tmp_path))
        assert len(tables[claim])
        assert tables[claim].notna().any(axis=1).all()
    if check := CHECKS.get(name):
        check(tables, pd.read_csv(tmp_path / "runs.csv"))


def check_settings(tables, runs):
    table, fitness = tables["Tables 1 to 3"].fitness, runs.groupby("method").fitness.mean()
    assert len(table.xs("ours", level=2)) == 16
    assert table[3]["phi=1.85"].tolist() == pytest.approx([1822, fitness["chosen"]])


def check_milan(tables, runs):
    early = tables["Figures 1, 3, 5 and 7"][0]
    leads = early["mib", "orthogonal"] < early["mib", "random"]
    assert tables["start"].loc[("mib", "orthogonal"), "leads at 0"] == leads
    ours = tables["Tables 2 and 3"].loc["mib"].xs("ours", level=1)
    assert ours["worst fitness"].to_dict() == pytest.approx(
        runs.groupby("method").fitness.max().to_dict()
    )


def check_stylised(tables, runs):
    # With K = 10, each asset rightly chosen adds 0.003 to a utility of -0.01125.
    right = 10 * (runs.objective.item() + 0.01125) / 0.003
    assert tables["Table 1"]["end"].tolist() == pytest.approx([right])
    assert tables["velocity"].loc["stylised-10", "cv c=2"] == pytest.approx(right)
    assert tables["Table 1"].optimum[10, "cv c=2", "ours"] == pytest.approx(100)


def check_penalties(tables, runs):
    fitness = runs.pivot(index="seed", columns="method", values="fitness")
    ours = tables["Tables 1 and 3"].loc["30-34"].loc["middle"].xs("ours", level=1)
    assert ours.fitness.to_dict() == pytest.approx(fitness.min().to_dict())
    won = (fitness["pso-d linear"] < fitness["pso-s linear"]).mean()
    assert ours["% won"]["pso-d linear"] == 100 * won
    assert tables["penalties"].loc["pso-d linear", "won, own weights"] == won
    assert tables["time"].loc["pso-i", "evaluations, one run"] < 0.2
    shares = tables["Tables 2 and 4"].xs("ours", level=3)
    held = 1 + shares["% assets"] / 100
    assert shares["% in"].to_numpy() == pytest.approx(held * (100 - shares["% out"]))


def check_comparison(tables, runs):
    means = runs.groupby("method").objective.mean()
    gain = 100 * (means["allso"] / means["allso no mutation"] - 1)
    assert tables["Table 4"]["% gain"]["sp500", "allso"].tolist() == pytest.approx([9.79, gain])


CHECKS = {
    "settings": check_settings,
    "milan": check_milan,
    "stylised": check_stylised,
    "penalties": check_penalties,
    "comparison": check_comparison,
}


def test_the_command_prints_the_papers_figure_beside_ours(data, tmp_path, monkeypatch, capsys):
    def command(*words):
        folders = ["--data", str(data), "--out", str(tmp_path)]
        monkeypatch.setattr(sys, "argv", ["reproduce.py", *words, *folders])
        runpy.run_path(str(PAPERS / "reproduce.py"), run_name="__main__")

    command("2022", "--part", "investing", "--max-iterations", "0")
    paper, ours = capsys.readouterr().out.splitlines()[-2:]
    assert paper.split() == ["22", "paper", "0.2878", "0.029"]
    assert ours.split()[0] == "ours"
    with pytest.raises(SystemExit, match=r"no part table\. Choose from comparison, investing"):
        command("2022", "--part", "table")


@pytest.mark.parametrize(("reference", "column"), [("exact", "optimum"), ("none", "best known")])
def test_only_a_proven_value_is_called_the_optimum(reference, column, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "papers")
    instance = {"name": "plants", "data": str(ROOT / "examples" / "power_plants.py")}
    plan = {"methods": ["hybrid"], "runs": 1, "reference": reference, "instance": [instance]}
    study = import_module("reruns").Study(sg.study(plan, tmp_path / "out"))
    assert list(study.optimum("plants")) == [column]
