"""The choice of an engine, the reasons for declining a model, and engines written by users."""

from itertools import product
from math import inf, nan

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import swarmgap as sg
from support.portfolios import small_model, small_returns
from support.solving import objective_of, optimum, solve
from swarmgap.baselines.admm import canonicalization as admm

VALUES, SIZES = [6, 5, 8, 9, 6], [2, 3, 6, 7, 5]
BEST = max(np.dot(x, VALUES) for x in product([0, 1], repeat=5) if np.dot(x, SIZES) <= 12) + 1


def knapsack():
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(5), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=np.dot(SIZES, list(model.take.values())) <= 12)
    model.value = pyo.Objective(expr=np.dot(VALUES, list(model.take.values())) + 1, sense=-1)
    return model


def curve(function):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1, 2))
    model.goal = pyo.Objective(expr=function(model.x))
    return model


def cvar():
    return sg.portfolio(small_returns(), sg.CVaR(0.8), max_assets=2)


def sharpe():
    return sg.portfolio(small_returns(1), sg.ModifiedSharpe(), max_assets=3)


def with_quadratic_rows(model):
    weights = list(model.weight.values())
    pairs = {
        (i, j): a**2 + b**2 <= 0.6 for i, a in enumerate(weights) for j, b in enumerate(weights[:i])
    }
    model.spread = pyo.Constraint(list(pairs), rule=pairs)
    return model


def with_squared_fees():
    model = small_model()
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    objective.expr += 1e-5 * sum(model.held.values()) ** 2
    return model


@pytest.mark.parametrize(
    ("build", "engine", "algorithm"),
    [
        (knapsack, "highs", "highs"),
        (cvar, "branch-and-bound", "active-set"),
        (small_model, "branch-and-bound", "admm"),
        (lambda: small_model(p=1), "branch-and-bound", "active-set"),
        (lambda: curve(lambda x: pyo.exp(x) - x), "branch-and-bound", "outer-approximation"),
        (lambda: curve(pyo.exp), "branch-and-bound", "monotone"),
        (sharpe, "branch-and-bound", "dinkelbach"),
    ],
)
def test_results_name_the_algorithm_which_can_also_be_asked_for(build, engine, algorithm):
    for asked in ("auto", engine, algorithm):
        info = solve(build(), engine=asked).extra_info
        assert (info.status, info.engine, info.algorithm) == ("optimal", engine, algorithm)
        assert not info.notes


@pytest.mark.parametrize(
    ("build", "asked", "used", "reason"),
    [
        (lambda: curve(lambda x: -(x**2)), "outer-approximation", "scip", "the objective convex"),
        (lambda: with_quadratic_rows(small_model()), "admm", "outer-approximation", "spread"),
        (lambda: with_quadratic_rows(sharpe()), None, "dinkelbach", "and spread["),
        (with_squared_fees, "admm", "outer-approximation", "term of the indicator held["),
    ],
)
def test_the_reason_for_declining_is_a_note_or_an_error(build, asked, used, reason):
    info = solve(build()).extra_info
    assert (info.status, info.algorithm) == ("optimal", used)
    *others, note = info.notes
    assert reason in note
    if asked:
        with pytest.raises(sg.UnsupportedModelError, match=f"The engine {asked} ") as error:
            solve(build(), engine=asked)
        assert reason in str(error.value)
        assert list(solve(build(), engine=used).extra_info.notes) == others


@pytest.mark.parametrize(("engine", "reason"), [("highs", "linear"), ("dinkelbach", "ratio")])
def test_an_engine_for_another_kind_of_model_says_so(engine, reason):
    with pytest.raises(sg.UnsupportedModelError, match=f"{engine} takes only .*{reason}"):
        solve(small_model(), engine=engine)


def test_a_linear_selection_is_canonicalized_once(monkeypatch):
    calls, honest = [], admm.canonicalize
    monkeypatch.setattr(admm, "canonicalize", lambda *given: calls.append(1) or honest(*given))
    optimum(small_model(p=1), engine="admm")
    assert len(calls) == 1


class Enumeration(sg.Engine):
    name = "enumeration"

    def prepare(self, problem):
        return problem if problem.is_integer.all() else sg.Declined("takes only integers")

    def solve(self, problem, options):
        ranges = map(np.arange, problem.lower, problem.upper + 1)
        points = np.array(list(product(*ranges)))
        costs = problem.costs(points)
        return sg.EngineResult(points[costs.argmin()], costs.min(), nodes=len(points))


class Scipy(sg.Engine):
    name = "scipy"

    def prepare(self, problem):
        form = problem.linear_form()
        return sg.Declined("takes only linear models") if form is None else (problem, form)

    def solve(self, prepared, options):
        problem, form = prepared
        found = milp(
            form.cost,
            integrality=problem.is_integer,
            bounds=Bounds(problem.lower, problem.upper),
            constraints=LinearConstraint(form.matrix, form.lower, form.upper),
        )
        return sg.EngineResult(found.x, found.mip_dual_bound + form.constant)


class Claiming(sg.Engine):
    """Returns a given result, and counts its runs."""

    def __init__(self, result, name="claiming"):
        self.result, self.name, self.runs = result, name, 0

    def prepare(self, problem):
        return None

    def solve(self, prepared, options):
        self.runs += 1
        return self.result


@pytest.mark.parametrize("engine", [Enumeration(), Scipy()], ids=lambda engine: engine.name)
def test_a_users_engine_proves_an_optimum_under_its_own_name(engine):
    model = knapsack()
    results = solve(model, engine=engine)
    info = results.extra_info
    assert (info.status, info.engine, info.algorithm) == ("optimal", engine.name, engine.name)
    assert (objective_of(model), results.problem.upper_bound) == pytest.approx((BEST, BEST))
    with pytest.raises(sg.UnsupportedModelError, match=f"The engine {engine.name} takes only"):
        solve(curve(pyo.exp), engine=engine)


def test_a_users_engine_sees_the_variables_that_a_reduction_removes():
    model = small_model(p=1)
    assert optimum(model, engine=Scipy(), rel_gap=1e-3) == pytest.approx(
        optimum(small_model(p=1)), rel=1e-3
    )


def test_an_infeasible_point_is_not_reported():
    engine = Claiming(sg.EngineResult(np.ones(5), -35.0))
    results = solve(knapsack(), engine=engine)
    assert (results.extra_info.status, results.problem.upper_bound) == ("unknown", 35)
    assert engine.runs == 1


@pytest.mark.parametrize("claim", [5.0, inf])
def test_a_claim_that_a_point_refutes_is_dropped_with_a_note(claim):
    results = solve(curve(lambda x: x), engine=Claiming(sg.EngineResult([1], claim)))
    assert (results.extra_info.status, results.problem.lower_bound) == ("feasible", -inf)
    assert "The engine claiming claimed" in results.extra_info.notes[0]


def test_a_warm_start_refutes_a_claim_too():
    model = curve(lambda x: x)
    model.x = -1
    results = solve(model, engine=Claiming(sg.EngineResult([1], 1)), warmstart=True)
    assert (results.extra_info.status, results.problem.lower_bound) == ("feasible", -inf)
    assert model.x.value == -1


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "a NoneType"),
        (sg.EngineResult(None, nan), "the bound nan"),
        (sg.EngineResult(None, None), "the bound None"),
        (sg.EngineResult(np.ones(4), 0), "not 5 finite numbers"),
        (sg.EngineResult(np.full(5, nan), 0), "not 5 finite numbers"),
        (sg.EngineResult(None, 0, "optimal"), "stopped='optimal'"),
    ],
)
def test_a_malformed_result_is_an_error_that_names_the_engine(result, message):
    with pytest.raises(sg.SolverError, match=f"The engine claiming returned .*{message}"):
        solve(knapsack(), engine=Claiming(result))


@pytest.mark.parametrize(
    ("engine", "message"),
    [
        ("adm", "the nearest is admm"),
        (Enumeration, r"Pass Enumeration\(\)"),
        (Claiming(None, name="highs"), "a name of its own"),
    ],
)
def test_a_wrong_choice_of_engine_is_refused(engine, message):
    with pytest.raises(sg.InputError, match=message):
        solve(knapsack(), engine=engine)


def test_a_users_engine_gives_the_reference_of_a_comparison():
    document = sg.gap(knapsack(), ["hybrid"], runs=1, engine=Enumeration()).to_dict()
    reference = document["reference"]
    assert (reference["status"], reference["engine"]) == ("optimal", Enumeration.name)
    assert reference["objective"] == pytest.approx(BEST)
    assert document["provenance"]["options"]["engine"] == Enumeration.name


def test_a_heuristic_refutes_a_false_claim_of_a_users_engine():
    engine = Claiming(sg.EngineResult(None, np.inf))
    document = sg.gap(knapsack(), ["hybrid"], runs=1, engine=engine).to_dict()
    assert document["reference"]["status"] == "feasible"
    assert any("that claim is dropped" in note for note in document["notes"])


def test_a_users_engine_cannot_claim_unboundedness():
    model = knapsack()
    nothing = np.zeros(len(list(model.component_data_objects(pyo.Var))))
    engine = Claiming(sg.EngineResult(nothing, -np.inf, unbounded=True))
    assert solve(model, engine=engine).extra_info.status == "feasible"


def test_a_dropped_point_is_named_in_a_note():
    model = knapsack()
    everything = np.ones(len(list(model.component_data_objects(pyo.Var))))
    results = solve(model, engine=Claiming(sg.EngineResult(everything, -np.inf)))
    assert "A point of the engine claiming misses" in results.extra_info.notes[0]
