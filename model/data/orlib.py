"""OR-Library's indtrack files, recognised by their content.

An indtrack file holds N and T, then T + 1 prices of the index, then T + 1 prices of each of the
N assets, all separated by white space.
"""

import re
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import fault, quoted

_INDTRACK = re.compile(r"[1-9]\d{0,8}\s+[1-9]\d{0,8}\s*\n\s*[-+.\d][^,;|]*")


def read_orlib(path: Path, lines: list[str], notes: list[str]) -> pd.DataFrame | None:
    """The prices of an indtrack file, periods x assets, or None for a file of another format."""
    opening = "\n".join(islice(filter(None, map(str.strip, lines)), 3))
    if not _INDTRACK.fullmatch(opening):
        return None
    words = " ".join(lines).split()
    assets, length = int(words[0]), int(words[1]) + 1
    words = words[2:]
    expected = (assets + 1) * length
    if len(words) not in (expected, expected + length):
        if all(len(line.split()) in (0, 2) for line in lines):
            return None  # A table of two columns that starts with whole numbers.
        raise InputError(
            f"{path} starts like an OR-Library indtrack file of {assets} assets and {length - 1} "
            f"periods, but holds {len(words)} prices instead of {expected}. Download it again or, "
            "if it is a table, give it a row of asset names."
        )
    values = pd.to_numeric(pd.Series(words[:expected]), errors="coerce").to_numpy(np.float64)
    for k in np.flatnonzero(~(np.isfinite(values) & (values > 0)))[:1]:
        ends = np.cumsum([len(line.split()) for line in lines])
        line = int(np.searchsorted(ends, k + 2, side="right")) + 1
        series = f"asset {k // length}" if k >= length else "the index"
        cause = f"{quoted(words[k])}, in the series of {series}, is not a positive price."
        raise fault(path, line, f"{cause} Correct it, or download the file again.")
    notes.append("Read as an OR-Library indtrack file. Its first series, the index, is no asset.")
    if len(words) > expected:
        notes.append(f"Left out the last series, since the file declares only {assets} assets.")
    prices = np.array(words[length:expected], dtype=np.float64).reshape(assets, length)
    return pd.DataFrame(prices.T, columns=[str(k + 1) for k in range(assets)])
