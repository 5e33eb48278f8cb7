"""A mean and a covariance as input: in Python, from a port file, and on the command line."""

import json

import numpy as np
import pandas as pd
import pytest

import swarmgap as sg
from swarmgap._cli.main import main

MEAN = pd.Series({"A": 0.01, "B": 0.02})
COVARIANCE = pd.DataFrame([[1.0, 0.5], [0.5, 4.0]], MEAN.index, MEAN.index)
PORT = " 2\n .001 .04\n -.002 .03\n 1 1 1.000000\n 1 2 .5\n 2 2 1.000000\n\n"


@pytest.fixture
def port(tmp_path):
    def write(content=PORT):
        (tmp_path / "market.txt").write_bytes(content.encode())
        return str(tmp_path / "market.txt")

    return write


@pytest.mark.parametrize(
    ("mean", "covariance"),
    [
        (MEAN, COVARIANCE.loc[["B", "A"], ["B", "A"]]),
        (MEAN, COVARIANCE.loc[["B", "A"]].astype("Float64")),
        (MEAN, COVARIANCE.to_numpy()),
        ([0.01, 0.02], COVARIANCE.loc[["B", "A"]]),
    ],
)
def test_labels_align_the_two(mean, covariance):
    moments = sg.Moments(mean, covariance)
    assert moments.mean.equals(MEAN)
    assert moments.covariance.equals(COVARIANCE)


def test_rounding_may_break_the_symmetry():
    matrix = sg.Moments([0, 0], [[1, 0.5], [0.5 + 1e-9, 1]]).covariance
    assert matrix[0][1] == matrix[1][0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("mean", "covariance", "message"),
    [
        ([1, 2, 3], COVARIANCE, r"shape \(3,\) and covariance \(2, 2\)"),
        ([], [], "give N means"),
        (COVARIANCE, MEAN, "give N means"),
        (MEAN, [[1, 0], [0]], "covariance must be a DataFrame or an array"),
        (dict(MEAN), COVARIANCE, "mean must be a Series or an array"),
        (MEAN, COVARIANCE.rename(columns={"B": "C"}), "no column for the asset 'B'"),
        (MEAN, COVARIANCE.reset_index(drop=True), "no row for the asset 'A'"),
        (MEAN.rename({"B": "A"}), COVARIANCE, "A occurs twice"),
        (MEAN.mask(MEAN > 0.01), COVARIANCE, "mean has no finite value for B"),
        (MEAN, [[1, np.inf], [0, 1]], "no finite value for A and B"),
        (MEAN, [[1, 0.5], [0, 1]], "0.5 for A and B, but 0 for B and A"),
        (MEAN, [[1, 2], [2, 1]], "smallest eigenvalue is -1\\."),
        (MEAN, [[1e9, 0], [0, -1e-9]], "smallest eigenvalue is -1e-09"),
    ],
)
def test_bad_moments_are_named(mean, covariance, message):
    with pytest.raises(sg.InputError, match=message):
        sg.Moments(mean, covariance)


def test_a_change_in_place_is_checked_and_leaves_the_input_alone():
    moments = sg.Moments(MEAN, COVARIANCE)
    moments.covariance.loc["A", "A"] = -1
    assert COVARIANCE.loc["A", "A"] == 1
    with pytest.raises(sg.InputError, match="not positive semidefinite"):
        sg.portfolio(moments)


def test_the_two_sided_objective_needs_returns():
    with pytest.raises(sg.InputError, match=r"sg\.Variance\(\)"):
        sg.portfolio(sg.Moments(MEAN, COVARIANCE), sg.TwoSided())


@pytest.mark.parametrize(
    "content",
    [
        PORT,
        PORT.replace("\n", "\r\n\r\n").replace(" ", "\t"),
        PORT.replace(".001", "1e-3").replace("1 2", "2 1"),
    ],
)
def test_a_port_file(port, content):
    moments = sg.read_moments(port(content))
    assert moments.mean.to_dict() == {"1": 0.001, "2": -0.002}
    np.testing.assert_allclose(moments.covariance, [[0.0016, 0.0006], [0.0006, 0.0009]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 2\n", " 3\n", "line 4: '1 1 1.000000' is not a mean and a deviation"),
        (".04", "nan", "line 2: '.001 nan' is not a mean"),
        (".03", "-.03", "line 3: the standard deviation is negative"),
        ("1 2 .5", "1 2", "line 5: '1 2' is not two assets"),
        ("1 2 .5", "0 2 .5", "line 5: .* outside 1 to 2"),
        ("1 2 .5", "1 2 1.5", "line 5: 1.5 is no correlation of 1 with 2"),
        ("2 2 1.0", "2 2 .9", "line 6: 0.9 is no correlation of 2 with 2"),
        ("1 2 .5", "1 2 .5\n2 1 .4", "line 6: 2 and 1 have another correlation"),
        (" 1 2 .5\n", "", "no correlation of the assets 1 and 2"),
        (PORT, "A,B\n1,2\n2,3\n3,4\n", "sg.read_returns"),
    ],
)
def test_faults_of_a_port_file(port, old, new, message):
    with pytest.raises(sg.InputError, match=message):
        sg.read_moments(port(PORT.replace(old, new)))


def test_reading_returns_from_a_port_file_names_the_remedy(port):
    with pytest.raises(sg.InputError, match=r"sg\.read_moments"):
        sg.read_returns(port())


def test_a_port_file_as_source(port, capsys):
    assert main(["solve", port(), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["objective"] == pytest.approx((16 * 9 - 6**2) / (16 + 9 - 12) * 1e-4, rel=2e-6)
    assert document["model"]["periods"] is None
    assert document["provenance"]["options"]["objective"] == "variance"
    assert main(["gap", port(), "--runs", "1", "--max-iterations", "5"]) == 0
    assert "2 assets with a given mean and covariance" in capsys.readouterr().out


def test_the_variance_of_prices_as_objective(port, capsys):
    options = ["--objective", "variance", "--return-type", "simple", "--json"]
    assert main(["solve", port("A\n100\n110\n99\n"), *options]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--start", "2020-01-01", "--return-type", "log"], "--start, --return-type can be used"),
        (["--end", "2020-01-01"], "--end can be used only with prices"),
        (["--a", "0.5", "--p", "2"], "--a, --p cannot be used with the objective variance"),
        (["--objective", "two-sided"], "needs the return of each period"),
    ],
)
def test_options_that_do_not_apply_are_refused(port, capsys, options, message):
    assert main(["solve", port(), *options]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
