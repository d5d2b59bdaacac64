"""All outages, and the capacity of every bus, beside a plain loop over pandapower's `runpp`.

The loop for outages solves each once and restores nothing. That for capacities bisects 20 times,
and is timed on a few buses and scaled to all.
"""

import contextlib
import time

import pandapower as pp

import feederopt as fo
from tests import support
from tests.benchmarks.common import available, best_seconds, header, row

_BISECTIONS = 20
_SAMPLED_BUSES = 3


def outage_loop_seconds(net):
    began = time.perf_counter()
    for table in ("line", "trafo"):
        for index in net[table].index[net[table].in_service]:
            net[table].at[index, "in_service"] = False
            with contextlib.suppress(pp.LoadflowNotConverged):
                pp.runpp(net)
            net[table].at[index, "in_service"] = True
    return time.perf_counter() - began


def bisection_seconds(net, v_min):
    """For one bus, on average."""
    began = time.perf_counter()
    for bus in net.load.bus.iloc[:: len(net.load) // _SAMPLED_BUSES][:_SAMPLED_BUSES]:
        generator = pp.create_sgen(net, bus, 0.0)
        low_mw, high_mw = 0.0, 100.0
        for _ in range(_BISECTIONS):
            net.sgen.at[generator, "p_mw"] = middle_mw = (low_mw + high_mw) / 2
            is_within = False
            with contextlib.suppress(pp.LoadflowNotConverged):
                pp.runpp(net)
                is_within = net.res_bus.vm_pu.between(v_min, 1.1).all()
                is_within &= not (net.res_line.loading_percent > 100).any()
            low_mw, high_mw = (middle_mw, high_mw) if is_within else (low_mw, middle_mw)
        net.sgen = net.sgen.drop(generator)
    return (time.perf_counter() - began) / _SAMPLED_BUSES


def main():
    fo.contingency("ieee33", [29], cross_check=False)
    fo.hosting("ieee33", cross_check=False)
    pp.runpp(support.net("case33bw"))

    header("Outages of", "Count", "Proven", "Seconds", "One runpp each, s", "Ratio")
    for name in ("ieee33", "mv_oberrhein"):
        problem = fo.FeederProblem(support.feeder(name))
        began = time.perf_counter()
        outages = fo.contingency(problem, cross_check=False).outages
        seconds = time.perf_counter() - began
        loop_seconds = outage_loop_seconds(problem.feeder.to_pandapower())
        proven = sum(each.is_proven for each in outages)
        row(
            name,
            len(outages),
            proven,
            f"{seconds:.1f}",
            f"{loop_seconds:.1f}",
            f"{seconds / loop_seconds:.1f}",
        )

    print()
    header("Capacities of", "Buses", "Seconds", "Bisection with runpp, s", "Times faster")
    for name in ("mv_oberrhein", *available("reds10560")):
        v_min = 0.5 if name == "reds10560" else 0.9  # as it is, it falls below 0.9
        problem = fo.FeederProblem(support.feeder(name), limits={"v_min": v_min})
        buses = fo.hosting(problem, cross_check=False).buses
        assert all(each.kw for each in buses)
        seconds = best_seconds(lambda problem=problem: fo.hosting(problem, cross_check=False), 3)
        loop_seconds = len(buses) * bisection_seconds(problem.feeder.to_pandapower(), v_min)
        row(
            name,
            f"{len(buses):,}",
            f"{seconds:.2f}",
            f"{loop_seconds:,.0f}",
            f"{loop_seconds / seconds:,.0f}",
        )
