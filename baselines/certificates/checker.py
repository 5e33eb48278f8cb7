"""Checks a swarmgap certificate: a proof of a bound on the optimum of the problem that it states.

    python checker.py FILE [--json]

This file needs only the standard library, and runs when it is copied out of swarmgap. No bound here
rests on floating point. docs/certificate-format.md gives the format and the mathematics.

Every problem is brought to one form. Its cost is row 0, and the other rows are constraints. A row
is a linear function of (1, x, z) plus convex terms in x. The first variables each have a binary
indicator z: such an x is 0 while z is off, and within its bounds while z is on. The other variables
are always within their bounds. A node fixes some indicators, and limits how many are on.
"""

import decimal
import gzip
import hashlib
import json
import os
import re
import struct
import sys
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, zip_longest
from math import floor, inf, lcm
from operator import ge, mul
from typing import Any, NamedTuple, Self

MAGIC, VERSION = b"swarmgap certificate ", 1

MAX_LINE = 4_000_000  # bytes in a line of JSON
MAX_NUMBERS = 10_000_000  # numbers in one section of the file
MAX_VARIABLES, MAX_ROWS, MAX_TERMS, MAX_STEPS = 3000, 10_000, 100, 100_000_000
MAX_OPEN_BYTES = 1_000_000_000  # An open node counts as 400 bytes, and 1 for each indicator.
SMALLEST, LARGEST = 2.0**-150, 2.0**150  # the sizes of a double other than 0

OPEN, OFF, ON = 0, 1, 2
ZERO, ONE = Fraction(0), Fraction(1)
Bound = Fraction | float  # The only floats are the two infinities.


class Invalid(ValueError):
    """The file proves nothing."""


def need(condition: object, complaint: str) -> None:
    if not condition:
        raise Invalid(complaint)


# ---- Exact arithmetic


class Vector(NamedTuple):
    """Rational numbers, as integers over one positive denominator."""

    entries: list[int]
    denominator: int = 1

    def fractions(self) -> list[Fraction]:
        return [Fraction(entry, self.denominator) for entry in self.entries]

    def dot(self, other: Self) -> Fraction:
        products = sum(map(mul, self.entries, other.entries))
        return Fraction(products, self.denominator * other.denominator)

    def times(self, factor: Fraction) -> "Vector":
        above, below = factor.as_integer_ratio()
        return Vector([entry * above for entry in self.entries], self.denominator * below)


def vector(numbers: Iterable[Fraction | float]) -> Vector:
    ratios = [number.as_integer_ratio() for number in numbers]
    common = lcm(*{below for _, below in ratios})
    return Vector([above * (common // below) for above, below in ratios], common)


def total(vectors: list[Vector]) -> Vector:
    """The sum of vectors, of which the shorter ones go on with zeros."""
    common = lcm(*(one.denominator for one in vectors))
    scaled = [one.times(Fraction(common // one.denominator)).entries for one in vectors]
    return Vector(list(map(sum, zip_longest(*scaled, fillvalue=0))), common)


class Matrix:
    """Rows of integers over one denominator, made from all their cells in one vector."""

    def __init__(self, cells: Vector, width: int) -> None:
        self.rows = [cells.entries[i : i + width] for i in range(0, len(cells.entries), width)]
        self.width, self.denominator = width, cells.denominator
        self._largest = max(map(abs, cells.entries), default=0)
        self._packed: dict[tuple[int, int], int] = {}

    def times(self, x: Vector) -> list[Fraction]:
        return [Vector(row, self.denominator).dot(x) for row in self.rows]

    def combine(self, y: Vector) -> Vector:
        """The sum of ``y[i]`` times row i.

        A row is packed into one integer, with so many bytes for each column that no sum overflows.
        One multiplication then does a whole row (Kronecker substitution).
        """
        size = 4 * (1 + (self._largest * sum(map(abs, y.entries))).bit_length() // 32)
        half = 1 << (8 * size - 1)
        packed = halves = int.from_bytes(half.to_bytes(size) * self.width)
        for i, factor in enumerate(y.entries):
            if factor:
                if (i, size) not in self._packed:
                    digits = b"".join([(cell + half).to_bytes(size) for cell in self.rows[i]])
                    self._packed[i, size] = int.from_bytes(digits) - halves
                packed += factor * self._packed[i, size]
        digits = packed.to_bytes(size * self.width)
        sums = [int.from_bytes(digits[j : j + size]) - half for j in range(0, len(digits), size)]
        return Vector(sums, self.denominator * y.denominator)

    def gram(self) -> Vector:
        """The cells of AᵀA."""
        columns = (Vector([row[j] for row in self.rows]) for j in range(self.width))
        cells = [cell for column in columns for cell in self.combine(column).entries]
        return Vector(cells, self.denominator**2)


def powers_sum_to_at_most(sizes: Vector, q: Fraction, limit: int) -> bool:
    """Whether Σ sizeᵠ ≤ limit. For q = a / b > 1, a guess u of each power must have uᵇ ≥ sizeᵃ."""
    a, b = q.as_integer_ratio()
    # The sizes are rounded up to whole multiples of 2⁻⁵⁶.
    entries = [-((-size << 56) // sizes.denominator) for size in sizes.entries if size]
    margin = 2**56 * (1 + 1e-13 * a / b)
    guesses = [1 + int((size / 2**56) ** (a / b) * margin) for size in entries]
    if sum(guesses) > limit << 56:
        return False
    if a <= 20:
        return all(u**b << 56 * (a - b) >= s**a for u, s in zip(guesses, entries, strict=True))
    # Higher powers have too many digits, so each product is rounded to its safe side.
    up = decimal.Context(36, decimal.ROUND_CEILING, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])
    down = decimal.Context(36, decimal.ROUND_FLOOR, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])

    def raised(multiples: list[int], exponent: int, context: decimal.Context) -> list[Any]:
        powers = bases = [context.divide(multiple, 2**56) for multiple in multiples]
        for bit in bin(exponent)[3:]:
            powers = list(map(context.multiply, powers, powers))
            powers = list(map(context.multiply, powers, bases)) if bit == "1" else powers
        return powers

    return all(map(ge, raised(guesses, b, down), raised(entries, a, up)))


# ---- Convex terms. A ``minorant`` is a function of x below ``scale`` ≥ 0 times the term.
# It is given by its slopes in (1, x), and by the factor of each x².


@dataclass
class Squares:
    """Σ m², for the absolute values m, or else the positive parts, of ``matrix`` times (1, x)."""

    row: int
    matrix: Matrix
    absolute: bool

    def sizes(self, point: Vector) -> list[Fraction]:
        return [abs(r) if self.absolute else max(r, ZERO) for r in self.matrix.times(point)]

    def value(self, point: Vector) -> Fraction:
        return sum((m * m for m in self.sizes(point)), ZERO)

    def conjugate(self, y: Vector, scale: Fraction) -> Fraction:
        need(scale or not any(y.entries), "a term has multipliers, though its row has none")
        return scale and y.dot(y) / (4 * scale)

    def minorant(self, y: Vector, scale: Fraction) -> tuple[list[Vector], Vector]:
        need(self.absolute or min(y.entries) >= 0, "a positive part has a negative multiplier")
        return [vector([-self.conjugate(y, scale)]), self.matrix.combine(y)], Vector([])


@dataclass
class Norm(Squares):
    """``Σ weights·m + weight·(the mean of mᵖ)^(1/p)`` of such sizes m."""

    weights: Vector
    weight: Fraction = ZERO
    p: Fraction = ONE

    def value(self, point: Vector) -> Fraction:
        """The root is taken in floating point. No bound depends on this value."""
        sizes, p = self.sizes(point), float(self.p)
        largest = max(sizes) or ONE
        root = (sum(float(m / largest) ** p for m in sizes) / len(sizes)) ** (1 / p)
        return self.weights.dot(vector(sizes)) + self.weight * largest * Fraction(root)

    def conjugate(self, y: Vector, scale: Fraction) -> Fraction:
        """It is 0, by Hölder's inequality, if what |y| has beyond the weights is small enough."""
        (weights, below), count = self.weights.times(scale * y.denominator), len(y.entries)
        beyond = [max(abs(own) * below - w, 0) for own, w in zip(y.entries, weights, strict=True)]
        if any(beyond):
            need(scale * self.weight and self.p > 1, "a multiplier is above the weight of its term")
            sizes = Vector(beyond, below * y.denominator).times(count / scale / self.weight)
            is_small = powers_sum_to_at_most(sizes, self.p / (self.p - 1), count)
            need(is_small, "the multipliers of a norm lie outside its dual ball")
        return ZERO


@dataclass
class Quadratic:
    """xᵀQx for any symmetric ``matrix`` Q. The proof gives a ``factor`` F, which may be any."""

    row: int
    matrix: Matrix
    factor: Matrix

    def value(self, point: Vector) -> Fraction:
        x = Vector(point.entries[1 : 1 + self.matrix.width], point.denominator)
        return x.dot(self.matrix.combine(x))

    @cached_property
    def parts(self) -> tuple[Matrix, Vector]:
        """G = FᵀF, and the d for which Q − G − diag(d) is diagonally dominant, so semidefinite.

        It is so after a scaling by powers of two, which takes the units of x out of it.
        """
        Q, G, d = self.matrix, Matrix(self.factor.gram(), self.matrix.width), []
        bits = [row[j].bit_length() // 2 for j, row in enumerate(Q.rows)]
        shifts = [max(bits) - own for own in bits]
        for j, rows in enumerate(zip(Q.rows, G.rows, strict=True)):
            cells = zip(*rows, shifts, strict=True)
            left = [(q * G.denominator - g * Q.denominator) << shift for q, g, shift in cells]
            d.append((left.pop(j) - sum(map(abs, left))) << bits[j])
        return G, Vector(d, Q.denominator * G.denominator << max(bits))

    def minorant(self, y: Vector, scale: Fraction) -> tuple[list[Vector], Vector]:
        """xᵀQx ≥ xᵀGx + Σ d·x², and xᵀGx lies above its tangent at any point y."""
        G, d = self.parts
        half = G.combine(y).times(scale)
        slopes = Vector([0, *(2 * entry for entry in half.entries)], half.denominator)
        return [vector([-half.dot(y)]), slopes], d.times(scale)


def quadratic(row: int, cells: Vector, n: int) -> Quadratic:
    Q = Matrix(cells, n)
    need(all(Q.rows[j] == cells.entries[j::n] for j in range(n)), "a quadratic is not symmetric")
    return Quadratic(row, Q, Matrix(Vector([]), n))


# ---- The problem, and the bound of a node


class Node(NamedTuple):
    states: bytes
    fewest: int
    most: int
    bound: Bound = -inf


@dataclass
class Problem:
    """``linear`` has the linear part of each row, and ``sides`` its limits or None."""

    words: list[str]
    sign: int  # The cost is the objective times this.
    box: Matrix  # the lower bounds of x, and then the upper bounds
    root: Node
    linear: Matrix
    sides: list[Sequence[Fraction | None]]
    terms: list[Squares | Quadratic]
    is_equal: bool = False  # whether the k variables whose indicators are on are each 1 / k
    assets: list[str] = field(default_factory=list)
    data: Sequence[float] = ()
    periods: int = 0

    @cached_property
    def indicator_rows(self) -> list[tuple[list[tuple[int, int]], int]]:
        """The constraints on indicators alone, each as Σ a·z ≤ limit in integers."""
        first, curved, found = 1 + self.box.width, {term.row for term in self.terms}, []
        for i, (row, sides) in enumerate(zip(self.linear.rows, self.sides, strict=True)):
            for sign, side in zip((-1, 1), sides, strict=True):
                if side is not None and i not in curved and not any(row[:first]):
                    entries = [(j, sign * a) for j, a in enumerate(row[first:]) if a]
                    found.append((entries, floor(sign * side * self.linear.denominator)))
        return found


def propagated(problem: Problem, node: Node) -> Node:
    """The node with the states that the count and the rows force. If empty, its bound is inf."""
    states, before = bytearray(node.states), None
    while states != before:
        before, on, free = states.copy(), states.count(ON), states.count(OPEN)
        if max(on, node.fewest) > min(on + free, node.most):
            return node._replace(bound=inf)
        if on == node.most or on + free == node.fewest:
            states = states.replace(bytes([OPEN]), bytes([OFF if on == node.most else ON]))
        for entries, limit in problem.indicator_rows:
            least = sum(a for j, a in entries if states[j] == ON or (states[j] == OPEN and a < 0))
            if least > limit:
                return node._replace(bound=inf)
            for j, a in entries:
                if states[j] == OPEN and least + abs(a) > limit:
                    states[j] = OFF if a > 0 else ON
    return node._replace(states=bytes(states))


def lagrangian(problem: Problem, of_rows: Vector, of_terms: list[Vector]) -> tuple[Vector, Vector]:
    """A function that is at most ``of_rows[0]`` times the cost at every feasible point.

    It is given by its slopes in (1, x, z), and by the factor of each x².
    """
    constant, (scales, unit) = ZERO, of_rows
    for i in range(1, len(scales)):
        if scales[i]:
            if (side := problem.sides[i][scales[i] > 0]) is None:
                raise Invalid(f"the multiplier of row {i} has the wrong sign")
            constant -= scales[i] * side
    slopes = [vector([constant / unit]), problem.linear.combine(of_rows)]
    squares = [Vector([0] * problem.box.width, 2**64)]  # This makes the units of the costs fine.
    for term, y in zip(problem.terms, of_terms, strict=True):
        need(scales[term.row] >= 0, "a row with a convex term has a negative multiplier")
        own_slopes, own_squares = term.minorant(y, Fraction(scales[term.row], unit))
        slopes, squares = [*slopes, *own_slopes], [*squares, own_squares]
    return total(slopes), total(squares)


def bounded(problem: Problem, node: Node, multipliers: list[Vector], claim: Bound) -> Node:
    """The node with the least value of the Lagrangian as its bound, if that is better.

    An open indicator is fixed if its other state would take the bound to the claim. Where the
    multiplier of the cost is 0, a value above 0 shows that there is no point (Farkas's lemma).
    """
    of_rows, states, n = multipliers[0], node.states, problem.box.width
    need(of_rows.entries[0] in (0, of_rows.denominator), "the cost's multiplier is not 0 or 1")
    (slopes, S), (squares, D) = lagrangian(problem, of_rows, multipliers[1:])
    (lower, upper), U = problem.box.rows, problem.box.denominator
    of_slope, of_fee, unit = D * U, D * U * U, S * D * U * U

    def cost_if_on(j: int) -> int:
        """The least cost of variable j within its bounds, in 1 / unit and rounded down."""
        slope, d, low, high = slopes[1 + j] * of_slope, squares[j] * S, lower[j], upper[j]
        fee = slopes[1 + n + j] * of_fee if j < len(states) else 0
        if d > 0 and 2 * d * low < -slope < 2 * d * high:
            return fee + -(slope * slope) // (4 * d)
        return fee + min((slope + d * low) * low, (slope + d * high) * high)

    surely_on = [j for j in range(n) if j >= len(states) or states[j] == ON]
    certain = slopes[0] * of_fee + sum(map(cost_if_on, surely_on))
    ranked = sorted((cost_if_on(j), j) for j, state in enumerate(states) if state == OPEN)
    sums = list(accumulate((cost for cost, _ in ranked), initial=certain))
    gaining, on = sum(cost < 0 for cost, _ in ranked), states.count(ON)
    fewest, most = node.fewest - on, node.most - on
    least = sums[max(min(gaining, most), fewest)]
    is_ray = not of_rows.entries[0]
    enough = 1 if is_ray else -floor(-claim * unit) if isinstance(claim, Fraction) else claim

    fixed = bytearray(states)
    for rank, (own, j) in enumerate(ranked):
        for is_on in (0, 1):  # After propagation, either state leaves a count within the range.
            taken = max(min(gaining - (own < 0), most - is_on), fewest - is_on)
            if own * is_on + (sums[taken] if taken <= rank else sums[taken + 1] - own) >= enough:
                fixed[j] = OFF if is_on else ON
    bound = (inf if least > 0 else -inf) if is_ray else Fraction(least, unit)
    return node._replace(states=bytes(fixed), bound=max(node.bound, bound))


# ---- Reading. Each count is checked against its limit before anything is read or allocated.


class Reader:
    """``place`` names the part of the file that is being checked."""

    def __init__(self, stream: gzip.GzipFile) -> None:
        self.place, self.stream = "the first line", stream
        self._hash, self._numbers = hashlib.sha256(), 0

    def take(self, count: int) -> bytes:
        need(len(data := self.stream.read(count)) == count, "the file ends here")
        self._hash.update(data)
        return data

    def end_section(self) -> str:
        """Check the SHA-256 that ends each section, and return it."""
        digest = self._hash.digest()
        need(self.take(32) == digest, "its checksum is wrong, so it was edited")
        self._hash, self._numbers = hashlib.sha256(), 0
        return digest.hex()

    def line(self) -> Any:
        self._hash.update(text := self.stream.readline(MAX_LINE))
        need(text.endswith(b"\n"), f"its JSON is cut off, or has over {MAX_LINE:,} bytes")
        return json.loads(text)

    def reserve(self, count: int) -> int:
        self._numbers += count
        need(self._numbers <= MAX_NUMBERS, f"it needs more than {MAX_NUMBERS:,} numbers")
        return count

    def floats(self, count: int, width: int = 8) -> Sequence[float]:
        """Big-endian doubles, of each of which the first ``width`` bytes are stored."""
        stored, padded = self.take(count * width), bytearray(8 * count)
        for k in range(width):
            padded[k::8] = stored[k::width]
        values = struct.unpack(f">{count}d", padded)
        is_in_range = all(SMALLEST <= abs(value) <= LARGEST for value in values if value)
        need(is_in_range, "a number is not finite, or its size is beyond 2 ** ±150")
        return values

    def cells(self, count: int) -> Vector:
        return vector(self.floats(self.reserve(count)))


def fields(value: Any, name: str, keys: str) -> list[Any]:
    """The values of an object that has just these keys. So nothing in the file is ignored."""
    for key in sorted(typed(value, name, dict).keys() ^ set(keys.split())):
        raise Invalid(f"the field {key[:40]!r} of {name} is unknown or missing")
    return [value[key] for key in keys.split()]


def typed(value: Any, name: str, kind: type, low: int = 0, high: float = inf) -> Any:
    """The value, if it is of this kind, and an integer or a list's length is within the limits."""
    need(type(value) is kind, f"{name} is no {kind.__name__}")
    size = len(value) if kind is list else value if kind is int else low
    need(low <= size <= high, f"{name} is not within its limits of {low:,} to {high:,}")
    return value


def rational(text: Any, name: str, low: Bound = -inf, high: Bound = inf) -> Fraction:
    pattern = r"-?[0-9]{1,46}(\.[0-9]{1,64}|/[1-9][0-9]{0,2})?"
    need(re.fullmatch(pattern, typed(text, name, str)), f"{name} is no exact number")
    need(low <= Fraction(text) <= high, f"{name} is not from {low} to {high}")
    return Fraction(text)


def limits(pair: Any, name: str) -> list[Fraction | None]:
    return [None if end is None else rational(end, name) for end in typed(pair, name, list, 2, 2)]


def span(pair: Any) -> str:
    typed(pair, "a pair of limits", list, 2, 2)
    ends = [f"at {word} {end}" for word, end in zip(("least", "most"), pair, strict=True) if end]
    return " and ".join(ends) or "without limit"


# ---- The two kinds of problem. Their words quote the very texts from which they are built.


def read_objective(
    given: Any, data: Sequence[float], T: int, means: list[Fraction]
) -> tuple[str, list[Fraction], Squares | Quadratic]:
    """The objective of a portfolio: its words, the cost of each x, and its term."""
    name, n, returns = typed(given, "objective", dict).get("name"), len(means), vector(data)
    need(name in ("two-sided", "cvar", "variance", "utility"), "objective has no known name")
    need(T or name in ("variance", "utility"), "periods is null, and the objective needs returns")
    below_mean = total([vector(means * T), returns.times(-ONE)]) if T else Vector([])

    def with_constant(cells: Vector, *last: int) -> Matrix:
        rows = ([0, *row, *last] for row in Matrix(cells, n).rows)
        return Matrix(
            Vector([c for row in rows for c in row], cells.denominator), 1 + n + len(last)
        )

    if name == "two-sided":
        _, *texts = fields(given, "objective", "name a p")
        a, p = rational(texts[0], "a", 0, 1), rational(texts[1], "p", 1)
        a = ONE if p == 1 else a  # The parts above and below the mean have equal sums.
        term = Norm(0, with_constant(below_mean), False, vector([a / T] * T), 1 - a, p)
        goal = "Minimise the two-sided risk with a = {} and p = {}".format(*texts)
        return goal, [-mean for mean in means], term
    if name == "cvar":  # The last x is the threshold of Rockafellar and Uryasev (2000).
        _, text = fields(given, "objective", "name confidence")
        need(tail := 1 - rational(text, "confidence", 0, 1), "confidence is 1")
        excess = with_constant(returns.times(-ONE), -returns.denominator)
        term = Norm(0, excess, False, vector([1 / tail / T] * T))
        return f"Minimise the CVaR at the confidence {text}", [*[ZERO] * n, ONE], term
    Q = Matrix(below_mean, n).gram().times(ONE / (T - 1)) if T else vector(data[n:])
    risk = "the sample variance" if T else "the variance"
    if name == "variance":
        fields(given, "objective", "name")
        return f"Minimise {risk}", [ZERO] * n, quadratic(0, Q, n)
    _, text = fields(given, "objective", "name risk_aversion")
    Q = Q.times(rational(text, "risk_aversion", 0) / 2)
    goal = f"Maximise the mean return less {risk} times half the risk aversion {text}"
    return goal, [-mean for mean in means], quadratic(0, Q, n)


def read_portfolio(reader: Reader, given: Any) -> Problem:
    keys = "kind objective assets periods weights count equal_weights min_return groups turnover"
    _, objective, assets, T, ranges, count, is_equal, min_return, groups, turnover = fields(
        given, "the problem", keys
    )
    n = len(typed(assets, "assets", list, 1, MAX_VARIABLES))
    names = [repr(typed(asset, "an asset's name", str)) for asset in assets]
    need(len(set(names)) == n, "two assets have one name")
    T = 0 if T is None else typed(T, "periods", int, 2, MAX_NUMBERS)
    reader.reserve((2 * n + 2) * (3 + 2 * len(typed(groups, "groups", list, 0, MAX_ROWS))))
    fewest, most = (typed(end, "count", int, 1, n) for end in typed(count, "count", list, 2, 2))
    pairs = [typed(pair, "weights", list, 2, 2) for pair in typed(ranges, "weights", list, n, n)]
    lower, upper = ([rational(pair[side], "weights", 0) for pair in pairs] for side in (0, 1))
    states = bytes(OPEN if 0 < high >= low else OFF for low, high in zip(lower, upper, strict=True))
    data = reader.floats(reader.reserve(n * (T or n + 1)))
    means = Matrix(vector(data), n).combine(Vector([1] * (T or 1), T or 1)).fractions()
    goal, cost, term = read_objective(objective, data, T, means)
    if len(cost) > n:  # The best threshold is one of the portfolio's losses.
        lower, upper = [*lower, -Fraction(max(data))], [*upper, -Fraction(min(data))]

    source = f"their returns in {T:,} periods" if T else "their means and covariance"
    equal = "equal " * typed(is_equal, "equal_weights", bool)
    words = [f"{goal}, for a portfolio of {n:,} assets, given {source}."]
    held_count = f"{fewest} to " * (fewest != most) + str(most)
    words.append(f"It holds {held_count} assets, with {equal}weights that sum to 1.")
    alike: dict[str, list[str]] = {}
    for name, pair, state in zip(names, pairs, states, strict=True):
        limit = "is left out" if state == OFF else f"weighs {span(pair)} if it is held"
        alike.setdefault(limit, []).append(name)
    *others, usual = sorted(alike, key=lambda limit: len(alike[limit]))
    for limit in others:
        words.append(f"{'Each of ' * (len(alike[limit]) > 1)}{', '.join(alike[limit])} {limit}.")
    words.append(f"Each {'other ' * bool(others)}asset {usual}.")

    rows: list[tuple[Sequence[Fraction], Any]] = [(cost, [None, None]), ([ONE] * n, ["1", "1"])]
    terms, width = [term], 1 + len(cost) + n
    if min_return is not None:
        rows.append((means, [min_return, None]))
        words.append(f"The mean return is at least {min_return}.")
    for group in groups:
        name, members, weight, count = fields(group, "a group", "name members weight count")
        members = {typed(j, "a member", int, 0, n - 1) for j in typed(members, "members", list)}
        ones = [ONE if j in members else ZERO for j in range(n)]
        rows += [(ones, weight), ([ZERO] * len(cost) + ones, count)]
        listed = ", ".join(names[j] for j in sorted(members))
        words.append(f"The group {name!r} ({listed}) has a weight {span(weight)},")
        words[-1] += f" and a number of assets held {span(count)}."
    if turnover is not None:
        texts, limit = fields(turnover, "turnover", "holdings max_turnover")
        typed(texts, "holdings", list, n, n)
        held, unit = vector(rational(text, "holdings") for text in texts)
        trades = [c for j in range(n) for c in (-held[j], *[0] * j, unit, *[0] * (n - j - 1))]
        terms.append(Norm(len(rows), Matrix(Vector(trades, unit), 1 + n), True, Vector([1] * n)))
        rows.append(([], [None, limit]))
        owned = ", ".join(f"{names[j]} {texts[j]}" for j in range(n) if held[j])
        words.append(f"The summed absolute trades from {owned} are {span([None, limit])}.")

    sides = [limits(pair, f"a limit of row {i}") for i, (_, pair) in enumerate(rows)]
    cells = vector(c for row, _ in rows for c in (ZERO, *row, *[ZERO] * (width - 1 - len(row))))
    sign = -1 if objective["name"] == "utility" else 1
    box, root = Matrix(vector(lower + upper), len(cost)), Node(states, fewest, most)
    linear = Matrix(cells, width)
    return Problem(words, sign, box, root, linear, [*sides], terms, is_equal, assets, data, T)


TERM_KEYS = {
    "quadratic": "kind row",
    "squares": "kind row size absolute",
    "norm": "kind row size absolute weight p",
}


def read_program(reader: Reader, given: Any) -> Problem:
    """Read a problem that is given in the common form itself."""
    keys = "kind sense variables indicators count rows terms"
    _, sense, n, states, count, rows, described = fields(given, "the problem", keys)
    need(sense in ("minimize", "maximize"), "sense is neither minimize nor maximize")
    n = typed(n, "variables", int, 1, MAX_VARIABLES)
    k = len(typed(states, "indicators", list, 0, n))
    states = bytes(typed(state, "a state", int, OPEN, ON) for state in states)
    fewest, most = (typed(end, "count", int, 0, k) for end in typed(count, "count", list, 2, 2))
    rows = [[None, None], *typed(rows, "rows", list, 0, MAX_ROWS)]
    box = Matrix(reader.cells(2 * n), n)
    linear = Matrix(reader.cells(len(rows) * (1 + n + k)), 1 + n + k)
    terms: list[Squares | Quadratic] = []
    for term in typed(described, "terms", list, 0, MAX_TERMS):
        need(
            (kind := str(typed(term, "a term", dict).get("kind"))) in TERM_KEYS, "a term is unknown"
        )
        _, row, *rest = fields(term, "a term", TERM_KEYS[kind])
        row = typed(row, "the row of a term", int, 0, len(rows) - 1)
        if kind == "quadratic":
            terms.append(quadratic(row, reader.cells(n * n), n))
            continue
        size = typed(rest[0], "the size of a term", int, 1, MAX_NUMBERS)
        inside = row, Matrix(reader.cells(size * (1 + n)), 1 + n), typed(rest[1], "absolute", bool)
        if kind == "squares":
            terms.append(Squares(*inside))
            continue
        need(min((weights := reader.cells(size)).entries) >= 0, "a norm has a negative weight")
        weight, p = rational(rest[2], "weight", 0), rational(rest[3], "p", 1)
        terms.append(Norm(*inside, weights, weight, p))
    words = [
        f"{sense[:5].title()}ise the reduced program that this file states, with {n:,} variables, "
        f"{len(rows) - 1:,} constraints and {len(terms)} nonlinear terms.",
        f"Of its {k:,} indicators, {fewest:,} to {most:,} are on.",
        "That this program equals a model as it was written is not part of the proof.",
    ]
    sides = [limits(pair, f"a limit of row {i}") for i, pair in enumerate(rows)]
    sign = 1 if sense == "minimize" else -1
    return Problem(words, sign, box, Node(states, fewest, most), linear, [*sides], terms)


# ---- The proof


def for_count(problem: Problem, count: int) -> Problem:
    """The problem with equal weights for one count, at which each weight is 0 or 1 / count."""
    share, k = Fraction(1, count), len(problem.root.states)
    lower, upper = (Vector(row, problem.box.denominator).fractions() for row in problem.box.rows)
    fits = [s if lower[j] <= share <= upper[j] else OFF for j, s in enumerate(problem.root.states)]
    box = Matrix(vector([share] * k + lower[k:] + [share] * k + upper[k:]), len(lower))
    return replace(problem, box=box, root=Node(bytes(fits), count, count))


def check_tree(reader: Reader, problem: Problem, claim: Bound, tree: str) -> int:
    """Replay a tree, and return its number of leaves.

    After every step, each feasible point lies in an open node or costs at least the claim.
    """
    reader.place, terms, n = tree, problem.terms, problem.box.width
    ranks, steps = fields(reader.line(), "a tree", "ranks steps")
    steps = typed(steps, "steps", int, 1, MAX_STEPS)
    for i, rank in enumerate(typed(ranks, "ranks", list, len(terms), len(terms))):
        if rank is not None:  # Otherwise the term keeps the factor that it has.
            if not isinstance(term := terms[i], Quadratic):
                raise Invalid("a term that is no quadratic has a rank")
            factor = Matrix(reader.cells(typed(rank, "a rank", int, 0, n) * n), n)
            terms[i] = replace(term, factor=factor)
    reader.end_section()
    sizes = [len(problem.sides), *(len(term.matrix.rows) for term in terms)]

    nodes, made, k = {0: problem.root}, 1, len(problem.root.states)
    for step in range(1, steps + 1):
        reader.place = f"step {step} of {tree}"
        kind, number, argument = struct.unpack(">cII", reader.take(9))
        reader.place = f"{'leaf' if kind == b'L' else 'node'} {number} at {reader.place}"
        need(number in nodes, "it is not open")
        if (node := nodes.pop(number)).bound < claim and kind in b"BL":
            node = propagated(problem, node)
        if kind == b"S":  # Split on an indicator. If it is fixed already, one side is empty.
            need(argument < k, "it splits on no indicator")
            for own, state in ((number, OFF), (made, ON)):
                states = node.states[:argument] + bytes([state]) + node.states[argument + 1 :]
                bound = node.bound if node.states[argument] in (OPEN, state) else inf
                nodes[own] = node._replace(states=states, bound=bound)
        elif kind == b"C":  # Split on the count.
            nodes[number] = node._replace(most=min(node.most, argument))
            nodes[made] = node._replace(fewest=max(node.fewest, argument + 1))
        elif kind == b"B":  # Bound the node. To skip that, where it is of no use, is always safe.
            width = typed(argument, "the width of its multipliers", int, 2, 8)
            if struct.unpack(">d", reader.take(8))[0] >= claim > node.bound:
                multipliers = [vector(reader.floats(size, width)) for size in sizes]
                node = bounded(problem, node, multipliers, claim)
            else:
                reader.take(width * sum(sizes))
            nodes[number] = node
        else:
            need(kind == b"L" and not argument, "the step is of no known kind")
            need(node.bound >= claim, "its bounds do not reach the claim")
        made += kind in b"SC"
        need(len(nodes) * (400 + k) <= MAX_OPEN_BYTES, "too many nodes are open at once")
    reader.place = tree
    need(not nodes, f"leaf {min(nodes, default=0)} is missing, so not every choice is covered")
    reader.end_section()
    return made


def judge_point(problem: Problem, point: Vector) -> tuple[float, float]:
    """The objective at a point (1, x, z), and the most by which it misses a constraint."""
    n, root, values = problem.box.width, problem.root, point.fractions()
    x, z, rows = values[1 : 1 + n], values[1 + n :], problem.linear.times(point)
    need(set(z) <= {0, 1}, "an indicator of the point is neither 0 nor 1")
    for term in problem.terms:
        rows[term.row] += term.value(point)
    checks: list[Any] = [*zip(rows, problem.sides, strict=True), (sum(z), (root.fewest, root.most))]
    checks += [(on, (s == ON, s != OFF)) for on, s in zip(z, root.states, strict=True)]
    checks += [(x[j], [on / sum(z)] * 2) for j, on in enumerate(z) if on and problem.is_equal]
    for j, on in enumerate(z + [ONE] * (n - len(z))):
        checks.append((x[j], [on * row[j] / problem.box.denominator for row in problem.box.rows]))
    misses = [low - value for value, (low, _) in checks if low is not None]
    misses += [value - high for value, (_, high) in checks if high is not None]
    return float(problem.sign * rows[0]), float(max(0, *misses))


@dataclass(frozen=True)
class Verification:
    """What a certificate proves: no feasible point of the ``problem`` is better than ``bound``.

    ``bound`` is None if there is no finite one, and ``infeasible`` then says whether there is no
    feasible point at all. ``objective`` and ``violation`` describe the certificate's point.
    """

    kind: str
    problem: str
    problem_sha256: str
    data_sha256: str | None
    sense: str
    bound: float | None
    infeasible: bool
    objective: float | None
    violation: float | None
    leaves: int

    def __str__(self) -> str:
        side = "below" if self.sense == "minimize" else "above"
        proven = f"no feasible point has an objective {side} {self.bound!r}"
        if self.bound is None:
            proven = "there is no feasible point" if self.infeasible else "no bound is claimed"
        lines = [self.problem, "", f"Verified in exact arithmetic: {proven}."]
        if self.objective is not None:
            lines.append(f"The certificate's point has the objective {self.objective!r},")
            lines[-1] += f" and its largest violation of a constraint is {self.violation:.2g}."
        lines += [f"Leaves: {self.leaves:,}", f"SHA-256 of the problem: {self.problem_sha256}"]
        if self.data_sha256:
            lines.append(f"SHA-256 of its data: {self.data_sha256}")
        return "\n".join(lines)


def check(reader: Reader) -> tuple[Verification, Problem, Any]:
    need(reader.take(len(MAGIC)) == MAGIC, "this is no swarmgap certificate")
    need(reader.take(2) == b"%d\n" % VERSION, f"this checker reads only version {VERSION}")
    reader.place = "the problem"
    kind = typed(given := reader.line(), "it", dict).get("kind")
    need(kind in ("portfolio", "program"), "kind is neither portfolio nor program")
    problem = (read_portfolio if kind == "portfolio" else read_program)(reader, given)
    problem_hash, reader.place = reader.end_section(), "the result"

    stated, has_point, source = fields(reader.line(), "the result", "claim has_point source")
    claim: Bound = -inf if stated is None else inf
    if stated not in (None, "infeasible"):
        need(abs(typed(stated, "claim", float)) <= LARGEST, "claim is too large")
        # Both the double and the decimal that is printed for it are proven.
        claim = max(problem.sign * Fraction(stated), problem.sign * Fraction(repr(stated)))
    objective = violation = None
    if typed(has_point, "has_point", bool):
        point = vector([1, *reader.floats(problem.linear.width - 1)])
        objective, violation = judge_point(problem, point)
    reader.end_section()

    if problem.is_equal:
        counts = range(problem.root.fewest, problem.root.most + 1)
        trees = ((for_count(problem, count), f"the tree of count {count}") for count in counts)
        leaves = sum(check_tree(reader, own, claim, name) for own, name in trees)
    else:
        leaves = check_tree(reader, problem, claim, "the tree")
    need(not reader.stream.read(1), "more follows it")

    data = struct.pack(f">{len(problem.data)}d", *problem.data)
    verification = Verification(
        kind=kind,
        problem="\n".join(problem.words),
        problem_sha256=problem_hash,
        data_sha256=hashlib.sha256(data).hexdigest() if data else None,
        sense="minimize" if problem.sign > 0 else "maximize",
        bound=stated if isinstance(claim, Fraction) else None,
        infeasible=claim == inf,
        objective=objective,
        violation=violation,
        leaves=leaves,
    )
    return verification, problem, source


def check_file(path: str | os.PathLike[str]) -> tuple[Verification, Problem, Any]:
    """What the file proves, its problem, and its unchecked note on the source of the data.

    Raises ``Invalid`` with the first place at which it fails.
    """
    with gzip.GzipFile(path, "rb") as stream:
        reader = Reader(stream)
        try:
            return check(reader)
        except Invalid as error:
            cause = str(error)
        except (
            EOFError,
            OSError,
            zlib.error,
            ArithmeticError,
            RecursionError,
            ValueError,
        ) as error:
            cause = f"it cannot be read ({str(error)[:200]})"
    raise Invalid(f"{path} is no valid certificate. In {reader.place}: {cause}.")


if __name__ == "__main__":
    paths = [argument for argument in sys.argv[1:] if argument != "--json"]
    try:
        need(len(paths) == 1, "Usage: python checker.py FILE [--json]")
        verification = check_file(paths[0])[0]
    except (Invalid, OSError) as failure:
        sys.exit(str(failure))
    print(json.dumps(asdict(verification), indent=2) if "--json" in sys.argv else verification)
