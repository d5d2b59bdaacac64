"""Putting a restoration's switching in a safe order.

Every state on the way is solved, with whatever is dead in it. Each step is the first of these that
leaves the network no further beyond its limits than the plan does: picking up dead load, dividing
what is dead, shedding, moving an open point, and last, interrupting load that is picked up again.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.model import new_decision
from feederopt.network.elements import CLOSED
from feederopt.network.plan import Plan
from feederopt.network.steps import change_of
from feederopt.network.topology import grow_forest, loop_of
from feederopt.problem.formulation import Formulation
from feederopt.problem.plan_codec import with_units_of
from feederopt.results.step_flows import (
    Step,
    StepMetrics,
    danger_of_closing,
    in_periods,
    step_metrics,
)

_MOST_TRIED = 64  # of each kind of step
_ROUND_OFF = 1e-9


class _Move(NamedTuple):
    branches: tuple[int, ...]
    """Those that it brings to their goal, in order."""
    interruption: str | None = None
    """If it cuts off load that the plan supplies: what closing first would do."""


class RestorationSteps:
    """Finds the steps between two states of the members, judged in some of the periods."""

    def __init__(self, formulation: Formulation, plan: Plan, periods: slice) -> None:
        self._feeder = formulation.feeder
        self._limits = formulation.ranking.tolerated
        study = formulation.study
        self._period_names = study.period_names[periods]
        if len(self._period_names) < len(study.periods):
            shorter = study.model_copy(update={"periods": study.periods[periods]})
            formulation = dataclasses.replace(formulation, study=shorter)
        self._formulation = formulation
        units = in_periods(formulation.plan_for_units(plan), study, periods)
        self._model = with_units_of(formulation.controls, formulation.model, units)

    def between(self, start: Array, goal: Array) -> Iterator[Step]:
        state = start
        latest = StepMetrics(np.zeros(len(self._period_names)))
        harmless = self._solve([goal])[0].excess + _ROUND_OFF
        while (state != goal).any():
            moves = _Moves(self._formulation, state, goal)
            if moves.forest.surplus:
                move = moves.opening_of_a_loop()
                after = moves.state_after(move)
                latest = self._solve([after])[0] if self._is_radial(after) else latest
            else:
                move, latest = self._choose(moves, latest, harmless)
            operations = []
            for branch in move.branches:
                change = change_of(self._feeder, state, goal, branch)
                operations += change.operations
                state = change.state
            worst_period = self._period_names[int(latest.excess.argmax())]
            is_last = (state == goal).all()  # the result itself lists what the plan breaks
            harmful_in = worst_period if latest.excess.any() and not is_last else None
            yield Step(operations, latest, harmful_in, move.interruption)

    def _is_radial(self, state: Array) -> bool:
        feeder = self._feeder
        branch_state = feeder.members.branch_states(state)
        return not grow_forest(feeder.buses, feeder.branches, branch_state).surplus

    def _choose(
        self, moves: "_Moves", latest: StepMetrics, harmless: Array
    ) -> tuple[_Move, StepMetrics]:
        """The first move that does no harm, or else the one that does least."""
        tried: list[tuple[_Move, StepMetrics]] = []
        for kind in moves.by_kind(latest):
            possible = itertools.islice(kind, _MOST_TRIED)
            batch_size = 1  # the very first nearly always serves
            while batch := list(itertools.islice(possible, batch_size)):
                solved = self._solve([moves.state_after(move) for move in batch])
                for move, metrics in zip(batch, solved, strict=True):
                    if (metrics.excess <= harmless).all():
                        return move, metrics
                    tried.append((move, metrics))
                batch_size *= 2
        return min(tried, key=lambda each: each[1].excess.sum())

    def _solve(self, states: list[Array]) -> list[StepMetrics]:
        member_state = np.array(states)[:, None].repeat(len(self._period_names), axis=1)
        decisions = new_decision(self._model, len(states))
        flows = self._formulation.solve_states(self._model, decisions, member_state)
        return step_metrics(flows, self._limits)


class _Moves:
    """What could be done next in one state."""

    def __init__(self, formulation: Formulation, state: Array, goal: Array) -> None:
        feeder = formulation.feeder
        self._feeder = feeder
        self._loading_limits = formulation.model.bounds.loading
        self._state = state
        self._goal = goal
        branch_state = feeder.members.branch_states(state)
        goal_state = feeder.members.branch_states(goal)
        self.forest = grow_forest(feeder.buses, feeder.branches, branch_state)
        self._live = set(self.forest.order)
        self._live_in_goal = set(grow_forest(feeder.buses, feeder.branches, goal_state).order)
        pending = np.unique(feeder.members.branch[state != goal]).tolist()
        is_closed = branch_state == CLOSED
        stays_closed = goal_state == CLOSED
        must_close = stays_closed & ~is_closed
        must_open = is_closed & ~stays_closed
        self._closings = [each for each in pending if must_close[each]]
        self._openings = [each for each in pending if must_open[each]]
        self._others = [each for each in pending if stays_closed[each] == is_closed[each]]

    def state_after(self, move: _Move) -> Array:
        is_moved = np.isin(self._feeder.members.branch, move.branches)
        return np.where(is_moved, self._goal, self._state)

    def opening_of_a_loop(self) -> _Move:
        """Or, if the plan leaves every loop that is left closed and dead, what cuts one off."""
        branches = self._feeder.branches
        for surplus in self.forest.surplus:
            for branch in loop_of(self.forest, branches, surplus):
                if branch in self._openings:
                    return _Move((branch,))
        live_openings = list(self._with_live_ends(self._openings, 2))
        for branch in live_openings:
            if not {branches.from_bus[branch], branches.to_bus[branch]} <= self._live_in_goal:
                return _Move((branch,))
        return _Move((live_openings[0],), "leave a loop")

    def by_kind(self, latest: StepMetrics) -> Iterator[Iterator[_Move]]:
        """The kinds of move, in order of preference."""
        yield self._pick_ups()
        yield (_Move((branch,)) for branch in self._with_live_ends(self._openings, 0))
        yield (_Move((branch,)) for branch in self._live_openings(interrupting=False))
        yield self._exchanges(latest)
        yield (_Move((branch,)) for branch in self._others)
        yield self._interruptions(latest)
        if not self._openings:  # until then, closing among dead buses could make a loop
            yield (_Move((branch,)) for branch in self._with_live_ends(self._closings, 0))

    def _with_live_ends(self, chosen: list[int], count: int) -> Iterator[int]:
        branches = self._feeder.branches
        for branch in chosen:
            ends = (int(branches.from_bus[branch]), int(branches.to_bus[branch]))
            if sum(bus in self._live for bus in ends) == count:
                yield branch

    def _live_after(self, branch: int) -> set[int] | None:
        """None if they would have a loop."""
        feeder = self._feeder
        state = feeder.members.branch_states(self.state_after(_Move((branch,))))
        forest = grow_forest(feeder.buses, feeder.branches, state)
        return None if forest.surplus else set(forest.order)

    def _pick_ups(self) -> Iterator[_Move]:
        for branch in self._with_live_ends(self._closings, 1):
            live = self._live_after(branch)
            if live is not None and live - self._live <= self._live_in_goal:
                yield _Move((branch,))

    def _live_openings(self, interrupting: bool) -> Iterator[int]:
        for branch in self._with_live_ends(self._openings, 2):
            cut_off = self._live - (self._live_after(branch) or set())
            if interrupting == bool(cut_off & self._live_in_goal):
                yield branch

    def _loops(self, latest: StepMetrics) -> Iterator[tuple[int, list[int], str | None]]:
        """Each tie between live buses, with what is to open on its loop, and any danger."""
        feeder = self._feeder
        for tie in self._with_live_ends(self._closings, 2):
            loop = loop_of(self.forest, feeder.branches, tie)
            danger = danger_of_closing(feeder, self.forest, tie, latest, self._loading_limits)
            yield tie, [cut for cut in loop if cut in self._openings], danger

    def _exchanges(self, latest: StepMetrics) -> Iterator[_Move]:
        for tie, cuts, danger in self._loops(latest):
            if danger is None:
                yield from (_Move((tie, cut)) for cut in cuts)

    def _interruptions(self, latest: StepMetrics) -> Iterator[_Move]:
        danger_by_cut = {}
        for _, cuts, danger in self._loops(latest):
            if danger:
                danger_by_cut.update(dict.fromkeys(cuts, danger))
        for branch in self._live_openings(interrupting=True):
            yield _Move((branch,), danger_by_cut.get(branch, "take the network beyond its limits"))
