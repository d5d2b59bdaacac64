import csv
import json
import re
from collections import Counter

import matplotlib
import numpy as np
import pytest

import feederopt as fo
from feederopt.notes import Note
from tests import support
from tests.report.samples import HOSTILE, NAMES, Page, page_of, sample, write_hostile_network

ALWAYS = {"Network", "Figures", "Voltage and loading", "Switching plan", "Study"}


@pytest.mark.parametrize(
    ("name", "sections", "opening"),
    [
        (
            "generators",
            {"Devices", "Convergence"},
            ["151.960 kW saved (75.0%)", "All met", "Passed"],
        ),
        ("day", {"Notes", "Devices", "Schedule", "Convergence"}, ["kWh over 24 h", "Not run"]),
        ("oberrhein", {"Convergence"}, ["From 1,017.697 to", "Not proven"]),
        (
            "infeasible",
            {"Broken limits", "Convergence"},
            ["least infeasible", "No plan is feasible"],
        ),
        ("outage", {"Convergence"}, ["Before is the healthy network", "All load is supplied"]),
        ("front", {"Front"}, ["Operations", "their compromise"]),
        ("costs", {"Notes", "Devices", "Costs", "Convergence"}, ["Profit", "a year"]),
        ("as it is", set(), ["511.436 kW", "All met"]),
    ],
)
def test_a_report_opens_with_the_outcome_and_has_what_applies(name, sections, opening):
    html = page_of(sample(name))
    page = Page(html)
    assert set(page.texts["h2"]) == ALWAYS | sections
    assert [text for text in opening if text not in html[: html.index("<main>")]] == []
    assert ({"Before.", "After."} <= set(page.texts["strong"])) == (name != "as it is")
    ids = Counter(value for key, value in page.attributes if key == "id")
    assert set(ids.values()) == {1}
    references = [value for key, value in page.attributes if key.endswith(("href", "src"))]
    references += re.findall(r"url\((.*?)\)", html)
    assert all(link[1:] in ids or link.startswith("data:") for link in references)


def test_a_comparisons_report_names_the_leaders_and_shows_each_study():
    compared = sample("comparison")
    page = Page(page_of(compared))
    summary = compared.summary
    sphere = summary[summary.study == "pymoo:sphere"].set_index("algorithm")["median"]
    assert f"{sphere.idxmin()} leads." in page.texts["strong"]
    assert f"{sphere.min():.6g}" in page.texts["td"]
    assert page.texts["strong"].count("Convergence.") == 2
    assert "30 feasible." in page.texts["strong"]


def test_a_comparison_without_runs_has_a_report(tmp_path):
    empty = fo.Comparison(sample("comparison").design, [])
    assert tmp_path / "report.html" in fo.export(empty, tmp_path)
    assert "0 runs" in repr(empty)


def test_a_report_is_the_same_whatever_the_users_matplotlib_settings():
    expected = page_of(sample("as it is"))
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "axes.facecolor": "black"}):
        assert page_of(sample("as it is")) == expected
        assert matplotlib.rcParams["font.size"] == 30


def test_names_stay_text_in_every_output(cli, tmp_path):
    folder = write_hostile_network(tmp_path / "net")
    out = tmp_path / "out"
    units = ", ".join(f"{{bus = {json.dumps(name)}, max_kw = 50}}" for name in HOSTILE)
    periods = ", ".join(f"{{name = {json.dumps(name)}}}" for name in HOSTILE)
    options = ["--set", f"generators.installed=[{units}]"]
    options += ["--set", f"periods=[{periods}]"]
    options += ["--set", f"description={HOSTILE[0]}"]
    run = cli("solve", folder, *options, "--budget", 300, "--no-cross-check", "--out", out)
    assert run.status == 0

    page = Page((out / "report.html").read_text("utf-8"))
    result = fo.Result.load(out)
    notebook = Page(result._repr_html_())
    assert "script" not in page.texts | notebook.texts
    for name in HOSTILE:
        assert name in run.out
        assert name in repr(result)
        assert name in notebook.texts["td"]
        assert name in page.texts["td"]
        assert page.texts["text"].count(name) >= 4  # on the axes of buses, branches and periods
        assert {f"At {name}", f"{name}: 50 kW"} <= set(page.texts["text"])
        assert any(tip.startswith(f"{name}: 0.9") for tip in page.texts["title"])
    inert = [name.replace("=", "'=") for name in HOSTILE]
    for file, column in (("voltages", "bus"), ("flows", "branch"), ("dispatch", "period")):
        with (out / f"{file}.csv").open(encoding="utf-8-sig") as text:
            assert set(inert) <= {row[column] for row in csv.DictReader(text)}


@pytest.mark.filterwarnings("ignore:Glyph")
def test_labels_stay_text_in_a_comparisons_outputs(tmp_path):
    algorithms = dict.fromkeys(HOSTILE, "random")
    compared = fo.compare({HOSTILE[2]: "pymoo:sphere"}, algorithms, runs=1, budget=20, jobs=1)
    fo.export(compared, tmp_path)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert "script" not in page.texts | Page(compared._repr_html_()).texts
    assert [page.texts["text"].count(name) for name in HOSTILE] == [2] * len(HOSTILE)


def test_files_of_an_earlier_run_are_named_and_inputs_are_kept(cli, tmp_path):
    (tmp_path / "front.csv").write_text("old")
    assert "left as they were: front.csv" in cli("evaluate", "civanlar16", "--out", tmp_path).out
    (tmp_path / "flows.csv").write_text("From,To,R,X,P,Q\na,b,1,1,500,200\n")
    run = cli("evaluate", tmp_path / "flows.csv", "--kv", 11, "--source", "a", "--out", tmp_path)
    assert "would replace" in run.err


@pytest.mark.parametrize("name", NAMES)
def test_the_repr_is_short_and_the_notebook_shows_the_same(name):
    lines = repr(sample(name)).splitlines()
    notebook = Page(sample(name)._repr_html_())
    assert 8 <= len(lines) <= 45
    assert notebook.texts["div"] == lines[:1]
    assert notebook.texts["td"][-1] in lines[-1]


@pytest.mark.slow
def test_ten_thousand_buses_make_a_page_of_a_few_megabytes(tmp_path):
    network = support.write_generated_network(tmp_path, 10_000)
    html = page_of(fo.solve(network, budget=5000, cross_check=False))
    assert len(html) < 5e6
    assert "10,000 buses" in html


@pytest.mark.parametrize("charged", ["before", "after", "never"])
def test_a_subclasss_score_is_shown_if_it_differs_on_either_side(charged):
    class Charging(fo.FeederProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out, *args, **kwargs)
            has_moved = self.flows(x).operations > 0
            if charged == "before":
                out["F"] = np.where(has_moved, out["F"], out["F"] + 1)
            elif charged == "after":
                out["F"] = np.where(has_moved, out["F"] + 1, out["F"])

    result = fo.evaluate(Charging("ieee33"), fo.Plan.of([7, 9, 14, 32, 37]), cross_check=False)
    assert ("Objective" in Page(result._repr_html_()).texts["td"]) == (charged != "never")


def test_the_repr_cuts_a_long_table_short():
    generators = [{"bus": str(bus), "p_kw": 10} for bus in range(2, 17)]
    plan = fo.Plan.of([33, 34, 35, 36, 37], generators=generators)
    lines = repr(fo.evaluate("ieee33", plan, cross_check=False)).splitlines()
    assert len([line for line in lines if line.startswith("Generator")]) == 12
    assert set(lines[-1].split()) == {"..."}


def test_the_reason_for_a_missing_bound_is_found_by_its_kind_and_not_its_words():
    notes = (Note("No bound is set on the voltage.", "assumption"), Note("Too large.", "no_bound"))
    result = sample("generators").model_copy(update={"notes": notes})
    assert "Gap: Not proven. Too large." in repr(result)


def test_export_refuses_what_is_neither_a_result_nor_a_comparison(tmp_path):
    with pytest.raises(fo.InputError, match="not a Plan") as caught:
        fo.export(sample("as it is").plan, tmp_path)
    assert caught.value.kind == "value"
