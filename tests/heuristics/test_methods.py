"""Properties that hold for every method."""

import json
from itertools import chain, repeat

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_model, small_returns
from support.searching import rebalancing, sphere, watched
from support.solving import optimum
from swarmgap._cli.main import main
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.registry import SEARCHES, parse_method
from swarmgap.heuristics.runs import run
from swarmgap.model.core.clock import Clock
from swarmgap.model.penalized.trace import MOST_ENTRIES

FORM = sg.penalize(small_model())
UNTUNED = [name for name in SEARCHES if name not in ("pso-r", "pso-i")]
VARIANTS = [
    *(f"{name}:particles=12" for name in UNTUNED if name != "pso-2015"),
    "pso-r:particles=12,tuning_runs=20",
    "pso-i:particles=12,tuning_runs=20",
    "pso-2011:particles=12,coefficients=constriction",
    "pso-2015:particles=12,start=random",
    "pso-2015:particles=12,start=random,weights=revac,tuning_runs=20",
    "pso-d:particles=12,start=orthogonal,orthogonal_at=3",
    "cv-pso:particles=12,start=orthogonal",
    "allso:particles=12,constraints=l1",
    "dllso:particles=12,mutation=false,levels=2+3",
    "rllpso:particles=12,swap_chance=falling",
]


def unusual_model():
    """Integers, a counted choice, and an objective that is undefined in part of the box."""
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(range(4), domain=pyo.Binary)
    model.k = pyo.Var(domain=pyo.Integers, bounds=(-3, 3))
    model.y = pyo.Var(bounds=(-1, 4))
    model.few = pyo.Constraint(expr=2 * sum(model.pick.values()) <= 5)
    gain = sum(i * model.pick[i] for i in range(4)) + pyo.log(model.y) - (model.k + 1) ** 2
    model.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    return model


@pytest.mark.parametrize("text", VARIANTS)
def test_same_seed_same_result(text):
    watched(FORM, parse_method(text), max_evaluations=240)  # any tuning happens once, here
    first, again, other = (
        watched(FORM, parse_method(text), seed, max_evaluations=240) for seed in (1, 1, 2)
    )
    assert first[0].found.point.tolist() == again[0].found.point.tolist()
    assert np.vstack(first[1]).tolist() == np.vstack(again[1]).tolist()
    assert np.vstack(first[1]).tolist() != np.vstack(other[1]).tolist()
    for series in ("evaluations", "cost", "fitness", "diversity", "penalties"):
        np.testing.assert_equal(*(getattr(done.history, series) for done, _ in (first, again)))
    assert np.isfinite(first[0].history.diversity[-1])


@pytest.mark.parametrize("name", UNTUNED)
@pytest.mark.parametrize("limit", [1, 3, 13, 100])
def test_the_evaluation_budget_is_a_cap(name, limit):
    done = run(FORM, sg.method(name), 0, RunLimits(max_evaluations=limit))
    assert 0 < done.evaluations <= limit
    assert done.found.stopped == "max_evaluations"


@pytest.mark.parametrize("name", UNTUNED)
def test_the_other_caps(name):
    method = sg.method(name, particles=8)
    assert run(FORM, method, 0, RunLimits(max_iterations=7)).found.iterations == 7
    assert (
        run(FORM, method, 0, RunLimits(time_limit=0.03, stall=None)).found.stopped == "time_limit"
    )
    assert run(FORM, method, 0, RunLimits(max_iterations=10**6, stall=1)).found.stopped == "stalled"


@pytest.mark.parametrize("name", [name for name in UNTUNED if name != "hybrid"])
@pytest.mark.parametrize("looks", range(3, 9))
def test_the_clock_may_run_out_at_any_moment(name, looks, monkeypatch):
    answers = chain([None] * looks, repeat("time_limit"))
    monkeypatch.setattr(Clock, "expired", lambda clock: next(answers))
    done = run(FORM, sg.method(name, particles=4), 0, RunLimits(max_iterations=12))
    assert done.found.stopped == "time_limit"


@pytest.mark.parametrize("name", UNTUNED)
def test_every_method_solves_a_model_that_is_no_portfolio(name):
    """The optimum picks 2 and 3, with k = -1 and y = 4. Without rounding, a PSO stays far off."""
    rounding = {"refine": "each"} if name in ("pso-s", "pso-2011", "pso-2015") else {}
    method = sg.method(name, particles=30, **rounding)
    done = run(sg.penalize(unusual_model()), method, 0, RunLimits(3000))
    assert done.answer.feasible
    assert -done.answer.cost == pytest.approx(5 + np.log(4), rel=1e-3)


@pytest.mark.parametrize("name", ["allso", "cv-pso"])
@pytest.mark.parametrize(
    "options",
    [
        {"objective": sg.CVaR(0.9)},
        {"objective": sg.Utility(10), "equal_weights": True, "min_assets": 2},
        {"objective": sg.ModifiedSharpe(), "max_weight": 0.4},
    ],
)
def test_other_objectives_come_within_a_percent_of_their_optimum(name, options):
    """cv-pso holds exactly K assets in equal weights, so its optimum is that of such portfolios."""
    model = sg.portfolio(small_returns(), max_assets=3, **options)
    reachable = options | ({"equal_weights": True, "min_assets": 3} if name == "cv-pso" else {})
    best = optimum(sg.portfolio(small_returns(), max_assets=3, **reachable))
    done = run(sg.penalize(model), sg.method(name, particles=150), 0, RunLimits(None, 150))
    assert done.answer.feasible
    assert abs(done.answer.cost) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize(
    ("model", "text", "message"),
    [
        (sphere, "cv-pso", "cv-pso cannot run on this model.*no constraint that counts binaries"),
        (lambda: sg.portfolio(small_returns()), "sv-pso", "no cap on their count"),
        (small_model, "sv-pso:count=5", "allows 2 to 4"),
        (small_model, "allso:start=holdings", "cap on their total change"),
        (sphere, "pso-d:start=holdings", "cap on their total change"),
        (small_model, "pso-2011:penalties.budjet=1", "the nearest is budget"),
    ],
)
def test_what_is_missing_is_said_before_any_run(model, text, message):
    def first(form, rng):
        pytest.fail("A run began.")

    with pytest.raises(sg.InputError, match=message):
        sg.gap(model(), [first, text])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pso_d", "the nearest is pso-d|Choose from"),
        ("pso-d:particle=3", "the nearest is particles"),
        ("pso-d:particles=0", "1 or more"),
        ("pso-s:coefficients=falling", "constant, linear"),
        ("pso-s:inertia=-1", "at least 0"),
        ("pso-s:penalties=high", "not a number"),
        ("pso-s:penalties=1,penalties.cap=2", "not both"),
        ("pso-2011:speed_limit=0", "For no limit, give none"),
        ("pso-2011:speed_limit=fast", "speed_limit='fast' is not a number"),
        ("pso-2015:inertia=1", r"\(6g\) to \(6i\)"),
        ("pso-2015:social=2", r"\(6g\) to \(6i\)"),
        ("pso-2015:inertia=0.25,cognitive=1,social=1.25", r"\(6g\) to \(6i\)"),
        ("allso:particles=3", "4 or more"),
        ("allso:min_levels=9,max_levels=8", "9 or more"),
        ("allso:penalties=5", "constraints=l1"),
        ("dllso:levels=4+1", "2 or more"),
        ("firefly:beta_min=2", "between 0 and 1"),
        ("missing.json", "Cannot read the settings"),
    ],
)
def test_bad_parameters(text, message):
    with pytest.raises(sg.InputError, match=message):
        parse_method(text)


def test_saved_settings(tmp_path):
    file, weights = tmp_path / "settings.json", dict.fromkeys(FORM.families, 5.0)
    saved = {"inertia": 0.5, "particles": 9, "penalties": weights}
    document = {"kind": "swarmgap settings", "format": 1, "method": "pso-d", "parameters": saved}
    file.write_text(json.dumps(document))
    for given in (file, str(file), str(tmp_path), f"pso-d:settings={file}"):
        assert repr(parse_method(given)) == repr(sg.method("pso-d", **saved))
    changed = parse_method(f"pso-s:settings={file},particles=4,penalties.cap=1")._search
    assert (changed.inertia, changed.particles) == (0.5, 4)
    assert changed.penalties == weights | {"cap": 1}
    with pytest.raises(sg.InputError, match="are for pso-d, and hybrid has no parameter inertia"):
        sg.method("hybrid", settings=file)
    with pytest.raises(sg.InputError, match="tuned for other constraints"):
        sg.gap(rebalancing([0.25] * 4), file)


def test_tuning_time_is_apart():
    report = sg.gap(small_model(), ["pso-s", "pso-r:tuning_runs=20"], runs=1, max_iterations=3)
    plain, tuned = (method["results"][0] for method in report.to_dict()["methods"])
    assert plain["tuning_seconds"] is None
    assert tuned["tuning_seconds"] > 0
    assert tuned["evaluations"] == plain["evaluations"]


def test_the_history_of_a_users_search():
    seen = []

    def mine(form, rng):
        for _ in range(500):
            seen.append(rng.uniform(0 if seen else 0.5, 1, (4, 2)))
            form(seen[-1])

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1))
    model.small = pyo.Constraint(expr=model.x[0] + model.x[1] <= 0.2)
    model.gain = pyo.Objective(
        expr=pyo.sin(9 * model.x[0]) + pyo.sin(9 * model.x[1]), sense=pyo.maximize
    )
    history = sg.gap(model, mine, runs=1).to_dict()["methods"][0]["results"][0]["history"]
    assert history.pop("penalties") == {}
    assert MOST_ENTRIES / 2 <= len(history["seconds"]) <= MOST_ENTRIES
    assert history["evaluations"][-1] == 2000
    assert history["objective"][0] is None
    for used, _, objective, fitness, diversity in zip(*history.values(), strict=True):
        points = np.vstack(seen)[:used]
        gain = np.sin(9 * points).sum(axis=1)
        excess = np.maximum(points.sum(axis=1) - 0.2, 0)
        assert objective == pytest.approx(max(gain[excess == 0], default=None))
        assert fitness == pytest.approx(min(1e4 * excess - gain))
        offsets = points[-4:] - points[-4:].mean(axis=0)
        assert diversity == pytest.approx(np.linalg.norm(offsets, axis=1).mean())


def test_the_history_leaves_out_a_point_that_only_seems_feasible():
    model = pyo.ConcreteModel()
    model.on, model.x = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 1e9))
    model.link = pyo.Constraint(expr=model.x <= 1e9 * model.on)
    model.demand = pyo.Constraint(expr=model.x >= 5)
    model.cost = pyo.Objective(expr=100 * model.on + model.x)

    def trickle(form, rng):
        form([{"on": 1e-8, "x": 5}[name] for name in form.names])

    assert np.isnan(run(sg.penalize(model), trickle, 0, RunLimits()).history.cost).all()


def test_a_result_has_its_weights_and_violations():
    result = sg.gap(small_model(), "pso-d", runs=1).to_dict()["methods"][0]["results"][0]
    history = result["history"]
    assert list(history["penalties"]) == list(result["violations"]) == FORM.families
    budget = history["penalties"]["budget"]
    assert (len(budget), budget[0]) == (len(history["evaluations"]), 1e4)
    assert budget[-1] != 1e4
    assert history["fitness"][-1] == pytest.approx(result["fitness"])
    assert (max(result["violations"].values()) < 1e-6) == result["feasible"]


def test_the_command_lists_what_can_be_set(capsys):
    assert main(["methods", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["methods"]
    assert [method["name"] for method in listed] == list(SEARCHES)
    for method in listed:
        name, parameters = method["name"], method["parameters"]
        assert all(parameter["meaning"] for parameter in parameters), name
        defaults = {parameter["name"]: parameter["default"] for parameter in parameters}
        assert repr(sg.method(name, **defaults)) == repr(sg.method(name))
    assert main(["methods", "dllso"]) == 0
    shown = capsys.readouterr().out
    assert "levels=4+6+8+10+20+50" in shown
    assert f"Version: {SEARCHES['dllso'].version}" in shown
    assert [method["version"] for method in listed] == [kind.version for kind in SEARCHES.values()]
    assert main(["methods", "dlso"]) == 2
