"""Leaving out the buses that are dead, need no supply, and could not change any plan."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import join_names
from feederopt.network.elements import CLOSED, OPEN_AT_FROM, OPEN_AT_TO, Network
from feederopt.network.topology import DisjointSet, connected_areas, joined_to
from feederopt.notes import Note
from feederopt.places import Place


def without_useless_buses(
    network: Network, notes: list[Note], kept_ids: Sequence[str] = ()
) -> Network:
    """The network less its useless dead buses, which a note names.

    A dead bus stays if switching can reach it, and it could pass power on or draw current.
    """
    buses, branches, _ = network
    is_closed = branches.input_state == CLOSED
    island = connected_areas(buses, branches, is_closed)
    is_kept = joined_to(island, buses.is_source | buses.needs_supply)
    if kept_ids:
        is_kept |= np.isin(buses.ids, kept_ids)
    if is_kept.all():
        return network

    is_barred = ~is_kept & joined_to(island, _on_fixed_loops(network))
    is_allowed = ~is_barred[branches.from_bus] & ~is_barred[branches.to_bus]
    is_usable = is_allowed & branches.can_close
    is_reached = _reached(network, is_usable)
    if not is_reached[is_kept].all():
        is_usable |= is_allowed & last_resorts(network)
        is_reached = _reached(network, is_usable)
    is_kept |= is_reached & ~_in_bare_spurs(network, island, is_kept, is_usable & ~is_closed)
    if is_kept.all():
        return network
    names = buses.names_where(~is_kept)
    text = (
        "These buses are not supplied and have no load in service, so they are left out: "
        f"{join_names(names)}."
    )
    notes.append(Note(text, "topology", Place(elements=names)))
    return _with_buses(network, is_kept)


def last_resorts(network: Network) -> Array:
    """By branch: the transformers whose switches move if nothing else makes a network radial."""
    _, branches, switches = network
    has_switch = np.isin(np.arange(len(branches)), switches.branch)
    has_held_switch = np.isin(np.arange(len(branches)), switches.branch[switches.is_held])
    joins_buses = branches.from_bus != branches.to_bus
    is_free = ~branches.is_held & ~has_held_switch
    return branches.is_transformer & has_switch & joins_buses & is_free


def _reached(network: Network, is_usable: Array) -> Array:
    """By bus: whether the usable branches join it to a source."""
    buses, branches, _ = network
    return joined_to(connected_areas(buses, branches, is_usable), buses.is_source)


def _on_fixed_loops(network: Network) -> Array:
    """Mark a bus of each loop that no switch can open. No radial plan energises it."""
    buses, branches, _ = network
    is_fixed = (branches.input_state == CLOSED) & (branches.movable_ends == 0)
    ends = np.sort([branches.from_bus[is_fixed], branches.to_bus[is_fixed]], axis=0)
    pairs = np.unique(ends, axis=1).T.tolist()  # parallel branches make no loop
    trees = DisjointSet(len(buses))
    is_on_loop = np.zeros(len(buses), bool)
    for first, second in pairs:
        if not trees.join(first, second):
            is_on_loop[first] = True
    return is_on_loop


def _in_bare_spurs(network: Network, island: Array, is_kept: Array, is_tie: Array) -> Array:
    """By bus: whether it is in a dead end that would draw no current if it were energised."""
    buses, branches, _ = network
    may_be_energised = is_tie | (branches.input_state == CLOSED) | branches.is_transformer
    draws = branches.draws_charging & may_be_energised
    matters = is_kept | (buses.shunt_pu != 0)
    matters[branches.from_bus[draws]] = True
    matters[branches.to_bus[draws]] = True
    is_bare = ~np.isin(np.arange(len(buses)), island[matters])

    # Strip the bare islands that hang on one tie, until none is left.
    ends = island[np.array([branches.from_bus[is_tie], branches.to_bus[is_tie]])]
    ends = ends[:, ends[0] != ends[1]]
    while True:
        is_spur = is_bare & (np.bincount(ends.ravel(), minlength=len(buses)) <= 1)
        is_stripped = is_spur[ends].any(axis=0)
        if not is_stripped.any():
            return is_spur[island]
        ends = ends[:, ~is_stripped]


def _with_buses(network: Network, is_kept: Array) -> Network:
    buses, branches, switches = network
    # A branch to a bus that is left out is open there, but its charging current may still flow.
    # It stays as a stub, with both its ends on the bus that is kept.
    from_kept = is_kept[branches.from_bus]
    to_kept = is_kept[branches.to_bus]
    live_end = np.where(from_kept, OPEN_AT_FROM, OPEN_AT_TO)
    is_stub = (from_kept != to_kept) & ((branches.input_state & live_end) == 0)
    movable_ends = np.where(is_stub, branches.movable_ends & live_end, branches.movable_ends)
    position = np.cumsum(is_kept) - 1
    branches = dataclasses.replace(
        branches,
        from_bus=position[np.where(from_kept, branches.from_bus, branches.to_bus)],
        to_bus=position[np.where(to_kept, branches.to_bus, branches.from_bus)],
        movable_ends=movable_ends.astype(np.uint8),
    )
    kept = np.flatnonzero((from_kept & to_kept) | is_stub)
    return Network(buses.take(np.flatnonzero(is_kept)), branches, switches).with_branches(kept)
