"""The backward/forward sweep of one flow, or of part of one. `batch` sweeps many at once.

Buses become nodes in breadth-first order, sources first, so numbering plays no part. Each node is
referred to its source through the transformer ratios on its path: its true voltage is
`scale * v`. Powers are the same either way, and the iteration needs no ratios.
"""

import math
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array, Record
from feederopt.flow.arcs import branch_of, forward_arc
from feederopt.flow.grid import Grid
from feederopt.jit.decorators import inner_kernel
from feederopt.network.elements import CLOSED

MAX_SWEEPS = 2000  # convergence slows without bound near voltage collapse
WORST_DIVERGENCE = 1e6  # the grade of a flow whose first sweep already overflows

# Plugins read these fields, so they keep their names, and new ones go at the end.
NODE = np.dtype(
    [
        ("bus", "u4"),
        ("up", "u4"),  # the parent's node; a source is its own
        ("v", "c16"),
        ("j", "c16"),  # current in the feeding branch; at a source, all that it supplies
        ("z", "c16"),  # of the feeding branch
        ("s", "c16"),  # constant-power demand
        ("i", "c16"),  # constant-current demand, at a `v` of 1
        ("y", "c16"),  # every admittance to earth
        ("y_ends", "c16"),  # the part of y that belongs to branches, and so counts as loss
        ("scale", "f8"),  # the true voltage over `v`
        ("lossy", "f8"),  # 1 if the power that z takes counts as loss, else 0
    ],
    align=True,
)


class Flow(NamedTuple):
    """The power flow of a whole network, or of some of its feeders."""

    node: Array
    """A record for each bus that it covers, parents before their children."""
    place: Array
    """By bus: its position in `node`, if the flow `covers` it."""
    sources: int
    """How many of the nodes, from the first, are sources."""


def new_flow(grid: Grid) -> Flow:
    """Allocate a `Flow`.

    Args:
        grid: `model.grid`.

    Returns:
        Space for every bus, for `arrange` or `arrange_feeders` to fill.
    """
    bus_count = len(grid.bus)
    return Flow(np.zeros(bus_count, NODE), np.zeros(bus_count, np.uint32), len(grid.sources))


@inner_kernel
def squared(value: complex) -> float:
    """Square a magnitude without taking a square root first.

    Args:
        value: A voltage or a current.

    Returns:
        Its magnitude, squared.
    """
    return value.real * value.real + value.imag * value.imag


@inner_kernel
def scaled(value: complex, factor: float) -> complex:
    """Multiply a complex number by a real one in two multiplications, where numba would make four.

    Args:
        value: The complex number.
        factor: The real one.

    Returns:
        Their product.
    """
    return complex(value.real * factor, value.imag * factor)


@inner_kernel
def covers(flow: Flow, bus: int) -> bool:
    """Tell whether a bus is part of a flow.

    Args:
        flow: A flow from `arrange` or `arrange_feeders`.
        bus: The bus's position in the feeder.

    Returns:
        Whether `flow.place[bus]` is its node.
    """
    # `place` is never cleared: an entry counts only if its node points back at it.
    return flow.place[bus] < len(flow.node) and flow.node[flow.place[bus]].bus == bus


@inner_kernel
def arrange(grid: Grid, state: Array, feed: Array, room: Flow) -> Flow:
    """Lay out a whole tree for the sweep.

    Args:
        grid: `model.grid`.
        state: The tree's branch states.
        feed: The tree's feeding arcs.
        room: A flow from `new_flow`, whose arrays are overwritten.

    Returns:
        The flow, ready for `inject`.
    """
    source_count = len(grid.sources)
    for position in range(source_count):
        _add_source(grid, room, position, grid.sources[position])
    return _add_descendants(grid, state, feed, room, source_count, source_count, True)


@inner_kernel
def arrange_feeders(grid: Grid, state: Array, feed: Array, buses: Array, room: Flow) -> Flow:
    """Lay out only the feeders that hold some buses.

    A feeder here is all that one branch from a source supplies. No other affects its flow.

    Args:
        grid: `model.grid`.
        state: The tree's branch states.
        feed: The tree's feeding arcs.
        buses: The buses of interest. Each is overwritten with the first bus of its feeder.
        room: A flow from `new_flow`, whose arrays are overwritten.

    Returns:
        The flow of those feeders and their sources, ready for `inject`.
    """
    sources = 0
    for position in range(len(buses)):
        bus = first_bus = int(buses[position])
        while feed[bus] >= 0:
            first_bus = bus
            bus = int(grid.arc[feed[bus]].tail)
        buses[position] = first_bus
        if not covers(Flow(room.node[:sources], room.place, sources), bus):
            _add_source(grid, room, sources, bus)
            sources += 1
    count = sources
    for first_bus in buses:
        if not covers(Flow(room.node[:count], room.place, sources), first_bus):
            arc = feed[first_bus]
            _add_child(grid, room, count, room.place[grid.arc[arc].tail], arc)
            count += 1
    return _add_descendants(grid, state, feed, room, sources, count, False)


@inner_kernel
def _add_source(grid: Grid, flow: Flow, position: int, bus: int) -> None:
    source = flow.node[position]
    source.bus = bus
    source.up = position
    source.z = 0j
    source.scale = 1.0
    flow.place[bus] = position


@inner_kernel
def _add_child(grid: Grid, flow: Flow, position: int, up: int, arc_number: int) -> None:
    arc = grid.arc[arc_number]
    child = flow.node[position]
    child.bus = arc.head
    child.up = up
    child.lossy = arc.lossy
    child.scale = flow.node[up].scale * arc.gain
    child.z = scaled(arc.z, 1.0 / (child.scale * child.scale))
    flow.place[arc.head] = position


@inner_kernel
def _add_descendants(
    grid: Grid, state: Array, feed: Array, flow: Flow, sources: int, count: int, of_sources: bool
) -> Flow:
    """Go on, breadth first, from the `count` nodes so far; from the sources only if asked to."""
    position = 0
    while position < count:
        node = flow.node[position]
        bus = grid.bus[node.bus]
        y_ends = 0j
        for entry in range(bus.first_arc, bus.end_arc):
            arc = grid.leaving[entry]
            if grid.has_end_shunts:
                y_ends += grid.end_shunt[arc, state[branch_of(arc)]]
            if feed[grid.arc[arc].head] == arc and (of_sources or position >= sources):
                _add_child(grid, flow, count, position, arc)
                count += 1
        node.y_ends = scaled(y_ends, node.scale * node.scale)
        position += 1
    return Flow(flow.node[:count], flow.place, sources)


@inner_kernel
def start_flat(flow: Flow) -> None:
    """Give every node the voltage of its source, for a sweep to start from.

    Args:
        flow: A flow on which `inject` has set the sources' voltages.
    """
    for position in range(flow.sources, len(flow.node)):
        flow.node[position].v = flow.node[flow.node[position].up].v


@inner_kernel
def sweep(flow: Flow, tolerance_pu: float) -> float:
    """Solve a flow, starting from its nodes' present voltages.

    Args:
        flow: A flow after `inject`, with voltages from `start_flat` or from an earlier solution.
        tolerance_pu: The sweeps end when no voltage moves by more than this.

    Returns:
        0 on convergence. Otherwise the first sweep's largest change in voltage, which from a flat
        start is the linearised drop, and so grades how far the flow is from having a solution.

    Example:
        >>> import feederopt as fo
        >>> from feederopt import kernels as k
        >>> @k.kernel
        ... def loss_kw(model, decision, room):
        ...     flow = k.arrange(model.grid, decision.state[0], decision.feed[0], room)
        ...     k.inject(model, decision, 0, flow)
        ...     k.start_flat(flow)
        ...     if k.sweep(flow, 1e-9):
        ...         return float("inf")
        ...     total_kw = 0.0
        ...     for node in range(len(flow.node)):
        ...         total_kw += k.node_loss_kva(flow, node).real
        ...     return total_kw
        >>> model = fo.FeederProblem("ieee33").model
        >>> round(loss_kw(model, model.start, k.new_flow(model.grid)), 3)
        202.677
    """
    nodes = flow.node
    sources = flow.sources
    for position in range(len(nodes)):
        nodes[position].j = _drawn_current(nodes[position], nodes[position].v)
    _sum_currents(nodes, sources)

    # Changes in voltage are kept squared.
    first_change = last_change = older_change = math.inf
    for count in range(MAX_SWEEPS):
        change = 0.0
        for position in range(sources):
            nodes[position].j = _drawn_current(nodes[position], nodes[position].v)
        for position in range(sources, len(nodes)):
            node = nodes[position]
            v = nodes[node.up].v - node.z * node.j
            change = max(change, squared(v - node.v))
            node.v = v
            node.j = _drawn_current(node, v)
        _sum_currents(nodes, sources)

        if count == 0:
            first_change = change
        # A contraction shrinks its steps, however slowly; one that stops doing so has no solution.
        if not (change < older_change and _is_finite(nodes, sources)):
            break
        if change <= tolerance_pu * tolerance_pu:
            return 0.0
        older_change = last_change
        last_change = change
    if 0 < first_change < WORST_DIVERGENCE * WORST_DIVERGENCE:
        return math.sqrt(first_change)
    return WORST_DIVERGENCE


@inner_kernel
def _drawn_current(node: Record, v: complex) -> complex:
    s = node.s
    if node.i != 0:
        s += scaled(node.i, math.sqrt(squared(v)))
    return (scaled(s.conjugate(), 1.0 / squared(v)) + node.y) * v


@inner_kernel
def _sum_currents(nodes: Array, sources: int) -> None:
    """The backward pass: each node's own current becomes that of its feeding branch."""
    for position in range(len(nodes) - 1, sources - 1, -1):
        nodes[nodes[position].up].j += nodes[position].j


@inner_kernel
def _is_finite(nodes: Array, sources: int) -> bool:
    total = 0.0
    for position in range(sources):
        total += squared(nodes[position].j)
    return total < math.inf


@inner_kernel
def node_loss_kva(flow: Flow, at: int) -> complex:
    """Read the part of the loss that belongs to one node. Over all nodes it adds up to the whole.

    Args:
        flow: A solved flow.
        at: The node's position in it.

    Returns:
        P + jQ, lost in the node's feeding branch and in the branch ends at its bus.
    """
    node = flow.node[at]
    in_series = scaled(node.z, node.lossy * squared(node.j))
    to_earth = scaled(node.y_ends.conjugate(), squared(node.v))
    return in_series + to_earth


@inner_kernel
def voltage_pu(flow: Flow, at: int) -> float:
    """Read a node's voltage.

    Args:
        flow: A solved flow.
        at: The node's position in it.

    Returns:
        The magnitude, on the nominal voltage of the node's own bus.
    """
    return flow.node[at].scale * math.sqrt(squared(flow.node[at].v))


@inner_kernel
def end_current(grid: Grid, state: Array, feed: Array, flow: Flow, arc: int) -> complex:
    """The true current that enters a branch at the tail of `arc`."""
    head = grid.arc[arc].head
    node = flow.node[flow.place[grid.arc[arc].tail]]
    branch_state = state[branch_of(arc)]
    series = 0j
    if branch_state == CLOSED:
        series = flow.node[flow.place[head]].j if feed[head] == arc else -node.j
    shunt = grid.end_shunt[arc, branch_state] * node.v
    return scaled(series, 1.0 / node.scale) + scaled(shunt, node.scale)


@inner_kernel
def loading(grid: Grid, state: Array, feed: Array, flow: Flow, branch: int) -> float:
    """Read a branch's loading, to compare with `model.bounds.loading`.

    Args:
        grid: `model.grid`.
        state: The tree's branch states.
        feed: The tree's feeding arcs.
        flow: A solved flow that covers both ends of the branch.
        branch: The branch's position in the feeder.

    Returns:
        Its current as a share of its rating, at the worse end; 0 if it is unrated. Of parallel
        members, it is that of the one nearest its own limit, scaled to the branch's limit.
    """
    forward = forward_arc(branch)
    at_from_end = squared_end_loading(grid, state, feed, flow, forward)
    at_to_end = squared_end_loading(grid, state, feed, flow, forward + 1)
    return math.sqrt(max(at_from_end, at_to_end))


@inner_kernel
def squared_end_loading(
    grid: Grid, state: Array, feed: Array, flow: Flow, arc_number: int
) -> float:
    """The square of `loading` at the tail of an arc. The flow need not cover an open one's head."""
    arc = grid.arc[arc_number]
    current = end_current(grid, state, feed, flow, arc_number)
    if not arc.members:
        return squared(scaled(current, arc.per_rating))
    branch_state = state[branch_of(arc_number)]
    node = flow.node[flow.place[arc.tail]]
    worst = 0.0
    for row in range(arc.first_member, arc.first_member + arc.members):
        of_member = grid.member_own[row, branch_state] * scaled(node.v, node.scale)
        if branch_state == CLOSED:
            of_member += grid.member_share[row] * current
        worst = max(worst, squared(of_member))
    return worst
