import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import feederopt as fo
from feederopt.testing import strategies
from tests import support
from tests.report.samples import Page, page_of

networks = strategies.feeders() | strategies.pandapower_nets()


@st.composite
def results(draw):
    problem = draw(strategies.problems(networks))
    outages = draw(st.lists(st.sampled_from(problem.feeder.branches.ids), max_size=1))
    switching = problem.study.switching.model_copy(update={"outages": tuple(outages)})
    study = problem.study.model_copy(update={"switching": switching})
    problem = fo.FeederProblem.from_study(study, problem.feeder)
    return fo.evaluate(problem, draw(strategies.plans(problem)), cross_check=False)


@settings(max_examples=settings().max_examples // 12)  # a page takes a second
@given(results())
def test_every_result_has_a_report_and_tables(result):
    tips = Page(page_of(result)).texts["title"]
    for row in result.tables.voltages.itertuples():
        assert any(tip.startswith(f"{row.bus}: ") for tip in tips)
    assert result.tables.flows.loss_kw.notna().all()


@settings(max_examples=settings().max_examples // 2)
@given(results())
def test_the_steps_lead_to_the_plan_and_have_figures_where_they_end_radial(result):
    feeder = result.problem.feeder
    opened = set(np.array(feeder.branches.names)[feeder.branches.input_state != 0])
    switches = feeder.switches
    open_switches = set(switches.names_where(~switches.closed))
    for period in result.periods:
        own = [operation for operation in result.switching if operation.period == period.name]
        for _, step in itertools.groupby(own, lambda operation: operation.step):
            for operation in step:
                if operation.action == "open":
                    opened.add(operation.branch)
                    open_switches.add(operation.switch)
                    continue
                open_switches.discard(operation.switch)
                # A line that is open at both ends takes two operations to close.
                on_branch = switches.on(feeder.branches.names.index(operation.branch))
                if open_switches.isdisjoint(switches.names[switch] for switch in on_branch):
                    opened.discard(operation.branch)
            # The last operation of a step carries its figures.
            if not result.study.switching.outages:
                assert (operation.v_min is not None) == support.is_radial(feeder, opened)
        assert opened == {name for name in period.open if name in feeder.branches}
        if own and len({(each.open, each.open_switches) for each in result.periods}) > 1:
            assert own[-1].v_min == pytest.approx(period.v_min, abs=1e-7)
