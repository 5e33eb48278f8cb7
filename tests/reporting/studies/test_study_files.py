import json
import shutil

import pytest

import swarmgap as sg
from support.studies import ONE_INSTANCE, new_runs, run_study, timeless, write
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.tuning.settings import KIND
from swarmgap.reporting.workflows.studies.plan import make_plan, read_settings

QUICK = 'methods = ["pso-d"]\nruns = 2\nmax_iterations = 3\n'


@pytest.mark.parametrize(
    ("head", "tail", "message"),
    [
        ("run = 3", "", "Unknown key 'run'.*nearest is runs"),
        ("", "max_asets = 3", "instance small: Unknown key 'max_asets'.*nearest is max_assets"),
        ("", "min-weight = 0.1", "nearest is min_weight"),
        ("", "[[instances]]", "nearest is instance"),
        ("", "runs = 3", "Move it above the first"),
        ("", "grid = {p = [1, 2]}", "Give an option a list"),
        ("", "p = []", "p is an empty list"),
        ("", "p = [2, 0.5]", r"instance small p=0.5: p=0.5 is out of range"),
        ("", "max_evaluations = 0", "instance small: max_evaluations=0 is not allowed"),
        ("", ONE_INSTANCE, "2 instances are called small"),
        ("", "[[instance]]\ndata = 'absent.csv'", "instance absent: .*does not exist"),
        ("", "[[instance]]\nname = 'x'", "instance x: it has no data"),
        ("", "[[instance]]\ndata = 3", "3 is not a path"),
        ("", "[[instance]]\nmodel = 'knapsack.py'\np = 2", "only with market data"),
        ("", "max_weight = 20%", "not valid TOML.*line 6.*'max_weight = 20%'"),
        ("runs =\xa03", "", "no-break spaces"),
        ("", '[[instance]]\ndata = "C:\\Users\\p.csv"', "Write paths with /"),
        ("runs = 0", "", "runs=0 is not allowed"),
        ("reference = 'exakt'", "", "nearest is exact"),
        ("methods = []", "", "methods is empty"),
        ("methods = ['hybird']", "", "nearest is hybrid"),
        ("methods = ['pso-d', 'pso-d']", "", "2 methods are called pso-d"),
        ("methods = ['sv-pso']", "[[instance]]\ndata = ['knapsack.py', 'room.dat']", "cannot run"),
        ("methods = [{label = 'x'}]", "", "has no name"),
        ("methods = [{name = 'pso-d', particels = 9}]", "", "nearest is particles"),
        ("methods = [{name = 'pso-d', lable = 'x'}]", "", "nearest is label"),
        ("methods = [{name = 'own:sampling', batchs = 9}]", "", "nearest is batches"),
        ("methods = ['own:absent']", "", "cannot be imported.*absent"),
        ("methods = ['absent:search']", "", "there is no module absent"),
        ("methods = ['absent.py:search']", "", "absent.py does not exist"),
        ("methods = ['own.py']", "", "names no function"),
        ("methods = ['own:os.getcwd']", "", "cannot be called as"),
    ],
)
def test_a_fault_is_refused_before_anything_runs(folder, head, tail, message):
    with pytest.raises(sg.InputError, match=message):
        run_study(write(folder, head + ONE_INSTANCE + tail))
    assert not (folder / "out").exists()


def test_grids_defaults_labels_and_budgets(folder):
    text = """
        methods = ["hybrid", "pso-d:particles=9", {name = "pso-s", time_limit = 3, clamp = true},
                   {name = "own.py:sampling", label = "mine", max_evaluations = "none"}]
        data = "prices.csv"
        start = 2020-01-06
        max_evaluations = 500
        time_limit = 1
        [[instance]]
        p = [1, 2]
        max_assets = ["none", 3]
        time_limit = 2
        [[instance]]
        model = "knapsack.py"
        data = "room.dat"
    """
    settings = read_settings(write(folder, text))
    plan = make_plan(settings, folder, {})
    assert [instance.name for instance in plan.instances] == [
        *(f"prices p={p} max_assets={k}" for p in (1, 2) for k in ("none", 3)),
        "knapsack",
    ]
    first, *_, last = plan.instances
    assert (first.options, last.options) == ({"start": "2020-01-06", "p": 1}, {})
    assert {spec.label: first.budget(spec) for spec in plan.methods} == {
        "hybrid": RunLimits(500, time_limit=2),
        "pso-d:particles=9": RunLimits(500, time_limit=2),
        "pso-s:clamp=True,time_limit=3": RunLimits(500, time_limit=3),
        "mine": RunLimits(time_limit=2),
    }
    cut = make_plan(settings, folder, {"runs": "3", "time_limit": "0.5"})
    assert {last.budget(spec).time_limit for spec in cut.methods} == {0.5}
    assert (plan.seeds, cut.seeds) == (range(10), range(3))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows(folder, encoding):
    text = 'title = "Società"' + ONE_INSTANCE
    (folder / "saved.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_settings(folder / "saved.toml") == read_settings(write(folder, text))


def test_pointing_a_study_at_data(folder, tmp_path):
    text = QUICK + ONE_INSTANCE + "[[instance]]\nname = 'other'\ndata = 'other.csv'"
    file = write(folder, text)
    assert new_runs(run_study(file, only=["small"])) == 2

    (elsewhere := tmp_path / "elsewhere").mkdir()
    shutil.move(folder / "prices.csv", elsewhere)
    assert new_runs(run_study(file, only=["sm*"], data=elsewhere)) == 0
    assert new_runs(run_study(file, only=["small"], data=elsewhere / "prices.csv", runs=3)) == 1
    for options, message in [
        ({"data": elsewhere / "prices.csv"}, "reads prices.csv, other.csv"),
        ({"data": elsewhere}, "elsewhere.other.csv does not exist"),
        ({"data": tmp_path / "absent"}, "absent does not exist"),
        ({"only": ["smal"]}, "nearest is small"),
    ]:
        with pytest.raises(sg.InputError, match=message):
            run_study(file, **options)


def test_paths_start_at_the_study_file(folder, tmp_path, monkeypatch):
    (folder / "held.csv").write_text("asset,weight\nS1,0.5\nS2,0.5\n")
    file = write(folder, QUICK + ONE_INSTANCE + "holdings = 'held.csv'\nmax_turnover = 0")
    monkeypatch.chdir(tmp_path)
    report = run_study(file.relative_to(tmp_path))
    weights = report.to_dict()["instances"][0]["reference"]["weights"]
    assert (weights["S1"], weights["S2"]) == pytest.approx((0.5, 0.5))


def test_tuned_settings_beside_the_study(folder):
    saved = {"kind": KIND, "format": 1, "method": "pso-s", "parameters": {"particles": 7}}
    (folder / "tuned.json").write_text(json.dumps(saved))
    methods = ["tuned.json", "pso-d:settings=tuned.json,clamp=1"]
    methods.append({"name": "pso-d", "settings": "tuned.json"})
    plan = make_plan({"methods": methods, "instance": {"data": "prices.csv"}}, folder, {})
    found = [(each.search.name, each.search._search.particles) for each in plan.methods]
    assert found == [("pso-s", 7), ("pso-d", 7), ("pso-d", 7)]


def test_a_dict_is_a_study_too(folder, monkeypatch):
    monkeypatch.chdir(folder)
    settings = {"methods": [sg.method("pso-d")], "runs": 2, "max_iterations": 3}
    settings["instance"] = [{"name": "small", "data": folder / "prices.csv", "max_assets": 3}]
    from_file = run_study(write(folder, QUICK + ONE_INSTANCE))
    assert timeless(run_study(settings, folder / "again")) == timeless(from_file)
    with pytest.raises(sg.InputError, match="Put it in a file"):
        run_study(settings | {"methods": [lambda form, rng: None]}, folder / "again")


def test_only_picks_methods_too_and_a_data_folder_may_go_unused(folder):
    model = "[[instance]]\nmodel = 'knapsack.py:given'\n"
    with (folder / "knapsack.py").open("a") as source:
        source.write("given = model.create_instance({None: {'room': {None: 11}}})\n")
    head = "methods = ['pso-s', 'pso-d', 'cv-pso']\nruns = 1\nmax_iterations = 2\n"
    file = write(folder, head + ONE_INSTANCE + model)
    runs = run_study(file, only=["pso-*"]).to_frame()
    assert runs.method.tolist() == ["pso-s", "pso-d"] * 2
    again = run_study(file, only=["knapsack", "pso-d"], data=folder)
    assert (again.to_frame().key.tolist(), new_runs(again)) == ([runs.key[3]], 0)


def test_a_deterministic_method_runs_once_for_all_seeds(folder):
    file = write(folder, "methods = ['pso-2015']\nruns = 3\nmax_iterations = 2\n" + ONE_INSTANCE)
    report = run_study(file)
    assert new_runs(report) == 1
    results = report.results("small", "pso-2015")
    assert [result["seed"] for result in results] == [0, 1, 2]
    assert results[0]["history"]["fitness"] == results[2]["history"]["fitness"]
    assert report.to_dict()["methods"][0]["runs"] == 1


def test_a_syntax_error_in_a_method_names_its_line(folder):
    (folder / "faulty.py").write_text("SIZE = 3\ndef search(form, rng)\n    pass\n")
    with pytest.raises(sg.InputError, match=r"SyntaxError.*\(faulty.py, line 2\)"):
        run_study(write(folder, "methods = ['faulty.py:search']" + ONE_INSTANCE))
