"""Large networks and long profiles."""

import json
import re
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import feederopt as fo
from tests import support
from tests.benchmarks.common import available, best_seconds, header, row

CANDIDATES = 16
SOLVES = [("ramirez415", 0, 10), ("reds880", 0, 10), ("reds10560", 0, 1), ("reds10560", 20, 1)]


def growth():
    header("Buses", "Reading and set-up, µs a bus", "Peak memory, kB a bus", "Evaluation, ns a bus")
    for buses in (100, 1000, 10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            support.write_generated_network(Path(folder), buses)

            def set_up(folder=folder):
                return fo.FeederProblem(fo.load_feeder(folder))

            fo.evaluate(set_up(), cross_check=False)  # so that no first-use import counts
            set_up().encode(fo.Plan.of(set_up().feeder.ties))
            set_up_s = best_seconds(set_up, 2)
            tracemalloc.start()
            problem = set_up()
            present = problem.encode(fo.Plan.of(problem.feeder.ties))
            draws = np.random.default_rng(0).random((2, CANDIDATES, problem.n_var))
            x = np.where(draws[0] < 0.2, draws[1], present)
            problem.threads = 1
            assert (problem.evaluate(x)[1][:, problem.limit_names.index("convergence")] <= 0).all()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        each_s = best_seconds(lambda problem=problem, x=x: problem.evaluate(x), 20) / CANDIDATES
        per_bus = np.array([1e6 * set_up_s, peak / 1e3, 1e9 * each_s]) / buses
        row(f"{buses:,}", *(f"{value:.1f}" for value in per_bus))


def year():
    load = np.random.default_rng(0).uniform(0.3, 1.0, 8760)
    problem = fo.FeederProblem(support.feeder("zhang118"), profile=fo.Profile(load=load.tolist()))
    x = problem.encode(fo.Plan.of(problem.feeder.ties))
    print(f"\n8760 hours of zhang118: {best_seconds(lambda: problem.evaluate(x)):.3f} s\n")


def solves():
    fo.solve(support.feeder("zhang118"), budget=100, cross_check=False)  # compiles
    header("Feeder", "Generators", "Seeds", "Best, kW", "Worst, kW", "Longest, s", "Peak, MB")
    for name, count, seeds in (case for case in SOLVES if available(case[0])):
        done = support.run_python("-m", __name__, name, count, seeds, cwd=support.ROOT)
        losses_kw, seconds, peak_mb = json.loads(done.stdout)
        span = (f"{pick(losses_kw):.3f}" for pick in (min, max))
        row(name, count, seeds, *span, f"{max(seconds):.1f}", peak_mb)


def solve_alone(name, count, seeds):
    """In a process of its own, for the sake of its peak memory."""
    losses_kw, seconds = [], []
    for seed in range(int(seeds)):
        began, generators = time.perf_counter(), fo.Generators(count=int(count))
        problem = fo.FeederProblem(
            fo.load_feeder(support.MORE_FEEDERS / name), generators=generators
        )
        result = fo.solve(problem, seed=seed, cross_check=False)
        assert result.feasible
        losses_kw.append(result.objective)
        seconds.append(time.perf_counter() - began)
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    print(json.dumps([losses_kw, seconds, int(peak_kb) >> 10]))


def main():
    growth()
    year()
    solves()


if __name__ == "__main__":
    solve_alone(*sys.argv[1:])
