"""The numbers of the chosen columns: the decimal mark, codes for a missing value, and faults."""

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.core.phrases import counted
from swarmgap.model.data.files import quoted
from swarmgap.model.data.grid import Grid
from swarmgap.model.data.layouts.columns import Columns
from swarmgap.model.data.layouts.fields import Pick
from swarmgap.model.data.numerals import decimal_mark, is_number
from swarmgap.model.data.reading import Reading
from swarmgap.model.data.words import field_of, plain

_CODES = (-99.99, -999.0, -999.99, -9999.0)
_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_CRSP_PRICES = ("prc", "dlyprc", "mthprc")
_SPLIT_FACTORS = {"prc": "cfacpr", "prccd": "ajexdi", "prccm": "ajexm"}


def read_numbers(
    body: Grid,
    columns: Columns,
    picks: list[Pick],
    wanted: NDArray[np.bool],
    reading: Reading,
    notes: list[str],
) -> tuple[NDArray[np.float64], list[str]]:
    """The numbers, shape (rows, picks), and the assets whose numbers have percent signs.

    Rows that are not ``wanted`` hold NaN.
    """
    chosen = [pick.column for pick in picks]
    sample = [row[j] for row in body.sample for j in columns.numbers]
    proven = reading.decimal or decimal_mark(sample)
    if proven is None and body.texts:
        rows = (body.cells(i) for i in range(len(body)) if {".", ","} & set(body.texts[i]))
        proven = decimal_mark(row[j] for row in rows for j in chosen)
    mark = proven or body.mark or "."
    values = body.numbers(chosen, mark)
    if proven is None and body.texts and (not body.mark or any("," in cell for cell in sample)):
        mark, values = _smoother_reading(body, picks, values, mark)
    if mark == ",":
        notes.append("Commas in numbers were read as decimal marks (--decimal).")
    elif any("," in row[j] for row in body.sample for j in chosen):
        notes.append("Commas in numbers were read as thousands marks (--decimal).")

    values[~wanted] = np.nan
    if len(picks) == 1:
        _apply_vendor_rules(body, columns, picks[0], values[:, 0], mark, notes)
    faulty = np.isinf(values)
    if columns.times is not None:
        excuse(values, faulty, reading.covers(columns.times), notes)
    for i, k in np.argwhere(faulty)[:1]:
        cell = body.cells(i)[chosen[k]]
        cause = f"{quoted(cell)} is not a number. Correct it, or leave the cell empty."
        if is_number(cell):
            cause = f"{quoted(cell)} does not fit the file's decimal mark, {mark!r}. Retype it."
        raise body.fault(i, cause, column_name(picks, k))
    if (values < -99).any() and (coded := np.isin(values, _CODES)).any():
        codes = " and ".join(f"{code:g}" for code in np.unique(values[coded]))
        notes.append(f"Read {codes} as missing, in {counted(coded.sum(), 'cell')}.")
        values[coded] = np.nan
    signed = [p for p in picks if any({"%", "％"} & set(row[p.column]) for row in body.sample)]
    return values, [pick.asset for pick in signed]


def excuse(
    values: NDArray[np.float64],
    faulty: NDArray[np.bool],
    inside: NDArray[np.bool],
    notes: list[str],
) -> None:
    """Make the faulty values outside the window missing, and no longer faulty, in place."""
    if not inside.all() and (excused := faulty & ~inside[:, None]).any():
        values[excused], faulty[excused] = np.nan, False
        notes.append(f"Ignored {counted(excused.sum(), 'faulty value')} outside the window.")


def column_name(picks: list[Pick], k: int) -> str:
    return picks[k].field if picks[k].field and not picks[1:] else picks[k].asset


def _smoother_reading(
    body: Grid, picks: list[Pick], values: NDArray[np.float64], mark: str
) -> tuple[str, NDArray[np.float64]]:
    """The decimal mark under which prices do not jump, as for 1.250 beside 998, and the numbers."""
    chosen, other = [pick.column for pick in picks], "," if mark == "." else "."
    rival = body.numbers(chosen, other)
    with np.errstate(all="ignore"):
        scale = rival / values
        matters = np.abs(np.diff(np.log(scale), axis=0)) > 1
        leaps = [(np.abs(np.diff(np.log(np.abs(v)), axis=0)) > 3)[matters] for v in (values, rival)]
    if leaps[0].any() and not leaps[1].any():
        return other, rival
    if leaps[0].any() and body.mark is None:
        i, k = np.argwhere(matters)[0]
        i += scale[i, k] == 1
        cause = f"the mark in {body.cells(i)[chosen[k]]} could stand for decimals or for thousands."
        remedy = "Pass --decimal point or --decimal comma."
        raise body.fault(i, f"{cause} {remedy}", column_name(picks, k))
    return mark, values


def _apply_vendor_rules(
    body: Grid,
    columns: Columns,
    pick: Pick,
    values: NDArray[np.float64],
    mark: str,
    notes: list[str],
) -> None:
    """CRSP's and Compustat's conventions, applied to ``values`` in place."""
    field, headings = plain(pick.field), list(map(plain, columns.names))
    if field_of(field) == "crsp" or field == "retx":
        coded = np.isin(body.column(pick.column), list("ABCDE")) | np.isin(values, _CRSP_CODES)
        if coded.any():
            notes.append(f"Read CRSP's codes as missing, in {counted(coded.sum(), 'cell')}.")
            values[coded] = np.nan
    if field in _CRSP_PRICES and (values <= 0).any():
        notes.append(
            "As CRSP defines them, a negative price was read as a quote, and 0 as missing."
        )
        values[:] = np.where(values == 0, np.nan, np.abs(values))
    if (factor := _SPLIT_FACTORS.get(field)) in headings:
        j = headings.index(factor)
        factors = body.numbers([j], mark)[:, 0]
        values /= np.where(np.isfinite(factors) & (factors > 0), factors, np.nan)
        notes.append(f"Divided {pick.field} by {columns.names[j]}, which undoes splits.")
