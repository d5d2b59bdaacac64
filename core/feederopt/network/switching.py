"""Between a plan's names and the states of a feeder's members."""

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import Fault, raise_if_any
from feederopt.network.elements import CLOSED, ISOLATED, open_states
from feederopt.network.feeder import Feeder, may_be_dead
from feederopt.network.members import Members
from feederopt.network.movable import MOVABLE_KEY
from feederopt.network.plan import PeriodPlan
from feederopt.network.topology import live_loop_faults, radiality_faults
from feederopt.places import Place


def state_of(feeder: Feeder, plan: PeriodPlan, subject: str = "The plan") -> Array:
    """The state of every member under a plan, which has to be radial.

    It has to supply every load too, unless the feeder has outages.
    """
    state = _as_written(feeder, plan, subject)
    faults = _faults(feeder, state)
    if not faults:
        return state
    completed = _completed(feeder, state)
    if not _faults(feeder, completed):
        return completed
    if feeder.provenance.outages:
        branch_state = feeder.members.branch_states(state)
        faults = _moves_not_allowed(feeder, state)
        faults = faults or live_loop_faults(feeder.buses, feeder.branches, branch_state)
    raise_if_any(subject, faults)
    return state


def _as_written(feeder: Feeder, plan: PeriodPlan, subject: str) -> Array:
    members = feeder.members
    elements = members.elements
    switches = members.switches
    named_switches = []
    named_branches = []
    for name in _without_left_out(feeder, plan.open):
        if name in switches and name not in feeder.branches:
            named_switches.append(name)
        else:
            named_branches.append(name)

    state = elements.state & ~elements.movable_ends
    for name in (*_without_left_out(feeder, plan.open_switches), *named_switches):
        switch = switches.index(name, subject, key="open_switches")
        member = switches.branch[switch]
        # Otherwise a movable switch at the same end would silently open in its place.
        if switches.is_held[switch] and switches.end[switch] & elements.movable_ends[member]:
            raise_if_any(subject, [_not_listed(f"switch {name}", name)])
        state[member] |= switches.end[switch]
    for name in named_branches:
        if name in elements:
            _open(feeder, state, [elements.index(name, subject)])
        else:
            branch = feeder.branches.index(name, subject, key="open")
            _open(feeder, state, members.of(branch).tolist())
    return state


def _without_left_out(feeder: Feeder, names: tuple[str, ...]) -> tuple[str, ...]:
    """Less the branches and switches that an outage has taken out of the feeder, with their bus."""
    if not feeder.provenance.outages:
        return names
    given = feeder.provenance.given
    members = feeder.members
    kept = []
    for name in names:
        is_in_feeder = name in members.elements or name in members.switches
        if is_in_feeder or not (name in given.branches or name in given.switches):
            kept.append(name)
    return tuple(kept)


def _open(feeder: Feeder, state: Array, opened: list[int]) -> None:
    """Open those of some members that are closed: as they are at present, or else at one end."""
    elements = feeder.members.elements
    switches = feeder.members.switches
    for member in opened:
        if state[member] == CLOSED:
            choices = open_states(elements, switches, member) or [ISOLATED]
            state[member] = elements.state[member] or choices[0]


def _completed(feeder: Feeder, written: Array) -> Array:
    """A second reading, for a plan that is not radial as it is written.

    One parallel member stands for all. A plan that lists no branch of a dead bus leaves those as
    they are, and likewise the transformers.
    """
    members = feeder.members
    state = written.copy()
    for group in members.groups.values():
        if state[group].any():
            _open(feeder, state, group.tolist())
    elements = members.elements
    is_dead = ~feeder.is_energised
    at_dead_bus = is_dead[elements.from_bus] | is_dead[elements.to_bus]
    is_listed = (written & elements.movable_ends) != 0
    for is_of_sort in (at_dead_bus, elements.is_transformer):
        if not is_listed[is_of_sort].any():
            state[is_of_sort] = elements.state[is_of_sort]
    return state


def _faults(feeder: Feeder, state: Array) -> list[Fault]:
    faults = _moves_not_allowed(feeder, state)
    if faults:
        return faults
    branch_state = feeder.members.branch_states(state)
    return radiality_faults(feeder.buses, feeder.branches, branch_state, may_be_dead(feeder))


def _moves_not_allowed(feeder: Feeder, state: Array) -> list[Fault]:
    elements = feeder.members.elements
    moved_ends = state ^ elements.state
    faults = []
    for name in elements.names_where(moved_ends & ~elements.movable_ends):
        if isinstance(feeder.provenance.movable, tuple):
            faults.append(_not_listed(f"branch {name}", name))
        else:
            message = f"branch {name} cannot be switched. Leave it as it is."
            faults.append(Fault(message, "conflict", Place(elements=(name,))))
    return faults


def _not_listed(element: str, name: str) -> Fault:
    message = (
        f"{element} cannot be switched that way. Leave it as it is, or see that {MOVABLE_KEY} "
        "lists it and that it is neither locked nor out."
    )
    return Fault(message, "conflict", Place(key=MOVABLE_KEY, elements=(name,)))


def open_names(feeder: Feeder, state: Array) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the open branches and switches. A member open by itself goes by its own."""
    members = feeder.members
    branch_state = members.branch_states(state)
    names = []
    switches = []
    for member in np.flatnonzero(state).tolist():
        branch = members.branch[member]
        if branch_state[branch] == CLOSED:
            names.append(members.elements.names[member])
        else:
            names.append(feeder.branches.names[branch])
        switches += _open_switches(members, member, state[member])
    switch_names = tuple(members.switches.names[switch] for switch in sorted(switches))
    return tuple(dict.fromkeys(names)), switch_names


def _open_switches(members: Members, member: int, state: int) -> list[int]:
    elements = members.elements
    switches = members.switches
    opened = switches.opened(member, state)
    is_stub = elements.from_bus[member] == elements.to_bus[member]
    if not is_stub or elements.input_state[member] == ISOLATED:
        return opened
    # It ends at a bus that is left out, so it is open there whatever its switch says.
    movable_ends = elements.movable_ends[member]
    return [
        switch
        for switch in opened
        if switches.end[switch] & movable_ends or not switches.closed[switch]
    ]


def positions_under(feeder: Feeder, state: Array) -> dict[str, bool]:
    """By id: whether each switch, or whole branch, that a state may have moved is then closed."""
    elements = feeder.members.elements
    switches = feeder.members.switches
    moved_ends = state ^ elements.input_state
    is_closed = {}
    for member in np.flatnonzero(moved_ends).tolist():
        if not switches.on(member):
            is_closed[elements.ids[member]] = bool(state[member] == CLOSED)
        opened = switches.opened(member, state[member])
        for switch in switches.on(member):
            if switches.end[switch] & moved_ends[member]:
                is_closed[switches.ids[switch]] = switch not in opened
    return is_closed
