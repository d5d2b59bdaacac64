"""From a network as it was given to one that is radial, with every load supplied."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import Fault, InputError, join_names, raise_if_any
from feederopt.network.dead_buses import last_resorts, without_useless_buses
from feederopt.network.elements import CLOSED, ISOLATED, Branches, Network, open_states
from feederopt.network.members import Members
from feederopt.network.parallels import merge_parallels
from feederopt.network.phases import ties_out_of_phase
from feederopt.network.topology import (
    MOST_NAMES_IN_A_LOOP,
    DisjointSet,
    energised,
    grow_forest,
    in_islands_with_load,
    loop_names,
)
from feederopt.notes import Note
from feederopt.places import Place

_MOST_NAMES_CUT_OFF = 40
_FIXED_RANK = 0  # of closed branches that nothing can open

# For the estimate of meshed currents. Each keeps its matrix from being singular.
_LEAST_SHARE_OF_MEAN_IMPEDANCE = 1e-6
_EARTHING_OF_A_SOURCE = 1e3
_EARTHING_OF_A_BUS = 1e-13
_TINY = 1e-30


class Radial(NamedTuple):
    network: Network
    members: Members
    notes: list[Note]


def make_radial(
    given: Network,
    subject: str,
    file: str,
    is_after_outage: bool = False,
    kept_ids: Sequence[str] = (),
) -> Radial:
    """Leave out what is dead and useless, merge parallels, open loops and restore supply.

    An error's message opens with `subject`. Its faults, and the notes, are placed in `file`.
    `kept_ids` are buses that stay even if nothing can supply them, as after an outage.
    """
    notes: list[Note] = []
    network = without_useless_buses(given, notes, kept_ids)
    try:
        network, members = merge_parallels(network, notes)
    except InputError as error:
        raise InputError(
            f"{subject}: {error}", faults=[fault.in_file(file) for fault in error.faults]
        ) from None

    buses, branches, _ = network
    forest = grow_forest(buses, branches, branches.input_state)
    if forest.surplus or len(forest.order) < len(buses):
        spanning, stuck = _nearest_spanning_state(network)
        faults = _unopened_loops(network, spanning, stuck)
        if not kept_ids:
            faults += _unsupplied_buses(network, spanning)
        raise_if_any(subject, faults, file)
        state = _without_idle_closings(network, spanning)
        network = network._replace(branches=dataclasses.replace(branches, state=state))
        elements = dataclasses.replace(members.elements, state=members.following(state))
        members = dataclasses.replace(members, elements=elements)
        notes += _notes_on_state(network, is_after_outage)

    unsafe = ties_out_of_phase(network.buses, network.branches)
    if unsafe:
        text = (
            "These ties join voltages that are out of phase, so open first and close after: "
            f"{join_names(unsafe)}."
        )
        notes.append(Note(text, "switching", Place(elements=unsafe)))
    return Radial(network, members, [note.in_file(file) for note in notes])


def with_standby_free(radial: Radial) -> tuple[Radial, tuple[str, ...]]:
    """Let the transformers that were closed as a last resort stay open too, and give their ids."""

    def is_standby(branches: Branches) -> Array:
        is_closed_here = (branches.state == CLOSED) & (branches.input_state != CLOSED)
        return is_closed_here & (branches.movable_ends == 0)

    def freed(branches: Branches) -> Branches:
        ends = np.where(is_standby(branches), branches.input_state, branches.movable_ends)
        return dataclasses.replace(branches, movable_ends=ends)

    network, members, notes = radial
    ids = tuple(network.branches.ids[each] for each in np.flatnonzero(is_standby(network.branches)))
    if not ids:
        return radial, ()
    members = dataclasses.replace(members, elements=freed(members.elements))
    return Radial(network._replace(branches=freed(network.branches)), members, notes), ids


def _nearest_spanning_state(network: Network) -> tuple[Array, list[int]]:
    """A state that reaches every bus it can, and the branches that it opens but cannot switch.

    This is Kruskal's method, with the sources taken as one bus.
    """
    buses, branches, _ = network
    is_closed = branches.input_state == CLOSED
    rank, is_usable = _ranks(network)
    # Within a rank, a closed branch that carries more goes first, and so does a shorter tie.
    preference = np.where(is_closed, -_meshed_currents(network), np.abs(branches.z_pu))
    order = np.lexsort((preference, rank))

    state = branches.input_state.copy()
    trees = DisjointSet(len(buses), joined=np.flatnonzero(buses.is_source))
    stuck = []
    for branch in order[is_usable[order]].tolist():
        if trees.join(branches.from_bus[branch], branches.to_bus[branch]):
            state[branch] = CLOSED
        elif is_closed[branch]:
            state[branch] = _way_to_open(network, branch)
            if rank[branch] == _FIXED_RANK:
                stuck.append(branch)
    return state, stuck


def _ranks(network: Network) -> tuple[Array, Array]:
    """By branch: how late it is taken into the tree, and whether it can be taken at all."""
    buses, branches, _ = network
    is_closed = branches.input_state == CLOSED
    is_movable = (branches.movable_ends != 0) & branches.can_close
    is_last_resort = last_resorts(network)  # a transformer's switches move here only
    is_in_use = in_islands_with_load(buses, branches)
    avoids_dead_buses = is_in_use[branches.from_bus] & is_in_use[branches.to_bus]
    best_first = [
        is_closed & ~is_movable & ~is_last_resort,
        is_closed & is_last_resort,
        is_closed,
        is_movable & avoids_dead_buses,
        is_movable,
        is_last_resort,
    ]
    never = len(best_first)
    rank = np.select(best_first, range(never), default=never)
    return rank, rank != never


def _way_to_open(network: Network, branch: int) -> int:
    _, branches, switches = network
    states = open_states(branches, switches, branch)
    if states:
        return states[0]
    own_switches = switches.on(branch)
    return int(switches.end[own_switches[0]]) if own_switches else ISOLATED


def _meshed_currents(network: Network) -> Array:
    """Roughly what each closed branch carries: loads as fixed currents on a resistive network."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    buses, branches, _ = network
    z_pu = np.abs(branches.z_pu)
    resistance = z_pu + _LEAST_SHARE_OF_MEAN_IMPEDANCE * z_pu.mean() + _TINY
    conductance = np.where(branches.input_state == CLOSED, 1 / resistance, 0.0)
    earthing = np.where(buses.is_source, _EARTHING_OF_A_SOURCE, _EARTHING_OF_A_BUS)
    to_earth = conductance.max() * earthing + _TINY

    rows = np.tile(np.arange(len(branches)), 2)
    ends = np.concatenate([branches.from_bus, branches.to_bus])
    signs = np.repeat([1.0, -1.0], len(branches))
    incidence = sparse.csr_array((signs, (rows, ends)), shape=(len(branches), len(buses)))
    laplacian = incidence.T @ sparse.diags_array(conductance) @ incidence
    matrix = laplacian + sparse.diags_array(to_earth)
    demand_kw = (buses.load_kva + buses.fixed_kva - buses.generation_kva).real
    potential = spsolve(matrix.tocsc(), demand_kw)
    # Rounding keeps the last bits from choosing between branches that carry the same.
    return np.round(np.abs(conductance * (incidence @ potential)), 6)


def _unopened_loops(network: Network, spanning: Array, stuck: list[int]) -> list[Fault]:
    buses, branches, _ = network
    forest = grow_forest(buses, branches, spanning)
    faults = []
    for branch in stuck:
        loop = loop_names(forest, branches, branch)
        message = (
            f"branches {join_names(loop, MOST_NAMES_IN_A_LOOP)} form a loop, or join two sources, "
            "and none can be switched. Give one a switch, or take it out of service."
        )
        faults.append(Fault(message, "topology", Place(elements=loop)))
    return faults


def _unsupplied_buses(network: Network, spanning: Array) -> list[Fault]:
    buses, branches, _ = network
    is_cut_off = ~energised(buses, branches, spanning)
    if not is_cut_off.any():
        return []
    names = buses.names_where(is_cut_off)
    load_kw = buses.load_kva[is_cut_off].real.sum()
    lost = f"{load_kw:,.1f} kW of load" if load_kw else "generation, or load that varies"
    message = (
        f"no switching can supply bus {join_names(names, _MOST_NAMES_CUT_OFF)}, with {lost}. "
        "Add a branch that reaches them, or take their loads out."
    )
    return [Fault(message, "topology", Place(elements=names))]


def _without_idle_closings(network: Network, spanning: Array) -> Array:
    """Leave open what a spanning state closes only to reach buses that need no supply."""
    buses, branches, _ = network
    forest = grow_forest(buses, branches, spanning)
    is_beyond_reach = ~energised(buses, branches, spanning)[branches.from_bus]
    state = np.where(is_beyond_reach & (spanning == CLOSED), branches.input_state, spanning)
    feeds_load = buses.needs_supply.copy()
    for bus in reversed(forest.order):
        branch = forest.feeding_branch[bus]
        if branch < 0:
            continue
        if feeds_load[bus]:
            feeds_load[forest.parent[bus]] = True
        elif branches.movable_ends[branch]:
            state[branch] = branches.input_state[branch]
    return state


def _notes_on_state(network: Network, is_after_outage: bool) -> list[Note]:
    buses, branches, _ = network
    is_moved = branches.state != branches.input_state
    was_closed = branches.input_state == CLOSED
    opened = branches.names_where(is_moved & was_closed)
    closed = branches.names_where(is_moved & ~was_closed)
    dead = buses.names_where(~energised(buses, branches, branches.state))
    names_by_text = {"The network arrives meshed. It is first made radial by opening": opened}
    if not is_after_outage:  # there, the plan itself says what is restored and what is not
        names_by_text |= {
            "Some load is cut off. The search starts from restoring it by closing": closed,
            "These buses have no load and are not supplied, but a plan may energise them:": dead,
        }
    return [
        Note(f"{text} {join_names(names)}.", "topology", Place(elements=names))
        for text, names in names_by_text.items()
        if names
    ]
