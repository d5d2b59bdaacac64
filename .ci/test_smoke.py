"""Use every dependency once, through the installed command. `.ci/run-lowest` runs this."""

import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandapower as pp
import pandapower.networks
import pytest

import feederopt as fo

COMMAND = Path(sys.executable).with_name("feederopt")
TABLE = [
    ["From", "To", "R (ohm)", "X (ohm)", "P (kW)", "Q (kvar)", "kV"],
    ["Poste", "Forêt", 1.5, 1.0, 900, 300, 11],
    ["Forêt", "Église", 1.5, 1.0, 600, 200, 11],
    ["Poste", "Église", 0.5, 0.3, None, None, 11],
]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0):
    done = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def solved(arguments):
    result = json.loads(run(f"solve {arguments} --json").stdout)
    assert result["cross_check"]["passed"]
    return result


def test_help():
    assert "solve" in run("--help").stdout
    assert run("--version").stdout.startswith("feederopt ")
    for command in ("solve", "evaluate", "compare", "reproduce", "list", "check-plugin"):
        assert "Usage" in run(f"{command} --help").stdout


def test_bad_options():
    assert "--budgit" in run("solve ieee33 --budgit 5", status=2).stderr
    assert "--budget" in run("solve ieee33 --budget many", status=2).stderr
    assert "TARGET" in run("solve", status=2).stderr
    assert "'count'" in run("solve ieee33 --set generators.cont=1", status=2).stderr


def test_list():
    listing = run("list").stdout
    for name in ("exchange", "nsga2", "conic", "system_cost", "ieee33"):
        assert name in listing


def test_solve_with_a_report():
    assert "139.55" in run("solve ieee33 --set economics.energy_price=0.12 --out plan").stdout
    assert "<svg" in Path("plan/report.html").read_text("utf-8")
    result = fo.Result.load("plan")
    again = fo.evaluate(result.problem, result.plan, cross_check=False)
    assert again.economics == result.economics


def test_a_pandapower_net():
    pp.to_json(pandapower.networks.create_cigre_network_mv(), "net.json")
    solved("net.json --generators 1 --capacitors 1 --budget 2000 --out plan")


def test_a_workbook_and_a_code_page():
    book = openpyxl.Workbook()
    for row in TABLE:
        book.active.append(row)
    book.save("net.xlsx")
    assert solved("net.xlsx")["periods"][0]["open"] == ["2"]
    lines = [";".join(str(cell or "") for cell in row) for row in TABLE]
    Path("net.csv").write_text("\n".join(lines), "cp1252")
    assert "Forêt" in fo.load_feeder("net.csv").buses.names


def test_compare():
    run("compare civanlar16 --algorithms ga,empa --runs 3 --budget 200 --jobs 2 --out compared")
    assert len(fo.Comparison.load("compared").records) == 6


@pytest.mark.parametrize("prover", ["exhaustive", "conic"])
def test_a_prover(prover):
    bound = fo.solve("civanlar16", prove=prover, cross_check=False).bound
    assert bound.prover == prover
    assert bound.lower == pytest.approx(466.127, rel=1e-3)
