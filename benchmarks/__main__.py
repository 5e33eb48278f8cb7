"""``python -m benchmarks [NAME ...]`` runs the named benchmarks, or all, and prints Markdown."""

import os
import sys
from importlib import import_module

NAMES = ("accuracy", "form", "translation", "scaling", "exact", "hybrid")

if __name__ == "__main__":
    # One thread for us and for every peer, set before NumPy loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown benchmark {unknown.pop()}. Choose from {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        module = import_module(f"benchmarks.{name}")
        print(f"\n## {module.__doc__}\n", flush=True)
        module.main()
