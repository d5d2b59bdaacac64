"""Results and comparisons to draw, and reading a page back."""

import functools
import itertools
from html.parser import HTMLParser

import feederopt as fo
from feederopt.report.pages.comparison import comparison_page
from feederopt.report.pages.result import result_page
from feederopt.report.pages.screening import contingency_page, hosting_page
from tests import support

HOSTILE = ["<script>x</script>", "=1+1", "$x^$", "[red]", '_a"&amp;\\$', "{{ 1/0 }}", "变电站"]


def write_hostile_network(folder):
    """Each name is a bus, and the branch that feeds it."""
    quoted = ['"' + name.replace('"', '""') + '"' for name in HOSTILE]
    buses = ["bus,kv,p_kw,q_kvar,source", "S,10,0,0,1"]
    branches = ["branch,from,to,r_ohm,x_ohm,max_a,open", f"tie,S,{quoted[-1]},1,1,100,1"]
    for parent, name in itertools.pairwise(["S", *quoted]):
        buses.append(f"{name},10,300,100,0")
        branches.append(f"{name},{parent},{name},1,1,100,0")
    return support.write_tables(folder, "\n".join(buses), "\n".join(branches))


def solved(target, overrides=None, cross_check=False, **options):
    return fo.solve(fo.load_study(target, overrides), cross_check=cross_check, **options)


_MAKERS = {
    "generators": lambda: solved("ieee33", {"generators.count": 3}, budget=8000, cross_check=True),
    "day": lambda: solved("itsa-ieee33-case2", budget=15_000),
    "oberrhein": lambda: fo.solve(support.feeder("mv_oberrhein"), budget=5000, cross_check=False),
    "infeasible": lambda: solved("ieee33", {"limits.v_min": 0.95}, budget=3000, prove=True),
    "outage": lambda: solved("ieee33", {"switching.outages": ["5"]}, budget=3000),
    "front": lambda: solved("ieee33", {"pareto": ["loss", "operations"]}, budget=3000),
    "costs": lambda: solved("lfm-soa-scenario3", budget=3000),
    "as it is": lambda: fo.evaluate("civanlar16", cross_check=False),
    "comparison": lambda: fo.compare(
        ["civanlar16", "pymoo:sphere"], ["empa", "sma", "random"], runs=5, budget=300, jobs=1
    ),
}
NAMES = list(_MAKERS)


@functools.cache
def sample(name):
    return _MAKERS[name]()


def page_of(subject):
    if isinstance(subject, fo.Result):
        return result_page(subject)
    if isinstance(subject, fo.Contingency):
        return contingency_page(subject, subject.feeder)
    if isinstance(subject, fo.Hosting):
        return hosting_page(subject, subject.feeder)
    return comparison_page(subject)


class Page(HTMLParser):
    """`texts` holds the text of the elements of each tag."""

    def __init__(self, html):
        super().__init__()
        self.attributes = []
        self.texts = {}
        self._tag = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self._tag = tag
        self.texts.setdefault(tag, [])
        self.attributes += attributes

    def handle_data(self, data):
        if self._tag and data.strip():
            self.texts[self._tag].append(data.strip())
