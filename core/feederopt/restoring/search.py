"""Sharing the effort of one restoration between branch and bound, and annealing."""

import itertools
import math
from collections.abc import Generator, Iterable, Iterator

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.encoding import apply_controls
from feederopt.engine.model import new_decision
from feederopt.network.elements import CLOSED, ISOLATED
from feederopt.network.plan import Plan
from feederopt.network.topology import energised
from feederopt.problem.breaches import excess_of
from feederopt.problem.formulation import Formulation
from feederopt.problem.member_options import isolated_state, resting_state
from feederopt.problem.plan_codec import with_units_of
from feederopt.problem.stated_limits import StatedLimits, is_broken
from feederopt.restoring.annealing import DRAWS_PER_STEP, Schedule, anneal, new_walk
from feederopt.restoring.branching import MOST_OPERATIONS, descend, has_ended, new_descent
from feederopt.restoring.judging import SAME_WEIGHT, new_trial
from feederopt.restoring.space import far_buses, make_space, with_limits

# The default effort, in nodes and steps, and how it is shared.
_EFFORT_IN_BUSES = 8_000_000
_LEAST_EFFORT = 40_000
_MOST_EFFORT = 300_000
_FULL_SUPPLY_ENDS_AT = 0.2
_QUICK_DESCENT_ENDS_AT = 0.3
_ANNEALING_ENDS_AT = 0.88
_SHARE_FOR_PROOF = 0.08
_SHARE_FOR_SHORT_PROOF = 0.3  # where few operations supply all, so that it is likely to end
_SHARE_FOR_POLISH = 0.04
_SHARE_FOR_BALANCING = 0.15  # of the annealing
_GROWTH = 4  # of the effort, from one round to the next
_NODES_AT_A_TIME = 3000
_COOLINGS = 12
_COOLINGS_FOR_LOAD = 10
_LEAST_STEPS = 2

# As multiples of a mean bus's weight. The coolings take the prices in turn.
_HOT = 1.5
_COLD = 0.04
_HOT_FOR_LARGEST = 0.3  # of the largest weight
_PRICES_OF_AN_OPERATION = (0.02, 0.005, 0.05)
# As multiples of the price of an operation.
_HOT_FOR_OPERATIONS = 1.5
_COLD_FOR_OPERATIONS = 0.4
# In the units of G.
_HOT_FOR_EXCESS = 0.3
_COLD_FOR_EXCESS = 0.003
# As shares of the loss.
_HOT_FOR_LOSS = 0.03
_COLD_FOR_LOSS = 0.0005
_PRICE_IN_POLISH = 0.05  # of an operation

_WEIGHT_OF_GENERATION = 1e-10


class RestorationSearch:
    """The search for one switching state that serves all of a formulation's periods.

    Attributes:
        evaluations: How many nodes and steps it has taken.
        is_proven: Whether no plan loses less, or as little with fewer operations.
    """

    def __init__(
        self,
        formulation: Formulation,
        rng: np.random.Generator,
        counts_operations: bool,
        units: Plan | None = None,
        is_strict: bool = False,
    ) -> None:
        """The units of `units` run wherever their bus is live.

        A strict search looks only for full supply within the limits as they are stated. Any other
        keeps to the tolerated ones.
        """
        feeder = formulation.feeder
        self._feeder = feeder
        self._rng = rng
        self.evaluations = 0
        self.is_proven = False
        self.is_strict = is_strict
        limits = formulation.limits if is_strict else formulation.ranking.tolerated
        model = formulation.model
        if units is not None:
            model = with_units_of(formulation.controls, model, units)
        injection = apply_controls(model, new_decision(model, 1))[0].injection[0]

        weight = formulation.ranking.weight.sum(axis=0)
        if not counts_operations:  # less loss is no reason to cut off a generator
            weight[feeder.buses.needs_supply & (weight == 0)] = _WEIGHT_OF_GENERATION
        assert formulation.shedding is not None, "Only a problem that may shed load is restored."
        self._options = list(formulation.shedding.options)
        self._is_far = far_buses(feeder, lambda: _troubled_buses(formulation, limits))
        weight[self._is_far] = 0
        self._space = make_space(
            feeder,
            with_limits(feeder, model, limits),
            self._options_of_near_branches(),
            weight,
            injection,
            counts_operations,
        )
        self._trial = new_trial(self._space)
        self._least_lost = float(weight[~feeder.is_within_reach].sum())
        self._most_lost = self._least_lost if is_strict else math.inf
        self._is_exhausted = False
        self._taken = b""

    def _options_of_near_branches(self) -> list[list[tuple[int, ...]]]:
        """A far feeder is parted from its source, so that it costs nothing."""
        branches = self._feeder.branches
        is_far = self._is_far[branches.from_bus] | self._is_far[branches.to_bus]
        options = list(self._options)
        for branch in np.flatnonzero(is_far).tolist():
            resting = options[branch][0]
            options[branch] = [(ISOLATED,) * len(resting) if CLOSED in resting else resting]
            self._options[branch] = [resting]
        return options

    @property
    def _default_effort(self) -> int:
        near_buses = np.count_nonzero(~self._is_far)
        return int(np.clip(_EFFORT_IN_BUSES // near_buses, _LEAST_EFFORT, _MOST_EFFORT))

    @property
    def member_state(self) -> Array:
        """The best plan so far, by member."""
        members = self._feeder.members
        state = resting_state(self._feeder)
        chosen = self._trial.best_option - self._space.branch["resting"]
        for branch in np.flatnonzero(chosen).tolist():
            state[members.of(branch)] = self._options[branch][chosen[branch]]
        # Branch and bound may have opened a branch, and then cut off both its ends.
        return self._without_idle_switching(state)

    def _without_idle_switching(self, state: Array) -> Array:
        feeder = self._feeder
        elements = feeder.members.elements
        is_live = energised(feeder.buses, feeder.branches, feeder.members.branch_states(state))
        is_idle = ~is_live[elements.from_bus] & ~is_live[elements.to_bus]
        return np.where(is_idle, resting_state(feeder), state)

    @property
    def supplies_all(self) -> bool:
        """Whether the best plan so far is within the limits, with all that is within reach."""
        best = self._trial.best[0]
        return bool(best["excess"] == 0 and best["lost"] <= self._least_lost + SAME_WEIGHT)

    def take_improvement(self) -> bool:
        """Whether the best plan has changed since this was last asked."""
        taken = self._taken
        self._taken = self._trial.best_option.tobytes()
        return taken != self._taken

    def run(self, budget: float | None = None) -> Iterator[float]:
        """Search, and pause now and then with the share that is done.

        A budget above the default effort is spent in rounds that grow, until there is a proof.
        """
        budget = self._default_effort if budget is None else budget
        self._start()
        yield 0.0
        effort: float = self._default_effort
        while True:
            effort = min(effort, budget - self.evaluations)
            is_last = effort >= budget - self.evaluations
            for _ in self._round(effort):
                yield self.evaluations / budget
            if is_last or self.is_proven or self._is_exhausted:
                return
            effort *= _GROWTH

    def run_to_the_end(self) -> Iterator[object]:
        """Search, and then visit every plan that could beat the best, however long that takes."""
        yield from self.run()
        if not self.is_proven:
            yield from self._descend(math.inf, is_exact=True)

    def _round(self, effort: float) -> Iterator[None]:
        began = self.evaluations
        yield from self._look_for_full_supply(began + effort * _FULL_SUPPLY_ENDS_AT)
        share = _SHARE_FOR_SHORT_PROOF if self.supplies_all else _SHARE_FOR_PROOF
        if not self.supplies_all:
            is_over = yield from self._descend(began + effort * _QUICK_DESCENT_ENDS_AT, False)
            if not is_over:
                yield from self._anneal_for_load(began + effort * _ANNEALING_ENDS_AT)
        if not self.is_proven:
            yield from self._descend(self.evaluations + effort * share, is_exact=True)
        yield from self._polish(began + effort, effort)

    def _start(self) -> None:
        """Judge doing nothing, and the feeder's own radial state, so that there is a best plan."""
        for state in (isolated_state(self._feeder), self._feeder.members.elements.state):
            self._cool(self._nearest_options(state), Schedule(1, 1, 0), steps=1)

    def _nearest_options(self, state: Array) -> Array:
        members = self._feeder.members
        option = self._space.branch["resting"].copy()
        for branch in np.unique(members.branch[state != resting_state(self._feeder)]).tolist():
            wanted = tuple(state[members.of(branch)].tolist())
            if wanted in self._options[branch]:
                option[branch] += self._options[branch].index(wanted)
            elif len(self._options[branch]) > 1:
                option[branch] = self._space.branch["to_open"][branch]
        return option

    def _look_for_full_supply(self, until: float) -> Iterator[None]:
        """Allow one more operation at a time, until all that is within reach is supplied."""
        for operations in range(MOST_OPERATIONS):
            descent = new_descent(self._space, self._least_lost, operations, is_exact=False)
            while not has_ended(descent):
                if self._part(until) < 1:
                    return
                self.evaluations += descend(self._space, self._trial, descent, self._part(until))
            if not descent.run["was_cut_short"][0]:
                return
            yield

    def _descend(self, until: float, is_exact: bool) -> Generator[None, None, bool]:
        """One pass without a cap on the operations. Returns whether it came to its end."""
        is_exact |= self._space.is_monotone
        descent = new_descent(self._space, self._most_lost, MOST_OPERATIONS, is_exact)
        while not has_ended(descent):
            if self._part(until) < 1:
                return False
            self.evaluations += descend(self._space, self._trial, descent, self._part(until))
            yield
        is_whole = not descent.run["was_cut_short"][0] and self._far_feeders_cannot_help
        self._is_exhausted = is_exact
        self.is_proven = is_exact and is_whole
        return True

    @property
    def _far_feeders_cannot_help(self) -> bool:
        """To bring in a feeder beyond the neighbours takes a closing, an opening and a closing."""
        is_short = self.supplies_all and self._trial.best["operations"][0] <= 3
        return bool(is_short or not self._is_far.any())

    def _part(self, until: float) -> int:
        return int(min(until - self.evaluations, _NODES_AT_A_TIME))

    def _anneal_for_load(self, until: float) -> Iterator[None]:
        steps = int((until - self.evaluations) * _SHARE_FOR_BALANCING)
        if steps >= _LEAST_STEPS:
            # Supply everything, and move open points until the limits hold, if they can.
            all_supplied = self._nearest_options(self._feeder.members.elements.state)
            most_lost = self._least_lost + SAME_WEIGHT
            balancing = Schedule(_HOT_FOR_EXCESS, _COLD_FOR_EXCESS, 0, most_lost=most_lost)
            self._cool(all_supplied, balancing, steps)
            yield
        yield from self._anneal(self._schedules_for_load(), _COOLINGS, until)

    def _schedules_for_load(self) -> Iterator[Schedule]:
        """The last coolings, and all once no load is lost, work on the operations alone."""
        weight = self._space.weight
        mean = weight.sum() / max(np.count_nonzero(weight), 1) or 1.0
        heats = itertools.cycle([_HOT * mean, max(_HOT * mean, _HOT_FOR_LARGEST * weight.max())])
        prices = itertools.cycle(_PRICES_OF_AN_OPERATION)
        for cooling in range(_COOLINGS):
            if self.supplies_all or cooling >= _COOLINGS_FOR_LOAD:
                price = _PRICES_OF_AN_OPERATION[0] * mean
                yield Schedule(_HOT_FOR_OPERATIONS * price, _COLD_FOR_OPERATIONS * price, price)
            else:
                yield Schedule(next(heats), _COLD * mean, next(prices) * mean)

    def _polish(self, until: float, effort: float) -> Iterator[None]:
        """Lower the loss, where it comes before the operations or no proof has seen to it."""
        best = self._trial.best[0]
        if best["excess"] or not best["loss_kwh"]:
            return
        per_kwh = 1 / float(best["loss_kwh"])
        if not self._space.counts_operations:
            schedules = [Schedule(_HOT_FOR_LOSS, _COLD_FOR_LOSS, 0.0, per_kwh)] * _COOLINGS
            yield from self._anneal(schedules, _COOLINGS, until)
        elif not self.is_proven:
            schedule = Schedule(_HOT_FOR_LOSS, _COLD_FOR_LOSS, _PRICE_IN_POLISH, per_kwh)
            until = min(self.evaluations + effort * _SHARE_FOR_POLISH, until)
            yield from self._anneal([schedule], 1, until)

    def _anneal(self, schedules: Iterable[Schedule], count: int, until: float) -> Iterator[None]:
        """Cool again and again, each time from the best plan so far."""
        steps = int((until - self.evaluations) / count)
        if steps >= _LEAST_STEPS:
            for schedule in schedules:
                self._cool(self._trial.best_option, schedule, steps)
                yield

    def _cool(self, option: Array, schedule: Schedule, steps: int) -> None:
        draws = self._rng.random(DRAWS_PER_STEP * steps)
        walk = new_walk(self._space, option)
        anneal(self._space, self._trial, walk, Schedule(*map(float, schedule)), steps, draws)
        self.evaluations += steps


def _troubled_buses(formulation: Formulation, limits: StatedLimits) -> Array:
    """By bus: whether it has lost its supply once the fault is cleared, or is beyond a limit."""
    feeder = formulation.feeder
    flows = formulation.solve_as_written(formulation.plan_for(isolated_state(feeder))).flows
    if not flows.converged.all():
        return np.ones(len(feeder.buses), bool)
    excess = excess_of(flows, limits)
    is_troubled = (~flows.energised[0] | is_broken(excess.voltage_pu[0])).any(axis=0)
    elements = feeder.members.elements
    is_meshed = isolated_state(feeder) != resting_state(feeder)
    at_fault = is_broken(excess.overload[0]).any(axis=0) | is_meshed
    is_troubled[elements.from_bus[at_fault]] = True
    is_troubled[elements.to_bus[at_fault]] = True
    return is_troubled
