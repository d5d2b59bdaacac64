"""The operations that lead from one state of a feeder's members to another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.network.topology import energised, exchange_in, grow_forest, loop_of


class Operation(NamedTuple):
    """One switch, or one whole line, closed or opened."""

    action: str
    """Either "close" or "open"."""
    branch: str
    switch: str | None
    """None where the line is switched as a whole."""
    from_bus: str
    to_bus: str


class Change(NamedTuple):
    """The operations on one branch, and the state of all members after them."""

    branch: int
    operations: list[Operation]
    state: Array


def change_of(feeder: Feeder, state: Array, goal: Array, branch: int) -> Change:
    """Bring one branch's members to their goal, closing before opening."""
    members = feeder.members.of(branch)
    operations = []
    for action, ends in (("close", state & ~goal), ("open", goal & ~state)):
        for member in members[ends[members] != 0].tolist():
            operations += _operations(feeder, action, member, ends[member])
    after = state.copy()
    after[members] = goal[members]
    return Change(branch, operations, after)


def _operations(feeder: Feeder, action: str, member: int, ends: int) -> list[Operation]:
    elements = feeder.members.elements
    switches = feeder.members.switches
    whole = Operation(
        action=action,
        branch=elements.names[member],
        switch=None,
        from_bus=feeder.buses.names[elements.from_bus[member]],
        to_bus=feeder.buses.names[elements.to_bus[member]],
    )
    if not switches.on(member):
        return [whole]
    moved = switches.opened(member, ends)
    return [whole._replace(switch=switches.names[switch]) for switch in moved]


def first_changes(feeder: Feeder, before: Array, goal: Array, split: bool) -> list[Change]:
    """Open the loops of a state, and energise each bus that is dead in it and not in the goal.

    With `split`, what is cut off is divided while it is dead, so that no tie picks up too much.
    """
    buses = feeder.buses
    branches = feeder.branches
    members = feeder.members
    stays_closed = members.branch_states(goal) == CLOSED
    changes: list[Change] = []
    state = before
    while True:
        branch_state = members.branch_states(state)
        forest = grow_forest(buses, branches, branch_state)
        is_live = np.isin(np.arange(len(buses)), forest.order)
        from_live = is_live[branches.from_bus]
        to_live = is_live[branches.to_bus]
        dividing = np.flatnonzero(~from_live & (branch_state == CLOSED) & ~stays_closed)
        energising = np.flatnonzero((from_live != to_live) & stays_closed)
        if split and dividing.size:
            branch = dividing[0]
        elif forest.surplus:
            loop = loop_of(forest, branches, forest.surplus[0])
            branch = next(each for each in loop if not stays_closed[each])
        elif energising.size:
            branch = energising[0]
        else:
            return changes
        changes.append(change_of(feeder, state, goal, int(branch)))
        state = changes[-1].state


class Exchanges:
    """The branch exchanges that lead to the goal from the state that `first_changes` ends in.

    Each step leaves the network radial and all load supplied. A step is a pair of branches: a tie
    to close with the branch that opens in its place, or twice the same branch where no load
    changes its feeder.
    """

    def __init__(self, feeder: Feeder, state: Array, goal: Array) -> None:
        self.state = state
        self._feeder = feeder
        self._goal = goal
        self._stays_closed = feeder.members.branch_states(goal) == CLOSED
        branch_state = feeder.members.branch_states(state)
        self.forest = grow_forest(feeder.buses, feeder.branches, branch_state)
        self._is_live = energised(feeder.buses, feeder.branches, branch_state)

    def possible(self, avoiding: int = -1) -> Iterator[tuple[int, int]]:
        """The steps that could come next. Loops through the branch `avoiding` are left out."""
        branches = self._feeder.branches
        members = self._feeder.members
        is_closed = members.branch_states(self.state) == CLOSED
        pending = np.unique(members.branch[self.state != self._goal])
        is_tie = ~is_closed & self._stays_closed & self._is_live[branches.from_bus]
        for branch in pending.tolist():
            if is_closed[branch] == self._stays_closed[branch]:
                yield branch, branch  # only its open end changes, or which of its members carry
            elif is_tie[branch]:
                loop = loop_of(self.forest, branches, branch)
                if avoiding not in loop:
                    yield from ((branch, cut) for cut in loop if not self._stays_closed[cut])
        if is_tie.any():
            return
        # With every load on its feeder, buses without load can go dead. Closing among them is last.
        opening = np.flatnonzero(is_closed & ~self._stays_closed)
        remaining = opening if opening.size else np.flatnonzero(~is_closed & self._stays_closed)
        yield from ((branch, branch) for branch in remaining.tolist() if branch != avoiding)

    def state_after(self, tie: int, cut: int) -> Array:
        """The members' states if that step were made."""
        is_moved = np.isin(self._feeder.members.branch, [tie, cut])
        return np.where(is_moved, self._goal, self.state)

    def make(self, tie: int, cut: int) -> tuple[list[Operation], list[Operation]]:
        """Take a step. Returns the operations on the tie, and those on the branch that opens."""
        if tie != cut:
            exchange_in(self.forest, self._feeder.branches, tie, cut)
        closing = change_of(self._feeder, self.state, self._goal, tie)
        opening = change_of(self._feeder, closing.state, self._goal, cut)
        self.state = opening.state
        return closing.operations, opening.operations
