"""Large neighbourhood search: the kernel searches around the incumbent for a better point.

A neighbourhood keeps most of the incumbent's indicators on. It leaves the rest open, with a few
others that the root's relaxation favours. Only the points of such a search are used.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from math import inf

import numpy as np

from swarmgap.baselines.active_set.library import Arrays, KernelSearch
from swarmgap.baselines.core.engine import SolveOptions
from swarmgap.model.core.arrays import Floats

_FREED_SHARE, _FEWEST_FREED, _ENTERING = 0.4, 3, 20
_MOST_WORK = 2e7
_SHARE = 0.5
"""The share of the tree's work that it gets while it succeeds. Each failure quarters that share."""


class Neighbourhoods:
    """``arrays`` states the model, and ``root`` is the relaxed point of its root."""

    def __init__(self, arrays: Arrays, root: Floats, options: SolveOptions) -> None:
        self._arrays, self._options, self._rng = arrays, options, np.random.default_rng(0)
        partners = arrays["partners"].astype(np.intp)
        self._indicators = np.flatnonzero(partners >= 0) + int(arrays["relaxed"][0])
        sizes = np.abs(root[partners[partners >= 0]])
        self._odds = sizes + 0.2 * sizes.sum() / max(len(sizes), 1) + 1e-12
        self._share = _SHARE

    def search(
        self, point: Floats, cost: float, work: float, report: Callable[[Floats, float], None]
    ) -> None:
        """Spend a share of ``work``, and ``report`` each better point with its cost."""
        options, left = self._options, self._share * work
        set_up = 50 * sum(array.size for array in self._arrays.values()) + 1e6
        self._share /= 4
        with ThreadPoolExecutor(options.threads) as pool:
            while left > 0 and len(self._indicators) > _ENTERING and not options.clock.expired():
                searches = [self._around(point) for _ in range(options.threads)]
                limits = 1, cost, inf, options.clock.remaining, _MOST_WORK
                runs = [pool.submit(search.run, *limits) for search in searches]
                for search, run in zip(searches, runs, strict=True):
                    left -= run.result().work + set_up
                    if search.status.cost < cost and (found := search.point()) is not None:
                        point, cost, self._share = found, search.status.cost, _SHARE
                        report(point, cost)

    def _around(self, point: Floats) -> KernelSearch:
        is_on, rng = point[self._indicators] > 0, self._rng
        on, off = rng.permutation(self._indicators[is_on]), self._indicators[~is_on]
        off = off[np.argsort(rng.exponential(size=len(off)) / self._odds[~is_on])]
        lower, upper = self._arrays["lower"].copy(), self._arrays["upper"].copy()
        lower[on[max(int(_FREED_SHARE * len(on)), _FEWEST_FREED) :]] = 1.0
        upper[off[_ENTERING:]] = 0.0
        return KernelSearch(self._arrays | {"lower": lower, "upper": upper}, (1e-6, 0.0, 0.0))
