"""Restoration and hosting capacity on small random nets, against pandapower."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

import feederopt as fo
from tests import brute_force, restorations
from tests.small_cases import EXAMPLES, cases, net_of


def problem_of(case, net, **study):
    series = {("load", "p_mw"): pd.DataFrame(case.loads_mw)} if case.has_series else None
    return fo.FeederProblem(
        fo.Feeder.from_pandapower(net, series=series),
        series=fo.Series() if case.has_series else None,
        limits=fo.Limits(v_min=case.v_min, v_max=case.v_max),
        **study,
    )


def healthy_problem(case, net):
    """Of a net that is radial, supplied and within its limits as it stands."""
    try:
        problem = problem_of(case, net)
        result = fo.evaluate(problem, cross_check=False)
    except fo.InputError:
        assume(False)
    assume(result.feasible and not result.switching)
    return problem


def in_period(net, case, period):
    net.load["p_mw"] = case.loads_mw[period]
    return net


@settings(max_examples=EXAMPLES)
@given(cases(is_healthy=True), st.data())
def test_a_restoration_is_the_best_that_brute_force_finds_and_its_steps_are_safe(case, data):
    net = net_of(case)
    healthy_problem(case, net)
    failed = data.draw(st.sampled_from(net.line.index[net.line.in_service].tolist()))
    priority = data.draw(st.lists(st.sampled_from([1, 1, 7]), min_size=4, max_size=4))
    priority = np.array(priority[: len(case.loads)])
    tried = brute_force.try_all(net, case.loads_mw, [failed], case.v_min, case.v_max, may_shed=True)
    assume(np.abs(tried.excess).min() > 1e-7)
    lost_kwh = 1000 * (tried.is_dead * priority * case.loads_mw.sum(axis=0)).sum(axis=1)
    operations = (tried.settings != tried.given).sum(axis=1)
    is_allowed = (tried.excess <= 0).all(axis=0) & (operations <= (case.max_operations or 99))
    ranks = zip(lost_kwh.round(6), operations, tried.loss_kw.sum(axis=0), strict=True)
    best = min((rank for rank, fits in zip(ranks, is_allowed, strict=True) if fits), default=None)

    by_bus = {f"bus:{load.bus}": int(each) for load, each in zip(case.loads, priority, strict=True)}
    study = {"restoration": {"priority": by_bus}}
    switching = {"max_operations": case.max_operations}
    outage = problem_of(case, net, switching=switching | {"outages": f"line:{failed}"}, **study)
    result = fo.solve(outage)
    assert result.cross_check.passed
    (screened,) = fo.contingency(
        problem_of(case, net, switching=switching, **study), [f"line:{failed}"]
    ).outages
    if best is None:
        event("no setting is within the limits")
        assert not result.feasible
        assert screened.violations
        return

    event(f"load is lost: {best[0] > 0}")
    unserved = result.violations
    assert {each.limit for each in unserved} <= {"unserved"}
    assert sum(by_bus[each.element] * each.value for each in unserved) == pytest.approx(best[0])
    assert (result.operations.switches, result.feasible) == (best[1], best[0] == 0)
    assert result.energy_loss_kwh == pytest.approx(best[2], abs=1e-5)
    assert result.restoration.is_proven
    assert (screened.operations, screened.open) == (best[1], result.periods[0].open)
    assert screened.unserved_kw == max(period.unserved_kw for period in result.periods)
    f, g = outage.evaluate(outage.encode(result.plan))
    assert (int(f[0]), (g <= 0).all()) == (best[1], result.feasible)

    announced = re.findall(r"After step ([\d, ]+) the", " ".join(result.notes))
    for step, stepped in restorations.replayed(net, [failed], result.switching):
        for period in range(len(result.periods)):
            state = restorations.state_of(in_period(stepped, case, period), case.v_min, case.v_max)
            assert step == 0 or state.excess <= 1e-7 or str(step) in "".join(announced)
    listed = {int(name.partition(":")[2]) for name in result.periods[-1].dead_buses}
    assert listed == state.dead_buses - set(restorations.state_of(net).dead_buses - listed)


@settings(max_examples=EXAMPLES)
@given(cases(), st.integers(0, 10**6), st.booleans())
def test_any_vector_after_an_outage_is_a_plan_that_pandapower_confirms(case, seed, by_section):
    net = net_of(case)
    failed = net.line.index[net.line.in_service].tolist()
    assume(failed)
    try:
        problem_of(case, net)
    except fo.InputError:
        assume(False)
    problem = problem_of(
        case,
        net,
        switching={
            "outages": f"line:{failed[seed % len(failed)]}",
            "mode": "per-period" if case.by_period else "shared",
        },
        restoration={"isolate": "section" if by_section else "branch"},
        generators=fo.Generators(count=seed % 2, max_kw=500),
    )
    x = np.random.default_rng(seed).random(problem.n_var)
    plan = problem.decode(x)
    assert problem.decode(problem.encode(plan)).periods[-1].open == plan.periods[-1].open
    result = fo.evaluate(problem, plan)
    assert result.cross_check.passed
    assert result.feasible == (problem.evaluate(x)[1] <= 0).all()
    assert len(result.switching) == problem.flows(x).operations[0]


@settings(max_examples=EXAMPLES)
@given(
    cases(is_healthy=True), st.sampled_from(["generation", "load"]), st.sampled_from([1, 0.9, -0.9])
)
def test_a_capacity_is_where_pandapower_first_finds_a_limit(case, kind, power_factor):
    net = net_of(case)
    capacities = fo.hosting(healthy_problem(case, net), kind, power_factor=power_factor)
    assert capacities.cross_check.passed
    capacity = capacities.buses[case.pick % len(capacities.buses)]
    assume(capacity.kw)
    event(capacity.limit)
    sign = 1 if kind == "generation" else -1

    def excess(kw, period):
        kvar = kw * np.sqrt(1 - power_factor**2) / power_factor
        bus = int(capacity.bus.partition(":")[2])
        trial = restorations.with_new_power(
            in_period(net, case, period), bus, sign * kw, sign * kvar
        )
        return restorations.state_of(trial, case.v_min, case.v_max).excess

    periods = range(len(case.loads_mw))
    assert max(excess(share * capacity.kw, each) for each in periods for share in (0.6, 1)) <= 0
    assert max(excess(1.005 * capacity.kw, each) for each in periods) > 0
