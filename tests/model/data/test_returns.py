"""Returns, the window, missing prices and warnings."""

import math
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from swarmgap.model.data.returns import load_returns, read_returns
from swarmgap.model.errors import DataWarning, InputError


def table(**assets):
    """Prices on consecutive days from 1 March 2024."""
    rows = enumerate(zip(*assets.values(), strict=True), start=1)
    lines = [f"2024-03-{day:02}," + ",".join(str(p or "") for p in row) for day, row in rows]
    return "\n".join(["Date," + ",".join(assets), *lines])


CLEAN = table(A=[100, 110, 99, 198, 99], B=[8, 4, 5, 5, 6])


def test_simple_returns(load):
    returns = load(CLEAN, return_type="simple")
    np.testing.assert_allclose(returns, [[0.1, -0.5], [-0.1, 0.25], [1, 0], [-0.5, 0.2]])
    assert list(returns.columns) == ["A", "B"]
    assert list(returns.index) == list(pd.date_range("2024-03-02", "2024-03-05"))
    assert (returns.dtypes == np.float64).all()
    assert returns.attrs["notes"] == []


def test_log_returns_are_the_default(load):
    assert list(load(CLEAN)["A"]) == pytest.approx([math.log(r) for r in (1.1, 0.9, 2, 0.5)])


@pytest.mark.parametrize(
    "spell",
    [
        str,
        date.fromisoformat,
        datetime.fromisoformat,
        pd.Timestamp,
        np.datetime64,
        lambda day: pd.Timestamp(f"{day} 23:30", tz="UTC"),
    ],
)
def test_the_window_includes_the_prices_of_both_ends(load, spell):
    returns = load(CLEAN, start=spell("2024-03-02"), end=spell("2024-03-04"), return_type="simple")
    assert list(returns["A"]) == pytest.approx([-0.1, 1])
    assert list(returns.index.day) == [3, 4]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "2024-03-04", "end": "2024-03-02"}, "start=2024-03-04 is after end=2024-03-02"),
        ({"start": "2025-01-01"}, "0 rows of prices from 2025-01-01"),
        ({"end": "2024-03-02"}, "within 2024-03-01 to 2024-03-05"),
        ({"start": "02/03/2024"}, "start='02/03/2024' is not a date"),
        ({"end": "2024"}, "end='2024' is not a date"),
        ({"end": "2024-02-30"}, "is not a date"),
        ({"end": pd.NaT}, "is not a date"),
        ({"return_type": "percent"}, "Use 'log' or 'simple'"),
    ],
)
def test_bad_options(refusal, options, words):
    assert words in refusal(CLEAN, **options)


def test_without_dates_periods_count_from_one_and_no_window_applies(load, refusal):
    text = "A,B\n10,4\n20,5\n10,6\n"
    assert list(load(text).index) == [1, 2]
    assert "has no dates" in refusal(text, start="2024-01-01")


def test_one_return_is_too_few(refusal):
    assert "2 rows of prices" in refusal(table(A=[3, 4]))


def test_assets_that_do_not_cover_the_window_are_dropped(load):
    text = table(A=[2, 3, 4, 5, 6], Late=[None, 2, 3, 4, 5], Gone=[2, 3, 4, 5, None])
    returns = load(text)
    assert list(returns.columns) == ["A"]
    assert returns.attrs["notes"] == [
        "Dropped 2 assets whose prices do not cover the window: Late, Gone."
    ]
    inner = load(text, start="2024-03-02", end="2024-03-04")
    assert list(inner.columns) == ["A", "Late", "Gone"]
    assert inner.attrs["notes"] == []


def test_a_gap_of_five_is_filled_and_one_of_six_drops_the_asset(load):
    text = table(A=range(10, 18), Five=[4, *[None] * 5, 5, 10], Six=[4, *[None] * 6, 5])
    returns = load(text, return_type="simple")
    assert list(returns.columns) == ["A", "Five"]
    assert list(returns["Five"]) == [0, 0, 0, 0, 0, 0.25, 1]
    assert returns.attrs["notes"] == [
        "Dropped 1 asset with a gap of more than 5 periods: Six.",
        "Filled 5 missing prices by carrying the last price forward: Five (5).",
    ]


def test_a_holiday_at_an_end_of_the_window_drops_nothing(load):
    text = table(A=range(10, 15), B=[4, None, 5, None, 7])
    returns = load(text, start="2024-03-02", end="2024-03-04", return_type="simple")
    assert list(returns["B"]) == [0.25, 0]


def test_a_long_gap_outside_the_window_does_not_count(load):
    text = table(A=range(10, 20), B=[4, *[None] * 6, 5, 6, 7])
    assert list(load(text, start="2024-03-08").columns) == ["A", "B"]
    assert list(load(text, start="2024-03-07").columns) == ["A"]


def test_rows_without_a_price_are_no_periods(load):
    returns = load(table(A=[4, None, 5, 10], B=[2, None, 3, 3]), return_type="simple")
    assert list(returns["A"]) == [0.25, 1]
    assert returns.attrs["notes"] == [
        "Skipped the rows that hold no price: 1, the first on line 3."
    ]


def test_no_asset_left(refusal):
    assert "no asset has prices throughout" in refusal(table(A=[None, 2, 3], B=[2, 3, None]))


@pytest.mark.filterwarnings("error")
def test_only_read_returns_warns_and_only_of_drops_and_fills(tmp_path, capsys):
    path = tmp_path / "prices.csv"
    path.write_text("Title\n" + table(A=[2, 3, 4], B=[None, 2, 3], C=[2, None, 3]))
    quiet = load_returns(str(path))
    with pytest.warns(DataWarning) as caught:
        pd.testing.assert_frame_equal(read_returns(path), quiet)
    assert [str(warning.message) for warning in caught] == quiet.attrs["notes"][1:]
    assert {warning.filename for warning in caught} == {__file__}
    assert capsys.readouterr() == ("", "")


def test_sources_that_are_no_file(tmp_path):
    for source, words in [
        (tmp_path / "x.csv", "does not exist"),
        (tmp_path, "folder"),
        (3, "path"),
    ]:
        with pytest.raises(InputError, match=words):
            load_returns(source)
