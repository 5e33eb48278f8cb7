"""Checks a swarmgap certificate: a proof of a bound on the optimum of the problem that it states.

    python checker.py FILE [--json]

This file needs only the standard library, and runs when it is copied out of swarmgap. No bound here
rests on floating point. docs/certificate-format.md gives the format and the mathematics.

Every problem is brought to one form. Its cost is row 0, and the other rows are constraints. A row
is a linear function of (1, x, z) plus convex terms in x. The first variables each have a binary
indicator z: such an x is 0 while z is off, and within its bounds while z is on. The other variables
are always within their bounds. A node fixes some indicators, limits how many are on, and narrows
the bounds of some integer variables.
"""

import argparse
import decimal
import gzip
import hashlib
import json
import re
import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
MAX_OPEN_BYTES = 1_000_000_000  # in the open nodes
SMALLEST, LARGEST = 2.0**-150, 2.0**150  # the sizes of a double other than 0

OPEN, OFF, ON = 0, 1, 2
ZERO, ONE = Fraction(0), Fraction(1)
Bound = Fraction | float  # The only floats are the two infinities.
UNREADABLE = EOFError, OSError, zlib.error, ArithmeticError, RecursionError, ValueError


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
    common = lcm(*(below for _, below in vectors))
    scaled = [map((common // below).__mul__, entries) for entries, below in vectors]
    return Vector(list(map(sum, zip_longest(*scaled, fillvalue=0))), common)


class Matrix:
    """Rows of integers over one denominator, made from all their cells in one vector."""

    def __init__(self, cells: Vector, width: int) -> None:
        self.rows = [cells.entries[i : i + width] for i in range(0, len(cells.entries), width)]
        self.width, self.denominator = width, cells.denominator
        self._largest = max(map(abs, cells.entries), default=0)
        self._packed: dict[tuple[int, int], int] = {}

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
    """Σ m², for the absolute values m, or else the positive parts, of ``matrix`` times (1, x).

    The multipliers y of positive parts are read without a sign, so they are never negative.
    """

    row: int
    matrix: Matrix
    absolute: bool

    def conjugate(self, y: Vector, scale: Fraction) -> Fraction:
        need(scale or not any(y.entries), "a term has multipliers, though its row has none")
        return scale and y.dot(y) / (4 * scale)

    def minorant(self, y: Vector, scale: Fraction) -> tuple[list[Vector], Vector]:
        return [vector([-self.conjugate(y, scale)]), self.matrix.combine(y)], Vector([])


@dataclass
class Norm(Squares):
    """``Σ weights·m + weight·(the mean of mᵖ)^(1/p)`` of such sizes m."""

    weights: Vector
    weight: Fraction = ZERO
    p: Fraction = ONE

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
    ranges: dict[int, tuple[int, int]]  # bounds that replace those of the box, in its units
    bound: Bound = -inf

    @property
    def size(self) -> int:
        return 400 + len(self.states) + 100 * len(self.ranges)


@dataclass
class Problem:
    """``linear`` has the linear part of each row, and ``sides`` its limits or None."""

    sign: int  # The cost is the objective times this.
    box: Matrix  # the lower bounds of x, and then the upper bounds
    root: Node
    linear: Matrix
    sides: list[list[Fraction | None]]
    terms: list[Squares | Quadratic]
    integers: frozenset[int] = frozenset()
    is_equal: bool = False  # whether the k variables whose indicators are on are each 1 / k
    data: Sequence[float] = ()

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


def switched(node: Node, j: int, state: int) -> Node:
    """The part of a node in which indicator j has this state. If empty, its bound is inf."""
    states = node.states[:j] + bytes([state]) + node.states[j + 1 :]
    return node._replace(
        states=states, bound=node.bound if node.states[j] in (OPEN, state) else inf
    )


def narrowed(box: Matrix, node: Node, j: int, least: Any, most: Any) -> Node:
    """The part of a node in which variable j lies between two integers or infinities."""
    has_indicator = j < len(node.states)
    if has_indicator and not least <= 0 <= most:
        node = switched(node, j, ON)
    low, high = node.ranges.get(j, (box.rows[0][j], box.rows[1][j]))
    low, high = max(low, least * box.denominator), min(high, most * box.denominator)
    if low > high:
        return switched(node, j, OFF) if has_indicator else node._replace(bound=inf)
    return node._replace(ranges=node.ranges | {j: (low, high)})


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
        slope, d = slopes[1 + j] * of_slope, squares[j] * S
        low, high = node.ranges.get(j) or (lower[j], upper[j])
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
    for rank, (own, j) in enumerate(ranked if least < enough else ()):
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
        return json.loads(text.decode(), object_pairs_hook=without_repeats)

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

    def multipliers(self, term: Squares | Quadratic, width: int) -> Vector:
        """A quadratic has doubles. Another term has integers, times one power of two."""
        count = len(term.matrix.rows)
        if isinstance(term, Quadratic):
            return vector(self.floats(count, min(width + 2, 8)))
        exponent = typed(int.from_bytes(self.take(2), signed=True), "an exponent", int, -250, 250)
        parts = struct.iter_unpack(f"{width}s", self.take(count * width))
        entries = [int.from_bytes(part, signed=term.absolute) for (part,) in parts]
        return Vector(entries).times(Fraction(2) ** exponent)


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    need(len(found := dict(pairs)) == len(pairs), "an object has a field twice")
    return found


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


# ---- The two kinds of problem


def read_objective(
    given: Any, data: Sequence[float], T: int, means: list[Fraction]
) -> tuple[list[Fraction], Squares | Quadratic]:
    """The objective of a portfolio: the cost of each x, and its term."""
    name, n = typed(given, "objective", dict).get("name"), len(means)
    need(name in ("two-sided", "cvar", "variance", "utility"), "objective has no known name")
    need(T or name in ("variance", "utility"), "periods is null, and the objective needs returns")
    losses = vector(data).times(-ONE)

    def by_period(cells: Vector, *last: int) -> Matrix:
        padded = [cell for row in Matrix(cells, n).rows for cell in (0, *row, *last)]
        return Matrix(Vector(padded, cells.denominator), 1 + n + len(last))

    if name == "cvar":  # The last x is the threshold of Rockafellar and Uryasev (2000).
        _, confidence = fields(given, "objective", "name confidence")
        need(tail := 1 - rational(confidence, "confidence", 0, 1), "confidence is 1")
        excess = by_period(losses, -losses.denominator)
        return [*[ZERO] * n, ONE], Norm(0, excess, False, vector([1 / tail / T] * T))
    below_mean, less_mean = total([vector(means * T), losses]), [-mean for mean in means]
    if name == "two-sided":
        _, a, p = fields(given, "objective", "name a p")
        a, p = rational(a, "a", 0, 1), rational(p, "p", 1)
        a = ONE if p == 1 else a  # The parts above and below the mean have equal sums.
        return less_mean, Norm(0, by_period(below_mean), False, vector([a / T] * T), 1 - a, p)
    Q = Matrix(below_mean, n).gram().times(ONE / (T - 1)) if T else vector(data[n:])
    if name == "variance":
        fields(given, "objective", "name")
        return [ZERO] * n, quadratic(0, Q, n)
    _, aversion = fields(given, "objective", "name risk_aversion")
    return less_mean, quadratic(0, Q.times(rational(aversion, "risk_aversion", 0) / 2), n)


def read_portfolio(reader: Reader, given: Any) -> Problem:
    keys = "kind objective assets periods weights count equal_weights min_return groups turnover"
    _, objective, assets, T, ranges, count, is_equal, min_return, groups, turnover = fields(
        given, "the problem", keys
    )
    n = len(typed(assets, "assets", list, 1, MAX_VARIABLES))
    need(len({typed(name, "a name", str) for name in assets}) == n, "two assets have one name")
    T = 0 if T is None else typed(T, "periods", int, 2, MAX_NUMBERS)
    reader.reserve((2 * n + 2) * (3 + 2 * len(typed(groups, "groups", list, 0, MAX_ROWS))))
    fewest, most = (typed(end, "count", int, 1, n) for end in typed(count, "count", list, 2, 2))
    pairs = [typed(pair, "weights", list, 2, 2) for pair in typed(ranges, "weights", list, n, n)]
    lower, upper = ([rational(pair[side], "weights", 0) for pair in pairs] for side in (0, 1))
    states = bytes(OPEN if 0 < high >= low else OFF for low, high in zip(lower, upper, strict=True))
    data = reader.floats(reader.reserve(n * (T or n + 1)))
    means = Matrix(vector(data), n).combine(Vector([1] * (T or 1), T or 1)).fractions()
    cost, term = read_objective(objective, data, T, means)
    if len(cost) > n:  # The best threshold is one of the portfolio's losses.
        lower, upper = [*lower, -Fraction(max(data))], [*upper, -Fraction(min(data))]

    rows: list[tuple[Sequence[Fraction], Any]] = [(cost, [None, None]), ([ONE] * n, ["1", "1"])]
    terms, width = [term], 1 + len(cost) + n
    if min_return is not None:
        rows.append((means, [min_return, None]))
    for group in groups:
        name, members, weight, count = fields(group, "a group", "name members weight count")
        typed(name, "a name", str)
        members = {typed(j, "a member", int, 0, n - 1) for j in typed(members, "members", list)}
        ones = [ONE if j in members else ZERO for j in range(n)]
        rows += [(ones, weight), ([ZERO] * len(cost) + ones, count)]
    if turnover is not None:
        texts, limit = fields(turnover, "turnover", "holdings max_turnover")
        held, unit = vector(rational(h, "holdings") for h in typed(texts, "holdings", list, n, n))
        trades = [c for j in range(n) for c in (-held[j], *[0] * j, unit, *[0] * (n - j - 1))]
        terms.append(Norm(len(rows), Matrix(Vector(trades, unit), 1 + n), True, Vector([1] * n)))
        rows.append(([], [None, limit]))

    sides = [limits(pair, f"a limit of row {i}") for i, (_, pair) in enumerate(rows)]
    cells = vector(c for row, _ in rows for c in (ZERO, *row, *[ZERO] * (width - 1 - len(row))))
    sign = -1 if objective["name"] == "utility" else 1
    box, root = Matrix(vector(lower + upper), len(cost)), Node(states, fewest, most, {})
    linear, is_equal = Matrix(cells, width), typed(is_equal, "equal_weights", bool)
    return Problem(sign, box, root, linear, sides, terms, is_equal=is_equal, data=data)


TERM_KEYS = {
    "quadratic": "kind row",
    "squares": "kind row size absolute",
    "norm": "kind row size absolute weight p",
}


def read_program(reader: Reader, given: Any) -> Problem:
    """Read a problem that is given in the common form itself."""
    keys = "kind sense variables integers indicators count rows terms"
    _, sense, n, integers, states, count, rows, described = fields(given, "the problem", keys)
    need(sense in ("minimize", "maximize"), "sense is neither minimize nor maximize")
    n = typed(n, "variables", int, 1, MAX_VARIABLES)
    integers = [typed(j, "an integer", int, 0, n - 1) for j in typed(integers, "integers", list)]
    k = len(typed(states, "indicators", list, 0, n))
    states = bytes(typed(state, "a state", int, OPEN, ON) for state in states)
    fewest, most = (typed(end, "count", int, 0, k) for end in typed(count, "count", list, 2, 2))
    rows = [[None, None], *typed(rows, "rows", list, 0, MAX_ROWS)]
    box = Matrix(reader.cells(2 * n), n)
    linear = Matrix(reader.cells(len(rows) * (1 + n + k)), 1 + n + k)
    terms: list[Squares | Quadratic] = []
    for term in typed(described, "terms", list, 0, MAX_TERMS):
        kind = str(typed(term, "a term", dict).get("kind"))
        need(kind in TERM_KEYS, "a term is of no known kind")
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
    sides = [limits(pair, f"a limit of row {i}") for i, pair in enumerate(rows)]
    sign, root = 1 if sense == "minimize" else -1, Node(states, fewest, most, {})
    return Problem(sign, box, root, linear, sides, terms, frozenset(integers))


# ---- The proof


def for_count(problem: Problem, count: int) -> Problem:
    """The problem with equal weights for one count, at which each weight is 0 or 1 / count."""
    share, k = Fraction(1, count), len(problem.root.states)
    lower, upper = (Vector(row, problem.box.denominator).fractions() for row in problem.box.rows)
    fits = [s if lower[j] <= share <= upper[j] else OFF for j, s in enumerate(problem.root.states)]
    box = Matrix(vector([share] * k + lower[k:] + [share] * k + upper[k:]), len(lower))
    return replace(problem, box=box, root=Node(bytes(fits), count, count, {}))


def after_step(reader: Reader, problem: Problem, node: Node, claim: Bound, step: Any) -> list[Node]:
    """The nodes that replace one. They hold all its feasible points that cost below the claim."""
    kind, argument, value = step
    if kind == b"S":  # Split on an indicator.
        need(argument < len(node.states), "it splits on no indicator")
        return [switched(node, argument, state) for state in (OFF, ON)]
    if kind == b"I":  # Split on an integer.
        need(argument in problem.integers, "it splits on no integer")
        sides = (-inf, floor(value)), (floor(value) + 1, inf)
        return [narrowed(problem.box, node, argument, *side) for side in sides]
    if kind == b"C":  # Split on the count.
        most, fewest = min(node.most, argument), max(node.fewest, argument + 1)
        return [node._replace(most=most), node._replace(fewest=fewest)]
    if node.bound < claim:
        node = propagated(problem, node)
    if kind == b"L":  # Close a leaf.
        need(node.bound >= claim, "its bounds do not reach the claim")
        return []
    need(kind == b"B", "the step is of no known kind")
    width = typed(argument, "the width of its multipliers", int, 1, 8)
    multipliers = [vector(reader.floats(len(problem.sides), min(width + 2, 8)))]
    multipliers += [reader.multipliers(term, width) for term in problem.terms]
    # To skip a bound that the file calls too weak for the claim is always safe.
    return [bounded(problem, node, multipliers, claim) if value >= claim > node.bound else node]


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

    nodes, made, size = {0: problem.root}, 1, problem.root.size
    for step in range(1, steps + 1):
        reader.place = f"step {step} of {tree}"
        number, *action = struct.unpack(">IcId", reader.take(17))
        reader.place = f"{'leaf' if action[0] == b'L' else 'node'} {number} at {reader.place}"
        need(number in nodes, "it is not open")
        children = after_step(reader, problem, node := nodes.pop(number), claim, action)
        nodes.update(zip((number, made), children, strict=False))
        made += len(children) == 2
        size += sum(child.size for child in children) - node.size
        need(size <= MAX_OPEN_BYTES, "too many nodes are open at once")
    reader.place = tree
    need(not nodes, f"leaf {min(nodes, default=0)} is missing, so not every choice is covered")
    reader.end_section()
    return made


class Checked(NamedTuple):
    """What a file proves, and its point (x, z) and its note, on which the proof does not rest."""

    proven: dict[str, Any]
    problem: Problem
    point: Sequence[float] | None
    note: Any


def check(reader: Reader) -> Checked:
    need(reader.take(len(MAGIC)) == MAGIC, "this is no swarmgap certificate")
    need(reader.take(2) == b"%d\n" % VERSION, f"this checker reads only version {VERSION}")
    reader.place = "the problem"
    kind = typed(given := reader.line(), "it", dict).get("kind")
    need(kind in ("portfolio", "program"), "kind is neither portfolio nor program")
    problem = (read_portfolio if kind == "portfolio" else read_program)(reader, given)
    problem_hash, reader.place = reader.end_section(), "the result"

    stated, has_point, note = fields(reader.line(), "the result", "claim has_point source")
    claim: Bound = -inf if stated is None else inf
    if stated not in (None, "infeasible"):
        need(abs(typed(stated, "claim", float)) <= LARGEST, "claim is too large")
        # Both the double and the decimal that is printed for it are proven.
        claim = max(problem.sign * Fraction(stated), problem.sign * Fraction(repr(stated)))
    point = reader.floats(problem.linear.width - 1) if typed(has_point, "has_point", bool) else None
    reader.end_section()

    if problem.is_equal:
        counts = range(problem.root.fewest, problem.root.most + 1)
        trees = ((for_count(problem, count), f"the tree of count {count}") for count in counts)
        leaves = sum(check_tree(reader, own, claim, name) for own, name in trees)
    else:
        leaves = check_tree(reader, problem, claim, "the tree")
    need(not reader.stream.read(1), "more follows it")

    data = struct.pack(f">{len(problem.data)}d", *problem.data)
    proven = {
        "problem": given,
        "problem_sha256": problem_hash,
        "data_sha256": hashlib.sha256(data).hexdigest() if data else None,
        "sense": "minimize" if problem.sign > 0 else "maximize",
        "bound": stated if isinstance(claim, Fraction) else None,
        "infeasible": claim == inf,
        "leaves": leaves,
    }
    return Checked(proven, problem, point, note)


def check_file(path: str) -> Checked:
    """Raises ``Invalid`` with the first place at which the file fails."""
    with gzip.GzipFile(path, "rb") as stream:
        reader = Reader(stream)
        try:
            return check(reader)
        except Invalid as error:
            cause = str(error)
        except UNREADABLE as error:
            cause = f"it cannot be read ({str(error)[:200]})"
    raise Invalid(f"{path} is no valid certificate. In {reader.place}: {cause}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Check a certificate, and print what it proves.")
    parser.add_argument("file")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    arguments = parser.parse_args()
    try:
        proven = check_file(arguments.file).proven
    except (Invalid, OSError) as failure:
        parser.exit(2, f"{failure}\n")
    lines = (f"{key}: {json.dumps(value)}" for key, value in proven.items())
    print(json.dumps(proven) if arguments.json else "\n".join(lines))
