"""The workers of studies and of tuning import what their parent does, and end with it."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pytest

import swarmgap as sg
from support.studies import ONE_INSTANCE, furnish, write
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.methods.pso import StaticPso
from swarmgap.heuristics.tuning.training import Task
from swarmgap.heuristics.tuning.workers import workers

TUNING = """
import os, time
from dataclasses import dataclass
from pathlib import Path

from swarmgap.heuristics.methods.pso import StaticPso

@dataclass(frozen=True)
class Endless(StaticPso):
    def run(self, *_):
        Path(__file__).with_name(f"{os.getpid()}.seen").touch()
        time.sleep(300)
"""

TUNE = """
import swarmgap as sg
from beside import Endless
from swarmgap.heuristics.registry import SEARCHES

SEARCHES["pso-s"] = Endless
sg.tune(sg.portfolio([[0.1, 0.2], [0.3, 0.1]]), jobs=2)
"""


def test_a_worker_of_a_study_imports_from_the_folder_of_the_script(tmp_path):
    folder, scripts = furnish(tmp_path / "work"), tmp_path / "scripts"
    scripts.mkdir()
    (scripts / "beside.py").write_text("SIZE = 7\n")
    (folder / "mine.py").write_text(
        "def search(form, rng):\n"
        "    from beside import SIZE\n"
        "    form.evaluate(rng.random((SIZE, len(form.names))))\n"
    )
    file = write(folder, "methods = ['mine.py:search']\nruns = 1" + ONE_INSTANCE)
    (scripts / "run.py").write_text(
        "import swarmgap as sg, swarmgap.reporting.views.studies.presentation as shown\n"
        "shown.charts = lambda _: []\n"
        f"frame = sg.study({str(file)!r}, 'out').to_frame()\n"
        "print(frame.error[0], frame.evaluations[0])\n"
    )
    command = [sys.executable, scripts / "run.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["None", "7"], done.stderr


def test_the_workers_of_tune_import_from_the_folder_of_the_script_and_end_with_it(tmp_path):
    psutil = pytest.importorskip("psutil")
    (scripts := tmp_path / "scripts").mkdir()
    (scripts / "beside.py").write_text(TUNING)
    (scripts / "run.py").write_text(f"import tempfile; tempfile.tempdir = {str(tmp_path)!r}{TUNE}")
    parent = psutil.Popen([sys.executable, scripts / "run.py"], cwd=tmp_path)
    deadline = time.monotonic() + 120

    def waiting():
        time.sleep(0.05)
        return time.monotonic() < deadline

    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    while not any(scripts.glob("*.seen")) and is_alive(parent) and waiting():
        pass
    children = parent.children(recursive=True)
    parent.kill()
    parent.wait()
    while any(map(is_alive, children)) and waiting():
        pass
    left = list(filter(is_alive, children))
    for child in left:
        child.kill()
    assert {int(path.stem) for path in scripts.glob("*.seen")} & {each.pid for each in children}
    assert not left


def test_the_workers_of_tune_run_a_class_without_a_module_and_pass_on_its_error():
    @dataclass(frozen=True)
    class Local(StaticPso):
        def run(self, problem, rng, limits, start):
            if self.penalties is not None:
                raise ZeroDivisionError("in the search")
            problem.counter.charge(os.getpid())  # to tell which process ran it
            return sg.SearchResult(problem.lower)

    untuned = Task(Local(), {}, 0, np.random.SeedSequence(0), RunLimits())
    with workers([sg.penalize(sg.portfolio([[0.1, 0.2], [0.3, 0.1]]))], jobs=2) as execute:
        (outcome,) = execute([untuned])
        assert outcome.evaluations not in (0, os.getpid())
        with pytest.raises(ZeroDivisionError, match="in the search"):
            list(execute([untuned._replace(parameters={"penalties": 1.0})]))
