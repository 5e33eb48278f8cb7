import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.io import savemat

import swarmgap as sg
from support.portfolios import small_returns
from swarmgap._cli.main import main

A, B = [0.5, 0.25, 0.25], [0.0, 0.4, 0.6]
OF_A, OF_B = 28.0, 64.0


def blend(index=("A", "B.MI", "=C")):
    """Its objective shows which value went to which variable."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(list(index), bounds=(0, 1))
    model.whole = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.cost = pyo.Objective(expr=sum(10**k * x for k, x in enumerate(model.x.values())))
    return model


def objectives(path, text=None, **model):
    if text is not None:
        path.write_text(text)
    return pytest.approx(list(sg.check(blend(**model), path).to_frame().objective))


@pytest.mark.parametrize(
    "text",
    [
        "0.5,0.25,0.25",
        "0.5\n0.25\n0.25\n",
        "0,5\n0,25\n0,25\n",
        "0,5 0,25 0,25\n",
        "50 %\n25 %\n25 %\n",
        "   5.0000000e-01   2.5000000e-01   2.5000000e-01\n",
        "B.MI,0.25\n'=C,0.25\nA,0.5\n",
        "Best run\n\nasset;weight\nB.MI;25%\n=C;25,0%\nA;50%\nTotal;100%\n",
        ",asset,weight\n0,B_MI,0.25\n1,=C,0.25\n2,a,0.5\n",
        "variable,x\nx[=C],0.25\nx[A],0.5\nx['B.MI'],0.25\n",
        "# =C B.MI A\n0.25 0.25 0.5\n",
        "weight,remarks,asset\n0.25,,=C\n0.5,large,A\n0.25,,B.MI\n",
        "asset,weight\n,-\nA,0.5\nB.MI,0.25\n=C,0.25\n",
        "Var1,Var2,Var3\n0.5,0.25,0.25\n",
        "sep=;\nTitolo;Peso\nB.MI;25,0 %\n=C;25,0 %\nA;50,0 %\nTotale;100,0 %\n",
        "```\nweight,Symbol\n０．２５,=C\n0.5,A\n0.25,B.MI\n```\n",
        ",0\n0,0.5\n1,0.25\n2,0.25\n",
    ],
)
def test_one_answer_as_text(tmp_path, text):
    assert objectives(tmp_path / "x.csv", text) == [OF_A]


@pytest.mark.parametrize(
    "text",
    [
        "0.5,0.25,0.25\n0,0.4,0.6\n",
        "0.5\t0\n0.25\t0.4\n0.25\t0.6\n",
        "1,0.5,0.25,0.25\n2,0,0.4,0.6\n",
        "0,1,2\n0.5,0.25,0.25\n0,0.4,0.6\n",
        "run;=C;B.MI;A;fitness\n7;0,25;0,25;0,5;1\n9;0,6;0,4;0;1\n",
        "asset,1,2\n=C,0.25,0.6\nB.MI,0.25,0.4\nA,0.5,0\n",
        "run1,run2\n0.5,0\n0.25,0.4\n0.25,0.6\n",
        "ga,0.5,0.25,0.25\npso,0,0.4,0.6\n",
    ],
)
def test_two_answers_as_text(tmp_path, text):
    assert objectives(tmp_path / "x.txt", text) == [OF_A, OF_B]


@pytest.mark.parametrize(
    ("index", "text"),
    [
        ([1, 2, 3], "3,0.6\n2,0.4\n"),
        ([1, 2, 3], "1,0\n2,0.4\n3,0.6\n"),
        ([3, 1, 2], "1,2,3\n0.4,0.6,0\n"),
        ([7203, 6758, 9984], "9984,6758,7203\n0.6,0.4,0\n"),
        ([(1, 1), (1, 2), (2, 1)], "x[2,1],0.6\nx[1,2],0.4\n"),
    ],
)
def test_indices_that_are_numbers(tmp_path, index, text):
    assert objectives(tmp_path / "x.csv", text, index=index) == [OF_B]


def test_workbooks_matlab_and_json(tmp_path):
    runs = np.array([A, B])
    pd.DataFrame(runs, columns=["A", "B.MI", "'=C"]).to_excel(tmp_path / "x.xlsx", startrow=2)
    savemat(tmp_path / "x.mat", {"best": runs.T, "fval": [1.0, 2.0], "note": "abc"})
    (tmp_path / "x.json").write_text(json.dumps([A, {"=C": 0.6, "B.MI": 0.4}]))
    for name in ("x.xlsx", "x.mat", "x.json"):
        assert objectives(tmp_path / name) == [OF_A, OF_B]


def test_trailing_zeros_show_the_precision(tmp_path):
    (tmp_path / "x.csv").write_text("0.5,0.25,0.24\n0.5000,0.2500,0.2400\n")
    frame = sg.check(blend(), tmp_path / "x.csv").to_frame()
    assert list(frame.rounding_only) == [True, False]
    assert frame.source[1] == f"{tmp_path / 'x.csv'}, line 2"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x.csv", "A,0.5\nB.MX,0.5\n", r"line 2: .*nearest is B\.MI"),
        ("x.csv", "P,0.5\nQ,0.25\nR,0.25\n", "line 1: the model has no variable 'P'"),
        ("x.csv", "P,Q,R\n0.5,0.25,0.25\n", "no variable 'P'"),
        ("x.csv", "A,half\nB.MI,0.5\n", "line 1, column 2: .*'half'"),
        ("x.csv", "A,NaN,NaN\nB.MI,0.5,0.4\n=C,0.5,0.6\n", "line 1, column 2"),
        ("x.csv", "A,1\nB.MI,\n", "line 2, column 2: .*empty"),
        ("x.csv", "NaN,NaN,NaN\n0.5,0.25,0.25\n", "line 1, column 1"),
        ("x.csv", "0.5,0.25,0.25\n0.5,0.5\n", "line 2, column 3"),
        ("x.csv", "0.5,0.5\n", "2 values, but an answer has 3"),
        ("x.csv", "12,5\n3,25\n1,5\n", "decimal comma"),
        ("x.csv", "1,0,0\n0,0,1\n0,1,0\n", "square"),
        ("x.csv", "", "is empty"),
        ("x.json", '{"A": 1, "A": 0}', "twice"),
        ("x.json", '["other.csv"]', "1 values"),
        ("x.json", '{"A": ', "cannot be read"),
        ("x.mat", "text", "cannot be read"),
        ("x.xlsx", "PK\x03\x04", "cannot be read"),
    ],
)
def test_an_ambiguous_file_is_refused(tmp_path, name, text, message):
    with pytest.raises(sg.InputError, match=message):
        objectives(tmp_path / name, text)


def test_the_command_reads_back_what_solve_saved(tmp_path, capsys):
    prices, out = 100 * (1 + small_returns()).cumprod(), tmp_path / "out"
    prices.columns = [f"-{asset}" for asset in prices]
    prices.to_csv(tmp_path / "prices.csv", index=False)
    market = [str(tmp_path / "prices.csv"), "--max-assets", "3"]
    assert main(["solve", *market, "--out", str(out)]) == 0
    capsys.readouterr()
    files = [f"--solution={out / name}" for name in ("solution.csv", "solution.json")]
    assert main(["check", *market, *files, "--reference", str(out), "--json"]) == 0
    (method,) = json.loads(capsys.readouterr().out)["methods"]
    assert [result["gap"] for result in method["results"]] == pytest.approx([0, 0], abs=1e-9)
    assert main(["check", *market, "--solution", str(out / "absent.csv")]) == 2
