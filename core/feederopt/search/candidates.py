"""Scored candidates, as arrays."""

from typing import Any, Self

import numpy as np

from feederopt.arrays import Array

WORST = 1e100  # stands for a score that is NaN or infinite, and survives squaring
EQUALITY_TOLERANCE = 1e-4  # pymoo's


class Candidates:
    """Vectors with their scores, one to a row. Indexing selects or assigns rows, as in numpy.

    `f` and `cv` are always finite: a candidate with a NaN or infinite score has 1e100 for both.
    """

    __slots__ = ("_n_ieq", "_n_var", "_rows")

    # One matrix of [x, f, cv, G, H], so that selecting rows is a single numpy call.
    def __init__(self, rows: Array, n_var: int, n_ieq: int) -> None:
        self._rows, self._n_var, self._n_ieq = rows, n_var, n_ieq

    @classmethod
    def scored(cls, x: Array, f: Array, g: Array | None = None, h: Array | None = None) -> Self:
        """From vectors, objective values, and pymoo's G (at most 0) and H (equal to 0)."""
        count, n_var = x.shape
        n_ieq, n_eq = (0 if part is None else part.shape[1] for part in (g, h))
        rows = np.empty((count, n_var + 2 + n_ieq + n_eq))
        rows[:, :n_var], rows[:, n_var] = x, f.reshape(count)
        scored = cls(rows, n_var, n_ieq)
        if n_ieq:
            scored.g[:] = g
        if n_eq:
            scored.h[:] = h
        scores = rows[:, n_var : n_var + 2]
        scores[:, 1] = scored._excesses().sum(axis=1)
        if not np.abs(scores).max(initial=0) < WORST:
            scores[~np.isfinite(scores).all(axis=1)] = WORST
            np.clip(scores, -WORST, WORST, out=scores)
        return scored

    @property
    def x(self) -> Array:
        return self._rows[..., : self._n_var]

    @property
    def f(self) -> Array:
        """The objective, to be minimised."""
        return self._rows[..., self._n_var]

    @property
    def cv(self) -> Array:
        """The total violation; 0 where feasible."""
        return self._rows[..., self._n_var + 1]

    @property
    def g(self) -> Array:
        return self._rows[..., self._n_var + 2 : self._n_var + 2 + self._n_ieq]

    @property
    def h(self) -> Array:
        return self._rows[..., self._n_var + 2 + self._n_ieq :]

    @property
    def violations(self) -> Array:
        """By how much each constraint is broken, those of G and then those of H."""
        return np.fmin(self._excesses(), WORST)

    def _excesses(self) -> Array:
        excesses = self._rows[..., self._n_var + 2 :]
        if excesses.shape[-1] > self._n_ieq:
            excesses = np.concatenate([self.g, np.abs(self.h) - EQUALITY_TOLERANCE], axis=-1)
        return np.maximum(excesses, 0.0)

    def __len__(self) -> int:
        return len(self.f)

    def __getitem__(self, rows: Any) -> Self:
        return self._like(self._rows[rows])

    def __setitem__(self, rows: Any, other: Self) -> None:
        self._rows[rows] = other._rows

    def __repr__(self) -> str:
        return f"Candidates(f={self.f}, cv={self.cv})"

    def copy(self) -> Self:
        return self._like(self._rows.copy())

    def join(self, *others: Self) -> Self:
        """These candidates, followed by the others."""
        return self._like(np.vstack([self._rows, *(other._rows for other in others)]))

    def where(self, keep: Array, others: Self) -> Self:
        """Row by row: this candidate where `keep` holds, else the other."""
        return self._like(np.where(keep[:, None], self._rows, others._rows))

    def _like(self, rows: Array) -> Self:
        return type(self)(rows, self._n_var, self._n_ieq)
