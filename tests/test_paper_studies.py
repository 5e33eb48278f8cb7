"""Every study of examples/papers loads, runs and yields its paper's measure, on synthetic data."""

import json
import runpy
import tomllib

import numpy as np
import pandas as pd
import pytest

from support.shared import ROOT
from support.studies import run_study
from swarmgap.reporting.workflows.studies.plan import make_plan

PAPERS = ROOT / "examples" / "papers"
SCRIPT = runpy.run_path(str(PAPERS / "claims.py"))
ASSETS = 50

# The instances to run, and the claims to derive from them.
STUDIES = {
    "2011": (["over-p max_assets=30 p=1", "over-a max_assets=30 a=1"], ["risk"]),
    "2015": (["mib", "nikkei"], ["start"]),
    "2019": (["nikkei-5", "stylised-10"], ["velocity"]),
    "2021": (["5-9 min_return=0.0014"], ["penalties", "time"]),
    "2022": (["sp500"], ["levels"]),
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Small markets under the names, and in the formats, of the real files."""
    folder = tmp_path_factory.mktemp("data")
    (folder / "orlib").mkdir()
    rng = np.random.default_rng(0)

    def prices(series):
        return 100 * np.cumprod(1 + rng.normal(0.005, 0.01, (40, series)), axis=0)

    dates = pd.bdate_range("2017-01-02", periods=40, name="Date")
    for name in ("ftse_mib_daily.csv", "nikkei_daily.csv"):
        pd.DataFrame(prices(ASSETS), dates).add_prefix("A").to_csv(folder / name)
    for number in (4, 6, 7):
        lines = [f"{ASSETS} 39", *map(str, prices(ASSETS + 1).T.ravel())]
        (folder / f"orlib/indtrack{number}.txt").write_text("\n".join(lines))
    lines = [str(ASSETS), *(f"{mean} 0.03" for mean in rng.normal(0.002, 0.002, ASSETS))]
    lines += [f"{i + 1} {j + 1} {int(i == j)}" for i in range(ASSETS) for j in range(i, ASSETS)]
    (folder / "orlib/port5.txt").write_text("\n".join(lines))
    draw = runpy.run_path(str(PAPERS / "holdings.py"))["draw"]
    for name, number in (("sp500", 6), ("russell2000", 7)):
        draw(folder / f"orlib/indtrack{number}.txt", 45).to_csv(folder / f"holdings-{name}.csv")
    return folder


def with_little_tuning(file, folder):
    text = file.read_text("utf-8").replace('"stylised.py', f'"{PAPERS.as_posix()}/stylised.py')
    settings = tomllib.loads(text)
    for index, spec in enumerate(make_plan(settings, folder, {}).methods):
        if hasattr(spec.search._search, "tuning_runs"):
            method = settings["methods"][index]
            method = method if isinstance(method, dict) else {"name": method}
            settings["methods"][index] = method | {"label": spec.label, "tuning_runs": 40}
    return settings


@pytest.mark.parametrize("file", sorted(PAPERS.glob("*.toml")), ids=lambda file: file.stem)
def test_a_study_runs_and_yields_its_claims(file, data, tmp_path):
    only, claims = STUDIES[file.stem]
    settings = with_little_tuning(file, tmp_path)
    budget = {"runs": 2, "max_iterations": 2, "reference": "relax"}
    report = run_study(settings, tmp_path, data=data, only=only, **budget)
    runs = report.to_frame()
    assert len(runs) == len(only) * len(settings["methods"]) * 2
    assert runs.error.isna().all()
    assert not report.to_dict()["contradictions"]

    runs.to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "report.json").write_text(json.dumps(report.to_dict()))
    tables = {name: SCRIPT["CLAIMS"][name](SCRIPT["read_runs"](tmp_path)) for name in claims}
    assert all(table.notna().any(axis=1).all() and len(table) for table in tables.values())

    if "penalties" in tables:
        fitness = runs.pivot(index="seed", columns="method", values="fitness")
        won = (fitness["pso-d linear"] < fitness["pso-s linear"]).mean()
        assert tables["penalties"].loc["pso-d linear", "won, own weights"] == won
        assert tables["time"].loc["pso-i", "evaluations, one run"] < 0.2
    if "velocity" in tables:
        # With K = 10, each asset rightly chosen adds 0.003 to a utility of -0.01125.
        utility = runs[runs.instance == "stylised-10"].groupby("method").objective.median()
        right = tables["velocity"].loc["stylised-10", utility.index]
        assert right.to_numpy() == pytest.approx(10 * (utility.to_numpy() + 0.01125) / 0.003)
