"""Starting points for a swarm: on orthogonal trajectories, or near the present holdings."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.core.coefficients import Coefficients
from swarmgap.heuristics.core.encoding import Encoding
from swarmgap.heuristics.core.swarm import random_start
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.penalized.projection import summing_to
from swarmgap.model.penalized.search_problem import SearchProblem

TRADES = (0.0005, 0.005)
"""The smallest and largest change of one weight, in section 4.1 of Kaucic and others (2022)."""

_ATTEMPTS = 5


def orthogonal_start(
    lower: Floats,
    upper: Floats,
    particles: int,
    coefficients: Coefficients,
    step: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Positions and velocities by (17) of Corazza, di Tollo, Fasano and Pesenti (2015).

    Left to itself, a particle has the velocity ``γ1 v - γ2 x`` after ``step`` iterations. That is
    zero for (17a) and along one axis for (17b). The two alternate over the axes, so that a small
    swarm has both. Particles beyond two an axis start at random.
    """
    inertia, acceleration = coefficients.inertia, coefficients.cognitive + coefficients.social
    dynamics = np.array([[inertia, -acceleration], [inertia, 1 - acceleration]])
    gamma1, gamma2 = np.linalg.matrix_power(dynamics, step)[0] * (1, -1)

    positions, velocities = random_start(lower, upper, particles, rng)
    ours = np.arange(min(particles, 2 * len(lower)))
    lap, axis = np.divmod(ours, max(len(lower), 1))
    is_17a, width = (lap + axis) % 2 == 0, (upper - lower)[axis]
    positions[ours], velocities[ours] = np.clip(0.0, lower, upper), 0.0
    positions[ours, axis] += width * np.where(is_17a, gamma1, gamma2)
    velocities[ours, axis] = width * np.where(is_17a, gamma2, -gamma1)
    return positions, velocities


def has_holdings(problem: SearchProblem) -> bool:
    structure = problem.structure
    return (
        structure.turnover is not None
        and len(structure.links) > 0
        and bool(np.isin(structure.links.semicontinuous, structure.turnover.columns).all())
    )


def need_holdings(problem: SearchProblem) -> None:
    if not has_holdings(problem):
        raise InputError(
            "start=holdings needs semicontinuous variables with a cap on their total change, such "
            "as sum(abs(x[i] - held_now[i])) <= cap, and this model has none. For a portfolio, "
            "give holdings and max_turnover. Or use start=random."
        )


def holdings_start(
    problem: SearchProblem,
    particles: int,
    rng: np.random.Generator,
    trades: tuple[float, float] = TRADES,
) -> Floats:
    """Points by section 3.4 of Kaucic, Piccotto, Sbaiz and Valentinuz (2022).

    The first is the holdings, projected. Each other sells a random total of up to half the
    turnover that is left, and buys new assets for it. One that then breaks the cap is drawn again
    with half the total.
    """
    encoding, structure = Encoding(problem), problem.structure
    turnover = structure.turnover
    assert turnover is not None
    points = random_start(problem.lower, problem.upper, particles, rng)[0]
    points[:, turnover.columns] = turnover.centre
    points = encoding.project(points[:, encoding.columns])

    rows, max_sales = np.arange(1, particles), (turnover.cap - turnover.of(points[0])) / 2
    held = points[0, structure.links.semicontinuous]
    for attempt in range(_ATTEMPTS):
        if rows.size:
            totals = (
                rng.random(len(rows))
                * (max_sales if max_sales > 0 else turnover.cap / 2)
                / 2**attempt
            )
            positions = points[rows][:, encoding.columns]
            positions[:, : encoding.link_count] = _traded(
                encoding, held, structure.max_cardinality, totals, trades, rng
            )
            drawn = encoding.project(positions)
            # Where not even the holdings meet the cap once projected, any spread beats none.
            kept = (turnover.of(drawn) <= turnover.cap) | (max_sales < 0)
            points[rows[kept]], rows = drawn[kept], rows[~kept]
    return points


def _traded(
    encoding: Encoding,
    held: Floats,
    max_cardinality: int,
    totals: Floats,
    trades: tuple[float, float],
    rng: np.random.Generator,
) -> Floats:
    """The weights after selling up to ``totals``, and buying into free or sold-out places."""
    values, rows = np.tile(held, (len(totals), 1)), np.arange(len(totals))[:, None]
    sellers, buyers = (
        rng.permuted(np.tile(np.flatnonzero(side), (len(totals), 1)), axis=1)
        for side in (held > 0, held == 0)
    )
    if not sellers.size or not buyers.size:
        return values
    sales = rng.uniform(*trades, sellers.shape)
    sold_out = held[sellers] - sales <= encoding.on_lower[sellers]
    sales = np.where(sold_out, held[sellers], sales)
    low, high = (
        np.clip(trade, encoding.on_lower[buyers], encoding.upper[buyers]) for trade in trades
    )

    # The longest run of sales that stays within the total, and that the places can take up.
    proceeds, made = sales.cumsum(axis=1), np.arange(1, sellers.shape[1] + 1)
    places = np.minimum(max_cardinality - sellers.shape[1] + sold_out.cumsum(axis=1), made)
    places = np.clip(places, 0, buyers.shape[1])
    capacity = np.c_[np.zeros(len(totals)), high.cumsum(axis=1)][rows, places]
    fits = (proceeds <= np.minimum(totals[:, None], capacity)) & (proceeds >= low[:, :1])
    count = (fits * made).max(axis=1, keepdims=True)
    proceeds = np.where(count > 0, proceeds[rows, count - 1], 1.0)

    buys = rng.uniform(low, high)
    enough = (buys.cumsum(axis=1) < proceeds).sum(axis=1, keepdims=True) + 1
    affordable = (low.cumsum(axis=1) <= proceeds).sum(axis=1, keepdims=True)
    taken = np.minimum(np.minimum(enough, affordable), places[rows, count - 1]) * (count > 0)
    scale = (np.arange(buyers.shape[1]) < taken) / proceeds
    values[rows, sellers] -= sales * (made <= count)
    values[rows, buyers] = proceeds * summing_to(1.0, buys * scale, low * scale, high * scale)
    return values


def include(points: Floats, start: Floats | None) -> None:
    """Make the first particle the caller's ``start``, as far as that is known."""
    if start is not None:
        points[0] = np.where(np.isnan(start), points[0], start)
