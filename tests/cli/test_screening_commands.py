"""`solve` with outages, `contingency` and `hosting` on the command line."""

import csv
import json

import pytest


def test_unserved_load_leads_and_gives_status_3(cli):
    status, out, _ = cli("solve", "ieee33", "--set", "switching.outages=29")
    assert status == 3
    assert out.index("200.0 kW unserved") < out.index("Loss")
    assert "It finds the same buses dead" in out


def test_contingency_prints_json_and_writes_its_files(cli, tmp_path):
    status, out, _ = cli("contingency", "ieee33", "--outages", "7,29", "--json", "--out", tmp_path)
    assert status == 0
    assert json.loads(out) == json.loads((tmp_path / "contingency.json").read_text())
    with (tmp_path / "outages.csv").open() as file:
        rows = [
            (row["branch"], row["unserved_kw"], row["dead_buses"]) for row in csv.DictReader(file)
        ]
    assert rows == [("29", "200.0", "30"), ("7", "0.0", "")]
    assert len((tmp_path / "steps.csv").read_text().splitlines()) == 1 + 4 + 1


def test_hosting_takes_a_plan_but_does_not_replace_its_report(cli, tmp_path):
    assert cli("solve", "civanlar16", "--no-cross-check", "--out", tmp_path).status == 0
    command = ("hosting", "civanlar16", "--plan", tmp_path / "result.json", "--no-cross-check")
    assert json.loads(cli(*command, "--json").out)["from_plan"]
    status, _, error = cli(*command, "--out", tmp_path)
    assert (status, "would replace the plan's own report.html" in error) == (2, True)


def test_a_study_of_hosting_capacity_leads_with_it(cli):
    sets = ("--set", "objective.hosting_capacity=1", "--budget", 2000, "--no-cross-check")
    out = cli("solve", "ieee33", "--generators", 1, *sets).out
    assert out.index("Hosting capacity: ") < out.index("Loss")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("contingency ieee33 --outages 7,99", "there is no branch '99'"),
        ("hosting ieee33 --kind solar", "should be 'generation' or 'load'"),
    ],
)
def test_bad_input_gives_status_2(cli, command, message):
    status, _, error = cli(*command.split())
    assert (status, message in error) == (2, True)


def test_a_restoration_that_is_given_as_a_plan_asks_for_its_outage(cli, tmp_path):
    status, out, _ = cli(
        "solve", "ieee33", "--set", "switching.outages=29", "--no-cross-check", "--json"
    )
    (tmp_path / "result.json").write_text(out)
    status, _, error = cli("hosting", "ieee33", "--plan", tmp_path)
    assert (status, 'add --set "switching.outages=29"' in error) == (2, True)
