"""Each state that a plan can give a branch: the ways to close it, and the ways to leave it open."""

from typing import Any, NamedTuple

import numpy as np

from feederopt import Array
from feederopt.kernels import CLOSED, Model


class Way(NamedTuple):
    """One state of a branch. Pairs are its from and its to end."""

    state: int
    shunt: tuple[complex, complex]
    ratings: tuple[list[tuple[complex, complex]], ...]
    """Each is (a, b): |a I + b V| is held to the branch's limit, with I the series current."""
    operations: int
    """From the network as it was given."""
    option: int
    """Which of a spare's options it is, or -1."""


class Circuits(NamedTuple):
    arc: Array
    """The grid's arcs, then a pair for each way to close only some of a branch's members."""
    branch: list[int]
    """By arc."""
    can_feed: Array
    closed: list[Way]
    """By pair of arcs."""
    closings: list[list[int]]
    """By branch: its pairs of arcs."""
    ways: list[list[Way]]
    """By branch: the open states that a plan may choose; none if it keeps its state."""
    present: list[Way]
    """By branch: the state that it has where it is neither open by choice nor partly closed."""
    may_be_dead: set[int]

    def shunts(self) -> list[list[complex]]:
        """By arc of the grid: every admittance that its branch can hang on its tail."""
        return [
            [way.shunt[end] for way in (present, *ways, *(self.closed[c] for c in closings))]
            for present, ways, closings in zip(self.present, self.ways, self.closings, strict=True)
            for end in range(2)
        ]


def circuits_of(model: Model, spares: Any) -> Circuits:
    """`spares` are the problem's, or None if the model has them built in."""
    grid, start = model.grid, model.start.state[0].tolist()
    branches = range(len(start))
    ways = [
        [_plain_way(model, branch, state) for state in grid.way[first:][:count].tolist()]
        if model.tree_count
        else []
        for branch, (first, count) in enumerate(grid.arc[["first_way", "ways"]][0::2].tolist())
    ]
    closed = [_plain_way(model, branch, CLOSED) for branch in branches]
    can_feed = [start[branch] == CLOSED or bool(ways[branch]) for branch in branches]
    present = [
        closed[branch] if can_feed[branch] else _plain_way(model, branch, start[branch])
        for branch in branches
    ]
    arcs, owner, closings = [grid.arc], list(branches), [[branch] for branch in branches]
    for spare in spares.offered if spares else ():
        branch = spare.branch
        if not can_feed[branch]:
            ways[branch] = [present[branch]]
        for option, (own, operations) in enumerate(spares.grids(spare)):
            state = int(spare.branch_states[option])
            way = _way(own, branch, state, operations, option)
            if state == CLOSED:
                closings[branch].append(len(closed))
                arcs.append(own.arc[2 * branch : 2 * branch + 2])
                closed.append(way)
                owner.append(branch)
                can_feed.append(can_feed[branch])
            elif spare.member_states.shape[1] > 1 and len(spare.member_states) > 1:
                ways[branch] = [*(each for each in ways[branch] if each.option >= 0), way]
            else:
                ways[branch] = [*(each for each in ways[branch] if each.state != state), way]
    return Circuits(
        arc=np.concatenate(arcs),
        branch=np.repeat(owner, 2).tolist(),
        can_feed=np.repeat(np.array(can_feed, bool), 2),
        closed=closed,
        closings=closings,
        ways=ways,
        present=present,
        may_be_dead=set(np.flatnonzero(spares.may_be_dead).tolist()) if spares else set(),
    )


def _plain_way(model: Model, branch: int, state: int) -> Way:
    old, switches = int(model.bounds.present[branch]), model.bounds.open_switches[branch]
    return _way(model.grid, branch, state, int(switches[old & ~state] + switches[state & ~old]))


def _way(grid: Any, branch: int, state: int, operations: int, option: int = -1) -> Way:
    from_y, to_y = grid.end_shunt[2 * branch : 2 * branch + 2, state].tolist()
    ratings = []
    for arc, y in zip(grid.arc[2 * branch : 2 * branch + 2], (from_y, to_y), strict=True):
        rows = slice(arc["first_member"], arc["first_member"] + arc["members"])
        shares, owns = grid.member_share[rows].tolist(), grid.member_own[rows, state].tolist()
        if not arc["members"]:
            per_rating = float(arc["per_rating"])
            terms = [(complex(per_rating), per_rating * y)]
        elif state == CLOSED:
            terms = [(share, share * y + own) for share, own in zip(shares, owns, strict=True)]
        else:
            terms = [(0j, own) for own in owns]
        ratings.append([term for term in terms if any(term)])
    return Way(state, (from_y, to_y), tuple(ratings), operations, option)
