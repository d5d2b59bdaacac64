"""The death penalty."""

import numpy as np

from feederopt import Array, Candidates, ConstraintHandler


class Death(ConstraintHandler):
    """Infeasible candidates rank last, all alike, as in Fetouh and Elsayed (2020) and Shaheen et
    al. (2021).

    The papers set their fitness to infinity. Here it is just above the worst feasible one, because
    some algorithms compute with it.
    """

    def keys(self, candidates: Candidates) -> tuple[Array, Array]:
        is_dead = candidates.cv > 0
        return is_dead.astype(float), np.where(is_dead, 0.0, candidates.f)
