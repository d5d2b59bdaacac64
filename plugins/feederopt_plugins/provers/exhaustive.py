"""Proof by trying everything."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from feederopt import Array, Candidates, FeederProblem, PluginError, Proof, Prover

from .counting import count_radial_states
from .enumeration import radial_genes

_MOST_BUS_FLOWS = 10**9  # about a minute
_BLOCK_BUS_FLOWS = 10**6


class Exhaustive(Prover):
    """Scores every radial configuration, where there are few enough. For any objective of a study
    that decides switching alone."""

    precedence = 10

    def obstacle(self, problem: FeederProblem) -> str | None:
        if len(problem.model.fleet.unit):
            return "it enumerates switching alone, and this study has devices."
        count = self.count(problem)
        if count * problem.model.demand_kva.size > _MOST_BUS_FLOWS:
            shown = f"{count:,}" if count < 10**15 else f"some 10^{math.log10(count):.0f}"
            return f"{shown} radial configurations are too many to try."
        return None

    def count(self, problem: FeederProblem) -> int:
        """How many switching plans a problem has."""
        return int(count_radial_states(problem.model) ** problem.model.tree_count)

    def vectors(self, problem: FeederProblem) -> Iterator[Array]:
        """One vector for each of them, in blocks."""
        model = problem.model
        rows = max(_BLOCK_BUS_FLOWS // model.demand_kva.size, 1)
        if model.tree_count == 0:
            yield np.zeros((1, 0))
        elif model.tree_count == 1:
            yield from radial_genes(model, rows)
        else:
            genes = np.vstack(list(radial_genes(model, rows)))
            shape, count = (len(genes),) * model.tree_count, len(genes) ** model.tree_count
            for first in range(0, count, rows):
                picks = np.unravel_index(np.arange(first, min(first + rows, count)), shape)
                yield np.hstack([genes[pick] for pick in picks])

    def prove(
        self,
        problem: FeederProblem,
        best: Candidates,
        go_on: Callable[[float], bool],
        seconds: float,
    ) -> Proof:
        best, visited = best[None], 0
        for x in self.vectors(problem):
            if not go_on(-math.inf):
                return Proof(-math.inf, best.x)
            scored = Candidates.scored(x, *problem.evaluate(x, return_values_of=["F", "G", "H"]))
            nearest = np.flatnonzero(scored.cv == scored.cv.min())
            pair = best.join(scored[nearest[[scored.f[nearest].argmin()]]])
            best, visited = pair[np.lexsort((pair.f, pair.cv))[:1]], visited + len(x)
        if visited != self.count(problem):
            raise PluginError(f"exhaustive visited {visited:,} of {self.count(problem):,} plans.")
        return Proof(math.inf if best.cv[0] else float(best.f[0]), best.x)
