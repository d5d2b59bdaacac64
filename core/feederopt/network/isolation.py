"""What a fault takes out of service, and setting switches in a network as it was read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederopt.network.elements import CLOSED, ISOLATED, OPEN_AT_FROM, OPEN_AT_TO, Network


class Isolation(NamedTuple):
    """Branches and switches go by their positions in the network as it was read."""

    failed: list[int]
    """The branches that are wholly out of service."""
    held: list[int]
    """The other branches that end in the section, and so have to stay open there."""
    switches: list[int]
    """The switches that open those of them that were closed."""


def section_around(network: Network, failed: Sequence[int], locked: Sequence[int]) -> Isolation:
    """Spread a fault from some branches as far as the nearest switches that may move.

    A breaker is assumed at each source and on both sides of each transformer.
    """
    buses, branches, _ = network
    isolation = Isolation(list(failed), [], [])
    pending = list(failed)
    faulted_buses: set[int] = set()
    while pending:
        branch = pending.pop()
        ends = {OPEN_AT_FROM: branches.from_bus[branch], OPEN_AT_TO: branches.to_bus[branch]}
        for end, bus in ends.items():
            is_parted = (
                buses.is_source[bus]
                or branches.input_state[branch] & end
                or _opens_as_a_whole(network, branch, locked)
                or _switches_to_open(network, branch, end, locked)
            )
            if not is_parted and bus not in faulted_buses:
                faulted_buses.add(bus)
                pending += _part_from_bus(network, bus, locked, isolation)
    return isolation


def _part_from_bus(
    network: Network, bus: int, locked: Sequence[int], isolation: Isolation
) -> list[int]:
    """Add a faulted bus's branches to `isolation`. Returns those that pass the fault on."""
    branches = network.branches
    faulted = []
    for end, end_bus in ((OPEN_AT_FROM, branches.from_bus), (OPEN_AT_TO, branches.to_bus)):
        for branch in np.flatnonzero(end_bus == bus).tolist():
            if branch in isolation.failed:
                continue
            switches = _switches_to_open(network, branch, end, locked)
            if branches.input_state[branch] & end:
                isolation.held.append(branch)
            elif _opens_as_a_whole(network, branch, locked):
                isolation.failed.append(branch)
            elif switches:
                isolation.held.append(branch)
                isolation.switches.append(switches[0])
            else:
                isolation.failed.append(branch)
                faulted.append(branch)
    return faulted


def _opens_as_a_whole(network: Network, branch: int, locked: Sequence[int]) -> bool:
    _, branches, switches = network
    if branches.is_transformer[branch]:
        return True
    may_move = branches.movable_ends[branch] != 0 and branch not in locked
    return bool(may_move and (branches.is_coupler[branch] or not switches.on(branch)))


def _switches_to_open(network: Network, branch: int, end: int, locked: Sequence[int]) -> list[int]:
    _, branches, switches = network
    if branch in locked or not branches.movable_ends[branch] & end:
        return []
    at_end = [switch for switch in switches.on(branch) if switches.end[switch] == end]
    return [switch for switch in at_end if not switches.is_held[switch]]


def with_positions(network: Network, is_closed_by_id: Mapping[str, bool]) -> Network:
    """The network as if it had been read with some switches, or whole branches, set so."""
    buses, branches, switches = network
    closed = switches.closed.copy()
    state = branches.input_state.copy()
    moved = []
    for element_id, is_closed in is_closed_by_id.items():
        if element_id in switches.ids:
            moved.append(switches.ids.index(element_id))
            closed[moved[-1]] = is_closed
        else:
            state[branches.ids.index(element_id)] = CLOSED if is_closed else ISOLATED
    for switch in moved:
        branch = switches.branch[switch]
        end = switches.end[switch]
        in_series = [each for each in switches.on(branch) if switches.end[each] == end]
        if closed[in_series].all():
            state[branch] &= ~end
        else:
            state[branch] |= end
    branches = replace(branches, input_state=state, state=state)
    return Network(buses, branches, replace(switches, closed=closed))
