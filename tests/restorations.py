"""What restorations should be, by pandapower alone: brute force, and replaying their steps."""

import copy
from typing import NamedTuple

import numpy as np
import pandapower as pp

from tests import support

# ieee33, by failed branch: the least kW unserved, and the fewest operations that lose so little.
# A mixed-integer cone program proved them.
IEEE33_PROVEN = {
    **dict.fromkeys([*range(6, 22), 25, 26, 27, 28, 32], (0, 1)),
    **dict.fromkeys([3, 4, 5, 23, 24, 30, 31], (0, 3)),
    22: (0, 5),
    29: (200, 4),
    2: (1280, 7),
    1: (3715, 0),
}


class State(NamedTuple):
    dead_buses: set[int]
    unserved_kw: float
    excess: float
    """The most by which a voltage or a loading is beyond its limit."""
    v_min: float


def state_of(net, v_min=0.9, v_max=1.1):
    support.run_pandapower(net)
    v_pu = net.res_bus.vm_pu
    dead = set(v_pu.index[v_pu.isna()])
    excesses = [v_min - v_pu.min(), v_pu.max() - v_max]
    for table in ("line", "trafo"):
        allowed = net[table].get("max_loading_percent", 100)
        excesses.append((net[f"res_{table}"].loading_percent - allowed).max() / 100)
    unserved_mw = (net.load.p_mw * net.load.scaling)[net.load.bus.isin(dead)].sum()
    return State(dead, 1000 * unserved_mw, np.nanmax(excesses), v_pu.min())


def _row(table, name):
    """Elements go by their names, or by table:index where they have none."""
    named = table.index[table.name == name]
    return named[0] if len(named) else int(name.partition(":")[2])


def replayed(net, failed_lines, operations):
    """The number of each step, and the net after it. The first is 0, with the fault isolated."""
    net = copy.deepcopy(net)
    net.line.loc[failed_lines, "in_service"] = False
    yield 0, net
    for step in sorted({operation.step for operation in operations}):
        for operation in operations:
            if operation.step != step:
                continue
            is_closing = operation.action == "close"
            assert _row(net.line, operation.branch) not in failed_lines, "It switches the fault."
            if operation.switch:
                assert net.switch.closed[_row(net.switch, operation.switch)] != is_closing
                net.switch.at[_row(net.switch, operation.switch), "closed"] = is_closing
            else:
                net.line.at[_row(net.line, operation.branch), "in_service"] = is_closing
        yield step, net


def with_new_power(net, bus, p_kw, q_kvar=0.0):
    """A copy of a net with something that injects so much. A load injects less than nothing."""
    net = copy.deepcopy(net)
    pp.create_sgen(net, bus, p_kw / 1000, q_kvar / 1000)
    return net
