"""Putting a plan's switching in an order that keeps within the limits on the way."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import listed
from feederopt.network.elements import CLOSED
from feederopt.network.feeder import Feeder
from feederopt.network.plan import Plan
from feederopt.network.switching import Exchanges, Operation, steps_to_radial
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.problem.plans import as_given
from feederopt.problem.states import States, Strain
from feederopt.runs.result import SwitchOperation

_MOST_TRIED = 64  # exchanges, for one step
_ROUND_OFF = 1e-9
_UNKNOWN = Strain(0)  # until the network is radial and wholly supplied


class _Step(NamedTuple):
    operations: list[Operation]
    strain: Strain
    is_harmful: bool = False
    """Whether it breaks the limits by more than the state before all steps, and the one after."""


class _Choice(NamedTuple):
    exchange: tuple[int, int]
    strain: Strain


def sequence_of(problem: FeederProblem, plan: Plan) -> tuple[list[SwitchOperation], list[str]]:
    """The operations, and a note if some step could not be kept within the limits."""
    feeder, names = problem.feeder, problem.study.period_names
    states = as_given(feeder, problem.model, plan).start.state
    # Switching that serves all periods may be done in any, so it is judged at the highest load.
    is_shared, peak = (states == states[0]).all(), int(problem.model.load_kva.real.argmax())
    operations, harmful, number = [], [], 0
    for at, (before, after) in enumerate(itertools.pairwise([feeder.branches.arrived, *states])):
        if (before == after).all():
            continue
        for step in _best_steps(
            feeder, States(problem, plan, peak if is_shared else at), before, after
        ):
            number += 1
            harmful += [number] * step.is_harmful
            figures: dict[str, Any] = {
                "v_min": step.strain.v_min,
                "max_loading": step.strain.max_loading,
            }
            operations += [
                SwitchOperation(step=number, period=names[at], **each._asdict(), **figures)
                for each in step.operations
            ]
    note = (
        f"After step {listed(harmful)} the network is further outside its limits than at the start "
        "or the end. No better order was found: switch at a lighter load, or shed load meanwhile."
    )
    return operations, [note] * bool(harmful)


def _best_steps(feeder: Feeder, solver: States, before: Array, after: Array) -> list[_Step]:
    """Supply is restored at once, unless that does harm which dividing the lost load avoids."""
    plain, split = (steps_to_radial(feeder, before, after, split) for split in (False, True))
    at_once = list(_steps(feeder, solver, *plain, after))
    if split[0] == plain[0] or not any(step.is_harmful for step in at_once):
        return at_once
    divided = list(_steps(feeder, solver, *split, after))
    return min(at_once, divided, key=lambda steps: max(step.strain.excess for step in steps))


def _steps(
    feeder: Feeder,
    solver: States,
    first_steps: list[tuple[int, list[Operation]]],
    radial: Array,
    after: Array,
) -> Iterator[_Step]:
    strain, end = solver.strains(np.array([radial, after]))
    harmless = max(end.excess, 0 if first_steps else strain.excess) + _ROUND_OFF
    exchanges = Exchanges(feeder, radial, after)
    if first_steps:
        *earlier, (last, last_operations) = first_steps
        yield from (_Step(operations, _UNKNOWN) for _, operations in earlier)
        # Feeders are relieved before the last of the lost load is put on them.
        while strain.excess > harmless and after[last] == CLOSED:
            relief = _choose(solver, exchanges, exchanges.possible(avoiding=last), harmless)
            if relief is None or relief.strain.excess >= strain.excess:
                break
            strain = relief.strain
            yield _Step(exchanges.make(*relief.exchange), _UNKNOWN)
        yield _Step(last_operations, strain, strain.excess > harmless)
    while choice := _choose(solver, exchanges, exchanges.possible(), harmless):
        yield _Step(
            exchanges.make(*choice.exchange), choice.strain, choice.strain.excess > harmless
        )


def _choose(
    solver: States, exchanges: Exchanges, possible: Iterator[tuple[int, int]], harmless: float
) -> _Choice | None:
    """The first exchange that does no harm, or else the one that does least.

    They are solved in batches that double, since the very first nearly always serves.
    """
    tried: list[_Choice] = []
    while len(tried) < _MOST_TRIED and (batch := list(itertools.islice(possible, len(tried) or 1))):
        tried += map(
            _Choice, batch, solver.strains(np.array([exchanges.state_after(*e) for e in batch]))
        )
        if any(choice.strain.excess <= harmless for choice in tried):
            break
    return min(tried, key=lambda choice: max(choice.strain.excess, harmless), default=None)
