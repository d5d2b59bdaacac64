"""`solve`, the provers and `evaluate` against brute force over the switches with pandapower."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

import feederopt as fo
from feederopt.problem.variants import with_spares
from tests import brute_force
from tests.small_cases import EXAMPLES, cases, net_of

PROVERS = ["exhaustive", "conic"] if importlib.util.find_spec("pyscipopt") else ["exhaustive"]


def problem_of(case, net):
    series = {("load", "p_mw"): pd.DataFrame(case.loads_mw)} if case.has_series else None
    failed = [line for line in case.outage if net.switch.empty or net.line.in_service[line]]
    return fo.FeederProblem(
        fo.Feeder.from_pandapower(net, series=series),
        series=fo.Series() if case.has_series else None,
        switching=fo.Switching(
            mode="per-period" if case.by_period else "shared",
            outages=[f"line:{line}" for line in failed],
            max_operations=case.max_operations,
        ),
        limits=fo.Limits(v_min=case.v_min, v_max=case.v_max),
        objective="loss",
    )


def assert_best(result, best_kwh):
    assert result.feasible == (best_kwh < np.inf)
    if result.feasible:
        assert result.energy_loss_kwh == pytest.approx(best_kwh, abs=1e-5)


def assert_proven(result, best_kwh):
    bound = result.bound
    assert "keep supplied" not in bound.problem or bound.prover == "exhaustive"
    if "keep supplied" in bound.problem:  # too many to try, and it says what it left out
        event("a narrower proof")
        return
    if best_kwh == np.inf:
        assert not result.feasible
        assert bound.verdict == "infeasible" or (bound.prover, bound.verdict) == ("conic", "open")
        return
    assert bound.lower <= best_kwh * (1 + 1e-6) + 1e-5
    if bound.prover == "exhaustive" or bound.verdict == "optimal":
        assert bound.verdict == "optimal"
        assert result.energy_loss_kwh == pytest.approx(best_kwh, rel=1.01e-4, abs=1e-5)


def assert_evaluates_alike(problem, net, tried, pick):
    """A setting that brute force accepts is a plan, with the same loss and verdict."""
    setting = pick % len(tried.settings)
    if net.switch.empty:
        table = "line"
        members = problem.feeder.members.elements
    else:
        table = "switch"
        members = problem.feeder.members.switches
    opened = [f"{table}:{index}" for index in np.flatnonzero(~tried.settings[setting])]
    flows = problem.flows(fo.Plan.of(name for name in opened if name in members))
    assert flows.loss_kw[0] == pytest.approx(tried.loss_kw[:, setting], abs=1e-5)
    assert (flows.g[0, :3] <= 0).all() == (tried.excess[:, setting] <= 0).all()


@settings(max_examples=EXAMPLES)
@given(cases())
def test_solve_and_the_provers_agree_with_brute_force(case):
    net = net_of(case)
    tried = brute_force.try_all(net, case.loads_mw, case.outage, case.v_min, case.v_max)
    if tried is None:
        event("no radial setting supplies every load")
        assume(not case.outage)  # which may leave load dead, and has properties of its own
        with pytest.raises(fo.InputError, match="no switching can supply|form a loop"):
            problem_of(case, net)
        return
    if case.outage:  # the intact net is the base case, so it has to have a radial state too
        assume(brute_force.try_all(net, case.loads_mw[:1], [], case.v_min, case.v_max))
    assume(np.abs(tried.excess).min() > 1e-7)
    problem = problem_of(case, net)
    best_kwh = brute_force.least_loss_kwh(tried, case.by_period, case.max_operations)
    event("feasible" if best_kwh < np.inf else "infeasible")

    result = fo.solve(problem)
    assert result.cross_check.passed
    assume(best_kwh < np.inf or not case.outage)  # it may then cut off a generator, and be feasible
    assert_best(result, best_kwh)
    assert len(result.switching) == problem.flows(result.plan).operations[0]
    if any(period.dead_buses for period in result.periods):
        event("the best plan has dead buses")
    for prover in PROVERS:  # from a poor plan, so that the prover has to find the best itself
        proven = fo.solve(problem, "random", budget=1, prove=prover, cross_check=False)
        if proven.bound is None:
            assert "too many to try" in " ".join(proven.notes)
            continue
        event(f"{prover}: {proven.bound.verdict}")
        assert_proven(proven, best_kwh)
    assert_evaluates_alike(problem, net, tried, case.pick)


def replay(result, net):
    """Make the operations of a result on its net, and return which switches are then closed."""
    table, column = ("line", "in_service") if net.switch.empty else ("switch", "closed")
    closed = net[table][column].to_dict()
    for operation in result.switching:
        index = int((operation.switch or operation.branch).partition(":")[2])
        assert closed[index] == (operation.action == "open")
        closed[index] = operation.action == "close"
    return table, column, closed


@settings(max_examples=EXAMPLES)
@given(cases(), st.booleans(), st.integers(0, 10**6))
def test_any_vector_is_a_plan_that_pandapower_confirms_and_its_steps_reach(case, is_wide, seed):
    net = net_of(case)
    try:
        problem = problem_of(case._replace(outage=[]), net)
        generators = fo.Generators(count=seed % 2, max_kw=500)
        problem = fo.FeederProblem.from_study(
            problem.study.model_copy(update={"generators": generators}), problem.feeder
        )
    except fo.InputError:
        assume(False)
    searched = with_spares(problem) if is_wide else problem
    x = np.random.default_rng(seed).random(searched.n_var)
    plan = searched.decode(x)
    f, g = searched.evaluate(x)
    assert searched.decode(searched.encode(plan)).periods[-1].open == plan.periods[-1].open
    result = fo.evaluate(problem, plan)
    assert result.cross_check.passed
    assert (result.objective, result.feasible) == (pytest.approx(f[0]), (g <= 0).all())
    table, column, closed = replay(result, net)
    assert closed == problem.to_pandapower(plan, len(plan.periods) - 1)[table][column].to_dict()
