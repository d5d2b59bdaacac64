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
README = support.ROOT / "README.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
EXAMPLES = sorted((DOCS / "examples").glob("*.py"))


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S)


def section(page, title):
    """The text under a second-level heading."""
    return page.read_text("utf-8").split(f"\n## {title}\n")[1].split("\n## ")[0]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles]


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


@pytest.mark.parametrize("name", ["plugins", "readers", "reports", "scripting"])
def test_a_pages_python_runs_and_ends_with_a_feasible_result(name, tmp_path, monkeypatch):
    assert follow(DOCS / f"{name}.md", tmp_path, monkeypatch)["result"].feasible


def test_the_comparison_on_its_page_makes_all_its_runs(tmp_path, monkeypatch):
    comparison = follow(DOCS / "comparisons.md", tmp_path, monkeypatch)["comparison"]
    assert len(comparison.records) == 2 * 5


@pytest.mark.parametrize(("name", "folder"), [("outages", "outages"), ("hosting", "room")])
def test_a_pages_commands_run_and_write_their_report(name, folder, tmp_path, monkeypatch, cli):
    follow(DOCS / f"{name}.md", tmp_path, monkeypatch, cli)
    assert (tmp_path / folder / "report.html").exists()


def test_no_page_with_python_is_left_out():
    tested = {"README", "comparisons", "planning", "testing"}
    tested |= {"plugins", "readers", "reports", "scripting", "outages", "hosting"}
    assert {page.stem for page in PAGES if "python" in dict(blocks(page))} == tested


def test_the_readmes_first_command_prints_its_sample(cli):
    command = blocks(README)[0][1].split("/feederopt ")[1]
    printed = cli(*command.split()).out.splitlines()
    printed = [line.rstrip() for line in printed if not line.startswith("Compiling")]
    sample = dict(blocks(README))["text"].splitlines()
    for shown, line in zip(sample, printed, strict=True):
        if shown.endswith("..."):  # what follows depends on the machine
            assert line.startswith(shown.removesuffix("..."))
        else:
            assert line == shown


def test_the_readmes_times_are_those_of_the_performance_page():
    speed = " ".join(section(README, "Speed").split())
    times = re.findall(r"([\d.]+(?: to [\d.]+)?) s\b", speed)
    table = section(DOCS / "performance.md", "Whole commands")
    measured = re.findall(r"\| ([\d.]+(?: to [\d.]+)?) \|$", table, re.M)
    assert times == measured[:4]


def test_the_readmes_python_gives_what_it_says(tmp_path, monkeypatch, capsys):
    follow(README, tmp_path, monkeypatch)
    assert re.match(r"50\.717\d+ \('11', '28', '31', '33', '34'\)", capsys.readouterr().out)


def test_the_planners_walk_through_gives_what_it_says(tmp_path, monkeypatch, cli):
    names = follow(DOCS / "planning.md", tmp_path, monkeypatch, cli)
    plan = fo.Result.load("plan")
    year = fo.Result.load("year")
    assert (round(plan.base.objective, 1), round(plan.objective, 1)) == (1017.7, 946.5)
    assert names["net"].res_bus.vm_pu.min() == pytest.approx(plan.periods[0].v_min, abs=1e-6)
    assert len(year.switching) == 4
    assert "Line 23" in year.periods[0].open


def test_the_tests_on_the_testing_page_pass(tmp_path, monkeypatch):
    names = follow(DOCS / "testing.md", tmp_path, monkeypatch)
    tests = [function for name, function in names.items() if name.startswith("test_")]
    assert len(tests) == 4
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
    tables = (text for language, text in blocks(DOCS / "tables.md") if language == "csv")
    feeder = fo.load_feeder(support.write_tables(tmp_path / "network", *tables))
    assert (feeder.ties, feeder.load_kva, feeder.notes) == (("Tie",), 570 + 240j, ())


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_an_example_is_one_that_a_page_runs(script):
    assert any(("python", script.read_text("utf-8")) in blocks(page) for page in PAGES)


def test_the_api_page_names_all_that_is_public():
    named = set(re.findall(r"`(\w+)", (DOCS / "api.md").read_text("utf-8")))
    assert {*fo.__all__, *kernels.__all__, *testing.__all__} - named == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            assert anchor in anchors(target)


def test_the_readme_and_the_index_list_every_page():
    pages = {page.stem for page in DOCS.glob("*.md")} - {"index"}
    assert set(re.findall(r"docs/([\w-]+)\.md", section(README, "Manual"))) == pages
    assert pages <= set((DOCS / "index.md").read_text("utf-8").splitlines())


def test_the_notice_credits_every_bundled_network():
    notice = (support.BUNDLED.parent / "NOTICE.md").read_text("utf-8")
    credited = set(re.findall(r"^\| `(.+?)`", notice, re.M))
    assert credited == {folder.name for folder in support.BUNDLED.iterdir()}
