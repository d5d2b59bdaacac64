"""The lines, transformers and couplers that a feeder's branches stand for.

Most branches have one member. Closed members side by side form one branch, so that the network is
a tree, but each keeps its own switches, rating and limit. What a plan sets is a state for each
member; a branch is closed if any of its members is.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.network.elements import (
    CLOSED,
    ISOLATED,
    OPEN_AT_FROM,
    OPEN_AT_TO,
    Branches,
    Switches,
)

_STATE_COUNT = ISOLATED + 1
_FROM_THE_OTHER_END = np.array([CLOSED, OPEN_AT_TO, OPEN_AT_FROM, ISOLATED], np.uint8)


def facing(state: Array, is_flipped: Array) -> Array:
    """States, or sets of ends, with from and to exchanged where `is_flipped`."""
    return np.where(is_flipped, _FROM_THE_OTHER_END[state], state).astype(np.uint8)


def by_end(at_from: Array, at_to: Array, is_flipped: Array) -> Array:
    """Members' values at their own two ends, as rows for the from and to end of their branch."""
    return np.where(is_flipped, [at_to, at_from], [at_from, at_to])


class Section(NamedTuple):
    """Parallel members in given states, as one π section. Its ends are from, then to.

    With I the current that enters the section at one end, and V the voltage there, a member takes
    `share * I + own_pu * V`. The second term is its charging current, and any that circulates.
    """

    z_pu: complex | None
    """None if every member is open."""
    end_shunt_pu: Array
    """By end."""
    share: Array
    """By member."""
    own_pu: Array
    """By end and member."""
    rated_pu: Array
    """By end and member."""


@dataclass(frozen=True, eq=False)
class Members:
    """The members of all of a feeder's branches. States are by member, on the last axis."""

    elements: Branches
    """Each member by itself, in its own direction."""
    switches: Switches
    """Their `branch` is a position in `elements`."""
    branch: Array
    """By member: the feeder's branch that it belongs to."""
    is_flipped: Array
    """By member: whether it runs against that branch."""

    @functools.cached_property
    def first(self) -> Array:
        """By branch: its first member, whose direction and ratio it has."""
        return np.unique(self.branch, return_index=True)[1]

    @functools.cached_property
    def groups(self) -> dict[int, Array]:
        """The members of each branch that has several."""
        shared = np.flatnonzero(np.bincount(self.branch) > 1)
        return {branch: np.flatnonzero(self.branch == branch) for branch in shared.tolist()}

    @property
    def has_fixed_switch(self) -> Array:
        """By member: whether it has a switch that plans do not move.

        These are the transformers, and the couplers between parallel branches.
        """
        has_switch = np.isin(np.arange(len(self.branch)), self.switches.branch)
        return has_switch & (self.elements.movable_ends == 0) & ~self.elements.is_held

    def of(self, branch: int) -> Array:
        """The members of one branch."""
        return self.groups.get(branch, self.first[branch : branch + 1])

    def following(self, branch_state: Array) -> Array:
        """The members' states when each does as its branch does, as far as it has switches."""
        if not self.groups:
            return branch_state.copy()
        state = branch_state[..., self.branch]
        for group in self.groups.values():
            wanted = facing(state[..., group], self.is_flipped[group])
            state[..., group] = wanted & self.elements.movable_ends[group]
        return state

    def branch_states(self, member_state: Array) -> Array:
        """The branches' states.

        A branch is closed if any member is, and else open at each end where any member is.
        """
        state = member_state[..., self.first]
        for branch, group in self.groups.items():
            own = facing(member_state[..., group], self.is_flipped[group])
            is_closed = (own == CLOSED).any(axis=-1)
            state[..., branch] = np.where(is_closed, CLOSED, np.bitwise_or.reduce(own, axis=-1))
        return state

    @functools.cached_property
    def open_switches(self) -> Array:
        """By member and state: the operations between that state and closed."""
        switches = self.switches
        counts = np.zeros((len(self.branch), _STATE_COUNT), np.int32)
        for end in (OPEN_AT_FROM, OPEN_AT_TO):
            # Of switches in series, one opens an end, and all that are open have to close.
            is_there = switches.end == end
            present = np.bincount(switches.branch[is_there], minlength=len(counts))
            opened = np.bincount(
                switches.branch[is_there & ~switches.closed], minlength=len(counts)
            )
            counts[:, end] = np.maximum(opened, present > 0)
        counts[:, ISOLATED] = counts[:, OPEN_AT_FROM] + counts[:, OPEN_AT_TO]
        counts[np.bincount(switches.branch, minlength=len(counts)) == 0] = 1
        counts[:, CLOSED] = 0
        return counts

    def operations(self, member: Array, before: Array, after: Array) -> Array:
        """The operations that take members from one state to another."""
        counts = self.open_switches
        return counts[member, before & ~after] + counts[member, after & ~before]

    def section(self, branch: int, states: Array) -> Section:
        """The π section of a branch whose members are in `states`."""
        group = self.of(branch)
        elements = self.elements
        is_flipped = self.is_flipped[group]
        is_closed = states == CLOSED
        rated_pu = by_end(elements.rated_from_pu[group], elements.rated_to_pu[group], is_flipped)
        stub_pu = by_end(
            np.where(states == OPEN_AT_TO, elements.stub_from_pu[group], 0),
            np.where(states == OPEN_AT_FROM, elements.stub_to_pu[group], 0),
            is_flipped,
        )
        if not is_closed.any():
            return Section(
                z_pu=None,
                end_shunt_pu=stub_pu.sum(axis=1),
                share=np.zeros(len(group), complex),
                own_pu=stub_pu,
                rated_pu=rated_pu,
            )

        # Each closed member becomes a π section behind the branch's ratio. Where its own ratio
        # differs, the difference appears as a pair of shunts, which carry what circulates.
        y_pu = 1 / elements.z_pu[group]
        ratio = elements.ratio[group]
        series_pu = np.where(is_closed, y_pu * ratio[0] / ratio, 0)
        true_factor = by_end(1 / ratio**2, np.ones(len(group)), is_flipped)
        modelled_factor = np.array([1 / (ratio * ratio[0]), ratio[0] / ratio])
        charging_pu = by_end(
            elements.y_from_pu[group] / ratio**2, elements.y_to_pu[group], is_flipped
        )
        circulating_pu = y_pu * (true_factor - modelled_factor)
        shunt_pu = np.where(is_closed, charging_pu + circulating_pu, stub_pu)
        share = series_pu / series_pu.sum()
        end_shunt_pu = shunt_pu.sum(axis=1)
        return Section(
            z_pu=1 / series_pu.sum(),
            end_shunt_pu=end_shunt_pu,
            share=share,
            own_pu=shunt_pu - share * end_shunt_pu[:, None],
            rated_pu=rated_pu,
        )
