"""The translated form against hand-written NumPy, for a swarm of 76"""

import numpy as np

import swarmgap as sg
from benchmarks.instances import INSTANCES, LIMITS, model_of, returns_of
from benchmarks.measuring import header, row, side_by_side


def by_hand(name):
    """P(x, z; ε) as an expert would write it: one matrix product, and no needless pass."""
    instance, returns = INSTANCES[name], returns_of(name).to_numpy()
    a, p = instance["a"], instance["p"]
    fewest, most, least, largest, floor = (instance[limit] for limit in LIMITS)
    means = returns.mean(axis=0)
    losses, n = np.ascontiguousarray((means - returns).T), len(means)

    def penalised(points):
        x, z = points[:, :n], points[:, n:]
        below = x @ losses
        np.maximum(below, 0, out=below)
        powers = np.einsum("ij,ij->i", below, below) if p == 2 else (below**p).sum(axis=1)
        mean, count = x @ means, z.sum(axis=1)
        risk = a * below.mean(axis=1) + (1 - a) * (powers / len(returns)) ** (1 / p) - mean
        return risk + 1e4 * (
            np.maximum(floor - mean, 0)
            + np.abs(x.sum(axis=1) - 1)
            + np.maximum(fewest - count, 0)
            + np.maximum(count - most, 0)
            + np.maximum(least * z - x, 0).sum(axis=1)
            + np.maximum(x - largest * z, 0).sum(axis=1)
            + np.abs(z * (1 - z)).sum(axis=1)
        )

    return penalised


def main():
    header("instance", "translated", "by hand", "ratio")
    for name in ("mib-5-34-a", "hangseng-p1.5", "sp100-p2", "nikkei-p3"):
        _compare(name)


def _compare(name):
    form, hand = sg.penalize(model_of(name)), by_hand(name)
    points = np.random.default_rng(0).uniform(form.lower, form.upper, (76, len(form.names)))
    np.testing.assert_allclose(form(points), hand(points), rtol=1e-10)
    ours, theirs = side_by_side(lambda: form(points), lambda: hand(points), rounds=1000)
    row(name, f"{1e6 * ours:.0f} µs", f"{1e6 * theirs:.0f} µs", f"{ours / theirs:.2f}")
