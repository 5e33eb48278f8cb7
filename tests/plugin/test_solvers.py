"""Pyomo's conventions, in both of its solver interfaces."""

import io
import pickle

import pyomo.environ as pyo
import pytest
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError

import swarmgap as sg
from support.portfolios import small_model
from support.solving import objective_of, optimum, solve, worst_violation

Legacy = pyo.TerminationCondition
BEST = optimum(small_model())


def unsolved(model):
    return all(weight.value is None for weight in model.weight.values())


def test_exact():
    model = small_model()
    results = solve(model)
    assert pyo.check_optimal_termination(results)
    assert results.problem.upper_bound == pytest.approx(objective_of(model), rel=1e-12)
    assert BEST * (1 - 1e-6) <= results.problem.lower_bound <= BEST
    assert results.solver.engine == "branch-and-bound"
    assert pickle.loads(pickle.dumps(results)).problem.lower_bound == results.problem.lower_bound


def test_maximising_turns_the_bounds():
    model = small_model()
    model.objective.set_value(-model.objective.expr)
    model.objective.sense = pyo.maximize
    assert solve(model, "relax").problem.upper_bound >= -BEST
    problem = solve(model).problem
    assert problem.lower_bound == pytest.approx(objective_of(model), rel=1e-12)
    assert problem.upper_bound >= problem.lower_bound


def test_a_swarm_is_never_optimal_and_has_no_bound():
    model = small_model()
    results = solve(model, "swarm", seed=1)
    assert results.solver.termination_condition == Legacy.maxIterations
    assert results.problem.lower_bound == -float("inf")
    assert results.problem.upper_bound == pytest.approx(objective_of(model), rel=1e-12)
    assert worst_violation(model) < 1e-6

    modern = SolverFactory("swarmgap.swarm").solve(small_model(), seed=1)
    assert modern.termination_condition == TerminationCondition.iterationLimit
    assert modern.solution_status == SolutionStatus.feasible
    assert modern.incumbent_objective == results.problem.upper_bound


def test_a_swarm_that_finds_nothing_claims_nothing():
    model = small_model(min_return=0.1)
    results = solve(model, "swarm")
    assert results.solver.termination_condition != Legacy.infeasible
    assert "return_floor" in results.solver.message
    assert unsolved(model)
    with pytest.raises(NoSolutionError, match="return_floor"):
        SolverFactory("swarmgap.swarm").solve(model)


def test_relax_loads_its_point_only_when_asked():
    model = small_model()
    results = solve(model, "relax")
    assert not pyo.check_optimal_termination(results)
    assert results.problem.upper_bound == float("inf")
    modern = SolverFactory("swarmgap.relax").solve(model)
    assert (modern.incumbent_objective, modern.objective_bound) == (
        None,
        results.problem.lower_bound,
    )
    assert unsolved(model)
    solve(model, "relax", load_solutions=True)
    assert objective_of(model) == pytest.approx(results.problem.lower_bound, rel=1e-6)


@pytest.mark.parametrize("solver", ["exact", "swarm"])
def test_loading_later(solver):
    model, other = small_model(), small_model()
    results = solve(model, solver, load_solutions=False)
    modern = SolverFactory(f"swarmgap.{solver}").solve(other, load_solutions=False)
    assert unsolved(model)
    assert unsolved(other)
    model.solutions.load_from(results)
    modern.solution_loader.load_vars()
    assert objective_of(model) == objective_of(other) == pytest.approx(modern.incumbent_objective)


def test_the_newer_interface_raises_without_a_proof():
    model, solver = small_model(min_return=0.1), SolverFactory("swarmgap.exact")
    with pytest.raises(NoOptimalSolutionError, match="out of reach"):
        solver.solve(model)
    results = solver.solve(model, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    assert results.termination_condition == TerminationCondition.provenInfeasible


def test_options_come_in_any_way_and_last_one_call():
    solver, model = pyo.SolverFactory("swarmgap.swarm", method="pso-s"), small_model()
    solver.options["max_iterations"] = 3

    def evaluations(**options):
        return solver.solve(model, **options).extra_info.evaluations

    assert evaluations(options={"particles": 5}) == 20
    assert evaluations(options="particles=6 max_iterations=1", keepfiles=False) == 12
    assert evaluations(max_iterations=0) == evaluations(timelimit=0) == 14
    assert evaluations() == 56

    modern = SolverFactory("swarmgap.swarm", method="pso-s", load_solutions=False)
    modern.config.solver_options["max_iterations"] = 3
    assert modern.solve(model, solver_options={"particles": 5}).extra_info.evaluations == 20
    assert modern.solve(model).extra_info.evaluations == 56


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("exact", {"time_limt": 1}, "the nearest is time_limit"),
        ("exact", {"rel_gap": -1}, "rel_gap=-1"),
        ("swarm", {"method": "annealing"}, "Unknown method"),
        ("swarm", {"partcles": 3}, "the nearest is particles"),
    ],
)
def test_bad_options_are_named(solver, options, message):
    with pytest.raises(sg.InputError, match=message):
        pyo.SolverFactory(f"swarmgap.{solver}", **options).solve(small_model())


def test_tee(capsys):
    solve(small_model())
    assert capsys.readouterr() == ("", "")
    solve(small_model(), tee=True)
    assert "Proven optimum" in capsys.readouterr().out
    SolverFactory("swarmgap.swarm").solve(small_model(), tee=(stream := io.StringIO()))
    assert "not proven optimal" in " ".join(stream.getvalue().split())


def test_solving_again_after_a_parameter_changed():
    model, solver = small_model(), pyo.SolverFactory("swarmgap.exact")
    solver.solve(model)
    model.min_return = floor = pyo.value(model.expected_return) * 1.05
    solver.solve(model)
    assert objective_of(model) == pytest.approx(optimum(small_model(min_return=floor)), rel=2e-6)
    assert objective_of(model) > BEST


def test_warm_starts():
    model = small_model()
    solve(model)
    swarm = solve(model, "swarm", warmstart=True, max_iterations=1)
    exact = solve(model, warmstart=True, time_limit=0)
    for results in (swarm, exact):
        assert results.extra_info.warm_started
        assert results.problem.upper_bound == pytest.approx(BEST, rel=1e-6)
    assert not solve(model).extra_info.warm_started


def test_stale_flags_and_suffixes():
    model = small_model()
    model.unused = pyo.Var(initialize=3)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for factory in (pyo.SolverFactory, SolverFactory):
        model.dual[model.budget] = 1.0
        factory("swarmgap.exact").solve(model)
        assert (model.unused.value, model.unused.stale, len(model.dual)) == (3, True, 0)
        assert not model.weight["S1"].stale


@pytest.mark.parametrize("warmstart", [False, True])
def test_relax_starts_from_the_present_values_when_asked(warmstart):
    model, relax = small_model(), pyo.SolverFactory("swarmgap.relax")
    cold = relax.solve(model, warmstart=warmstart)
    assert not cold.extra_info.warm_started
    optimum(model)
    results = relax.solve(model, warmstart=warmstart)
    assert results.extra_info.warm_started is warmstart
    assert results.problem.lower_bound == pytest.approx(cold.problem.lower_bound, rel=1e-6)


@pytest.mark.parametrize("solver", ["exact", "relax", "swarm"])
def test_results_hold_the_times_and_counts_that_scripts_read(solver):
    model = small_model()
    results = solve(model, solver, **({"max_iterations": 1} if solver == "swarm" else {}))
    assert 0 < results.solver.time == results.solver.wallclock_time == results.Solver[0]["Time"]
    assert min(results.solver.user_time, results.solver.system_time) >= 0
    assert results.problem.number_of_binary_variables == len(model.held)
    assert "Time: " in str(results)


def test_a_timer_is_told_the_steps_of_a_solve():
    timer = HierarchicalTimer()
    pyo.SolverFactory("swarmgap.relax").solve(small_model(), timer=timer)
    assert sorted(timer.get_timers()) == ["solve", "translate"]
