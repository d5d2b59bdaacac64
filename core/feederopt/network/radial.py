"""From a network as it was given to one that is radial and wholly supplied."""

import dataclasses
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import listed, refuse
from feederopt.network.elements import (
    CLOSED,
    ISOLATED,
    OPEN_AT_FROM,
    OPEN_AT_TO,
    Network,
    open_states,
)
from feederopt.network.parallels import merge_parallels
from feederopt.network.topology import Groups, grow_forest, loop_of


class Radial(NamedTuple):
    network: Network
    notes: list[str]


def make_radial(given: Network, subject: str) -> Radial:
    """Leave out what is dead and empty, merge parallels, open loops and supply what is cut off."""
    notes: list[str] = []
    network = merge_parallels(_without_dead_buses(given, notes), subject, notes)
    buses, branches, _ = network
    forest = grow_forest(buses, branches, branches.arrived)
    if forest.surplus or len(forest.order) < len(buses):
        state = _nearest_radial_state(network, subject)
        for changed, text in (
            (
                branches.arrived == CLOSED,
                "The network arrives meshed. It is first made radial by opening",
            ),
            (
                branches.arrived != CLOSED,
                "Some load is cut off. Supply is first restored by closing",
            ),
        ):
            if (moved := np.flatnonzero(changed & (state != branches.arrived))).size:
                notes.append(f"{text} {listed(branches.names[branch] for branch in moved)}.")
        network = network._replace(branches=dataclasses.replace(branches, state=state))
    if unsafe := _ties_out_of_phase(network):
        notes.append(
            "These ties join voltages that are out of phase, so open first and close after: "
            f"{listed(unsafe)}."
        )
    return Radial(network, notes)


def _without_dead_buses(network: Network, notes: list[str]) -> Network:
    buses, branches, switches = network
    islands = Groups(len(buses), joined=np.flatnonzero(buses.is_source))
    for branch in np.flatnonzero(branches.arrived == CLOSED).tolist():
        islands.join(branches.from_bus[branch], branches.to_bus[branch])
    island = islands.labels()
    in_use = (
        buses.is_source
        | (buses.load_kva != 0)
        | (buses.generation_kva != 0)
        | (buses.fixed_kva != 0)
    )
    is_kept = np.isin(island, island[in_use])
    if is_kept.all():
        return network
    names = listed(buses.names[bus] for bus in np.flatnonzero(~is_kept))
    notes.append(
        f"These buses are not supplied and have no load in service, so they are left out: {names}."
    )

    # A branch from a live bus to a dead one is open, but its charging current may still flow.
    from_kept, to_kept = is_kept[branches.from_bus], is_kept[branches.to_bus]
    live_end = np.where(from_kept, OPEN_AT_FROM, OPEN_AT_TO)
    is_stub = (from_kept != to_kept) & (branches.arrived & live_end == 0)
    kept = np.flatnonzero((from_kept & to_kept) | is_stub)
    position = np.cumsum(is_kept) - 1
    branches = dataclasses.replace(
        branches,
        from_bus=position[np.where(from_kept, branches.from_bus, branches.to_bus)],
        to_bus=position[np.where(to_kept, branches.to_bus, branches.from_bus)],
        movable_ends=np.where(is_stub, 0, branches.movable_ends).astype(np.uint8),
    )
    return Network(buses.take(np.flatnonzero(is_kept)), branches, switches).with_branches(kept)


def _nearest_radial_state(network: Network, subject: str) -> Array:
    """Kruskal's method, preferring what is closed now and, of that, what carries most."""
    buses, branches, switches = network
    is_closed, is_movable = branches.arrived == CLOSED, branches.movable_ends != 0
    # A transformer's switches move only as a last resort, and here only.
    is_last_resort = (
        branches.is_transformer & ~branches.is_held & (branches.from_bus != branches.to_bus)
    )
    is_last_resort &= np.isin(np.arange(len(branches)), switches.branch)
    rank = np.select(
        [
            is_closed & ~is_movable & ~is_last_resort,
            is_closed & is_last_resort,
            is_closed,
            is_movable,
            is_last_resort,
        ],
        range(5),
        default=5,
    )
    preference = np.where(is_closed, -_meshed_currents(network), np.abs(branches.z_pu))
    state, trees = (
        branches.arrived.copy(),
        Groups(len(buses), joined=np.flatnonzero(buses.is_source)),
    )
    stuck = []
    for branch in np.lexsort((preference, rank))[: np.count_nonzero(rank < 5)].tolist():
        if trees.join(branches.from_bus[branch], branches.to_bus[branch]):
            state[branch] = CLOSED
        elif is_closed[branch]:
            ends = [int(switches.end[switch]) for switch in switches.on(branch)]
            state[branch] = (open_states(branches, switches, branch) or ends or [ISOLATED])[0]
            if rank[branch] == 0:
                stuck.append(branch)

    forest = grow_forest(buses, branches, state)
    faults = [
        f"branches {listed((branches.names[b] for b in loop_of(forest, branches, branch)), 30)} "
        "form a loop, or join two sources, and none can be switched. Give one a switch, or take it "
        "out of "
        "service."
        for branch in stuck
    ]
    if cut_off := sorted(set(range(len(buses))) - set(forest.order)):
        faults.append(
            f"no switching can supply bus {listed((buses.names[bus] for bus in cut_off), 40)}, "
            f"with {buses.load_kva[cut_off].real.sum():,.1f} kW of load. Add a branch that reaches "
            "them, or take their loads out."
        )
    refuse(subject, faults)
    return state


def _meshed_currents(network: Network) -> Array:
    """Roughly what each closed branch carries: loads as fixed currents on a resistive network."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    buses, branches, _ = network
    size = np.abs(branches.z_pu)
    conductance = (branches.arrived == CLOSED) / (size + 1e-6 * size.mean() + 1e-30)
    rows, ends = (
        np.tile(np.arange(len(branches)), 2),
        np.concatenate([branches.from_bus, branches.to_bus]),
    )
    signs = np.repeat([1.0, -1.0], len(branches))
    incidence = sparse.csr_array((signs, (rows, ends)), shape=(len(branches), len(buses)))
    to_earth = conductance.max() * np.where(buses.is_source, 1e3, 1e-13) + 1e-30
    matrix = incidence.T @ sparse.diags_array(conductance) @ incidence + sparse.diags_array(
        to_earth
    )
    potential = spsolve(
        matrix.tocsc(), (buses.load_kva + buses.fixed_kva - buses.generation_kva).real
    )
    return np.round(np.abs(conductance * (incidence @ potential)), 6)


def _ties_out_of_phase(network: Network) -> list[str]:
    buses, branches, _ = network
    if not branches.shift_degree.any():
        return []
    forest, angle = grow_forest(buses, branches, branches.state), np.zeros(len(buses))
    for bus in forest.order:
        if (branch := forest.feeding_branch[bus]) >= 0:
            direction = 1 if branches.to_bus[branch] == bus else -1
            angle[bus] = angle[forest.parent[bus]] + direction * branches.shift_degree[branch]
    across = angle[branches.from_bus] + branches.shift_degree - angle[branches.to_bus]
    is_unsafe = (np.abs((across + 180) % 360 - 180) > 15) & (branches.movable_ends != 0)
    return [branches.names[branch] for branch in np.flatnonzero(is_unsafe)]
