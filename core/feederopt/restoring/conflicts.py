"""The branches of which at least one has to change, if a trial is to become a better plan.

Each function lists those that are not yet decided, and returns how many there are.
"""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.limits import VOLTAGE_SCALE_PU
from feederopt.engine.live_flow import load_period
from feederopt.flow.arcs import NO_ARC, branch_of, forward_arc
from feederopt.flow.sweep import Flow, squared_end_loading, start_flat, sweep, voltage_pu
from feederopt.jit.by_reference import by_reference
from feederopt.jit.decorators import inner_kernel
from feederopt.network.elements import CLOSED
from feederopt.restoring.judging import CLEAR_EXCESS, NOWHERE, ROUGH_TOLERANCE_PU, Trial
from feederopt.restoring.space import NO_OPTION, Space


@by_reference
class Scratch(NamedTuple):
    is_decided: Array
    """By branch: whether it cannot move, has moved, or is to stay as it is."""
    rank: Array
    """By bus."""
    pending: Array
    """Room for a stack of buses."""


def new_scratch(space: Space) -> Scratch:
    is_decided = np.ones(len(space.branch), bool)
    is_decided[space.movable] = False
    bus_count = len(space.weight)
    return Scratch(is_decided, np.zeros(bus_count, np.int64), np.zeros(bus_count, np.int64))


@inner_kernel
def list_loop(space: Space, trial: Trial, scratch: Scratch, arc: int, listed: Array) -> int:
    """The branches of the loop that an arc between two live buses makes, with its own."""
    grid = space.model.grid
    feed = trial.tree.feed
    side = scratch.rank  # how many of the arc's two ends lie beyond a bus
    for step in range(3):  # clear, count, list
        count = 0
        for bus in (int(grid.arc[arc].tail), int(grid.arc[arc].head)):
            while feed[bus] != NO_ARC:
                branch = branch_of(feed[bus])
                if step < 2:
                    side[bus] = step * (side[bus] + 1)
                elif side[bus] == 1 and not scratch.is_decided[branch]:
                    listed[count] = branch
                    count += 1
                bus = int(grid.arc[feed[bus]].tail)
    if not scratch.is_decided[branch_of(arc)]:
        listed[count] = branch_of(arc)
        count += 1
    return count


@inner_kernel
def list_ties_to_dead(space: Space, trial: Trial, scratch: Scratch, listed: Array) -> int:
    """A plan that supplies more has to close one of these."""
    is_live = trial.tree.is_live
    count = 0
    for branch in space.movable:
        arc = space.model.grid.arc[forward_arc(branch)]
        if is_live[arc.tail] != is_live[arc.head] and can_close(space, scratch, branch):
            listed[count] = branch
            count += 1
    return count


@inner_kernel
def can_close(space: Space, scratch: Scratch, branch: int) -> bool:
    return not scratch.is_decided[branch] and space.branch[branch].to_close != NO_OPTION


@inner_kernel
def list_feeder(space: Space, trial: Trial, scratch: Scratch, listed: Array) -> int:
    """All that touch the feeder in which a limit is broken. No other branch affects its flow."""
    grid = space.model.grid
    tree = trial.tree
    finding = trial.finding[0]
    head_of = scratch.rank  # by live bus: the first bus of its feeder
    for position in range(tree.size[0]):
        bus = tree.buses[position]
        head_of[bus] = bus
        if tree.feed[bus] != NO_ARC and tree.feed[grid.arc[tree.feed[bus]].tail] != NO_ARC:
            head_of[bus] = head_of[grid.arc[tree.feed[bus]].tail]

    broken_at = _broken_bus(space, trial)
    count = 0
    for branch in space.movable:
        arc = grid.arc[forward_arc(branch)]
        touches = branch == finding.branch
        for bus in (int(arc.tail), int(arc.head)):
            if tree.feed[bus] != NO_ARC:
                touches |= broken_at == NOWHERE or head_of[bus] == head_of[broken_at]
        if touches and not scratch.is_decided[branch]:
            listed[count] = branch
            count += 1
    return count


@inner_kernel
def _broken_bus(space: Space, trial: Trial) -> int:
    """The bus of the worst excess, or the one that an overloaded branch feeds."""
    finding = trial.finding[0]
    if finding.branch != NOWHERE and trial.state[finding.branch] == CLOSED:
        arc = space.model.grid.arc[forward_arc(finding.branch)]
        is_forward = trial.tree.feed[arc.head] == forward_arc(finding.branch)
        return int(arc.head) if is_forward else int(arc.tail)
    return finding.bus


@inner_kernel
def list_overloaded_part(space: Space, trial: Trial, scratch: Scratch, listed: Array) -> int:
    """The branches of a small part of the tree that breaks a limit with no other load on it.

    If more load can only make things worse, one of them has to open. The part grows from the
    source to the worst bus and then round it, until it is too much.
    """
    count = _rank_buses(space, trial, scratch, listed)
    flow = Flow(trial.room.node[: trial.tree.size[0]], trial.room.place, trial.room.sources)
    fewest = 0
    while fewest < count:
        middle = (fewest + count) // 2
        if _is_too_much(space, trial, scratch, flow, middle):
            count = middle
        else:
            fewest = middle + 1
    return count


@inner_kernel
def _rank_buses(space: Space, trial: Trial, scratch: Scratch, listed: Array) -> int:
    """List all undecided branches of the tree, and give each bus the number that it depends on."""
    grid = space.model.grid
    tree = trial.tree
    pending = scratch.pending
    for position in range(tree.size[0]):
        scratch.rank[tree.buses[position]] = NOWHERE

    # The stack starts with the sources, and on top of them the path to the worst bus.
    size = len(grid.sources)
    for position in range(size):
        pending[position] = tree.buses[position]
        scratch.rank[tree.buses[position]] = 0
    worst = _broken_bus(space, trial)
    bus = worst
    while bus != NOWHERE and tree.feed[bus] != NO_ARC:
        size += 1
        bus = int(grid.arc[tree.feed[bus]].tail)
    bus = worst
    for position in range(size - 1, len(grid.sources) - 1, -1):
        pending[position] = bus
        bus = int(grid.arc[tree.feed[bus]].tail)
    count = 0
    for position in range(len(grid.sources), size):
        count = _rank_bus(space, trial, scratch, pending[position], listed, count)

    while size:
        size -= 1
        bus = pending[size]
        if scratch.rank[bus] == NOWHERE:
            count = _rank_bus(space, trial, scratch, bus, listed, count)
        for entry in range(grid.bus[bus].first_arc, grid.bus[bus].end_arc):
            head = grid.arc[grid.leaving[entry]].head
            if tree.feed[head] == grid.leaving[entry] and scratch.rank[head] == NOWHERE:
                pending[size] = head
                size += 1
    return count


@inner_kernel
def _rank_bus(
    space: Space, trial: Trial, scratch: Scratch, bus: int, listed: Array, count: int
) -> int:
    arc = trial.tree.feed[bus]
    if scratch.is_decided[branch_of(arc)] or space.branch[branch_of(arc)].to_open == NO_OPTION:
        scratch.rank[bus] = scratch.rank[space.model.grid.arc[arc].tail]
        return count
    listed[count] = branch_of(arc)
    scratch.rank[bus] = count + 1
    return count + 1


@inner_kernel
def _is_too_much(space: Space, trial: Trial, scratch: Scratch, flow: Flow, most_rank: int) -> bool:
    """Whether the buses up to a rank clearly break a limit, with no load at the others."""
    model = space.model
    grid = model.grid
    period = trial.finding[0].period
    load_period(model, period, space.injection[period], flow)
    for position in range(len(flow.node)):
        node = flow.node[position]
        if scratch.rank[node.bus] > most_rank:
            node.s = node.i = node.y = 0j
    start_flat(flow)
    if sweep(flow, ROUGH_TOLERANCE_PU):
        return True
    for position in range(flow.sources, len(flow.node)):
        bus = flow.node[position].bus
        if scratch.rank[bus] > most_rank:
            continue
        under_pu = model.bounds.v_min_pu[bus] - voltage_pu(flow, position)
        if under_pu / VOLTAGE_SCALE_PU > CLEAR_EXCESS:
            return True
        if grid.has_ratings:
            arc = int(trial.tree.feed[bus])
            squared = squared_end_loading(grid, trial.state, trial.tree.feed, flow, arc)
            if math.sqrt(squared) - model.bounds.loading[branch_of(arc)] > CLEAR_EXCESS:
                return True
    return False
