"""Counting the radial states of a network without visiting them."""

import numpy as np

from feederopt import Array
from feederopt.kernels import Model

_MOST_EXACT_DIGITS = 40


def loops_of(model: Model, feed: Array, ties: Array) -> list[dict[int, int]]:
    """For each tie, the branches of its loop in a tree, each with its direction as 1 or -1."""
    feeds, tails = feed.tolist(), model.grid.arc["tail"].tolist()
    loops = []
    for tie in ties.tolist():
        loop = {tie: 1}
        for end, sign in ((2 * tie, 1), (2 * tie + 1, -1)):
            arc = feeds[tails[end]]
            while arc >= 0:
                loop[arc >> 1] = loop.get(arc >> 1, 0) + sign * (1 - 2 * (arc & 1))
                arc = feeds[tails[arc]]
        loops.append({branch: sign for branch, sign in loop.items() if sign})
    return loops


def count_radial_states(model: Model) -> int:
    """Exact up to 40 digits, and beyond that the nearest power of ten.

    With C the loops by branch and W each branch's ways to open, the Cauchy-Binet formula makes it
    det(C W Cᵀ): the matrix-tree theorem, on loops in place of buses.
    """
    from scipy import sparse

    ties, ways = model.ties[0], model.grid.arc["ways"][0::2].astype(np.int64)
    if not model.tree_count:
        return 1
    loops = sparse.dok_array((len(ties), len(ways)), dtype=np.int64)
    for row, loop in enumerate(loops_of(model, model.start.feed[0], ties)):
        loops[row, list(loop)] = list(loop.values())
    matrix = (loops.tocsr().multiply(ways) @ loops.T).toarray()
    digits = np.linalg.slogdet(matrix)[1] / np.log(10)
    return 10 ** round(digits) if digits > _MOST_EXACT_DIGITS else _determinant(matrix)


def _determinant(matrix: Array) -> int:
    """Of a positive definite matrix, in whole numbers throughout (Bareiss, 1968)."""
    rest, divisor = matrix.astype(object), 1
    while len(rest):
        pivot = rest[0, 0]
        rest, divisor = (
            (pivot * rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:])) // divisor,
            pivot,
        )
    return int(divisor)
