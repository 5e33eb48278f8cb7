"""Files of the first release open, and a saved reference that is damaged is refused."""

import json
from math import inf, nan

import pytest

import swarmgap as sg
from support.studies import STORED

QUICK = {"runs": 1, "max_iterations": 1}


@pytest.fixture(scope="module")
def model():
    return sg.portfolio(sg.read_returns(STORED / "returns.csv", input="returns"), max_assets=3)


def saved(name):
    return json.loads((STORED / name).read_text())


@pytest.mark.parametrize("name", ["report.json", "solution.json"])
def test_a_reference_of_the_first_release_opens_whole(model, name):
    document = saved(name)
    expected = document.get("reference", document)
    report = sg.gap(model, "pso-d", reference=STORED / name, **QUICK)
    reference = report.to_dict()["reference"]
    assert expected.keys() - reference.keys() <= {"format", "notes", "model", "provenance"}
    assert all(reference[key] == expected[key] for key in reference.keys() & expected.keys())
    assert f"Proven optimum: {expected['objective']:.6g}" in str(report)


def test_a_solution_of_the_first_release_can_be_checked(model):
    report = sg.check(model, STORED / "solution.json", reference=STORED / "report.json")
    [result] = report.to_dict()["methods"][0]["results"]
    assert result["feasible"]
    assert result["objective"] == pytest.approx(saved("solution.json")["objective"])


def test_settings_of_the_first_release_open_whole():
    expected = sg.method("pso-s", **saved("settings.json")["parameters"])
    assert repr(sg.method(STORED / "settings.json")) == repr(expected) != repr(sg.method("pso-s"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objective": None}, "optimal, but it has no objective"),
        *(({"objective": v}, "objective cannot be") for v in (nan, inf, "1", True, [], 10**400)),
        *(({key: nan}, f"{key} cannot be nan") for key in ("bound", "gap", "seconds", "extra")),
        ({"bound": None}, "optimal, but it has no bound"),
        ({"bound": 0.001}, "bound 0.001 lies beyond its objective"),
        ({"objective": 0.001}, "do not fit its abs_gap"),
        ({"status": "feasible", "gap": None, "abs_gap": None}, "do not fit its abs_gap"),
        ({"relaxation": 0.001}, "relaxation 0.001 lies beyond its objective"),
        ({"status": "solved"}, "status cannot be 'solved'"),
        ({"status": "infeasible"}, "infeasible, but it has an objective"),
        ({"status": "infeasible", "objective": None}, "has a finite bound"),
        ({"sense": "maximize"}, "that of the model is 'minimize'"),
        ({"engine": None}, "engine cannot be None"),
        ({"values": [1]}, "values cannot be"),
        ({"weights": {"A": None}}, "weights cannot be"),
        ({"weights": {"A": 1}}, "no weight for B"),
        ({"history": {"seconds": [1], "objective": [], "bound": []}}, "history cannot be"),
    ],
)
def test_a_damaged_reference_is_refused(model, tmp_path, change, message):
    document = saved("report.json")
    document["reference"] |= change
    (tmp_path / "mine.json").write_text(json.dumps(document))
    with pytest.raises(sg.InputError, match=f"mine.json is damaged: .*{message}.*solve it again"):
        sg.gap(model, "pso-d", reference=tmp_path / "mine.json", **QUICK)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "newer swarmgap"),
        *(({"format": value}, "no saved result") for value in (None, "1", nan, 0, True)),
        ({"reference": []}, "no saved result"),
        ({"contradictions": ["A point beats the bound."]}, "contradicted"),
    ],
)
def test_a_report_that_cannot_serve_is_refused(model, change, message):
    with pytest.raises(sg.InputError, match=message):
        sg.gap(model, "pso-d", reference=saved("report.json") | change, **QUICK)


def test_a_reference_without_any_one_key_is_refused_or_can_be_shown(model):
    refused = set()
    for key in saved("report.json")["reference"]:
        document = saved("report.json")
        del document["reference"][key]
        try:
            report = sg.gap(model, "pso-d", reference=document, **QUICK)
        except sg.InputError:
            refused.add(key)
        else:
            assert "Proven optimum" in str(report)
    assert refused >= {"status", "objective", "bound", "sense", "values"}
