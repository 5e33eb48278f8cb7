"""A portfolio's certificate taken apart as the docs describe it, so that tests can forge one."""

import copy
import gzip
import hashlib
import io
import json
import struct
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
from scipy.optimize import linprog, minimize

import swarmgap as sg
from support.portfolios import enumerated_optimum, small_returns, two_sided_risk
from support.solving import solve

FIRST_LINE = b"swarmgap certificate 1\n"


@dataclass
class Tree:
    head: dict
    factors: np.ndarray
    steps: list  # of [kind, node, argument, multipliers]


@dataclass
class Parts:
    problem: dict
    data: np.ndarray
    result: dict
    point: np.ndarray
    trees: list
    periods: int  # the number of multipliers that are stored as integers

    @staticmethod
    def read(path):
        stream = io.BytesIO(gzip.decompress(path.read_bytes()))

        def doubles(count, width=8):
            padded = np.zeros((count, 8), np.uint8)
            padded[:, :width] = np.frombuffer(stream.read(count * width), np.uint8).reshape(
                -1, width
            )
            return padded.view(">f8")[:, 0].astype(float)

        def multipliers(width):
            if name in ("variance", "utility"):
                return doubles(rows + n, min(width + 2, 8))
            of_rows, (exponent,) = (
                doubles(rows, min(width + 2, 8)),
                struct.unpack(">h", stream.read(2)),
            )
            integers = [int.from_bytes(stream.read(width)) for _ in range(problem["periods"])]
            return np.r_[of_rows, np.ldexp(np.array(integers, float), exponent)]

        def section(count_of):
            fields = json.loads(stream.readline())
            return fields, doubles(count_of(fields)), stream.read(32)

        assert stream.readline() == FIRST_LINE
        problem, data, _ = section(lambda f: len(f["assets"]) * f["periods"])
        n, name = len(problem["assets"]), problem["objective"]["name"]
        result, point, _ = section(lambda f: f["has_point"] * (2 * n + (name == "cvar")))
        rows = 2 + (problem["min_return"] is not None)
        trees, (fewest, most) = [], problem["count"]
        for _ in range(most - fewest + 1 if problem["equal_weights"] else 1):
            head, factors, _ = section(lambda f: n * sum(filter(None, f["ranks"])))
            trees.append(Tree(head, factors, []))
            for _ in range(head["steps"]):
                node, kind, argument, _ = struct.unpack(">IcId", stream.read(17))
                own = multipliers(argument) if kind == b"B" else None
                trees[-1].steps.append([kind, node, argument, own])
            stream.read(32)
        assert not stream.read()
        periods = 0 if name in ("variance", "utility") else problem["periods"]
        return Parts(problem, data, result, point, trees, periods)

    def write(self, path):
        """Write the file with the right checksums, and with no bound marked as of no use."""

        def sealed(data):
            return data + hashlib.sha256(data).digest()

        def section(fields, values, before=b""):
            return sealed(
                before + json.dumps(fields).encode() + b"\n" + values.astype(">f8").tobytes()
            )

        def encoded(kind, node, argument, multipliers):
            if multipliers is None:
                return struct.pack(">IcId", node, kind, argument, 0.5 * (kind == b"I"))
            head = struct.pack(">IcId", node, kind, 8, np.inf)
            if not self.periods:
                return head + multipliers.astype(">f8").tobytes()
            of_rows, y = np.split(multipliers, [len(multipliers) - self.periods])
            exponent = np.frexp(np.abs(y).max())[1] - 64
            integers = np.ldexp(np.abs(y), -exponent).astype(">u8").tobytes()
            return head + of_rows.astype(">f8").tobytes() + struct.pack(">h", exponent) + integers

        data = section(self.problem, self.data, FIRST_LINE) + section(self.result, self.point)
        for tree in self.trees:
            data += section(tree.head | {"steps": len(tree.steps)}, tree.factors)
            data += sealed(b"".join(encoded(*step) for step in tree.steps))
        path.write_bytes(gzip.compress(data, 1))
        return path

    def optimum(self):
        """The least objective of the problem in the file, by enumeration."""
        return _optimum(json.dumps(self.problem), self.data.tobytes())


@cache
def _optimum(fields, data):
    problem = json.loads(fields)
    returns = np.frombuffer(data).reshape(problem["periods"], -1)
    name, *values = problem["objective"].values()
    values = [float(Fraction(value)) for value in values]
    low, high = (float(Fraction(end)) for end in problem["weights"][0])
    floor, (fewest, most) = float(Fraction(problem["min_return"])), problem["count"]
    if name == "two-sided" and not problem["equal_weights"]:
        return enumerated_optimum(returns, *values, fewest, most, low, high, floor)
    best = np.inf
    for count in range(fewest, most + 1):
        for support in combinations(range(returns.shape[1]), count):
            own = returns[:, support]
            if not problem["equal_weights"]:
                best = min(best, _LEAST[name](100 * own, (low, high), 100 * floor, *values))
            elif low <= 1 / count <= high and own.mean() >= floor:
                x = np.full(count, 1 / count)
                risk = two_sided_risk(own, x, *values) if values else np.var(own @ x, ddof=1)
                best = min(best, risk)
    return best


def _least_variance(returns, bounds, floor):
    n, means, Q = returns.shape[1], returns.mean(axis=0), np.atleast_2d(np.cov(returns.T))
    x = minimize(
        lambda x: (x @ Q @ x, 2 * Q @ x),
        np.full(n, 1 / n),
        jac=True,
        method="SLSQP",
        bounds=[bounds] * n,
        constraints=[
            {"type": "ineq", "fun": lambda x: means @ x - floor, "jac": lambda x: means},
            {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        ],
        tol=1e-14,
    ).x
    return x @ Q @ x / 1e4 if abs(x.sum() - 1) < 1e-10 and means @ x > floor - 1e-10 else np.inf


def _least_cvar(returns, bounds, floor, confidence):
    periods, n = returns.shape
    cost = np.r_[np.zeros(n), 1, np.full(periods, 1 / (1 - confidence) / periods)]
    tail = np.c_[-returns, -np.ones(periods), -np.eye(periods)]
    rows = np.r_[tail, [np.r_[-returns.mean(axis=0), np.zeros(periods + 1)]]]
    budget = [np.r_[np.ones(n), np.zeros(periods + 1)]]
    box = [bounds] * n + [(None, None)] + [(0, None)] * periods
    found = linprog(cost, rows, np.r_[np.zeros(periods), -floor], budget, [1], box)
    return found.fun / 100 if found.status == 0 else np.inf


_LEAST = {"variance": _least_variance, "cvar": _least_cvar}

CASES = {
    "p = 1": (sg.TwoSided(0.5, 1), False),
    "p = 2": (sg.TwoSided(0.5, 2), False),
    "p = 2.5": (sg.TwoSided(0.25, 2.5), False),
    "variance": (sg.Variance(), False),
    "cvar": (sg.CVaR(0.8), False),
    "equal, p = 3": (sg.TwoSided(0.5, 3), True),
    "equal, variance": (sg.Variance(), True),
}


def small_portfolio(case, seed=1):
    objective, is_equal = CASES[case]
    returns = small_returns(seed, assets=5, periods=12)
    limits = {"min_assets": 2, "max_assets": 3, "min_weight": 0.25, "max_weight": 0.7}
    floor = float(returns.mean().quantile(0.4))
    return sg.portfolio(returns, objective, min_return=floor, equal_weights=is_equal, **limits)


def certified(model, path, **options):
    solve(model, certificate=path, load_solutions=False, **options)
    return path


def _step(parts, rng, kinds):
    """A tree's steps and the position of one of these kinds, or of any if there is none."""
    steps = parts.trees[rng.integers(len(parts.trees))].steps
    return steps, rng.choice([k for k, step in enumerate(steps) if step[0] in kinds] or len(steps))


def _drop_leaf(parts, rng):
    steps, place = _step(parts, rng, b"L")
    del steps[place]


def _repeat_branch(parts, rng):
    steps, place = _step(parts, rng, b"SC")
    steps.insert(place, steps[place])
    if rng.random() < 0.5:  # The new node is closed too, and the later ones keep their meaning.
        new = 1 + sum(step[0] in b"SC" for step in steps[: place + 1])
        steps[place + 2 :] = [
            [k, node + (node >= new), *rest] for k, node, *rest in steps[place + 2 :]
        ]
        steps.append([b"L", new, 0, None])


def _move_branch(parts, rng):
    steps, place = _step(parts, rng, b"SC")
    steps[place][0], steps[place][2] = rng.choice([b"S", b"C", b"I"]), rng.integers(5)


def _change_multipliers(parts, rng):
    steps, place = _step(parts, rng, b"B")
    if (own := steps[place][3]) is not None:
        factor = rng.choice([0, -1, 1 + 1e-6, 1.001, 1.1, 2, 1e3])
        places = [rng.integers(len(own)), rng.integers(3), slice(3, None), slice(1, None)]
        own[places[rng.integers(4)]] *= factor


def _change_factor(parts, rng):
    for tree in parts.trees:
        tree.factors *= rng.choice([0.5, 1.001, 2])


def _change_datum(parts, rng):
    parts.data[rng.integers(len(parts.data))] += rng.choice([-0.02, -1e-5, 1e-5, 0.02])


def _widen_limit(parts, rng):
    changes = [{"count": [2, 4]}, {"min_return": "-1"}, {"weights": [["1/20", "9/10"]] * 5}]
    parts.problem |= changes[rng.integers(3)]


OF_PROOF = (_drop_leaf, _repeat_branch, _move_branch, _change_multipliers, _change_factor)
OF_PROBLEM = (_change_datum, _widen_limit)


def forgeries(honest, rng, problems, proofs):
    """Edited copies. Each second one claims a little more than its own problem's optimum."""
    for number in range(problems):
        edited = copy.deepcopy(honest)
        if number:
            OF_PROBLEM[number % 2](edited, rng)
        for trial in range(proofs):
            forged = copy.deepcopy(edited)
            for _ in range(min(trial // 2, 1 + rng.integers(2))):
                if all(tree.steps for tree in forged.trees):
                    OF_PROOF[rng.integers(len(OF_PROOF))](forged, rng)
            optimum = forged.optimum()
            if trial % 2 and optimum < np.inf:
                forged.result["claim"] = float(optimum + abs(optimum) * rng.choice([1e-7, 1e-3]))
            elif rng.random() < 0.5 and optimum < np.inf:
                forged.result["claim"] = float(optimum - abs(optimum) * 0.3)
            yield forged


def verdicts(case, folder, problems, proofs, seed=1):
    """For each forgery: None if it is refused, or else how far its bound lies above its optimum."""
    honest = Parts.read(certified(small_portfolio(case, seed), folder / "honest"))
    for forged in forgeries(honest, np.random.default_rng(seed), problems, proofs):
        try:
            bound = sg.verify(forged.write(folder / "forged")).bound
        except sg.InputError:
            yield None
        else:
            yield -1.0 if forged.optimum() == np.inf else (bound - forged.optimum()) / abs(bound)
