import csv
import json
import shutil
import subprocess
from itertools import product

import pytest

import swarmgap as sg
from support.studies import ONE_INSTANCE, furnish, new_runs, query, run_study, write
from swarmgap._cli.main import main

MIXED = """
methods = ["hybrid", "pso-d", "own:middle", "own:all_held", "own:fragile", "pso-2015"]
runs = 6
seed = 3
max_evaluations = 200
"""


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = furnish(tmp_path_factory.mktemp("mixed"))
    return folder, run_study(write(folder, MIXED + ONE_INSTANCE))


def test_the_runs_are_those_of_gap(mixed):
    folder, report = mixed
    model = sg.portfolio(sg.read_returns(folder / "prices.csv"), max_assets=3)
    alone = sg.gap(model, ["hybrid", "pso-d"], runs=6, seed=3, max_evaluations=200)
    ours, theirs = report.to_frame()[:12], alone.to_frame()
    same = ["method", "run", "seed", "feasible", "objective", "evaluations"]
    assert ours[same].to_numpy().tolist() == theirs[same].to_numpy().tolist()
    assert ours.gap.tolist() == pytest.approx(theirs.gap.tolist(), abs=2e-6, nan_ok=True)
    best = report.to_dict()["instances"][0]["methods"][0]["best"]
    assert best == alone.to_dict()["methods"][0]["best"]


def test_infeasible_and_failed_runs_rank_last_and_stay(mixed):
    frame, document = mixed[1].to_frame(), mixed[1].to_dict()
    assert frame.groupby("method").size().tolist() == [6] * 6
    failed = frame[frame.error.notna()]
    assert 0 < len(failed) == document["failed_runs"] < 6
    assert set(failed.error) == {"ZeroDivisionError: by design (own.py, line 20)"}
    assert not failed.feasible.any() and failed.gap.isna().all()

    gaps = frame.pivot(index="seed", columns="method", values="gap").fillna(1e9).round(5)
    ranks = gaps.clip(lower=0).rank(axis=1).mean()
    assert {m["name"]: m["mean_rank"] for m in document["methods"]} == pytest.approx(dict(ranks))
    assert ranks["all_held"] == ranks.max()
    for pair in document["comparison"]["pairs"]:
        assert pair["won"] == (gaps[pair["first"]] < gaps[pair["second"]]).mean()


def test_a_method_that_repeats_itself_counts_once(mixed):
    document = mixed[1].to_dict()
    methods = document["instances"][0]["methods"]
    counted = {method["name"]: method["runs"] for method in methods if method["deterministic"]}
    assert counted == {"middle": 1, "pso-2015": 1}
    assert document["comparison"]["friedman"]["methods"] == 4


def test_time_to_target_comes_from_the_history(mixed):
    optimum = mixed[1].to_dict()["instances"][0]["reference"]["objective"]
    results = [run for name in ("hybrid", "pso-d") for run in mixed[1].results("small", name)]
    assert any(result["evaluations_to_target"] for result in results)
    for result in results:
        steps = zip(result["history"]["evaluations"], result["history"]["objective"], strict=True)
        arrivals = [used for used, value in steps if value and value <= 1.01 * optimum]
        ends_there = result["feasible"] and result["gap"] <= 0.01
        assert result["evaluations_to_target"] == (arrivals[0] if ends_there else None)


def test_failed_runs_are_made_again_only_when_asked(mixed, tmp_path):
    folder = shutil.copytree(mixed[0], tmp_path / "moved")
    (folder / "mended").touch()
    assert new_runs(run_study(folder / "study.toml")) == 0
    again = run_study(folder / "study.toml", retry_failed=True)
    assert new_runs(again) == mixed[1].to_dict()["failed_runs"]
    assert again.to_frame().error.isna().all()


def test_a_model_file_that_maximises_and_a_bound(folder):
    text = """
        methods = ["pso-d", "pso-s"]
        runs = 4
        max_iterations = 4
        reference = "{}"
        [[instance]]
        model = "knapsack.py"
        data = "room.dat"
    """
    optimum = max(
        sum(i * i * t for i, t in enumerate(take, 1))
        for take in product([0, 1], repeat=6)
        if sum((i + 1) * t for i, t in enumerate(take, 1)) <= 11
    )
    exact = run_study(write(folder, text.format("exact")))
    runs = exact.to_frame().query("feasible")
    assert len(runs) and runs.gap.tolist() == pytest.approx((1 - runs.objective / optimum).tolist())
    assert "at most" not in str(exact)

    relaxed = run_study(write(folder, text.format("relax")))
    bound = 36 + 25 * 4 / 6
    runs = relaxed.to_frame().query("feasible")
    assert runs.gap.tolist() == pytest.approx((1 - runs.objective / bound).tolist())
    assert new_runs(relaxed) == 0 and runs.gap_is_upper_bound.all()
    assert "median gap at most" in str(relaxed) and "proven optimum is" not in str(relaxed)


@pytest.fixture
def command(capfd, folder, monkeypatch):
    def run(text, *arguments, draws=False):
        if not draws:
            monkeypatch.setattr(
                "swarmgap.reporting.views.studies.presentation.charts", lambda _: []
            )
        words = ["study", write(folder, text), "--out", folder / "out", *arguments]
        return (main(list(map(str, words))), *capfd.readouterr())

    return run


QUICK = 'methods = ["hybrid"]\nruns = 2\nmax_evaluations = 100\n' + ONE_INSTANCE


def test_a_false_reference_is_a_contradiction(command, folder):
    assert command(QUICK)[0] == 0
    query(
        folder / "out",
        "UPDATE results SET result = json_set(result, '$.reference.bound', 1.0, "
        "'$.reference.objective', 1.0) WHERE json_extract(inputs, '$.reference') = 'exact'",
    )
    status, out, _ = command(QUICK)
    assert status == 3 and out.startswith("CONTRADICTION: small:")


def test_a_failed_reference_costs_no_run_and_is_tried_again(command, monkeypatch):
    def fail(*_, **__):
        raise sg.SolverError("out of order")

    with monkeypatch.context() as patch:
        patch.setattr("swarmgap.reporting.workflows.core.reference.solve_to_optimality", fail)
        status, out, err = command(QUICK, "--json")
    assert status == 3 and "out of order" in err
    assert json.loads(out)["methods"][0]["median_gap"] is None
    status, out, _ = command(QUICK, "--json")
    assert (status, json.loads(out)["provenance"]["new_runs"]) == (0, 0)
    assert json.loads(out)["methods"][0]["median_gap"] is not None


def test_an_infeasible_instance_is_explained(command):
    status, out, err = command(QUICK + "min_return = 0.5")
    assert status == 1 and "No run found a feasible point" in out and "out of reach" in err


def test_names_stay_text_everywhere(command, folder):
    text = """
        title = "<b>\\u001b[31m"
        methods = [{name = "pso-d", label = "=1+1"}, {name = "own:sampling", label = "<script>"},
                   {name = "pso-s", label = "$\\\\frac"}]
        runs = 2
        max_evaluations = 100
        [[instance]]
        name = "A&B_%"
        data = "prices.csv"
        max_assets = [3, 4]
    """
    status, out, err = command(text, "--json", draws=True)
    saved = folder / "out"
    assert status == 0 and "a method may print" in err
    assert json.loads(out) == json.loads((saved / "report.json").read_text())
    shown, page = ((saved / name).read_text("utf-8") for name in ("report.txt", "report.html"))
    assert all(name in shown for name in ("=1+1", "<script>", "A&B_%")) and "\x1b" not in shown
    assert "<script>" not in page and "&lt;script&gt;" in page and "A&amp;B_%" in page
    for table in [saved / "runs.csv", *saved.glob("tables/*.csv")]:
        rows = csv.reader(table.read_text("utf-8").splitlines())
        assert not any(cell.startswith("=") for row in rows for cell in row)
    assert {path.name for path in saved.glob("figures/*")} == {
        f"{name}.{kind}"
        for name in ("quality-profile", "time-to-target", "performance-profiles")
        for kind in ("pdf", "png")
    }

    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    inputs = "".join(f"\\input{{tables/{path.stem}}}" for path in saved.glob("tables/*.tex"))
    (saved / "paper.tex").write_text(
        "\\documentclass{article}\\usepackage{booktabs,longtable}"
        f"\\begin{{document}}{inputs}\\end{{document}}"
    )
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(latex, cwd=saved, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
