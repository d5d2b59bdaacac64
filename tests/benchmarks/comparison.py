"""The papers' nine algorithms with `compare`: how long it takes, and who wins."""

import tempfile
import time

import feederopt as fo
from feederopt.report.comparison_tables import markdown
from tests.benchmarks.common import header, row

IMPROVED = {"itsa": "tsa", "empa": "mpa", "lfm-soa": "soa", "qrsma": "sma", "c2ode": "de"}
NINE = ["tsa", "itsa", "mpa", "empa", "soa", "lfm-soa", "sma", "qrsma", "c2ode"]
STUDIES = {"ieee33": "c2ode-ieee33-case5", "zhang118": "c2ode-zhang118-case5"}


def timed(jobs, folder):
    began = time.perf_counter()
    fo.compare({"ieee33": STUDIES["ieee33"]}, NINE, jobs=jobs, out=folder)
    return time.perf_counter() - began


def main():
    fo.solve("civanlar16", cross_check=False)  # compiles
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        one, two = timed(1, first), timed(2, second)
        print(
            f"One job {one:.0f} s, two jobs {two:.0f} s: {one / two:.2f} times as fast.\n",
            flush=True,
        )
        compared = fo.compare(STUDIES, [*NINE, "exchange", "de", "random"], out=second)
    columns = ["study", "algorithm", "best", "median", "worst", "feasible_share", "success_share"]
    print(markdown(compared.summary[[*columns, "seconds"]]), markdown(compared.ranks), sep="\n")
    header("Study", "Improved form", "Base form", "A12", "p (Holm)", "Better")
    for pair in compared.pairs.itertuples():
        for new, old, a12 in (
            (pair.first, pair.second, pair.a12),
            (pair.second, pair.first, 1 - pair.a12),
        ):
            if IMPROVED.get(new) == old:
                row(
                    pair.study,
                    new,
                    old,
                    f"{a12:.2f}",
                    f"{pair.p_holm:.2g}",
                    pair.better or "neither",
                )
