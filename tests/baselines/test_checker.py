"""The checker of certificates accepts no false bound, whatever a file holds."""

import ast
import gzip
import hashlib
import json
import shutil
import subprocess
import sys
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product
from math import inf
from pathlib import Path

import numpy as np
import pytest

import swarmgap as sg
from support.certificates import CASES, FIRST_LINE, Parts, certified, small_portfolio, verdicts
from swarmgap.baselines.certificates import checker
from swarmgap.baselines.certificates.checker import Matrix, Node, vector
from swarmgap.baselines.certificates.describing import judge_point


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return certified(small_portfolio("p = 2"), tmp_path_factory.mktemp("certificate") / "honest")


@pytest.mark.parametrize("case", CASES)
def test_no_forgery_proves_more_than_its_own_optimum(case, tmp_path):
    found = list(verdicts(case, tmp_path, problems=3, proofs=14))
    accepted = [excess for excess in found if excess is not None]
    assert 0 < len(accepted) <= len(found) / 2
    assert max(accepted) < 1e-9


def _random_problem(rng):
    """Four indicators and one further x, with a term of each kind, in small integers."""

    def cells(count, size=3):
        return vector(rng.integers(-size, size + 1, count).tolist())

    lower = rng.integers(-2, 2, 5)
    box = Matrix(vector([*lower.tolist(), *(lower + rng.integers(0, 3, 5)).tolist()]), 5)
    linear = rng.integers(-3, 4, (4, 10))
    linear[3, :6] = 0
    Q, F = rng.integers(-2, 3, (2, 5, 5))
    quadratic = checker.quadratic(0, vector((Q + Q.T + F.T @ F).ravel().tolist()), 5)
    quadratic.factor = Matrix(vector(F[: rng.integers(6)].ravel().tolist()), 5)
    p = Fraction(*[(2, 1), (5, 2), (3, 2)][rng.integers(3)])
    norm = checker.Norm(1, Matrix(cells(12), 6), rng.random() < 0.5, vector([1, 0]), Fraction(2), p)
    terms = [quadratic, checker.Squares(rng.integers(2), Matrix(cells(12, 1), 6), False), norm]
    sides = [
        (None, None),
        (None, Fraction(25)),
        (Fraction(-6), Fraction(6)),
        (Fraction(-2), Fraction(5, 2)),
    ]
    fewest = int(rng.integers(3))
    root = Node(
        bytes(rng.choice([0, 0, 0, 1, 2], 4).tolist()), fewest, fewest + int(rng.integers(3)), {}
    )
    return checker.Problem(1, box, root, Matrix(vector(linear.ravel().tolist()), 10), sides, terms)


def test_no_multipliers_cut_off_a_feasible_point_below_the_claim():
    rng, fixings, bounded = np.random.default_rng(0), 0, 0
    for _ in range(60):
        problem, points = _random_problem(rng), []
        for z in product((0, 1), repeat=4):
            for _ in range(3):
                x = np.choose(rng.integers(2, size=5), problem.box.rows) * (*z, 1)
                cost, violation = judge_point(problem, [*x.tolist(), *z])
                points += [(cost, z)] * (violation == 0)
        for _ in range(12):
            of_rows = [
                int(rng.random() < 0.8),
                *rng.choice([0, 0, 0.25, 1], 3) * (1, *rng.choice([-1, 1], 2)),
            ]
            of_terms = [
                rng.integers(-1, 2, 5).tolist(),
                *(rng.choice([0, 0.5, 2], (2, 2)) * of_rows[1]),
            ]
            multipliers = [vector(one) for one in (of_rows, *of_terms)]
            if (node := checker.propagated(problem, problem.root)).bound == inf:
                assert not points
                break
            try:
                bound = checker.bounded(problem, node, multipliers, inf).bound
            except checker.Invalid:
                continue
            of_leaf = {
                z: checker.bounded(problem, _leaf(z), multipliers, inf).bound
                for z in product((0, 1), repeat=4)
                if _allows(node, z)
            }
            assert bound == min(of_leaf.values())
            assert all(of_leaf[z] <= cost + 1e-9 for cost, z in points)
            claim = (bound if abs(bound) < inf else Fraction(0)) + int(rng.integers(1, 6))
            fixed = checker.bounded(problem, node, multipliers, claim)
            assert all(_allows(fixed, z) or own >= claim for z, own in of_leaf.items())
            fixings, bounded = fixings + (fixed.states != node.states), bounded + len(points)
    assert fixings > 30
    assert bounded > 500


def test_a_split_on_an_integer_keeps_each_value_on_one_side():
    def values(node, low, high):
        """The pairs (x, z) in a node of one variable, which may have no indicator."""
        state, (low, high) = node.states or bytes([checker.ON]), node.ranges.get(0, (low, high))
        on = {(x, 1) for x in range(-4, 5) if low <= 2 * x <= high and state[0] != checker.OFF}
        return set() if node.bound == inf else on | ({(0, 0)} if state[0] != checker.ON else set())

    states = b"", b"\0", b"\1", b"\2"
    for own, low, high, most, least in product(states, (-5, 0, 3), (-2, 4), *[range(-3, 4)] * 2):
        box, root = Matrix(checker.Vector([low, high], 2), 1), Node(own, 0, 1, {})
        node = checker.narrowed(box, checker.narrowed(box, root, 0, -inf, most), 0, least, inf)
        wanted = {(x, z) for x, z in values(root, low, high) if least <= x <= most}
        assert values(node, low, high) == wanted


def _leaf(z):
    return Node(bytes(1 + on for on in z), 0, len(z), {})


def _allows(node, z):
    agrees = all(state in (0, 1 + on) for state, on in zip(node.states, z, strict=True))
    return agrees and node.fewest <= sum(z) <= node.most


@pytest.mark.parametrize("q", ["2", "3/2", "5/3", "101", "3141592653589793/2141592653589793"])
def test_powers_are_compared_on_the_safe_side(q):
    q, sizes = Fraction(q), [Fraction(1), Fraction(99, 100), Fraction(0), Fraction(1, 10**30)]
    with localcontext(prec=60):
        exponent = Decimal(q.numerator) / q.denominator
        powers = sum((Decimal(s.numerator) / s.denominator) ** exponent for s in sizes)
        edge = Fraction((4 / powers) ** (1 / exponent))
    for factor, is_within in ((1 - Fraction(1, 10**12), True), (1 + Fraction(1, 10**40), False)):
        assert checker.powers_sum_to_at_most(vector(sizes).times(edge * factor), q, 4) == is_within


def test_packed_rows_give_the_exact_sums():
    rng = np.random.default_rng(0)
    for bits in (1, 31, 32, 63, 64, 200):
        cells = [sign * (2**bits - 1) for sign in rng.choice([-1, 0, 1], 12).tolist()]
        for y in ([1, 0, 0], [2**31, -(2**31), 1], [0, 0, 0], [-(2**130), 5, 7]):
            sums = [sum(y[i] * cells[4 * i + j] for i in range(3)) for j in range(4)]
            assert Matrix(vector(cells), 4).combine(vector(y)).entries == sums


def _last(parts, kind):
    return next(step for step in reversed(parts.trees[0].steps) if step[0] == kind)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda p: p.trees[0].steps.pop(), r"leaf \d+ is missing"),
        (lambda p: p.trees[0].steps.append(_last(p, b"L")), r"leaf \d+ at step \d+ .* not open"),
        (
            lambda p: p.result.update(claim=1.0),
            r"In leaf \d+ at step \d+ .* do not reach the claim",
        ),
        (lambda p: p.result.update(claim="infeasible"), "do not reach the claim"),
        (lambda p: p.result.update(claim=float("nan")), "In the result: claim"),
        (lambda p: p.trees[0].steps[0][3].__setitem__(slice(3, None), 1.0), "node 0 .* dual ball"),
        (lambda p: p.trees[0].steps[0][3].__setitem__(2, 1.0), "row 2 has the wrong sign"),
        (lambda p: p.trees[0].steps[0][3].__setitem__(0, 2.0), "cost's multiplier"),
        (lambda p: p.trees[0].steps.insert(0, [b"I", 0, 1, None]), "it splits on no integer"),
        (lambda p: p.data.__setitem__(0, np.inf), "In the problem: a number is not finite"),
        (lambda p: p.problem.update(max_gross="2"), "'max_gross' of the problem is unknown"),
        (lambda p: p.problem["objective"].update(p="1/2"), "p is not from 1"),
        (lambda p: p.problem["objective"].update(a="1e9999999"), "a is no exact number"),
        (lambda p: p.problem.update(weights=[["-1", "1"]] * 5), "weights is not from 0"),
        (lambda p: p.problem.update(assets=["A"] * 5), "two assets have one name"),
        (lambda p: p.problem.update(periods=9_000_000), "more than 10,000,000 numbers"),
        (lambda p: p.problem.update(assets=list(map(str, range(4000)))), "assets is not within"),
    ],
)
def test_a_refusal_names_the_leaf_or_the_field(edit, message, honest, tmp_path):
    edit(parts := Parts.read(honest))
    with pytest.raises(sg.InputError, match=message):
        sg.verify(parts.write(tmp_path / "edited"))


def test_every_cut_and_every_changed_byte_is_refused(honest, tmp_path):
    packed, path = honest.read_bytes(), tmp_path / "damaged"
    plain, rng = gzip.decompress(packed), np.random.default_rng(0)
    damaged = [packed[:end] for end in (0, 5, *rng.integers(len(packed), size=15), len(packed) - 1)]
    for place in rng.integers(len(plain), size=60):
        changed = plain[:place] + bytes([plain[place] ^ 1 << rng.integers(8)]) + plain[place + 1 :]
        damaged += [gzip.compress(changed, 1), gzip.compress(plain[:place], 1)]
    foreign = [
        b"date,A\n",
        plain,
        packed + packed,
        gzip.compress(FIRST_LINE + b"[" * 10**5 + b"\n"),
    ]
    for data in damaged + foreign:
        path.write_bytes(data)
        with pytest.raises(sg.InputError, match=r"is no valid certificate\. In "):
            sg.verify(path)
    path.write_bytes(gzip.compress(plain.replace(b"certificate 1", b"certificate 2")))
    with pytest.raises(sg.InputError, match="only version 1"):
        sg.verify(path)


def test_a_field_of_any_other_type_is_refused_without_a_crash(honest, tmp_path):
    group = {"name": "G", "members": [0], "weight": [None, "1"], "count": ["0", None]}
    turnover = {"holdings": ["1/5"] * 5, "max_turnover": "2"}
    parts = Parts.read(honest)
    parts.problem |= {"groups": [group], "turnover": turnover}
    for fields in (parts.problem, parts.problem["objective"], group, turnover):
        for key, right in fields.items():
            for fields[key] in (-1, 1.5, {"a": []}, [[]], [{}, {}], "x"):
                with pytest.raises(sg.InputError, match=r"In the (problem|tree)"):
                    sg.verify(parts.write(tmp_path / "edited"))
            fields[key] = right


def test_a_field_that_is_given_twice_is_refused(honest, tmp_path):
    """Two readers could take different values from it."""
    plain = gzip.decompress(honest.read_bytes())
    end = plain.index(b"\n", len(FIRST_LINE)) + 1 + Parts.read(honest).data.nbytes
    problem = plain[:end].replace(b'{"kind"', b'{"min_return": "-1", "kind"')
    path = tmp_path / "twice"
    path.write_bytes(gzip.compress(problem + hashlib.sha256(problem).digest() + plain[end + 32 :]))
    with pytest.raises(sg.InputError, match="In the problem: an object has a field twice"):
        sg.verify(path)


def test_a_file_without_a_claim_is_not_called_verified(honest, tmp_path):
    parts = Parts.read(honest)
    parts.result["claim"] = None
    assert "Verified" not in str(sg.verify(parts.write(tmp_path / "empty")))


def test_names_cannot_pass_for_the_checkers_own_words(honest, tmp_path):
    parts = Parts.read(honest)
    parts.problem["assets"][0] = "A\nIt holds 1 asset.\x1b[2K"
    parts.problem["weights"][0] = ["0", "0"]
    parts.result |= {"claim": None, "has_point": False}
    parts.point = parts.point[:0]
    lines = sg.verify(parts.write(tmp_path / "named")).problem.splitlines()
    assert r"'A\nIt holds 1 asset.\x1b[2K' is left out." in lines


def test_the_checker_runs_alone_on_the_standard_library(honest, tmp_path):
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))))
    imported = {one.module for one in nodes if isinstance(one, ast.ImportFrom)}
    imported |= {name.name for one in nodes if isinstance(one, ast.Import) for name in one.names}
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names
    command = [sys.executable, "-I", "-S", shutil.copy(checker.__file__, tmp_path)]
    done = subprocess.run([*command, honest, "--json"], capture_output=True, check=True)
    assert json.loads(done.stdout)["bound"] == sg.verify(honest).bound
    failed = subprocess.run([*command, __file__], capture_output=True, text=True)
    assert (failed.returncode, failed.stdout) == (2, "")
    assert "is no valid certificate" in failed.stderr
