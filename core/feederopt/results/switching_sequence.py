"""Putting a plan's switching in an order that keeps within the limits on the way.

A step does harm if, in some period, it leaves the network further beyond its limits than it is at
both the start and the end.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.errors import join_names
from feederopt.network.feeder import Feeder, may_be_dead
from feederopt.network.plan import Plan
from feederopt.network.steps import Change, Exchanges, Operation, first_changes
from feederopt.network.topology import radiality_faults
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.problem.formulation import Formulation
from feederopt.problem.plan_codec import member_states
from feederopt.results.records import SwitchOperation
from feederopt.results.restoration_steps import RestorationSteps
from feederopt.results.step_flows import Step, StepEvaluator, StepMetrics, danger_of_closing

_MOST_TRIED = 64  # exchanges, for one step
_ROUND_OFF = 1e-9


class SwitchingSequence(NamedTuple):
    operations: list[SwitchOperation]
    notes: list[Note]
    """On the steps that need care."""


class _Exchange(NamedTuple):
    """A tie to close and the branch to open in its place, or twice a branch that moves alone."""

    tie: int
    cut: int
    metrics: StepMetrics


def moved_members(problem: FeederProblem, plan: Plan) -> Array:
    """By member: whether, in any period, a plan has it in another state than the present one."""
    states = member_states(problem.feeder, problem.model, plan)
    return (states != problem.feeder.members.elements.state).any(axis=0)


def sequence_of(formulation: Formulation, plan: Plan) -> SwitchingSequence:
    """The operations that lead from the state in the input through each period of a plan."""
    feeder = formulation.feeder
    period_names = formulation.study.period_names
    states = member_states(feeder, formulation.model, plan)
    is_shared = (states == states[0]).all()
    steps: list[Step] = []
    operations: list[SwitchOperation] = []
    transitions = itertools.pairwise([feeder.members.elements.input_state, *states])
    for period, (start, end) in enumerate(transitions):
        if (start == end).all():
            continue
        # Switching that serves all periods may be done in any, so it is judged in all.
        judged_in = slice(None) if is_shared else slice(period, period + 1)
        found: Iterable[Step]
        if feeder.provenance.outages:
            found = RestorationSteps(formulation, plan, judged_in).between(start, end)
        else:
            found = _best_steps(feeder, StepEvaluator(formulation, plan, judged_in), start, end)
        for step in found:
            steps.append(step)
            operations += _records(feeder, step, len(steps), period_names[period])
    how_far = "outside its limits"
    if not feeder.provenance.outages:
        how_far = "further outside its limits than at the start or the end"
    notes = [
        *_notes_on_harm(steps, how_far, len(period_names) > 1),
        *_notes_on_interruptions(steps),
    ]
    return SwitchingSequence(operations, notes)


def _records(feeder: Feeder, step: Step, number: int, period: str) -> Iterator[SwitchOperation]:
    max_loading = None
    if step.metrics.loading is not None and feeder.branches.is_rated.any():
        max_loading = float(step.metrics.loading.max())
    for operation in step.operations:
        yield SwitchOperation(
            step=number,
            period=period,
            **operation._asdict(),
            v_min=step.metrics.v_min,
            max_loading=max_loading,
        )


def _notes_on_harm(steps: Sequence[Step], how_far: str, has_periods: bool) -> Iterator[Note]:
    harmful = {number: step for number, step in enumerate(steps, start=1) if step.harmful_in}
    if not harmful:
        return
    periods = list(dict.fromkeys(step.harmful_in for step in harmful.values()))
    when = f", worst in period {join_names(periods)}" if has_periods else ""
    hint = "switch at another time" if has_periods else "switch at a lighter load"
    yield Note(
        f"After step {join_names(harmful)} the network is {how_far}{when}. No better order was "
        f"found: {hint}, or shed load meanwhile.",
        "switching",
        Place(elements=_branches_moved(*harmful.values()), period=periods[0]),
    )


def _notes_on_interruptions(steps: Sequence[Step]) -> Iterator[Note]:
    for number, step in enumerate(steps, start=1):
        if not step.danger_of_closing:
            continue
        later = range(number, len(steps))
        closing = next((each for each in later if _closes(steps[each])), len(steps) - 1)
        yield Note(
            f"Step {number} opens before step {closing + 1} closes, which interrupts supply "
            f"meanwhile. Closing first would {step.danger_of_closing}.",
            "switching",
            Place(elements=_branches_moved(step, steps[closing])),
        )


def _closes(step: Step) -> bool:
    return any(operation.action == "close" for operation in step.operations)


def _branches_moved(*steps: Step) -> tuple[str, ...]:
    names = [operation.branch for step in steps for operation in step.operations]
    return tuple(dict.fromkeys(names))


def _best_steps(feeder: Feeder, evaluator: StepEvaluator, start: Array, end: Array) -> list[Step]:
    """Supply is restored at once, unless that does harm which dividing the lost load avoids."""
    changes = first_changes(feeder, start, end, split=False)
    at_once = list(_Sequencer(feeder, evaluator, start, end).steps(changes))
    if not changes or not any(step.harmful_in for step in at_once):
        return at_once
    changes = first_changes(feeder, start, end, split=True)
    divided = list(_Sequencer(feeder, evaluator, start, end).steps(changes))
    return min(at_once, divided, key=_worst_excess)


def _worst_excess(steps: Sequence[Step]) -> float:
    return max(step.metrics.excess.sum() for step in steps)


class _Sequencer:
    """Finds the steps from one state of the members to another, one step at a time."""

    def __init__(self, feeder: Feeder, evaluator: StepEvaluator, start: Array, end: Array) -> None:
        self._feeder = feeder
        self._evaluator = evaluator
        self._start = start
        self._end = end
        self._latest = self._metrics_of(start)
        at_end = self._metrics_of(end)
        self._harmless_excess = np.maximum(self._latest.excess, at_end.excess) + _ROUND_OFF

    def steps(self, first: Sequence[Change]) -> Iterator[Step]:
        """The `first` changes, which make the network radial and supplied, and then exchanges."""
        radial_state = first[-1].state if first else self._start
        exchanges = Exchanges(self._feeder, radial_state, self._end)
        for change in first:
            metrics = self._metrics_of(change.state)
            is_restoring = self._latest.v_min is None and change.operations[0].action == "close"
            if is_restoring and change is first[-1]:
                yield from self._restore(exchanges, change, metrics)
            else:
                yield self._take_step(change.operations, metrics)
        while exchange := self._choose(exchanges, exchanges.possible()):
            yield from self._make_exchange(exchanges, exchange)

    def _restore(
        self, exchanges: Exchanges, closing: Change, metrics: StepMetrics
    ) -> Iterator[Step]:
        """Pick up the last of the lost load, after any exchanges that relieve its new feeder."""
        while self._harm(metrics) > 0:
            relief = self._choose(exchanges, exchanges.possible(avoiding=closing.branch))
            if relief is None or relief.metrics.excess.sum() >= metrics.excess.sum():
                break
            # It was solved with the lost load picked up, so its figures hold only from then on.
            metrics = relief.metrics
            without_figures = relief._replace(metrics=self._evaluator.unknown)
            yield from self._make_exchange(exchanges, without_figures)
        yield self._take_step(closing.operations, metrics)

    def _metrics_of(self, state: Array) -> StepMetrics:
        """They are unknown until the network is radial, with every load supplied."""
        feeder = self._feeder
        branch_state = feeder.members.branch_states(state)
        if radiality_faults(feeder.buses, feeder.branches, branch_state, may_be_dead(feeder)):
            return self._evaluator.unknown
        return self._evaluator.metrics(state[None])[0]

    def _harm(self, metrics: StepMetrics) -> float:
        return max(float((metrics.excess - self._harmless_excess).max()), 0.0)

    def _take_step(self, operations: list[Operation], metrics: StepMetrics) -> Step:
        self._latest = metrics
        if self._harm(metrics) == 0:
            return Step(operations, metrics)
        worst_period = int((metrics.excess - self._harmless_excess).argmax())
        return Step(operations, metrics, harmful_in=self._evaluator.period_names[worst_period])

    def _make_exchange(self, exchanges: Exchanges, exchange: _Exchange) -> Iterator[Step]:
        """One step that closes and then opens; or, if that is not safe, two the other way round."""
        danger = None
        if exchange.tie != exchange.cut:
            limits = self._evaluator.loading_limits
            danger = danger_of_closing(
                self._feeder, exchanges.forest, exchange.tie, self._latest, limits
            )
        closing, opening = exchanges.make(exchange.tie, exchange.cut)
        if danger:
            yield Step(opening, self._evaluator.unknown, danger_of_closing=danger)
            yield self._take_step(closing, exchange.metrics)
        else:
            yield self._take_step(closing + opening, exchange.metrics)

    def _choose(
        self, exchanges: Exchanges, possible: Iterator[tuple[int, int]]
    ) -> _Exchange | None:
        """The first exchange that does no harm, or else the one that does least.

        They are solved in batches that double, since the very first nearly always serves.
        """
        tried: list[_Exchange] = []
        while len(tried) < _MOST_TRIED:
            batch = list(itertools.islice(possible, max(len(tried), 1)))
            if not batch:
                break
            states = np.array([exchanges.state_after(tie, cut) for tie, cut in batch])
            for (tie, cut), metrics in zip(batch, self._evaluator.metrics(states), strict=True):
                tried.append(_Exchange(tie, cut, metrics))
            if any(self._harm(exchange.metrics) == 0 for exchange in tried):
                break
        return min(tried, key=lambda exchange: self._harm(exchange.metrics), default=None)
