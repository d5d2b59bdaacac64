import re

import pytest

from tests import support

DOCS = support.ROOT / "docs"
PAGES = [support.ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
EXAMPLES = sorted((DOCS / "examples").glob("*.py"))


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs_and_its_page_shows_it_whole(script, tmp_path):
    done = support.run_python(script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert any(script.read_text("utf-8") in page.read_text("utf-8") for page in PAGES)


def test_the_readmes_python_gives_what_it_says(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.S)[1], {})
    assert re.match(r"50\.717\d+ \('11', '28', '31', '33', '34'\)", capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
