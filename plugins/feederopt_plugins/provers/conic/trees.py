"""The switching variables: which arc feeds each bus, and how each other branch is open."""

import itertools
import math
from typing import Any

from pyscipopt import quicksum

from feederopt.kernels import Model

from ..counting import loops_of
from .circuits import Way
from .layout import Layout


class Tree:
    """One parent for each live bus. That admits an island with a loop, which only loosens it."""

    def __init__(self, scip: Any, model: Model, layout: Layout) -> None:
        self._circuits = circuits = layout.circuits
        self.feeds: dict[int, Any] = dict.fromkeys(layout.twig_arcs, 1)
        """By arc: 1 if it feeds its head."""
        self.feeds |= {arc: scip.addVar(vtype="B") for arc in layout.free_arcs}
        self.opens = {
            branch: [scip.addVar(vtype="B") for _ in ways]
            for branch, ways in enumerate(circuits.ways)
            if ways
        }
        """By branch and way."""
        self.is_live = {bus: scip.addVar(vtype="B") for bus in sorted(circuits.may_be_dead)}
        """By bus, of those that may be dead."""
        self.energises: dict[int, list[Any]] = {}
        """By arc of the grid and way: 1 if the branch is open so, and the arc's tail is live."""
        for bus, arcs in layout.arriving.items():
            scip.addCons(quicksum(self.feeds[arc] for arc in arcs) == self.is_live.get(bus, 1))
            for arc in arcs:  # the choice of parent at a junction settles the most
                scip.chgVarBranchPriority(self.feeds[arc], min(len(arcs), 3))
        for tail in circuits.arc["tail"][layout.twig_arcs].tolist():
            if tail in self.is_live:
                scip.addCons(self.is_live[tail] == 1)
        for branch in sorted({*self.opens, *(circuits.branch[arc] for arc in layout.free_arcs)}):
            self._add_branch(scip, branch)
        for loop in loops_of(model, model.start.feed[0], model.ties[0]) if model.tree_count else ():
            scip.addCons(quicksum(self.is_open(branch) for branch in loop) >= 1)

    def _add_branch(self, scip: Any, branch: int) -> None:
        """It feeds one way, is open, or is closed between two dead buses."""
        used = quicksum(self.is_used(pair) for pair in self._circuits.closings[branch])
        opens = self.opens.get(branch, [])
        ends = {arc: int(self._circuits.arc["tail"][arc]) for arc in (2 * branch, 2 * branch + 1)}
        if self._circuits.can_feed[2 * branch] and all(b in self.is_live for b in ends.values()):
            scip.addCons(used + self.is_open(branch) <= 1)
        else:
            scip.addCons(used + self.is_open(branch) == 1)
        for arc, bus in ends.items():
            self.energises[arc] = opens
            if bus in self.is_live:
                self.energises[arc] = [scip.addVar(ub=1) for _ in opens]
                for energises, is_chosen in zip(self.energises[arc], opens, strict=True):
                    scip.addCons(energises <= is_chosen)
                scip.addCons(used + quicksum(self.energises[arc]) == self.is_live[bus])

    def is_used(self, pair: int) -> Any:
        """1 if either of a pair of arcs feeds its head."""
        return self.feeds.get(2 * pair, 0) + self.feeds.get(2 * pair + 1, 0)

    def is_open(self, branch: int) -> Any:
        return quicksum(self.opens.get(branch, ()))

    def choices(self, branch: int) -> list[tuple[Way, Any]]:
        """Each state of a branch but its present way, with what is 1 if it is chosen."""
        circuits = self._circuits
        opens = zip(circuits.ways[branch], self.opens.get(branch, ()), strict=True)
        partly = ((circuits.closed[c], self.is_used(c)) for c in circuits.closings[branch][1:])
        return [*opens, *partly]

    def read(self, solution: Any) -> list[Way]:
        """By branch: its state in a solution."""
        chosen = list(self._circuits.present)
        for branch in range(len(chosen)):
            for way, is_chosen in self.choices(branch):
                if not isinstance(is_chosen, int) and solution[is_chosen] > 0.5:
                    chosen[branch] = way
        return chosen


def limit_operations(scip: Any, model: Model, layout: Layout, trees: list[Tree]) -> None:
    """Exact for the first period. Between later ones, a branch that changes counts as one."""
    counts = []
    if model.bounds.operations == math.inf:
        return
    for branch, present in enumerate(layout.circuits.present):
        counts.append(present.operations)
        for way, is_chosen in trees[0].choices(branch):
            counts.append((way.operations - present.operations) * is_chosen)
    for before, after in itertools.pairwise(trees):
        for branch in before.opens:
            counts.append(changed := scip.addVar(ub=1))
            scip.addCons(changed >= before.is_open(branch) - after.is_open(branch))
            scip.addCons(changed >= after.is_open(branch) - before.is_open(branch))
    scip.addCons(quicksum(counts) <= model.bounds.operations)
