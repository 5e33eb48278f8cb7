import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import swarmgap as sg
from support.studies import ONE_INSTANCE, furnish, run_study, start, timeless, write
from swarmgap.heuristics.methods.tuned_pso import forget
from swarmgap.reporting.workflows.studies import remote

STUDY = """
methods = ["hybrid", "pso-d", {name = "own:sampling", pause = 0.05}, "own:fragile"]
runs = 8
max_evaluations = 150
[[instance]]
model = "knapsack.py"
data = "room.dat"
"""
STUDY += ONE_INSTANCE


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    file = write(furnish(tmp_path_factory.mktemp("workers")), STUDY)
    return file, timeless(run_study(file))


def test_two_processes_give_the_same_results_and_tune_once(alone, tmp_path):
    file, expected = alone
    assert timeless(run_study(file, tmp_path / "two", jobs=2)) == expected

    text = "methods = ['pso-d', 'pso-r:tuning_runs=60']\nruns = 6\nmax_iterations = 1\n"
    file = write(furnish(tmp_path / "tuned"), text + ONE_INSTANCE)
    forget()
    one, two = run_study(file, tmp_path / "1"), run_study(file, tmp_path / "2", jobs=2)
    assert timeless(one) == timeless(two)
    assert two.to_frame().tuning_seconds.nunique() == 1


def test_a_crash_costs_only_its_own_run(folder):
    frame = run_study(write(folder, "methods = ['own:fatal']\nruns = 3" + ONE_INSTANCE)).to_frame()
    assert frame.error.fillna("").tolist() == ["Its process died, twice (exit status 9)", "", ""]
    assert frame.feasible.tolist() == [False, True, True]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_child_has_one_blas_thread_and_dies_with_its_parent(folder):
    psutil = pytest.importorskip("psutil")
    (folder / "endless.py").write_text(
        "import os, pathlib, threadpoolctl, time\n"
        "def search(form, rng):\n"
        "    most = max(pool['num_threads'] for pool in threadpoolctl.threadpool_info())\n"
        "    pathlib.Path(__file__).with_name(f'{os.getpid()}-{most}.seen').touch()\n"
        "    time.sleep(120)\n"
    )
    file = write(folder, "methods = ['endless:search']\nruns = 1" + ONE_INSTANCE)
    parent = start(
        "import os, swarmgap; os.environ['OPENBLAS_NUM_THREADS'] = '2'\n"
        f"swarmgap.study({str(file)!r}, {str(folder / 'out')!r})"
    )
    try:
        wait_until(lambda: any(folder.glob("*.seen")))
        pid, threads = map(int, next(folder.glob("*.seen")).stem.split("-"))
        child = psutil.Process(pid)
    finally:
        parent.kill()
        parent.join()
    assert threads == 1

    def is_gone():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(is_gone)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder that holds none of the study's files."""
    distributed = pytest.importorskip("distributed")
    (home := tmp_path / "cluster").mkdir()
    with ExitStack() as stack:

        def dask(*words):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *local, "--scheduler-file", "at.json"],
                cwd=home,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(home)},
                stderr=stack.enter_context((home / "log").open("a")),
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        workers = [dask("worker", "--no-nanny", "--nthreads", "1", "--name", n) for n in "01"]
        wait_until((home / "at.json").exists)
        client = distributed.Client(scheduler_file=str(home / "at.json"), set_as_default=False)
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        yield client, workers


def test_dask_gives_the_same_results_even_when_it_loses_a_worker(alone, cluster, tmp_path):
    (file, expected), (client, workers) = alone, cluster
    address = client.scheduler.address
    assert timeless(run_study(file, tmp_path / "whole", scheduler=address)) == expected

    def jobs_done():
        return client.run(lambda dask_worker: (dask_worker.name, dask_worker.state.executed_count))

    before = dict(jobs_done().values())
    assert min(before.values()) > 2, "both workers took part"

    # The study's files vanish once it has read them, so no worker can have used the disk.
    hidden = file.parent.with_name("hidden")
    with ThreadPoolExecutor(1) as thread:
        study = thread.submit(run_study, file, tmp_path / "lossy", scheduler=address)
        wait_until((tmp_path / "lossy").exists)
        shutil.move(file.parent, hidden)
        try:
            wait_until(lambda: any(n > before[name] + 3 for name, n in jobs_done().values()))
            busiest = max(jobs_done().values(), key=lambda each: each[1] - before[each[0]])[0]
            workers[int(busiest)].kill()
            assert not study.done()
            assert timeless(study.result(120)) == expected
        finally:
            shutil.move(hidden, file.parent)
    assert len(client.nthreads()) == 1


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(sg.InputError, match="Install the same version"):
        remote.perform("0.0.0", "", b"", b"")


def test_a_scheduler_that_is_not_there(folder):
    dask = pytest.importorskip("dask")
    file = write(folder, ONE_INSTANCE)
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(sg.InputError, match="Cannot reach a Dask scheduler"):
            run_study(file, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_dask_is_optional(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(sg.InputError, match=r"pip install 'swarmgap\[cluster\]'"):
        run_study(write(folder, ONE_INSTANCE), scheduler="unused")
