"""`problem.evaluate` beside other programs, on the same distinct, converging candidates."""

import functools

import numpy as np
from threadpoolctl import threadpool_limits

import feederopt as fo
from tests import support
from tests.benchmarks.common import available, fastest_seconds, header, row
from tests.benchmarks.peers import Pandapower, PowerGridModel, TensorPowerFlow

COUNT = 2000
FEEDERS = ("ieee33", "ieee69", "zhang118", "ramirez415")


def distinct_topologies(feeder, rng):
    """The present state with about five open points moved, wherever that keeps 0.8 p.u."""
    problem = fo.FeederProblem(feeder)
    present = problem.encode(fo.Plan.of(feeder.ties))
    shape = (8 * COUNT, problem.n_var)
    x = np.where(rng.random(shape) < 5 / problem.n_var, rng.random(shape), present)
    flows = problem.flows(x)
    usable = np.flatnonzero(flows.v_pu.min(axis=(1, 2)) > 0.8)
    _, first = np.unique(flows.closed[usable, 0], axis=0, return_index=True)
    return problem, x[usable[np.sort(first)[:COUNT]]]


def distinct_outputs(feeder, rng):
    """Three generators in place, each with up to a tenth of the load, and the switches fixed."""
    buses = [feeder.buses.names[len(feeder.buses) * quarter // 4] for quarter in (1, 2, 3)]
    units = [{"bus": bus, "max_kw": feeder.load_kva.real / 10} for bus in buses]
    problem = fo.FeederProblem(feeder, switching="fixed", generators=fo.Generators(installed=units))
    return problem, rng.random((COUNT, problem.n_var))


def microseconds(problem, x, threads, others):
    """For each candidate: ours, then power-grid-model's, then each of the others'."""
    flows, problem.threads = problem.flows(x), threads
    assert np.allclose(problem.evaluate(x)[0][:, 0], flows.energy_loss_kwh, rtol=1e-7)
    grid_model = PowerGridModel(problem.feeder, flows)
    solvers = [functools.partial(grid_model.voltages_pu, m, threads) for m in grid_model.METHODS]
    solvers += [other(problem, x, flows).voltages_pu for other in others]
    counts = [len(x)]
    for solver in solvers:
        v_pu = solver()
        assert np.abs(v_pu - flows.v_pu[: len(v_pu), 0]).max() < 1e-6
        counts.append(len(v_pu))
    ours, first, second, *rest = (
        1e6 * fastest_seconds(lambda: problem.evaluate(x), *solvers) / counts
    )
    return ours, min(first, second), *rest


def main():
    for make, others in (
        (distinct_topologies, [Pandapower]),
        (distinct_outputs, [Pandapower, TensorPowerFlow]),
    ):
        names = ["power-grid-model", *(other.NAME for other in others)]
        header("Feeder", "feederopt, µs", *(f"{name}, times that" for name in names))
        for name in available(*FEEDERS):
            with threadpool_limits(1):
                ours, *theirs = microseconds(
                    *make(support.feeder(name), np.random.default_rng(0)), 1, others
                )
            row(name, f"{ours:.2f}", *(f"{each / ours:,.0f}" for each in theirs))
        print()

    header("Feeder", "Two threads over one", "power-grid-model on two, times ours on two")
    for name in available(*FEEDERS):
        problem, x = distinct_topologies(support.feeder(name), np.random.default_rng(0))
        large = np.tile(x, (4000 // len(problem.feeder.buses), 1))

        def on(threads, problem=problem, large=large):
            problem.threads = threads
            problem.evaluate(large)

        one, two = fastest_seconds(lambda: on(1), lambda: on(2), turns=9)
        _, theirs = microseconds(problem, x, 2, [])
        row(name, f"{one / two:.2f}", f"{theirs / (1e6 * two / len(large)):.0f}")
