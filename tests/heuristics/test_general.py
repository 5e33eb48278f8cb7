"""The default method on models that are no portfolios."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support import textbook
from support.portfolios import small_model
from support.solving import objective_of, solve, worst_violation
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.runs import run
from swarmgap.heuristics.structures.table import recognised
from swarmgap.heuristics.subproblems.linear import LinearSubproblem
from swarmgap.heuristics.subproblems.longest_paths import LongestPaths
from swarmgap.model.penalized.jacobian import SparseJacobian

HYBRID = sg.method("hybrid")
STRUCTURES = {
    textbook.tour: "Tours",
    textbook.tour_with_integer_ranks: "Tours",
    textbook.assignment: "Assignments",
    textbook.schedule: "Precedences",
    textbook.location: "Facilities",
    textbook.location_with_shares: "Facilities",
    textbook.knapsack: "Knapsacks",
    textbook.whole_lots: "Lots",
    textbook.lot_sizing: "Periods",
    textbook.long_and_short: "Sides",
    textbook.latin_square: "Choices",
}


def space_of(model):
    return Space(sg.SearchProblem(sg.penalize(model)))


@pytest.mark.parametrize("build", [*STRUCTURES, textbook.pooling])
def test_it_finds_the_optimum(build):
    model, optimum = build()
    assert solve(model, "swarm", max_iterations=150).extra_info.status == "feasible"
    assert objective_of(model) == pytest.approx(optimum, rel=1e-6)
    if build is not textbook.schedule:  # Its disjuncts hold only where they are chosen.
        assert worst_violation(model) < 1e-5


@pytest.mark.parametrize(("build", "name"), STRUCTURES.items())
def test_structures_are_recognised_and_their_moves_stay_in_the_domains(build, name):
    space, rng = space_of(build()[0]), np.random.default_rng(0)
    structures = recognised(space, rng)
    assert name in [type(one).__name__ for one in structures]
    for structure, _ in product(structures, range(3)):
        point = rng.uniform(space.lower, np.minimum(space.upper, 100)).round()
        moves = structure.moves(point, rng.normal(size=space.width))
        moved = moves.applied(point, np.arange(len(moves)))[:, space.decisions]
        assert np.array_equal(moved, moved.round())
        assert np.all(space.lower[space.decisions] <= moved)
        assert np.all(moved <= space.upper[space.decisions])


def test_scores_of_moves_agree_with_evaluating_them():
    space, rng = space_of(textbook.whole_lots()[0]), np.random.default_rng(0)
    point, rows = rng.integers(2, size=space.width) * 1.0, space.rows
    columns = np.argsort(rng.random((30, space.width)))[:, :3]
    moves = Moves.padded(columns, rng.integers(1, 3, columns.shape) * 1.0)
    points = np.r_[[point], moves.applied(point, np.arange(30))]
    costs, violations = space.program.evaluate(points)[0], rows.violation(points)
    changes = space.objective.changes(moves, space.objective.at(point)[1])
    np.testing.assert_allclose(changes, costs[1:] - costs[0], atol=1e-9)
    changes = rows.changes(moves, rows.matrix @ point)
    np.testing.assert_allclose(changes, violations[1:] - violations[0], atol=1e-9)


def test_longest_paths_agree_with_the_lp():
    space, rng = space_of(textbook.schedule()[0]), np.random.default_rng(0)
    (orders,) = recognised(space, rng)
    for _ in range(5):
        point = space.origin.copy()
        orders.draw(point)
        paths, lp = LongestPaths(space).solve(point), LinearSubproblem(space).solve(point)
        assert paths.violation == lp.violation == 0
        assert paths.cost == pytest.approx(lp.cost)


@pytest.mark.parametrize("cells", [1, 10**6])
def test_the_coloured_jacobian_agrees_with_differences(cells, monkeypatch):
    monkeypatch.setattr("swarmgap.model.penalized.jacobian._MOST_CELLS", cells)
    program = sg.SearchProblem(sg.penalize(textbook.pooling()[0])).unreduced.program
    point, body = np.random.default_rng(0).uniform(1, 3, 7), program.rows.body
    jacobian = SparseJacobian(program, body)
    found = jacobian.pattern.copy()
    found.data = jacobian.entries(program.evaluator.forward(point[:, None]))
    ahead, behind = (program.evaluator.forward(point[:, None] + s * np.eye(7)) for s in (1, -1))
    np.testing.assert_allclose(found.toarray(), body.matrix @ (ahead.slots - behind.slots) / 2)


@pytest.mark.parametrize("build", [textbook.tour, textbook.lot_sizing, textbook.pooling])
def test_a_seed_repeats_within_its_budget_although_a_solution_was_loaded(build):
    model, outcomes = build()[0], []
    for _ in range(2):
        done = run(form := sg.penalize(model), HYBRID, 3, RunLimits(max_evaluations=120))
        outcomes.append((done.answer.point.tolist(), done.history.evaluations, done.solves))
        assert done.evaluations <= 120
        form.load(done.answer.point)
    assert outcomes[0] == outcomes[1]


def needle():
    """Only one subset has this sum."""
    rng, model = np.random.default_rng(0), pyo.ConcreteModel()
    sizes, chosen = rng.integers(10**8, 10**9, 26).tolist(), rng.integers(2, size=26).tolist()
    model.x = pyo.Var(range(26), domain=pyo.Binary)
    total = sum(size * on for size, on in zip(sizes, chosen, strict=True))
    model.total = pyo.Constraint(expr=sum(sizes[k] * model.x[k] for k in model.x) == total)
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    return model, dict(enumerate(chosen))


def test_it_tries_the_modellers_values_but_not_a_loaded_solution():
    model, chosen = needle()
    sg.penalize(model).load(list(chosen.values()))
    assert solve(model, "swarm", max_iterations=3).extra_info.status == "unknown"
    model = needle()[0]
    model.x.set_values(chosen)
    assert solve(model, "swarm", max_iterations=0).extra_info.status == "feasible"


def test_it_tries_doing_nothing():
    model = needle()[0]
    model.total.set_value(sum((-1) ** k * (1 + 2**k) * model.x[k] for k in model.x) == 0)
    assert solve(model, "swarm", max_iterations=0).extra_info.status == "feasible"


def test_a_time_limit_is_used_while_no_point_is_feasible_but_not_on_a_portfolio():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(40), bounds=(0, 1))
    model.far = pyo.Constraint(expr=sum(x**2 for x in model.x.values()) >= 50)
    hopeless, method = sg.penalize(model), sg.method("hybrid", patience=1)
    alone = run(hopeless, method, 0, RunLimits())
    assert (alone.found.stopped, alone.answer.feasible) == ("stalled", False)
    more = alone.found.iterations + 5
    assert run(hopeless, method, 0, RunLimits(None, more, 1e3)).found.stopped == "max_iterations"
    form = sg.penalize(small_model())
    runs = [run(form, method, 0, RunLimits(time_limit=limit)) for limit in (None, 1e3)]
    assert runs[0].evaluations == runs[1].evaluations
    assert runs[0].solves["lp"] == 0 < runs[0].solves["nlp"]


def test_without_a_point_the_report_names_the_rows_that_are_missed_most():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 1))
    model.need = pyo.Constraint(range(3), rule=lambda m, k: m.x[k] >= (3, 0.5, 8)[k])
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    results = solve(model, "swarm", time_limit=1e3)
    assert results.extra_info.status == "unknown"
    assert results.extra_info.most_violated == (("need[2]", 7.0), ("need[0]", 2.0))
    assert "need[2] by 7, need[0] by 2." in results.solver.message
    report = sg.gap(model, runs=1)
    (result,) = report.to_dict()["methods"][0]["results"]
    assert result["most_violated"] == {"need[2]": 7.0, "need[0]": 2.0}
    assert result["solves"]["lp"] == results.extra_info.lp_solves > 0
    assert "need[2] by 7" in " ".join(str(report).split())


def test_unstable_dynamics_keep_the_states_that_were_solved_for():
    """From the controls alone, rounding errors would grow by 3 ** 60."""
    model = pyo.ConcreteModel()
    model.state, model.control = pyo.Var(range(61)), pyo.Var(range(60), bounds=(-9, 9))
    model.state[0].fix(0.1)
    model.step = pyo.Constraint(
        range(60), rule=lambda m, t: m.state[t + 1] == 3 * m.state[t] + m.control[t] + 0.1 * t**0.5
    )
    model.near = pyo.Constraint(range(1, 61), rule=lambda m, t: (0.3, m.state[t], 1))
    model.cost = pyo.Objective(expr=sum(model.state.values()))
    assert solve(model, "swarm").extra_info.status == "feasible"
    assert objective_of(model) == pytest.approx(0.1 + 60 * 0.3)
    assert worst_violation(model) < 1e-6


def test_a_root_at_zero_does_not_end_a_local_solve():
    """Each demand is best met from its one cheapest source, since the costs are concave."""
    model, prices = pyo.ConcreteModel(), np.random.default_rng(0).uniform(5, 20, (4, 9))
    model.x = pyo.Var(range(4), range(9), domain=pyo.NonNegativeReals)
    model.demand = pyo.Constraint(range(9), rule=lambda m, j: sum(m.x[:, j]) == 32)
    model.cost = pyo.Objective(expr=sum(prices[k] * model.x[k] ** 0.6 for k in model.x))
    solve(model, "swarm", max_iterations=1)
    assert objective_of(model) == pytest.approx(8 * prices.min(axis=0).sum())


def test_a_local_solve_that_is_cut_short_keeps_its_feasible_point():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(40))
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.cost = pyo.Objective(expr=sum((k + 1) * model.x[k] ** 4 for k in model.x))
    found = solve(model, "swarm", max_evaluations=25).extra_info
    assert (found.status, found.stopped, found.nlp_solves) == ("feasible", "max_evaluations", 1)
