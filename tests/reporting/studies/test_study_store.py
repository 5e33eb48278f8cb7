"""Whatever befalls a study, the same command ends with the same results."""

import hashlib
import json
import os
import random
import signal
import sqlite3
import sys
import time
import zlib
from contextlib import closing

import pytest

import swarmgap as sg
from support.studies import (
    ONE_INSTANCE,
    furnish,
    new_runs,
    query,
    run_study,
    start,
    timeless,
    write,
)
from swarmgap.reporting.workflows.studies.store import open_store

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")

STUDY = (
    'methods = ["pso-d", "pso-s"]\nruns = 14\nmax_iterations = 8\n' + ONE_INSTANCE + "p = [1, 2]"
)
RUNS = 56


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    file = write(furnish(tmp_path_factory.mktemp("store")), STUDY)
    return file, timeless(run_study(file))


def command(file, out, before="", after=""):
    return start(
        "import sys, swarmgap.reporting.views.studies.presentation as shown\n"
        "from swarmgap._cli.main import main\n"
        f"shown.charts = lambda _: []\n{before}\n"
        f"sys.stdout = sys.stderr = open({f'{out}.log'!r}, 'a', buffering=1)\n"
        f"sys.exit(main(['study', {str(file)!r}, '--out', {str(out)!r}, {after}]))"
    )


def size(out):
    return (out / "store.sqlite").stat().st_size if (out / "store.sqlite").exists() else -1


def wait_for_growth(process, out, beyond):
    while process.is_alive() and size(out) <= beyond:
        time.sleep(0.002)


def stored_runs(out):
    assert query(out, "PRAGMA integrity_check") == [("ok",)]
    return query(out, "SELECT count(*) FROM results WHERE inputs LIKE '%\"seed\":%'")[0][0]


@posix
def test_killed_at_random_moments(undisturbed, tmp_path):
    (file, expected), out, chance = undisturbed, tmp_path / "out", random.Random(0)
    for _ in range(6):
        process = command(file, out)
        wait_for_growth(process, out, size(out))
        time.sleep(chance.uniform(0, 0.04))
        process.kill()
        process.join()
    report = run_study(file, out)
    assert 0 < new_runs(report) < RUNS
    assert timeless(report) == expected


@posix
def test_ctrl_c_reports_what_is_stored(undisturbed, tmp_path):
    (file, expected), out = undisturbed, tmp_path / "out"
    process = command(file, out, "import signal; signal.signal(2, signal.default_int_handler)")
    wait_for_growth(process, out, 30_000)
    os.kill(process.pid, signal.SIGINT)
    process.join()
    partial = json.loads((out / "report.json").read_text())
    assert process.exitcode == 130 and partial["interrupted"]
    assert 0 < partial["runs"] == stored_runs(out) == RUNS - partial["missing_runs"] < RUNS
    report = run_study(file, out)
    assert new_runs(report) == partial["missing_runs"]
    assert timeless(report) == expected


@posix
def test_a_full_disk(undisturbed, tmp_path):
    (file, expected), out = undisturbed, tmp_path / "out"
    for room in (2_000, 100_000):
        process = command(
            file, out, f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, [{room}] * 2)"
        )
        process.join()
        assert process.exitcode == 2
    assert (tmp_path / "out.log").read_text().count("If the disk is full") == 2
    kept = stored_runs(out)
    report = run_study(file, out)
    assert 0 < kept == RUNS - new_runs(report) < RUNS
    assert timeless(report) == expected


@posix
def test_two_commands_on_one_folder(undisturbed, tmp_path):
    (file, expected), out = undisturbed, tmp_path / "out"
    with open_store(out):
        (refused := command(file, out)).join()
    assert refused.exitcode == 2
    assert "Another command is working" in (tmp_path / "out.log").read_text()

    both = [command(file, out), command(file, out)]
    for process in both:
        process.join()
    assert sorted(process.exitcode for process in both) in ([0, 0], [0, 2])
    assert stored_runs(out) == RUNS
    assert timeless(run_study(file, out)) == expected


def test_only_what_changed_is_run_again(folder):
    def run(method='"pso-d"', head="", tail=""):
        text = f"methods = [{method}]\nruns = 2\nmax_iterations = 3\n{head}{ONE_INSTANCE}{tail}"
        return run_study(write(folder, text))

    first = run()
    assert new_runs(first) == 2
    assert new_runs(run('{name = "pso-d", label = "renamed"}, "pso-d"', "target = 0.1")) == 0
    assert new_runs(run(head="seed = 1")) == 1
    assert new_runs(run('"pso-d:particles=11"')) == 2
    assert new_runs(run(tail="max_evaluations = 30")) == 2
    assert new_runs(run(tail="a = 0.4")) == 2
    assert new_runs(run(tail="a = [0.3, '30%']")) == 2
    assert run().to_dict()["instances"] == first.to_dict()["instances"], "the reference is kept"

    prices = (folder / "prices.csv").read_text().splitlines()
    (folder / "prices.csv").write_text("\n".join(prices[:-1]))
    assert new_runs(run()) == 2
    assert new_runs(run('"own:sampling"')) == 2
    (folder / "own_sizes.py").write_text("SIZE = 9\n")
    assert run('"own:sampling"').to_frame().evaluations.tolist() == [27, 27]
    assert "own" not in sys.modules


def test_a_reference_that_ran_out_of_time_is_solved_again_given_more(folder):
    text = 'methods = ["pso-d"]\nruns = 1\nmax_iterations = 3\nreference_time_limit = {}'
    reports = [run_study(write(folder, text.format(limit) + ONE_INSTANCE)) for limit in (0, 60, 0)]
    assert [report.to_dict()["gap_is_upper_bound"] for report in reports] == [True, False, False]
    assert list(map(new_runs, reports)) == [1, 0, 0]


def test_format_1_stays_readable(tmp_path):
    """Written here as its documentation says, and never to be changed."""
    inputs = '{"budget":{"stall":"auto"},"model_hash":"f00d","seed":7}'
    row = hashlib.sha256(inputs.encode()).hexdigest(), inputs, 0, '{"error": null}'
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as database, database:
        database.executescript(
            "PRAGMA application_id = 1400326000; PRAGMA user_version = 1;"
            "CREATE TABLE results (key TEXT PRIMARY KEY, inputs, failed, result, history)"
        )
        history = zlib.compress(b'{"evaluations": [5]}')
        database.execute("INSERT INTO results VALUES (?, ?, ?, ?, ?)", (*row, history))
    asked = {"seed": 7, "model_hash": "f00d", "budget": {"stall": "auto"}}
    with open_store(tmp_path) as store:
        assert (store.run(asked), store.history(asked)) == (
            {"error": None},
            {"evaluations": [5]},
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 2", "from a newer swarmgap"),
        ("PRAGMA application_id = 0", "another program's"),
        (None, "is damaged"),
    ],
)
def test_a_store_that_cannot_be_used_is_left_alone(tmp_path, change, message):
    with open_store(tmp_path):
        pass
    file = tmp_path / "store.sqlite"
    query(tmp_path, change) if change else file.write_text("not a database\n" * 20)
    before = file.read_bytes()
    with pytest.raises(sg.InputError, match=message), open_store(tmp_path):
        pass
    assert file.read_bytes() == before
