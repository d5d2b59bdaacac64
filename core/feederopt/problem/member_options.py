"""All the states that a restoration may give each branch."""

import itertools
import math
from typing import TypeAlias

from feederopt.arrays import Array
from feederopt.network.elements import CLOSED, possible_open_states
from feederopt.network.feeder import Feeder
from feederopt.problem.spare_options import MOST_PARALLEL_STATES

Option: TypeAlias = tuple[int, ...]
"""A state for each member of a branch."""


def resting_state(feeder: Feeder) -> Array:
    """By member: its state if nothing is switched.

    That is the one in the input, but for a transformer that had to open to make a radial network.
    """
    elements = feeder.members.elements
    movable = elements.movable_ends
    return (elements.input_state & movable) | (elements.state & ~movable)


def isolated_state(feeder: Feeder) -> Array:
    """By member: the radial state once a fault is cleared, before anything is restored."""
    elements = feeder.members.elements
    return elements.state | (elements.input_state & elements.movable_ends)


def options_by_branch(feeder: Feeder, is_locked: Array) -> list[list[Option]]:
    """Each branch's options, with that of `resting_state` first. `is_locked` is by member."""
    resting = resting_state(feeder).tolist()
    by_member = []
    for member, state in enumerate(resting):
        others = [] if is_locked[member] else _other_states(feeder, member, state)
        by_member.append([state, *others])

    options = []
    for branch in range(len(feeder.branches)):
        choices = [by_member[member] for member in feeder.members.of(branch).tolist()]
        if math.prod(map(len, choices)) > MOST_PARALLEL_STATES:
            # They move together, if all can.
            options.append(list(zip(*(states[:2] for states in choices), strict=False)))
        else:
            options.append(list(itertools.product(*choices)))
    return options


def _other_states(feeder: Feeder, member: int, resting: int) -> list[int]:
    elements = feeder.members.elements
    if not elements.movable_ends[member]:
        return []
    opened = possible_open_states(elements, feeder.members.switches, member)
    opened.sort(key=int.bit_count)  # one end before both
    if not elements.draws_charging[member]:  # which end is open then makes no difference
        opened = opened[:1] if resting == CLOSED else []
    can_close = not resting & ~int(elements.movable_ends[member])
    states = [CLOSED, *opened] if can_close else opened
    return [state for state in states if state != resting]
