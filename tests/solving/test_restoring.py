"""`solve` after outages, and the pymoo problem behind it."""

import numpy as np
import pandapower as pp
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import feederopt as fo
from tests import nets, restorations, support
from tests.project.outside_plugin import Descent


def after(*outages, switching=None, **study):
    return fo.FeederProblem("ieee33", switching={"outages": outages, **(switching or {})}, **study)


@pytest.mark.parametrize("branch", [1, 2, 7, 22, 29])
def test_the_plan_loses_the_least_with_the_fewest_operations(branch):
    result = fo.solve(after(branch))
    unserved_kw = result.periods[0].unserved_kw
    assert (unserved_kw, result.operations.switches) == restorations.IEEE33_PROVEN[branch]
    assert (result.feasible, result.cross_check.passed) == (unserved_kw == 0, True)
    assert sum(each.value for each in result.violations) == unserved_kw
    assert result.objective == result.energy_loss_kwh


def test_a_priority_moves_the_loss_to_other_buses():
    period = fo.solve(after(2, restoration={"priority": {25: 10}})).periods[0]
    assert "25" in fo.solve(after(2), cross_check=False).periods[0].dead_buses
    assert "25" not in period.dead_buses
    assert period.unserved_kw >= 1280


def test_a_named_objective_takes_the_place_of_the_operations_but_not_of_the_load():
    fewest, least = fo.solve(after(29)), fo.solve(after(29, objective="loss"))
    assert least.periods[0].unserved_kw == 200
    assert least.objective < fewest.objective
    assert fo.solve(after(7, objective="loss")).objective == pytest.approx(139.551, abs=1e-3)


def test_a_cap_on_the_operations_costs_load_and_is_named():
    result = fo.solve(after(22, switching={"max_operations": 3}))
    assert result.operations.switches <= 3
    assert result.periods[0].unserved_kw > 0


def test_with_fixed_switches_nothing_is_restored():
    result = fo.solve(after(17, switching={"mode": "fixed"}))
    assert (result.periods[0].dead_buses, result.restoration.obstacle.limit) == (("18",), "no_path")


def test_each_period_may_shed_by_itself():
    periods = [fo.Period(load=0.5), fo.Period()]
    result = fo.solve(after(29, switching={"mode": "per-period"}, periods=periods))
    assert [period.unserved_kw for period in result.periods] == [0, 200]
    assert result.cross_check.passed


def test_a_generator_saves_load_and_is_off_on_a_dead_bus():
    installed = fo.Generators(installed=[{"bus": 30, "max_kw": 900}])
    assert fo.solve(after(29, generators=installed), budget=20_000).feasible
    stranded = fo.solve(after(29, 30, generators=installed), budget=3000)
    assert (stranded.plan.generators[0].p_kw, stranded.cross_check.passed) == (0, True)


def test_limits_that_the_intact_network_breaks_are_mended_if_that_costs_no_load():
    assert fo.solve(after(17, limits={"v_min": 0.93})).feasible
    result = fo.solve(after(17, limits={"v_min": 0.99}))
    assert result.periods[0].unserved_kw <= 90
    assert "breaks some limits before any outage" in " ".join(result.notes)


def test_dead_buses_without_load_and_the_failed_line_are_listed():
    net = nets.start(3)
    nets.line(net, 0, 1)
    nets.line(net, 1, 2)
    pp.create_load(net, 1, 0.5)
    result = fo.solve(nets.problem(net, switching={"outages": "line:1"}))
    assert (result.feasible, result.cross_check.passed) == (True, True)
    assert (result.periods[0].dead_buses, result.plan.open) == (("bus:2",), ("line:1",))


def test_any_lost_load_is_a_violation_and_any_broken_limit_a_greater_one():
    problem = after(29)
    x = np.random.default_rng(1).random((400, problem.n_var))
    flows = problem.flows(x)
    violation = problem.evaluate(x)[1].clip(0).sum(axis=1)
    is_within = flows.v_pu.min(axis=(1, 2)) >= 0.9
    assert 50 < is_within.sum() < 350
    assert violation[is_within] == pytest.approx(flows.unserved_kw[is_within, 0] / 3715)
    assert violation[~is_within].min() > 1


def test_any_algorithm_can_search_and_be_compared_on_it(tmp_path):
    problem = after(29)
    found = minimize(problem, GA(), ("n_eval", 4000), seed=1, return_least_infeasible=True)
    assert 200 <= fo.evaluate(problem, problem.decode(found.X)).periods[0].unserved_kw < 1000
    comparison = fo.compare(
        {"24": after(24), "29": problem}, ["exchange", "de"], runs=2, budget=3000, jobs=1
    )
    runs = comparison.runs.query("algorithm == 'exchange'").set_index("study")
    assert runs.objective["24"].astype(int).tolist() == [3, 3]
    assert runs.status["29"].tolist() == ["infeasible"] * 2
    assert "leaves 200.0 kW unserved" in " ".join(comparison.plans.note.dropna())
    assert fo.export(comparison, tmp_path)


def test_an_algorithm_on_the_kernels_still_gets_a_problem_that_it_knows():
    result = fo.solve(after(7), Descent(), budget=2000)
    assert result.feasible
    assert "does not support restoration" in " ".join(result.notes)
    as_before = after(7, objective="loss", restoration={"shed": False})
    assert (as_before.n_var, as_before.scored_by_model) == (4, True)


@pytest.mark.parametrize(("branch", "verdict"), [(22, "optimal"), (29, "infeasible")])
def test_a_proof_finds_the_best_plan_from_a_poor_one(branch, verdict):
    result = fo.solve(after(branch), "random", budget=1, prove=True)
    found = (result.periods[0].unserved_kw, result.operations.switches)
    assert (found, result.bound.verdict) == (restorations.IEEE33_PROVEN[branch], verdict)
    assert result.restoration.is_proven


def test_the_budget_is_kept_and_the_seed_repeats():
    feeder = support.feeder("zhang118")
    problem = fo.FeederProblem(feeder, switching={"outages": 3})
    first, second = (fo.solve(problem, budget=5000, cross_check=False) for _ in range(2))
    assert first.plan == second.plan
    assert first.evaluations <= 5000


def test_a_stored_restoration_opens_and_is_checked_and_drawn_again(tmp_path):
    result = fo.solve(after(2), cross_check=False)
    fo.export(result, tmp_path)
    loaded = fo.Result.load(tmp_path)
    assert loaded == result
    assert fo.cross_check(loaded).cross_check.passed
    assert "1,280.0 kW unserved" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("change", [{"unserved_kw": 0.0}, {"dead_buses": ()}])
def test_the_cross_check_finds_load_that_is_hidden(change):
    result = fo.solve(after(29), cross_check=False)
    hidden = result.model_copy(update={"periods": (result.periods[0].model_copy(update=change),)})
    assert not fo.cross_check(hidden).cross_check.passed


@pytest.mark.parametrize("study", [{"pareto": ["loss", "operations"]}, {"stages": [["switching"]]}])
def test_fronts_and_stages_supply_all_that_can_be_reached(study):
    result = fo.solve(after(17, 36, 7, **study), budget=2000)
    assert (result.periods[0].dead_buses, result.cross_check.passed) == (("18",), True)
    assert fo.solve(after(7, **study), budget=2000, cross_check=False).feasible


def test_a_tie_that_stays_open_stays_open_at_both_its_ends():
    net = nets.start(3)
    for ends in ((0, 1), (0, 2), (2, 1), (0, 1)):
        nets.line(net, *ends)
    pp.create_switches(net, [2, 1, 0, 1], [2, 2, 3, 3], "l", closed=False)
    pp.create_load(net, 1, 0.5)
    problem = nets.problem(net, switching={"outages": "line:0"})
    x = np.random.default_rng(1).random((100, problem.n_var))
    assert set(problem.flows(x).operations.tolist()) == {0, 2}
