"""What a pandapower net's loads, generators and sources do at each bus, period by period."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from feederopt.arrays import Array
from feederopt.formats.pandapower.conventions import CHARGING_OF
from feederopt.formats.pandapower.frames import (
    bus_positions,
    characteristic,
    flags,
    is_live,
    numbers,
)
from feederopt.formats.pandapower.slacks import SLACK_TABLES, is_slack
from feederopt.network.source import BusValues

if TYPE_CHECKING:
    from pandapower import pandapowerNet

Overrides: TypeAlias = Mapping[tuple[str, str], Array]
"""By table and column: values by period and row that replace the table's own."""

ASYMMETRIC_TABLES = ("asymmetric_load", "asymmetric_sgen")
PHASE_COLUMNS = ("p_a_mw", "p_b_mw", "p_c_mw", "q_a_mvar", "q_b_mvar", "q_c_mvar")
POWER_COLUMNS = {
    **dict.fromkeys(["load", "sgen", "storage"], ("p_mw", "q_mvar")),
    **dict.fromkeys(ASYMMETRIC_TABLES, PHASE_COLUMNS),
    "motor": ("pn_mech_mw",),
    "ward": ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"),
}


def share_column(kind: str, axis: str) -> str:
    """The column of a load's constant-current ("i") or constant-impedance ("z") share of P or Q."""
    return f"const_{kind}_{axis}_percent"


def read_injections(net: "pandapowerNet", overrides: Overrides, period_count: int) -> BusValues:
    """The values by period and row of the bus table."""

    def values(table: str, column: str, default: float = np.nan) -> Array:
        own = numbers(net[table], column, default)
        return np.broadcast_to(overrides.get((table, column), own), (period_count, len(own)))

    def power_kva(table: str, p: str = "p_mw", q: str = "q_mvar") -> Array:
        return 1000 * (values(table, p) + 1j * values(table, q)) * values(table, "scaling", 1)

    def all_phases_by_bus_kva(table: str) -> Array:
        phases_kva = [power_kva(table, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"]
        return _sum_by_bus(net, table, np.sum(phases_kva, axis=0))

    load_kva = power_kva("load")
    shaft_kw = 1000 * values("motor", "pn_mech_mw") * values("motor", "loading_percent")
    motor_kw = shaft_kw / values("motor", "efficiency_percent") * values("motor", "scaling", 1)
    motor_kva = motor_kw * (1 + 1j * np.tan(np.arccos(values("motor", "cos_phi"))))
    storage_kva = power_kva("storage")
    ward_kva = power_kva("ward", "ps_mw", "qs_mvar")

    balanced_load_kva = _sum_by_bus(net, "load", load_kva) + _sum_by_bus(net, "motor", motor_kva)
    balanced_generation_kva = _sum_by_bus(net, "sgen", power_kva("sgen"))

    source_v_pu = np.full((period_count, len(net.bus)), np.nan)
    for table in SLACK_TABLES:
        is_source = is_slack(net, table)
        source_buses = bus_positions(net, net[table].bus[is_source])
        source_v_pu[:, source_buses] = values(table, "vm_pu")[:, is_source]
    return BusValues(
        load_kva=balanced_load_kva + all_phases_by_bus_kva("asymmetric_load"),
        load_i_kva=_dependent_part(net, load_kva, "i"),
        load_z_kva=_dependent_part(net, load_kva, "z"),
        generation_kva=balanced_generation_kva + all_phases_by_bus_kva("asymmetric_sgen"),
        fixed_kva=_sum_by_bus(net, "storage", storage_kva) + _sum_by_bus(net, "ward", ward_kva),
        source_v_pu=source_v_pu,
    )


def read_negative_loads(net: "pandapowerNet", overrides: Overrides, period_count: int) -> Array:
    """By period and row of the bus table: the kW that loads below zero inject."""
    p_mw = overrides.get(("load", "p_mw"), numbers(net.load, "p_mw"))
    scaling = overrides.get(("load", "scaling"), numbers(net.load, "scaling", 1))
    by_load_kw = np.broadcast_to(1000 * p_mw * scaling, (period_count, len(net.load)))
    return _sum_by_bus(net, "load", np.maximum(-by_load_kw, 0)).real


def _dependent_part(net: "pandapowerNet", load_kva: Array, kind: str) -> Array:
    p_share = numbers(net.load, share_column(kind, "p"), 0) / 100
    q_share = numbers(net.load, share_column(kind, "q"), 0) / 100
    return _sum_by_bus(net, "load", load_kva.real * p_share + 1j * load_kva.imag * q_share)


def _sum_by_bus(net: "pandapowerNet", table: str, by_row: Array) -> Array:
    """Add up, by bus, the values of a table's rows in service. The rows are the last axis."""
    rows = np.flatnonzero(is_live(net, table))
    buses = bus_positions(net, net[table].bus.iloc[rows])
    incidence = sparse.csr_array(
        (np.ones(len(rows)), (buses, np.arange(len(rows)))), shape=(len(net.bus), len(rows))
    )
    return np.ascontiguousarray((incidence @ by_row[..., rows].T).T, complex)


def has_power(table_name: str, rows: pd.DataFrame) -> Array:
    """By row of a table in `POWER_COLUMNS`: whether it draws or injects anything as it stands."""
    has_value = np.any([flags(rows, column) for column in POWER_COLUMNS[table_name]], axis=0)
    return has_value & flags(rows, "scaling", default=True)


def read_customers(net: "pandapowerNet", varying: Mapping[str, list[int]]) -> tuple[Array, Array]:
    """`Buses.needs_supply` and `has_customer`. `varying` has, by table, the rows with a series."""
    needs_supply = np.zeros(len(net.bus), bool)
    has_customer = np.zeros(len(net.bus), bool)
    for table in POWER_COLUMNS:
        rows = net[table]
        is_active = has_power(table, rows) | rows.index.isin(varying.get(table, ()))
        needs_supply |= _sum_by_bus(net, table, is_active.astype(float)) != 0
        has_customer |= _sum_by_bus(net, table, np.ones(len(rows))) != 0
    # A shunt that is mostly resistive is a load, and not a capacitor or a reactor.
    is_load = numbers(net.shunt, "p_mw") > np.abs(numbers(net.shunt, "q_mvar"))
    steps_of_load = np.where(is_load, numbers(net.shunt, "step"), 0.0)
    needs_supply |= _sum_by_bus(net, "shunt", steps_of_load) != 0
    return needs_supply, has_customer


def read_shunts(net: "pandapowerNet") -> Array:
    """The admittance to earth at each bus, from shunts and wards."""
    shunt = net.shunt
    mva = (numbers(shunt, "p_mw") + 1j * numbers(shunt, "q_mvar")) * numbers(shunt, "step")
    is_tabled = flags(shunt, "step_dependency_table")
    if is_tabled.any():
        rows = characteristic(net.shunt_characteristic_table, shunt, "step")
        mva = np.where(is_tabled, numbers(rows, "p_mw") + 1j * numbers(rows, "q_mvar"), mva)
    belongs_to_branch = ~np.isnan(numbers(shunt, CHARGING_OF))
    mva = np.where(belongs_to_branch, 0, mva)
    bus_kv = numbers(net.bus.reindex(shunt.bus), "vn_kv")
    kv_ratio = np.nan_to_num(bus_kv / numbers(shunt, "vn_kv"), nan=1)
    ward_mva = numbers(net.ward, "pz_mw") + 1j * numbers(net.ward, "qz_mvar")
    total_mva = _sum_by_bus(net, "shunt", mva * kv_ratio**2) + _sum_by_bus(net, "ward", ward_mva)
    return 1000 * total_mva.conj()
