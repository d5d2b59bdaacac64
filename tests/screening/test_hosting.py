"""`hosting`, against bisection with pandapower and against closed forms."""

import json

import numpy as np
import pandapower as pp
import pytest

import feederopt as fo
from tests import nets, restorations, support


def capacities(problem, *arguments, **options):
    answer = fo.hosting(problem, *arguments, **options)
    assert answer.cross_check is None or answer.cross_check.passed
    return {each.bus: each for each in answer.buses}


def test_ieee33_at_light_load_has_the_known_capacities():
    periods = [fo.Period(name="day"), fo.Period(name="night", load=0.3)]
    problem = fo.FeederProblem("ieee33", periods=periods, limits={"v_max": 1.05})
    answer = fo.hosting(problem, buses=[6, 18, 22, 33])
    assert [round(each.kw, 1) for each in answer.buses] == [5040.4, 1150.9, 3153.4, 1891.3]
    stored = json.loads(answer.to_json())
    assert (stored["format"], stored["cross_check"]["passed"]) == (1, True)
    binding = {"bus": "18", "limit": "v_max", "element": "18", "period": "night"}
    assert stored["buses"][1].items() > binding.items()


@pytest.mark.parametrize("kind", ["generation", "load"])
@pytest.mark.parametrize(
    ("name", "every"),
    [
        ("mv_oberrhein", 45),
        pytest.param("case33bw", 1, marks=pytest.mark.slow),
        pytest.param("mv_oberrhein", 1, marks=pytest.mark.slow),
    ],
)
def test_pandapower_finds_the_limits_met_at_a_capacity_and_not_beyond(name, every, kind):
    feeder, net = support.feeder(name), support.net(name)
    sign = 1 if kind == "generation" else -1
    for each in fo.hosting(feeder, kind, cross_check=False).buses[::every]:
        bus = int(feeder.buses.ids[feeder.buses.index(each.bus, "")].partition(":")[2])
        at, beyond = (
            restorations.state_of(restorations.with_new_power(net, bus, sign * share * each.kw))
            for share in (1, 1.005)
        )
        assert at.excess <= 0 < beyond.excess


def one_line(r, x, **limits):
    net = nets.start(2)
    nets.line(net, 0, 1, r=r, x=x, ka=99)
    pp.create_load(net, 1, 0.0)
    return nets.problem(net, limits=limits)


def test_voltage_collapse_is_a_limit():
    capacity = capacities(one_line(3, 4, v_min=0), "load")["bus:1"]
    nose_kw = 1000 * 20**2 / (2 * (5 + 3))  # V² / 2(|Z| + R)
    assert capacity.limit == "collapse"
    assert 0.995 * nose_kw < capacity.kw < nose_kw


@pytest.mark.parametrize(("v_max", "limit"), [(1.0307, "v_max"), (1.0309, "v_min")])
def test_the_first_limit_counts_though_the_voltage_falls_again(v_max, limit):
    """The voltage peaks at |Z| / X = 1.03078, so 1.0307 is broken only for a narrow range."""
    capacity = capacities(one_line(1, 4, v_max=v_max), cross_check=False)["bus:1"]
    assert capacity.limit == limit
    v2 = (20 * (v_max if limit == "v_max" else 0.9)) ** 2
    roots_mw = np.sort(np.roots([17, -2 * v2, v2**2 - 400 * v2]))  # of the two-bus power flow
    assert capacity.kw == pytest.approx(1000 * roots_mw[0 if limit == "v_max" else 1], rel=1e-4)


def test_a_generator_that_draws_kvar_has_more_room_below_the_voltage_limit():
    kw = [capacities("ieee33", buses=18, power_factor=each)["18"].kw for each in (0.95, 1, -0.95)]
    assert kw == sorted(kw)


def test_a_network_beyond_its_limits_has_no_room_unless_no_worse_will_do():
    problem = fo.FeederProblem("ieee33", limits={"v_min": 0.95})
    answer = fo.hosting(problem, cross_check=False)
    assert {(each.kw, each.limit, each.element) for each in answer.buses} == {(0, "v_min", "18")}
    assert "--no-worse" in " ".join(answer.notes)
    assert capacities(problem, buses=[18], no_worse=True)["18"].kw > 3000
    assert capacities(problem, "load", [18], no_worse=True)["18"].kw < 0.01


def test_a_plan_brings_its_switching_and_its_generators():
    switched = capacities("ieee33", buses=[18], plan=fo.Plan.of([7, 9, 14, 32, 37]))["18"].kw
    plan = fo.Plan.of([7, 9, 14, 32, 37], generators=[{"bus": 18, "p_kw": 500}])
    assert capacities("ieee33", buses=[18], plan=plan)["18"].kw == pytest.approx(
        switched - 500, abs=0.05
    )
    assert abs(switched - capacities("ieee33", buses=[18])["18"].kw) > 100


def test_a_dead_bus_takes_nothing_and_a_source_anything():
    net = support.net("case33bw")
    pp.create_bus(net, 12.66, name="spare")
    found = capacities(fo.Feeder.from_pandapower(net), buses=["spare", "bus:0"])
    assert [(each.kw, each.limit) for each in found.values()] == [(0, "no_supply"), (None, None)]


def test_the_answer_does_not_depend_on_the_number_of_threads():
    one, three = (fo.hosting("zhang118", no_worse=True, jobs=n, cross_check=False) for n in (1, 3))
    assert one == three


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "solar"}, "kind should be 'generation' or 'load'"),
        ({"power_factor": 95}, "power_factor should be from -1 to 1"),
        ({"power_factor": 0}, "power_factor should be from -1 to 1"),
        ({"buses": [99]}, "buses: there is no bus '99'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(fo.InputError, match=message):
        fo.hosting("ieee33", **options)


def test_a_study_of_hosting_capacity_leads_with_it():
    generators = fo.Generators(count=1, max_kw=10_000, buses=[18])
    problem = fo.FeederProblem(
        "ieee33", switching="fixed", generators=generators, objective="hosting_capacity"
    )
    result = fo.solve(problem, cross_check=False)
    assert result.objective == pytest.approx(capacities("ieee33", buses=18)["18"].kw, rel=1e-3)
    assert repr(result).splitlines()[1].startswith("Hosting capacity: 3,05")


def test_after_an_outage_nothing_is_restored_without_a_plan():
    problem = fo.FeederProblem("ieee33", switching={"outages": 17})
    assert capacities(problem, buses=[18])["18"].limit == "no_supply"
    assert capacities(problem, buses=[18], plan=fo.solve(problem, cross_check=False))["18"].kw > 0
