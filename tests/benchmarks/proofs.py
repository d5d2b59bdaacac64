"""How far the provers get, after the default search."""

import feederopt as fo
from tests import support
from tests.benchmarks.common import available, header, row

SECONDS = 120
THREE = {"generators": fo.Generators(count=3, min_kw=200, max_kw=2000)}
STUDIES = [
    *(
        (name, "", {})
        for name in available("ieee33", "ieee69", "tpc84", "zhang118", "mantovani136")
    ),
    ("mv_oberrhein", "", {}),
    ("ieee33", ", 3 generators, switches fixed", THREE | {"switching": "fixed"}),
    ("ieee33", ", 3 generators", THREE),
    *((name, "", {}) for name in available("ramirez415")),
]


def main():
    fo.solve(support.feeder("civanlar16"), prove=True, cross_check=False)  # compiles
    header("Study", "Prover", "Plan, kW", "Bound, kW", "Gap", "Seconds of proof")
    for name, remark, parts in STUDIES:
        problem = fo.FeederProblem(support.feeder(name), **parts)
        result = fo.solve(problem, prove=True, time_limit=SECONDS, cross_check=False)
        bound = result.bound
        figures = f"{result.objective:.3f}", f"{bound.lower:.3f}", f"{bound.gap:.2%}"
        row(name + remark, bound.prover, *figures, f"{bound.seconds:.1f}")
