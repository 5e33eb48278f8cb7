"""Claims on 1,000 random models in random units, against enumeration

Each variable, each row and the objective is multiplied by its own power of ten from 1e-9 to 1e9.
``tests/support/units.py`` states the models and judges the answers.
"""

import sys
from collections import Counter
from pathlib import Path

from benchmarks.measuring import header, row

MODELS = 1000


def main():
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from support.units import trials

    solves, proofs, faults, by_all = Counter(), Counter(), Counter(), 0
    for seed in range(MODELS):
        results = list(trials(seed))
        by_all += all(is_proven for _, is_proven, _ in results)
        for engine, is_proven, fault in results:
            solves[engine] += 1
            proofs[engine] += is_proven
            faults[engine] += fault is not None
            if fault:
                print(f"Seed {seed}, {engine}: {fault}", file=sys.stderr)
    header("engine", "models that it takes", "proven", "false claims")
    for engine in solves:
        row(engine, solves[engine], proofs[engine], faults[engine])
    print(f"\n{by_all} of {MODELS} models are proven by every engine that takes them.")
