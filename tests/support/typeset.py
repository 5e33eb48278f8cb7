"""Evaluates what ``to_latex`` prints, as a reader would: from the equations and the legend."""

import math
import re
from itertools import product

_TEXT = r"\\text\{[^{}]*\}"
_SYMBOL = r"[aISu]\^\{\(\d+\)\}"
_TOKEN = re.compile(rf"{_TEXT}|{_SYMBOL}|\\operatorname\{{\w+\}}|\\[a-z]+|\\.|\d+\.?\d*|\S")
_FUNCTIONS = {"max": max, "ln": math.log, "round": round}


def _part(text):
    return text.removeprefix(r"\text{").removesuffix("}")


def _elements(text):
    return [tuple(map(_part, one.strip("()").split(","))) for one in text.split(", ") if one]


class Reader:
    def __init__(self, latex, values, **functions):
        self.functions, self.sets, self.values, self.equations = functions, {}, {}, {}
        latex = re.sub(r" \\cdot 10\^\{(-?\d+)\}", r"e\1", latex)
        latex = re.sub(r"[\d.]+e-?\d+", lambda m: f"{float(m[0]):.30f}", latex)
        for name, value in values.items():
            stem, _, label = name.removesuffix("]").partition("[")
            self.values[stem, tuple(filter(None, label.split(",")))] = value
        for symbol, label, inside in re.findall(
            rf"\$({_SYMBOL})(?:_\{{(\S*)\}})? = \\\{{(.*?)\\\}}\$", latex
        ):
            self.sets[symbol, (_elements(label) or [()])[0]] = _elements(inside)
        for ranges, symbol, cells in re.findall(
            rf"For (.*), \$({_SYMBOL}).*pmatrix\}} (.*) \\end", latex
        ):
            axes = [self.sets[one, ()] for one in re.findall(_SYMBOL, ranges)]
            for labels, cell in zip(product(*axes), re.split(r" & | \\\\ ", cells), strict=True):
                self.values[_part(symbol), sum(labels, ())] = float(cell)
        for line in latex.replace(" \\\\\n&\\quad", "").splitlines():
            if " &= " in line:
                self._define(*line.removesuffix(r" \\").split(" &= "))

    def _define(self, left, right):
        right, _, over = right.partition(r", \quad ")
        stem, _, label = left.removesuffix("}").partition("_{")
        letters, labels = (), [tuple(map(_part, label.split(","))) if label else ()]
        if over:
            letters, labels = label.split(","), self.sets[over.split()[-1], ()]
        for one in labels:
            scope = dict(zip(letters, one, strict=False))
            self.equations[_part(stem), one] = _TOKEN.findall(right), scope

    def value(self, stem, label=()):
        if (stem, label) not in self.values:
            tokens, scope = self.equations[stem, label]
            formula = self._sum(rest := [*tokens, ""])
            assert rest == [""]
            self.values[stem, label] = formula(scope)
        return self.values[stem, label]

    def _sum(self, tokens):
        terms = []
        while not terms or tokens[0] in ("+", "-"):
            sign = -1 if tokens[0] in ("+", "-") and tokens.pop(0) == "-" else 1
            terms.append((sign, self._product(tokens)))
        return lambda at: sum(sign * term(at) for sign, term in terms)

    def _product(self, tokens):
        first = self._atom(tokens)
        if tokens[0] == "^":
            del tokens[:2]
            base, exponent = first, self._closed(tokens, 1)[0]
            first = lambda at: base(at) ** exponent(at)  # noqa: E731
        if tokens[0] not in (r"\,", r"\left", "/"):
            return first
        power = -1 if tokens[0] != r"\left" and tokens.pop(0) == "/" else 1
        rest = self._product(tokens)
        return lambda at: (factor := first(at)) and factor * rest(at) ** power

    def _closed(self, tokens, closing):
        parts = [self._sum(tokens)]
        while tokens[0] == ",":
            tokens.pop(0)
            parts.append(self._sum(tokens))
        del tokens[:closing]
        return parts

    def _label(self, tokens):
        if tokens[0] != "_":
            return lambda at: ()
        inside = "".join(tokens[2 : (end := tokens.index("}"))]).split(",")
        del tokens[: end + 1]

        def part(text, at):
            if text[0] not in at:
                return _part(text)
            return str(int(at[text[0]]) + int(text[1:])) if text[1:] else at[text]

        return lambda at: tuple(part(text, at) for text in inside)

    def _range(self, tokens):
        letters = [one for one in tokens[: tokens.index(r"\in")] if one.isalpha()]
        del tokens[: tokens.index(r"\in") + 1]
        symbol, label = tokens.pop(0), self._label(tokens)
        tokens.pop(0)
        return lambda at: [
            at | dict(zip(letters, one, strict=True)) for one in self.sets[symbol, label(at)]
        ]

    def _atom(self, tokens):
        token = tokens.pop(0)
        if token[0].isdigit():
            return lambda at: float(token)
        if token in (r"\sum", r"\max") and tokens[0] == "_":
            scopes, body = self._range(tokens), self._product(tokens)
            return lambda at: (sum if token == r"\sum" else max)(map(body, scopes(at)))
        if token in (r"\left", r"\sqrt"):
            outer = {"(": float, "|": abs, "{": math.sqrt}[opening := tokens.pop(0)]
            (inside,) = self._closed(tokens, 1 if opening == "{" else 2)
            return lambda at: outer(inside(at))
        name = re.sub(r"\\(text|operatorname)?\{?(.*?)\}?$", r"\2", token)
        is_builtin = token.startswith("\\") and not token.startswith(r"\text")
        if is_builtin or name in self.functions:
            function = (_FUNCTIONS | self.functions).get(name) or getattr(math, name)
            del tokens[:2]
            parts = self._closed(tokens, 2)
            return lambda at: function(*(part(at) for part in parts))
        label = self._label(tokens)
        return lambda at: self.value(_part(token), label(at))
