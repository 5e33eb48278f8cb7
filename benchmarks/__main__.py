"""``python -m benchmarks [NAME ...] [INSTANCE ...]`` runs benchmarks and prints Markdown.

A benchmark is a module here with a ``main()``, and the first line of its docstring is its title.
With no NAME, all run. An INSTANCE is the beginning of a name, such as ``mib-5-9`` or ``port``, and
narrows the benchmarks that go through the reference instances, or through ``CASES`` of their own.
``--no-peers`` leaves the other solvers out of ``zoo`` and ``textbook_exact``. The docstring of
``textbook`` gives the other flags.
"""

import os
import re
import sys
import traceback
from importlib import import_module
from itertools import chain
from pathlib import Path

FLAG = re.compile(
    r"--(no-peers|held-out|all|recompute|(seeds|jobs)=[1-9]\d*|time-limit=\d+(\.\d+)?)"
)


def benchmark_names():
    """From the source, so that one benchmark does not need the libraries of another."""
    here = Path(__file__).parent
    paths = {p.stem: p for p in here.glob("*.py")}
    paths |= {p.parent.name: p for p in here.glob("*/__init__.py")}
    sources = {name: path.read_text(encoding="utf-8") for name, path in paths.items()}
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
        if FLAG.fullmatch(word):
            FLAGS.add(word)
        elif word.startswith("-"):
            sys.exit(
                f"{word} is no flag. Choose from --no-peers, --held-out, --all, --recompute, "
                "--time-limit=S, --seeds=N and --jobs=N."
            )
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
