"""The ε-constrained method."""

import math
from typing import Any

import numpy as np
from pydantic import Field

import feederopt as fo


class Epsilon(fo.ConstraintHandler):
    """A violation up to ε counts as none, and ε falls to zero, on the schedule of Ali, Keerio and
    Mugheri (2020).

    Departures from the printed text:

    - Equation 13 is garbled. Two candidates compare by objective if both are within ε or their
      violations are equal, and otherwise by violation.
    - Equation 15 gives no base for its logarithms. Base 10 brings ε to 10^-λ at progress p.
    - cp is kept from going negative, which would make a tiny ε grow.
    """

    class Parameters(fo.Parameters):
        p: float = Field(default=0.5, gt=0, lt=1, description="progress from which ε is zero")
        lam: float = Field(default=6.0, description="λ: ε has fallen to 10^-λ by then")

    epsilon = initial = 0.0

    def start(self, problem: Any, first: fo.Candidates) -> None:
        is_scored = first.cv < 1e100  # the rest stand for NaN or infinity
        self.epsilon = self.initial = float(first.cv[is_scored].max(initial=0))

    def update(self, progress: float) -> None:
        self.epsilon = 0.0
        if self.initial > 0 and progress < self.params.p:
            cp = -(math.log10(self.initial) + self.params.lam) / math.log10(
                1 - self.params.p
            )  # (15)
            self.epsilon = self.initial * (1 - progress) ** max(cp, 0)  # (14)

    def keys(self, candidates: fo.Candidates) -> tuple[fo.Array, fo.Array]:
        return np.where(candidates.cv <= self.epsilon, 0.0, candidates.cv), candidates.f  # (13)
