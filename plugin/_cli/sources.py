"""The model that a command's SOURCE stands for."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from swarmgap._cli.options import Market
from swarmgap.model.errors import InputError
from swarmgap.model.options import one_of


def load_model(source: Sequence[Path], market: Market) -> Any:
    from swarmgap.model.data.returns import load_returns
    from swarmgap.model.portfolios.statement import OBJECTIVES, portfolio

    if len(source) > 1:
        raise InputError(
            f"Got {len(source)} sources: {source[0]}, {source[1]}. Give one price file."
        )
    given = {name: value for name, value in vars(market).items() if value is not None}
    reading = {name: given.pop(name) for name in ("start", "end", "return_type") if name in given}
    kind = OBJECTIVES[one_of("objective", given.pop("objective", "two-sided"), OBJECTIVES)]
    objective = kind(**{name: given.pop(name) for name in ("a", "p") if name in given})
    returns = load_returns(source[0], **reading)
    returns.attrs["options"] = {"data": str(source[0]), "return_type": "log"} | reading
    return portfolio(returns, objective, **given)
