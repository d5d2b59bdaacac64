"""Radial states in plain Python: checking one, and naming what is wrong with it."""

import itertools
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import Fault, join_names
from feederopt.network.elements import CLOSED, Branches, Buses
from feederopt.places import Place

MOST_NAMES_IN_A_LOOP = 30


class DisjointSet:
    """Disjoint sets of buses, of which `joined` start as one.

    scipy has such a class, but importing it takes longer than reading a feeder.
    """

    def __init__(self, count: int, joined: Iterable[int] = ()) -> None:
        self._parent = list(range(count))
        for first, second in itertools.pairwise(joined):
            self.join(first, second)

    def _root(self, bus: int) -> int:
        parent = self._parent
        while parent[bus] != bus:
            parent[bus] = parent[parent[bus]]
            bus = parent[bus]
        return bus

    def are_joined(self, first: int, second: int) -> bool:
        return self._root(first) == self._root(second)

    def join(self, first: int, second: int) -> bool:
        """Unite the sets of two buses, and say whether they were apart."""
        first_root = self._root(first)
        second_root = self._root(second)
        self._parent[second_root] = first_root
        return first_root != second_root

    def labels(self) -> Array:
        """By bus: a number that its whole set shares."""
        return np.array([self._root(bus) for bus in range(len(self._parent))], int)


def connected_areas(buses: Buses, branches: Branches, is_joining: Array) -> Array:
    """By bus: a number that it shares with all that the marked branches join it to."""
    areas = DisjointSet(len(buses))
    for branch in np.flatnonzero(is_joining).tolist():
        areas.join(branches.from_bus[branch], branches.to_bus[branch])
    return areas.labels()


def joined_to(areas: Array, is_seed: Array) -> Array:
    """By bus: whether its area, from `connected_areas`, holds one of the selected buses."""
    return np.isin(areas, areas[is_seed])


def in_islands_with_load(buses: Buses, branches: Branches) -> Array:
    """By bus: whether it is joined, as given, to a source or to a bus that needs supply."""
    islands = connected_areas(buses, branches, branches.input_state == CLOSED)
    return joined_to(islands, buses.is_source | buses.needs_supply)


class Forest(NamedTuple):
    """What the sources reach over closed branches."""

    order: list[int]
    """The supplied buses, depth first, so that neighbours in the list are mostly neighbours."""
    feeding_branch: list[int]
    """By bus; -1 at sources and unsupplied buses."""
    parent: list[int]
    """By bus: the bus at the other end of its feeding branch, or -1."""
    surplus: list[int]
    """Closed branches that each make a loop, or join two sources."""


def grow_forest(buses: Buses, branches: Branches, state: Array) -> Forest:
    """Walk outwards from the sources over the closed branches."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(len(buses))]
    ends = zip(branches.from_bus.tolist(), branches.to_bus.tolist(), state.tolist(), strict=True)
    for branch, (start, end, branch_state) in enumerate(ends):
        if branch_state == CLOSED:
            neighbours[start].append((branch, end))
            neighbours[end].append((branch, start))

    forest = Forest(
        order=[], feeding_branch=[-1] * len(buses), parent=[-1] * len(buses), surplus=[]
    )
    reached = buses.is_source.tolist()
    pending = deque(np.flatnonzero(buses.is_source).tolist())
    surplus: set[int] = set()
    while pending:
        bus = pending.popleft()
        forest.order.append(bus)
        for branch, neighbour in reversed(neighbours[bus]):
            if not reached[neighbour]:
                reached[neighbour] = True
                forest.feeding_branch[neighbour] = branch
                forest.parent[neighbour] = bus
                pending.appendleft(neighbour)
            elif branch != forest.feeding_branch[bus]:
                surplus.add(branch)
    forest.surplus.extend(sorted(surplus))
    return forest


def spanning_state(
    buses: Buses, branches: Branches, state: Array, is_movable: Array | bool = True
) -> Array:
    """A radial state, with just enough of its open branches closed to reach its dead buses.

    Those that are movable, and as they are at present, are taken first. Last come those that
    cannot close: what an outage has put beyond reach hangs on the failed branch.
    """
    if np.count_nonzero(state == CLOSED) == np.count_nonzero(~buses.is_source):
        return state
    trees = DisjointSet(len(buses), joined=np.flatnonzero(buses.is_source))
    spanning = state.copy()
    is_movable = branches.can_close & is_movable
    best_first = [
        state == CLOSED,
        is_movable & (state == branches.state),
        is_movable,
        branches.can_close,
    ]
    rank = np.select(best_first, range(len(best_first)), default=len(best_first))
    for branch in np.argsort(rank, kind="stable").tolist():
        if trees.join(branches.from_bus[branch], branches.to_bus[branch]):
            spanning[branch] = CLOSED
    return spanning


def present_forest(buses: Buses, branches: Branches) -> Forest:
    """The forest of the present state, with any dead buses hung on it."""
    return grow_forest(buses, branches, spanning_state(buses, branches, branches.state))


def energised(buses: Buses, branches: Branches, state: Array) -> Array:
    """By bus: whether a source reaches it."""
    is_reached = np.zeros(len(buses), bool)
    is_reached[grow_forest(buses, branches, state).order] = True
    return is_reached


def loop_of(forest: Forest, branches: Branches, branch: int) -> list[int]:
    """The branches of the loop that `branch` makes with the forest, in order around it."""
    from_side = _path_to_source(forest, int(branches.from_bus[branch]))
    to_side = _path_to_source(forest, int(branches.to_bus[branch]))
    while from_side and to_side and from_side[-1] == to_side[-1]:
        from_side.pop()
        to_side.pop()
    return [*reversed(from_side), branch, *to_side]


def loop_names(forest: Forest, branches: Branches, branch: int) -> tuple[str, ...]:
    return tuple(branches.names[each] for each in loop_of(forest, branches, branch))


def exchange_in(forest: Forest, branches: Branches, tie: int, cut: int) -> None:
    """Update the parents for closing `tie` and opening `cut`, which is on its loop."""
    bus = int(branches.from_bus[tie])
    parent = int(branches.to_bus[tie])
    if cut not in _path_to_source(forest, bus):
        bus, parent = parent, bus
    # The buses from the tie up to the cut are fed from the other side, so their path is reversed.
    branch = tie
    while branch != cut:
        former_parent = forest.parent[bus]
        former_branch = forest.feeding_branch[bus]
        forest.parent[bus] = parent
        forest.feeding_branch[bus] = branch
        parent = bus
        bus = former_parent
        branch = former_branch


def _path_to_source(forest: Forest, bus: int) -> list[int]:
    path = []
    while forest.parent[bus] >= 0:
        path.append(forest.feeding_branch[bus])
        bus = forest.parent[bus]
    return path


def live_loop_faults(buses: Buses, branches: Branches, state: Array) -> list[Fault]:
    """Why what `state` supplies is not radial."""
    return _loop_faults(grow_forest(buses, branches, state), branches)


def radiality_faults(
    buses: Buses, branches: Branches, state: Array, may_be_dead: Array
) -> list[Fault]:
    """Why `state` is not a forest that supplies every bus but those that may be dead."""
    forest = grow_forest(buses, branches, state)
    faults = []
    is_cut_off = ~may_be_dead
    is_cut_off[forest.order] = False
    if is_cut_off.any():
        names = buses.names_where(is_cut_off)
        message = (
            f"no source supplies bus {join_names(names)}. Close or add a branch that reaches them."
        )
        faults.append(Fault(message, "topology", Place(elements=names)))
    faults += _loop_faults(forest, branches)
    if not faults and len(forest.order) < len(buses):
        return _loops_among_dead_buses(buses, branches, state)
    return faults


def _loop_faults(forest: Forest, branches: Branches) -> list[Fault]:
    faults = []
    for branch in forest.surplus:
        loop = loop_names(forest, branches, branch)
        message = (
            f"branches {join_names(loop, MOST_NAMES_IN_A_LOOP)} form a loop or join two sources. "
            "Open one of them."
        )
        faults.append(Fault(message, "topology", Place(elements=loop)))
    return faults


def _loops_among_dead_buses(buses: Buses, branches: Branches, state: Array) -> list[Fault]:
    """A walk from the sources does not see these."""
    trees = DisjointSet(len(buses))
    faults = []
    for branch in np.flatnonzero(state == CLOSED).tolist():
        if not trees.join(branches.from_bus[branch], branches.to_bus[branch]):
            name = branches.names[branch]
            message = f"branch {name} closes a loop. Open it."
            faults.append(Fault(message, "topology", Place(elements=(name,))))
    return faults
