"""The states on the way to a plan, replayed in pandapower."""

import itertools
import re

import pandapower as pp
import pandapower.topology
import pytest

import feederopt as fo
from feederopt.report.pages.result import result_page
from tests import nets, support


def replayed(result):
    """Each step's first operation, with pandapower's lowest voltage and highest loading then."""
    feeder = result.problem.feeder
    net = result.problem.to_pandapower(result.plan)
    net.line["in_service"] = feeder.branches.input_state == 0
    for _, step in itertools.groupby(result.switching, lambda operation: operation.step):
        operations = list(step)
        for operation in operations:
            line = net.line.name == operation.branch
            assert net.line.in_service[line].item() == (operation.action == "open")
            assert net.bus.name[net.line.to_bus[line]].item() == operation.to_bus
            net.line.loc[line, "in_service"] = operation.action == "close"
        support.run_pandapower(net)
        is_whole = not pandapower.topology.unsupplied_buses(net)
        assert (operations[0].v_min is not None) == (is_whole or result.restoration is not None)
        yield operations[0], net.res_bus.vm_pu.min(), net.res_line.loading_percent.max() / 100
    assert set(net.line.name[~net.line.in_service]) == set(result.plan.open)


def test_steps_are_ordered_to_stay_within_the_limits_and_state_their_voltages():
    problem = fo.FeederProblem("ieee33")
    result = fo.evaluate(problem, fo.Plan.of([7, 9, 14, 32, 37]), cross_check=False)
    for operation, v_min, _ in replayed(result):
        assert operation.v_min == pytest.approx(v_min, abs=1e-6)
        assert v_min >= 0.9
    assert result.notes == ()


def three_feeders(folder, tie_a):
    """C and D lose their feeder, and the ties from A and B can each carry one of them."""
    buses = "bus,kv,p_kw,q_kvar,source\nS,10,0,0,1\n" + "".join(f"{b},10,900,0,0\n" for b in "ABCD")
    rows = ["a,S,A,200,0", "b,S,B,200,0", "c,S,C,200,0", "d,C,D,200,0"]
    rows += [f"ac,A,C,{tie_a},1", f"bd,B,D,{tie_a},1"]
    branches = "branch,from,to,max_a,open,r_ohm,x_ohm\n" + "".join(f"{row},1,1\n" for row in rows)
    return support.write_tables(folder, buses, branches)


@pytest.mark.parametrize(
    ("tie_a", "actions"), [(200, ["close", "close", "open"]), (60, ["open", "close", "close"])]
)
def test_lost_load_is_divided_while_dead_only_if_one_tie_cannot_carry_it(tmp_path, tie_a, actions):
    result = fo.solve(
        fo.FeederProblem(
            three_feeders(tmp_path, tie_a), switching={"outages": "c"}, objective="loss"
        )
    )
    assert [operation.action for operation in result.switching] == actions
    steps = list(replayed(result))
    assert max(loading for *_, loading in steps) < 1
    assert steps[-1][0].max_loading == pytest.approx(steps[-1][2], abs=1e-5)


def test_a_step_that_cannot_be_kept_within_the_limits_is_named(tmp_path):
    buses = (
        "bus,kv,p_kw,q_kvar,source\nS,10,0,0,1\nA,10,0,0,0\nB,10,0,0,0\nC,10,900,0,0\nD,10,900,0,0"
    )
    rows = ["a,S,A,60,0", "b,S,B,60,0", "ac,A,C,99,0", "bd,B,D,99,0", "ad,A,D,99,1", "bc,B,C,99,1"]
    branches = "branch,from,to,max_a,open,r_ohm,x_ohm\n" + "".join(f"{row},1,1\n" for row in rows)
    swapped = fo.evaluate(support.write_tables(tmp_path, buses, branches), fo.Plan.of(["ac", "bd"]))
    assert swapped.feasible
    assert swapped.switching[0].max_loading > 1.7
    note = swapped.notes[0]
    assert "After step 1 the network is further outside its limits" in note
    assert note.kind == "switching"
    assert note.place.elements == tuple(operation.branch for operation in swapped.switching[:2])


def two_sources(degrees):
    net = nets.start(4)
    pp.create_ext_grid(net, 3, va_degree=degrees)
    nets.line(net, 0, 1, 5)
    nets.line(net, 1, 2, 5)
    nets.line(net, 2, 3, 1, in_service=False)
    pp.create_loads(net, [1, 2], [1, 2])
    return net


@pytest.mark.parametrize("degrees", [0, 1, -6, 30])
def test_a_step_opens_first_where_closing_would_join_sources_out_of_phase(degrees):
    net = two_sources(degrees)
    result = fo.solve(nets.problem(net))
    net.line["in_service"] = True
    support.run_pandapower(net)
    is_unsafe = net.res_line.loading_percent.max() > 100
    steps = [(operation.step, operation.action) for operation in result.switching]
    assert steps == ([(1, "open"), (2, "close")] if is_unsafe else [(1, "close"), (1, "open")])
    assert ("Step 1 opens before step 2 closes" in " ".join(result.notes)) == is_unsafe
    assert is_unsafe == (abs(degrees) > 5)


def sunny_noon():
    net = nets.start(3)
    nets.line(net, 0, 1, 1, ka=0.1)
    nets.line(net, 0, 2, 9)
    nets.line(net, 1, 2, 1, in_service=False)
    pp.create_loads(net, [1, 2], 0.7)
    pp.create_sgen(net, 2, 5.5)
    periods = [fo.Period(name="evening", generation=0), fo.Period(name="noon", load=0.3)]
    return fo.evaluate(nets.problem(net, periods=periods), fo.Plan.of(["line:1"]))


def test_a_step_is_judged_in_the_period_that_is_worst_for_it():
    result = sunny_noon()
    evening, noon = result.periods
    assert noon.max_loading > 1.4 > 3 * evening.max_loading
    assert result.switching[0].max_loading == pytest.approx(noon.max_loading)
    assert result.switching[0].v_min == pytest.approx(evening.v_min)


def test_the_report_shows_the_worst_violation_and_its_period():
    page = result_page(sunny_noon())
    assert re.search(r"Worst: loading of line:0: 14\d\.\d%, above 100% in period noon", page)
    assert "This is period noon, of the worst violation." in page
