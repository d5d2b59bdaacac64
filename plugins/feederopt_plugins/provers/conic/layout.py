"""What holds in every radial state: the twigs, and the directions that branches can be used in."""

from typing import NamedTuple

import numpy as np

from feederopt import Array
from feederopt.kernels import Model

from .circuits import Circuits


class Layout(NamedTuple):
    base_kva: float
    """The program's unit of power, which keeps its flows near 1."""
    circuits: Circuits
    twig_arcs: list[int]
    """Arcs that feed their head in every state, outermost first."""
    free_arcs: list[int]
    """Arcs that feed their head in some states."""
    arriving: dict[int, list[int]]
    """Those arcs, by head."""


def lay_out(model: Model, circuits: Circuits) -> Layout:
    grid, arc = model.grid, circuits.arc
    tail, head = arc["tail"].tolist(), arc["head"].tolist()
    sources = set(grid.sources.tolist())
    kept = sources | circuits.may_be_dead
    leaving: list[set[int]] = [set() for _ in range(len(grid.bus))]
    for number in np.flatnonzero(circuits.can_feed).tolist():
        leaving[tail[number]].add(number)
    twig_arcs = []
    leaves = [bus for bus, arcs in enumerate(leaving) if len(arcs) == 1 and bus not in kept]
    for leaf in leaves:
        inward = leaving[leaf].pop()
        leaving[head[inward]].remove(inward ^ 1)
        twig_arcs.append(inward ^ 1)
        circuits.ways[circuits.branch[inward]] = []
        if len(leaving[head[inward]]) == 1 and head[inward] not in kept:
            leaves.append(head[inward])
    free_arcs = sorted(a for arcs in leaving for a in arcs if head[a] not in sources)
    arriving: dict[int, list[int]] = {}
    for number in free_arcs:
        arriving.setdefault(head[number], []).append(number)
    feeders = np.isin(arc["tail"][np.array(free_arcs + twig_arcs, int)], grid.sources).sum()
    load_kva = max(np.abs(model.demand_kva).sum(axis=1).max(), np.abs(model.load_kva).max())
    return Layout(float(load_kva / (3 + feeders)) or 1.0, circuits, twig_arcs, free_arcs, arriving)


def with_twigs(layout: Layout, values: Array) -> Array:
    """By bus: its own value plus those of all buses in the twigs that hang on it."""
    totals = values.copy()
    for tail, head in layout.circuits.arc[["tail", "head"]][layout.twig_arcs].tolist():
        totals[tail] = totals[tail] + totals[head]
    return totals
