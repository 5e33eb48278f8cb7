"""Tables with one amount for each asset, such as its price, its lot size or its fee."""

from __future__ import annotations

import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.assets import Source, read_numbers
from swarmgap.model.data.returns import load_prices
from swarmgap.model.data.words import vocabulary

_HEADINGS = {
    "prices": "price prices close last lastprice pxlast prezzo kurs preis prix cours precio 株価",
    "lot_size": "lotsize lot lots boardlot roundlot unit tradingunit 売買単位",
    "fixed_cost": "fixedcost fee fees fixedfee commission",
    "proportional_cost": "proportionalcost rate",
    "min_short_weight": "minshortweight minshort",
    "max_short_weight": "maxshortweight maxshort",
}


def read_amounts(source: Source, option: str) -> pd.Series[float]:
    """The column of a table that gives this option of ``sg.portfolio``, by asset."""
    table = read_numbers(source, "asset", {option: vocabulary(_HEADINGS[option])})
    amounts = table[option].dropna()
    amounts.attrs = table.attrs
    return amounts


def read_quotes(source: Source) -> pd.Series[float]:
    """The price of each asset: the last one of a dated history, or the one in a list."""
    try:
        history = load_prices(source)
    except InputError:
        return read_amounts(source, "prices")
    if history.attrs["input"] == "prices" and isinstance(history.index, pd.DatetimeIndex):
        return last_quotes(history)
    return read_amounts(source, "prices")


def last_quotes(history: pd.DataFrame) -> pd.Series[float]:
    """The last price that each asset had, by its name as text."""
    ordered = history.sort_index() if isinstance(history.index, pd.DatetimeIndex) else history
    quotes: pd.Series[float] = ordered.ffill().iloc[-1].rename(str)
    quotes.attrs = {}
    return quotes
