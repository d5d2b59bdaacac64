"""The budget inside a pymoo termination."""

import copy
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pymoo.core.termination import TerminateIfAll, TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.misc import termination_from_tuple

from feederopt.errors import InputError

_PLAIN_LIMITS = (MaximumFunctionCallTermination, MaximumGenerationTermination, TimeBasedTermination)


class Budget(NamedTuple):
    """What a run may spend. It ends when any one runs out."""

    evaluations: float
    generations: float
    seconds: float

    @classmethod
    def of(cls, termination: Any) -> "Budget":
        """Read the limits of a termination, or of any-of combinations of them."""
        budget = cls.limits_of(termination)
        if min(budget) == math.inf:
            raise InputError(
                "This termination sets no budget, and an algorithm's schedule needs one. Combine "
                "it with a limit on evaluations, generations or time in a TerminationCollection."
            )
        if not min(budget) > 0:
            raise InputError(f"A budget should be above zero, not {min(budget):g}.")
        return budget

    @classmethod
    def limits_of(cls, termination: Any) -> "Budget":
        """Like `of`, but unchecked: all three are infinite if it sets no limit."""

        def least(attribute: str) -> float:
            limits = (getattr(part, attribute, None) for part in _parts(termination))
            return min((limit for limit in limits if limit is not None), default=math.inf)

        return cls(least("n_max_evals"), least("n_max_gen"), least("max_time"))

    def share_spent(self, evaluations: int, generations: int, seconds: float) -> float:
        """Progress from 0 to 1."""
        shares = (
            evaluations / self.evaluations,
            generations / self.generations,
            seconds / self.seconds,
        )
        return min(max(shares), 1.0)


class Ending(NamedTuple):
    """A termination taken apart, so that each limit can be shared out or replaced by itself."""

    evaluations: int | None = None
    generations: int | None = None
    seconds: float | None = None
    criteria: tuple[Any, ...] = ()
    """The terminations that are none of those three limits."""

    @classmethod
    def of(cls, termination: Any) -> "Ending":
        if termination is None:
            return cls()
        limits = []
        criteria = []
        for part in _alternatives(as_termination(termination)):
            if type(part) in _PLAIN_LIMITS:
                limits.append(part)
            else:
                criteria.append(part)
        budget = Budget.limits_of(TerminationCollection(*limits))
        return cls(
            math.ceil(budget.evaluations) if budget.evaluations < math.inf else None,
            math.ceil(budget.generations) if budget.generations < math.inf else None,
            budget.seconds if budget.seconds < math.inf else None,
            tuple(criteria),
        )

    @property
    def is_bounded(self) -> bool:
        """Whether it is sure to end a run."""
        if (self.evaluations, self.generations, self.seconds) != (None, None, None):
            return True
        return min(Budget.limits_of(TerminationCollection(*self.criteria))) < math.inf

    def for_each_search(self) -> list[Any]:
        """The terminations that cannot be shared out among the searches of one run."""
        parts = [copy.deepcopy(criterion) for criterion in self.criteria]
        if self.generations is not None:
            parts.append(MaximumGenerationTermination(self.generations))
        return parts


def as_termination(given: Any) -> Any:
    """A pymoo Termination from any form that `minimize` takes."""
    try:
        termination = termination_from_tuple(tuple(given) if isinstance(given, list) else given)
    except Exception:  # pymoo raises the bare kind
        termination = None
    if not isinstance(termination, Termination):
        raise InputError(f'Expected a termination such as ("n_eval", 5000), not {given!r}.')
    return termination


def termination_for(evaluations: int | None, seconds: float | None, *others: Any) -> Any:
    """A termination for whichever of the limits are given, and any other terminations."""
    parts = [] if evaluations is None else [MaximumFunctionCallTermination(evaluations)]
    parts += [] if seconds is None else [TimeBasedTermination(seconds)]
    return TerminationCollection(*parts, *others)


def _alternatives(termination: Any) -> Iterator[Any]:
    """The terminations of which any one ends the run."""
    if isinstance(termination, TerminationCollection):
        parts = termination.terminations
    elif isinstance(termination, TerminateIfAny | DefaultTermination):
        parts = termination.criteria
    else:
        yield termination
        return
    for part in parts:
        yield from _alternatives(part)


def _parts(termination: Any) -> Iterator[Any]:
    yield termination
    if not isinstance(termination, TerminateIfAll):
        for part in getattr(termination, "criteria", getattr(termination, "terminations", ())):
            yield from _parts(part)
