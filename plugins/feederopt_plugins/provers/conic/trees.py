"""The switching variables: which arc feeds each bus, and how each other branch is open."""

import itertools
import math
from typing import Any

from pyscipopt import quicksum

from feederopt import Array
from feederopt.kernels import CLOSED, Model

from ..counting import loops_of
from .layout import Layout


class Tree:
    """One parent for each bus. That admits an island with a loop, which only loosens the bound."""

    def __init__(self, scip: Any, model: Model, layout: Layout) -> None:
        self.feeds: dict[int, Any] = dict.fromkeys(layout.twig_arcs, 1)
        """By arc: 1 if it feeds its head."""
        self.feeds |= {arc: scip.addVar(vtype="B") for arc in layout.free_arcs}
        self.opens = {
            branch: {state: scip.addVar(vtype="B") for state in states}
            for branch, states in enumerate(layout.ways)
            if states
        }
        """By branch and open state."""
        for arcs in layout.arriving.values():
            scip.addCons(quicksum(self.feeds[arc] for arc in arcs) == 1)
            for arc in arcs:  # the choice of parent at a junction settles the most
                scip.chgVarBranchPriority(self.feeds[arc], min(len(arcs), 3))
        for branch in sorted({*self.opens, *(arc >> 1 for arc in layout.free_arcs)}):
            used = self.feeds.get(2 * branch, 0) + self.feeds.get(2 * branch + 1, 0)
            scip.addCons(used + self.is_open(branch) == 1)
        for loop in loops_of(model, model.start.feed[0], model.ties[0]) if self.opens else ():
            scip.addCons(quicksum(self.is_open(branch) for branch in loop) >= 1)

    def is_open(self, branch: int) -> Any:
        return quicksum(self.opens.get(branch, {}).values())

    def read(self, solution: Any, state: Array) -> None:
        """Write a solution's choices into the branches' states."""
        for branch, choices in self.opens.items():
            state[branch] = next((s for s, v in choices.items() if solution[v] > 0.5), CLOSED)


def limit_operations(scip: Any, model: Model, trees: list[Tree]) -> None:
    """Exact for the first period. Between later ones, a branch that changes counts as one."""
    bounds, counts = model.bounds, []
    if bounds.operations == math.inf:
        return
    for branch, (old, start) in enumerate(zip(bounds.present, model.start.state[0], strict=True)):
        switches, opens = bounds.open_switches[branch].tolist(), trees[0].opens.get(branch)
        choices = {CLOSED: 1 - trees[0].is_open(branch), **opens} if opens else {int(start): 1}
        for new, is_chosen in choices.items():
            counts.append((switches[int(old) & ~new] + switches[new & ~int(old)]) * is_chosen)
    for before, after in itertools.pairwise(trees):
        for branch in before.opens:
            counts.append(changed := scip.addVar(ub=1))
            scip.addCons(changed >= before.is_open(branch) - after.is_open(branch))
            scip.addCons(changed >= after.is_open(branch) - before.is_open(branch))
    scip.addCons(quicksum(counts) <= bounds.operations)
