import numpy as np
import pytest

import feederopt as fo
from tests import support

BASE_LOSS_KW = {
    "civanlar16": 511.436,
    "ieee33": 202.677,
    "ieee33-211": 210.998,
    "ieee69": 224.992,
    "ieee69-99": 224.992,
    "das70": 341.427,
    "tpc84": 531.994,
    "das85": 299.307,
    "das85-316": 316.136,
    "zhang118": 1298.092,
    "zhang118-854": 1298.092,
    "zhang118-853": 1296.573,
    "mantovani136": 320.364,
    "twin137": 449.786,
    "reds204": 548.895,
    "ramirez415": 708.942,
    "reds880": 1496.442,
    "reds10560": 17373.886,
    "case33bw": 202.677,
    "mv_oberrhein": 1017.697,
    "cigre_mv_plain": 303.582,
    "cigre_mv": 164.352,
    "open_ring": 26.179,
    "cigre_lv": 28.329,
    "mv_oberrhein_generation": 151.849,
}


@pytest.mark.parametrize("name", BASE_LOSS_KW)
def test_base_state_agrees_with_pandapower_and_the_known_loss(name):
    problem = fo.FeederProblem(support.feeder(name))
    x = problem.encode(fo.Plan.of(problem.feeder.ties))
    support.assert_agrees_with_pandapower(problem, x)
    assert problem.evaluate(x)[0] == pytest.approx(BASE_LOSS_KW[name], abs=6e-4)


@pytest.mark.parametrize("name", BASE_LOSS_KW)
@pytest.mark.parametrize("states", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_random_states_with_devices_agree_with_pandapower(name, states):
    feeder, rng = support.feeder(name), np.random.default_rng(states)
    size = min(feeder.load_kva.real / 8, 3000)
    for state in range(states):
        problem = fo.FeederProblem(
            feeder,
            generators=fo.Generators(count=3, max_kw=size, power_factor=(0.8, 1)),
            capacitors=fo.Capacitors(
                count=2, max_kvar=size, model=["constant-q", "shunt"][state % 2]
            ),
        )
        # Most uniform vectors diverge on the large feeders, so only some open points move.
        present, ties = problem.encode(fo.Plan.of(feeder.ties)), len(feeder.ties)
        x = rng.random((40, problem.n_var))
        stays = rng.random((40, ties)) > np.geomspace(1, 0.01, 40)[:, None]
        x[:, :ties] = np.where(stays, present[:ties], x[:, :ties])
        usable = problem.flows(x).v_pu.min(axis=(1, 2)) > 0.65
        support.assert_agrees_with_pandapower(problem, x[np.flatnonzero(usable)[0]])


def two_buses(tmp_path, p_kw):
    """1 kV and 1 ohm, which can carry 250 kW at most."""
    buses = f"bus,kv,p_kw,q_kvar,source\na,1,0,0,1\nb,1,{p_kw},0,0\n"
    branches = "branch,from_bus,to_bus,r_ohm,x_ohm,open\n1,a,b,1,0,0\n"
    return fo.FeederProblem(fo.load_feeder(support.write_tables(tmp_path, buses, branches)))


@pytest.mark.parametrize("p_kw", [100, 249, 249.9])
def test_flows_near_voltage_collapse_still_converge(tmp_path, p_kw):
    v_pu = two_buses(tmp_path, p_kw).flows([]).v_pu[0, 0, 1]
    assert v_pu == pytest.approx(0.5 + np.sqrt(0.25 - p_kw / 1000), abs=1e-6)


def test_divergence_is_reported_finite_graded_and_worse_than_any_solution(tmp_path):
    problems = [two_buses(tmp_path, p_kw) for p_kw in (249.9, 250.1, 1000, 5000, 1e200)]
    flows = [problem.flows([]) for problem in problems]
    assert [flow.converged.item() for flow in flows] == [True, False, False, False, False]
    assert np.isnan(flows[1].loss_kw).all()
    assert np.isnan(flows[1].v_pu).all()
    f, g = map(np.array, zip(*(problem.evaluate(np.zeros(0)) for problem in problems), strict=True))
    assert np.isfinite(f).all()
    assert np.isfinite(g).all()
    assert (np.diff(f[:, 0]) > 0).all()
    assert (np.diff(np.maximum(g, 0).sum(axis=1)) > 0).all()
    assert list(g[:, problems[0].limit_names.index("convergence")] > 0) == [0, 1, 1, 1, 1]
