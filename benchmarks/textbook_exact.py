"""The exact solver on 42 textbook models, against plain HiGHS or SCIP

swarmgap has 10 s a model. The times are those of the CPU, child processes included, and a peer's
includes ``gdp.bigm``. Pyomo alone checks each point. ``--no-peers`` runs swarmgap alone, and
``--time-limit=S`` and ``--jobs=N`` work as in ``textbook``.
"""

from benchmarks.instances import FLAGS, wanted
from benchmarks.measuring import header, row
from benchmarks.textbook.catalogue import MODELS, stored_optima
from benchmarks.textbook.runs import exact_run, in_order, peer_run
from benchmarks.zoo import ALLOWANCE, FACTOR

CASES = list(MODELS)
AGREES = 1e-5
"""Each side has a relative gap of 1e-6, and a peer's point uses up its tolerances."""

WRONG, INFEASIBLE, UNPROVEN = "Off the peer's optimum", "Without a feasible point", "Not proven"
SLOW = f"Slower than {FACTOR} times the peer plus {ALLOWANCE} s"


def main():
    if not (names := wanted(CASES)):
        return
    with_peers, optima = "--no-peers" not in FLAGS, stored_optima()
    listed = {title: [] for title in (WRONG, INFEASIBLE, UNPROVEN, *[SLOW] * with_peers)}

    def solve(name):
        return exact_run(MODELS[name]), peer_run(MODELS[name]) if with_peers else None

    of_peers = ("peer", "its time") * with_peers
    header("model", "swarmgap.exact", "engine", "off the optimum", *of_peers, "findings")
    for name, (ours, peer) in zip(names, in_order(solve, names), strict=True):
        off = None if ours.objective is None else ours.off(optima[name]["optimum"])
        tests = {
            WRONG: off is not None and (off < -AGREES or (ours.proven and off > AGREES)),
            INFEASIBLE: ours.fault,
            UNPROVEN: not ours.proven,
            SLOW: peer and ours.cpu_seconds > FACTOR * peer.cpu_seconds + ALLOWANCE,
        }
        findings = [title for title, holds in tests.items() if holds]
        for title in findings:
            listed[title].append(f"{name} ({ours.algorithm})")
        cells = [f"{ours.cpu_seconds:.2f} s", ours.algorithm, ours.fault or f"{off:+.1e}"]
        if peer:
            cells += [
                peer.algorithm,
                f"{peer.cpu_seconds:.2f} s" + ", unproven" * (not peer.proven),
            ]
        row(name, *cells, ". ".join(findings))
    print()
    for title, found in listed.items():
        print(f"- {title}: {', '.join(found) or 'none'}.")
