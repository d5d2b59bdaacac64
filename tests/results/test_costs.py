"""Money, against pandapower and sums by hand, and the notes on what was not used or not given."""

import json

import pandapower as pp
import pytest

import feederopt as fo
from feederopt.experiments.comparison.study_records import record_of
from tests import support

BEST = fo.Plan.of([7, 9, 14, 32, 37])
TEN_YEARS_HOURS = 10 * 8760
ENERGY = {"energy_price": 0.12}
POWER = {"power_price": 168}
DEFAULTS = {"failure_rate": 0.1, "failure_rates": {}, "repair_hours": 10.0, "load_factor": 1.0}
CATALOGUE = {"count": 2, "catalogue": {300: 0.35, 600: 0.22}}
UNITS = fo.Plan.of(
    [33, 34, 35, 36, 37],
    generators=[{"bus": 18, "p_kw": 400}],
    capacitors=[{"bus": 14, "q_kvar": 300}, {"bus": 30, "q_kvar": 600}],
)


def evaluated(plan=BEST, **study):
    return fo.evaluate(fo.FeederProblem("ieee33", **study), plan, cross_check=False)


def item(result, name):
    (found,) = [each for each in result.economics if each.item == name]
    return found


def saving(result):
    return sum(each.before - each.after for each in result.economics)


def figures(result):
    return result.economics, result.objectives


def notes(result):
    return " ".join(result.notes)


def bought_kw(net):
    support.run_pandapower(net)
    return 1000 * net.res_ext_grid.p_mw.sum()


@pytest.mark.parametrize("hours", [1, 0.25, 24, 8760])
def test_the_saving_is_the_loss_saved_whatever_the_length_of_the_one_period(hours):
    result = evaluated(economics=ENERGY, periods=[fo.Period(hours=hours)])
    assert saving(result) == pytest.approx(663_578, abs=1)
    expected = 0.12 * TEN_YEARS_HOURS * bought_kw(result.problem.to_pandapower(BEST))
    assert item(result, "Energy bought").after == pytest.approx(expected)
    assert result.notes == ()


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ({"economics": ENERGY}, 663_578),
        ({"economics": ENERGY, "reliability": {}}, 663_578),
        ({"economics": ENERGY | {"outage_price": 0}}, 663_578),
        ({"economics": ENERGY, "objective": "energy_not_supplied"}, 663_578),
        ({"economics": ENERGY, "reliability": {"failure_rate": 0.1}}, 657_334),
        ({"economics": ENERGY, "reliability": DEFAULTS}, 657_334),
        # What is not supplied costs as much as if it were bought.
        ({"economics": ENERGY | {"outage_price": 0.12}}, 663_578),
    ],
)
def test_outages_count_only_where_asked_for_and_a_stored_result_remembers(
    study, expected, tmp_path
):
    result = evaluated(**study)
    (tmp_path / "result.json").write_text(result.to_json())
    loaded = fo.Result.load(tmp_path)
    again = fo.evaluate(loaded.problem, loaded.plan, cross_check=False)
    assert saving(result) == pytest.approx(expected, abs=1)
    assert (again.economics, again.notes) == (result.economics, result.notes)
    assert loaded.to_json() == result.to_json()


def test_defaults_in_a_result_without_the_given_keys_were_not_given(tmp_path):
    stored = json.loads(evaluated(UNITS, economics=ENERGY, capacitors=CATALOGUE).to_json())
    for table in ("economics", "reliability"):
        del stored["study"][table]["given"]
    stored["study"]["reliability"] = DEFAULTS  # the keys that the first release had
    (tmp_path / "result.json").write_text(json.dumps(stored))
    study = fo.Result.load(tmp_path).study
    assert study.reliability.model_fields_set == set()
    assert study.economics.model_fields_set == {"energy_price"}


def test_given_defaults_leave_a_comparisons_identity_as_it_is():
    problem = fo.FeederProblem("ieee33", economics=ENERGY | {"years": 10}, reliability=DEFAULTS)
    assert record_of(problem, problem).identity["study"] == {"economics": ENERGY}


def test_all_that_sits_on_the_source_bus_is_bought():
    net = support.feeder("ieee33").to_pandapower()
    source = net.ext_grid.bus.iloc[0]
    net.ext_grid["vm_pu"] = 1.04
    pp.create_load(net, source, p_mw=0.5)
    pp.create_sgen(net, source, p_mw=0.1)
    pp.create_shunt(net, source, q_mvar=0, p_mw=0.02)
    periods = [fo.Period(load=0.5, generation=0.2, hours=3), fo.Period()]
    problem = fo.FeederProblem(fo.Feeder.from_pandapower(net), periods=periods, economics=ENERGY)
    name = problem.feeder.buses.names[0]
    plan = fo.Plan.of(problem.feeder.ties, generators=[{"bus": name, "p_kw": 70}])
    light_kw = bought_kw(problem.to_pandapower(plan, period=0))
    peak_kw = bought_kw(problem.to_pandapower(plan, period=1))
    bought = item(fo.evaluate(problem, plan, cross_check=False), "Energy bought")
    assert bought.after == pytest.approx(0.12 * TEN_YEARS_HOURS * (3 * light_kw + peak_kw) / 4)
    assert bought.before - bought.after == pytest.approx(0.12 * TEN_YEARS_HOURS * 70)


def test_a_catalogue_is_paid_for_every_year():
    result = evaluated(
        UNITS, economics=ENERGY | {"years": 2, "interest": 0.1}, capacitors=CATALOGUE
    )
    yearly = 300 * 0.35 + 600 * 0.22
    assert item(result, "Capacitor purchase").after == pytest.approx(yearly / 1.1 + yearly / 1.21)
    assert "capacitor" not in notes(result)


@pytest.mark.parametrize("price", [15, 0])
def test_one_price_for_capacitors_takes_the_place_of_the_catalogues(price):
    result = evaluated(UNITS, economics=ENERGY | {"capacitor_price": price}, capacitors=CATALOGUE)
    assert item(result, "Capacitor purchase").after == pytest.approx(900 * price)
    assert "capacitors.catalogue are not used in system_cost" in notes(result)


def test_capacitors_that_cost_more_than_all_the_loss_are_not_bought():
    problem = fo.FeederProblem(
        "ieee33",
        switching="fixed",
        capacitors={"count": 2, "catalogue": {300: 1000, 600: 1000}},
        economics=ENERGY | {"capacitor_installation": 3000},
        objective="system_cost",
    )
    assert fo.solve(problem, budget=3000, cross_check=False).devices == ()


GIVEN_PRICES = {
    "generation_price": 150,
    "outage_price": 4,
    "generator_price": 300,
    "generator_upkeep": 0.03,
    "capacitor_price": 3,
    "capacitor_installation": 1000,
    "capacitor_upkeep": 300,
    "generator_priced_at": "max_kw",
    "years": 5,
    "inflation": 0.02,
    "interest": 0.05,
}
GIVEN_FAILURES = {
    "failure_rate": 0.2,
    "failure_rates": {"3": 0.5},
    "repair_hours": 4,
    "load_factor": 0.6,
    "repair_times": {"3": 2},
    "switching_hours": 0.5,
    "protection": "branch",
    "customers": {"3": 40},
}


def test_the_keys_below_are_all_the_keys():
    assert {*GIVEN_PRICES, *ENERGY, *POWER} == set(fo.Economics.model_fields)
    assert set(GIVEN_FAILURES) == set(fo.Reliability.model_fields)


@pytest.mark.parametrize("plan", [UNITS, BEST], ids=["units", "switching"])
@pytest.mark.parametrize(
    ("goal", "prices"),
    [
        ({"objective": "loss"}, {}),
        ({"objective": "loss"}, ENERGY | POWER),
        ({"objective": "profit"}, POWER),
        ({"objective": "system_cost"}, ENERGY),
        ({"objective": "energy_not_supplied"}, {}),
        ({"pareto": ["loss", "operations"]}, POWER),
    ],
)
def test_whatever_is_given_changes_a_figure_or_is_named_in_a_note(goal, prices, plan):
    study = {"economics": prices, "generators": {"max_kw": 900}, **goal}
    without = evaluated(plan, **study)
    for table, values in (
        ("economics", GIVEN_PRICES),
        ("reliability", GIVEN_FAILURES),
        ("capacitors", {"catalogue": CATALOGUE["catalogue"]}),
    ):
        for key, value in values.items():
            result = evaluated(plan, **study | {table: study.get(table, {}) | {key: value}})
            is_used = figures(result) != figures(without)
            unused = [note for note in result.notes if note.kind == "unused"]
            is_named = any(f"{table}.{key}" in note and "not used" in note for note in unused)
            assert is_used != is_named, key


@pytest.mark.parametrize(
    ("study", "note"),
    [
        (
            {"economics": POWER, "capacitors": {"count": 1}},
            "profit is not itemised, so economics.power_price is not used: profit prices "
            "capacitors by size. Set capacitors.catalogue.",
        ),
        (
            {"economics": ENERGY, "reliability": {"failure_rates": {"99": 1}}},
            "reliability.failure_rates: there is no branch '99'",
        ),
        (
            {"economics": ENERGY | POWER | {"capacitor_price": 3}, "objective": "profit"},
            "economics.capacitor_price are used in the items of system_cost, but not in profit",
        ),
        (
            {"economics": ENERGY | {"outage_price": 4}},
            "the default failure_rate = 0.1 per branch and year and repair_hours = 10.",
        ),
        (
            {"objective": "reliability", "reliability": {"failure_rate": 0.1}},
            "the default repair_hours = 10.",
        ),
        ({"economics": ENERGY, "reliability": DEFAULTS}, "Outages are taken as free"),
        ({"economics": ENERGY}, "The capacitors are taken as free."),
        ({"economics": POWER}, "The capacitors are taken as free in profit."),
        ({"economics": POWER}, "The generators are taken as free in profit."),
    ],
)
def test_a_note_says_what_the_money_rests_on(study, note):
    assert note in notes(evaluated(UNITS, **study))
