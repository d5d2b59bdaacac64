"""Stopping a run that no longer improves."""

import math
from typing import Any

from pymoo.core.termination import Termination

from feederopt.errors import InputError


class StallTermination(Termination):
    """Stops after `generations` without improvement, or at `n_max_gen` (Shaheen et al., 2021).

    The defaults are the paper's. It works with any single-objective pymoo algorithm.
    """

    def __init__(self, generations: int = 50, n_max_gen: int | None = 500) -> None:
        super().__init__()
        if generations < 1:
            raise InputError(
                f"StallTermination: generations should be 1 or more, not {generations}."
            )
        self.generations, self.n_max_gen = generations, n_max_gen
        self._best, self._improved_at = (math.inf, math.inf), 0

    def __repr__(self) -> str:
        return f"StallTermination({self.generations}, n_max_gen={self.n_max_gen})"

    def _update(self, algorithm: Any) -> float:
        best = getattr(algorithm, "best", None)
        best = algorithm.opt[0] if best is None else best
        if (score := (float(best.cv), float(best.f))) < self._best:
            self._best, self._improved_at = score, algorithm.n_gen
        if algorithm.n_gen - self._improved_at >= self.generations:
            return 1.0
        return algorithm.n_gen / self.n_max_gen if self.n_max_gen else 0.0
