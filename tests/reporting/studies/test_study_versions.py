"""A study keeps the runs of a method's versions apart, and repeats none unless it is asked to."""

import csv
import json
import signal

import pytest

import swarmgap as sg
from support.studies import new_runs, query, run_study
from swarmgap._cli.main import main
from swarmgap.heuristics.methods.pso import DynamicPso
from swarmgap.reporting.workflows.studies import instances, jobs


@pytest.fixture(autouse=True)
def upgraded(first_versions, monkeypatch):
    """pso-d has changed since the stored study was made."""
    monkeypatch.setattr(DynamicPso, "version", 2)
    monkeypatch.setattr("swarmgap.reporting.views.studies.presentation.charts", lambda _: [])


def versions(report, method="pso-d"):
    frame = report.to_frame()
    return frame[frame.method == method].method_version.tolist()


def command(file, *options):
    return main(["study", str(file), "--out", str(file.with_name("out")), *options])


def test_a_finished_study_reruns_nothing_and_names_its_versions(stored, capsys):
    assert command(stored) == 0
    out, warning = stored.with_name("out"), "pso-d were made by its version 1, and version 2 is"
    assert warning in capsys.readouterr().out
    assert warning in (out / "report.html").read_text("utf-8")
    document = json.loads((out / "report.json").read_text())
    assert document["provenance"]["new_runs"] == 0
    stated = [(each["version"], each["current_version"]) for each in document["methods"]]
    assert stated == [(1, 1), (1, 2), (1, 1), (None, None)]

    def column(file, name):
        return [row[name] for row in csv.DictReader((out / file).read_text().splitlines())]

    releases = "SELECT DISTINCT json_extract(result, '$.versions.swarmgap') FROM results"
    [(release,)] = query(out, releases)
    assert column("runs.csv", "method_version") == (["1"] * 6 + [""] * 2) * 2
    assert column("runs.csv", "swarmgap_version") == [release] * 16
    assert sorted(column("tables/methods.csv", "version")) == ["", "1", "1", "1"]


def test_the_flag_reruns_the_outdated_method_alone(stored):
    out = stored.with_name("out")
    before = query(out, "SELECT * FROM results")
    report = sg.study(stored, out, rerun_outdated=True)
    assert (new_runs(report), versions(report)) == (4, [2] * 4)
    assert "--rerun-outdated" not in str(report)
    assert set(before) < set(query(out, "SELECT * FROM results"))
    again = run_study(stored)
    assert (new_runs(again), versions(again)) == (0, [2] * 4)


@pytest.mark.parametrize("change", [("runs = 2", "runs = 3"), ("[1, 2]", "[1, 2, 3]")])
def test_an_extended_study_pools_no_versions(stored, change, capsys):
    stored.write_text(stored.read_text().replace(*change))
    report = run_study(stored)
    assert (new_runs(report), versions(report)) == (6, [1] * 4)
    assert [each["missing_runs"] for each in report.to_dict()["methods"]] == [0, 2, 0, 0]
    assert command(stored) == 2
    assert "It lacks 2 runs" in " ".join(capsys.readouterr().out.split())
    assert command(stored, "--rerun-outdated") == 0
    assert versions(run_study(stored)) == [2] * 6


def test_many_newer_runs_on_other_instances_cause_no_rerun(stored):
    stored.write_text(stored.read_text().replace("[1, 2]", "[1, 2, 3, 4, 5]"))
    assert versions(run_study(stored, only=["pso-d", "portfolio p=[345]"])) == [2] * 6
    report = run_study(stored, only="pso-d")
    assert (new_runs(report), versions(report)) == (0, [1] * 4)


def test_an_interrupted_rerun_loses_nothing(stored, monkeypatch):
    before, run, made = run_study(stored).to_frame(), jobs.run, []

    def interrupting(*arguments):
        made.append(arguments)
        if len(made) == 3:
            signal.raise_signal(signal.SIGINT)
        return run(*arguments)

    monkeypatch.setattr(jobs, "run", interrupting)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        cut = run_study(stored, only="pso-d", rerun_outdated=True)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert cut.to_dict()["interrupted"] and versions(cut) == [2, 2]
    assert run_study(stored).to_frame().equals(before)
    finished = run_study(stored, only="pso-d", rerun_outdated=True)
    assert (new_runs(finished), versions(finished)) == (2, [2] * 4)


def test_of_two_earlier_versions_the_newer_is_reported_once_it_is_complete(stored, monkeypatch):
    run_study(stored, only="portfolio p=1", rerun_outdated=True)
    monkeypatch.setattr(DynamicPso, "version", 3)
    assert versions(run_study(stored)) == [1] * 4
    assert versions(run_study(stored, only="portfolio p=1")) == [2] * 2


def test_a_method_that_became_deterministic_keeps_all_its_earlier_runs(stored, monkeypatch):
    before = run_study(stored).to_frame()
    monkeypatch.setattr(DynamicPso, "is_deterministic", lambda *_: True)
    assert run_study(stored).to_frame().equals(before)


def test_own_runs_that_ignored_a_cap_on_iterations_are_outdated(stored, monkeypatch):
    options, label = {"only": ["sampling*", "portfolio p=1"], "stall": 9}, "sampling:batch=10"
    with monkeypatch.context() as first_release:
        first_release.setattr(instances.keys, "with_version", lambda setup, _: setup)
        assert new_runs(run_study(stored, **options)) == 2
    report = run_study(stored, **options)
    assert (new_runs(report), versions(report, label)) == (0, [1, 1])
    report = run_study(stored, rerun_outdated=True, **options)
    assert (new_runs(report), versions(report, label)) == (2, [2, 2])
