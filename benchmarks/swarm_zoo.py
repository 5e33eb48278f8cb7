"""The default swarm on the twenty textbook portfolio models

Each of 5 seeds has 10 s, and Pyomo alone checks its point. ``--time-limit=S``, ``--seeds=N`` and
``--jobs=N`` work as in ``textbook``.
"""

from functools import partial

from benchmarks.instances import wanted
from benchmarks.models import ZOO_OPTIMA, zoo_model
from benchmarks.textbook.gaps import measure_gaps, print_shares

CASES = list(ZOO_OPTIMA)


def main():
    if models := {name: partial(zoo_model, name) for name in wanted(CASES)}:
        print_shares(measure_gaps(models, ZOO_OPTIMA, default_seeds=5), {"the zoo": CASES})
