"""A user's ``sg.Search`` takes part in a study as a built-in method does."""

import importlib
import json
import sys

import pytest

import swarmgap as sg
from support.studies import ONE_INSTANCE, new_runs, run_study, write
from swarmgap.heuristics.tuning.settings import KIND

SEARCHES = """
from dataclasses import dataclass
import swarmgap as sg

@dataclass(frozen=True)
class Sampling(sg.Search):
    version = 3
    batch: int
    rounds: int = 2

    def run(self, problem, rng, limits, start):
        for _ in range(self.rounds):
            shape = self.batch, len(problem.names)
            points = problem.repair(rng.uniform(problem.lower, problem.upper, shape))
            values = problem(points)
        return sg.SearchResult(points[values.argmin()])

@dataclass(frozen=True)
class Middle(sg.Search):
    def run(self, problem, rng, limits, start):
        return sg.SearchResult(problem.repair((problem.lower + problem.upper) / 2))

    def is_deterministic(self, problem):
        return True

class Choosy(Middle):
    def check(self, problem):
        raise sg.InputError("It needs two objectives.")

class Broken(Middle):
    def check(self, problem):
        1 / 0

small = Sampling(4)
number = 7
"""


@pytest.fixture
def searches(folder, monkeypatch):
    (folder / "searches.py").write_text(SEARCHES)
    monkeypatch.syspath_prepend(folder)
    yield importlib.import_module("searches")
    del sys.modules["searches"]


def test_classes_and_instances_give_the_runs_of_gap(folder, searches):
    saved = {"kind": KIND, "format": 1, "method": "Sampling", "parameters": {"rounds": 5}}
    (folder / "tuned.json").write_text(json.dumps(saved))
    methods = [
        {"name": "searches.py:Sampling", "label": "class", "batch": 4},
        {"name": "searches:small", "label": "instance"},
        {"name": searches.small, "label": "object"},
        {"name": "searches:small", "label": "tuned", "settings": str(folder / "tuned.json")},
        "searches:Middle",
    ]
    methods[0]["name"] = str(folder / methods[0]["name"])
    instance = {"data": folder / "prices.csv", "max_assets": 3}
    study = {"methods": methods, "runs": 2, "instance": [instance]}
    report = run_study(study, folder / "out")
    runs = dict(list(report.to_frame().groupby("method")))

    model = sg.portfolio(sg.read_returns(folder / "prices.csv"), max_assets=3)
    expected = sg.gap(model, [searches.small], runs=2).to_frame().objective.tolist()
    assert expected[0] != expected[1]
    for label in ("class", "instance", "object"):
        assert runs[label].objective.tolist() == expected
    assert runs["class"].method_version.tolist() == [3, 3]
    assert runs["tuned"].evaluations.tolist() == [20, 20]
    # The object has the inputs of the class, and the deterministic search runs once.
    assert new_runs(report) == 2 + 2 + 0 + 2 + 1

    (folder / "tuned.json").write_text(json.dumps(saved | {"parameters": {"rounds": 2}}))
    assert new_runs(run_study(study, folder / "out", only="tuned")) == 2


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("'searches.py:Sampling'", "needs the parameter batch"),
        ("{name = 'searches.py:small', round = 3}", "nearest is rounds"),
        ("'searches.py:number'", "is of type int"),
        ("'searches.py:Choosy'", "Choosy cannot run on this model. It needs two objectives"),
        ("'searches.py:Broken'", r"ZeroDivisionError.*\(searches.py, line 32\)"),
    ],
)
def test_a_faulty_search_is_refused_before_anything_runs(folder, searches, method, message):
    with pytest.raises(sg.InputError, match=message):
        run_study(write(folder, f"methods = [{method}]" + ONE_INSTANCE))
    assert not (folder / "out").exists()
