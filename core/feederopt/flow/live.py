"""The flow of whatever a set of branch states leaves supplied, which need not be every bus."""

from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.flow.arcs import NO_ARC, branch_of, reverse
from feederopt.flow.grid import Grid
from feederopt.jit.by_reference import by_reference
from feederopt.jit.decorators import inner_kernel
from feederopt.network.elements import CLOSED


@by_reference
class LiveTree(NamedTuple):
    """What the sources reach. Walking it again costs no more than the buses that it then has."""

    feed: Array
    """By bus: the arc that feeds it; NO_ARC at a source and at a dead bus."""
    is_live: Array
    buses: Array
    """The live buses, parents before their children, as far as `size[0]`."""
    size: Array


def new_live_tree(grid: Grid) -> LiveTree:
    bus_count = len(grid.bus)
    return LiveTree(
        feed=np.full(bus_count, NO_ARC, np.int32),
        is_live=np.zeros(bus_count, bool),
        buses=np.zeros(bus_count, np.int64),
        size=np.zeros(1, np.int64),
    )


@inner_kernel
def walk_live(grid: Grid, state: Array, tree: LiveTree) -> int:
    """Fill `tree`. Returns a closed arc that makes a loop among its buses, or else NO_ARC."""
    for position in range(tree.size[0]):
        tree.feed[tree.buses[position]] = NO_ARC
        tree.is_live[tree.buses[position]] = False
    count = len(grid.sources)
    for position in range(count):
        tree.buses[position] = grid.sources[position]
        tree.is_live[grid.sources[position]] = True

    surplus = NO_ARC
    position = 0
    while position < count:
        bus = tree.buses[position]
        for entry in range(grid.bus[bus].first_arc, grid.bus[bus].end_arc):
            arc = int(grid.leaving[entry])
            if state[branch_of(arc)] != CLOSED or reverse(arc) == tree.feed[bus]:
                continue
            head = grid.arc[arc].head
            if tree.is_live[head]:
                surplus = arc
            else:
                tree.is_live[head] = True
                tree.feed[head] = arc
                tree.buses[count] = head
                count += 1
        position += 1
    tree.size[0] = count
    return surplus
