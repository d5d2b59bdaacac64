"""From a Feeder and a plan to a pandapower net."""

import copy
from typing import Any

import numpy as np
import pandapower as pp

from feederopt.network.elements import CLOSED, Elements, base_a, base_ohm
from feederopt.network.feeder import Feeder
from feederopt.network.plan import PeriodPlan
from feederopt.network.switching import state_of

# pandapower divides by every reactance, so a branch without one gets this.
_LEAST_X_OHM = 1e-7
_UNRATED_KA = 99999.0


def make_net(feeder: Feeder) -> Any:
    """A copy of the net that the feeder came from, or a new net with the tables' content."""
    if feeder.net is not None:
        return copy.deepcopy(feeder.net)
    buses, branches = feeder.buses, feeder.branches
    net = pp.create_empty_network(name=feeder.name)
    pp.create_buses(net, len(buses), vn_kv=buses.kv, name=list(buses.names))
    for bus in np.flatnonzero(buses.is_source):
        pp.create_ext_grid(net, bus, vm_pu=buses.source_v_pu[bus])
    loaded = np.flatnonzero(buses.load_kva)
    load_mva = buses.load_kva[loaded] / 1000
    if len(loaded):
        pp.create_loads(net, loaded, p_mw=load_mva.real, q_mvar=load_mva.imag)
    kv = buses.kv[branches.from_bus]
    z_ohm = branches.z_pu * base_ohm(kv)
    if len(branches):
        pp.create_lines_from_parameters(
            net,
            branches.from_bus,
            branches.to_bus,
            length_km=1.0,
            r_ohm_per_km=z_ohm.real,
            x_ohm_per_km=np.where(z_ohm.imag == 0, _LEAST_X_OHM, z_ohm.imag),
            c_nf_per_km=0.0,
            max_i_ka=np.minimum(branches.rated_from_pu * base_a(kv) / 1000, _UNRATED_KA),
            name=list(branches.names),
            in_service=branches.state == CLOSED,
        )
    return net


def net_index(elements: Elements, position: int) -> int:
    """The index in `make_net`'s table of the element at a position."""
    return int(elements.ids[position].partition(":")[2]) if elements.ids else position


def apply_plan(net: Any, feeder: Feeder, plan: PeriodPlan, capacitor_model: str) -> None:
    """Move the switches and add the devices. Nothing else in the net changes."""
    state, switches = state_of(feeder, plan), feeder.switches
    for branch in np.flatnonzero(state != feeder.branches.state).tolist():
        opened = switches.opened(branch, state[branch])
        for switch in switches.on(branch):
            net.switch.at[net_index(switches, switch), "closed"] = switch not in opened
        if not switches.on(branch):
            net.line.at[net_index(feeder.branches, branch), "in_service"] = not state[branch]

    def bus_of(name: str) -> int:
        return net_index(feeder.buses, feeder.buses.index(name, "The plan"))

    for generator in plan.generators:
        p_mw, q_mvar = generator.p_kw / 1000, generator.q_kvar / 1000
        name = f"feederopt generator at {generator.bus}"
        pp.create_sgen(net, bus_of(generator.bus), p_mw=p_mw, q_mvar=q_mvar, name=name)
    for capacitor in plan.capacitors:
        q_mvar, name = capacitor.q_kvar / 1000, f"feederopt capacitor at {capacitor.bus}"
        if capacitor_model == "shunt":
            pp.create_shunt(net, bus_of(capacitor.bus), q_mvar=-q_mvar, name=name)
        else:
            pp.create_sgen(net, bus_of(capacitor.bus), p_mw=0.0, q_mvar=q_mvar, name=name)


def scale_injections(net: Any, feeder: Feeder, load: float, generation: float) -> None:
    """Scale the feeder's own loads and static generators to a period, and not a plan's."""
    net.load["scaling"] *= load
    if feeder.net is not None:
        net.sgen.loc[feeder.net.sgen.index, "scaling"] *= generation
