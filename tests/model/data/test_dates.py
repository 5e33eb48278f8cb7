"""Spellings of dates, and the order of day and month."""

import pandas as pd
import pytest

DAYS = pd.bdate_range("2023-12-20", "2024-01-16")


def table(dates, name="Date"):
    return f"{name};A\n" + "".join(f"{day};{10.5 + k}\n" for k, day in enumerate(dates))


@pytest.mark.parametrize("name", ["Date", "Giorno"])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y年%m月%d日", "%y-%m-%d"),
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y", "%m/%d/%y"),
        *("%d %b %Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y-%b-%d"),
        *("%Y-%m-%d 00:00:00", "%Y-%m-%dT23:30:00.000Z", "%Y-%m-%d 00:00:00+09:00"),
        *("%m/%d/%Y 4:00 PM", "%a %d/%m/%Y", "%Y%m%d.0", "%Y. %m. %d.", "%d%b%Y:00:00:00"),
    ],
)
def test_spellings(load, spelling, name):
    assert list(load(table([day.strftime(spelling) for day in DAYS], name)).index) == list(DAYS[1:])


def test_spreadsheet_day_numbers(load):
    returns = load(table([45291, 45292, 45293]))
    assert list(returns.index.strftime("%F")) == ["2024-01-01", "2024-01-02"]
    assert "45291 is 2023-12-31" in returns.attrs["notes"][0]


@pytest.mark.parametrize(
    "spelling", ["%Y-%m", "%Y%m", "%b %Y", "%b-%y", "%YM%m", "%m/%Y", "%m/%d/%Y", "%d/%m/%Y"]
)
@pytest.mark.parametrize("step", [1, -1])
def test_monthly_dates(load, spelling, step):
    months = pd.date_range("2022-01-01", "2023-12-01", freq="MS")
    assert list(load(table(months.strftime(spelling)[::step])).index) == list(months[1:])


def test_years(load):
    assert list(load(table([2001, 2002, 2003], "Year")).index.year) == [2002, 2003]


def test_the_order_of_the_rows_decides_day_and_month(load):
    returns = load(table(["11/01/2024", "12/01/2024", "01/02/2024"]))
    assert list(returns.index.strftime("%F")) == ["2024-01-12", "2024-02-01"]
    assert "day, month, year" in returns.attrs["notes"][0]


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (
            ["01/02/2024", "01/03/2024", "01/04/2024"],
            "line 2, column Date: '01/02/2024' could be 2024-02-01 or 2024-01-02",
        ),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4, column Date: '01/15/2024' is not a"),
        (["2023-02-27", "2023-02-28", "2023-02-29"], "line 4, column Date: '2023-02-29' is not a"),
        (["2024-01-02 10:00", "2024-01-02 11:00", "2024-01-03 10:00"], "Keep one row a date"),
        (["2024-11-01", "2024-12-01", "13/01/2024"], "swaps some days and months"),
    ],
)
def test_faulty_dates(refusal, dates, words):
    assert words in refusal(table(dates))


@pytest.mark.parametrize("name", ["Date", ""])
@pytest.mark.parametrize(("first", "step"), [(45293, 1), (739253, 1), (1704153600, 86_400)])
def test_counts_of_days_and_seconds(load, name, first, step):
    returns = load(table([first + k * step for k in range(3)], name))
    assert list(returns.index.strftime("%F")) == ["2024-01-03", "2024-01-04"]


@pytest.mark.parametrize(
    "months",
    [
        "Jan. Mär Mai Okt Dez",
        "janv. mars mai oct. déc.",
        "gen mar mag ott dic",
        "ene mar may out dez",
    ],
)
def test_months_in_other_languages(load, months):
    returns = load(table([f"5 {month} 2024" for month in months.split()]))
    assert list(returns.index.month) == [3, 5, 10, 12]


def test_an_option_decides_day_and_month(load):
    text = table(["01/02/2024", "01/03/2024", "01/04/2024"])
    assert list(load(text, date_order="mdy").index.day) == [3, 4]
    assert list(load(text, date_order="dmy").index.month) == [3, 4]


def test_midnights_that_were_moved_to_another_zone(load):
    moved = DAYS.tz_localize("Europe/Rome").tz_convert("UTC")
    assert list(load(table(moved)).index) == list(DAYS[1:])
