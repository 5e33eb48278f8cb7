"""What a portfolio makes of the reader's result: assets that it left out, and what it records."""

import pytest

import swarmgap as sg
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.sources import load_model

PRICES = "Date,A,B,NEW\n2021-01-04,10,20,\n2021-01-05,11,19,5\n2021-01-06,12,21,6\n"
GROUPS = {"A": "old", "B": "old", "NEW": "young"}


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": {"NEW": (0, 0.1), "A": (0, 0.6)}},
        {"max_weight": {"NEW": 0.1, "A": 0.6}},
        {"groups": {"A": "x", "NEW": "x"}, "max_group_weight": 0.6},
        {"groups": GROUPS | {"A": "x"}, "group_limits": {"young": (0, 0.1), "x": (0, 0.6)}},
    ],
)
def test_the_limits_of_a_dropped_asset_are_ignored_with_a_note(load, limits):
    model = sg.portfolio(load(PRICES), **limits)
    assert any(
        n.startswith("Ignored") and n.endswith(": NEW.") for n in PortfolioMetadata.of(model).notes
    )
    for weight, feasible in ((0.6, True), (0.7, False)):
        report = sg.check(model, solutions=[{"A": weight, "B": 1 - weight}]).to_frame()
        assert bool(report["feasible"].iloc[0]) is feasible


def test_a_minimum_for_a_group_without_assets_is_refused(load):
    with pytest.raises(sg.InputError, match="group young, which has no asset left"):
        sg.portfolio(load(PRICES), groups=GROUPS, group_limits={"young": (0.1, 1)})


@pytest.mark.parametrize(
    ("exclude", "cause"), [(None, "do not cover the window"), ("NEW", "left out, as asked")]
)
def test_a_holding_names_why_its_asset_is_absent(load, exclude, cause):
    returns = load(PRICES, exclude=exclude)
    with pytest.raises(sg.InputError, match=f"holdings names NEW, .*{cause}"):
        sg.portfolio(returns, holdings={"A": 0.5, "NEW": 0.5}, max_turnover=0.5)
    sg.portfolio(returns, holdings={"A": 1, "NEW": 0}, max_turnover=0.5)


def test_a_misspelled_asset_is_still_refused(load):
    with pytest.raises(sg.InputError, match="OLD, which is not in the data"):
        sg.portfolio(load(PRICES), bounds={"OLD": (0, 0.1)})


@pytest.mark.parametrize(("text", "kind"), [(PRICES, "log"), ("A,B\n.01,-.02\n-.01,.03\n", None)])
def test_a_return_type_is_recorded_for_prices_alone(tmp_path, text, kind):
    (tmp_path / "p.csv").write_text(text)
    assert (
        PortfolioMetadata.of(load_model([tmp_path / "p.csv"], {})).options.get("return_type")
        == kind
    )
