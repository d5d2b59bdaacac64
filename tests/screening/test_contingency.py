"""`contingency`: its answers on known networks, its starting points, and reliability."""

import json

import pandapower as pp
import pytest

import feederopt as fo
from feederopt.screening import workers
from tests import nets, restorations, support


@pytest.fixture(scope="module")
def ieee33():
    return fo.contingency("ieee33", jobs=1, cross_check=False)


def screened(problem, outages=None, **options):
    answer = fo.contingency(problem, outages, jobs=1, **options)
    assert answer.cross_check is None or answer.cross_check.passed
    return answer


def test_all_outages_of_ieee33_reach_the_proven_load_and_operations(ieee33):
    found = {int(each.branch): (each.unserved_kw, each.operations) for each in ieee33.outages}
    assert found == restorations.IEEE33_PROVEN
    assert all(each.is_proven for each in ieee33.outages)


def test_outages_are_ranked_and_name_what_limits_them(ieee33):
    ranked = [(each.branch, each.limit) for each in ieee33.outages[:4]]
    assert ranked == [("1", "no_path"), ("2", "v_min"), ("29", "v_min"), ("22", None)]
    stored = json.loads(ieee33.to_json())
    assert list(stored)[:2] == ["format", "outages"]
    entry = stored["outages"][2]
    assert (entry["dead_buses"], "29" in entry["open"], len(entry["open"])) == (["30"], True, 6)


def test_no_step_on_ieee33_switches_the_fault_or_leaves_the_limits(ieee33):
    net = support.feeder("ieee33").to_pandapower()
    for outage in ieee33.outages[:11]:
        for _, stepped in restorations.replayed(net, [int(outage.branch) - 1], outage.switching):
            state = restorations.state_of(stepped)
            assert state.excess <= 0
        assert (state.unserved_kw, state.v_min) == pytest.approx((outage.unserved_kw, outage.v_min))
        assert {str(bus + 1) for bus in state.dead_buses} == set(outage.dead_buses)


def test_the_answer_does_not_depend_on_the_number_of_processes(ieee33, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_A_PROCESS_SECONDS", 0)
    progress = []
    answer = fo.contingency(
        "ieee33", jobs=2, cross_check=False, on_progress=lambda *each: progress.append(each)
    )
    assert answer == ieee33
    assert progress[-1] == (32, 32)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("mv_oberrhein", 183), ("1-MV-rural--0-sw", 101)])
@pytest.mark.parametrize("isolate", ["branch", "section"])
def test_every_restoration_of_a_real_net_passes_the_cross_check(name, count, isolate):
    problem = fo.FeederProblem(support.feeder(name), restoration={"isolate": isolate})
    answer = fo.contingency(problem)
    assert (answer.cross_check.passed, answer.cross_check.checked) == (True, count)
    assert not any(each.violations for each in answer.outages)
    assert answer.outages[0].unserved_kw > 0


def test_the_worst_period_is_reported():
    periods = [fo.Period(name="night", load=0.5), fo.Period(name="day"), fo.Period(load=0.7)]
    for mode in ("shared", "per-period"):
        problem = fo.FeederProblem("ieee33", periods=periods, switching=mode)
        (outage,) = screened(problem, [29]).outages
        assert (outage.period, outage.unserved_kw, outage.operations) == ("day", 200, 4)


def test_a_stored_plan_is_where_it_starts(tmp_path):
    plan = fo.Plan.of([7, 9, 14, 32, 37], generators=[{"bus": 30, "p_kw": 900}])
    (tmp_path / "result.json").write_text(fo.evaluate("ieee33", plan, cross_check=False).to_json())
    answer = screened("ieee33", [29, 33, 1], plan=tmp_path)
    by_branch = {each.branch: each for each in answer.outages}
    assert by_branch["29"].unserved_kw == 0  # 200 kW without the generator
    assert by_branch["33"].operations == 1
    assert by_branch["1"].unserved_kw == 3715  # a generator on a dead bus is off
    assert set(by_branch["1"].open) == {"1", "7", "9", "14", "32", "37"}


def test_only_what_is_movable_moves():
    problem = fo.FeederProblem("ieee33", switching={"movable": [33, 35, 8], "locked": [33]})
    answer = screened(problem, cross_check=False)
    assert {step.branch for each in answer.outages for step in each.switching} <= {"35", "8"}
    assert {each.branch: each.limit for each in answer.outages}["30"] == "no_path"


def test_limits_that_the_intact_network_breaks_do_not_black_it_out():
    answer = screened(fo.FeederProblem("ieee33", limits={"v_min": 0.95}), [21, 17, 35])
    assert {each.branch: each.unserved_kw for each in answer.outages}["35"] == 0
    assert max(each.unserved_kw for each in answer.outages) <= 90
    assert min(each.v_min for each in answer.outages) >= 0.91309
    assert not any(each.feasible or each.violations for each in answer.outages)
    assert "breaks some limits before any outage" in " ".join(answer.notes)


def ring_with_three_switches():
    """0 - 1 - 2 - 3 - 4, and a tie from 0 to 4. Lines 1 and 3 have a switch at their start."""
    net = nets.start(5)
    for bus in range(4):
        nets.line(net, bus, bus + 1)
    nets.line(net, 0, 4)
    pp.create_switches(net, [1, 3, 4], [1, 3, 4], "l", closed=[True, True, False])
    pp.create_loads(net, [1, 2, 3, 4], [0.1, 0.2, 0.4, 0.8])
    return net


def test_a_section_reaches_to_the_nearest_switches():
    net = ring_with_three_switches()
    (alone,) = screened(nets.problem(net), ["line:1"]).outages
    assert (alone.unserved_kw, alone.operations) == (0, 1)
    (whole,) = screened(nets.problem(net, restoration={"isolate": "section"}), ["line:1"]).outages
    assert (whole.unserved_kw, whole.operations) == (pytest.approx(600), 1)
    assert whole.dead_buses == ("bus:2", "bus:3")
    assert whole.isolating == ("line:1", "line:2", "switch:1")


@pytest.mark.parametrize(
    ("protection", "energy_kwh", "saifi", "saidi_hours"),
    [
        # line:1 fails 0.2 times a year: 600 kW and 5 customers wait 8 h, 800 kW and 4 wait 0.5 h.
        ("branch", 0.2 * (600 * 8 + 800 * 0.5), 0.2 * 9 / 10, 0.2 * (5 * 8 + 4 * 0.5) / 10),
        # The feeder's breaker also interrupts the 100 kW and the customer before the fault.
        ("feeder", 0.2 * (600 * 8 + 900 * 0.5), 0.2, 0.2 * (5 * 8 + 5 * 0.5) / 10),
    ],
)
def test_reliability_agrees_with_a_hand_calculation(protection, energy_kwh, saifi, saidi_hours):
    data = fo.Reliability(
        failure_rate=0,
        failure_rates={"line:1": 0.2},
        repair_times={"line:1": 8},
        switching_hours=0.5,
        protection=protection,
        customers={f"bus:{bus}": bus for bus in range(1, 5)},
    )
    problem = nets.problem(
        ring_with_three_switches(),
        reliability=data,
        restoration={"isolate": "section"},
        periods=[fo.Period(load=0.5, hours=2), fo.Period(load=2, hours=1)],  # a mean of 1
    )
    indices = screened(problem, cross_check=False).reliability
    found = (indices.energy_not_supplied_kwh, indices.saifi, indices.saidi_hours)
    assert found == pytest.approx((energy_kwh, saifi, saidi_hours))


def test_without_failure_data_there_are_no_indices(ieee33):
    assert ieee33.reliability is None


def twin_lines(ka, load_mw):
    net = nets.start(2)
    nets.line(net, 0, 1, 20, ka=ka)
    nets.line(net, 0, 1, 20, ka=ka)
    pp.create_load(net, 1, load_mw)
    return nets.problem(net, switching={"movable": []}, limits={"v_min": 0})


def test_an_overload_that_no_switch_can_shed_is_named_and_is_no_error():
    outage = screened(twin_lines(ka=0.1, load_mw=5)).outages[0]
    assert (outage.feasible, outage.unserved_kw) == (False, 0)
    assert [each.limit for each in outage.violations] == ["loading"]


def test_a_collapse_that_no_switch_can_prevent_loses_all_the_load():
    outage = screened(twin_lines(ka=9, load_mw=35)).outages[0]
    assert (outage.limit, outage.unserved_kw, outage.v_min) == ("collapse", 35_000, None)


def test_a_large_network_is_searched_near_the_fault():
    feeder = support.feeder("reds880")
    answer = screened(feeder, feeder.branches.names[5:400:130])
    assert len(answer.outages) == 4
    assert not any(each.violations for each in answer.outages)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ({}, {"outages": [99]}, "outages: there is no branch '99'"),
        ({}, {"outages": []}, "name at least one"),
        ({}, {"jobs": 0}, "jobs should be greater"),
        ({}, {"plan": 3}, "plan is a Plan"),
        ({}, {"plan": fo.Plan.of([7])}, "form a loop"),
        ({"reliability": {"customers": {99: 1}}}, {}, "reliability.customers: there is no bus"),
        ({"reliability": {"repair_times": {99: 1}}}, {}, "repair_times: there is no branch"),
        ({"restoration": {"priority": {99: 2}}}, {}, "restoration.priority: there is no bus"),
    ],
)
def test_bad_input_is_named(study, options, message):
    with pytest.raises(fo.InputError, match=message):
        fo.contingency(fo.Study(network="ieee33", **study), **options)


def with_standby_transformer():
    net = support.net("open_ring")
    standby = pp.create_transformer(net, 0, 1, net.trafo.std_type[0])
    pp.create_switch(net, 1, standby, "t", closed=False)
    return net


def test_a_standby_transformer_restores_supply_like_any_tie():
    net = with_standby_transformer()
    answer = screened(nets.problem(net, reliability={"failure_rate": 0.1}), ["trafo:0"])
    (outage,) = answer.outages
    assert (outage.cut_off_kw, outage.unserved_kw, outage.operations) == (5000, 0, 1)
    assert answer.reliability.energy_not_supplied_kwh == pytest.approx(500)
    (held,) = screened(nets.problem(net, switching={"max_operations": 0}), ["trafo:0"]).outages
    assert (held.unserved_kw, held.operations, held.limit) == (5000, 0, "max_operations")


def test_a_meshed_network_starts_from_its_radial_state():
    net = support.net("cigre_mv_plain")
    net.switch["closed"] = True
    feeder = fo.Feeder.from_pandapower(net)
    answer = screened(feeder, cross_check=False)
    assert all(each.unserved_kw <= each.cut_off_kw + 1e-6 for each in answer.outages)
    assert "once it is radial" in " ".join(answer.notes)
    # `solve` counts from the meshed state, and here leaves a loop closed among the dead buses.
    assert fo.solve(fo.FeederProblem(feeder, switching={"outages": "Line 1-2"})).cross_check.passed
