"""Selects the window of dates, and fills or drops what is missing in it."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import counted
from swarmgap.model.data.collecting import MarketTable
from swarmgap.model.data.reading import Reading

_CALENDARS = (
    "So many gaps suggest that the assets' dates differ in calendar or time zone. Give each its "
    "local dates, or keep the shared ones with --missing drop-periods --max-gap 0."
)


def period_name(index: pd.Index, i: int) -> str:
    return f"{index[i]:%Y-%m-%d}" if isinstance(index, pd.DatetimeIndex) else f"period {index[i]}"


def window(market: MarketTable, reading: Reading) -> NDArray[np.bool]:
    """A mask of the rows in the window. Too few rows for two returns are an error."""
    index, first, last = market.frame.index, reading.start, reading.end
    inside = reading.covers(index.to_numpy())
    _check_length(market, len(index), "", "Add more periods.")
    if first or last:
        if not isinstance(index, pd.DatetimeIndex):
            raise InputError(
                f"{market.name} has no dates, so start and end do not apply. Leave them out."
            )
        span = "".join(f" {word} {day}" for word, day in [("from", first), ("up to", last)] if day)
        remedy = f"Choose a longer window within {index[0].date()} to {index[-1].date()}."
        _check_length(market, inside.sum(), span, remedy)
    if reading.missing == "drop-assets":
        for step in (1, -1):
            _drop_stray_row(market, inside, step)
    return inside


def _drop_stray_row(market: MarketTable, inside: NDArray[np.bool], step: int) -> None:
    """Take the first row out of the window, or the last if ``step`` is −1, if it is a stray one.

    It is if a tenth of the assets begin just after it, or end just before it, and would be dropped
    for that. One asset alone may be a new listing, and counts only as half of a long table.
    """
    rows, values = np.flatnonzero(inside)[::step], market.frame.to_numpy()
    present = ~np.isnan(values[rows[0]])
    if len(rows) <= 2 + market.holds_prices or present.all():
        return
    rescued = np.isnan(values[rows[0] :: -step]).all(axis=0) & ~np.isnan(values[rows[1]])
    is_half = len(rows) >= 10 and present.sum() <= 1
    if rescued.sum() >= max(len(present) / 10, 1 if is_half else 2):
        inside[rows[0]] = False
        market.notes.append(
            warning(
                f"Dropped the {'first' if step == 1 else 'last'} row, "
                f"{period_name(market.frame.index, rows[0])}, which lacks the {market.noun}s of "
                f"{counted(rescued.sum(), 'asset')}."
            )
        )


def _check_length(market: MarketTable, rows: int, where: str, remedy: str) -> None:
    needed = 3 if market.holds_prices else 2
    if rows < needed:
        raise InputError(
            f"{market.name} has {counted(rows, 'row')} of {market.noun}s{where}, "
            f"but two returns need {needed}. {remedy}"
        )


def complete(market: MarketTable, reading: Reading) -> pd.DataFrame:
    """The window with short gaps filled, and without the assets or periods that stay incomplete.

    Gaps are measured on the whole file, so a holiday on the window's first day drops nothing.
    """
    frame, noun, notes = market.frame, market.noun, market.notes
    inside = window(market, reading)
    missing = frame.isna().to_numpy()
    if not missing[inside].any():
        return frame.loc[inside]
    rows = np.arange(len(frame), dtype=np.int32)[:, None]
    before = np.maximum.accumulate(np.where(missing, -1, rows))[inside]
    after = np.minimum.accumulate(np.where(missing, len(frame), rows)[::-1])[::-1][inside]
    outside = (before < 0) | (after == len(frame))
    lacking = outside | (after - before - 1 > reading.max_gap)
    frame = (frame.ffill() if market.holds_prices else frame.fillna(0.0)).loc[inside]
    assets, periods = np.ones(frame.shape[1], bool), np.ones(len(frame), bool)

    if reading.missing == "refuse":
        for i, j in np.argwhere(lacking)[:1]:
            raise InputError(
                f"{market.name}: {frame.columns[j]} has no {noun} for "
                f"{period_name(frame.index, i)}. Add it, or change --missing or --max-gap."
            )
    if reading.missing == "drop-periods" and lacking.any():
        periods = ~lacking.any(axis=1)
        blame = _by_name(frame.columns, lacking.sum(axis=0))
        remedy = "Exclude the assets that lack most, or pass --missing drop-assets."
        _check_length(market, periods.sum(), " that all assets share", remedy)
        notes.append(
            warning(f"Dropped {counted((~periods).sum(), 'period')} for lack of {noun}s: {blame}.")
        )
    else:
        assets, uncovered = ~lacking.any(axis=0), outside.any(axis=0)
        if not assets.any():
            raise InputError(
                f"{market.name}: no asset has {noun}s throughout the window, with gaps of at most "
                f"{counted(reading.max_gap, 'period')}. Choose a shorter window, raise --max-gap, "
                "or pass --missing drop-periods."
            )
        for dropped, reason in [
            (uncovered, f"whose {noun}s do not cover the window"),
            (~assets & ~uncovered, f"with a gap of more than {counted(reading.max_gap, 'period')}"),
        ]:
            if dropped.any():
                names = ", ".join(frame.columns[dropped])
                notes.append(
                    warning(f"Dropped {counted(dropped.sum(), 'asset')} {reason}: {names}.")
                )
                why = f"was dropped as an asset {reason}"
                market.absent.update(dict.fromkeys(frame.columns[dropped], why))
    if (counts := missing[inside][periods].sum(axis=0) * assets).any():
        how = "by carrying the last price forward" if market.holds_prices else "with 0"
        filled = counted(counts.sum(), f"missing {noun}")
        notes.append(warning(f"Filled {filled} {how}: {_by_name(frame.columns, counts)}."))
        if counts.max() > max(periods.sum() / 8, reading.max_gap):
            notes.append(warning(_CALENDARS))
    return frame.loc[periods, assets]


def _by_name(names: pd.Index, counts: NDArray[np.intp]) -> str:
    return ", ".join(f"{name} ({n})" for name, n in zip(names, counts, strict=True) if n)
