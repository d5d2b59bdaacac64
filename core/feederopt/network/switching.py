"""Between names and branch states, and the steps that lead from one state to another."""

from collections.abc import Iterator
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
    from_bus: str
    to_bus: str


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


class Exchanges:
    """The way from one radial state to another. Each step closes, then opens, and ends radial."""

    def __init__(self, feeder: Feeder, state: Array, goal: Array) -> None:
        self._feeder, self.state, self._goal = feeder, state, goal
        self._forest = grow_forest(feeder.buses, feeder.branches, state)

    def possible(self, avoiding: int = -1) -> Iterator[tuple[int, int]]:
        """Each tie that has yet to move, with each branch that may open in its place.

        Loops through the branch `avoiding` are left out.
        """
        for tie in np.flatnonzero((self.state != CLOSED) & (self.state != self._goal)).tolist():
            if self._goal[tie] != CLOSED:
                yield tie, tie  # only its open end changes
            elif avoiding not in (loop := loop_of(self._forest, self._feeder.branches, tie)):
                yield from ((tie, cut) for cut in loop if self._goal[cut] != CLOSED)

    def state_after(self, tie: int, cut: int) -> Array:
        state = self.state.copy()
        state[[tie, cut]] = self._goal[[tie, cut]]
        return state

    def make(self, tie: int, cut: int) -> list[Operation]:
        if tie != cut:
            exchange_in(self._forest, self._feeder.branches, tie, cut)
        kept_open = self.state[tie] & self._goal[tie]
        closing = _operations(self._feeder, "close", tie, self.state[tie] ^ kept_open)
        self.state = self.state_after(tie, cut)
        return closing + _operations(self._feeder, "open", cut, self._goal[cut] ^ kept_open)


def steps_to_radial(
    feeder: Feeder, before: Array, after: Array, split: bool
) -> tuple[list[tuple[int, list[Operation]]], Array]:
    """From a state that is meshed or has load cut off: branches to open or close, in order.

    With `split`, what is cut off is divided while it is dead, so that no tie picks up too much.
    """
    buses, branches, state = feeder.buses, feeder.branches, before.copy()
    steps = []
    while True:
        forest = grow_forest(buses, branches, state)
        is_supplied = np.isin(np.arange(len(buses)), forest.order)
        from_live, to_live = is_supplied[branches.from_bus], is_supplied[branches.to_bus]
        splits = np.flatnonzero(split & ~from_live & (state == CLOSED) & (after != CLOSED)).tolist()
        if forest.surplus or splits:
            among = splits or loop_of(forest, branches, forest.surplus[0])
            branch = next(b for b in among if after[b] != CLOSED)
            steps.append((branch, _operations(feeder, "open", branch, after[branch])))
        elif not is_supplied.all():
            branch = int(np.flatnonzero((from_live != to_live) & (after == CLOSED))[0])
            steps.append((branch, _operations(feeder, "close", branch, state[branch])))
        else:
            return steps, state
        state[branch] = after[branch]


def _operations(feeder: Feeder, action: str, branch: int, ends: int) -> list[Operation]:
    branches, switches = feeder.branches, feeder.switches
    buses = [feeder.buses.names[end[branch]] for end in (branches.from_bus, branches.to_bus)]
    moved = (
        [switches.names[s] for s in switches.opened(branch, ends)]
        if switches.on(branch)
        else [None]
    )
    return [Operation(action, branches.names[branch], switch, *buses) for switch in moved]
