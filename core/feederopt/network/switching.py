"""Between names and branch states, and the steps that lead from one state to another."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import refuse
from feederopt.network.elements import CLOSED, ISOLATED, open_states
from feederopt.network.feeder import Feeder
from feederopt.network.plan import PeriodPlan
from feederopt.network.topology import exchange_in, grow_forest, loop_of, radiality_faults


class Operation(NamedTuple):
    """One switch, or one whole branch, closed or opened."""

    action: str
    branch: str
    switch: str | None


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
                choices = open_states(branches, switches, branch) or [ISOLATED]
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
    """Steps to a radial state. Each closes, then opens, and ends radial.

    If `before` is meshed or has load cut off, steps that only open or only close come first.
    """
    if (before == after).all():
        return []
    steps, before = _steps_to_radial(feeder, before, after)
    forest = grow_forest(feeder.buses, feeder.branches, before)
    for tie in np.flatnonzero((before != CLOSED) & (before != after)).tolist():
        cut = tie  # unless it closes, only its open end changes
        if after[tie] == CLOSED:
            cut = next(b for b in loop_of(forest, feeder.branches, tie) if after[b] != CLOSED)
            exchange_in(forest, feeder.branches, tie, cut)
        kept_open = before[tie] & after[tie]
        steps.append(
            _operations(feeder, "close", tie, before[tie] ^ kept_open)
            + _operations(feeder, "open", cut, after[cut] ^ kept_open)
        )
    return steps


def _steps_to_radial(
    feeder: Feeder, before: Array, after: Array
) -> tuple[list[list[Operation]], Array]:
    buses, branches, state = feeder.buses, feeder.branches, before.copy()
    steps = []
    while True:
        forest = grow_forest(buses, branches, state)
        is_supplied = np.isin(np.arange(len(buses)), forest.order)
        if forest.surplus:
            branch = next(b for b in loop_of(forest, branches, forest.surplus[0]) if after[b])
            steps.append(_operations(feeder, "open", branch, after[branch]))
        elif not is_supplied.all():
            reaches = is_supplied[branches.from_bus] != is_supplied[branches.to_bus]
            branch = int(np.flatnonzero(reaches & (after == CLOSED))[0])
            steps.append(_operations(feeder, "close", branch, state[branch]))
        else:
            return steps, state
        state[branch] = after[branch]


def _operations(feeder: Feeder, action: str, branch: int, ends: int) -> list[Operation]:
    name, switches = feeder.branches.names[branch], feeder.switches
    if not switches.on(branch):
        return [Operation(action, name, None)]
    return [Operation(action, name, switches.names[s]) for s in switches.opened(branch, ends)]
