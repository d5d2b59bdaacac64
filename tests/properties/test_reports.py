from hypothesis import given, reject, settings
from hypothesis import strategies as st

import feederopt as fo
from feederopt.testing import strategies
from tests.report.samples import Page, page_of

networks = strategies.feeders() | strategies.pandapower_nets()


@settings(max_examples=settings().max_examples // 12)  # a page takes a second
@given(strategies.problems(networks), st.data())
def test_every_result_has_a_report_and_tables(problem, data):
    outages = data.draw(st.lists(st.sampled_from(problem.feeder.branches.ids), max_size=1))
    switching = problem.study.switching.model_copy(update={"outages": tuple(outages)})
    try:
        study = problem.study.model_copy(update={"switching": switching})
        problem = fo.FeederProblem.from_study(study, problem.feeder)
    except fo.InputError:
        reject()  # nothing can restore supply
    result = fo.solve(problem, budget=100, cross_check=False)
    tips = Page(page_of(result)).texts["title"]
    for row in result.tables.voltages.itertuples():
        assert any(tip.startswith(f"{row.bus}: ") for tip in tips)
    assert result.tables.flows.loss_kw.notna().all()
