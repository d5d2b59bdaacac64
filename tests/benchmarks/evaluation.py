"""`problem.evaluate` beside power-grid-model, on the same distinct, converging candidates."""

import numpy as np

import feederopt as fo
from tests import support
from tests.benchmarks.common import available, best_seconds, header, row
from tests.benchmarks.peers import PowerGridModel

COUNT = 2000


def distinct_topologies(problem, rng):
    """The present state with about five open points moved, wherever that keeps 0.8 p.u."""
    present = problem.encode(fo.Plan.of(problem.feeder.ties))
    shape = (8 * COUNT, problem.n_var)
    x = np.where(rng.random(shape) < 5 / problem.n_var, rng.random(shape), present)
    flows = problem.flows(x)
    usable = np.flatnonzero(flows.v_pu.min(axis=(1, 2)) > 0.8)
    _, first = np.unique(flows.closed[usable, 0], axis=0, return_index=True)
    return x[usable[np.sort(first)[:COUNT]]]


def compare(name, problem, x):
    flows, problem.threads = problem.flows(x), 1
    peer = PowerGridModel(problem.feeder, flows)
    assert np.abs(peer.voltages_pu(peer.METHODS[0]) - flows.v_pu[:, 0]).max() < 1e-6
    assert np.allclose(problem.evaluate(x)[0][:, 0], flows.energy_loss_kwh, rtol=1e-7)
    ours = best_seconds(lambda: problem.evaluate(x), 20)
    theirs = min(best_seconds(lambda m=m: peer.voltages_pu(m), 3) for m in peer.METHODS)
    row(
        name,
        len(x),
        f"{1e6 * ours / len(x):.2f}",
        f"{1e6 * theirs / len(x):.1f}",
        f"{theirs / ours:.1f}",
    )


def main():
    header("Feeder", "Candidates", "feederopt, µs", "power-grid-model, µs", "Ratio")
    for name in available("ieee33", "ieee69", "zhang118", "ramirez415"):
        problem = fo.FeederProblem(support.feeder(name))
        compare(name, problem, distinct_topologies(problem, np.random.default_rng(0)))
