import shutil

import pytest

import feederopt as fo
from tests import support
from tests.report.samples import HOSTILE, page_of, sample, write_hostile_network

PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
# Labels in a figure that run off it, or over one another.
CRAMPED = """() => [...document.querySelectorAll("figure svg")].flatMap(svg => {
  const frame = svg.getBoundingClientRect(), slack = 3;
  const labels = [...svg.querySelectorAll("text")]
    .map(t => [t.textContent, t.getBoundingClientRect()]);
  const outside = ([, a]) => a.left < frame.left - slack || a.right > frame.right + slack
    || a.top < frame.top - slack || a.bottom > frame.bottom + slack;
  const covers = ([, a], [, b]) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > slack
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > slack;
  return labels.filter((one, at) => outside(one) || labels.slice(0, at).some(b => covers(one, b)))
    .map(([text]) => text);
})"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    api = support.import_or_skip("playwright.sync_api")
    if program is None:
        pytest.skip("There is no browser. Install Chromium or Chrome, and put it on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, subject, folder):
    """The page, once it has loaded with no error, no dialog and no request but for itself."""
    (folder / "report.html").write_text(page_of(subject), "utf-8")
    page = browser.new_context(offline=True).new_page()
    events = []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: events.append(str(what)))
    page.on("request", lambda request: events.append(request.url))
    page.goto((folder / "report.html").as_uri())
    assert events == [(folder / "report.html").as_uri()]
    assert page.evaluate("document.scripts.length") == 0
    return page


@pytest.mark.parametrize("name", ["generators", "day", "oberrhein", "infeasible", "comparison"])
def test_a_report_loads_offline_with_nothing_cramped(browser, name, tmp_path):
    page = opened(browser, sample(name), tmp_path)
    assert page.locator("figure svg").count() >= 4
    assert page.evaluate(CRAMPED) == []
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_a_browser_shows_hostile_names_as_text(browser, tmp_path):
    result = fo.solve(write_hostile_network(tmp_path), budget=100, cross_check=False)
    shown = opened(browser, result, tmp_path).locator("svg text").all_text_contents()
    assert set(HOSTILE) <= set(shown)


@pytest.mark.parametrize("name", ["ieee33", "mv_oberrhein"])
def test_the_maps_of_outages_and_capacities_have_nothing_cramped(browser, name, tmp_path):
    feeder = support.feeder(name)
    outages = fo.contingency(
        feeder, feeder.branches.names[::9], budget=2000, jobs=1, cross_check=False
    )
    for answer in (outages, fo.hosting(feeder, cross_check=False)):
        page = opened(browser, answer, tmp_path)
        assert page.locator("figure svg").count() >= 1
        assert page.evaluate(CRAMPED) == []


def test_a_browser_shows_hostile_names_in_a_ranked_table_as_text(browser, tmp_path):
    network = write_hostile_network(tmp_path)
    for screen in (fo.contingency, fo.hosting):
        page = opened(browser, screen(network, jobs=1, cross_check=False), tmp_path)
        assert set(HOSTILE) <= set(page.locator("td").all_text_contents())
