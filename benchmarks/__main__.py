"""``python -m benchmarks [NAME ...] [INSTANCE ...]`` runs benchmarks and prints Markdown.

A benchmark is a module here with a ``main()``, and the first line of its docstring is its title.
With no NAME, all run. An INSTANCE is the beginning of a name, such as ``mib-5-9`` or ``port``, and
narrows the benchmarks that go through the reference instances, or through ``CASES`` of their own.
``--no-peers`` leaves the other solvers out of ``zoo``.
"""

import os
import re
import sys
import traceback
from importlib import import_module
from itertools import chain
from pathlib import Path


def benchmark_names():
    """From the source, so that one benchmark does not need the libraries of another."""
    sources = {p.stem: p.read_text(encoding="utf-8") for p in Path(__file__).parent.glob("*.py")}
    return sorted(name for name, text in sources.items() if re.search(r"(?m)^def main\(", text))


def run(words):
    # One thread for us and for every peer, set before NumPy loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    from benchmarks.instances import ALL_INSTANCES, FLAGS, WANTED

    names, failed = benchmark_names(), []
    chosen = [word for word in words if word in names]
    own = (getattr(import_module(f"benchmarks.{name}"), "CASES", ()) for name in chosen)
    instances = list(dict.fromkeys(chain(ALL_INSTANCES, *own)))
    for word in words:
        if word == "--no-peers":
            FLAGS.add(word)
        elif word not in names:
            if not any(instance.startswith(word) for instance in instances):
                sys.exit(
                    f"{word} is no benchmark, and begins the name of no instance. "
                    f"Choose from {', '.join(names)}; and from {', '.join(instances)}."
                )
            WANTED.append(word)
    for name in chosen or names:
        try:
            module = import_module(f"benchmarks.{name}")
            print(f"\n## {module.__doc__.splitlines()[0]}\n", flush=True)
            module.main()
        except Exception:  # a long run should not lose its other sections
            traceback.print_exc()
            failed.append(name)
    if failed:
        sys.exit(f"These benchmarks failed: {', '.join(failed)}.")


if __name__ == "__main__":
    run(sys.argv[1:])
