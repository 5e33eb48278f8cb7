"""OR-Library's port files, recognised by their content.

One holds N; then N lines ``mean standard-deviation``; then a line ``i j correlation`` for each pair
of assets i ≤ j.
"""

import re
from itertools import combinations_with_replacement, islice
from pathlib import Path

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import fault, quoted
from swarmgap.model.data.moments import Moments

_OPENING = re.compile(r"[1-9]\d{0,8}\n(-?\d*\.\d+[ \t]+\d*\.\d+(\n|$)){2}")
_LOOSE_OPENING = re.compile(r"[1-9]\d{0,8}\n\S+[ \t]+\S.*\n.*")
_FIRST_PAIR = re.compile(r"\s*1\s+1\s+1(\.0*)?([eE]\+?0+)?\s*")
_REMEDY = "Correct it, or download the file again."


def is_port(lines: list[str]) -> bool:
    opening = "\n".join(islice(filter(None, map(str.strip, lines)), 3))
    return bool(
        _OPENING.fullmatch(opening)
        or (_LOOSE_OPENING.fullmatch(opening) and any(map(_FIRST_PAIR.fullmatch, lines)))
    )


def read_port(path: Path, lines: list[str], notes: list[str]) -> Moments:
    (_, first), *rows = [(n, line) for n, line in enumerate(lines, start=1) if line.strip()]
    count = int(first)
    assets, pairs = [], dict[tuple[float, float], float]()
    for n, line in rows[:count]:
        assets.append(
            _numbers(path, n, line, 2, f"a mean and a deviation of one of {count} assets")
        )
        if assets[-1][1] < 0:
            raise fault(path, n, f"the standard deviation is negative. {_REMEDY}")
    for n, line in rows[count:]:
        i, j, value = _numbers(path, n, line, 3, "two assets and their correlation")
        if not all(k.is_integer() and 1 <= k <= count for k in (i, j)):
            raise fault(path, n, f"{quoted(line)} names an asset outside 1 to {count}. {_REMEDY}")
        if abs(value) > 1 or (i == j and value != 1):
            raise fault(path, n, f"{value} is no correlation of {i:g} with {j:g}. {_REMEDY}")
        if pairs.setdefault((min(i, j), max(i, j)), value) != value:
            raise fault(path, n, f"{i:g} and {j:g} have another correlation above. {_REMEDY}")
    if len(pairs) < count * (count + 1) // 2:
        every = combinations_with_replacement(range(1, len(assets) + 2), 2)
        i, j = next(pair for pair in every if pair not in pairs and pair[1] <= count)
        raise InputError(f"{path} has no correlation of the assets {i} and {j}. {_REMEDY}")

    left, right = np.array(list(pairs), int).T - 1
    correlation = np.empty((count, count))
    correlation[left, right] = correlation[right, left] = list(pairs.values())
    means, deviations = np.array(assets).T
    mean = pd.Series(means, [str(k + 1) for k in range(count)])
    mean.attrs["notes"] = [*notes, "Read as an OR-Library port file, of means and correlations."]
    try:
        return Moments(mean, correlation * np.outer(deviations, deviations))
    except InputError as error:
        raise InputError(f"{path}: the {error}") from None


def _numbers(path: Path, n: int, line: str, count: int, meaning: str) -> list[float]:
    try:
        numbers = [float(word) for word in line.split()]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(abs(number) < 1e100 for number in numbers):
        raise fault(path, n, f"{quoted(line)} is not {meaning}. {_REMEDY}")
    return numbers
