"""From a pandapower net to a Feeder."""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from feederopt.arrays import Array
from feederopt.errors import InputError, listed, refuse
from feederopt.network.elements import (
    CLOSED,
    ISOLATED,
    OPEN_AT_FROM,
    OPEN_AT_TO,
    Branches,
    Buses,
    Switches,
)
from feederopt.network.feeder import Feeder
from feederopt.network.pandapower_branches import (
    Sections,
    has_idle_tap,
    line_sections,
    transformer_sections,
)
from feederopt.network.pandapower_checks import in_service, net_faults, numbers


def read_net(net: Any, name: str | None, origin: str | None = None) -> Feeder:
    """Convert a net. Where it has line switches only those move; otherwise every line can."""
    if not isinstance(net, Mapping):
        raise InputError(f"Expected a pandapower net, not a {type(net).__name__}.")
    name = name or str(net.get("name") or "network")
    refuse(origin or name, net_faults(net))
    net = copy.deepcopy(net)

    has_line_switches = bool((net.switch.et == "l").any())
    line = in_service(net.line) if has_line_switches else net.line
    trafo = in_service(net.trafo)
    ids = (*_ids("line", line), *_ids("trafo", trafo))
    from_bus = _bus_positions(net, pd.concat([line.from_bus, trafo.hv_bus]))
    to_bus = _bus_positions(net, pd.concat([line.to_bus, trafo.lv_bus]))
    is_transformer = np.arange(len(ids)) >= len(line)

    switches = _read_switches(net, ids, from_bus)
    state, movable_ends = np.zeros((2, len(ids)), np.uint8)
    np.bitwise_or.at(state, switches.branch[~switches.closed], switches.end[~switches.closed])
    np.bitwise_or.at(movable_ends, switches.branch, switches.end)
    movable_ends[is_transformer] = 0
    if not has_line_switches:
        movable_ends[~is_transformer] = ISOLATED
        state[~is_transformer] = np.where(numbers(line, "in_service", 1), CLOSED, ISOLATED)

    buses = _read_buses(net)
    from_kv, to_kv = buses.kv[from_bus], buses.kv[to_bus]
    sections = zip(
        line_sections(line, from_kv[~is_transformer], to_kv[~is_transformer], float(net.f_hz)),
        transformer_sections(trafo, from_kv[is_transformer], to_kv[is_transformer]),
        strict=True,
    )
    limits = [numbers(table, "max_loading_percent") / 100 for table in (line, trafo)]
    max_loading = np.concatenate(limits)
    branches = Branches(
        names=_branch_names(net, line, trafo),
        ids=ids,
        from_bus=from_bus,
        to_bus=to_bus,
        max_loading=np.where(max_loading > 0, max_loading, np.nan),
        is_transformer=is_transformer,
        state=state,
        movable_ends=movable_ends,
        **dict(zip(Sections._fields, map(np.concatenate, sections), strict=True)),
    )
    return Feeder(name, buses, branches, switches, origin, tuple(_notes(net, line)), net)


def _ids(table_name: str, rows: Any) -> tuple[str, ...]:
    return tuple(f"{table_name}:{index}" for index in rows.index)


def _names(net: Any, table_name: str, rows: Any) -> tuple[str, ...]:
    """The rows' own names if their whole table has distinct ones, or else their ids."""
    table = net[table_name]
    names = {
        index: "" if pd.isna(name) else str(name).strip()
        for index, name in table.get("name", pd.Series(None, table.index, object)).items()
    }
    usable = len(set(names.values())) == len(table) and all(
        # A name shaped like an id would hide the element that has that id.
        name and (name == f"{table_name}:{i}" or not re.fullmatch(r"[a-z]+:\d+", name))
        for i, name in names.items()
    )
    return tuple(names[index] for index in rows.index) if usable else _ids(table_name, rows)


def _branch_names(net: Any, line: Any, trafo: Any) -> tuple[str, ...]:
    line_names, trafo_names = _names(net, "line", line), _names(net, "trafo", trafo)
    if set(line_names) & set(trafo_names):
        trafo_names = _ids("trafo", trafo)
    return line_names + trafo_names


def _bus_positions(net: Any, indices: Any) -> Array:
    return net.bus.index.get_indexer(indices)


def _read_buses(net: Any) -> Buses:
    def by_bus(table: Any, factor: Array) -> Array:
        total = np.zeros(len(net.bus), complex)
        kva = 1000 * (numbers(table, "p_mw") + 1j * numbers(table, "q_mvar")) * factor
        np.add.at(total, _bus_positions(net, table.bus), kva)
        return total

    kv = numbers(net.bus, "vn_kv")
    load, sgen, shunt, sources = (
        in_service(net[name]) for name in ("load", "sgen", "shunt", "ext_grid")
    )
    kv_ratio = np.nan_to_num(kv[_bus_positions(net, shunt.bus)] / numbers(shunt, "vn_kv"), nan=1)
    source_v_pu = np.full(len(kv), np.nan)
    source_v_pu[_bus_positions(net, sources.bus)] = numbers(sources, "vm_pu")
    v_min_pu, v_max_pu = numbers(net.bus, "min_vm_pu"), numbers(net.bus, "max_vm_pu")
    return Buses(
        names=_names(net, "bus", net.bus),
        ids=_ids("bus", net.bus),
        kv=kv,
        load_kva=by_bus(load, numbers(load, "scaling")),
        generation_kva=by_bus(sgen, numbers(sgen, "scaling")),
        shunt_pu=by_bus(shunt, numbers(shunt, "step") * kv_ratio**2).conj(),
        source_v_pu=source_v_pu,
        # pandapower fills in 0 and 2 at buses that were given no limits.
        v_min_pu=np.where(v_min_pu > 0, v_min_pu, np.nan),
        v_max_pu=np.where(v_max_pu < 2, v_max_pu, np.nan),
    )


def _read_switches(net: Any, branch_ids: tuple[str, ...], from_bus: Array) -> Switches:
    tables = net.switch.et.map({"l": "line", "t": "trafo"})
    elements = [f"{t}:{int(e)}" for t, e in zip(tables, net.switch.element, strict=True)]
    branch = pd.Index(branch_ids).get_indexer(elements)
    rows, branch = net.switch[branch >= 0], branch[branch >= 0]
    at_from = _bus_positions(net, rows.bus) == from_bus[branch]
    return Switches(
        names=_names(net, "switch", rows),
        ids=_ids("switch", rows),
        branch=branch,
        end=np.where(at_from, OPEN_AT_FROM, OPEN_AT_TO).astype(np.uint8),
        closed=rows.closed.to_numpy(bool, copy=True),
    )


def _notes(net: Any, line: Any) -> Iterator[str]:
    trafo = in_service(net.trafo)
    for ids, text in (
        (
            _ids("line", net.line.drop(line.index)),
            "The net has line switches, so these lines stay out of service",
        ),
        (_ids("switch", net.switch[net.switch.et == "b"]), "These bus-bus switches stay open"),
        (
            _ids("trafo", trafo[has_idle_tap(trafo)]),
            "As in pandapower, these taps are ignored because tap_changer_type is not set",
        ),
        (
            _ids("controller", in_service(net.get("controller", pd.DataFrame()))),
            "As in a plain runpp, these controllers do not act",
        ),
    ):
        if ids:
            yield f"{text}: {listed(ids)}."
