"""The penalised form as LaTeX."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

import swarmgap as sg
from support.typeset import Reader
from swarmgap.model.penalized.latex import notation

T = range(1, 7)


def portfolio(objective=None, periods=6, assets="ABCDE"):
    values = np.random.default_rng(0).normal(0.1, 0.3, (periods, len(assets))).clip(-0.8)
    returns = pd.DataFrame(values, columns=list(assets))
    return sg.portfolio(returns, objective, min_assets=2, max_assets=3, min_weight=0.1)


def lots():
    m = pyo.ConcreteModel()
    m.make = pyo.Var(T, domain=pyo.Integers, bounds=(0, 9))
    m.stock = pyo.Var(T, domain=pyo.Integers, bounds=(0, 5))
    m.flow = pyo.Constraint(
        T, rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t > 1 else 0) + m.make[t] - t % 3
    )
    m.change = pyo.Constraint(T[1:], rule=lambda m, t: (-2, m.make[t] - m.make[t - 1], 3))
    m.gain = pyo.Objective(expr=sum(t * m.make[t] - m.stock[t] ** 2 for t in T), sense="maximize")
    return m


def facilities():
    m = pyo.ConcreteModel()
    m.open, m.serve = (
        pyo.Var(["a", "b"], domain=pyo.Binary),
        pyo.Var(T, ["a", "b"], within=pyo.Binary),
    )
    m.once = pyo.Constraint(T, rule=lambda m, i: m.serve[i, "a"] + m.serve[i, "b"] == 1)
    m.link = pyo.Constraint(T, ["a", "b"], rule=lambda m, i, j: m.serve[i, j] <= m.open[j])
    m.cuts = pyo.ConstraintList(rule=[m.open["a"] >= m.serve[2, "b"], 3 * m.serve[1, "a"] == 2])
    m.cost = pyo.Objective(expr=sum(i * ord(j) * m.serve[i, j] for i, j in m.serve))
    return m


def nonlinear():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(T, bounds=(1, 2)), pyo.Var(bounds=(1, 3)), pyo.Var(bounds=(0, 4))
    m.box = pyo.ExternalFunction(lambda k, a: k * a * a)
    m.defines = pyo.Constraint(expr=2 * m.z == m.y * m.x[1] + abs(m.x[2] - 1.5))
    m.waves = pyo.Constraint(T, rule=lambda m, t: pyo.sin(t * m.x[t]) * m.y <= m.x[t] ** (t + 1))
    m.top = pyo.Constraint(expr=MaxExpression([t * m.x[t] for t in T]) <= m.x[1] ** m.y)
    norm = sum((m.x[t] - m.y) ** 4 for t in T) ** 0.25
    terms = (pyo.log(m.x[t]) / m.y + m.box(t, m.x[t]) + pyo.exp(-m.x[t]) for t in T)
    m.cost = pyo.Objective(expr=sum(terms) + norm + m.z)
    return m


def recursion():
    m = pyo.ConcreteModel()
    m.x, level = pyo.Var(range(9), bounds=(0, 1)), 0
    for t in m.x:
        level = pyo.cos(level + t * m.x[t]) if t % 2 else abs(level - m.x[t])
    m.cost = pyo.Objective(expr=level)
    return m


def powers():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(T, bounds=(1, 2)), pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=sum((m.x[t] ** 2) ** 3 for t in T) + (m.x[1] ** m.y) ** 2)
    return m


MODELS = [portfolio, lots, facilities, nonlinear, recursion, powers]
MODELS += [lambda: portfolio(sg.CVaR(0.5)), lambda: portfolio(sg.Variance())]


@pytest.mark.parametrize("build", MODELS)
def test_the_text_has_the_value_of_the_form(build, monkeypatch):
    for limit in ("_MOST_LISTED", "_MOST_CELLS", "_MOST_SETS"):
        monkeypatch.setattr(notation, limit, 1000)
    form, rng = sg.penalize(build()), np.random.default_rng(0)
    weights = rng.integers(1, 9, len(form.families))
    latex = form.to_latex(weights)
    for point in rng.uniform(form.lower - 0.3, form.upper + 0.3, (3, len(form.names))):
        values = dict(zip(form.names, point.tolist(), strict=True))
        reader = Reader(latex, values, box=lambda k, a: k * a * a)
        assert reader.value("P") == pytest.approx(form(point, weights), rel=1e-4)


def test_a_tuple_of_a_kernel_model_is_an_index():
    block = pmo.block()
    block.x = pmo.variable_dict({(k, "a"): pmo.variable(lb=0, ub=1) for k in (1, 2)})
    block.cost = pmo.objective(block.x[1, "a"] + 2 * block.x[2, "a"])
    assert r"2 \, \text{x}_{2,\text{" in sg.penalize(block).to_latex()


def test_families_stay_sums_and_eliminated_variables_are_defined():
    latex = sg.penalize(portfolio(periods=500)).to_latex({"budget": 7})
    assert len(latex) < 2500
    assert r"7 \, V_{\text{budget}}" in latex
    assert (
        r"\text{beta}_{i} &= \max\left(0, \sum_{j \in I^{(1)}} a^{(2)}_{i,j} \, \text{weight}"
        in latex
    )
    assert r"\text{make}_{i} - \text{make}_{i-1}" in sg.penalize(lots()).to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_it_compiles_whatever_the_names(tmp_path):
    odd = portfolio(assets=["S&P_500", "50%$#", r"\input{x}", "a,b]'", "東京^~é"])
    odd.add_component("my_{rule} $", pyo.Constraint(expr=odd.weight["50%$#"] <= 0.5))
    odd.k = pyo.Var(domain=pyo.Set(initialize=[1, 2.5]))
    odd.steps = pyo.Constraint(expr=pyo.Expr_if(odd.k >= 2, pyo.floor(odd.k), 1e-9 * odd.k**2) <= 1)
    texts = [sg.penalize(model).to_latex() for model in (odd, *(build() for build in MODELS))]
    assert r"S\&P\_500" in texts[0]
    head = "\\documentclass{article}\\usepackage{amsmath}\\begin{document}\n"
    (tmp_path / "form.tex").write_text(head + "\n".join(texts) + "\\end{document}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "form.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-1000:]
