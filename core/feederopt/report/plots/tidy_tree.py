"""A forest on a grid: a column for each depth, and the longest path of each subtree in one row."""

import numpy as np

from feederopt.arrays import Array
from feederopt.network.topology import Forest

_MOST_TRIES, _MOST_WORK = 300, 150_000  # orders tried, and buses placed over all of them


def tidy_tree(forest: Forest, ties: Array) -> Array:
    """Each bus's column + j row. Siblings are ordered to keep `ties`, pairs of buses, short."""
    root = len(forest.parent)  # above the sources
    parent = [root if up < 0 else up for up in forest.parent]
    children: list[list[int]] = [[] for _ in range(root + 1)]
    depth = [-1] * (root + 1)
    for bus in forest.order:
        depth[bus] = depth[parent[bus]] + 1
        # Siblings go on alternate sides, which packs the rows.
        children[parent[bus]].insert(0 if depth[bus] % 2 else root, bus)

    rng, best = np.random.default_rng(0), _rows(forest.order, parent, children)
    rows = best
    for attempt in range(min(_MOST_TRIES, max(_MOST_WORK // root, 3)) if len(ties) else 0):
        # Each subtree moves part of the way to where its ties lead: the barycentre method.
        rows = best if attempt % 10 == 0 else rows
        pull, count = np.zeros((2, root + 1))
        np.add.at(pull, ties, rows[ties[:, ::-1]] - rows[ties])
        np.add.at(count, ties, 1)
        pulls, counts = pull.tolist(), count.tolist()
        for bus in reversed(forest.order):
            pulls[parent[bus]] += pulls[bus]
            counts[parent[bus]] += counts[bus]
        step = np.array(pulls) / np.maximum(counts, 1) * rng.uniform(0, 1.2, root + 1)
        wanted = (rows + step + rng.normal(0, 0.6, root + 1)).tolist()
        ordered = [sorted(own, key=wanted.__getitem__) for own in children]
        rows = _rows(forest.order, parent, ordered)
        best = min(best, rows, key=lambda each: _untidiness(each, ties))
    return np.array(depth[:root]) - 1j * (best[:root] - best.min())


def _untidiness(rows: Array, ties: Array) -> float:
    return float(np.abs(np.diff(rows[ties])).sum() + 2 * np.ptp(rows))


def _rows(order: list[int], parent: list[int], children: list[list[int]]) -> Array:
    """Pack subtrees by their outlines: the first and last row of each column, deepest first."""
    shift = [0] * len(children)
    outlines: dict[int, tuple[list[int], list[int]]] = {}
    for bus in (*reversed(order), len(parent)):
        own = children[bus]
        if not own:
            outlines[bus] = [0], [0]
            continue
        straight = own.index(max(own, key=lambda child: (len(outlines[child][0]), -child)))
        outline = outlines[bus] = outlines.pop(own[straight])
        for side, sign, others in ((0, -1, own[:straight][::-1]), (1, 1, own[straight + 1 :])):
            for child in others:
                other, edge = outlines.pop(child), outline[side]
                facing = zip(reversed(edge), reversed(other[1 - side]), strict=False)
                shift[child] = sign * (1 + max(sign * (ours - theirs) for ours, theirs in facing))
                edge[-len(other[side]) :] = [row + shift[child] for row in other[side]]
        outline[0].append(shift[own[0]])
        outline[1].append(shift[own[-1]])
    for bus in order:
        shift[bus] += shift[parent[bus]]
    return np.array(shift, float)
