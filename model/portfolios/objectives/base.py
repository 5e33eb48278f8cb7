"""The interface of a portfolio's objective.

The command line reads the objectives' options to show its help. So no module in this folder but
``covariance`` imports NumPy or pandas when it is loaded.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

if TYPE_CHECKING:
    from swarmgap.model.core.arrays import Floats


class Objective(ABC):
    """The base class of every objective that ``sg.portfolio`` takes, and of every risk limit.

    A subclass defines ``expression``. If it is a dataclass, its fields are its options, and
    reports list them.

    Attributes:
        name: The objective's name in reports. By default it is the name of the class.
        label: The text on the axis of a frontier. By default it is the name.
        sense: ``"minimize"`` or ``"maximize"``.
        accepts_moments: Whether ``expression`` can work from ``sg.Moments`` in place of returns.
        defined_by: The components on which the expression's meaning rests. Once one of them is
            edited, reports no longer name the objective. Constraints and named expressions that
            ``expression`` adds count even if they are not listed.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    sense: ClassVar[Literal["minimize", "maximize"]] = "minimize"
    accepts_moments: ClassVar[bool] = False
    defined_by: ClassVar[tuple[str, ...]] = ("expected_return",)

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Keep a class with an expression of its own from inheriting the name of another."""
        super().__init_subclass__(**keywords)
        own = vars(cls)
        if "name" not in own and ("expression" in own or not hasattr(cls, "name")):
            cls.name = cls.__name__
        if "name" in own and "label" not in own:
            cls.label = cls.name

    @abstractmethod
    def expression(self, model: Any, returns: Any) -> Any:
        """Return the Pyomo expression to optimise, and add its auxiliary components to ``model``.

        Args:
            model: The portfolio so far. It has ``assets``, ``weight[asset]``, ``held[asset]``
                and ``expected_return``. For a risk limit it is a block of its own that has these.
            returns: An array of periods × assets, with its columns in the order of
                ``model.assets``. With ``accepts_moments`` it may be ``sg.Moments``.
        """


def option(default: Any, help: str, metavar: str) -> Any:
    """A field of a built-in objective, with its help on the command line."""
    return field(default=default, metadata={"help": help, "metavar": metavar})


def option_names(objective: Objective | type[Objective]) -> tuple[str, ...]:
    """The names of an objective's options."""
    return tuple(one.name for one in fields(objective)) if is_dataclass(objective) else ()


def weighted_sum(coefficients: Floats, variables: Sequence[Any]) -> Any:
    """The sum of ``c * v``, built far faster than by Pyomo's operators on NumPy numbers."""
    return LinearExpression(linear_coefs=coefficients.tolist(), linear_vars=variables)


def period_returns(model: Any, returns: Floats) -> list[Any]:
    """The portfolio's return in each period. This also adds the set ``model.periods``."""
    model.periods = pyo.Set(initialize=range(len(returns)))
    weights = list(model.weight.values())
    return [weighted_sum(period, weights) for period in returns]


def by_period(model: Any, rows: Iterable[Any]) -> Any:
    """A constraint with a row for each period. A function as its rule could not be pickled."""
    return pyo.Constraint(model.periods, rule=dict(enumerate(rows)))
