"""Between names and branch states, and the steps that lead from one state to another."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import refuse
from feederopt.network.elements import CLOSED, ISOLATED, OPEN_AT_FROM, OPEN_AT_TO
from feederopt.network.feeder import Feeder
from feederopt.network.plan import PeriodPlan
from feederopt.network.topology import grow_forest, loop_of, radiality_faults


class Operation(NamedTuple):
    """One switch, or one whole branch, closed or opened."""

    action: str
    branch: str
    switch: str | None


def open_states(feeder: Feeder, branch: int) -> list[int]:
    """The states in which a plan may leave a branch open, from its from end to its to end."""
    branches = feeder.branches
    movable, present = int(branches.movable_ends[branch]), int(branches.state[branch])
    if not movable:
        return []
    if present == ISOLATED or not feeder.switches.on(branch):
        return [ISOLATED]
    states = [end for end in (OPEN_AT_FROM, OPEN_AT_TO) if movable & end]
    if branches.y_from_pu[branch] == 0 and branches.y_to_pu[branch] == 0:
        return [present] if present else states[:1]  # without charging the end does not matter
    return states


def state_of(feeder: Feeder, plan: PeriodPlan, subject: str = "The plan") -> Array:
    """The state of every branch under a plan, which has to be radial."""
    branches, switches = feeder.branches, feeder.switches
    state = np.where(branches.movable_ends == 0, branches.state, CLOSED).astype(np.uint8)
    named_switches = [name for name in plan.open if name not in branches and name in switches]
    for name in (*plan.open_switches, *named_switches):
        switch = switches.index(name, subject)
        state[switches.branch[switch]] |= switches.end[switch]
    for name in plan.open:
        if name not in named_switches:
            branch = branches.index(name, subject)
            if state[branch] == CLOSED:
                choices = open_states(feeder, branch) or [ISOLATED]
                state[branch] = branches.state[branch] or choices[0]

    stuck = np.flatnonzero((state != branches.state) & (branches.movable_ends == 0))
    faults = [f"branch {branches.names[b]} cannot be switched. Leave it as it is." for b in stuck]
    refuse(subject, faults or radiality_faults(feeder.buses, branches, state))
    return state


def open_names(feeder: Feeder, state: Array) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the open branches and of the open switches."""
    opened = np.flatnonzero(state).tolist()
    switches = sorted(s for branch in opened for s in feeder.switches.opened(branch, state[branch]))
    return (
        tuple(feeder.branches.names[branch] for branch in opened),
        tuple(feeder.switches.names[switch] for switch in switches),
    )


def exchanges(feeder: Feeder, before: Array, after: Array) -> list[list[Operation]]:
    """Steps from one radial state to another. Each closes, then opens, and ends radial."""
    state = before.copy()
    steps = []
    for tie in np.flatnonzero((before != CLOSED) & (before != after)).tolist():
        cut = tie  # unless it closes, only its open end changes
        if after[tie] == CLOSED:
            forest = grow_forest(feeder.buses, feeder.branches, state)
            cut = next(b for b in loop_of(forest, feeder.branches, tie) if after[b] != CLOSED)
        kept_open = before[tie] & after[tie]
        steps.append(
            _operations(feeder, "close", tie, before[tie] ^ kept_open)
            + _operations(feeder, "open", cut, after[cut] ^ kept_open)
        )
        state[tie], state[cut] = CLOSED, after[cut]
    return steps


def _operations(feeder: Feeder, action: str, branch: int, ends: int) -> list[Operation]:
    name, switches = feeder.branches.names[branch], feeder.switches
    if not switches.on(branch):
        return [Operation(action, name, None)]
    return [Operation(action, name, switches.names[s]) for s in switches.opened(branch, ends)]
