"""The hash of a model, which saved reports, references and studies hold as ``model_hash``.

A stored file is matched to its model by this hash, so the hash of a model must never change.
Every text that goes into it is written out here, and none is taken from the name of a class or
a field. When an operator is renamed, its tag stays as it is.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.black_box import BlackBox
from swarmgap.model.program.elementwise import Function, Power
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.multivariate import Choice, Maximum, Norm, Products, VariablePower
from swarmgap.model.program.operator import Operator
from swarmgap.model.program.variables import Variables

_TAGS: dict[type[Operator], Callable[[Any], str]] = {
    Function: lambda operator: f"Function(name='{operator.name}')",
    Power: lambda operator: f"Power(exponent={float(operator.exponent)!r})",
    Norm: lambda operator: f"Norm(p={float(operator.p)!r})",
    Maximum: lambda _: "Maximum()",
    Products: lambda _: "Products()",
    Choice: lambda _: "Choice()",
    VariablePower: lambda _: "VariablePower()",
    BlackBox: lambda operator: f"BlackBox(digest='{operator.digest}')",
}


def fingerprint(
    sense: str,
    variables: Variables,
    nodes: Nodes,
    objective: Affine,
    rows: tuple[Floats, Affine, Floats],
) -> str:
    """The SHA-256 hash of a program's sense, variable names, operators and numbers.

    ``rows`` holds the lower sides, the bodies and the upper sides of the constraints.
    """
    lower, body, upper = rows
    names = list(variables.names)
    listed = [int(column) for column in variables.choices]
    text = f"('{sense}', {names!r}, {_tags(nodes.operators)}, {listed!r})"
    digest = hashlib.sha256(text.encode())
    numbers = [variables.lower, variables.upper, variables.origin, variables.step]
    numbers += [*variables.choices.values(), lower, upper, nodes.sizes * 1.0]
    for part in (nodes.arguments, objective, body):
        matrix = part.matrix.sorted_indices()
        numbers += [matrix.data, matrix.indices, matrix.indptr, part.constant]
    for array in numbers:
        # Adding zero turns -0.0 into 0.0.
        digest.update((np.asarray(array, "<f8") + 0.0).tobytes())
    return digest.hexdigest()


def tag(operator: Operator) -> str:
    """The frozen text that stands for an operator in the hash."""
    if type(operator) not in _TAGS:
        raise NotImplementedError(
            f"The operator {type(operator).__name__} has no tag, so a model that uses it cannot "
            f"be hashed. Add a line for it to the table in {__name__}."
        )
    return _TAGS[type(operator)](operator)


def _tags(operators: Sequence[Operator]) -> str:
    """The tags, written as Python writes a tuple: a single item is followed by a comma."""
    return f"({', '.join(map(tag, operators))}{',' if len(operators) == 1 else ''})"
