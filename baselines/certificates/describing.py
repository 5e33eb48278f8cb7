"""Describes a certificate that the checker has accepted: its problem in words, and its point.

No bound rests on this module. The words quote the very texts from which the checker has built the
problem, and a name is printed in quotes with its control characters escaped.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from swarmgap.baselines.certificates.checker import (
    OFF,
    ON,
    ONE,
    ZERO,
    Matrix,
    Norm,
    Problem,
    Quadratic,
    Squares,
    Vector,
    vector,
)

_GOALS = {
    "two-sided": "Minimise the two-sided risk with a = {a} and p = {p}",
    "cvar": "Minimise the CVaR at the confidence {confidence}",
    "variance": "Minimise {risk}",
    "utility": "Maximise the mean return less {risk} times half the risk aversion {risk_aversion}",
}


def in_words(given: dict[str, Any]) -> str:
    """The problem of a certificate, from the fields that state it."""
    words = _portfolio_words if given["kind"] == "portfolio" else _program_words
    return "\n".join(words(given))


def _program_words(given: dict[str, Any]) -> list[str]:
    (fewest, most), integers, terms = (
        given["count"],
        len(set(given["integers"])),
        len(given["terms"]),
    )
    variables = f"{given['variables']:,} variables" + f" ({integers:,} integer)" * bool(integers)
    return [
        f"{given['sense'][:5].title()}ise the reduced program that this file states, with "
        f"{variables}, {len(given['rows']):,} constraints and {terms} nonlinear terms.",
        f"Of its {len(given['indicators']):,} indicators, {fewest:,} to {most:,} are on.",
        "That this program equals a model as it was written is not part of the proof.",
    ]


def _portfolio_words(given: dict[str, Any]) -> list[str]:
    names, periods = list(map(repr, given["assets"])), given["periods"]
    objective, (fewest, most) = given["objective"], given["count"]
    risk = "the sample variance" if periods else "the variance"
    source = f"their returns in {periods:,} periods" if periods else "their means and covariance"
    goal = _GOALS[objective["name"]].format(risk=risk, **objective)
    count, equal = f"{fewest} to " * (fewest != most) + str(most), "equal " * given["equal_weights"]
    words = [
        f"{goal}, for a portfolio of {len(names):,} assets, given {source}.",
        f"It holds {count} assets, with {equal}weights that sum to 1.",
        *_weight_words(names, given["weights"]),
    ]
    if given["min_return"] is not None:
        words.append(f"The mean return is at least {given['min_return']}.")
    for group in given["groups"]:
        listed = ", ".join(names[j] for j in sorted(set(group["members"])))
        words.append(
            f"The group {group['name']!r} ({listed}) has a weight {_span(*group['weight'])}, "
            f"and a number of assets held {_span(*group['count'])}."
        )
    if (turnover := given["turnover"]) is not None:
        holdings = zip(names, turnover["holdings"], strict=True)
        owned = ", ".join(f"{name} {share}" for name, share in holdings if Fraction(share))
        limit = _span(None, turnover["max_turnover"])
        words.append(f"The summed absolute trades from {owned or 'no holdings'} are {limit}.")
    return words


def _weight_words(names: list[str], pairs: list[list[str]]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for name, (low, high) in zip(names, pairs, strict=True):
        is_open = 0 < Fraction(high) >= Fraction(low)
        limit = f"weighs {_span(low, high)} if it is held" if is_open else "is left out"
        alike.setdefault(limit, []).append(name)
    *others, usual = sorted(alike, key=lambda limit: len(alike[limit]))
    words = [f"{'Each of ' * (len(alike[o]) > 1)}{', '.join(alike[o])} {o}." for o in others]
    return [*words, f"Each {'other ' * bool(others)}asset {usual}."]


def _span(low: str | None, high: str | None) -> str:
    ends = [f"at {word} {end}" for word, end in (("least", low), ("most", high)) if end]
    return " and ".join(ends) or "without limit"


def judge_point(problem: Problem, values: Sequence[float]) -> tuple[float, float]:
    """The objective at a point (x, z), and the most by which it misses a constraint."""
    n, root, point = problem.box.width, problem.root, vector([1, *values])
    x, z = list(map(Fraction, values[:n])), list(map(Fraction, values[n:]))
    rows, count = _products(problem.linear, point), sum(z)
    for term in problem.terms:
        rows[term.row] += _value(term, point)
    checks: list[Any] = [*zip(rows, problem.sides, strict=True), (count, (root.fewest, root.most))]
    checks += [(on, (s == ON, s != OFF)) for on, s in zip(z, root.states, strict=True)]
    checks += [(value, [round(value)] * 2) for value in (*z, *(x[j] for j in problem.integers))]
    if problem.is_equal and count:
        checks += [(x[j], [on / count] * 2) for j, on in enumerate(z)]
    for j, on in enumerate(z + [ONE] * (n - len(z))):
        checks.append((x[j], [on * row[j] / problem.box.denominator for row in problem.box.rows]))
    misses = [low - value for value, (low, _) in checks if low is not None]
    misses += [value - high for value, (_, high) in checks if high is not None]
    return float(problem.sign * rows[0]), float(max(0, *misses))


def _products(matrix: Matrix, point: Vector) -> list[Fraction]:
    return [Vector(row, matrix.denominator).dot(point) for row in matrix.rows]


def _value(term: Squares | Quadratic, point: Vector) -> Fraction:
    """A term at a point (1, x, z). Only the root of a norm is taken in floating point."""
    if isinstance(term, Quadratic):
        x = Vector(point.entries[1 : 1 + term.matrix.width], point.denominator)
        return x.dot(term.matrix.combine(x))
    sizes = [abs(r) if term.absolute else max(r, ZERO) for r in _products(term.matrix, point)]
    if not isinstance(term, Norm):
        return sum((m * m for m in sizes), ZERO)
    largest, p = max(sizes) or ONE, float(term.p)
    root = (sum(float(m / largest) ** p for m in sizes) / len(sizes)) ** (1 / p)
    return term.weights.dot(vector(sizes)) + term.weight * largest * Fraction(root)
