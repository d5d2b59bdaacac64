"""The penalty method."""

from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat

import feederopt as fo


class Penalty(fo.ConstraintHandler):
    """Adds each violation, times a weight, to the objective, as in Biswal et al. (2021).

    Departures from the printed text: equations 23 to 26 sum negative terms, which would reward a
    violation, so magnitudes are used. The paper says only that its weights are large.
    """

    class Parameters(fo.Parameters):
        weight: NonNegativeFloat = Field(default=1e6, description="for any limit without its own")
        v_min: NonNegativeFloat | None = None
        v_max: NonNegativeFloat | None = None
        loading: NonNegativeFloat | None = None
        penetration: NonNegativeFloat | None = None
        max_operations: NonNegativeFloat | None = None
        others: dict[str, NonNegativeFloat] | None = Field(
            default=None, description="by the name of any other constraint, or as G0, G1, H0"
        )

    _weights: fo.Array | None = None

    def start(self, problem: Any, first: fo.Candidates) -> None:
        given = self.params.model_dump(exclude_none=True, exclude={"weight", "others"})
        columns = [f"G{at}" for at in range(problem.n_ieq_constr)]
        columns += [f"H{at}" for at in range(problem.n_eq_constr)]
        positions = {name: at for at, name in enumerate(getattr(problem, "limit_names", ()))}
        positions |= {name: at for at, name in enumerate(columns)}
        self._weights = np.full(len(columns), self.params.weight)
        for name, weight in (given | (self.params.others or {})).items():
            if name not in positions:
                raise fo.InputError(
                    f"penalty: this problem has no limit '{name}'. It has: {', '.join(positions)}."
                )
            self._weights[positions[name]] = weight

    def keys(self, candidates: fo.Candidates) -> tuple[fo.Array, fo.Array]:
        weights = self.params.weight if self._weights is None else self._weights
        value = candidates.f + (candidates.violations * weights).sum(axis=-1)  # (22)
        return np.zeros_like(value), value
