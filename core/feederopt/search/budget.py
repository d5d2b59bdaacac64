"""The budget inside a pymoo termination."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pymoo.core.termination import TerminateIfAll
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_time import TimeBasedTermination

from feederopt.errors import InputError


class Budget(NamedTuple):
    """What a run may spend. It ends when any one runs out."""

    evaluations: float
    generations: float
    seconds: float

    @classmethod
    def of(cls, termination: Any) -> "Budget":
        """Read the limits of a termination, or of any-of combinations of them."""

        def least(attribute: str) -> float:
            limits = (getattr(part, attribute, None) for part in _parts(termination))
            return min((limit for limit in limits if limit is not None), default=math.inf)

        budget = cls(least("n_max_evals"), least("n_max_gen"), least("max_time"))
        if min(budget) == math.inf:
            raise InputError(
                "This termination sets no budget, and an algorithm's schedule needs one. Combine "
                "it with a limit on evaluations, generations or time in a TerminationCollection."
            )
        if not min(budget) > 0:
            raise InputError(f"A budget should be above zero, not {min(budget):g}.")
        return budget

    def share_spent(self, evaluations: int, generations: int, seconds: float) -> float:
        """Progress from 0 to 1."""
        shares = (
            evaluations / self.evaluations,
            generations / self.generations,
            seconds / self.seconds,
        )
        return min(max(shares), 1.0)


def termination_for(evaluations: int | None, seconds: float | None) -> Any:
    """A termination for whichever of the limits are given."""
    parts = [] if evaluations is None else [MaximumFunctionCallTermination(evaluations)]
    parts += [] if seconds is None else [TimeBasedTermination(seconds)]
    return TerminationCollection(*parts)


def _parts(termination: Any) -> Iterator[Any]:
    yield termination
    if not isinstance(termination, TerminateIfAll):
        for part in getattr(termination, "criteria", getattr(termination, "terminations", ())):
            yield from _parts(part)
