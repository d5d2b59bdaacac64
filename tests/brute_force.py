"""The best plan of a small pandapower net, by trying every setting of its switches.

It uses pandapower and networkx alone. All settings are solved in one power flow, as islands.
"""

import copy
import functools
import itertools
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd

_BUS_COLUMNS = {
    "ext_grid": ["bus"],
    "load": ["bus"],
    "sgen": ["bus"],
    "line": ["from_bus", "to_bus"],
    "trafo": ["hv_bus", "lv_bus"],
    "switch": ["bus"],
}


class Tried(NamedTuple):
    settings: np.ndarray
    """By setting and switch: whether it is closed. Without switches, each line is one."""
    given: np.ndarray
    loss_kw: np.ndarray
    """By period and setting."""
    excess: np.ndarray
    """By period and setting: the most by which a voltage or a loading is beyond its limit."""


@functools.cache
def _empty_net():
    return pp.create_empty_network(add_stdtypes=False)


def empty_net():
    return copy.deepcopy(_empty_net())


def _is_closed(net, setting):
    """By line."""
    if net.switch.empty:
        return setting
    opened = net.switch.element.to_numpy()[~setting]
    return net.line.in_service.to_numpy() & ~np.isin(net.line.index, opened)


def _is_radial_and_supplied(net, is_closed, is_given_closed, loaded):
    """Lines that arrive closed side by side count as one. Any other two make a loop."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(net.bus.index)
    graph.add_edges_from(("grid", bus) for bus in net.ext_grid.bus)
    graph.add_edges_from(zip(net.trafo.hv_bus, net.trafo.lv_bus, strict=True))
    ends = net.line[["from_bus", "to_bus"]].to_numpy()
    for line in np.flatnonzero(is_closed):
        graph.add_edge(*ends[line], key="given" if is_given_closed[line] else f"line {line}")
    live = nx.node_connected_component(graph, "grid")
    if not (loaded <= live and nx.is_tree(graph.subgraph(live))):
        return False
    # A dead loop is no radial state either, unless it has no switch and so has to stay dead.
    fixed = nx.Graph(ends[is_closed & ~np.isin(net.line.index, net.switch.element)].tolist())
    has_fixed_loop = not net.switch.empty and len(nx.cycle_basis(fixed)) > 0
    return has_fixed_loop or nx.is_forest(graph)


def _as_islands(net, settings, loads_mw):
    """One copy of the net for each period and setting."""
    count, islands = len(loads_mw) * len(settings), empty_net()
    for table in ("bus", *_BUS_COLUMNS):
        islands[table] = net[table].iloc[np.tile(np.arange(len(net[table])), count)]
        islands[table] = islands[table].reset_index(drop=True)
        island = np.arange(count).repeat(len(net[table]))
        for column in _BUS_COLUMNS.get(table, ()):
            islands[table][column] = islands[table][column] + island * len(net.bus)
    closed = np.tile(settings, (len(loads_mw), 1)).ravel()
    if net.switch.empty:
        islands.line["in_service"] = closed
    else:
        islands.switch["closed"] = closed
        islands.switch["element"] += np.arange(count).repeat(len(net.switch)) * len(net.line)
    islands.load["p_mw"] = np.repeat(loads_mw, len(settings), axis=0).ravel()
    return islands


def try_all(net, loads_mw, failed, v_min, v_max):
    """`loads_mw` is by period and load. The net's tables are indexed from 0, without gaps."""
    net = copy.deepcopy(net)
    net.line.loc[failed, "in_service"] = False
    if net.switch.empty:
        given, is_fixed = net.line.in_service.to_numpy(), np.isin(net.line.index, failed)
    else:
        given = net.switch.closed.to_numpy()
        is_fixed = ~net.line.in_service[net.switch.element].to_numpy()
    choices = [
        [own] if fixed else [True, False] for own, fixed in zip(given, is_fixed, strict=True)
    ]
    loaded = {*net.load.bus, *net.sgen.bus}
    is_given_closed, verdicts, settings = _is_closed(net, given), {}, []
    for setting in map(np.array, itertools.product(*choices)):
        is_closed = _is_closed(net, setting)
        if (key := is_closed.tobytes()) not in verdicts:
            verdicts[key] = _is_radial_and_supplied(net, is_closed, is_given_closed, loaded)
        if verdicts[key]:
            settings.append(setting)
    if not settings:
        return None

    islands = _as_islands(net, np.array(settings), loads_mw)
    pp.runpp(islands, numba=False, tolerance_mva=1e-9, max_iteration=30)

    def by_case(values):
        return pd.Series(values).to_numpy(float).reshape(len(loads_mw), len(settings), -1)

    loss_mw = sum(np.nansum(by_case(islands[t].pl_mw), axis=2) for t in ("res_line", "res_trafo"))
    v_pu = by_case(islands.res_bus.vm_pu)
    overloads = [
        by_case((islands[f"res_{t}"].loading_percent - islands[t].max_loading_percent) / 100)
        for t in ("line", "trafo")
        if len(net[t])
    ]
    excess = np.nanmax(np.concatenate([v_min - v_pu, v_pu - v_max, *overloads], axis=2), axis=2)
    return Tried(np.array(settings), given, 1000 * loss_mw, excess)


def least_loss_kwh(tried, by_period, max_operations):
    """Over periods of an hour; infinite if no setting is feasible."""
    loss_kw = np.where(tried.excess <= 0, tried.loss_kw, np.inf)
    most = np.inf if max_operations is None else max_operations
    first_operations = (tried.settings != tried.given).sum(axis=1)
    if not by_period or len(loss_kw) == 1:
        return loss_kw.sum(axis=0)[first_operations <= most].min(initial=np.inf)
    first_kw, second_kw = loss_kw
    between = (tried.settings[:, None] != tried.settings).sum(axis=2)
    is_allowed = first_operations[:, None] + between <= most
    return (first_kw[:, None] + second_kw)[is_allowed].min(initial=np.inf)
