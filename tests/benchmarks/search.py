"""The default solver's time and success on the studies with a best known value."""

import numpy as np

import feederopt as fo
from tests import support
from tests.benchmarks.common import available, header, row
from tests.plugins.test_exchange import BEST_KNOWN

SEEDS = 20


def main():
    header("Study", "Best known, kW", "Seeds within 0.01%", "Worst, kW", "Median seconds")
    studies = {case: study for case, study in BEST_KNOWN.items() if available(study[0])}
    for case, (name, study, best_kw) in (
        studies | {"mv_oberrhein": ("mv_oberrhein", {}, 946.462)}
    ).items():
        problem = fo.FeederProblem(support.feeder(name), **study)
        results = [fo.solve(problem, seed=seed, cross_check=False) for seed in range(SEEDS)]
        losses = np.array([result.objective if result.feasible else np.inf for result in results])
        seconds = np.median([result.search_seconds for result in results])
        reached = f"{(losses <= 1.0001 * best_kw).sum()} of {SEEDS}"
        row(case, f"{best_kw:.3f}", reached, f"{losses.max():.3f}", f"{seconds:.2f}")
