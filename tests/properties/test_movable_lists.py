"""Whatever `switching.movable` lists, nothing else moves, and the best such plan is found."""

import numpy as np
import pandapower as pp
import pytest
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

import feederopt as fo
from tests import brute_force, nets, support
from tests.properties.test_brute_force import (
    EXAMPLES,
    PROVERS,
    assert_best,
    assert_proven,
    cases,
    net_of,
)

pytestmark = pytest.mark.slow

CHOICES = st.lists(st.sampled_from([True, True, False]), min_size=30, max_size=30)


def switchable_ids(net):
    if net.switch.empty:
        return [f"line:{index}" for index in net.line.index]
    return [f"switch:{index}" for index in net.switch.index]


def assert_moves_only(result, net, movable):
    """The steps and the export move the same elements, and all of those are listed."""
    changed = support.changed_cells(net, result.problem.to_pandapower(result.plan, 0))
    exported = {f"{table}:{row}" for table, row, _ in changed}
    operated = {operation.switch or operation.branch for operation in result.switching}
    assert exported == operated
    assert operated <= set(movable)


@settings(max_examples=EXAMPLES)
@given(cases(), CHOICES)
def test_solve_and_the_provers_agree_with_brute_force_over_the_list(case, choices):
    case = case._replace(has_series=False, loads=[_at_first_step(load) for load in case.loads])
    net = net_of(case)
    tried = brute_force.try_all(net, case.loads_mw, [], case.v_min, case.v_max)
    assume(tried is not None and np.abs(tried.excess).min() > 1e-7)
    is_listed = np.array(choices[: len(tried.given)])
    if not net.switch.empty:
        is_listed &= net.line.in_service[net.switch.element].to_numpy()
    movable = np.array(switchable_ids(net))[is_listed].tolist()
    is_allowed = (tried.settings == tried.given)[:, ~is_listed].all(axis=1)
    try:
        feeder = fo.Feeder.from_pandapower(net, movable=movable)
    except fo.InputError:
        event("refused")
        assert not is_allowed.any()
        return
    assume(is_allowed.any())  # a dead loop that may not be opened is no setting for brute force
    allowed = brute_force.Tried(
        tried.settings[is_allowed],
        tried.given,
        tried.loss_kw[:, is_allowed],
        tried.excess[:, is_allowed],
        tried.is_dead[is_allowed],
    )
    best_kwh = brute_force.least_loss_kwh(allowed, False, case.max_operations)
    problem = fo.FeederProblem(
        feeder,
        switching=fo.Switching(max_operations=case.max_operations),
        limits=fo.Limits(v_min=case.v_min, v_max=case.v_max),
    )
    result = fo.solve(problem)
    assert result.cross_check.passed
    assert_best(result, best_kwh)
    assert_moves_only(result, net, movable)
    for prover in PROVERS:
        proven = fo.solve(problem, "random", budget=1, prove=prover, cross_check=False)
        assert_moves_only(proven, net, movable)
        if proven.bound is not None:
            assert_proven(proven, best_kwh)


def _at_first_step(load):
    return load._replace(steps_mw=load.steps_mw[:1])


def with_a_substation(net, states):
    """Add a second transformer with its switches, a coupler, and switches in series with others."""
    closed = iter(states)
    for switch in net.switch[:3].itertuples():
        pp.create_switch(net, switch.bus, switch.element, "l", closed=next(closed))
    upper = pp.create_bus(net, 110.0)
    lower = pp.create_bus(net, 20.0)
    pp.create_ext_grid(net, upper)
    transformer = nets.transformer(net, upper, lower)
    pp.create_switch(net, upper, transformer, "t", closed=next(closed))
    pp.create_switch(net, lower, transformer, "t", closed=next(closed))
    pp.create_switch(net, lower, 1, "b", closed=next(closed))
    pp.create_load(net, lower, 0.3)


@settings(max_examples=EXAMPLES)
@given(cases(), CHOICES, CHOICES, st.booleans())
def test_only_listed_switches_move_in_series_and_in_substations(case, states, choices, is_all):
    net = net_of(case._replace(has_series=False))
    with_a_substation(net, states)
    lines = net.line.index[net.line.in_service]
    switches = net.switch.index[(net.switch.et != "l") | net.switch.element.isin(lines)]
    with_switch = net.switch.element[net.switch.et == "l"]
    whole = lines.difference(with_switch) if len(with_switch) else net.line.index
    ids = [f"switch:{index}" for index in switches] + [f"line:{index}" for index in whole]
    movable = [each for each, is_chosen in zip(ids, choices, strict=False) if is_chosen or is_all]
    try:
        feeder = fo.Feeder.from_pandapower(net, movable="all" if is_all else movable)
    except fo.InputError as error:
        if error.kind != "topology":
            raise
        event("refused")
        return
    problem = fo.FeederProblem(feeder)
    results = [fo.solve(problem), fo.solve(problem, "random", budget=1)]
    for result in results:
        assert result.cross_check.passed
        assert_moves_only(result, net, movable)
    proven = fo.solve(problem, "random", budget=1, prove="exhaustive", cross_check=False)
    assert_moves_only(proven, net, movable)
