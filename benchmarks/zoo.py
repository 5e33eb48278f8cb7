"""Twenty textbook portfolio models in plain Pyomo, against plain HiGHS or SCIP

The peer is Pyomo's ``highs`` for a linear model, and ``scip_direct`` for the others. Each has one
thread, a relative gap of 1e-6 and 30 s. An unproven solve counts at its limit. So does a proof of
ours whose value is not the known optimum, whereas a peer's is marked and counts at its own time.
``--no-peers`` runs swarmgap alone.
"""

from dataclasses import replace
from functools import partial
from statistics import geometric_mean

from benchmarks.instances import FLAGS, wanted
from benchmarks.measuring import header, row
from benchmarks.models import ZOO_OPTIMA, zoo_model
from benchmarks.solves import OURS, timed_solve
from swarmgap.model.translation.walk import translate

CASES = list(ZOO_OPTIMA)
TIME_LIMIT = 30
FACTOR, ALLOWANCE = 1.2, 0.3
OURS_AGREES, PEER_AGREES = 3e-6, 2e-4
"""The optima are known to 2e-6, and a peer's point uses up its tolerances."""


def main():
    if not (names := wanted(CASES)):
        return
    with_peers = "--no-peers" not in FLAGS
    of_peers = ("peer", "its time", "peer / ours", f"within {FACTOR} × peer + {ALLOWANCE} s")
    header("model", "swarmgap.exact", "engine", "peak memory", *of_peers * with_peers)
    ours, theirs = [], []
    for name in names:
        solve, text = _checked(name, OURS, OURS_AGREES)
        ours.append(solve)
        cells = [name, text, solve.algorithm, solve.memory]
        if with_peers:
            solver = "highs" if translate(zoo_model(name)).program.is_linear else "scip_direct"
            peer, text = _checked(name, solver, PEER_AGREES)
            theirs.append(peer)
            lead = f"{peer.counted / solve.counted:.1f}"
            cells += [solver, text, lead, "yes" if _keeps_up(solve, peer) else "no"]
        row(*cells)

    mean = geometric_mean(solve.counted for solve in ours)
    proven = sum(solve.proven for solve in ours)
    print(f"\nProven with the known optimum: {proven} of {len(ours)}.")
    print(f"Geometric mean of our times: {mean:.3f} s.")
    if with_peers:
        lead = geometric_mean(peer.counted for peer in theirs) / mean
        within = sum(map(_keeps_up, ours, theirs))
        print(f"Geometric mean of the speed-ups: {lead:.1f}.")
        print(f"Within {FACTOR} times the peer's time plus {ALLOWANCE} s: {within} of {len(ours)}.")


def _keeps_up(solve, peer):
    return solve.counted <= FACTOR * peer.counted + ALLOWANCE


def _checked(name, solver, tolerance):
    """A solve, and the words for the table."""
    solve = timed_solve(partial(zoo_model, name), TIME_LIMIT, solver)
    if solve.proven and abs(off := solve.objective / ZOO_OPTIMA[name] - 1) > tolerance:
        text = f'{solve}, but its "optimal" is off by {off:+.4%}'
        return replace(solve, proven=solver != OURS), text
    return solve, str(solve)
