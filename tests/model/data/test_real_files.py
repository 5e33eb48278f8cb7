"""Third-party files, against the reference shapes and against pandas."""

import numpy as np
import pandas as pd
import pytest

from support.shared import SHARED, needs_shared, reference_instances
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.returns import load_returns

pytestmark = needs_shared
DATA = SHARED / "data"


@pytest.mark.parametrize("instance", reference_instances("two-sided"), ids=lambda i: i["id"])
def test_reference_shapes(instance):
    options = {key: instance[key] for key in ("start", "end", "return_type") if key in instance}
    returns = load_returns(SHARED / instance["data"], **options)
    assert list(returns.shape) == instance["expect"]["shape"]


@pytest.mark.parametrize(
    ("name", "dialect"),
    [
        ("ftse_mib_daily.csv", {}),
        ("nikkei_daily.csv", {}),
        (
            "as_saved/semicolon_decimal_comma_wide.csv",
            {"sep": ";", "decimal": ",", "dayfirst": True},
        ),
    ],
)
def test_values_agree_with_pandas(name, dialect):
    prices = pd.read_csv(DATA / name, index_col=0, parse_dates=True, **dialect).dropna(axis=1)
    returns = load_returns(DATA / name)
    assert list(returns.columns) == list(prices.columns)
    assert list(returns.index) == list(prices.index[1:])
    np.testing.assert_allclose(returns, np.log(prices).diff().iloc[1:], atol=1e-12)


def test_indtrack7_keeps_its_first_series():
    returns = load_returns(DATA / "orlib" / "indtrack7.txt", return_type="simple")
    assert returns.shape == (290, 1318)
    assert returns["1088"].max() == pytest.approx(946)


def test_known_jumps_are_flagged():
    for name, assets in [
        ("nikkei_daily.csv", ["8309.T", "9613.T"]),
        ("orlib/indtrack7.txt", ["1088"]),
    ]:
        (note,) = [note for note in load_returns(DATA / name).attrs["notes"] if "jumps" in note]
        assert all(f" {asset} " in note for asset in assets)


def by_pandas(name, **options):
    return pd.read_csv(DATA / "as_saved" / name, index_col=0, **options)


PRICES = {
    "yfinance_3row_group_by_ticker.csv": lambda name: by_pandas(name, header=[0, 1]).xs(
        "Adj Close", axis=1, level=1
    ),
    "yfinance_2row_reset_index.csv": lambda name: by_pandas(name, header=[0, 1])["Close"],
    "yahoo_old_null_rows.csv": lambda name: (
        by_pandas(name)["Adj Close"].dropna().to_frame(name[:-4])
    ),
    "investing_sp500_monthly.csv": lambda name: by_pandas(name, thousands=",")["Price"][
        ::-1
    ].to_frame(name[:-4]),
    "long_tidyquant.csv": lambda name: by_pandas(name).pivot_table("adjusted", "date", "symbol"),
    "bloomberg_title_rows.xlsx": lambda name: pd.read_excel(
        DATA / "as_saved" / name, engine="openpyxl", skiprows=9, index_col=0
    ),
}


@pytest.mark.parametrize("name", PRICES)
def test_prices_as_saved_agree_with_pandas(name):
    prices, returns = PRICES[name](name), load_returns(DATA / "as_saved" / name)
    assert sorted(returns.columns) == sorted(prices.columns)
    assert list(returns.index) == list(pd.to_datetime(prices.index[1:]).tz_localize(None))
    np.testing.assert_allclose(returns, np.log(prices[returns.columns]).diff()[1:], atol=1e-12)


def test_returns_as_saved_agree_with_pandas():
    name = "french_49_industry_multi_table.CSV"
    percent = by_pandas(name, skiprows=11, nrows=1074).replace(-99.99, np.nan).dropna(axis=1)
    returns = load_returns(DATA / "as_saved" / name)
    assert list(returns.columns) == list(percent.columns.str.strip())
    assert list(returns.index.strftime("%Y%m")) == list(map(str, percent.index))
    np.testing.assert_allclose(returns, percent / 100, atol=1e-15)
    path = DATA / "as_saved" / "returns_without_header.xlsx"
    np.testing.assert_allclose(
        load_returns(path), pd.read_excel(path, header=None, engine="openpyxl"), atol=1e-15
    )


@pytest.mark.parametrize(("name", "words"), [("port1", "port file"), ("portef1", "like a curve")])
def test_files_without_prices_are_refused(name, words):
    with pytest.raises(InputError, match=words):
        load_returns(DATA / "orlib" / f"{name}.txt")
