"""Networks that are not radial as they stand: after an outage, or meshed."""

import pandapower as pp
import pandapower.topology
import pytest

import feederopt as fo
from tests import support


def solved(name, **switching):
    return fo.solve(fo.FeederProblem(support.feeder(name), switching=fo.Switching(**switching)))


def test_after_an_outage_the_plan_is_the_best_of_those_without_the_branch():
    feeder = support.feeder("civanlar16")
    result = fo.solve(fo.FeederProblem(feeder, switching={"outages": "2"}, objective="loss"))
    losses_kw = []
    for state in (state for state in support.radial_states(feeder) if "2" in state):
        losses_kw.append(support.run_pandapower(feeder.to_pandapower(fo.Plan.of(state))))
    assert result.objective == pytest.approx(min(losses_kw), abs=1e-3)


def test_supply_is_restored_first_and_every_later_step_ends_radial():
    feeder, switching = support.feeder("ieee33"), fo.Switching(outages=["8", "26"])
    result = fo.solve(fo.FeederProblem(feeder, switching=switching, limits={"v_min": 0.5}))
    opened, radial_after = {*feeder.ties, "8", "26"}, {}
    for operation in result.switching:
        assert (operation.branch in opened) == (operation.action == "close")
        opened ^= {operation.branch}
        radial_after[operation.step] = support.is_radial(feeder, opened)
    assert [operation.action for operation in result.switching[:2]] == ["close", "close"]
    assert list(radial_after.values())[1:] == [True] * (len(radial_after) - 1)
    assert opened == set(result.plan.open)


def test_oberrhein_after_an_outage_with_locked_switches_and_few_operations():
    result = solved("mv_oberrhein", outages=["line:30"], locked=["switch:34"], max_operations=3)
    net = result.problem.to_pandapower(result.plan)
    assert not pandapower.topology.unsupplied_buses(net)
    assert not net.line.in_service[30]
    assert not net.switch.closed[34]
    assert 1 <= (net.switch.closed != support.net("mv_oberrhein").switch.closed).sum() <= 3
    assert support.run_pandapower(net) == pytest.approx(result.objective, abs=1e-3)


@pytest.mark.parametrize(
    "switching", [{"outages": ["17", "36"]}, {"outages": ["17"], "locked": ["36"]}]
)
def test_buses_that_no_switching_reaches_are_named(switching):
    (violation,) = solved("ieee33", **switching).violations
    assert (violation.limit, violation.element, violation.value) == ("unserved", "18", 90)


def test_a_meshed_net_is_made_radial_by_opening_alone():
    net = support.net("case33bw")
    net.line["in_service"] = True
    result = fo.solve(fo.Feeder.from_pandapower(net))
    assert result.objective == pytest.approx(139.551, abs=1e-3)
    assert [operation.action for operation in result.switching] == ["open"] * 5
    assert "arrives meshed" in " ".join(result.notes)
    exported = result.problem.to_pandapower(result.plan)
    assert support.run_pandapower(exported) == pytest.approx(139.551, abs=1e-3)


def test_a_loop_without_a_switch_is_refused_by_its_lines():
    net = support.net("cigre_mv")
    pp.create_line_from_parameters(net, 3, 5, 1.0, 0.5, 0.7, 0.0, 0.2, name="extra")
    with pytest.raises(fo.InputError, match="form a loop") as refusal:
        fo.Feeder.from_pandapower(net)
    assert all(name in str(refusal.value) for name in ("extra", "Line 3-4", "Line 4-5"))


def test_an_empty_bus_that_nothing_reaches_is_named_in_a_note():
    net = support.net("case33bw")
    pp.create_bus(net, 12.66, name="spare")
    assert "left out: spare" in " ".join(fo.Feeder.from_pandapower(net).notes)
