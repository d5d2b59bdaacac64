"""A plan and the base case are each solved once, and nothing that a user holds can change them."""

import copy
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import feederopt as fo
from feederopt.problem import formulation
from feederopt.results.frames import Tables
from feederopt.results.result import solved_cases

BEST = fo.Plan.of([7, 9, 14, 32, 37])
TABLES = [name for name in vars(Tables) if not name.startswith("_")]
TWO_PERIODS = [{"load": 0.5}, {"load": 1}]


@pytest.fixture
def solved(monkeypatch):
    """The loss of each plan or vector that is solved in full. Switching steps go another way."""
    losses_kwh = []
    solve_flows = formulation.solve_flows

    def counting(*arguments):
        flows = solve_flows(*arguments)
        losses_kwh.extend(flows.energy_loss_kwh.tolist())
        return flows

    monkeypatch.setattr(formulation, "solve_flows", counting)
    return losses_kwh


def use_in_every_way(result, folder):
    checked = fo.cross_check(result)
    assert checked.cross_check.passed
    fo.export(checked, folder)
    for name in TABLES:
        getattr(result.tables, name)
    for plot in (fo.plot_voltages, fo.plot_loading, fo.plot_network):
        plot(result)
    plt.close("all")


@pytest.mark.parametrize(
    ("study", "options"),
    [
        ({}, {"prove": "exhaustive"}),
        ({"generators": {"count": 1}, "economics": {"energy_price": 0.1}}, {}),
        ({"periods": TWO_PERIODS, "switching": "per-period"}, {}),
        (
            {"switching": {"outages": ["7"]}, "restoration": {"shed": False}, "objective": "loss"},
            {},
        ),
    ],
    ids=["proof", "units", "periods", "outage"],
)
def test_solve_and_all_that_follows_solve_the_base_case_and_the_plan_once(
    study, options, solved, tmp_path
):
    result = fo.solve(fo.FeederProblem("civanlar16", **study), **options)
    use_in_every_way(result, tmp_path)
    assert solved == [result.base.energy_loss_kwh, result.energy_loss_kwh]


def test_the_last_stage_is_not_solved_again_for_the_result(solved):
    stages = [["switching"], ["capacitors"]]
    problem = fo.FeederProblem("civanlar16", stages=stages, capacitors={"count": 1})
    result = fo.solve(problem, budget=1000)
    assert solved == [outcome.energy_loss_kwh for outcome in (result.base, *result.stages)]


@pytest.mark.parametrize("objective", ["loss", {"loss": 1, "vsi": 1}])
def test_evaluate_and_a_loaded_result_each_solve_both_once(objective, solved, tmp_path):
    result = fo.evaluate(fo.FeederProblem("ieee33", objective=objective), BEST)
    use_in_every_way(result, tmp_path)
    both = [result.base.energy_loss_kwh, result.energy_loss_kwh]
    assert solved == both

    solved.clear()
    loaded = fo.Result.load(tmp_path)
    assert "All met" in repr(loaded)
    assert solved == []
    use_in_every_way(loaded, tmp_path)
    assert sorted(solved) == sorted(both)


def test_a_copy_with_another_plan_does_not_show_the_flows_of_the_first():
    best = fo.evaluate("ieee33", BEST, cross_check=False)
    present = fo.evaluate("ieee33", cross_check=False)
    changed = best.model_copy(update={"periods": present.periods})
    assert changed.tables.flows.equals(present.tables.flows)
    assert not best.tables.flows.equals(present.tables.flows)


def test_a_result_survives_pickling_and_copying_with_its_flows(solved):
    result = fo.evaluate("ieee33", BEST, cross_check=False)
    solved.clear()
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin == result
        assert twin.tables.flows.equals(result.tables.flows)
    assert solved == []


def test_units_are_in_the_same_order_however_the_plan_lists_them():
    generators = [{"bus": 30, "p_kw": 100}, {"bus": 8, "p_kw": 200}]
    plan = fo.Plan.of(BEST.open, generators=generators, capacitors=[{"bus": 2, "q_kvar": 50}])
    result = fo.evaluate("ieee33", plan, cross_check=False)
    assert [device.bus for device in result.devices] == ["8", "30", "2"]
    assert solved_cases(result).after.flows.unit_kva.ravel().tolist() == [200, 100, 50j]


def test_the_kept_flows_and_limits_refuse_to_be_written_to():
    result = fo.evaluate("ieee33", BEST, cross_check=False)
    for case in solved_cases(result):
        members = case.flows.members
        values = [*vars(case.flows).values(), *vars(members).values(), members.loading]
        arrays = [value for value in (*values, *case.limits) if isinstance(value, np.ndarray)]
        assert len(arrays) > 20
        assert not any(array.flags.writeable for array in arrays)
    assert result.problem.model.hours.flags.writeable


@pytest.mark.parametrize("name", ["voltages", "flows"])
def test_a_table_can_be_changed_without_changing_the_next(name):
    tables = fo.evaluate("ieee33", BEST, cross_check=False).tables
    table = getattr(tables, name)
    original = table.copy(deep=True)
    table.loc[:, table.select_dtypes(float).columns] = -1.0
    assert getattr(tables, name).equals(original)


def deviation_in_place(flows):
    v_pu = flows.v_pu
    v_pu -= 1
    return np.abs(v_pu).sum(axis=2)


def test_an_objective_that_works_in_place_does_not_change_the_flows_of_the_plan():
    problem = fo.FeederProblem("ieee33", objective=deviation_in_place)
    result = fo.evaluate(problem, BEST)
    plain = fo.evaluate("ieee33", BEST, cross_check=False)
    assert result.cross_check.passed
    assert result.tables.voltages.v_pu.equals(plain.tables.voltages.v_pu)
