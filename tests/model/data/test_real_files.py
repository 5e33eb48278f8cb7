"""Third-party files, against the reference shapes and against pandas."""

import numpy as np
import pandas as pd
import pytest

from support.shared import SHARED, needs_shared, reference_instances
from swarmgap.model.data.returns import load_returns
from swarmgap.model.errors import InputError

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


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("as_saved/bloomberg_title_rows.xlsx", "Excel workbook"),
        ("as_saved/returns_without_header.xlsx", "Excel workbook"),
        ("as_saved/french_49_industry_multi_table.CSV", "holds returns"),
        ("as_saved/investing_sp500_monthly.csv", "field of a quote"),
        ("as_saved/long_tidyquant.csv", "field of a quote"),
        ("as_saved/yahoo_old_null_rows.csv", "field of a quote"),
        ("as_saved/yfinance_2row_reset_index.csv", "field of a quote"),
        ("as_saved/yfinance_3row_group_by_ticker.csv", "field of a quote"),
        *[(f"orlib/port{k}.txt", "port file") for k in range(1, 6)],
        ("orlib/portef1.txt", "starts with numbers"),
    ],
)
def test_other_layouts_are_refused(name, words):
    with pytest.raises(InputError, match=words):
        load_returns(DATA / name)
