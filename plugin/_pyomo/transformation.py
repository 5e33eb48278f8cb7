"""The transformation ``swarmgap.penalize``. Its work is imported on first use."""

from __future__ import annotations

import sys
from typing import Any

from pyomo.core import Transformation
from pyomo.core.kernel.block import IBlock

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of

_CLONING_DEPTH = 1_000_000


class Penalize(Transformation):  # type: ignore[misc]
    """Replace a model's objective and constraints by the form that ``sg.penalize`` gives.

    The option ``penalties`` is one weight for all families, one for each, or a dict by family name.
    """

    summary = "swarmgap: move all constraints and integrality into the objective, as penalties"

    def _apply_to(self, model: Any, **options: Any) -> None:
        from swarmgap.model.penalized.restating import restate

        for name in options:
            one_of("option of swarmgap.penalize:", name, ["penalties"])
        if isinstance(model, IBlock):
            raise InputError(
                "A transformation cannot change a model of pyomo.kernel. Use sg.penalize(model)."
            )
        restate(model, options.get("penalties"))

    def _create_using(self, model: Any, **options: Any) -> Any:
        # Pyomo's clone recurses into expressions, a few Python frames for each level.
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(limit, _CLONING_DEPTH))
        try:
            copy = model.clone()
        finally:
            sys.setrecursionlimit(limit)
        self._apply_to(copy, **options)
        return copy
