"""Every way to search keeps to a limit that is given as a function, and the result names it."""

import functools
import itertools
import json

import numpy as np
import pandapower as pp
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.optimize import minimize

import feederopt as fo
from feederopt import registry
from feederopt_plugins.provers.exhaustive import Exhaustive
from tests import nets, support

MOST_KVA = 9000
FIRST_FEEDER = slice(4)  # its branches
TWO_PERIODS = [fo.Period(load=0.6), fo.Period()]


def busiest(flows, most_kva=MOST_KVA):
    return np.abs(flows.from_kva[:, :, FIRST_FEEDER]) / most_kva - 1


@functools.cache
def every_tree():
    """Of civanlar16, by networkx and without any limit: the loss and the first feeder's flow."""
    problem = fo.FeederProblem("civanlar16")
    solved = [problem.flows(fo.Plan.of(state)) for state in support.radial_states(problem.feeder)]
    return [
        (flows.loss_kw[0, 0], np.abs(flows.from_kva[0, 0, FIRST_FEEDER]).max())
        for flows in solved
        if flows.g.max() <= 0
    ]


def least_loss_kw(most_kva=MOST_KVA):
    return min(loss_kw for loss_kw, kva in every_tree() if kva <= most_kva)


@pytest.fixture(scope="module")
def problem():
    assert least_loss_kw() > least_loss_kw(np.inf) + 1  # The limit binds.
    return fo.FeederProblem("civanlar16", limits=busiest)


def solve(problem, *algorithm, budget=1500, **options):
    return fo.solve(problem, *algorithm, budget=budget, cross_check=False, **options)


@pytest.mark.parametrize("algorithm", registry.names("algorithms"))
def test_every_algorithm_ends_within_the_limit(problem, algorithm):
    result = solve(problem, algorithm, budget=400)
    assert result.feasible
    assert busiest(fo.FeederProblem("civanlar16").flows(result.plan)).max() <= 0


@pytest.mark.parametrize("handler", registry.names("constraints"))
def test_every_handler_finds_the_best_tree_within_the_limit(problem, handler):
    result = solve(problem, "random", constraints=handler)
    assert result.objective == pytest.approx(least_loss_kw())


def test_the_penalty_weighs_it_by_its_name(problem):
    x = np.random.default_rng(1).random((50, problem.n_var))
    scored = fo.Candidates.scored(x, *problem.evaluate(x))
    handler = fo.get_constraint_handler("penalty", weight=0, others={"busiest": 7})
    handler.start(problem, scored)
    excess = np.maximum(busiest(problem.flows(x)), 0).sum(axis=(1, 2))
    assert handler.keys(scored)[1] == pytest.approx(scored.f + 7 * excess)


def test_pymoo_keeps_to_it_with_and_without_a_wrapper(problem):
    found = minimize(problem, DE(pop_size=40), ("n_eval", 1200), seed=1)
    assert found.F[0] == pytest.approx(least_loss_kw())
    wrapped = solve(ConstraintsAsPenalty(problem, penalty=1e6), "random")
    assert (wrapped.feasible, wrapped.objective) == (True, pytest.approx(least_loss_kw()))


@pytest.mark.parametrize("box", ["unit", "centred"])
def test_exchange_finds_the_best_tree_and_exhaustive_proves_it(box):
    result = solve(fo.FeederProblem("civanlar16", limits=busiest, box=box), prove=True)
    assert [result.objective, result.bound.lower] == pytest.approx([least_loss_kw()] * 2)
    assert (result.bound.verdict, result.bound.prover) == ("optimal", "exhaustive")
    assert not [note for note in result.notes if note.kind == "proof"]


def test_a_proof_hands_over_only_a_plan_within_the_limit(problem):
    result = solve(problem, "random", budget=1, prove=True)
    assert (result.feasible, result.objective) == (True, pytest.approx(least_loss_kw()))


def test_a_limit_that_no_plan_meets_is_proven_so():
    impossible = functools.partial(busiest, most_kva=100)
    result = solve(fo.FeederProblem("civanlar16", limits=impossible), prove=True)
    assert (result.feasible, result.bound.verdict) == (False, "infeasible")
    assert "limit busiest: exceeded by" in str(result)


def test_the_conic_prover_says_that_it_cannot(problem):
    result = solve(problem, prove="conic")
    assert result.bound is None
    assert "conic: it cannot model a limit that is given as a function" in str(result)


def test_periods_that_a_limit_links_are_solved_together():
    def no_change(flows):
        """It has a value for each period, like a limit that does not link them."""
        return 1.0 * (flows.closed != flows.closed[:, :1])

    def prefers_other_trees(flows):
        return flows.loss_kw * np.where(flows.load_kva.real < 20_000, -1, 1)

    study = {"periods": TWO_PERIODS, "objective": prefers_other_trees}
    free = solve(fo.FeederProblem("civanlar16", switching="per-period", **study))
    shared = solve(fo.FeederProblem("civanlar16", **study), prove=True)
    problem = fo.FeederProblem("civanlar16", switching="per-period", limits=no_change, **study)
    linked = solve(problem, budget=4000, prove=True)
    assert free.objective < shared.objective - 1
    assert (linked.feasible, linked.bound.lower) == (True, pytest.approx(shared.objective))


def test_each_stage_and_each_point_of_a_front_keeps_to_it():
    staged = fo.FeederProblem(
        "civanlar16",
        capacitors=fo.Capacitors(count=1),
        stages=[["switching"], ["capacitors"]],
        limits=busiest,
    )
    stages = solve(staged, budget=3000).stages
    assert stages[0].objective == pytest.approx(least_loss_kw())
    assert [stage.own_limits[0].margin >= 0 for stage in stages] == [True, True]

    problem = fo.FeederProblem("civanlar16", pareto=["loss", "operations"], limits=busiest)
    result = solve(problem, budget=4000)
    assert result.front[0].objectives["loss"] == pytest.approx(least_loss_kw())
    for point in range(1, len(result.front) + 1):
        assert busiest(problem.flows(result.front_plan(point))).max() <= 0


def test_after_an_outage_the_base_case_is_judged_on_the_healthy_network():
    def keeps_33_open(flows):
        return 1.0 * flows.closed[:, :, flows.feeder.branches.names.index("33")]

    study = {"switching": fo.Switching(outages=["7"]), "objective": "loss"}
    assert "33" not in solve(fo.FeederProblem("ieee33", **study)).plan.open
    result = solve(fo.FeederProblem("ieee33", **study, limits=keeps_33_open))
    assert (result.feasible, result.base.feasible) == (True, True)
    assert "33" in result.plan.open


def test_a_spare_is_taken_out_where_only_that_meets_the_limit():
    net = nets.start(3)
    nets.line(net, 0, 1)
    nets.line(net, 1, 2, nf=3000)
    pp.create_load(net, 1, 1, 0.5)
    assert solve(nets.problem(net)).periods[0].dead_buses == ()  # Its charging lowers the loss.
    result = solve(nets.problem(net, limits=lambda flows: 400 - flows.source_kva.imag), prove=True)
    assert (result.bound.verdict, len(result.periods[0].dead_buses)) == ("optimal", 1)


def test_a_default_size_grows_until_the_limit_can_be_met():
    net = nets.start(2)
    nets.line(net, 0, 1)
    pp.create_load(net, 1, 1)
    limits = {"export": lambda flows: flows.source_kva.real / 1500 + 1}
    problem = nets.problem(net, generators=fo.Generators(count=1), limits=limits)
    result = fo.solve(problem, cross_check=False)
    assert result.feasible
    assert result.plan.generators[0].p_kw == pytest.approx(2500 + result.objective, abs=0.1)


def test_a_comparison_keeps_to_it_and_tells_one_function_from_another(tmp_path):
    def compare(most_kva):
        limits = {"busiest": lambda flows: busiest(flows, most_kva)}
        problem = fo.FeederProblem("civanlar16", limits=limits)
        return fo.compare(problem, "random", runs=2, budget=1500, jobs=1, out=tmp_path)

    objectives = [run.objective for run in compare(MOST_KVA).records]
    assert objectives == pytest.approx([least_loss_kw()] * 2)
    with pytest.raises(fo.InputError):
        compare(MOST_KVA + 1)


@pytest.fixture(scope="module")
def result():
    limits = {"busiest": busiest, "<few>": lambda flows: flows.operations - 20}
    return fo.solve(fo.FeederProblem("civanlar16", limits=limits), budget=1500)


class TestTheResult:
    @pytest.fixture
    def stored(self, result, tmp_path):
        (tmp_path / "result.json").write_text(result.to_json(), "utf-8")
        return tmp_path / "result.json"

    def test_it_gives_the_margins_that_pandapower_finds(self, result):
        for outcome in (result.base, result):
            net = result.problem.to_pandapower(fo.Plan.of(outcome.periods[0].open))
            support.run_pandapower(net)
            kva = 1000 * np.hypot(net.res_line.p_from_mw, net.res_line.q_from_mvar).to_numpy()
            kva = kva[FIRST_FEEDER]
            limit = outcome.own_limits[0]
            assert limit.margin == pytest.approx(1 - kva.max() / MOST_KVA)
            assert limit.position == (0, kva.argmax())
        assert (result.base.feasible, result.feasible) == (False, True)
        (broken,) = result.base.violations
        assert (broken.limit, broken.value) == ("busiest", -result.base.own_limits[0].margin)

    def test_the_cross_check_passes_and_says_what_it_left_out(self, result):
        for checked in (result, fo.evaluate(result.problem)):
            assert checked.cross_check.passed
            assert "It does not check busiest, <few>." in str(checked)

    def test_it_reopens_and_is_reported_without_the_functions(self, result, stored, tmp_path):
        loaded = fo.Result.load(stored)
        assert fo.cross_check(loaded) == result
        assert json.loads(stored.read_bytes())["own_limits"][1]["name"] == "<few>"
        fo.export(loaded, tmp_path / "out")
        page = (tmp_path / "out" / "report.html").read_text("utf-8")
        margin = f"met, margin {20 - len(result.switching)}"
        assert all(text in page for text in ("Limit &lt;few&gt;", margin, "broken by"))
        assert margin in str(loaded)

    def test_no_plan_is_judged_without_the_functions_in_silence(self, result, stored, cli):
        loaded = fo.Result.load(stored)
        for attempt in (
            lambda: loaded.problem,
            lambda: fo.Result.load(stored, "civanlar16").problem,
            lambda: fo.Result.load(stored, fo.FeederProblem("civanlar16")),
            lambda: fo.evaluate(loaded.study, loaded.plan),
            lambda: fo.FeederProblem.from_study(loaded.study, limits=busiest),
        ):
            with pytest.raises(fo.InputError) as caught:
                attempt()
            assert caught.value.place.key == "own_limits"
        assert fo.Result.load(stored, result.problem).problem is result.problem
        printed = cli("evaluate", "civanlar16", "--plan", stored, "--no-cross-check").out
        assert "busiest, <few>, which was written in Python and is not checked here" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "limit",
    [
        lambda flows: np.abs(flows.from_kva[:, :, [17]]) - 600,
        lambda flows: 0.941 - flows.v_pu,
        lambda flows: 1.0 * ~flows.closed[:, :, [6, 8, 13]],
        lambda flows: flows.operations[:, None, None] - 4,
    ],
)
def test_exchange_finds_the_best_of_all_trees_of_ieee33_within_a_limit(limit):
    plain = fo.FeederProblem("ieee33")
    losses_kw = []
    for x in Exhaustive().vectors(plain):
        flows = plain.flows(x)
        is_met = (flows.g <= 0).all(axis=1) & (limit(flows) <= 0).all(axis=(1, 2))
        losses_kw.append(np.where(is_met, flows.loss_kw[:, 0], np.inf))
    losses_kw = list(itertools.chain(*losses_kw))
    assert len(losses_kw) == 50_751
    assert min(losses_kw) > 139.56
    problem = fo.FeederProblem("ieee33", limits=limit)
    for seed in (1, 2, 3):
        assert solve(problem, budget=None, seed=seed).objective == pytest.approx(min(losses_kw))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("built_in", "limit"),
    [
        ({"penetration": 0.4}, lambda flows: flows.unit_kva.real.sum(axis=2) - 0.4 * 3715),
        ({"max_kw": 700}, lambda flows: flows.unit_rating / 700 - 1),
    ],
)
def test_exchange_sizes_generators_as_well_as_under_the_same_built_in_cap(built_in, limit):
    keys = {"count": 3, "max_kw": 2000}
    capped = fo.FeederProblem("ieee33", generators=fo.Generators(**keys | built_in))
    limited = fo.FeederProblem("ieee33", generators=fo.Generators(**keys), limits=limit)
    result = solve(limited, budget=None)
    assert result.feasible
    assert result.objective == pytest.approx(solve(capped, budget=None).objective, rel=1e-4)


@pytest.mark.slow
def test_workers_get_a_lambda_and_count_a_plan_on_its_edge_as_feasible():
    problem = fo.FeederProblem(
        "ieee33",
        switching="fixed",
        generators=fo.Generators(count=2, max_kw=1234.5, power_factor=0.9),
        limits=lambda flows: 3000 - flows.source_kva.real,
    )
    compared = fo.compare(problem, ["de", "eo"], runs=5, budget=30_000, jobs=2)
    assert {run.status for run in compared.records} == {"feasible"}


def keeping_closed(branch):
    def keep_closed(flows):
        return 0.5 - flows.closed[:, :, flows.feeder.branches.names.index(branch)]

    return fo.FeederProblem("ieee33", limits=keep_closed)


@pytest.mark.parametrize("branch", ["9", "28", "32", "37"])
def test_a_folder_notices_that_a_limit_is_about_another_switch(branch, tmp_path):
    options = {"runs": 1, "budget": 100, "jobs": 1, "out": tmp_path}
    fo.compare(keeping_closed("7"), "random", **options)
    assert len(fo.compare(keeping_closed("7"), ["random", "hs"], **options).records) == 2
    with pytest.raises(fo.InputError, match="a different comparison"):
        fo.compare(keeping_closed(branch), "random", **options)


def test_a_folder_notices_a_limit_that_only_its_own_plans_break(tmp_path):
    def compare(least_kw):
        def floor(flows):
            return np.where(flows.loss_kw < least_kw, 1.0, 0.0)

        problem = fo.FeederProblem("ieee33", generators=fo.Generators(count=3), limits=floor)
        return fo.compare(problem, "exchange", runs=1, budget=5000, jobs=1, out=tmp_path)

    (run,) = compare(0).records
    with pytest.raises(fo.InputError, match="other limits"):
        compare(run.objective + 0.1)
