"""Marks, columns, cells and rows that do not belong to the prices, and harm nothing else."""

import numpy as np
import pandas as pd
import pytest

from swarmgap.model.data.assets import read_bounds
from swarmgap.model.data.returns import load_prices, load_returns

DAYS = pd.bdate_range("2024-01-15", periods=12, name="Date")
STEPS = np.random.default_rng(0).normal(0, 0.01, (12, 3))
PRICES = pd.DataFrame(np.exp(STEPS.cumsum(axis=0)) * [1200, 50, 9], DAYS, ["A", "B", "C"]).round(3)
RETURNS = np.log(PRICES).diff()[1:]
VOLUMES = np.random.default_rng(1).integers(10**5, 10**6, 12)


def agrees(returns, expected=RETURNS):
    assert list(returns) == list(expected)
    np.testing.assert_allclose(returns, expected, atol=1e-12)


def noted(returns, words):
    return any(words in note for note in returns.attrs["notes"])


@pytest.mark.parametrize("mark", ["#{}", "%{}", "//{}", "# {}", "#", "%", "## ", "Title\n# "])
@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize("dated", [False, True])
def test_names_behind_a_comment_mark(load, mark, separator, dated):
    agrees(load(mark.format(separator) + RETURNS.to_csv(sep=separator, index=dated)))


def test_a_number_sign_may_head_the_row_numbers(load):
    agrees(load(RETURNS.reset_index(drop=True).to_csv(index_label="#")))


def test_bounds_behind_a_comment_mark(tmp_path):
    (path := tmp_path / "bounds.txt").write_text("#\tasset\tmin\tmax\nA\t0.1\t0.5\nB\t0\t0.9\n")
    assert read_bounds(path).to_numpy().tolist() == [[0.1, 0.5], [0, 0.9]]


def test_a_name_too_many_is_refused_without_dates(refusal):
    assert "the names on line 1 span 4" in refusal("Date," + RETURNS.to_csv(index=False))


@pytest.mark.parametrize(
    "names",
    [
        ["A_VOL", "B_VOL", "C_VOL"],
        ["Vol A"],
        ["Vol."],
        ["AVolume", "BVolume"],
        ["A (Market cap)", "C (Market cap)"],
        ["A_high", "B_high", "C_high"],
        ["B.Open", "B.Turnover"],
    ],
)
def test_fields_beside_the_prices_are_left_out(load, names):
    returns = load(PRICES.assign(**dict.fromkeys(names, VOLUMES)).to_csv())
    agrees(returns)
    assert noted(returns, f"other fields (--assets): {', '.join(names)}.")


@pytest.mark.parametrize(
    "names",
    [
        ["SPX", "SPX Value", "Low Vol"],
        ["BRK", "BRK.B", "VOL"],
        ["US", "US Mid", "US Small"],
        ["#2 Heating Oil", "B", "C"],
    ],
)
def test_assets_that_sound_like_such_fields_stay(load, names):
    returns = load(PRICES.set_axis(names, axis=1).to_csv(index=False))
    agrees(returns, RETURNS.set_axis(names, axis=1))
    assert not noted(returns, "fields")


@pytest.mark.parametrize(
    "table",
    [
        PRICES.join(PRICES.add_suffix(".DE") + 1),
        PRICES.join(PRICES.add_suffix("-USD") + 1),
        (100 * PRICES).round().rename(columns={"B": "VOL"}),
        RETURNS.set_axis(["Size", "Volume", "Beta"], axis=1),
    ],
)
def test_listings_prices_in_yen_and_factors_are_no_fields(load, table):
    assert list(returns := load(table.to_csv())) == list(table)
    assert len(returns.attrs["notes"]) == 1


@pytest.mark.parametrize(("step", "spread"), [("D", 0.16), ("ME", 0.16), ("YE", 0.25)])
def test_volatile_whole_prices_are_no_volumes(step, spread):
    steps = np.random.default_rng(0).normal(0, [0.004, spread], (15 if step == "YE" else 60, 2))
    days = pd.date_range("2000-01-01", periods=len(steps), freq=step)
    prices = pd.DataFrame(9000 * np.exp(steps.cumsum(axis=0)), days).round()
    assert not noted(load_returns(prices), "volumes")


@pytest.mark.parametrize("name", ["A Adj Close", "A_ret", "A Last"])
def test_another_price_or_a_return_beside_its_asset_is_left_out_and_named(load, name):
    table = PRICES.assign(**{name: RETURNS["A"] if "ret" in name else PRICES["A"] - 1})
    agrees(returns := load(table.to_csv()))
    assert noted(returns, f"other fields (--assets): {name}.")
    assert list(load(table.to_csv(), field=name[2:], start=DAYS[1])) == ["A"]


def test_an_unknown_field_of_every_asset_is_named(load):
    returns = load(PRICES.join(PRICES[::-1].set_axis(DAYS).add_suffix("_PE")).to_csv())
    assert noted(returns, "may be fields of a quote (--exclude): A_PE, B_PE, C_PE.")


def test_a_column_without_the_chosen_field_is_dropped(load):
    table = PRICES.add_prefix("close_").assign(ret_A=1.01, ret_rf=1.0001, rate=3)
    agrees(returns := load(table.to_csv(), field="close"))
    assert noted(returns, "has no field close: rf, rate.")


@pytest.mark.parametrize("cell", [-30, 0, "#DIV/0!", "halted"])
@pytest.mark.parametrize("long", [False, True])
def test_a_bad_value_matters_only_in_the_window(load, refusal, cell, long):
    table = PRICES.astype(object)
    table.iloc[[1, -1], 1] = cell
    text = table.rename_axis(columns="ticker").stack().rename("close") if long else table
    returns = load(text.to_csv(), start=DAYS[2], end=DAYS[-2])
    agrees(returns, RETURNS[2:-1])
    assert noted(returns, "Ignored 2 faulty values outside the window.")
    assert "line" in refusal(text.to_csv(), start=DAYS[2])


def test_negative_prices_outside_the_window_make_no_returns_of_it(load):
    table = PRICES[["B"]].copy()
    table.iloc[:2, 0] = [-37.5, -20]
    agrees(load(table.to_csv(), start=DAYS[2]), RETURNS[["B"]][2:])


def test_a_date_twice_matters_only_in_the_window(load, refusal, tmp_path):
    text = pd.concat([PRICES[:1] + 1, PRICES]).to_csv()
    agrees(load(text, start=DAYS[1]), RETURNS[1:])
    assert "with another number" in refusal(text)
    (PRICES[:1] + 1).to_csv(tmp_path / "early.csv")
    PRICES.to_csv(tmp_path / "prices.csv")
    agrees(load_returns(tmp_path, start=DAYS[1]), RETURNS[1:])


@pytest.mark.parametrize(("rows", "kept"), [([0], slice(1, None)), ([-1], slice(-1))])
def test_a_stray_row_at_an_end(rows, kept):
    table = PRICES.copy()
    table.iloc[rows, 1:] = np.nan
    agrees(returns := load_returns(table), RETURNS[kept])
    assert noted(returns, "which lacks the prices of 2 assets")
    agrees(load_prices(table), PRICES[kept])


@pytest.mark.parametrize("statistics", [["mean"], ["sum"], ["mean", "std"]])
@pytest.mark.parametrize("dated", [False, True])
def test_unlabelled_statistics_below_the_returns(load, statistics, dated):
    values = np.vstack([RETURNS, RETURNS.agg(statistics).round(5)])
    table = pd.DataFrame(values, [*RETURNS.index, *[None] * len(statistics)], list(RETURNS))
    for returns in load(table.to_csv(index=dated)), load_returns(table if dated else table.values):
        np.testing.assert_allclose(returns, RETURNS, atol=1e-12)
        assert noted(returns, "Dropped")


def test_a_yearly_rate_among_daily_returns_is_named(load):
    assert noted(load(RETURNS.assign(RF=0.012).to_csv()), "RF look like yearly rates")


def whole(line):
    return '"' + line.replace('"', '""') + '"'


@pytest.mark.parametrize("end", ["", ";;"])
@pytest.mark.parametrize("title", ["", "Prices\n"])
def test_lines_quoted_whole(load, title, end):
    rows = [f'{day:%b %d, %Y},"{a:,}","{b}","{c}"' for day, a, b, c in PRICES.itertuples()]
    agrees(load(title + "".join(f"{whole(line)}{end}\n" for line in ['Date,"A","B","C"', *rows])))
    rows = [whole(f'{day:%F},"{a:,}",{b},{c}') for day, a, b, c in PRICES.itertuples()]
    agrees(load(title + "".join(f"{line}{end}\n" for line in ["Date,A,B,C", *rows])))


@pytest.mark.parametrize("header", ["A B C", "A,B,C"])
@pytest.mark.parametrize("separator", ["\t", ",", " "])
def test_a_comment_may_separate_its_names_otherwise(load, header, separator):
    agrees(load(f"# {header}\n" + RETURNS.to_csv(sep=separator, index=False, header=False)))


@pytest.mark.parametrize(
    "header", ["# my prices in EUR\n# a b c", "# a b c\n# from Yahoo", "# a,b,c"]
)
def test_names_among_other_comments(load, header):
    returns = load(f"{header}\n" + PRICES.to_csv(sep=" ", index=False, header=False))
    agrees(returns, RETURNS.rename(columns=str.lower))


def test_codes_behind_a_comment_mark(load):
    text = RETURNS.to_csv(index=False, header=False)
    assert list(load("#7203,6758,9984\n" + text)) == ["7203", "6758", "9984"]


def test_a_row_that_was_commented_out_is_not_read(refusal):
    assert "line 2" in refusal("Date,A,B,C\n#2024-01-12,1200,50,9\n" + PRICES.to_csv(header=False))


@pytest.mark.parametrize("label", ["", "Weight"])
def test_a_first_row_without_a_date_is_dropped(load, label):
    agrees(returns := load(f"Date,A,B,C\n{label},0.2,0.3,0.5\n" + PRICES.to_csv(header=False)))
    assert noted(returns, "no date, at an end of the table: line 2.")


def test_changes_beside_their_prices_are_left_out(load):
    agrees(load(PRICES.join(RETURNS.add_suffix("_lr")).to_csv()))


def test_volumes_under_a_row_of_fields_are_left_out(load):
    agrees(load(",Values,Values,Values,Values\n" + PRICES.assign(A_VOL=VOLUMES).to_csv()))


@pytest.mark.parametrize("name", ["High Volume", "A Vol", "A Total Return", "Total Return A"])
def test_what_only_sounds_like_a_field_stays_and_is_named(load, name):
    returns = load(PRICES.rename(columns={"B": name}).to_csv())
    agrees(returns, RETURNS.rename(columns={"B": name}))
    assert noted(returns, f"may be fields of a quote (--exclude): {name}.")


def test_volumes_under_an_unknown_name_are_named(load):
    assert noted(load(PRICES.assign(Stuks=VOLUMES).to_csv()), "like volumes (--exclude): Stuks.")


def test_a_unix_time_beside_the_dates_is_no_asset(load):
    agrees(load(PRICES.assign(ts=DAYS.as_unit("s").asi8).to_csv()))


@pytest.mark.parametrize("row", ["2024-01-31,0,0,0", "2024-01-31,12", "2024-01-31,,50,"])
def test_a_stray_last_line(load, row):
    agrees(returns := load(PRICES.to_csv() + row))
    assert noted(returns, "Dropped the last row")


@pytest.mark.parametrize(("assets", "late", "kept"), [(2, 1, 2), (10, 3, 10), (10, 1, 9)])
def test_an_exchange_that_has_not_closed_keeps_its_assets(assets, late, kept):
    table = pd.concat([PRICES["A"] + k for k in range(assets)], axis=1, ignore_index=True)
    table.iloc[-1, :late] = np.nan
    assert load_returns(table).shape == (10 if kept == assets else 11, kept)


def test_an_error_in_the_first_row_of_a_long_table_is_no_title(refusal):
    table = PRICES.rename_axis(columns="ticker").stack().rename("close").astype(object)
    table.iloc[0] = "#DIV/0!"
    assert "line 2, column close: '#DIV/0!' is not a number" in refusal(table.to_csv())


def test_a_failed_look_up_among_bounds_is_named(tmp_path):
    (path := tmp_path / "bounds.csv").write_text("asset,min,max\nA,0.1,#N/A\nB,,0.9\n")
    assert read_bounds(path).attrs["notes"][0].endswith("as empty, for A.")


def test_round_prices_may_end_at_their_mean(load):
    assert len(load("A,B\n100,50\n101,51\n99,49\n100,50\n")) == 3
