import json
import pickle
import signal
import time

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import LIMITS, small_model, small_returns
from swarmgap._cli.main import main
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.methods import tuned_pso as searches
from swarmgap.heuristics.runs import run
from swarmgap.heuristics.tuning import training
from swarmgap.heuristics.tuning.settings import load_settings
from swarmgap.heuristics.tuning.training import Outcome, score
from swarmgap.model.compiled import CompiledModel
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.tuning.training_instances import training_forms

QUICK = {"tuning_runs": 30, "max_iterations": 5}


def steep_model():
    """Its multiplier is 1e6, so under the default weight of 1e4 every swarm leaves the limit."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, 1))
    model.limit = pyo.Constraint(expr=model.x[1] ** 2 + model.x[2] ** 2 <= 0.5)
    model.gain = pyo.Objective(expr=1e6 * sum(model.x.values()), sense=pyo.maximize)
    return model


def timeless(tuning):
    return tuning.to_dict() | {"seconds": None}


def objectives(model, method, **budget):
    form = sg.penalize(model)
    return [run(form, method, seed, RunLimits(**budget)).answer.cost for seed in range(3)]


@pytest.fixture
def spy(monkeypatch):
    """The training runs that were made. Nothing is remembered from other tests."""
    tasks, attempt = [], training.attempt
    searches.forget()
    monkeypatch.setattr(training, "attempt", lambda f, task: tasks.append(task) or attempt(f, task))
    yield tasks
    searches.forget()


@pytest.mark.parametrize("tuner", ["revac", "irace"])
def test_tuning_finds_a_weight_above_the_multiplier(tuner):
    method = sg.method("pso-s", clamp=True)
    document = sg.tune(steep_model(), method, tuner=tuner, max_iterations=25).to_dict()
    assert document["parameters"]["penalties"]["limit"] > 1e6
    assert document["parameters"]["clamp"] is True
    untuned, tuned = document["trial"]
    assert (untuned["feasible_runs"], untuned["median_objective"]) == (0, None)
    assert tuned["feasible_runs"] > tuned["runs"] / 2
    assert 0.99e6 < tuned["median_objective"] <= 1e6 + 1


def test_any_feasible_run_beats_any_infeasible_one_and_scales_do_not_matter():
    outcomes = [(True, -50, 0), (True, 1e9, 0), (False, -99, 1e-5), (False, -99, 1e300)]
    scores = [score(Outcome(*one, 1), 2.0) for one in [*outcomes, (False, np.inf, np.nan)]]
    assert np.all(np.diff(scores) > 0)
    assert score(Outcome(True, 3, 0, 1), 2) == score(Outcome(True, 3000, 0, 1), 2000)


@pytest.mark.parametrize("tuner", ["revac", "irace"])
def test_the_result_is_the_same_whatever_the_number_of_jobs(tuner):
    options = {"tuner": tuner, "synthetic": 2, "tuning_runs": 100, "max_iterations": 3}
    alone, shared = (sg.tune(small_model(), jobs=jobs, **options) for jobs in (1, 2))
    assert timeless(alone) == timeless(shared)
    other = sg.tune(small_model(), seed=1, **options)
    assert other.to_dict()["parameters"] != alone.to_dict()["parameters"]


def test_saved_settings_run_as_the_tuned_method(tmp_path):
    model = small_model()
    tuning = sg.tune(model, "pso-d:particles=12", tuner="revac", parameters="all", **QUICK)
    file = tuning.save(tmp_path)[0]
    name, parameters = load_settings(file)
    assert (name, parameters) == load_settings(tmp_path)
    assert (name, parameters["particles"]) == ("pso-d", 12)
    assert parameters.keys() == {"particles", "penalties", "inertia", "cognitive", "social"}
    assert pd.read_csv(tmp_path / "settings.csv").relevance.sum() == pytest.approx(1)
    loaded = objectives(model, sg.method("pso-d", settings=file), max_iterations=5)
    assert loaded == objectives(model, tuning.method, max_iterations=5)
    assert loaded != objectives(model, sg.method("pso-d", particles=12), max_iterations=5)


def test_settings_are_refused_for_a_model_with_other_families(tmp_path):
    sg.tune(small_model(), **QUICK).save(tmp_path)
    method = pickle.loads(pickle.dumps(sg.method("pso-s", settings=tmp_path)))
    larger = small_model(1)
    larger.banks = pyo.Constraint(expr=larger.weight["S1"] <= 0.3)
    for model, why in ((larger, "also has banks"), (small_model(min_return=None), "lacks return")):
        with pytest.raises(sg.InputError, match=f"settings.json.*{why}"):
            objectives(model, method, max_iterations=1)


GOOD = {"format": 1, "kind": "swarmgap settings", "method": "pso-s", "parameters": {"social": 1}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot read"),
        (b"", "no JSON at line 1"),
        (b"\x89PNG\xff\xfe\x00", "no JSON"),
        (b"[" * 100_000, "no JSON"),
        (json.dumps(GOOD).encode()[:-3], "no JSON at line 1"),
        (b'{"format": 1, "format": 1}', "format twice"),
        ([GOOD], "holds no tuned settings"),
        ({"format": 1, "methods": []}, "holds no tuned settings"),
        (GOOD | {"format": 2}, "Upgrade"),
        (GOOD | {"format": "1"}, "its format is '1'"),
        (GOOD | {"parameters": None}, "lacks the method or its parameters"),
        (GOOD | {"parameters": {"settings": "settings.json"}}, "other settings"),
        (GOOD | {"parameters": {"penalties": {"cap": -1}}}, "weight of cap is -1"),
        (GOOD | {"parameters": {"penalties": {"cap": float("nan")}}}, "weight of cap is nan"),
        (GOOD | {"tuned": [{"parameter": "inertia", "value": 0.5}]}, "inertia was tuned"),
        (GOOD | {"tuned": [{"parameter": "penalty of cap", "value": 9}]}, "penalties was tuned"),
        (GOOD | {"tuned": [None]}, "table of tuned parameters"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_settings_name_the_file_and_the_cause(tmp_path, content, message):
    file = tmp_path / "mine.json"
    if content is not None:
        file.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(sg.InputError, match=message) as caught:
        load_settings(file)
    assert "mine.json" in str(caught.value)


@pytest.mark.parametrize("value", [None, float("nan"), "much", [1], {}, True, 10**400, -1])
def test_a_saved_value_that_the_method_refuses_names_the_file(tmp_path, value):
    tuned = [{"parameter": "social", "value": 1}]
    file = tmp_path / "mine.json"
    file.write_text(json.dumps(GOOD | {"parameters": {"social": value}, "tuned": tuned}))
    for arguments in ({"name": file}, {"name": "pso-d", "settings": file}):
        with pytest.raises(sg.InputError, match=r"mine\.json cannot be used as settings.*social"):
            sg.method(**arguments)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_that_windows_saved_are_read(tmp_path, encoding):
    (tmp_path / "settings.json").write_text(json.dumps(GOOD, indent=1), encoding, newline="\r\n")
    assert load_settings(tmp_path) == ("pso-s", {"social": 1})


def test_synthetic_markets_keep_the_limits_and_change_the_risk():
    holdings, groups = {"S1": 0.5, "S2": 0.5}, {"banks": ["S1", "S3"]}
    limits = {"holdings": holdings, "max_turnover": 1, "groups": groups, "max_group_weight": 0.7}
    model = sg.portfolio(small_returns(), sg.TwoSided(0.3, 3), min_return=0, **LIMITS, **limits)
    model.min_return.set_value(0.002)
    compiled = CompiledModel.of(model)
    forms, notes = training_forms(compiled, None, 2, 0, Ticker(None))
    assert (list(forms), notes) == (["synthetic market 1", "synthetic market 2"], [])
    points = np.random.default_rng(0).random((5, len(compiled.form.names))) / 7
    risks, violations = zip(
        *(f.evaluate(points) for f in [compiled.form, *forms.values()]), strict=True
    )
    np.testing.assert_allclose(violations[1:], [violations[0]] * 2, atol=1e-12)
    assert len(np.unique(risks)) == 15


def test_other_models_stand_in_for_synthetic_markets_themselves():
    extended = small_model()
    extended.banks = pyo.Constraint(expr=extended.weight["S1"] <= 0.3)
    for model in (extended, steep_model()):
        document = sg.tune(model, synthetic=3, **QUICK).to_dict()
        assert document["instances"] == ["the model itself"]
        assert "took their place" in document["notes"][-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "hybrid"}, "no penalty weights or coefficients"),
        ({"method": "pso-r"}, "tunes itself"),
        ({"method": "pso-2015:weights=revac"}, "tunes itself"),
        ({"method": "allso"}, "cannot be tuned.*constraints=l1"),
        ({"tuner": "revak"}, "nearest is revac"),
        ({"parameters": "penalty"}, "nearest is penalties"),
        ({"tuning_runs": 3}, "tuning_runs=3"),
        ({"tuning_runs": 12, "synthetic": 2}, "too few for 2 instances"),
        ({"jobs": 0}, "jobs=0"),
        ({"training": {"mine": steep_model()}}, "mine.*also has limit"),
        ({"training": steep_model()}, "training model 1"),
    ],
)
def test_bad_options_name_the_cause(options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.tune(small_model(), **options)


def test_the_command_trains_on_files_and_keeps_the_best_at_ctrl_c(tmp_path, capsys, monkeypatch):
    for seed in range(3):
        table = 100 * (1 + small_returns(seed)).cumprod()
        table.index = pd.bdate_range("2020-01-01", periods=len(table), name="Date")
        table.to_csv(tmp_path / f"{seed}.csv")
    monkeypatch.chdir(tmp_path)
    limits = ["--max-assets", "4", "--max-iterations", "3", "--json"]
    arguments = ["tune", "0.csv", "--training", "1.csv", "--training", "2.csv", "--out", "tuned"]
    made, stop_at, attempt = [], [40], training.attempt

    def interrupting(forms, task):
        made.append(task)
        if len(made) > stop_at[0]:
            signal.raise_signal(signal.SIGINT)
        return attempt(forms, task)

    monkeypatch.setattr(training, "attempt", interrupting)
    assert main([*arguments, *limits]) == 130
    document = json.loads(capsys.readouterr().out)
    assert (document["runs"], document["interrupted"], document["trial"]) == (40, True, [])
    assert document["instances"] == ["1.csv", "2.csv"]
    assert {task.form for task in made} == {0, 1}

    stop_at[0] = 0  # with nothing to save, the earlier settings stay
    assert main([*arguments, *limits]) == 130
    assert load_settings("tuned") == ("pso-s", document["parameters"])
    assert main(["gap", "0.csv", "--method", "pso-s:settings=tuned", "--runs", "1", *limits]) == 0


@pytest.mark.parametrize("name", ["pso-r", "pso-i"])
@pytest.mark.parametrize("coefficients", ["constant", "linear"])
def test_tuned_methods_tune_once_and_then_are_pso_s(spy, name, coefficients):
    method = sg.method(name, tuning_runs=30, coefficients=coefficients)
    report = sg.gap(small_model(), method, runs=3, max_iterations=5, reference="relax")
    results = report.to_dict()["methods"][0]["results"]
    record = dict(results[0]["tuning"])
    assert (record.pop("runs"), record.pop("evaluations")) == (len(spy), len(spy) * 14 * 6)
    assert [result["evaluations"] for result in results] == [14 * 6] * 3
    assert all(result["tuning"] == results[0]["tuning"] for result in results)
    assert (record.pop("relevance", None) is not None) == (name == "pso-r")
    assert ("inertia" in record) == (coefficients == "linear")
    plain = objectives(small_model(), sg.method("pso-s", **record), max_iterations=5)
    assert [result["objective"] for result in results] == plain

    searches.forget()  # as in another process, which starts with another run
    assert run(sg.penalize(small_model()), method, 2, RunLimits(None, 5)).answer.cost == plain[2]
    assert len(spy) == 2 * results[0]["tuning"]["runs"]


def test_the_clock_of_a_run_stands_still_while_it_tunes(spy, monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: float(len(spy)))  # a second a training run
    form, method = sg.penalize(small_model()), sg.method("pso-r", tuning_runs=30)
    for seed in range(2):
        done = run(form, method, seed, RunLimits(max_iterations=5, time_limit=10))
        assert (done.seconds, done.tuning_seconds, done.found.iterations) == (0, 30, 5)


def test_the_2015_method_tunes_two_weights_again(spy):
    method = sg.method("pso-2015", weights="revac", tuning_runs=30)
    done = run(sg.penalize(small_model()), method, 0, RunLimits(max_iterations=3))
    weights = pd.DataFrame([task.parameters["penalties"] for task in spy[-14:]])
    relevance = pd.Series(done.found.details["tuning"]["relevance"]).nlargest(2)
    assert {f"penalty of {name}" for name in weights.columns[weights.nunique() > 1]} == {
        *relevance.index
    }


@pytest.mark.parametrize(("cap", "length"), [(None, 110), (4, 4), (500, 110)])
def test_the_2015_method_trains_on_runs_of_its_own_length(spy, cap, length):
    options = {"particles": 2, "tuning_runs": 12, "tuning_iterations": cap}
    method = sg.method("pso-2015", weights="revac", **options)
    run(sg.penalize(small_model()), method, 0, RunLimits(max_iterations=110))
    assert {task.budget for task in spy} == {RunLimits(max_iterations=length)}


@pytest.mark.parametrize("tuner", ["revac", "irace"])
def test_coefficients_that_a_method_refuses_lose(spy, tuner):
    options = {"tuner": tuner, "parameters": "coefficients", "max_iterations": 2}
    tuned = sg.tune(small_model(), "pso-2015", **options).to_dict()["parameters"]

    def stable(inertia, cognitive, social):
        return cognitive + social < 2 * (inertia + 1)

    assert stable(**tuned)
    assert not all(stable(**task.parameters) for task in spy if task.parameters)


def test_tuned_methods_refuse_what_they_would_overwrite():
    with pytest.raises(sg.InputError, match="tunes penalties itself"):
        sg.method("pso-r", penalties=5)
