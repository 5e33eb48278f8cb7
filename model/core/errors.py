"""Every error and warning that swarmgap raises on purpose."""


class SwarmgapError(Exception):
    """The root of all swarmgap errors. The message names the cause, then the way out."""


class InputError(SwarmgapError, ValueError):
    """A file, an option or a set of limits cannot be used as given."""


class UnsupportedModelError(InputError):
    """A model holds something that cannot be translated, or whose optimum cannot be proven."""


class SolverError(SwarmgapError, RuntimeError):
    """A solver failed on a sound model."""


class BudgetExhausted(SwarmgapError):
    """A search asked for an evaluation that its budget does not cover."""


class DataWarning(UserWarning):
    """Reading market data left something out or filled something in."""
