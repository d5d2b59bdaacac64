"""Small problems that remember what they were asked."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from feederopt.arrays import Array
from feederopt.errors import InputError


class NotApplicable(Exception):
    """The check says nothing about this plugin."""


def require(condition: Any, failure: str) -> None:
    """An assertion that survives `python -O`."""
    if not condition:
        raise AssertionError(failure)


def unknown_parameter(plugin: Any) -> None:
    """A misspelt parameter is an error."""
    try:
        type(plugin)(no_such_parameter=1)
    except (InputError, TypeError):
        return
    raise AssertionError("it accepted no_such_parameter=1; declare parameters in `Parameters`")


class Recording:
    """A mixin that records every evaluation, and can spoil the scores in a named way."""

    quirk = ""
    seen: tuple[tuple[Array, Array, Array], ...] = ()

    def score(self, x: Array) -> tuple[Array, Array]:
        raise NotImplementedError

    def spoilt_score(self, x: Array) -> tuple[Array, Array]:
        f, g = self.score(x)
        if self.quirk == "not finite":
            stripe = np.floor(x.sum(axis=1) * 37) % 8
            f = np.select([stripe == 0, stripe == 1, stripe == 2], [np.nan, np.inf, -np.inf], f)
            g = np.where(stripe[:, None] == 3, np.nan, g)
        elif self.quirk == "infeasible":
            g = np.abs(g) + 1
        elif self.quirk == "flat":
            f, g = np.zeros_like(f), np.zeros_like(g)
        return f, g

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self.spoilt_score(x)
        self.seen += ((x.copy(), out["F"].copy(), np.maximum(out["G"], 0).sum(axis=1)),)

    def history(self) -> tuple[Array, Array, Array]:
        """Every vector, objective and violation so far."""
        x, f, cv = (np.concatenate(parts) for parts in zip(*self.seen, strict=True))
        return x, f, cv


class Bowl(Recording, Problem):
    """A constrained bowl in a lopsided box that does not hold the origin."""

    def __init__(
        self, lower: tuple[float, ...] = (-3, 1, 10, -8), upper: tuple[float, ...] = (5, 2, 40, -6)
    ) -> None:
        bounds = {"xl": np.array(lower, float), "xu": np.array(upper, float)}
        Problem.__init__(self, n_var=len(lower), n_ieq_constr=2, **bounds)

    def score(self, x: Array) -> tuple[Array, Array]:
        unit = (x - self.xl) / np.maximum(self.xu - self.xl, 1e-9)
        return ((unit - 0.3) ** 2).sum(axis=1) - 5, np.column_stack(
            [0.4 - unit[:, 0], unit[:, -1] - 0.9]
        )
