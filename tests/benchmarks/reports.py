"""What report.html costs, beside the pandapower network that `--out` writes with it."""

import time

import pandapower

import feederopt as fo
from feederopt.report.pages.result import result_page
from tests import support
from tests.benchmarks.common import available, header, row


def main():
    result_page(fo.evaluate("civanlar16", cross_check=False))  # so that no import counts
    header("Feeder", "Seconds", "Times that of writing network.json", "Size, MB")
    for name in available("ieee33", "ramirez415", "reds10560"):
        result = fo.solve(support.feeder(name), budget=100_000, cross_check=False)
        began = time.perf_counter()
        page, drawn = result_page(result), time.perf_counter()
        pandapower.to_json(result.problem.to_pandapower(result.plan))
        ratio = (drawn - began) / (time.perf_counter() - drawn)
        row(name, f"{drawn - began:.1f}", f"{ratio:.0f}", f"{len(page.encode()) / 1e6:.1f}")
