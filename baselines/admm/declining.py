"""The checks by which the ADMM engine declines a model, each with a reason for the user."""

from swarmgap.model.core.arrays import Bools, Texts

TOO_LARGE = "would need too much memory for its dense matrices"


class DoesNotFit(Exception):
    """The Program has no canonical form. The message completes "The engine admm ..."."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise DoesNotFit(reason)


def need_all(holds: Bools, names: Texts, reason: str) -> None:
    """Require a condition of each named item. ``reason`` has a gap for the first that fails."""
    if not holds.all():
        raise DoesNotFit(reason.format(names[holds.argmin()]))


def need_at_most(limit: int, count: int, items: str) -> None:
    need(count <= limit, f"takes at most {limit:,} {items}, and the model has {count:,}")
