"""The default swarm on 42 textbook models in plain Pyomo

Each run has 10 s, and Pyomo alone checks its point. A third of the models is held out: whoever
develops a heuristic runs those only at the end, and does not read ``held_out_*.py``.

    --held-out, --all   the 14 held-out models or all 42, in place of the 28 for development
    --time-limit=S      the seconds of a run
    --seeds=N           seeds 0 to N − 1, in place of 0 alone
    --jobs=N            N runs at once
    --recompute         in place of the swarm, plain HiGHS or SCIP proves and stores the optima
"""

from benchmarks.instances import FLAGS, wanted
from benchmarks.measuring import header, row
from benchmarks.textbook.catalogue import (
    DEVELOPMENT,
    HELD_OUT,
    MODELS,
    store_optimum,
    stored_optima,
)
from benchmarks.textbook.gaps import measure_gaps, print_shares
from benchmarks.textbook.runs import in_order, peer_run

CASES = list(MODELS)


def main():
    among = MODELS if "--all" in FLAGS else HELD_OUT if "--held-out" in FLAGS else DEVELOPMENT
    if not (models := {name: MODELS[name] for name in wanted(among)}):
        print("No model is chosen. The held-out ones need --held-out or --all.")
    elif "--recompute" in FLAGS:
        _recompute(models)
    else:
        optima = {name: entry["optimum"] for name, entry in stored_optima().items()}
        groups = {"development": DEVELOPMENT, "held out": HELD_OUT}
        gaps = measure_gaps(models, optima, default_seeds=1)
        print_shares(gaps, groups | {"all": MODELS} if among is MODELS else groups)


def _recompute(models):
    before, unproven = stored_optima(), []
    header("model", "solver", "CPU time", "optimum", "stored before", "fault")
    for name, run in zip(models, in_order(peer_run, models.values()), strict=True):
        fault = run.fault or ("" if run.proven else "not proven")
        earlier = before.get(name, {}).get("optimum", "")
        row(name, run.algorithm, f"{run.cpu_seconds:.2f} s", run.objective, earlier, fault)
        if fault:
            unproven.append(name)
        else:
            store_optimum(name, run.objective, run.algorithm)
    if unproven:
        raise RuntimeError(f"No optimum was stored for {', '.join(unproven)}.")
