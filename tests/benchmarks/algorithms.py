"""The papers' algorithms on ieee33, at 30,000 evaluations each."""

import numpy as np

import feederopt as fo
from tests import support
from tests.benchmarks.common import header, row

NAMES = "tsa itsa mpa empa soa lfm-soa sma qrsma c2ode sca ssa woa eo crow random"
SEEDS = 10


def main():
    feeder, generators = support.feeder("ieee33"), fo.Generators(count=3, min_kw=200, max_kw=2000)
    studies = {
        139.551: fo.FeederProblem(feeder),
        71.457: fo.FeederProblem(feeder, switching="fixed", generators=generators),
    }
    header("Algorithm", "Switching", "Three generators")
    for name in NAMES.split():
        cells = []
        for best_kw, problem in studies.items():
            results = [
                fo.solve(problem, name, budget=30_000, seed=seed, cross_check=False)
                for seed in range(SEEDS)
            ]
            losses = np.array(
                [result.objective if result.feasible else np.inf for result in results]
            )
            cells.append(f"{np.median(losses):.3f} ({(losses <= 1.0001 * best_kw).sum()})")
        row(f"`{name}`", *cells)
