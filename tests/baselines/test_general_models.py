"""Ordinary models outside finance, on which the exact solver must do as well as plain SCIP."""

from itertools import product
from math import exp, inf, log

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction

import swarmgap as sg
from support.solving import optimum, solve, worst_violation
from swarmgap.baselines import engines
from swarmgap.baselines.outer.progress import ProgressReview
from swarmgap.model.program.tightening import bounds_through_functions
from swarmgap.model.translation.walk import translate

SEEN = {t: round(1 - (1 + t) * exp(-t), 3) for t in (1, 2, 3, 4)}


def oscillator():
    """Fits the start of x'' + 2x' + x = 1, whose solutions are 1 + (a + bt) exp(-t)."""
    model = pyo.ConcreteModel()
    model.t = ContinuousSet(initialize=[0, *SEEN, 5])
    model.x, model.v = pyo.Var(model.t), pyo.Var(model.t)
    model.dx, model.dv = DerivativeVar(model.x), DerivativeVar(model.v)
    model.x[0].bounds = model.v[0].bounds = (-2, 2)
    model.speed = pyo.Constraint(model.t, rule=lambda m, t: m.dx[t] == m.v[t])
    model.force = pyo.Constraint(model.t, rule=lambda m, t: m.dv[t] == 1 - 2 * m.v[t] - m.x[t])
    pyo.TransformationFactory("dae.collocation").apply_to(model, nfe=10, ncp=5)
    model.misfit = pyo.Objective(expr=sum((model.x[t] - y) ** 2 for t, y in SEEN.items()))
    return model


def test_a_discretised_ode_is_fitted_without_its_unstable_reductions():
    basis = np.array([[exp(-t), t * exp(-t)] for t in SEEN])
    least = np.linalg.lstsq(basis, np.array([*SEEN.values()]) - 1)[1][0]
    assert optimum(oscillator()) == pytest.approx(least, rel=2e-3)


def test_a_retry_on_a_small_gap_has_a_limit_on_its_nodes(monkeypatch):
    limits = []

    def stalling(job, clock):
        limits.append(job["settings"].get("limits/totalnodes"))
        status = "totalnodelimit" if limits[-1] else "gaplimit"
        bound = -4.001 * abs(job["objective"][1][0])
        yield {"point": [2.0], "bound": bound, "nodes": 5, "status": status}

    monkeypatch.setattr("swarmgap.baselines.scip.process.messages", stalling)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1, 3))
    model.cap = pyo.Constraint(expr=model.x**3 <= 8)
    model.cost = pyo.Objective(expr=-(model.x**2))
    info = solve(model).extra_info
    assert (info.status, info.stopped) == ("feasible", "numerical_trouble")
    assert limits[0] is None and set(limits[1:]) == {1050}


def facilities(sites=4, customers=12):
    """Quadratic transport costs. Open sites share a customer at the cost 1 / Σ(1 / distance)."""
    rng = np.random.default_rng(0)
    fixed, distances = rng.uniform(5, 30, sites), rng.uniform(1, 20, (sites, customers))
    model = pyo.ConcreteModel()
    model.open = pyo.Var(range(sites), domain=pyo.Binary)
    model.x = pyo.Var(range(sites), range(customers), bounds=(0, 1))
    model.served = pyo.Constraint(range(customers), rule=lambda m, j: sum(m.x[:, j]) == 1)
    model.link = pyo.Constraint(model.x.index_set(), rule=lambda m, i, j: m.x[i, j] <= m.open[i])
    model.cost = pyo.Objective(
        expr=sum(fixed[i] * model.open[i] for i in range(sites))
        + sum(distances[key] * x**2 for key, x in model.x.items())
    )
    choices = np.array([*product([0, 1], repeat=sites)][1:])
    return model, (choices @ fixed + (1 / (choices @ (1 / distances))).sum(axis=1)).min()


def test_outer_approximation_leaves_short_terms_to_scip(monkeypatch):
    general = [e for e in engines.ENGINES if e.engine.name in ("outer-approximation", "scip")]
    monkeypatch.setattr(engines, "ENGINES", general)
    model, best = facilities(5, 14)
    results = solve(model)
    assert results.extra_info.algorithm == "scip"
    assert "outer-approximation was closing its gap slowly" in results.extra_info.notes[-1]
    assert results.extra_info.status == "optimal" and worst_violation(model) <= 1e-6
    assert results.problem.upper_bound == pytest.approx(best, rel=2e-6)


def reviews(model, gap, lps_a_node, is_smooth_selection=False):
    """The count of LPs at which a search with this course is stopped."""
    review = ProgressReview(translate(model).program, is_smooth_selection)
    counts = range(1, 5000)
    return next((k for k in counts if review.reason_to_stop(gap(k), 0.0, k // lps_a_node)), None)


def test_the_review_stops_a_search_only_where_scip_is_likely_to_be_faster():
    sparse, dense = facilities()[0], pyo.ConcreteModel()
    dense.x = pyo.Var(range(20), bounds=(0, 1))
    dense.cost = pyo.Objective(expr=pyo.exp(sum(dense.x.values())))
    assert reviews(sparse, lambda k: inf, 3) == reviews(sparse, lambda k: 1 / k, 3) < 100
    assert reviews(sparse, lambda k: 0.9**k, 3) is None
    assert reviews(sparse, lambda k: 1.0, 3, is_smooth_selection=True) is None
    assert reviews(dense, lambda k: 1.0, 3) is None
    assert reviews(dense, lambda k: inf, 3) == reviews(dense, lambda k: 1.0, 500) == 1000


@pytest.mark.parametrize(("least", "target"), [(0.5, 8.0), (0.5, -1.0), (1.5, -1.0), (0.2, 0.3)])
def test_a_positive_exponent_may_have_a_base_from_zero(least, target):
    model = pyo.ConcreteModel()
    model.x, model.p = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(least, 2))
    model.cost = pyo.Objective(expr=(model.x**model.p - target) ** 2 + model.x + 1)
    x, p = np.meshgrid(np.linspace(0, 3**0.25, 2001) ** 4, np.linspace(least, 2, 31))
    sampled = ((x**p - target) ** 2 + x + 1).min()
    problem = solve(model).problem
    assert sampled * (1 - 1e-4) <= problem.lower_bound <= sampled
    assert problem.upper_bound <= sampled * (1 + 1e-5)


def test_a_base_that_must_be_zero_is_feasible_and_zero_to_the_zero_is_refused():
    model = pyo.ConcreteModel()
    model.x, model.p = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0.5, 2))
    model.none = pyo.Constraint(expr=model.x * model.p <= 0)
    model.cost = pyo.Objective(expr=model.x**model.p + model.p)
    assert optimum(model) == pytest.approx(0.5)
    model.p.setlb(0)
    with pytest.raises(sg.UnsupportedModelError, match="variable exponent"):
        solve(model)


@pytest.mark.parametrize(("aim", "best"), [(1, -4.0), (10, -0.6)])
def test_a_disjunct_whose_big_m_would_swamp_its_tolerance_is_exact(aim, best):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 1e6)), pyo.Var(bounds=(0, 1e6))
    x, y = model.x, model.y
    model.either = Disjunction(expr=[[x * y <= 4, x >= 1], [x * y == 6, x >= 10]])
    model.cost = pyo.Objective(expr=abs(x - aim) - y)
    assert translate(model).program.rows.body.sizes.max() < 1e7
    assert optimum(model) == pytest.approx(best)


@pytest.mark.parametrize(
    ("function", "box"),
    [
        (lambda x: 3 * pyo.exp(2 * x - 1), (-inf, (log(4) + 1) / 2)),
        (lambda x: abs(x - 5), (-7, 17)),
        (lambda x: pyo.exp(abs(x)), (-log(12), log(12))),
        (lambda x: x**4 - 4, (-2, 2)),
        (lambda x: pyo.sin(x) + 11.5, (-inf, inf)),
        (lambda x: 1 / x, (-inf, inf)),
    ],
)
def test_bounds_pass_through_functions(function, box):
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.cap = pyo.Constraint(expr=function(model.x) <= 12)
    (lower,), (upper,) = bounds_through_functions(translate(model).program)
    assert lower <= box[0] and upper >= box[1]
    assert (lower, upper) == pytest.approx(box, rel=1e-5)


def test_a_big_m_may_come_from_a_nonlinear_row():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, None))
    model.cap = pyo.Constraint(expr=pyo.exp(model.x) <= 100)
    model.either = Disjunction(expr=[[model.x <= 1], [model.x >= 4]])
    model.cost = pyo.Objective(expr=-model.x)
    assert optimum(model) == pytest.approx(-log(100))


def test_a_cost_that_highs_cannot_see_voids_its_ray():
    """The last variable is at least 1e14 times the first, so the cost is never negative."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.NonNegativeIntegers)
    model.steps = pyo.Constraint(range(2), rule=lambda m, k: m.x[k + 1] >= 1e7 * m.x[k])
    model.cost = pyo.Objective(expr=1e-13 * model.x[2] - model.x[0])
    results = solve(model, engine="highs")
    assert results.extra_info.status == "feasible" and results.problem.upper_bound == 0
