"""``sg.verify``: the checker, with swarmgap's errors and its readers of data."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from typing import Any

from swarmgap.baselines.certificates import checker
from swarmgap.model.core.errors import InputError


@dataclass(frozen=True)
class Verification(checker.Verification):
    """What a certificate proves. ``confirmed`` describes the data that were found to be its own."""

    confirmed: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return "\n".join(filter(None, [super().__str__(), self.confirmed]))


def verify(certificate: str | os.PathLike[str], data: Any = None, **options: Any) -> Verification:
    """Check a certificate in exact arithmetic, and return what it proves.

    Args:
        certificate: A file that a solve with ``certificate=`` has written.
        data: What must be the certificate's own: one or more data files, a table of returns,
            ``sg.Moments``, a Pyomo model or its file.
        options: The options of ``sg.read_returns`` for data files, where the certificate has not
            noted them. With options of ``sg.portfolio`` too, the whole problem is compared.

    Raises:
        InputError: The file proves nothing, or the data are not its own.
    """
    if not isinstance(certificate, str | os.PathLike):
        raise InputError(f"certificate={certificate!r} is no path. Give the name of a file.")
    if options and data is None:
        raise InputError(f"{min(options)} applies to data, and none are given. Give the data too.")
    try:
        checked, problem, note = checker.check_file(certificate)
    except checker.Invalid as error:
        raise InputError(f"{error} Ask for the file again, or write a new one.") from None
    except OSError as error:
        raise InputError(f"Cannot read {certificate} ({error.strerror}). Check the path.") from None
    if data is None:
        return Verification(**asdict(checked))
    from swarmgap.baselines.certificates.sources import confirm  # It imports pandas and Pyomo.

    return Verification(**asdict(checked), confirmed=confirm(checked, problem, note, data, options))
