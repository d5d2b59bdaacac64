"""The sine cosine algorithm."""

import numpy as np
from pydantic import Field

import feederopt as fo


class Sca(fo.Algorithm):
    """Sine cosine algorithm of Mirjalili (2016), a baseline of Biswal et al. (2021).

    Biswal et al. print no equations for it. It follows the original, with their population size.
    """

    class Parameters(fo.Algorithm.Parameters):
        a: float = Field(default=2.0, gt=0, description="amplitude at the start")

    default_constraints = "penalty"

    def propose(self) -> fo.Array:
        x, r1 = self.population.x, self.params.a * (1 - self.progress)
        turn, half_r3, r4 = self.rng.random((3, *x.shape))
        wave = np.where(r4 < 0.5, np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn))
        return x + r1 * wave * np.abs(2 * half_r3 * self.leader.x - x)

    def accept(self, offspring: fo.Candidates) -> None:
        self.population = offspring
