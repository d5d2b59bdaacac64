"""Buses without load, which a plan may energise or leave dead, and cables open at both ends."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import feederopt as fo
from tests import nets, support

PROVERS = ["exhaustive", "conic"]


def proven(problem, prover):
    if prover == "conic":
        support.import_or_skip("pyscipopt")
    return fo.solve(problem, prove=prover)


def tie_through_a_junction(tie_km=1, nf=0):
    net = nets.start(4)
    nets.line(net, 0, 1, 10)
    nets.line(net, 1, 2, 10)
    nets.line(net, 0, 3, tie_km, nf=nf, in_service=False)
    nets.line(net, 3, 2, tie_km, nf=nf, in_service=False)
    pp.create_loads(net, [1, 2], [1, 5], [0.3, 2])
    return net


@pytest.mark.parametrize("prover", PROVERS)
def test_a_tie_through_a_dead_bus_is_used(prover):
    result = proven(nets.problem(tie_through_a_junction(), limits=fo.Limits(v_min=0.96)), prover)
    assert result.objective == pytest.approx(34.881, abs=1e-3)
    assert (result.feasible, result.bound.verdict) == (True, "optimal")
    assert (result.base.periods[0].dead_buses, result.periods[0].dead_buses) == (("bus:3",), ())
    assert [step.action for step in result.switching] == ["close", "close", "open"]


def test_supply_is_restored_through_a_dead_bus():
    result = fo.solve(nets.problem(tie_through_a_junction(), switching={"outages": "line:0"}))
    assert (result.plan.open, result.cross_check.passed) == (("line:0",), True)


@pytest.mark.parametrize("algorithm", ["exchange", "de"])
def test_a_dead_bus_that_is_of_no_use_is_not_switched(algorithm):
    net = tie_through_a_junction(tie_km=90)
    result = fo.solve(nets.problem(net), algorithm, budget=2000)
    assert result.switching == ()
    assert result.objective == pytest.approx(support.run_pandapower(net), abs=1e-4)


def test_the_network_as_it_is_has_no_charging_on_its_dead_cables(tmp_path):
    net = tie_through_a_junction(tie_km=9, nf=400)
    net.line.loc[3, "in_service"] = False
    result = fo.evaluate(nets.problem(net))
    assert result.objective == pytest.approx(support.run_pandapower(net), abs=1e-4)
    assert np.isnan(result.tables.voltages.v_pu).tolist() == net.res_bus.vm_pu.isna().tolist()
    fo.export(result, tmp_path)
    assert "Not supplied, no load" in (tmp_path / "report.html").read_text("utf-8")


def test_a_cap_on_operations_counts_both_sections_of_the_tie():
    for most, moved in ((2, 0), (3, 3)):
        switching = fo.Switching(max_operations=most)
        result = fo.solve(nets.problem(tie_through_a_junction(), switching=switching))
        assert (result.feasible, result.operations.switches) == (True, moved)


def test_a_locked_section_keeps_the_other_from_serving():
    switching = fo.Switching(locked=["line:2"])
    result = fo.solve(nets.problem(tie_through_a_junction(), switching=switching))
    assert result.switching == ()


def idle_cable():
    net = nets.start(3, vm_pu=1.03)
    nets.line(net, 0, 1, 15, 0.3, 0.38, 10)
    nets.line(net, 1, 2, 25, 0.16, 0.12, 350)
    pp.create_load(net, 1, 0.5, 0.05)
    return net


@pytest.mark.parametrize("prover", PROVERS)
def test_a_cable_to_a_bus_without_load_is_taken_out_and_a_note_says_so(prover):
    net = idle_cable()
    result = proven(nets.problem(net, limits=fo.Limits(v_max=1.035)), prover)
    net.line.loc[1, "in_service"] = False
    assert result.objective == pytest.approx(support.run_pandapower(net), abs=1e-4)
    assert (result.feasible, result.bound.verdict) == (True, "optimal")
    assert "takes supply from these buses, which have no load: bus:2" in " ".join(result.notes)


def test_a_customer_who_draws_nothing_keeps_the_supply():
    net = idle_cable()
    pp.create_load(net, 2, 0)
    assert fo.solve(nets.problem(net)).plan.open == ()
    with pytest.raises(fo.InputError, match="no source supplies bus bus:2"):
        fo.evaluate(nets.problem(net), fo.Plan.of(["line:1"]))


def test_a_unit_cannot_run_at_a_dead_bus():
    plan = fo.Plan.of(["line:1"], generators=[{"bus": "bus:2", "p_kw": 100}])
    with pytest.raises(fo.InputError, match="runs a unit at bus bus:2, which it does not supply"):
        fo.evaluate(nets.problem(idle_cable()), plan)


def test_a_generator_is_sized_for_the_network_without_the_idle_cable():
    net, generators = idle_cable(), fo.Generators(count=1, power_factor=0.95, buses=["bus:1"])
    result = fo.solve(nets.problem(net, generators=generators))
    net.line.drop(1, inplace=True)
    assert result.objective == pytest.approx(
        fo.solve(nets.problem(net, generators=generators)).objective
    )


def test_a_bound_for_a_subclass_says_that_it_keeps_buses_supplied():
    class Own(fo.FeederProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)

    net = idle_cable()
    nets.line(net, 0, 1, 30, in_service=False)
    result = fo.solve(Own(fo.Feeder.from_pandapower(net)), "random", budget=50, prove=True)
    assert "that keep supplied buses supplied" in result.bound.problem


@pytest.mark.parametrize("prover", PROVERS)
@pytest.mark.parametrize("closed", [(True, False), (False, False)])
def test_a_cable_is_opened_at_both_ends_where_its_charging_does_harm(prover, closed):
    net = nets.start(3, vm_pu=1.03)
    for bus in (1, 2):
        nets.line(net, 0, bus, 15, 0.3, 0.38, 10)
        pp.create_load(net, bus, 0.5, 0.05)
    tie = nets.line(net, 1, 2, 25, 0.16, 0.12, 350)
    pp.create_switches(net, [1, 2], [tie, tie], "l", closed=list(closed))
    result = proven(nets.problem(net, limits=fo.Limits(v_max=1.035)), prover)
    assert result.objective == pytest.approx(5.400, abs=1e-3)
    assert (result.feasible, result.bound.verdict) == (True, "optimal")
    assert result.plan.open_switches == ("switch:0", "switch:1")


@pytest.mark.parametrize("source", ["frames", "controller"])
def test_a_load_that_only_a_series_gives_power_is_supplied_after_an_outage(source):
    net, steps = nets.start(3), pd.DataFrame({0: [1.0, 2.0], 1: [3.0, 4.0]})
    nets.line(net, 0, 1)
    nets.line(net, 1, 2)
    nets.line(net, 0, 2, 5, in_service=False)
    pp.create_loads(net, [1, 2], 0.0)
    series = {("load", "p_mw"): steps} if source == "frames" else None
    if source == "controller":
        ConstControl(net, "load", "p_mw", [0, 1], [0, 1], DFData(steps))
    feeder = fo.Feeder.from_pandapower(net, series=series)
    result = fo.solve(fo.FeederProblem(feeder, series=fo.Series(), switching={"outages": "line:1"}))
    exported = result.problem.to_pandapower(result.plan, 1)
    support.run_pandapower(exported)
    assert exported.res_load.p_mw.tolist() == [2, 4]
    both = {"outages": ["line:1", "line:2"]}
    cut_off = fo.solve(fo.FeederProblem(feeder, series=fo.Series(), switching=both))
    assert [period.unserved_kw for period in cut_off.periods] == [3000, 4000]


@pytest.mark.parametrize(
    "add",
    [
        lambda net: pp.create_ward(net, 2, 0, 0, 0.5, 0),
        lambda net: pp.create_shunt(net, 2, 0, p_mw=0.5),
        lambda net: pp.create_loads(net, [2, 2], [0.5, -0.5]),
    ],
)
def test_load_of_any_kind_is_never_left_out(add):
    net = idle_cable()
    add(net)
    result = fo.solve(nets.problem(net, switching={"outages": "line:1"}))
    assert (result.periods[0].dead_buses, result.feasible) == (("bus:2",), False)
    assert result.periods[0].unserved_kw == pytest.approx(500)


@pytest.mark.parametrize(
    "units",
    [
        {"capacitors": fo.Capacitors(installed=[{"bus": "bus:2", "max_kvar": 50}])},
        {"generators": fo.Generators(installed=[{"bus": "bus:2", "max_kw": 10}])},
        {"generators": fo.Generators(count=1, max_kw=10, buses=["bus:2"])},
    ],
)
def test_a_unit_of_little_use_does_not_keep_an_idle_cable_energised(units):
    net = idle_cable()
    result = fo.solve(nets.problem(net, limits=fo.Limits(v_max=1.035), **units))
    net.line.loc[1, "in_service"] = False
    assert (result.feasible, result.cross_check.passed) == (True, True)
    assert result.objective == pytest.approx(support.run_pandapower(net), abs=1e-4)


def test_a_closed_switch_at_a_bus_out_of_service_is_not_listed_as_open():
    net = idle_cable()
    net.bus.loc[2, "in_service"] = False
    pp.create_switches(net, [1, 2], [1, 1], "l")
    assert fo.evaluate(nets.problem(net)).plan.open_switches == ()
    result = fo.solve(nets.problem(net))
    assert (result.plan.open_switches, result.cross_check.passed) == (("switch:0",), True)


def test_a_network_without_loss_is_proven():
    net = nets.start(3)
    pp.create_ext_grid(net, 2)
    nets.line(net, 0, 1, nf=200)
    pp.create_load(net, 2, 1)
    assert proven(nets.problem(net), "conic").objective == 0
