"""Simulated annealing over restorations: picking up load, shedding it, and moving open points."""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.flow.arcs import NO_ARC, branch_of, forward_arc
from feederopt.flow.live import walk_live
from feederopt.jit.by_reference import by_reference
from feederopt.jit.decorators import inner_kernel, kernel
from feederopt.network.elements import CLOSED
from feederopt.restoring.conflicts import Scratch, list_loop, new_scratch
from feederopt.restoring.judging import Trial, count_operations, judge, lost_weight, set_option
from feederopt.restoring.space import NO_OPTION, Space

DRAWS_PER_STEP = 16  # on average, with room to spare

_MOST_MOVES_IN_A_STEP = 3
_CLOSING_CHANCE = 0.58
_SHEDDING_CHANCE = 0.36  # the rest opens a branch in another way
_NEARBY_CUT_CHANCE = 0.6
# The price of an excess rises while the walk is beyond the limits and falls while it is within, so
# that it stays near their edge.
_PRICE_FACTOR = 1.01
_LEAST_PRICE = 0.01
_MOST_PRICE = 1e3


class Schedule(NamedTuple):
    """One cooling. Its energy is the weight lost, plus these prices for the rest."""

    hot: float
    cold: float
    per_operation: float
    per_kwh: float = 0.0
    most_lost: float = math.inf
    """With this the walk cannot shed its way into the limits, so the price of an excess stays 1."""


_STANDING = np.dtype([("energy", "f8"), ("excess", "f8"), ("price", "f8"), ("drawn", "i8")])


@by_reference
class Walk(NamedTuple):
    option: Array
    """By branch: where the walk stands."""
    standing: Array
    """One record."""
    scratch: Scratch
    listed: Array


def new_walk(space: Space, option: Array) -> Walk:
    standing = np.zeros(1, _STANDING)
    standing["energy"] = math.inf
    standing["price"] = 1.0
    listed = np.zeros(len(space.movable) + 1, np.int64)
    return Walk(option.copy(), standing, new_scratch(space), listed)


@kernel
def anneal(
    space: Space, trial: Trial, walk: Walk, schedule: Schedule, steps: int, draws: Array
) -> None:
    """Cool for so many steps, the first of which judges where the walk starts."""
    standing = walk.standing[0]
    for branch in range(len(space.branch)):
        set_option(space, trial, branch, walk.option[branch])
    for step in range(steps):
        if step:
            for _ in range(1 + _pick(walk, draws, _MOST_MOVES_IN_A_STEP)):
                _move(space, trial, walk, draws)
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** (step / steps)
        most_energy = standing.energy + standing.price * standing.excess
        most_energy -= temperature * math.log(1 - _draw(walk, draws))
        is_accepted = _try(space, trial, walk, schedule, most_energy)
        for branch in space.movable:
            if is_accepted:
                walk.option[branch] = trial.option[branch]
            elif trial.option[branch] != walk.option[branch]:
                set_option(space, trial, branch, walk.option[branch])
        if schedule.most_lost == math.inf:
            factor = _PRICE_FACTOR if standing.excess else 1 / _PRICE_FACTOR
            standing.price = min(max(standing.price * factor, _LEAST_PRICE), _MOST_PRICE)


@inner_kernel
def _try(space: Space, trial: Trial, walk: Walk, schedule: Schedule, most_energy: float) -> bool:
    grid = space.model.grid
    if walk_live(grid, trial.state, trial.tree) != NO_ARC:
        return False
    for branch in space.movable:  # what is dead is not switched
        arc = grid.arc[forward_arc(branch)]
        if not (trial.tree.is_live[arc.tail] or trial.tree.is_live[arc.head]):
            set_option(space, trial, branch, space.branch[branch].resting)
    lost = lost_weight(space, trial.tree)
    operations = count_operations(space, trial)
    energy = lost + schedule.per_operation * operations
    standing = walk.standing[0]
    is_first = standing.energy == math.inf
    is_allowed = operations <= space.most_operations and lost <= schedule.most_lost
    if energy > most_energy or not (is_allowed or is_first):
        return False
    excess = judge(space, trial, lost, operations)
    if schedule.per_kwh and (excess or lost > trial.best[0].lost * (1 + 1e-9)) and not is_first:
        return False  # its loss is not known, and it could not be the best
    energy += schedule.per_kwh * trial.finding[0].loss_kwh
    if energy + standing.price * excess > most_energy:
        return False
    standing.energy = energy
    standing.excess = excess
    return True


@inner_kernel
def _draw(walk: Walk, draws: Array) -> float:
    walk.standing[0].drawn += 1
    return draws[walk.standing[0].drawn % len(draws)]


@inner_kernel
def _pick(walk: Walk, draws: Array, count: int) -> int:
    return int(_draw(walk, draws) * count)


@inner_kernel
def _move(space: Space, trial: Trial, walk: Walk, draws: Array) -> None:
    if walk_live(space.model.grid, trial.state, trial.tree) != NO_ARC:
        return
    kind = _draw(walk, draws)
    if kind < _CLOSING_CHANCE:
        _close_a_tie(space, trial, walk, draws)
    elif kind < _CLOSING_CHANCE + _SHEDDING_CHANCE:
        _shed(space, trial, walk, draws)
    else:
        _change_option(space, trial, walk, draws)


@inner_kernel
def _close_a_tie(space: Space, trial: Trial, walk: Walk, draws: Array) -> None:
    """Then open its loop, or limit what it picks up."""
    grid = space.model.grid
    is_live = trial.tree.is_live
    count = 0
    for branch in space.movable:
        arc = grid.arc[forward_arc(branch)]
        is_tie = trial.state[branch] != CLOSED and space.branch[branch].to_close != NO_OPTION
        if is_tie and (is_live[arc.tail] or is_live[arc.head]):
            walk.listed[count] = branch
            count += 1
    if count == 0:
        return
    tie = walk.listed[_pick(walk, draws, count)]
    arc = grid.arc[forward_arc(tie)]
    if is_live[arc.tail] and is_live[arc.head]:
        _open_loop(space, trial, walk, draws, tie)
    else:
        dead_bus = arc.head if is_live[arc.tail] else arc.tail
        _limit_pick_up(space, trial, walk, draws, int(dead_bus))
    set_option(space, trial, tie, space.branch[tie].to_close)


@inner_kernel
def _open_loop(space: Space, trial: Trial, walk: Walk, draws: Array, tie: int) -> None:
    grid = space.model.grid
    count = list_loop(space, trial, walk.scratch, forward_arc(tie), walk.listed) - 1
    if count < 1:
        return
    cut = walk.listed[_pick(walk, draws, count)]
    if _draw(walk, draws) < _NEARBY_CUT_CHANCE:
        bus = grid.arc[forward_arc(tie) + _pick(walk, draws, 2)].tail
        for position in range(count):
            if walk.listed[position] == branch_of(trial.tree.feed[bus]):
                cut = walk.listed[position]
    _open(space, trial, cut)


@inner_kernel
def _open(space: Space, trial: Trial, branch: int) -> bool:
    option = space.branch[branch].to_open
    if option != NO_OPTION:
        set_option(space, trial, branch, option)
    return option != NO_OPTION


@inner_kernel
def _limit_pick_up(space: Space, trial: Trial, walk: Walk, draws: Array, first_bus: int) -> None:
    """Spread through a dead island, and open each branch on the way by one random chance."""
    grid = space.model.grid
    tree = trial.tree
    chance = min(2 * _draw(walk, draws) ** 2, 1.0)
    # The tree lists the buses as live, so that the next walk clears them.
    position = tree.size[0]
    tree.buses[position] = first_bus
    tree.is_live[first_bus] = True
    tree.size[0] += 1
    while position < tree.size[0]:
        bus = grid.bus[tree.buses[position]]
        position += 1
        for entry in range(bus.first_arc, bus.end_arc):
            arc = int(grid.leaving[entry])
            head = grid.arc[arc].head
            if trial.state[branch_of(arc)] != CLOSED or tree.is_live[head]:
                continue
            if not (_draw(walk, draws) < chance and _open(space, trial, branch_of(arc))):
                tree.buses[tree.size[0]] = head
                tree.is_live[head] = True
                tree.size[0] += 1


@inner_kernel
def _shed(space: Space, trial: Trial, walk: Walk, draws: Array) -> None:
    """Go from a random bus to an end of the tree, and open a branch not far back from there."""
    grid = space.model.grid
    tree = trial.tree
    end = tree.buses[_pick(walk, draws, tree.size[0])]
    bus = NO_ARC
    while bus != end:
        bus = end
        for entry in range(grid.bus[bus].first_arc, grid.bus[bus].end_arc):
            if tree.feed[grid.arc[grid.leaving[entry]].head] == grid.leaving[entry]:
                end = int(grid.arc[grid.leaving[entry]].head)
    chance = 0.1 + 0.9 * _draw(walk, draws)
    while tree.feed[bus] != NO_ARC:
        if _draw(walk, draws) < chance and _open(space, trial, branch_of(tree.feed[bus])):
            return
        bus = int(grid.arc[tree.feed[bus]].tail)


@inner_kernel
def _change_option(space: Space, trial: Trial, walk: Walk, draws: Array) -> None:
    """Open a branch at its other end, or change which of its parallel members are closed."""
    grid = space.model.grid
    count = 0
    for branch in space.movable:
        if trial.state[branch] != CLOSED or grid.arc[forward_arc(branch)].members:
            walk.listed[count] = branch
            count += 1
    if count:
        branch = walk.listed[_pick(walk, draws, count)]
        options = space.branch[branch]
        option = options.resting + _pick(walk, draws, options.end - options.resting)
        set_option(space, trial, branch, option)
