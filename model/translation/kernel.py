"""The ways in which a ``pyomo.kernel`` model differs from a ``ConcreteModel``."""

from __future__ import annotations

from math import prod
from typing import Any

from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.core.kernel import conic
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.kernel.variable import IVariable

from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.translation.handlers import Untranslatable

_READ = (IBlock, IConstraint, IExpression, IObjective, IParameter, ISOS, ISuffix, IVariable)


def is_kernel(component: Any) -> bool:
    return isinstance(component, ICategorizedObject)


def check_kernel_components(model: Any) -> None:
    """Refuse a component of a kind that the user has defined."""
    import pyomo.kernel  # noqa: F401 - gives its blocks the method component_data_objects

    for kind in model.collect_ctypes():
        if not issubclass(kind, _READ):
            raise UnsupportedModelError(
                f"{next(model.components(kind)).name} is a {kind.__name__}, which cannot be "
                "translated. State it with variables and constraints."
            )


def kernel_body(constraint: Any) -> Any:
    """The body of a constraint. Pyomo itself has none for the geometric mean cones."""
    if isinstance(constraint, conic.primal_geomean | conic.dual_geomean):
        count = len(constraint.r)
        factor = count if isinstance(constraint, conic.dual_geomean) else 1
        return abs(constraint.x) - factor * prod(r ** (1 / count) for r in constraint.r)
    if isinstance(constraint, conic.svec_psdcone):
        raise Untranslatable("is a semidefinite cone. State it with algebraic constraints.")
    try:
        if constraint._linear_canonical_form:
            return LinearExpression(
                [
                    MonomialTermExpression((c, x)) if x.is_variable_type() else c * x
                    for x, c in constraint.terms
                ]
            )
    except ValueError:
        raise Untranslatable("has no variables. Give its matrix_constraint an x.") from None
    if constraint.body is None:
        raise Untranslatable("is empty. Give it an expression, or deactivate it.")
    return constraint.body


def container_of(member: Any) -> tuple[Any, Any]:
    """The outermost list, tuple or dict of a block that holds a component, and the index in it.

    A component that a block holds directly is its own container, with the index None.
    """
    keys: list[Any] = []
    while member.parent is not None and not isinstance(member.parent, IBlock):
        keys.insert(0, member.storage_key)
        member = member.parent
    return member, tuple(keys) if len(keys) > 1 else next(iter(keys), None)


def kernel_family(constraint: Any) -> str:
    """The name of the container, taken across containers of blocks: ``plant[*].capacity``."""
    container = container_of(constraint)[0]
    name, block = container.local_name, container.parent
    while block is not None and block.parent is not None:
        owner = container_of(block)[0]
        name = f"{owner.local_name}{'' if owner is block else '[*]'}.{name}"
        block = owner.parent
    return str(name)
