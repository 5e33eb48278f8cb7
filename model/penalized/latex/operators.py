"""How each operator is written."""

from __future__ import annotations

from typing import Any

import numpy as np

from swarmgap.model.core.arrays import Ints, concatenated_ranges
from swarmgap.model.penalized.latex.formulas import FEW, Formulas, joined
from swarmgap.model.penalized.latex.notation import Index, number, numbered, text
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import Function, Power
from swarmgap.model.program.multivariate import Choice, Maximum, Norm, Products, VariablePower

_FUNCTIONS = {
    "positive": r"\max\left(0, @\right)",
    "abs": r"\left|@\right|",
    "floor": r"\left\lfloor @\right\rfloor",
    "ceil": r"\left\lceil @\right\rceil",
    "step": r"\mathbf{1}\left[@ \ge 0\right]",
    "log": r"\ln\left(@\right)",
    "log10": r"\log_{10}\left(@\right)",
    "softplus": r"\ln\left(1 + \exp\left(@\right)\right)",
    "xlogx": r"\left(@\right) \ln\left(@\right)",
}


def bracketed(formula: str) -> str:
    return rf"\left({formula}\right)"


class Writer(Formulas):
    """Formulas with their nodes."""

    def node(self, slots: Ints, index: Index) -> str:
        nodes = slots - self.graph.inputs
        operators: list[Any] = [self.graph.nodes.operators[node] for node in nodes.tolist()]
        operator, sizes = operators[0], self.graph.nodes.sizes[nodes]
        most = 2 * FEW if isinstance(operator, Products) else FEW
        if np.any(sizes != sizes[0]) or sizes[0] > most:
            return self._of_many(operator, nodes, index)
        parts = [self.graph.nodes.arguments[self.starts[nodes] + k] for k in range(sizes[0])]
        if isinstance(operator, Power):
            exponents = np.array([one.exponent for one in operators])
            return self._power(parts[0], index, joined([self.legend.coefficient(exponents, index)]))
        if isinstance(operator, Products):
            factors = [self._factor(part, index) for part in parts]
            pairs = [rf"{a} \, {b}" for a, b in zip(factors[::2], factors[1::2], strict=True)]
            return bracketed(" + ".join(pairs)) if pairs[1:] else pairs[0]
        if isinstance(operator, Norm):
            powers = [self._power(part, index, number(operator.p)) for part in parts]
            return _root(" + ".join(powers), operator.p)
        if isinstance(operator, VariablePower):
            return self._power(parts[0], index, self._plain(parts[1], index))
        arguments = [self._plain(part, index) for part in parts]
        match operator:
            case Function(name):
                template = _FUNCTIONS.get(name, rf"\operatorname{{{name}}}\left(@\right)")
                return template.replace("@", arguments[0])
            case Maximum():
                return r"\max" + bracketed(", ".join(arguments))
            case Choice():
                test, then, otherwise = arguments
                cases = rf"{then} & \text{{if }} {test} \ne 0 \\ {otherwise} & \text{{otherwise}}"
                return bracketed(rf"\begin{{cases}} {cases} \end{{cases}}")
        for k, (position, _) in enumerate(operator.constants):
            arguments.insert(
                position, self._constant([op.constants[k][1] for op in operators], index)
            )
        return text(operator.callback.name) + bracketed(", ".join(arguments))

    def _of_many(self, operator: Any, nodes: Ints, index: Index) -> str:
        """A node whose arguments run over an index of their own."""
        sizes, arguments = self.graph.nodes.sizes[nodes], self.graph.nodes.arguments
        places, step = concatenated_ranges(self.starts[nodes], sizes), 1 + (operator == Products())
        first, owners = arguments[places[::step]], np.arange(len(nodes)).repeat(sizes // step)
        inner = index.inner(self.labels(first) or numbered(len(first)))
        over = self.legend.over_each(index, inner, owners, np.arange(len(first)))
        match operator:
            case Products():
                factors = self._factor(first, inner), self._factor(arguments[places[1::2]], inner)
                return r"\sum_{{{}}} {} \, {}".format(over, *factors)
            case Norm(p):
                return _root(rf"\sum_{{{over}}} {self._power(first, inner, number(p))}", p)
            case Maximum():
                return rf"\max_{{{over}}} {bracketed(self._plain(first, inner))}"
        listed = f"{self._plain(first, inner)} : {over}"
        if operator.constants:
            listed += "; " + self.legend.data(index, "the call's fixed arguments")
        return text(operator.callback.name) + bracketed(listed)

    def _plain(self, functions: Affine, index: Index) -> str:
        return joined(self.terms(functions, index))

    def _factor(self, functions: Affine, index: Index) -> str:
        """The functions, in brackets unless they are a bare variable."""
        formula = self._plain(functions, index)
        is_bare = formula.startswith(r"\text") and not any(
            sign in formula for sign in (" + ", " - ", r"\,", r"\left")
        )
        return formula if is_bare else bracketed(formula)

    def _power(self, base: Affine, index: Index, exponent: str) -> str:
        factor = self._factor(base, index)
        is_power = "^{" in factor and not factor.endswith(r"\right)")
        return f"{bracketed(factor) if is_power else factor}^{{{exponent}}}"

    def _constant(self, values: list[Any], index: Index) -> str:
        """The fixed argument that some calls of an external function have in one place."""
        if all(isinstance(value, int | float) for value in values):
            return joined([self.legend.coefficient(np.array(values, float), index)])
        if all(isinstance(value, str) and value == values[0] for value in values):
            return text(f"'{values[0]}'")
        return self.legend.data(index, "a fixed argument of the call")


def _root(formula: str, p: float) -> str:
    return rf"\sqrt{{{formula}}}" if p == 2 else f"{bracketed(formula)}^{{1/{number(p)}}}"
