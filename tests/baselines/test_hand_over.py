"""An engine that stops early, and the engines that go on from its point and its bound."""

import os
from math import inf

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_returns
from support.solving import solve
from swarmgap.baselines import engines
from swarmgap.baselines.highs.engine import HighsEngine
from swarmgap.baselines.outer.engine import OuterApproximationEngine

POINT = np.array([1.0, 0, 0, 0])


class Scripted(sg.Engine):
    """Gives its results in turn, and keeps the options of each call."""

    def __init__(self, name, *results):
        self.name, self.results, self.options = name, list(results), []

    def prepare(self, problem):
        return problem

    def solve(self, problem, options):
        self.options.append(options)
        return self.results.pop(0)


def knapsack():
    """Its optimum is -12, with the first three items."""
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(4), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum((k + 2) * model.take[k] for k in range(4)) <= 9)
    model.cost = pyo.Objective(expr=-sum((k + 3) * model.take[k] for k in range(4)))
    return model


def table(monkeypatch, *members):
    families = [engines._TREE, engines._HIGHS]
    entries = tuple(map(engines.Entry, members, families))
    monkeypatch.setattr(engines, "ENGINES", entries)


def handing_over(point=POINT, bound=-13.0, **more):
    return sg.EngineResult(point, bound, nodes=7, hands_over=True, **more)


def test_the_next_engine_ends_the_solve_and_is_credited(monkeypatch):
    first = Scripted("admm", handing_over(reason="made no progress"))
    table(monkeypatch, first, HighsEngine())
    results = solve(knapsack())
    info = results.extra_info
    assert (info.status, info.stopped, info.algorithm) == ("optimal", "finished", "highs")
    assert results.problem.upper_bound == -12 and info.nodes >= 7
    assert info.notes[-1].endswith("engine highs, because the engine admm made no progress.")
    assert first.options[0].may_hand_over


@pytest.mark.parametrize(("point", "start"), [(POINT, POINT), (np.ones(4), None)])
def test_a_checked_point_and_the_best_bound_are_kept(monkeypatch, point, start):
    second = Scripted("highs", sg.EngineResult(None, -20.0, "time_limit"))
    table(monkeypatch, Scripted("admm", handing_over(point)), second)
    results = solve(knapsack())
    assert np.array_equal(second.options[0].start, start) and not second.options[0].may_hand_over
    assert results.problem.lower_bound == -13 and results.extra_info.stopped == "time_limit"
    assert results.problem.upper_bound == (inf if start is None else -3)


@pytest.mark.parametrize(
    "answer", [sg.Declined("takes nothing"), sg.EngineResult(None, -inf, "solver_failed")]
)
def test_an_engine_goes_on_if_its_successor_is_of_no_use(monkeypatch, answer):
    first = Scripted("admm", handing_over(), sg.EngineResult(np.array([1.0, 1, 1, 0]), -12.0))
    table(monkeypatch, first, Scripted("highs", answer))
    info = solve(knapsack()).extra_info
    assert (info.status, info.algorithm) == ("optimal", "admm")
    assert [options.may_hand_over for options in first.options] == [True, False]


def test_an_engine_that_was_named_may_not_hand_over(monkeypatch):
    first = Scripted("admm", sg.EngineResult(POINT, -13.0, "time_limit"))
    table(monkeypatch, first, HighsEngine())
    solve(knapsack(), engine="admm")
    assert not first.options[0].may_hand_over


@pytest.mark.parametrize("solver", ["exact", "relax"])
@pytest.mark.parametrize(("asked", "given"), [(None, 1), (3, 3), (0, 4), (99, 4)])
def test_threads_reach_the_engines_of_subproblems(monkeypatch, solver, asked, given):
    seen = set()

    def noting(self, prepared, options):
        seen.add(options.threads)
        return sg.EngineResult(None, inf)

    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(OuterApproximationEngine, "solve", noting)
    ratio, tree = engines.DinkelbachEngine(), OuterApproximationEngine()
    monkeypatch.setattr(
        engines, "ENGINES", [engines.Entry(e, engines._TREE) for e in (ratio, tree)]
    )
    solve(sg.portfolio(small_returns(), sg.ModifiedSharpe()), solver, threads=asked)
    assert given in seen


@pytest.mark.parametrize("threads", [-1, 1.5, "many"])
def test_a_bad_count_of_threads_is_refused(threads):
    with pytest.raises(sg.InputError, match=r"threads=.* 0 means one for each core"):
        solve(knapsack(), threads=threads)
