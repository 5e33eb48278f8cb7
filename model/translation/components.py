"""The components that can be read, and the copy on which Pyomo rewrites those that need it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn.util import categorize_valid_components

from swarmgap.model.core.errors import InputError, UnsupportedModelError
from swarmgap.model.translation.kernel import check_kernel_components, is_kernel

NESTED = (pyo.Block, Disjunct)

_READ = {
    *(pyo.Block, pyo.Constraint, pyo.LogicalConstraint, pyo.Objective, pyo.SOSConstraint),
    *(pyo.Suffix, Disjunct, Disjunction),
}
_PIECEWISE = "PiecewiseLinearFunction"
_REMEDIES = {
    "Arc": "Apply the transformation network.expand_arcs first.",
    "Complementarity": "Apply the transformation mpec.simple_disjunction first.",
    "DerivativeVar": "Discretise the model first, for example with dae.finite_difference.",
    "Integral": "Discretise the model first, for example with dae.finite_difference.",
}


def scopes(model: Any) -> Iterator[tuple[Any, Any]]:
    """The model and each active disjunct in it, with its binary indicator, if any."""
    pending = [(model, None)]
    for scope, indicator in pending:
        yield scope, indicator
        disjuncts = scope.component_data_objects(Disjunct, active=True)
        pending += [(disjunct, disjunct.binary_indicator_var) for disjunct in disjuncts]


@dataclass(frozen=True, eq=False)
class Readable:
    """A model without logical constraints: the user's own, or a rewritten copy of it.

    ``originals`` maps the id of each copied variable to the user's. ``made_for`` maps the id of
    each component that a rewrite added to the name of the component that it states.
    """

    model: Any
    originals: dict[int, Any] | None = None
    made_for: dict[int, str] = field(default_factory=dict)

    def original(self, variable: Any) -> Any:
        """The user's variable, or None for one that a rewrite added."""
        if self.originals is None or variable.model() is not self.model.model():
            return variable
        return self.originals.get(id(variable))


def readable(model: Any) -> Readable:
    if not isinstance(model, BlockData | IBlock):
        raise InputError(
            f"Expected a Pyomo model, not {type(model).__name__}. Pass a pyo.ConcreteModel or a "
            "block of pyomo.kernel."
        )
    if not is_kernel(model) and not model.is_constructed():
        raise InputError("The model is abstract. Pass the result of model.create_instance(data).")
    if not model.active:
        raise InputError(
            f"The model {model.name or 'block'} is deactivated, so it has no objective and no "
            "constraint. Call its activate() first."
        )
    if is_kernel(model):
        check_kernel_components(model)
        return Readable(model)
    kinds = _check_components(model)
    if not kinds & {"LogicalConstraint", _PIECEWISE}:
        return Readable(model)

    import pyomo.environ  # noqa: F401 - registers the transformations

    copy = model.clone()
    mine, theirs = (
        list(block.component_data_objects((pyo.Var, pyo.BooleanVar), descend_into=NESTED))
        for block in (copy, model)
    )
    result = Readable(copy, dict(zip(map(id, mine), theirs, strict=True)))
    if _PIECEWISE in kinds:
        pyo.TransformationFactory("contrib.piecewise.inner_repn_gdp").apply_to(copy)
    rules = copy.component_objects(pyo.LogicalConstraint, active=True, descend_into=NESTED)
    for rule in list(rules):
        _rewrite_logic(result, rule)
    return result


def _rewrite_logic(readable: Readable, rule: Any) -> None:
    parent = rule.parent_block()
    before = len(parent.component_map(pyo.Block))
    try:
        pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(
            parent, targets=[part for part in rule.values() if part.active]
        )
    except Exception as error:
        raise UnsupportedModelError(
            f"Pyomo cannot state the logical constraint {rule.name} with binaries "
            f"({' '.join(str(error).split())[:160]}). Write it with land, lor, implies, atleast "
            "and their kin over Boolean variables, or as a Disjunction."
        ) from None
    for block in list(parent.component_map(pyo.Block).values())[before:]:
        for component in block.component_objects(descend_into=NESTED):
            readable.made_for[id(component)] = rule.name


def _check_components(model: Any) -> set[str]:
    """Refuse what cannot be read, and return the names of the kinds that are present."""
    kinds = set()
    for scope, indicator in scopes(model):
        found = categorize_valid_components(scope, valid=_READ)[1]
        for kind in scope.collect_ctypes(active=True):
            kinds.add(kind.__name__)
        for kind in scope.collect_ctypes():
            misplaced = indicator is not None and kind in (pyo.Objective, pyo.SOSConstraint)
            if misplaced or kind.__name__ in ("DerivativeVar", "Integral"):
                found[kind] = list(scope.component_data_objects(kind, active=misplaced or None))
        for kind, components in found.items():
            if components and kind.__name__ != _PIECEWISE:
                where = " inside a disjunct" if kind in _READ else ""
                remedy = _REMEDIES.get(kind.__name__, "State it with variables and constraints.")
                raise UnsupportedModelError(
                    f"{components[0].name} is a {kind.__name__}{where}, which cannot be "
                    f"translated. {remedy}"
                )
    return kinds
