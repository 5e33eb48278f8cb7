"""Special ordered sets. Each is also a row of its Program: the weight outside its best window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class OrderedSet:
    """At most ``level`` neighbours among the members may differ from zero.

    ``columns`` are the members that are variables, and ``places`` their positions among all
    members. The window may begin at any of ``starts``; a member fixed away from zero limits those.
    ``name`` is that of the row.
    """

    name: str
    level: int
    columns: Ints
    places: Ints
    starts: Ints

    @property
    def windows(self) -> Bools:
        """A mask of the columns in each window, of shape (windows, columns)."""
        offsets = self.places - self.starts[:, None]
        return (offsets >= 0) & (offsets < self.level)

    def heaviest_window(self, points: Floats) -> Bools:
        """A mask of the columns in each point's heaviest window."""
        windows = self.windows
        if not len(windows):
            return np.ones((len(points), len(self.columns)), bool)
        best: Bools = windows[np.argmax(np.abs(points[:, self.columns]) @ windows.T, axis=1)]
        return best
