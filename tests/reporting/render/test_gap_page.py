import csv
import json
import shlex
from html import unescape

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import swarmgap as sg
from support.portfolios import small_model, small_returns
from support.reports import STATES, changed, line_model, line_report, report
from swarmgap._cli.main import main
from swarmgap.baselines.core.solution import Solution
from swarmgap.model.compiled import CompiledModel
from swarmgap.reporting.render import Chart
from swarmgap.reporting.views.gaps.report import Report
from swarmgap.reporting.workflows.core.describing import describe_solution

VERDICTS = {
    "proven": "3 from mine, is 50.00% worse than the proven optimum, 2.",
    "optimal": "2 from mine, matches the proven optimum.",
    "maximised": "-3 from mine, is 50.00% worse than the proven optimum, -2.",
    "zero optimum": "is 0.25 worse than the proven optimum, 0.",
    "beaten": "beats the proven optimum, 0.1, by 0.0009%, which is within the tolerances.",
    "bound only": "not proven optimal, but its gap is at most 114.29%: no solution is below 1.4.",
    "bound of the other sign": "not proven optimal, but its absolute gap is at most 4:",
    "stated": "3 from mine, beats the stated value, 4, by 25.00%.",
    "solver's bound": "is within 100.00% of the bound that Claiming reports, 1.5.",
    "no reference": "is feasible; there is no reference, so its gap is unknown.",
    "relaxed": "not proven optimal, but its gap is at most 50.00%",
    "no bound": "is feasible, but no bound is proven, so its gap is unknown.",
    "nothing feasible": "None of the 2 runs is feasible; the proven optimum is 2.",
    "infeasible": "The model is proven infeasible",
    "unbounded": "The model is unbounded",
    "contradicted": "Nothing here is proven",
    "interrupted": "The only run is infeasible",
    "no runs": "No run was finished",
    "checked": "3 from solutions[0], is 50.00% worse",
    "old": "is 50.00% worse than the proven optimum",
}


def parts(result):
    return {part.name: part for part in result._page().parts}


def drawn(chart):
    panels = Figure().subplots(*chart.panels, squeeze=False).flat
    chart.draw(*panels)
    return panels[0]


def read_off(axis, places):
    """The values at these places, as a reader finds them between the ticks of a linear axis."""
    ticks = dict(zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True))
    labels = {place: text.get_text().replace("−", "-").rstrip("%") for place, text in ticks.items()}
    numbers = {place: float(label) for place, label in labels.items() if label != "infeasible"}
    return [
        np.inf if labels.get(place) == "infeasible" else np.interp(place, *zip(*numbers.items()))  # noqa: B905
        for place in places
    ]


@pytest.mark.parametrize("state", VERDICTS)
def test_the_page_is_truthful_in_every_state(state):
    document, page = report(state).to_dict(), report(state)._page()
    assert VERDICTS[state] in page.verdict
    assert bool(page.warnings) == (state in ("contradicted", "interrupted", "no runs"))
    for part in page.parts:
        if isinstance(part, Chart):
            axes = drawn(part)
            assert axes.lines
            assert all(np.isfinite(line.get_xydata()).all() for line in axes.lines)
            if document["gap_is_upper_bound"] or document["contradictions"]:
                assert "optimum" not in axes.get_xlabel() + axes.get_ylabel()


def test_no_state_goes_untested():
    assert STATES.keys() - VERDICTS.keys() == {"odd names"}


def test_infeasible_runs_are_shown_everywhere():
    found = parts(report("proven"))  # the runs end at 50%, infeasible, and 100%
    assert found["gaps"].cells()[0][:7] == [
        "mine", "3", "2", "3", "50.00%", "100.00%", "infeasible",
    ]  # fmt: skip
    assert found["violations"].rows == [["mine", "floor", 1, pytest.approx(2)]]
    axes = drawn(found["spread"])
    assert read_off(axes.xaxis, axes.lines[0].get_xdata()) == pytest.approx([50, np.inf, 100])
    # After each evaluation the runs stand at (300, -, -), (100, -, 200) and (50, -, 100).
    axes = drawn(found["gap-over-evaluations"])
    assert list(axes.lines[0].get_xdata()) == [1, 2, 3]
    assert read_off(axes.yaxis, axes.lines[0].get_ydata()) == pytest.approx([np.inf, 200, 100])


def test_without_a_bound_the_objective_itself_is_drawn():
    axes = drawn(parts(report("no bound"))["spread"])
    assert axes.get_xlabel() == "objective"
    assert read_off(axes.xaxis, axes.lines[0].get_xdata()) == pytest.approx([-3, np.inf])


def test_at_most_is_rounded_upwards():
    result = line_report([1.00002], reference="relax")  # 50.001%
    assert "at most 50.01%" in result._page().verdict
    assert "50.01%" in parts(result)["gaps"].cells()[0]
    assert "50.01%" in str(result)


def test_the_bound_closes_in_when_maximising():
    steps = ((0.1, np.inf, -np.inf), (0.2, 4.0, 1.0), (0.3, 2.0, 2.0))
    solution = Solution("unknown", "time_limit", "highs", 0.3, history=steps)
    history = describe_solution(CompiledModel.of(line_model(pyo.maximize)), solution)["history"]
    assert history == {
        "seconds": [0.1, 0.2, 0.3],
        "objective": [None, -4, -2],
        "bound": [None, -1, -2],
    }
    axes = drawn(parts(Report(changed(report("maximised"), history=history)))["bound"])
    best, bound = (read_off(axes.yaxis, line.get_ydata()[1:]) for line in axes.lines[:2])
    assert (best, bound) == (pytest.approx([100, 0]), pytest.approx([-50, 0]))


def test_a_thousand_holdings_stay_legible_and_are_all_saved():
    document = report("odd names").to_dict()
    weights = {f"A{index}": (index + 1) / 500500 for index in range(1000)}
    document["reference"]["weights"] = weights
    document["methods"] = document["methods"][:1]
    document["methods"][0]["best"]["weights"] = weights
    found = parts(Report(document))
    names = [label.get_text() for label in drawn(found["holdings"]).get_yticklabels()]
    assert names == [f"A{index}" for index in range(999, 974, -1)]
    assert "25 largest of 1,000" in found["holdings"].caption
    assert len(found["weights"].csv().splitlines()) == 1001


def test_tuning_is_shown_apart():
    document = report("proven").to_dict()
    assert "tuning" not in str(report("proven"))
    for result in document["methods"][0]["results"]:
        result |= {"seconds": 0.5, "tuning_seconds": 42.0}
    table = parts(Report(document))["gaps"]
    cells = dict(zip(table.header, table.cells()[0], strict=True))
    assert (cells["time"], cells["tuning time"]) == ("0.5 s", "42 s")
    assert "time a run   tuning" in str(Report(document))
    assert "0.5 s     42 s" in str(Report(document))


def test_only_a_model_with_integers_has_a_relaxation_line():
    assert "Relaxation" not in str(report("proven"))
    assert "Relaxation bound" in str(report("odd names"))


def test_the_python_on_the_page_makes_the_report_again():
    methods = {"it's": sg.method("pso-d", particles=9), "pso-s": "pso-s"}
    first = sg.gap(small_model(), methods, runs=1, seed=4, max_iterations=5, reference="relax")
    scope = {"model": small_model()}
    exec(first._page().rerun, scope)
    columns = ["method", "seed", "objective", "gap", "evaluations"]
    assert scope["report"].to_frame()[columns].equals(first.to_frame()[columns])


def test_out_saves_everything_and_its_command_makes_it_again(tmp_path, capsys):
    prices, out = tmp_path / "my prices.csv", tmp_path / "out"
    table = 100 * (1 + small_returns()).cumprod()
    table.set_axis(pd.bdate_range("2020-01-01", periods=len(table), name="Date")).to_csv(prices)
    options = "--start 2020-01-06 --max-assets 3 --min-weight 1/7 --min-return -0.01 --runs 2"
    options += " --seed 5 --method pso-d:particles=9 --max-iterations 30 --stall none"
    assert main(["gap", str(prices), *options.split(), "--out", str(out)]) == 0
    first = json.loads((out / "report.json").read_text())
    for name in ("spread", "holdings", "penalty-weights", "diversity"):
        assert (out / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (out / "figures" / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF")
        assert b"/Type3" not in pdf
    (row,) = csv.DictReader((out / "tables" / "gaps.csv").read_text().splitlines())
    assert float(row["best gap"]) == first["methods"][0]["best_gap"]

    command = unescape((out / "report.html").read_text().split("<pre>")[1].split("</pre>")[0])
    capsys.readouterr()
    assert main([*shlex.split(command.replace("\\\n", ""))[1:], "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert again["provenance"] == first["provenance"]
    assert again["methods"][0]["best"] == first["methods"][0]["best"]
