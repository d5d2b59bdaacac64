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
    """The setting in which the net arrived."""
    loss_kw: np.ndarray
    """By period and setting."""
    excess: np.ndarray
    """By period and setting: the most by which a voltage or a loading is beyond its limit."""
    is_dead: np.ndarray
    """By setting and load."""


@functools.cache
def _empty_net():
    return pp.create_empty_network(add_stdtypes=False)


def empty_net():
    """Copying an empty net is much faster than creating one."""
    return copy.deepcopy(_empty_net())


def _is_closed(net, setting):
    """Whether each line is closed under a setting."""
    if net.switch.empty:
        return setting
    opened = net.switch.element.to_numpy()[~setting]
    return net.line.in_service.to_numpy() & ~np.isin(net.line.index, opened)


def _is_radial_and_supplied(net, is_closed, is_given_closed, loaded, may_shed):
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
    if may_shed:
        return True
    # A dead loop is no radial state either, unless it has no switch and so has to stay dead.
    fixed = nx.Graph(ends[is_closed & ~np.isin(net.line.index, net.switch.element)].tolist())
    has_fixed_loop = not net.switch.empty and len(nx.cycle_basis(fixed)) > 0
    return has_fixed_loop or nx.is_forest(graph)


def _as_islands(net, settings, loads_mw):
    """One copy of the net for each period and setting."""
    count = len(loads_mw) * len(settings)
    islands = empty_net()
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


def _given_setting(net):
    if net.switch.empty:
        return net.line.in_service.to_numpy()
    return net.switch.closed.to_numpy()


def _radial_settings(net, failed, may_shed):
    """Every setting that supplies all loads and generators, if it has to, without a loop."""
    given = _given_setting(net)
    if net.switch.empty:
        is_fixed = np.isin(net.line.index, failed)
    else:
        is_fixed = ~net.line.in_service[net.switch.element].to_numpy()
    choices = [
        [own] if fixed else [True, False] for own, fixed in zip(given, is_fixed, strict=True)
    ]
    loaded = set() if may_shed else {*net.load.bus, *net.sgen.bus}
    is_given_closed = _is_closed(net, given)
    verdicts = {}  # Many settings close the same lines.
    settings = []
    for setting in map(np.array, itertools.product(*choices)):
        is_closed = _is_closed(net, setting)
        key = is_closed.tobytes()
        if key not in verdicts:
            verdicts[key] = _is_radial_and_supplied(
                net, is_closed, is_given_closed, loaded, may_shed
            )
        if verdicts[key]:
            settings.append(setting)
    return np.array(settings)


def try_all(net, loads_mw, failed, v_min, v_max, may_shed=False):
    """Solve every radial setting with the `failed` lines out, or return None if there is none.

    `loads_mw` is by period and load. The net's tables must be indexed from 0, without gaps.
    """
    net = copy.deepcopy(net)
    net.line.loc[failed, "in_service"] = False
    settings = _radial_settings(net, failed, may_shed)
    if len(settings) == 0:
        return None
    islands = _as_islands(net, settings, loads_mw)
    pp.runpp(islands, numba=False, tolerance_mva=1e-9, max_iteration=30)

    def by_island(column):
        """A column of results by period, setting and element."""
        return column.to_numpy(float).reshape(len(loads_mw), len(settings), -1)

    v_pu = by_island(islands.res_bus.vm_pu)
    excesses = [v_min - v_pu, v_pu - v_max]
    loss_mw = 0
    for table in ("line", "trafo"):
        if len(net[table]):
            results = islands[f"res_{table}"]
            loss_mw += np.nansum(by_island(results.pl_mw), axis=2)
            over_percent = results.loading_percent - islands[table].max_loading_percent
            excesses.append(by_island(over_percent) / 100)
    excess = np.nanmax(np.concatenate(excesses, axis=2), axis=2)
    return Tried(
        settings, _given_setting(net), 1000 * loss_mw, excess, np.isnan(v_pu[0][:, net.load.bus])
    )


def least_loss_kwh(tried, by_period, max_operations):
    """The least loss over one or two periods of an hour. It is infinite if nothing is feasible."""
    loss_kw = np.where(tried.excess <= 0, tried.loss_kw, np.inf)
    most = np.inf if max_operations is None else max_operations
    first_operations = (tried.settings != tried.given).sum(axis=1)
    if not by_period or len(loss_kw) == 1:
        return loss_kw.sum(axis=0)[first_operations <= most].min(initial=np.inf)
    first_kw, second_kw = loss_kw
    operations_between = (tried.settings[:, None] != tried.settings).sum(axis=2)
    is_allowed = first_operations[:, None] + operations_between <= most
    return (first_kw[:, None] + second_kw)[is_allowed].min(initial=np.inf)
