"""Decides whether a panel holds prices or returns, and in which units, or raises an error."""

import warnings
from enum import StrEnum

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.doubts import von_neumann_ratio
from swarmgap.model.data.layouts.cells import excuse
from swarmgap.model.data.layouts.panels import Panel
from swarmgap.model.data.reading import Reading


class Quantity(StrEnum):
    """The meaning of a table's numbers. The values are the words that messages use."""

    PRICES = "prices"
    FRACTIONS = "returns in fractions"
    PERCENT = "returns in percent"
    GROSS = "returns in gross ratios such as 1.01"


_UNITS = {"fraction": Quantity.FRACTIONS, "percent": Quantity.PERCENT, "gross": Quantity.GROSS}


def interpret(panel: Panel, reading: Reading, notes: list[str]) -> tuple[pd.DataFrame, Quantity]:
    """The panel as positive prices or as returns in fractions, and the quantity that it held."""
    frame = panel.frame
    values = frame.to_numpy()
    # A few hundred assets are a large enough sample.
    sample = values[:, :: values.shape[1] // 200 + 1]
    inside = reading.covers(frame.index.to_numpy())
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Empty columns.
        if not inside.all() and _are_plainly_prices(sample[inside]):
            sample = np.where(sample > 0, sample, np.nan)
        # Returns keep the heading Close when they are worked out from prices.
        headed = None if panel.kind == "prices" and (sample < 0).any() else panel.kind
        kind = reading.input or headed or ("returns" if panel.signed else _kind(panel, sample))
        if kind == "prices":
            if (faulty := values <= 0).any():
                excuse(values := values.copy(), faulty, inside, notes)
                for end in (0, -1):  # A spreadsheet's formula gives 0 for an empty row.
                    if faulty[end].sum() > 1 and not np.nan_to_num(values[end]).any():
                        values[end], faulty[end] = np.nan, False
                        notes.append("Read a row of zeros at an end of the table as missing.")
                frame = pd.DataFrame(values, frame.index, frame.columns)
            for i, j in np.argwhere(faulty)[:1]:
                cause = f"the price {values[i, j]:g} is not positive. Leave a missing price empty."
                cause += " If the column is no asset, pass --exclude."
                raise panel.fault(i, j, f"{cause} If the file holds returns, pass --input returns.")
            return frame, Quantity.PRICES
        if reading.input is None:
            _refuse_prices_among_returns(panel, values)
        bare = ~frame.columns.isin(panel.signed)
        if not np.nan_to_num(values[:, bare]).any():
            return frame, Quantity.PERCENT if panel.signed else Quantity.FRACTIONS
        units = reading.units or _units(panel, values[:, bare])
    scaled = {"fraction": values, "percent": values / 100, "gross": values - 1}[units]
    frame = pd.DataFrame(np.where(bare, scaled, values), frame.index, frame.columns)
    return frame, _UNITS[units]


def _are_plainly_prices(values: Floats) -> bool:
    """Whether the numbers of a window are prices, whatever lies outside it."""
    if len(values) < 3 or not np.nanmin(values) > 0:
        return False
    return bool(
        np.nanmedian(values) > 2 and np.nanmedian(abs(np.diff(np.log(values), axis=0))) < 0.1
    )


def _kind(panel: Panel, values: Floats) -> str:
    losses, gains = -values[values < 0], values[values > 0]
    small = np.nanmax(np.abs(values), initial=0) < 1
    ratio = np.nanmedian(von_neumann_ratio(values))
    if losses.size >= 0.1 * (losses.size + gains.size) and losses.size:
        alike = np.unique(losses).size > 1 and not np.median(gains) > 5 * np.median(losses)
        is_walk = len(values) >= 30 and ratio < 0.5
        return "returns" if (small or alike) and not is_walk else "prices"
    near_one = np.nanmax(abs(np.nanmedian(values, axis=0) - 1)) < (
        0.1 if len(values) >= 30 else 0.02
    )
    if len(values) >= 10 and ratio > 1.2 and near_one:
        raise InputError(
            f"{panel.name} holds numbers that scatter around 1, like gross returns. "
            "Pass --units gross if they are, or else --input prices."
        )
    if len(values) >= 100 and values.shape[1] > 1 and (np.diff(values, axis=0) < 0).all():
        raise InputError(
            f"{panel.name} holds numbers that fall on every row, like a curve and unlike prices. "
            "Pass --input prices if they are prices."
        )
    leaps = np.nanmedian(np.abs(np.diff(np.log(np.abs(values)), axis=0))) > 0.25
    if leaps and small and losses.size:
        return "returns"
    if leaps and (small or (len(values) >= 30 and ratio > 1.2 and np.median(gains) < 10)):
        raise InputError(
            f"{panel.name} holds positive numbers that leap about, so they could be returns or "
            "prices. Pass --input returns or --input prices."
        )
    return "prices"


def _refuse_prices_among_returns(panel: Panel, values: Floats) -> None:
    falls = (values < 0).any(axis=0) | panel.frame.columns.isin(panel.signed)
    usual = np.nanmedian(np.nanmax(np.abs(values[:, falls]), axis=0)) if falls.any() else np.inf
    counts = np.isfinite(values).sum(axis=0)
    high = np.nanmin(values, axis=0) > np.where(counts < 10, 5, 1) * usual
    for j in np.flatnonzero(~falls & high)[:1]:
        cause = "this column looks like prices, and others like returns."
        remedy = "Leave out one kind with --exclude, or pass --input returns."
        raise panel.fault(int(np.nanargmax(values[:, j])), int(j), f"{cause} {remedy}")


def _units(panel: Panel, values: Floats) -> str:
    """The units of returns, from their median size and the length of a period.

    A return of 0.2 is too large for a daily fraction, but not for a yearly one.
    """
    moves = values[np.nan_to_num(values) != 0]
    size, ruinous = float(np.median(np.abs(moves))), float(np.mean(moves < -1))
    index = panel.frame.index
    days = np.median(np.diff(index) / np.timedelta64(1, "D")) if index.dtype.kind == "M" else np.nan
    if moves.min() > 0 and size > 0.12:
        raise InputError(
            f"{panel.name} is taken for returns, but holds no loss and numbers such as {size:g}. "
            "Pass --input prices, --units percent, or --units gross for ratios such as 1.01."
        )
    if ruinous > 0.02 or (panel.says_percent and size > 0.1):
        return "percent"
    if size < (0.05 if days < 4 else 0.35 if days > 80 else 0.12) and not panel.says_percent:
        return "fraction"
    if size > (0.12 if days < 10 else 1 if days > 80 else 0.4):
        return "percent"
    raise InputError(
        f"{panel.name}: a return of about {size:.2g} could be a fraction or percent. "
        "Pass --units fraction or --units percent."
    )
