"""Certificates: their sizes, the time to write and to check them, and forgeries

The times are CPU seconds. A solve includes the translation, and one of under a second is the median
of five. Each check runs in a fresh process that holds only the checker. The distance is that of the
certified bound from the known optimum, or on an open instance from the best value known.
"""

import re
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pyomo.environ as pyo

import swarmgap  # noqa: F401
from benchmarks.instances import instances_with, label_of, model_of, reference_of, wanted
from benchmarks.measuring import header, row
from benchmarks.models import ZOO_OPTIMA, zoo_model
from swarmgap.baselines.certificates import checker

PORTFOLIOS = list(instances_with("two-sided", "variance", "utility"))
CASES = [*(name for name in ZOO_OPTIMA if name != "max_sharpe"), "forgeries"]

_CHECK = """
import runpy, sys, time
checked = runpy.run_path(sys.argv[1])["check_file"](sys.argv[2]).proven
print(checked["bound"], checked["leaves"], time.process_time(), open("/proc/self/status").read())
"""


def main():
    with TemporaryDirectory() as folder:
        path = Path(folder, "certificate")
        _seconds(zoo_model("min_cvar"), certificate=path)  # for the imports
        header(
            *("instance", "solve", "with certificate", "ratio", "leaves", "file"),
            *("check", "its memory", "distance"),
        )
        for name in wanted(PORTFOLIOS):
            _measure(label_of(name), model_of(name), reference_of(name), path)
        for name in wanted(CASES[:-1]):
            _measure(name, zoo_model(name), ZOO_OPTIMA[name], path)
        if wanted(CASES[-1:]):
            _forge(Path(folder))


def _seconds(model, **options):
    start = time.process_time()
    pyo.SolverFactory("swarmgap.exact").solve(model, load_solutions=False, **options)
    return time.process_time() - start


def _measure(label, model, best, path):
    times = [(_seconds(model), _seconds(model, certificate=path))]
    if max(times[0]) < 1:
        times = [(_seconds(model), _seconds(model, certificate=path)) for _ in range(5)]
    plain, writing = map(median, zip(*times, strict=True))
    command = [sys.executable, "-I", "-S", "-c", _CHECK, checker.__file__, path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    bound, leaves, seconds = map(float, printed.split()[:3])
    memory = int(re.search(r"VmHWM:\s*(\d+)", printed)[1]) / 1024
    row(
        *(label, f"{plain:.3f} s", f"{writing:.3f} s", f"{writing / plain:.2f}", f"{leaves:,.0f}"),
        *(f"{path.stat().st_size / 1e6:.2f} MB", f"{seconds:.2f} s", f"{memory:.0f} MB"),
        f"{abs(bound / best - 1):.0e}",
    )


def _forge(folder):
    """The tests' forgeries, in greater number."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support import certificates

    found = [
        excess
        for case in certificates.CASES
        for seed in (1, 2, 3)
        for excess in certificates.verdicts(case, folder, 7, 50, seed)
    ]
    accepted = [excess for excess in found if excess is not None]
    print(f"\nOf {len(found):,} forgeries the checker accepts {len(accepted):,}.")
    print(f"Accepted with a bound above their own optimum: {sum(e > 1e-9 for e in accepted)}.")
