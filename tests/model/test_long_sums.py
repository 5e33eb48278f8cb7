"""Long sums, large blocks and deep recursions, against Pyomo and against reading term by term."""

import numpy as np
import pyomo.environ as pyo
import pytest

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.program import affine, matrices
from swarmgap.model.program.analysis import first_nonconvex
from swarmgap.model.translation import expressions, long_sums
from swarmgap.model.translation.walk import translate

SIZE = 28


def spelled_model(seed):
    """Dense rows and double sums in many spellings, with odd terms among the plain ones."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = x = pyo.Var(range(SIZE), bounds=(0, 1), initialize=lambda *_: rng.uniform())
    model.y = y = pyo.Var(initialize=0.3)
    model.rate = pyo.Param(initialize=1.7, mutable=True)
    if seed % 4 == 3:
        x[2].fix()

    def pick(*options):
        return options[rng.integers(len(options))]

    def number():
        if rng.random() < 0.02 * (seed % 3):
            return pick(0.0, 1.0, 2, np.float64(0.3), model.rate, 2 * model.rate)
        return float(rng.normal())

    def dot():
        order = pick(range(SIZE), range(SIZE), rng.permutation(SIZE), rng.integers(SIZE, size=SIZE))
        plain = pyo.quicksum(number() * x[i] for i in order)
        return pick(plain, -plain, plain + 0.7, y - plain, plain / 3 + x[0], x[1] + y + plain)

    def double_sum():
        product = pick(
            lambda c, u, v: c * u * v,
            lambda c, u, v: u * (c * v),
            lambda c, u, v: u * v * c,
            lambda c, u, v: c * (u * v) if u is not v else c * u**2,
        )
        return sum(product(number(), x[i], x[j]) for i in range(9) for j in range(SIZE))

    model.rows = pyo.Constraint(range(8), rule=lambda *_: dot() <= pick(0, y, dot()))
    shared = double_sum()
    model.cost = pyo.Objective(expr=shared / 3 - double_sum() + dot() ** 2 + x[4] * dot() + shared)
    return model


@pytest.mark.parametrize("seed", range(12))
def test_long_sums_are_read_as_they_are_term_by_term(monkeypatch, seed):
    model = spelled_model(seed)
    translation = translate(model)
    point = np.array([[variable.value for variable in translation.variables]])
    cost, violations = translation.program.evaluate(point)
    assert cost[0] == pytest.approx(pyo.value(model.cost), abs=1e-10)
    missed = [max(0, -min(row.lslack(), row.uslack())) for row in model.rows.values()]
    assert violations[0] == pytest.approx(missed, abs=1e-10)

    monkeypatch.setattr(long_sums, "_HAS_PARTS", False)
    assert translate(model).program.fingerprint() == translation.program.fingerprint()
    monkeypatch.setattr(expressions, "_LONG_SUM", 10**9)
    assert translate(model).program.fingerprint() == translation.program.fingerprint()


def split_model():
    returns, model = np.random.default_rng(0).normal(size=(70, SIZE)), pyo.ConcreteModel()
    model.x = pyo.Var(range(SIZE), bounds=(0, 1))
    model.up, model.down = (pyo.Var(range(70), bounds=(0, None)) for _ in range(2))
    rows = [pyo.quicksum(c * model.x[i] for i, c in enumerate(row)) for row in returns.tolist()]
    model.split = pyo.Constraint(range(70), rule=lambda m, t: m.up[t] - m.down[t] == rows[t])
    norm = pyo.sqrt(sum(part**2 for part in model.down.values()))
    model.cost = pyo.Objective(expr=sum(model.up.values()) + norm)
    return model


def test_work_in_blocks_gives_the_same_reduced_model(monkeypatch):
    whole = CompiledModel.of(split_model()).problem
    monkeypatch.setattr(affine, "_MANY_ENTRIES", 50)
    monkeypatch.setattr(matrices, "_CACHED_ENTRIES", 100)
    in_blocks = CompiledModel.of(split_model()).problem
    assert len(in_blocks.reduced.variables) == SIZE
    assert in_blocks.reduced.fingerprint() == whole.reduced.fingerprint()
    assert np.array_equal(in_blocks.original.variables.unit, whole.original.variables.unit)
    assert np.array_equal(in_blocks.original.rows.tolerance, whole.original.rows.tolerance)


def test_a_recursion_is_reduced_to_a_convex_chain():
    rng, model = np.random.default_rng(1), pyo.ConcreteModel()
    returns = rng.normal(size=(40, 3))
    model.x = pyo.Var(range(3), bounds=(-1, 1))
    model.loss = pyo.Var(range(40), bounds=(0, None))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.recursion = pyo.Constraint(
        range(40),
        rule=lambda m, t: m.loss[t] >= (t and m.loss[t - 1]) - returns[t] @ list(m.x.values()),
    )
    model.cost = pyo.Objective(expr=sum(model.loss.values()))
    reduced = CompiledModel.of(model).problem.reduced
    assert len(reduced.graph.layers) == 40
    assert first_nonconvex(reduced, reduced.variables.lower, reduced.variables.upper) is None
    assert set(reduced.graph.inputs_of(reduced.objective).indices) == {0, 1, 2}
    wealth = np.r_[0, np.cumsum(returns @ (x := rng.dirichlet(np.ones(3))))]
    drawdowns = np.maximum.accumulate(wealth) - wealth
    assert reduced.evaluate(x[None])[0][0] == pytest.approx(drawdowns.sum())
