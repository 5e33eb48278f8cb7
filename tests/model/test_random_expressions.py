"""Properties of the translator and its proofs, on seeded random expression trees."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.expressions import box_model, random_expression, value_at
from swarmgap.model.program.analysis import curvature_of, curvatures, ranges, variable_locks
from swarmgap.model.translation.walk import translate


def cases(seed, count, depths):
    """A model with a random objective, its Program, and points of its box."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        model = box_model(rng)
        model.goal = pyo.Objective(expr=random_expression(model, rng, rng.choice(depths)))
        model.uses_all = pyo.Constraint(expr=(-99, sum(model.x.values()), 99))
        program = translate(model).program
        lower, upper = program.variables.lower, program.variables.upper
        yield model, program, rng.uniform(lower, upper, (24, 3))


@pytest.mark.parametrize("seed", range(4))
def test_the_evaluator_equals_pyomo(seed):
    compared = 0
    for model, program, points in cases(seed, 60, [1, 2, 3]):
        expected = np.array([value_at(model, model.goal.expr, point) for point in points[:8]])
        for ours in (program.evaluate(points[:8])[0], sg.penalize(model).evaluate(points[:8])[0]):
            np.testing.assert_allclose(ours, expected, rtol=1e-8, atol=1e-10)
        if np.isfinite(expected[-1]) and "Expr_if" not in str(model.goal.expr):
            assert pyo.value(model.goal) == expected[-1]
            compared += 1
    assert compared > 15


@pytest.mark.parametrize("seed", range(4))
def test_what_is_called_convex_is_convex(seed):
    proven = 0
    for _, program, points in cases(seed, 150, [1, 1, 2]):
        box = program.variables.lower, program.variables.upper
        convex, concave = curvature_of(program.objective, *curvatures(program.graph, *box))
        for sign in [1] * int(convex[0]) + [-1] * int(concave[0]):
            proven += not program.is_linear
            values = sign * program.evaluate(points)[0]
            assert np.isfinite(values).all()
            seeds = np.repeat(sign * program.objective.matrix.toarray().T, len(points), axis=1)
            slopes = program.evaluator.backward(program.evaluator.forward(points.T), seeds).T
            tangents = values[:, None] + np.einsum("ik,ijk->ij", slopes, points - points[:, None])
            middles = sign * program.evaluate((points + points[::-1]) / 2)[0]
            noise = 1e-9 * (1 + np.abs(values).max())
            assert np.all(tangents <= values + noise)
            assert np.all(middles <= (values + values[::-1]) / 2 + noise)
    assert proven > 25


@pytest.mark.parametrize("seed", range(3))
def test_ranges_and_monotonicity_hold(seed):
    monotone = 0
    for _, program, points in cases(seed, 120, [1, 2, 3]):
        objective_only = replace(program, rows=program.rows[np.zeros(0, int)])
        box = ranges(program.graph, program.variables.lower, program.variables.upper)
        slots = program.evaluator.forward(points.T).slots.T
        noise = 1e-9 * (1 + np.abs(np.nan_to_num(slots, posinf=0, neginf=0)))
        assert not np.any((slots < box.lower - noise) | (slots > box.upper + noise))
        assert not np.isnan(
            slots[np.isfinite(box.upper - box.lower).all() & box.defined[None].repeat(24, 0)]
        ).any()
        for column in np.flatnonzero(variable_locks(objective_only)[0][:3] == 0):
            lowered = points.copy()
            lowered[:, column] = (points[:, column] + program.variables.lower[column]) / 2
            before, after = program.evaluate(points)[0], program.evaluate(lowered)[0]
            assert np.all(after <= before + 1e-9 * np.abs(before))
            monotone += 1
    assert monotone > 25


def test_gradients_match_differences():
    agreed = total = 0
    for _, program, points in cases(9, 200, [1, 2]):
        trace = program.evaluator.forward(points[:1].T)
        slope = program.evaluator.backward(trace, program.objective.matrix.toarray().T)[:, 0]
        values = program.evaluate(points[0] + 1e-6 * np.r_[np.eye(3), -np.eye(3)])[0]
        if np.all(np.abs(values) < 1e3):
            total += 1
            agreed += np.allclose(slope, (values[:3] - values[3:]) / 2e-6, rtol=1e-4, atol=1e-5)
    assert agreed == total > 100
