"""`switching.movable`: a list of all that may move, or "all"."""

import pandapower as pp
import pytest

import feederopt as fo
from tests import nets, support

TABLE = """Name,From,To,R (ohm),X (ohm),P (kW),Q (kvar),kV,Open,Switchable
a,1,2,2,1,100,50,11,0,1
b,2,3,2,1,300,50,11,0,0
c,3,4,2,1,900,50,11,0,1
tie,1,4,1,1,,,11,1,1
"""


def ring(closed_lines=(0, 1, 2, 3)):
    """Five cables round five buses. Switches 2n and 2n + 1 are at the ends of line n."""
    net = nets.start(5)
    for line, ends in enumerate([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]):
        nets.line(net, *ends, km=3, nf=250)
        for bus in ends:
            pp.create_switch(net, bus, line, "l", closed=line in closed_lines or bus != 0)
    pp.create_loads(net, [1, 2, 3, 4], 1.0, 0.3)
    return net


def fixed_loop():
    """A closed ring without a switch, in a net that has one elsewhere."""
    net = ring()
    net.switch = net.switch[:0]
    spur = nets.line(net, 1, pp.create_bus(net, 20.0))
    pp.create_switch(net, 1, spur, "l")
    pp.create_load(net, 5, 0.1)
    return net


def solved(net, movable, **options):
    return fo.solve(nets.problem(net, switching=fo.Switching(movable=movable)), **options)


def operated(result):
    return {operation.switch or operation.branch for operation in result.switching}


def exported_changes(net, result):
    return support.changed_cells(net, result.problem.to_pandapower(result.plan))


def test_only_the_very_switches_of_the_list_move():
    net = ring()
    in_series = pp.create_switch(net, 4, 3, "l")
    result = solved(net, ["switch:9", f"switch:{in_series}"], prove="exhaustive")
    assert operated(result) == {"switch:9", f"switch:{in_series}"}
    assert exported_changes(net, result) == {("switch", row, "closed") for row in (9, in_series)}
    net.switch.loc[[9, in_series], "closed"] = [True, False]
    assert result.energy_loss_kwh == pytest.approx(support.run_pandapower(net))
    assert result.bound.verdict == "optimal"
    assert "move only what switching.movable lists" in result.bound.problem
    with pytest.raises(fo.InputError, match="switch switch:7 cannot be switched that way"):
        fo.evaluate(result.problem, fo.Plan.of(["switch:7"]))


@pytest.mark.parametrize("movable", [[], ["switch:9"], ["line:1", "line:2"]])
def test_nothing_moves_unless_a_tie_and_a_branch_of_its_loop_are_listed(movable):
    assert operated(solved(ring(), movable, cross_check=False)) == set()


@pytest.mark.slow
def test_a_transformer_is_not_switched_by_a_switch_that_is_left_out():
    net = ring()
    net.ext_grid["bus"] = pp.create_bus(net, 110.0)
    transformer = nets.transformer(net, 5, 0)
    upper = pp.create_switch(net, 5, transformer, "t", closed=False)
    lower = pp.create_switch(net, 0, transformer, "t")
    with pytest.raises(fo.InputError, match="no switching can supply"):
        fo.Feeder.from_pandapower(net, movable=[f"switch:{lower}"])
    assert operated(solved(net, [f"switch:{upper}"])) == {f"switch:{upper}"}


def test_what_is_locked_stays_even_if_it_is_listed():
    switching = fo.Switching(movable=["line:2", "switch:6", "line:4"], locked=["line:2"])
    result = fo.solve(nets.problem(ring(), switching=switching), cross_check=False)
    assert operated(result) == {"switch:6", "switch:9"}


def test_an_outage_is_restored_only_by_what_is_listed():
    def problem(movable):
        return nets.problem(ring(), switching=fo.Switching(movable=movable, outages=["line:1"]))

    assert operated(fo.solve(problem(["switch:9"]))) == {"switch:9"}
    unrestored = fo.solve(problem(["switch:2"]))
    assert (operated(unrestored), unrestored.restoration.obstacle.limit) == (set(), "no_path")


@pytest.mark.parametrize(
    ("movable", "message"),
    [
        (["swich:9"], "switching.movable: there is no switch or branch 'swich:9'.*switch:9"),
        (["all"], 'write movable = "all"'),
        (True, 'should be a list of switches and branches, or "all"'),
    ],
)
def test_a_faulty_list_is_refused(movable, message):
    with pytest.raises(fo.InputError, match=message):
        solved(ring(), movable)


def test_a_name_that_a_switch_does_not_go_by_leads_to_its_id():
    net = ring()
    net.switch["name"] = None
    net.switch.loc[1, "name"] = "S1"
    with pytest.raises(fo.InputError, match="for 'S1', write switch:1"):
        fo.Feeder.from_pandapower(net, movable=["S1"])


def test_a_loop_without_a_switch_needs_all_when_the_net_is_read():
    net = fixed_loop()
    with pytest.raises(fo.InputError, match=r'(?s)form a loop.*\[switching\]\nmovable = "all"$'):
        fo.Feeder.from_pandapower(net)
    result = fo.solve(fo.Feeder.from_pandapower(net, movable="all"), prove="exhaustive")
    assert (result.study.switching.movable, result.bound.verdict) == ("all", "optimal")
    assert exported_changes(net, result) == {("line", 2, "in_service")}
    net.line.loc[2, "in_service"] = False
    assert result.energy_loss_kwh == pytest.approx(support.run_pandapower(net))


@pytest.mark.slow
def test_a_study_brings_all_to_its_file_and_to_what_is_stored(tmp_path, cli):
    pp.to_json(fixed_loop(), str(tmp_path / "net.json"))
    study = tmp_path / "study.toml"
    study.write_text('network = "net.json"\n[switching]\nmovable = "all"\n')
    assert cli("solve", study, "--out", tmp_path / "out").status == 0
    stored = fo.Result.load(tmp_path / "out")
    assert fo.cross_check(stored).cross_check.passed
    by_path = fo.FeederProblem(tmp_path / "net.json", switching=fo.Switching(movable="all"))
    assert by_path.feeder.fingerprint == stored.problem.feeder.fingerprint
    comparison = fo.compare([study], ["random"], runs=2, budget=50, jobs=1)
    assert list(comparison.runs["objective"]) == pytest.approx([stored.objective] * 2)


@pytest.mark.slow
def test_a_list_overrides_the_switches_of_a_table(tmp_path):
    (tmp_path / "net.csv").write_text(TABLE)

    def opened(movable):
        problem = fo.FeederProblem(tmp_path / "net.csv", switching=fo.Switching(movable=movable))
        result = fo.solve(problem)
        assert result.cross_check.passed
        return result.plan.periods[0].open

    assert opened(None) == ("c",)
    assert opened(["b", "tie"]) == ("b",)
    assert opened(["b", "c"]) == ("tie",)


@pytest.mark.slow
def test_a_list_applies_to_a_bundled_feeder():
    problem = fo.FeederProblem("ieee33", switching=fo.Switching(movable=[7, 33]))
    assert operated(fo.solve(problem, cross_check=False)) == {"7", "33"}


@pytest.mark.slow
def test_four_switches_of_oberrhein():
    net = support.net("mv_oberrhein")
    numbers = (14, 15, 45, 48)
    result = solved(net, [f"Switch {number}" for number in numbers], prove="exhaustive")
    assert result.energy_loss_kwh == pytest.approx(975.7, abs=0.05)
    assert operated(result) == {f"Switch {number}" for number in numbers}
    assert exported_changes(net, result) == {("switch", row, "closed") for row in numbers}


@pytest.mark.slow
@pytest.mark.parametrize(("area", "loss_kw"), [("urban", 257.73), ("comm", 176.02)])
def test_simbench_nets_without_switches(area, loss_kw):
    net = support.net(f"1-MV-{area}--0-no_sw")
    result = fo.solve(fo.Feeder.from_pandapower(net, movable="all"))
    assert result.cross_check.passed
    assert result.energy_loss_kwh <= loss_kw
