import inspect
import re
import shlex
import sys
import types

import pytest
from matplotlib import pyplot

import feederopt as fo
from feederopt import kernels, testing
from tests import support

DOCS = support.ROOT / "docs"
PAGES = [support.ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
EXAMPLES = sorted((DOCS / "examples").glob("*.py"))


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S)


def follow(page, folder, monkeypatch, cli=None):
    """Run a page's Python in order, as one script, and write the study files that it names."""
    module = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", module)  # for pickle
    monkeypatch.chdir(folder)
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), vars(module))
        elif named := re.match(r"# (\S+\.toml)\n", text):
            (folder / named[1]).write_text(text, "utf-8")
        elif language == "sh" and cli:
            for line in text.splitlines():
                assert cli(*shlex.split(line)[1:]).status == 0, line
    pyplot.close("all")
    return vars(module)


@pytest.mark.parametrize("name", ["comparisons", "plugins", "reports", "scripting"])
def test_a_pages_python_runs_and_ends_with_something_solved(name, tmp_path, monkeypatch):
    names = follow(DOCS / f"{name}.md", tmp_path, monkeypatch)
    assert names["comparison"].records if name == "comparisons" else names["result"].feasible


def test_no_page_with_python_is_left_out():
    assert {page.stem for page in PAGES if "python" in dict(blocks(page))} == {
        *("README", "comparisons", "planning", "plugins", "reports", "scripting", "testing")
    }


def test_the_readmes_python_gives_what_it_says(tmp_path, monkeypatch, capsys):
    follow(PAGES[0], tmp_path, monkeypatch)
    assert re.match(r"50\.717\d+ \('11', '28', '31', '33', '34'\)", capsys.readouterr().out)


def test_the_planners_walk_through_gives_what_it_says(tmp_path, monkeypatch, cli):
    names = follow(DOCS / "planning.md", tmp_path, monkeypatch, cli)
    plan, year = fo.Result.load("plan"), fo.Result.load("year")
    assert (round(plan.base.objective, 1), round(plan.objective, 1)) == (1017.7, 946.5)
    assert names["net"].res_bus.vm_pu.min() == pytest.approx(plan.periods[0].v_min, abs=1e-6)
    assert len(year.switching) == 4
    assert "Line 23" in year.periods[0].open


def test_the_tests_on_the_testing_page_pass(tmp_path, monkeypatch):
    names = follow(DOCS / "testing.md", tmp_path, monkeypatch)
    tests = [function for name, function in names.items() if name.startswith("test_")]
    assert len(tests) == 3
    for test in tests:
        if inspect.signature(test).parameters:
            test(test.pytestmark[0].args[1][0])
        else:
            test()


def test_the_study_and_the_tables_on_their_pages_are_read(tmp_path):
    study = blocks(DOCS / "studies.md")
    (tmp_path / "day.csv").write_text(dict(study)["csv"], "utf-8")
    (tmp_path / "study.toml").write_text(
        "\n".join(text for kind, text in study if kind == "toml"), "utf-8"
    )
    read = fo.load_study(tmp_path / "study.toml", {"profile.file": str(tmp_path / "day.csv")})
    assert (read.generators.count, read.economics.years, read.periods[1].generation) == (3, 20, 0.9)
    tables = (text for language, text in blocks(DOCS / "networks.md") if language == "csv")
    feeder = fo.load_feeder(support.write_tables(tmp_path, *tables))
    assert (feeder.ties, feeder.load_kva, feeder.notes) == (("Tie",), 570 + 240j, ())


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_an_example_is_one_that_a_page_runs(script):
    assert any(("python", script.read_text("utf-8")) in blocks(page) for page in PAGES)


def test_the_reference_names_all_that_is_public():
    named = set(re.findall(r"`(\w+)", (DOCS / "api.md").read_text("utf-8")))
    assert {*fo.__all__, *kernels.__all__, *testing.__all__} - named == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]
