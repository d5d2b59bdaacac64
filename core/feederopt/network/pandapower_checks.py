"""What in a pandapower net cannot be modelled, or is not valid data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from feederopt.arrays import Array
from feederopt.errors import listed

_MODELLED = ("bus", "ext_grid", "line", "trafo", "load", "sgen", "shunt")
_WITHOUT_EFFECT = ("controller", "measurement", "group")
_WAYS_ROUND = {
    "gen": "Voltage-controlled generators cannot be modelled. Replace each with an sgen",
    "trafo3w": "Three-winding transformers cannot be modelled. Use two-winding ones",
    "asymmetric_load": "Unbalanced loads cannot be modelled. Replace each with a load",
    "asymmetric_sgen": "Unbalanced generators cannot be modelled. Replace each with an sgen",
}
_ANY, _NOT_NEGATIVE, _POSITIVE = "a number", "zero or more", "above zero"
_NUMBERS = {
    "bus": {"vn_kv": _POSITIVE},
    "ext_grid": {"vm_pu": _POSITIVE},
    "line": {
        "length_km": _NOT_NEGATIVE,
        "r_ohm_per_km": _NOT_NEGATIVE,
        "x_ohm_per_km": _ANY,
        "c_nf_per_km": _ANY,
        "g_us_per_km": _NOT_NEGATIVE,
        "parallel": _POSITIVE,
    },
    "trafo": {
        **dict.fromkeys(["sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent"], _POSITIVE),
        **dict.fromkeys(["parallel", "df"], _POSITIVE),
        **dict.fromkeys(["vkr_percent", "pfe_kw", "i0_percent"], _NOT_NEGATIVE),
    },
    "load": dict.fromkeys(["p_mw", "q_mvar", "scaling"], _ANY),
    "sgen": dict.fromkeys(["p_mw", "q_mvar", "scaling"], _ANY),
    "shunt": dict.fromkeys(["p_mw", "q_mvar", "step"], _ANY),
}
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")
# runpp options that change the model, with the values that the sweep follows.
_OPTIONS = {
    "trafo_model": "t",
    "trafo_loading": "current",
    "consider_line_temperature": False,
    "tdpf": False,
    "neglect_open_switch_branches": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "distributed_slack": False,
}


def numbers(table: Any, column: str, default: float = np.nan) -> Array:
    """A column as floats, with `default` where it is absent or holds no number."""
    if column not in table:
        return np.full(len(table), default)
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def in_service(table: Any) -> Any:
    """The rows of a table that are in service."""
    return table[numbers(table, "in_service", 1) != 0]


def net_faults(net: Any) -> list[str]:
    """Every reason why a net cannot become a Feeder, radiality aside."""
    missing = [
        f"the table '{name}' is missing. Save the network again with pandapower."
        for name in (*_MODELLED, "switch")
        if not isinstance(net.get(name), pd.DataFrame)
    ]
    return missing or [*_bad_values(net), *_bad_switches(net), *_not_modelled(net)]


def _at(name: str, rows: Any, text: str) -> Iterator[str]:
    if len(rows):
        yield f"{listed(f'{name}:{index}' for index in rows.index)}: {text}."


def _bad_values(net: Any) -> Iterator[str]:
    for name in (*_MODELLED, "switch"):
        table = net[name]
        yield from _at(name, table[table.index.duplicated()], "the index is used twice. Reindex")
        for column in _BUS_COLUMNS:
            if column in table:
                unknown = table[~table[column].isin(net.bus.index)]
                yield from _at(name, unknown, f"{column} is not in the bus table. Correct it")
        # An out-of-service line may be a tie, so its data has to be valid too.
        table = table if name == "line" else in_service(table)
        for column, allowed in _NUMBERS.get(name, {}).items():
            values = numbers(table, column)
            in_range = {_ANY: True, _NOT_NEGATIVE: values >= 0, _POSITIVE: values > 0}[allowed]
            bad = table[~(np.isfinite(values) & in_range)]
            yield from _at(name, bad, f"{column} should be {allowed}")
    trafo = in_service(net.trafo)
    too_resistive = trafo[numbers(trafo, "vkr_percent") > numbers(trafo, "vk_percent")]
    yield from _at("trafo", too_resistive, "vkr_percent should be at most vk_percent")
    sources = in_service(net.ext_grid)
    if sources.empty:
        yield "no ext_grid is in service. Add one at each substation."
    clashing = sources[sources.groupby("bus").vm_pu.transform("nunique") > 1]
    yield from _at("ext_grid", clashing, "they hold one bus at different voltages. Keep one")


def _bad_switches(net: Any) -> Iterator[str]:
    for kind, name, ends in (("l", "line", _BUS_COLUMNS[1:3]), ("t", "trafo", _BUS_COLUMNS[3:])):
        switches = net.switch[net.switch.et == kind]
        if net[name].index.is_unique:
            end_buses = net[name][list(ends)].reindex(switches.element).to_numpy(float)
            at_an_end = (end_buses == numbers(switches, "bus")[:, None]).any(axis=1)
            mend = f"not at an end of an existing {name}. Correct its bus or element"
            yield from _at("switch", switches[~at_an_end], mend)


def _not_modelled(net: Any) -> Iterator[str]:
    for name, table in net.items():
        is_element = isinstance(table, pd.DataFrame) and "in_service" in table
        if is_element and name not in _MODELLED + _WITHOUT_EFFECT and _is_standard(name):
            reason = _WAYS_ROUND.get(name, "This kind of element cannot be modelled. Replace it")
            yield from _at(name, in_service(table), f"{reason}, or take it out of service")

    idle = net.bus.drop(in_service(net.bus).index)
    yield from _at("bus", idle, "out of service. Remove them with pandapower's drop_buses")
    couplers = net.switch[(net.switch.et == "b") & net.switch.closed.astype(bool)]
    yield from _at("switch", couplers, "closed bus-bus switches cannot be modelled. Fuse the buses")
    loads = in_service(net.load)
    shares = [numbers(loads, f"const_{k}_{part}_percent", 0) for k in "zi" for part in "pq"]
    mend = "voltage-dependent loads cannot be modelled. Set their const_* columns to 0"
    yield from _at("load", loads[np.any(shares, axis=0)], mend)
    for name, column in (("trafo", "tap_dependency_table"), ("shunt", "step_dependency_table")):
        table = in_service(net[name])
        mend = f"characteristic tables cannot be modelled. Set {column} to False"
        yield from _at(name, table[numbers(table, column, 0) != 0], mend)
    for option, value in (net.get("user_pf_options") or {}).items():
        if _OPTIONS.get(option, value) != value:
            yield f"user_pf_options sets {option} = {value!r}, which is not modelled. Remove it."


def _is_standard(table: str) -> bool:
    from pandapower.network_structure import get_structure_dict

    return table in get_structure_dict()
