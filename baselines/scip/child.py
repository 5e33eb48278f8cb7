"""The program that runs SCIP. It is started by its path and imports nothing of swarmgap.

It reads a job from standard input, and writes one JSON object a line to standard output: each
better ``point`` and ``bound`` at once, so that nothing is lost if SCIP dies; ``busy`` every
second; each line of the ``log``, if asked; and at last the ``status``. It ends when its standard
input does.

Each operation is stated exactly, or else as a superset, so that the bound holds. At a jump the
superset allows both values. A ``margin`` keeps clear of the jump, which gives points but no bound.
"""

from __future__ import annotations

import json
import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

# The BLAS of Ipopt and of NumPy would each start a thread for every core when it is loaded.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import pyscipopt as scip

_DEEPEST = 30
_NEAR_ZERO = 1e-7

_FORMULAS: dict[str, Callable[[Any], Any]] = {
    "abs": abs,
    "exp": scip.exp,
    "log": scip.log,
    "log10": lambda a: scip.log(a) / math.log(10),
    "softplus": lambda a: scip.log(1 + scip.exp(a)),
    "xlogx": lambda a: a * scip.log(a),
    "sin": scip.sin,
    "cos": scip.cos,
    "tan": lambda a: scip.sin(a) / scip.cos(a),
    "sinh": lambda a: (scip.exp(a) - scip.exp(-a)) / 2,
    "cosh": lambda a: (scip.exp(a) + scip.exp(-a)) / 2,
    "tanh": lambda a: 1 - 2 / (scip.exp(2 * a) + 1),
    "asinh": lambda a: scip.log(a + scip.sqrt(a * a + 1)),
    "acosh": lambda a: scip.log(a + scip.sqrt(a * a - 1)),
    "atanh": lambda a: (scip.log(1 + a) - scip.log(1 - a)) / 2,
}

_INVERSES: dict[str, Callable[[Any, Any], Any]] = {
    "asin": lambda y, a: scip.sin(y) - a,
    "acos": lambda y, a: scip.cos(y) - a,
    "atan": lambda y, a: scip.sin(y) - a * scip.cos(y),
}


class _Builder:
    def __init__(self, job: dict[str, Any]) -> None:
        self.model = model = scip.Model()
        self._margin = job["margin"]
        self.variables = [self._variable(*variable) for variable in job["variables"]]
        self._slots, self._depths = list(self.variables), [0] * len(self.variables)
        for node in job["nodes"]:
            self._add_node(node)
        for function, lower, upper in job["rows"]:
            sides = [side if math.isfinite(side) else None for side in (lower, upper)]
            model.addCons(scip.ExprCons(self._affine(function), *sides))
        for level, columns in job["sets"]:
            add = model.addConsSOS1 if level == 1 else model.addConsSOS2
            add([self.variables[column] for column in columns], list(range(1, len(columns) + 1)))

        objective = self._affine(job["objective"])
        if not _is_linear(objective):
            level = self._variable()
            model.addCons(objective - level <= 0)
            objective = level
        model.setObjective(objective)

    def _variable(self, lower: float = -math.inf, upper: float = math.inf, kind: str = "C") -> Any:
        low, high = (side if abs(side) < 1e19 else None for side in (lower, upper))
        return self.model.addVar(vtype=kind, lb=low, ub=high)

    def _affine(self, function: tuple[list[int], list[float], float]) -> Any:
        slots, coefficients, constant = function
        terms = [c * self._slots[slot] for slot, c in zip(slots, coefficients, strict=True)]
        return _sum(terms) + constant

    def _linear(self, expression: Any, lower: float = -math.inf, upper: float = math.inf) -> Any:
        """The expression if it is linear, else a variable that equals it."""
        if _is_linear(expression):
            return expression
        stand_in = self._variable(lower, upper)
        self.model.addCons(expression - stand_in == 0)
        return stand_in

    def _scaled_copy(self, expression: Any, size: float) -> Any:
        copy = self._variable()
        self.model.addCons(expression / size - copy == 0)
        return copy

    def _add_node(self, node: dict[str, Any]) -> None:
        arguments = [self._affine(argument) for argument in node["arguments"]]
        value = self._value(node, arguments)
        used = [slot for argument in node["arguments"] for slot in argument[0]]
        depth = 1 + max((self._depths[slot] for slot in used), default=0)
        if depth > _DEEPEST or (node["shared"] and depth > 2):
            value = self._linear(value, *node["range"])
        self._slots.append(value)
        self._depths.append(0 if _is_linear(value) else depth)

    def _value(self, node: dict[str, Any], arguments: list[Any]) -> Any:
        kind, size, a = node["kind"], node["size"], arguments[0]
        if node["clip"]:
            low, high = node["clip"]
            a = self._maximum([a, scip.Expr() + low], low, math.inf)
            if high < math.inf:
                a = -self._maximum([-a, scip.Expr() - high], -high, -low)
        if kind in _FORMULAS:
            return _FORMULAS[kind](a)
        if kind in _INVERSES:
            result = self._variable(*node["range"])
            self.model.addCons(_INVERSES[kind](result, a) == 0)
            return result
        if kind == "power":
            return size ** node["p"] * _raised(a / size, node["p"])
        if kind == "norm" and node["p"] == 2 and not node["raised"]:
            length = self._variable(0.0)
            squares = [self._scaled_copy(argument, size) ** 2 for argument in arguments]
            self.model.addCons(scip.quicksum(squares) <= length * length)
            return size * length
        if kind == "norm":
            powers = [_raised(argument / size, node["p"]) for argument in arguments]
            return size * _raised(_sum(powers), 1 / node["p"])
        if kind == "products":
            factors = [self._linear(argument) for argument in arguments]
            return scip.quicksum(x * y for x, y in zip(factors[::2], factors[1::2], strict=True))
        if kind == "variable power" and node["p"]:
            return self._power_from_zero(a, arguments[1], node["p"], node["range"][1])
        if kind == "variable power":
            return scip.exp(arguments[1] * scip.log(a))
        if kind in ("positive", "maximum"):
            zero = [scip.Expr()] if kind == "positive" else []
            lower, upper = node["range"]
            return self._maximum(arguments + zero, lower, upper, node["raised"])
        return self._jump(node, [self._linear(argument) for argument in arguments])

    def _power_from_zero(self, base: Any, exponent: Any, least: float, upper: float) -> Any:
        """A power whose base may be zero, where ``exp(exponent * log(base))`` is undefined.

        It is u^r, with u = base^least and r = exponent / least >= 1. With v = max(u, δ), it lies
        between v^r - (v - u) and v^r, since its slope in u is at most 1 below δ.
        """
        root = self._linear(_raised(base, least) if least < 1 else base, 0.0)
        kept = self._maximum([root, scip.Expr() + _NEAR_ZERO], _NEAR_ZERO, math.inf)
        result, shortfall = self._variable(0.0, upper), self._variable(0.0, _NEAR_ZERO)
        self.model.addCons(shortfall <= kept - root)
        self.model.addCons(scip.exp(exponent / least * scip.log(kept)) - shortfall - result == 0)
        return result

    def _maximum(
        self, arguments: list[Any], lower: float, upper: float, raised: bool = True
    ) -> Any:
        """A maximum. Unless something gains from its being ``raised``, its epigraph is enough."""
        result, picks = self._variable(lower, upper), []
        for argument in map(self._linear, arguments) if raised else arguments:
            self.model.addCons(argument - result <= 0)
            if raised:
                picks.append(self._variable(0, 1, "B"))
                self._only_if(picks[-1], result - argument)
        if raised:
            self.model.addCons(scip.quicksum(picks) == 1)
        return result

    def _jump(self, node: dict[str, Any], arguments: list[Any]) -> Any:
        """A discontinuous node. Its argument is a multiple of any nonzero ``lattice_step``."""
        kind, a, gap = node["kind"], arguments[0], node["lattice_step"] or self._margin
        lower, upper = node["range"]
        inset = 0.0 if node["lattice_step"] else self._margin
        if kind in ("floor", "ceil"):
            result = self._variable(lower, upper, "I")
            excess = a - result if kind == "floor" else result - a
            self.model.addCons(scip.ExprCons(excess, inset, 1 - gap))
            return result
        if kind == "step":
            result = self._variable(lower, upper, "B")
            self._only_if(result, inset * node["size"] - a)
            self._only_if(result, a + (node["lattice_step"] or gap * node["size"]), is_one=False)
            return result
        result = self._variable(lower, upper)
        below, zero, above = picks = [self._variable(0, 1, "B") for _ in range(3)]
        self.model.addCons(scip.quicksum(picks) == 1)
        self._only_if(below, a + gap)
        self._only_if(above, gap - a)
        for sign in (1, -1):
            self._only_if(zero, sign * a)
            self._only_if(zero, sign * (result - arguments[2]))
            self._only_if(zero, sign * (result - arguments[1]), is_one=False)
        return result

    def _only_if(self, indicator: Any, expression: Any, is_one: bool = True) -> None:
        """Require ``expression <= 0`` where the binary has the given value."""
        self.model.addConsIndicator(expression <= 0, indicator, activeone=is_one)


def _sum(terms: list[Any]) -> Any:
    """A sum. Non-polynomial terms are added by halves, since each addition copies its sides."""
    if all(isinstance(term, scip.Expr) for term in terms):
        return scip.quicksum(terms)
    half = len(terms) // 2
    return _sum(terms[:half]) + _sum(terms[half:]) if half else terms[0]


def _is_linear(expression: Any) -> bool:
    return isinstance(expression, scip.Expr) and expression.degree() <= 1


def _raised(base: Any, exponent: float) -> Any:
    """A power that is not multiplied out, as PySCIPOpt would do for a whole exponent."""
    return scip.scip.buildGenExprObj(base) ** exponent


class _Reporter(scip.Eventhdlr):  # type: ignore[misc]
    def __init__(self, variables: list[Any], send: Callable[..., None]) -> None:
        self._variables, self._send, self._last = variables, send, 0.0

    def eventinit(self) -> None:
        kinds = scip.SCIP_EVENTTYPE
        self.model.catchEvent(kinds.BESTSOLFOUND | kinds.DUALBOUNDIMPROVED, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == scip.SCIP_EVENTTYPE.BESTSOLFOUND:
            self.send_point()
        elif time.monotonic() > self._last + 0.05 and self.model.getStageName() == "SOLVING":
            self._last = time.monotonic()
            self._send(bound=self.model.getDualbound(), nodes=self.model.getNTotalNodes())

    def send_point(self) -> None:
        best = self.model.getBestSol()
        self._send(point=[self.model.getSolVal(best, variable) for variable in self._variables])


def main() -> None:
    channel, lock = os.fdopen(os.dup(1), "w"), threading.Lock()
    os.dup2(2, 1)  # SCIP and Ipopt print to standard output

    def send(**message: Any) -> None:
        with lock:
            print(json.dumps(message), file=channel, flush=True)

    def beat() -> None:
        while True:
            send(busy=time.process_time())
            time.sleep(1)

    def follow_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    def relay_log(source: int) -> None:
        for line in os.fdopen(source, errors="replace"):
            send(log=line.rstrip("\n"))

    job = pickle.load(sys.stdin.buffer)
    for target in (beat, follow_parent):
        threading.Thread(target=target, daemon=True).start()

    built = _Builder(job)
    model, reporter = built.model, _Reporter(built.variables, send)
    if job["shows_log"]:
        source, sink = os.pipe()
        os.dup2(sink, 1)
        os.close(sink)
        (relay := threading.Thread(target=relay_log, args=(source,), daemon=True)).start()
    else:
        model.hideOutput()
    model.includeEventhdlr(reporter, "reporter", "sends points and bounds")
    model.setParams(job["settings"])
    seconds = max(job["deadline"] - time.time(), 0.0)
    model.setParam("limits/time", min(seconds, model.getParam("limits/time"), 1e19))
    if job["start"]:
        start = model.createPartialSol()
        for variable, value in zip(built.variables, job["start"], strict=True):
            model.setSolVal(start, variable, value)
        model.addSol(start)
    model.optimizeNogil()
    if job["shows_log"]:
        os.dup2(2, 1)  # This closes the pipe, so that the relay ends after the last line.
        relay.join()
    if model.getNSols():
        reporter.send_point()
    send(bound=model.getDualbound(), nodes=model.getNTotalNodes(), status=model.getStatus())
    os._exit(0)


if __name__ == "__main__":
    main()
