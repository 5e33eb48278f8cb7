"""A run stays under the key that the first release gave it, whatever is renamed or added."""

import json
from dataclasses import dataclass, field, fields

import pandas as pd
import pytest

import swarmgap as sg
from support.pinned import study_of_every_method
from support.studies import ONE_INSTANCE, STORED, new_runs, query, run_study, write
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.methods.pso import DynamicPso
from swarmgap.heuristics.registry import SEARCHES, Method
from swarmgap.reporting.workflows.studies.keys import describe_search

KEYS, DEFAULTS = (
    json.loads((STORED / name).read_text()) for name in ("study-keys.json", "defaults.json")
)
DEFAULTS["Budget"] = dict.fromkeys(("max_evaluations", "max_iterations", "time_limit"))
DEFAULTS["Budget"]["stall"] = "auto"

ADDED = {
    "pso-2011": {"patience": None, "speed_limit": 0.2, "second_phase": True},
    "pso-2015": {"tuning_iterations": None, "stochastic": False},
    "firefly": {"alpha_decay": 1.0},
}
"""Each field that was added since, with its default, as in ``{"pso-d": {"restarts": 0}}``.

A key leaves such a field out at its default. That default must therefore give the same runs as
before, or else the version of the method must rise. The same holds for a default that changes.
"""


@dataclass(frozen=True)
class Extended(DynamicPso):
    version = 1
    restarts: int = 0


def test_every_method_keeps_its_keys(tmp_path, first_versions):
    frame = run_study(study_of_every_method(STORED), tmp_path).to_frame()
    assert dict(zip(frame.method, frame.key, strict=True)) == KEYS
    assert frame.error.isna().all()


@pytest.mark.parametrize("name", [*SEARCHES, "Budget"])
def test_no_field_is_added_or_renamed_unnoticed(name):
    present = {
        part.metadata.get("stored_name", part.name): part.default
        for part in fields(SEARCHES.get(name, RunLimits))
    }
    expected = DEFAULTS.get(name, {}) | ADDED.get(name, {})
    assert json.loads(json.dumps(present)) == expected, "see docs/contributing.md"


def test_each_method_states_its_own_version():
    assert all(vars(kind).get("version", 0) >= 1 for kind in SEARCHES.values())


def test_a_study_of_the_first_release_opens_whole(stored):
    out = stored.with_name("out")
    before, rows = pd.read_csv(out / "runs.csv"), query(out, "SELECT * FROM results")
    report = run_study(stored)
    assert (new_runs(report), report.to_dict()["missing_runs"]) == (0, 0)
    assert query(out, "SELECT * FROM results") == rows
    after = report.to_frame()[before.columns]
    pd.testing.assert_frame_equal(after.fillna(-1), before.fillna(-1), check_dtype=False)
    assert report.results("portfolio p=2", "hybrid")[0]["history"]["evaluations"][-1] == 60


def test_a_new_parameter_changes_the_key_only_when_it_is_used(stored, monkeypatch, first_versions):
    monkeypatch.setitem(SEARCHES, "pso-d", Extended)
    assert new_runs(run_study(stored)) == 0
    stored.write_text(stored.read_text().replace('"pso-d"', '{ name = "pso-d", restarts = 2 }'))
    assert new_runs(run_study(stored)) == 4


def test_runs_under_a_default_that_has_changed_are_still_found(folder, monkeypatch):
    """Version 1 of pso-2011 had patience=2000, and its keys say so."""
    study = "methods = ['pso-2011{}']\nruns = 1\nmax_iterations = 0\n" + ONE_INSTANCE
    with monkeypatch.context() as patch:
        patch.setattr(SEARCHES["pso-2011"], "version", 1)
        run_study(write(folder, study.format(":patience=2000")))
    report = run_study(write(folder, study.format("")))
    assert (new_runs(report), report.to_dict()["methods"][0]["version"]) == (0, 1)
    for text in ("", ":patience=2000"):
        assert new_runs(run_study(write(folder, study.format(text)), rerun_outdated=True)) == 1


def test_a_renamed_field_keeps_its_name_in_the_key():
    @dataclass(frozen=True)
    class Renamed:
        swarm_size: int = field(default=40, metadata={"stored_name": "particles"})
        patience: int = 5

    @dataclass(frozen=True)
    class Forgotten:
        swarm_size: int = 40
        patience: int = 5

    expected = describe_search(sg.method("hybrid", particles=9))
    assert describe_search(Method("hybrid", Renamed(9))) == expected
    with pytest.raises(NotImplementedError, match="no field particles"):
        describe_search(Method("hybrid", Forgotten(9)))
