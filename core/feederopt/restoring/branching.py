"""Branch and bound over switch operations.

A node is the network after some operations. If it has a loop or breaks a limit, `conflicts` lists
branches of which every plan below the node changes one. If not, it is a plan, and any that supplies
more closes a tie to a dead bus. The node's children each change one of the listed branches and
leave those before it as they are, so no plan is visited twice and none is missed.

A node is dropped if the load that is still within reach, or the operations that it would take to
reach it, cannot beat the best plan so far.
"""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.flow.arcs import NO_ARC, branch_of
from feederopt.flow.live import walk_live
from feederopt.jit.by_reference import by_reference
from feederopt.jit.decorators import inner_kernel, kernel
from feederopt.network.elements import CLOSED
from feederopt.restoring.conflicts import (
    Scratch,
    can_close,
    list_feeder,
    list_loop,
    list_overloaded_part,
    list_ties_to_dead,
    new_scratch,
)
from feederopt.restoring.judging import (
    SAME_WEIGHT,
    Trial,
    count_operations,
    judge,
    lost_weight,
    set_option,
)
from feederopt.restoring.space import NO_OPTION, Space

MOST_OPERATIONS = 100  # which bounds the depth

_PASS = np.dtype(
    [
        ("most_lost", "f8"),  # plans that lose more are of no interest
        ("most_operations", "i8"),
        ("is_exact", "?"),  # if not, it takes the network as monotone, and opens a branch one way
        ("was_cut_short", "?"),  # whether most_operations dropped a node
        ("has_begun", "?"),
        ("depth", "i8"),
    ],
    align=True,
)
_LEVEL = np.dtype([("count", "i8"), ("position", "i8")])


@by_reference
class Descent(NamedTuple):
    """One pass through the tree of nodes, which can be paused."""

    run: Array
    """One record."""
    level: Array
    """By depth: how many branches are listed, and which of them is being changed."""
    listed: Array
    """By depth."""
    scratch: Scratch
    island_weight: Array


def new_descent(space: Space, most_lost: float, most_operations: int, is_exact: bool) -> Descent:
    run = np.zeros(1, _PASS)
    run["most_lost"] = most_lost
    run["most_operations"] = most_operations
    run["is_exact"] = is_exact
    depths = min(most_operations, len(space.movable)) + 2
    return Descent(
        run=run,
        level=np.zeros(depths, _LEVEL),
        listed=np.zeros((depths, len(space.movable) + 1), np.int64),
        scratch=new_scratch(space),
        island_weight=np.zeros(len(space.weight)),
    )


def has_ended(descent: Descent) -> bool:
    return bool(descent.run["has_begun"][0] and descent.run["depth"][0] == 0)


@kernel
def descend(space: Space, trial: Trial, descent: Descent, allowance: int) -> int:
    """Go on for at most so many nodes, and return how many were visited."""
    run = descent.run[0]
    is_decided = descent.scratch.is_decided
    visited = 0
    if not run.has_begun:
        for branch in range(len(space.branch)):
            set_option(space, trial, branch, space.branch[branch].resting)
    while visited < allowance and (run.depth or not run.has_begun):
        if run.has_begun:
            level = descent.level[run.depth - 1]
            listed = descent.listed[run.depth - 1]
            if level.position == level.count:
                for position in range(level.count):
                    is_decided[listed[position]] = False
                run.depth -= 1
                continue
            branch = listed[level.position]
            is_decided[branch] = True
            option = _next_option(space, branch, trial.option[branch], run.is_exact)
            set_option(space, trial, branch, option)
            if option == space.branch[branch].resting:
                level.position += 1
                continue
        run.has_begun = True
        visited += 1
        descent.level[run.depth].count = _visit(space, trial, descent, descent.listed[run.depth])
        descent.level[run.depth].position = 0
        run.depth += 1
    return visited


@inner_kernel
def _next_option(space: Space, branch: int, option: int, is_exact: bool) -> int:
    """After the last one comes the resting option again."""
    options = space.branch[branch]
    if is_exact:
        return option + 1 if option + 1 < options.end else options.resting
    other = options.to_open if space.option[option].state == CLOSED else options.to_close
    if option != options.resting or other == NO_OPTION:
        return options.resting
    return other


@inner_kernel
def _visit(space: Space, trial: Trial, descent: Descent, listed: Array) -> int:
    """Judge the node, and list the branches of its children."""
    run = descent.run[0]
    best = trial.best[0]
    scratch = descent.scratch
    surplus = walk_live(space.model.grid, trial.state, trial.tree)
    lost = lost_weight(space, trial.tree)
    operations = count_operations(space, trial)

    island_count = _weigh_islands(space, trial, descent)
    least_lost = lost
    for island in range(island_count):
        least_lost -= descent.island_weight[island]
    best_lost = best.lost if best.excess == 0 else math.inf
    slack = min(run.most_lost, best_lost) - least_lost + SAME_WEIGHT
    if slack < 0:
        return 0
    closings = 0  # an island that weighs more than the slack has to be picked up
    for island in range(island_count):
        closings += descent.island_weight[island] > slack
    most_operations = space.most_operations
    if best_lost <= least_lost + SAME_WEIGHT:
        most_operations = min(most_operations, best.operations)
    if not _is_affordable(descent, operations + closings, most_operations):
        return 0

    if surplus != NO_ARC:
        if not _is_affordable(descent, operations + closings + 1, most_operations):
            return 0
        return list_loop(space, trial, scratch, surplus, listed)
    takes_as_monotone = space.is_monotone or not run.is_exact
    if closings and not takes_as_monotone:  # the flow could not rule anything out
        return list_ties_to_dead(space, trial, scratch, listed)
    excess = judge(space, trial, lost, operations)
    if excess == 0 and lost <= least_lost + SAME_WEIGHT:
        return 0
    has_to_open = excess > 0 and takes_as_monotone and not trial.finding[0].is_too_high
    needed = closings + 1 if has_to_open else max(closings, 1)
    if not _is_affordable(descent, operations + needed, most_operations):
        return 0
    if excess == 0:
        return list_ties_to_dead(space, trial, scratch, listed)
    if has_to_open:
        return list_overloaded_part(space, trial, scratch, listed)
    return list_feeder(space, trial, scratch, listed)


@inner_kernel
def _is_affordable(descent: Descent, operations: int, most_operations: int) -> bool:
    run = descent.run[0]
    if operations > most_operations:
        return False
    run.was_cut_short |= operations > run.most_operations
    return operations <= run.most_operations


@inner_kernel
def _weigh_islands(space: Space, trial: Trial, descent: Descent) -> int:
    """Find the dead islands that closing could still reach. Returns how many there are."""
    grid = space.model.grid
    tree = trial.tree
    scratch = descent.scratch
    # The islands' buses follow the live ones in the tree's list, and count as live meanwhile.
    size = tree.size[0]
    island_count = 0
    position = 0
    while position < size:
        bus = grid.bus[tree.buses[position]]
        position += 1
        for entry in range(bus.first_arc, bus.end_arc):
            arc = int(grid.leaving[entry])
            if not tree.is_live[grid.arc[arc].head] and can_close(space, scratch, branch_of(arc)):
                first = size
                size = _add_island(space, trial, int(grid.arc[arc].head), size)
                descent.island_weight[island_count] = 0.0
                for member in range(first, size):
                    descent.island_weight[island_count] += space.weight[tree.buses[member]]
                island_count += 1
    for position in range(tree.size[0], size):
        tree.is_live[tree.buses[position]] = False
    return island_count


@inner_kernel
def _add_island(space: Space, trial: Trial, first_bus: int, size: int) -> int:
    grid = space.model.grid
    tree = trial.tree
    position = size
    tree.buses[size] = first_bus
    tree.is_live[first_bus] = True
    size += 1
    while position < size:
        bus = grid.bus[tree.buses[position]]
        position += 1
        for entry in range(bus.first_arc, bus.end_arc):
            arc = int(grid.leaving[entry])
            head = grid.arc[arc].head
            if trial.state[branch_of(arc)] == CLOSED and not tree.is_live[head]:
                tree.is_live[head] = True
                tree.buses[size] = head
                size += 1
    return size
