"""One vector for each radial state.

Many vectors decode to one state. Of those, this takes the one in which each tie's gene keeps the
tie open if the state has it open, and otherwise picks the last branch of its loop that the state
has open. Such a choice says that the tie, and all after the chosen branch, stay closed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederopt import Array
from feederopt.kernels import (
    Loop,
    Model,
    by_reference,
    count_open_points,
    inner_kernel,
    kernel,
    move_open_point,
    new_loop,
    trace_loop,
)


@by_reference
class Cursor(NamedTuple):
    """A depth-first walk over the ties. Rows are by tie, and hold what is so before its choice."""

    feed: Array
    stays_closed: Array
    next_point: Array
    genes: Array
    depth: Array
    state: Array
    """Written to but never read."""
    loop: Loop


def radial_genes(model: Model, rows: int) -> Iterator[Array]:
    """The genes of one tree, for every radial state, in blocks of up to `rows`."""
    ties, start = model.ties.shape[1], model.start
    cursor = Cursor(
        feed=np.tile(start.feed[0], (ties, 1)),
        stays_closed=np.zeros((ties, start.state.shape[1]), bool),
        next_point=np.zeros(ties, np.int64),
        genes=np.zeros(ties),
        depth=np.zeros(1, np.int64),
        state=start.state[0].copy(),
        loop=new_loop(model.grid),
    )
    while cursor.depth[0] >= 0:
        block = np.empty((rows, ties))
        if count := _fill(model, cursor, block):
            yield block[:count]


@kernel
def _fill(model: Model, cursor: Cursor, block: Array) -> int:
    grid, loop, ties = model.grid, cursor.loop, len(cursor.genes)
    count, depth = 0, cursor.depth[0]
    while depth >= 0 and count < len(block):
        length, tie_at = trace_loop(grid, cursor.feed[depth], 2 * model.ties[0, depth], loop)
        points, point, step = count_open_points(grid, loop, length), 0, -1
        for at in range(length):
            for _ in range(grid.arc[loop.arcs[at]].ways):
                is_due = step < 0 and point >= cursor.next_point[depth]
                if is_due and not cursor.stays_closed[depth, loop.arcs[at] >> 1]:
                    if count == len(block):
                        step = 0
                        break
                    cursor.genes[depth], cursor.next_point[depth] = (
                        (point + 0.5) / points,
                        point + 1,
                    )
                    if depth + 1 < ties:
                        _descend(model, cursor, depth, length, tie_at, at)
                        step = 1
                    else:
                        for tie in range(ties):
                            block[count, tie] = cursor.genes[tie]
                        count += 1
                point += 1
        depth += step
    cursor.depth[0] = depth
    return count


@inner_kernel
def _descend(
    model: Model, cursor: Cursor, depth: int, length: int, tie_at: int, cut_at: int
) -> None:
    feed, stays_closed = cursor.feed[depth + 1], cursor.stays_closed[depth + 1]
    for bus in range(len(feed)):
        feed[bus] = cursor.feed[depth, bus]
    for branch in range(len(stays_closed)):
        stays_closed[branch] = cursor.stays_closed[depth, branch]
    cursor.next_point[depth + 1] = 0
    if cut_at != tie_at:
        move_open_point(model.grid, cursor.state, feed, cursor.loop, tie_at, cut_at, 1)
        stays_closed[cursor.loop.arcs[tie_at] >> 1] = True
        for at in range(cut_at + 1, length):
            stays_closed[cursor.loop.arcs[at] >> 1] = True
