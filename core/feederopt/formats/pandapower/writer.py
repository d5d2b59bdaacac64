"""From a Feeder and a plan to a pandapower net."""

import copy

import numpy as np
import pandapower as pp

from feederopt.formats.pandapower.conventions import (
    CHARGING_OF,
    LEAST_X_OHM,
    OWN_SERIES,
    UNRATED_FACTOR,
)
from feederopt.formats.pandapower.empty import empty_net
from feederopt.formats.pandapower.frames import numbers
from feederopt.formats.pandapower.source import index_of, source_net
from feederopt.formats.pandapower.time_series import overrides
from feederopt.network.elements import CLOSED, Buses, base_a, base_ohm, split_id
from feederopt.network.feeder import Feeder
from feederopt.network.plan import PeriodPlan
from feederopt.network.source import SeriesKey
from feederopt.network.switching import positions_under, state_of


def make_net(feeder: Feeder) -> pp.pandapowerNet:
    """A copy of the net that the feeder came from, or one of its tables, less any outages."""
    source = source_net(feeder)
    net = _net_of_tables(feeder) if source is None else copy.deepcopy(source)
    net.pop(OWN_SERIES, None)
    for element, is_closed in feeder.provenance.positions:
        _set_in_service(net, element, is_closed)
    for element in feeder.provenance.outages:
        _set_in_service(net, element, False)
    return net


def _set_in_service(net: pp.pandapowerNet, element_id: str, is_in: bool) -> None:
    table, index = split_id(element_id)
    column = "closed" if table == "switch" else "in_service"
    net[table].at[index, column] = is_in
    if table == "trafo":
        net.shunt.loc[numbers(net.shunt, CHARGING_OF) == index, "in_service"] = is_in


def _net_of_tables(feeder: Feeder) -> pp.pandapowerNet:
    buses, branches, _ = feeder.provenance.given
    net = empty_net(name=feeder.name)
    points = None
    if np.isfinite(buses.xy).all():
        points = [(xy.real, xy.imag) for xy in buses.xy.tolist()]
    pp.create_buses(net, len(buses), vn_kv=buses.kv, name=list(buses.names), geodata=points)
    for bus in np.flatnonzero(buses.is_source):
        pp.create_ext_grid(net, bus, vm_pu=buses.source_v_pu[bus])
    loaded = np.flatnonzero(buses.load_kva)
    load_mva = buses.load_kva[loaded] / 1000
    if len(loaded):
        pp.create_loads(net, loaded, p_mw=load_mva.real, q_mvar=load_mva.imag)
    _add_existing_devices(net, buses)
    kv = buses.kv[branches.from_bus]
    charging_siemens = 2 * branches.y_from_pu.imag / base_ohm(kv)
    z_ohm = branches.z_pu * base_ohm(kv)
    if len(branches):
        pp.create_lines_from_parameters(
            net,
            branches.from_bus,
            branches.to_bus,
            length_km=1.0,
            r_ohm_per_km=z_ohm.real,
            x_ohm_per_km=np.where(z_ohm.imag == 0, LEAST_X_OHM, z_ohm.imag),
            c_nf_per_km=1e9 * charging_siemens / (2 * np.pi * net.f_hz),
            max_i_ka=np.minimum(branches.rated_from_pu * base_a(kv) / 1000, UNRATED_FACTOR),
            name=list(branches.names),
            in_service=branches.state == CLOSED,
        )
    return net


def _add_existing_devices(net: pp.pandapowerNet, buses: Buses) -> None:
    generating = np.flatnonzero(buses.generation_kva)
    if len(generating):
        output_mva = buses.generation_kva[generating] / 1000
        pp.create_sgens(net, generating, p_mw=output_mva.real, q_mvar=output_mva.imag)
    # A ward is the one element of constant power that no level of load or generation scales.
    compensated = np.flatnonzero(buses.fixed_kva)
    if len(compensated):
        q_mvar = buses.fixed_kva[compensated].imag / 1000
        pp.create_wards(net, compensated, 0.0, q_mvar, 0.0, 0.0, name="capacitor")
    earthed = np.flatnonzero(buses.shunt_pu)
    if len(earthed):
        pp.create_shunts(net, earthed, q_mvar=-buses.shunt_pu[earthed].imag / 1000)
    for column, limits in (("min_vm_pu", buses.v_min_pu), ("max_vm_pu", buses.v_max_pu)):
        if not np.isnan(limits).all():
            net.bus[column] = limits


def apply_plan(
    net: pp.pandapowerNet, feeder: Feeder, plan: PeriodPlan, capacitor_model: str
) -> None:
    """Move the switches and add the devices. Nothing else in the net changes."""
    for element, is_closed in positions_under(feeder, state_of(feeder, plan)).items():
        _set_in_service(net, element, is_closed)
    for generator in plan.generators:
        pp.create_sgen(
            net,
            _bus_index(feeder, generator.bus, "generators"),
            p_mw=generator.p_kw / 1000,
            q_mvar=generator.q_kvar / 1000,
            name=f"feederopt generator at {generator.bus}",
        )
    for capacitor in plan.capacitors:
        bus = _bus_index(feeder, capacitor.bus, "capacitors")
        q_mvar = capacitor.q_kvar / 1000
        name = f"feederopt capacitor at {capacitor.bus}"
        if capacitor_model == "shunt":
            pp.create_shunt(net, bus, q_mvar=-q_mvar, name=name)
        else:
            pp.create_sgen(net, bus, p_mw=0.0, q_mvar=q_mvar, name=name)


def _bus_index(feeder: Feeder, name: str, key: str) -> int:
    return index_of(feeder.buses.ids[feeder.buses.index(name, "The plan", key)])


def set_period(
    net: pp.pandapowerNet, feeder: Feeder, key: SeriesKey, load: float, generation: float
) -> None:
    """Give the feeder's own elements, and not a plan's, their values in one period.

    `load` and `generation` are the period's factors.
    """
    source = source_net(feeder)
    if source is not None and key is not None:
        for (table, column), values in overrides(source, [key]).items():
            net[table].loc[source[table].index, column] = values[0]
    if load != 1:
        net.load["scaling"] *= load
        net.motor["scaling"] *= load
        net.asymmetric_load["scaling"] *= load
    if source is None and generation != 1:  # the feeder's own come before a plan's
        own_count = np.count_nonzero(feeder.provenance.given.buses.generation_kva)
        net.sgen.loc[net.sgen.index[:own_count], "scaling"] *= generation
    if source is not None and generation != 1:
        net.sgen.loc[source.sgen.index, "scaling"] *= generation
        net.asymmetric_sgen["scaling"] *= generation
