"""The options that say how market data is read."""

import functools
from dataclasses import dataclass
from typing import Annotated

from swarmgap._cli.options import Text, option

_data = functools.partial(option, panel="Market data")
_file = functools.partial(option, panel="Market data, where the file leaves it open")


@dataclass(frozen=True)
class Reading:
    start: Annotated[Text, _data("The first day of prices to use.", "DATE")] = None
    end: Annotated[Text, _data("The last day of prices to use.", "DATE")] = None
    return_type: Annotated[Text, _data("log or simple, of prices.", "TYPE", default="log")] = None
    input: Annotated[Text, _file("The numbers are prices or returns.", "KIND")] = None
    units: Annotated[Text, _file("Returns are a fraction, percent or gross.", "UNITS")] = None
    assets: Annotated[Text, _data("Use only these assets.", "A,B,...")] = None
    exclude: Annotated[Text, _data("Leave out these assets, such as an index.", "A,B,...")] = None
    max_gap: Annotated[Text, _data("Carry a price over at most N periods.", "N", default="5")] = (
        None
    )
    missing: Annotated[
        Text,
        _data(
            "For longer gaps: drop-assets, drop-periods or refuse.", "RULE", default="drop-assets"
        ),
    ] = None
    sheet: Annotated[Text, _file("The sheet of a workbook.", "NAME|N")] = None
    table: Annotated[Text, _file("One of several stacked tables.", "TITLE|N")] = None
    field: Annotated[Text, _file("The column of a quote, such as Close.", "NAME")] = None
    header: Annotated[Text, _file("Whether a first row of numbers is names.", "yes|no")] = None
    date_order: Annotated[Text, _file("dmy, mdy or ymd.", "ORDER")] = None
    decimal: Annotated[Text, _file("The decimal mark, point or comma.", "MARK")] = None
    encoding: Annotated[Text, _file("A text file's encoding, such as cp932.", "NAME")] = None
