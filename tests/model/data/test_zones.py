"""Times in other zones, Unix times, and times within a day."""

import numpy as np
import pandas as pd
import pytest

from swarmgap.model.data.returns import load_returns

# Summer time begins in America and in Europe, and ends in Australia.
DAYS = pd.bdate_range("2024-03-04", "2024-04-12")
BERLIN, NEW_YORK, TOKYO = "Europe/Berlin", "America/New_York", "Asia/Tokyo"


def check(load, exchanges, zone="UTC", days=DAYS, spell=lambda index: index, name="Date"):
    """Each exchange is a zone and a time of day."""
    steps = np.random.default_rng(0).normal(0, 0.01, (len(days), len(exchanges)))
    prices = pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), days).add_prefix("S")
    columns = [
        prices[asset].shift(freq=f"{hours}h").tz_localize(own).tz_convert(zone)
        for asset, (own, hours) in zip(prices, exchanges, strict=True)
    ]
    table = pd.concat(columns, axis=1, sort=True)
    table = table.set_axis(spell(table.index)).rename_axis(name)
    for returns in load_returns(table), load(table.to_csv()):
        assert list(returns.index) == list(days[1:])
        np.testing.assert_allclose(returns, steps[1:], atol=1e-12)


@pytest.mark.parametrize(
    ("exchanges", "zone"),
    [
        ([(BERLIN, 0), (NEW_YORK, 0)], "UTC"),
        ([(BERLIN, 0), (NEW_YORK, 0)], NEW_YORK),
        ([(BERLIN, 0), (NEW_YORK, 0), (TOKYO, 0)], BERLIN),
        ([(TOKYO, 0), ("Asia/Kolkata", 0), ("Pacific/Auckland", 0), ("Europe/London", 0)], "UTC"),
        ([("Europe/London", 0)], "UTC"),
        ([("Asia/Kathmandu", 0), (NEW_YORK, 0)], "UTC"),
        ([(BERLIN, 17.5), (NEW_YORK, 16), (TOKYO, 15)], "UTC"),
        ([(NEW_YORK, 16), (TOKYO, 15)], TOKYO),
        ([("Australia/Sydney", 10), (NEW_YORK, 9.5)], "UTC"),
    ],
)
def test_exchanges_share_their_days(load, exchanges, zone):
    check(load, exchanges, zone)


@pytest.mark.parametrize(
    "days",
    [
        DAYS[1:5],
        DAYS[::5],
        DAYS[4::5],
        pd.date_range("2023-01-01", periods=14, freq="MS"),
        pd.date_range("2024-01-01", periods=15),
    ],
)
def test_other_calendars(load, days):
    check(load, [(BERLIN, 0), (NEW_YORK, 0)], days=days)


@pytest.mark.parametrize("name", ["timestamp", "unix", "t", None])
@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_unix_times(load, unit, name):
    check(load, [(TOKYO, 0), (NEW_YORK, 0)], spell=lambda at: at.as_unit(unit).asi8, name=name)


@pytest.mark.parametrize("form", ["%F %T", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M"])
def test_times_that_lost_their_zone(load, form):
    def spell(times):
        return times.strftime(form).str.replace(" 0", " ")  # As a spreadsheet writes 5:00.

    check(load, [(BERLIN, 0), (NEW_YORK, 0)], spell=spell)


def files(folder, days, zone):
    prices = pd.Series(np.arange(len(days)) + 100.5, days)
    for name, own in {"B": BERLIN, "N": NEW_YORK}.items():
        column = prices.tz_localize(own).tz_convert(zone).rename(name)
        column.to_csv(folder / f"{name}.csv", index_label="Date")
    return folder


@pytest.mark.parametrize("step", ["B", "W-MON", "MS"])
def test_a_file_for_each_exchange(tmp_path, step):
    days = pd.date_range("2024-01-01", periods=14, freq=step)
    returns = load_returns(files(tmp_path, days, "UTC"))
    assert list(returns.index) == list(days[1:])
    assert list(returns["B"]) == list(returns["N"])


def test_files_that_lost_their_zones_are_named_as_the_cause(tmp_path):
    returns = load_returns(
        files(tmp_path, pd.bdate_range("2024-01-02", periods=40), None),
        start="2024-01-03",
        end="2024-02-22",
    )
    assert any("calendar or time zone" in note for note in returns.attrs["notes"])


@pytest.mark.parametrize("step", ["ME", "W-SUN"])
@pytest.mark.parametrize("time", ["16:00-05:00", "15:00+09:00", "21:00Z", "12:00Z"])
def test_a_close_at_the_end_of_a_month_or_week_keeps_its_day(load, step, time):
    days = pd.date_range("2023-01-01", periods=8, freq=step)
    rows = [f"{day:%F} {time},{100 + k}" for k, day in enumerate(days)]
    assert list(load("\n".join(["Date,A", *rows])).index) == list(days[1:])


@pytest.mark.parametrize(
    ("days", "hours"),
    [
        (DAYS, [16] * 29 + [10]),
        (DAYS, np.random.default_rng(0).choice([8, 13, 19], 30)),
        (pd.date_range("2024-01-01", periods=60), np.random.default_rng(0).choice([8, 19], 60)),
        (pd.date_range("2023-01-01", periods=12, freq="ME"), [0] * 11 + [16]),
    ],
)
def test_one_row_a_day_at_varying_times_keeps_its_days(days, hours):
    prices = pd.Series(np.arange(len(days)) + 100.5, days + pd.to_timedelta(hours, "h"))
    assert list(load_returns(prices).index) == list(days[1:])


def test_unix_times_may_be_floats(load):
    check(load, [(NEW_YORK, 0)], spell=lambda at: at.as_unit("s").asi8 * 1.0, name="t")


def test_an_exchange_that_trades_on_sundays_keeps_its_days(load):
    rows = [f"{day - pd.Timedelta(days=1):%F} 15:00+03:00,Riyadh,{day.day}" for day in DAYS[:10]]
    rows += [f"{day:%F} 16:00-05:00,New York,{day.day}" for day in DAYS[:10]]
    returns = load("\n".join(["Date,Ticker,Close", *rows]), start="2024-03-04", end="2024-03-14")
    assert pd.Timestamp("2024-03-10") in returns.index


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Datetime,A", "{t},{p}"),
        ("Datetime,A", "{t}+00:00,{p}"),
        ("Date,Time,A", "{t:%F},{t:%H:%M},{p}"),
        ("<DATE>,<TIME>,<CLOSE>", "{t:%Y%m%d},{t:%H%M%S},{p}"),
        ("timestamp,A", "{t.value},{p}"),
        ("date,ticker,close", "{t},A,{p}\n{t},B,{p}"),
        ("Time,A", "{t:%H:%M},{p}"),
    ],
)
def test_intraday_data_is_named(refusal, heading, row):
    times = pd.date_range("2024-01-10 14:30", periods=12, freq="h")
    rows = [row.format(t=t, p=100.5 + k) for k, t in enumerate(times)]
    assert "Intraday data is not read" in refusal("\n".join([heading, *rows]))
