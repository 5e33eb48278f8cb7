"""``sg.verify``: the checker, with swarmgap's errors and its readers of data."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from typing import Any

from swarmgap.baselines.certificates import checker
from swarmgap.baselines.certificates.describing import in_words, judge_point
from swarmgap.model.core.errors import InputError


@dataclass(frozen=True)
class Verification:
    """What a certificate proves: no feasible point of the ``problem`` is better than ``bound``.

    ``bound`` is None if there is no finite one, and ``infeasible`` then says whether there is no
    feasible point at all. ``objective`` and ``violation`` describe the certificate's point, and
    ``confirmed`` the data that were found to be its own.
    """

    kind: str
    problem: str
    problem_sha256: str
    data_sha256: str | None
    sense: str
    bound: float | None
    infeasible: bool
    objective: float | None
    violation: float | None
    leaves: int
    confirmed: str | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        side = "below" if self.sense == "minimize" else "above"
        proven = f"no feasible point has an objective {side} {self.bound!r}"
        if self.bound is None:
            proven = "there is no feasible point"
        lines = [self.problem, "", f"Verified in exact arithmetic: {proven}."]
        if self.bound is None and not self.infeasible:
            lines[-1] = "The certificate claims no bound, so it proves nothing."
        if self.objective is not None:
            lines.append(f"The certificate's point has the objective {self.objective!r},")
            lines[-1] += f" and its largest violation of a constraint is {self.violation:.2g}."
        lines += [f"Leaves: {self.leaves:,}", f"SHA-256 of the problem: {self.problem_sha256}"]
        if self.data_sha256:
            lines.append(f"SHA-256 of its data: {self.data_sha256}")
        if self.confirmed:
            lines.append(self.confirmed)
        return "\n".join(lines)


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
        checked = checker.check_file(os.fspath(certificate))
    except checker.Invalid as error:
        raise InputError(f"{error} Ask for the file again, or write a new one.") from None
    except OSError as error:
        raise InputError(f"Cannot read {certificate} ({error.strerror}). Check the path.") from None
    objective = violation = confirmed = None
    if checked.point is not None:
        objective, violation = judge_point(checked.problem, checked.point)
    if data is not None:
        from swarmgap.baselines.certificates.sources import confirm  # It imports pandas and Pyomo.

        confirmed = confirm(checked, data, options)
    proven = dict(checked.proven)
    given = proven.pop("problem")
    return Verification(
        **proven,
        problem=in_words(given),
        kind=given["kind"],
        objective=objective,
        violation=violation,
        confirmed=confirmed,
    )
