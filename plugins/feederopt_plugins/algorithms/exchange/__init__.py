"""The default solver."""

import math

import numpy as np

import feederopt as fo
from feederopt import Algorithm, Array, Candidates, FeederProblem

from ...provers.switching_plans import best_of
from .batched import WALKERS, Walkers
from .effort import default_evaluations, round_evaluations, work_per_evaluation
from .rounds import Rounds
from .sparing import Sparing, annealing_model

_GENERATION_WORK = 20_000  # about 20 ms, so that progress and Ctrl-C are prompt
_LEAST_GENERATIONS = 40
_SHARE_OF_TIME_FOR_SPARES = 0.2
_MOST_SHARE_FOR_SPARES = 0.7
_WARM_UP_SHARE = 0.15  # of a batched run, spent finding a plan of low loss to start from


class Exchange(Algorithm):
    """Simulated annealing over branch exchanges and device sites, with sizes from a quadratic
    model of the loss. The default solver; it needs no settings.

    Where the problem's model is its whole score, the search runs compiled and hands each new best
    plan to `problem.evaluate`. For any other problem the same moves are proposed in batches, and
    `problem.evaluate` decides. Every candidate solved, wholly or in part, is an evaluation.

    A problem with spares is searched in three parts: the annealing, then `Sparing`, then the
    annealing again with the switching held, to size the units for it.
    """

    class Parameters(fo.Parameters):
        """None."""

    needs_feeder_problem = True
    takes_spares = True
    fixed_handler = "it weighs the limits itself while it anneals, and ends on that rule"

    def default_budget(self, problem: FeederProblem) -> int:
        annealing = default_evaluations(problem.model, is_batched=not problem.minimises_loss)
        return annealing + _evaluations_for_spares(problem)

    def prepare(self) -> None:
        problem = self.problem
        start_x = np.zeros(problem.n_var)
        problem.spares.reset(start_x)
        self._rounds = Rounds(problem.model, self.rng, start_x)
        if problem.spares.offered:  # the first has encoded the present state, which this needs
            start_x = self._rounds.best_x[0]
            self._rounds = Rounds(annealing_model(problem, start_x), self.rng, start_x)
        self._switching_rounds = self._rounds
        self._walkers = None if problem.minimises_loss else Walkers(problem, self.rng)
        self._batched_from: float | None = None
        self._is_batched = False
        self._for_spares = _evaluations_for_spares(problem)
        self._plan_parts()

    def _plan_parts(self) -> None:
        self._planned_for = self.budget
        self._rounds = self._switching_rounds
        self._sparing: Sparing | None = None
        self._is_sparing = False
        self._part = (0.0, 1 - self._share_for_spares)
        """The shares of the budget between which the annealing under way begins and ends."""

    @property
    def _share_for_spares(self) -> float:
        if not self._for_spares:
            return 0.0
        if self.budget.evaluations == math.inf:
            return _SHARE_OF_TIME_FOR_SPARES
        # One more, for the generation in which the annealing ends.
        return min((self._for_spares + 1) / self.budget.evaluations, _MOST_SHARE_FOR_SPARES)

    def initial(self) -> Array:
        return self._rounds.best_x  # the network as it is, so no result is worse than that

    def propose(self) -> Array:
        if self.budget != self._planned_for:  # a resumed run goes through its parts again
            self._plan_parts()
        if self._for_spares and self._sparing is None and self._left_to_anneal() <= 1:
            self._sparing, self._is_sparing = Sparing(self.problem, self.rng), True
        if self._sparing and self._is_sparing:
            trials = self._sparing.propose(self.best, self.remaining)
            if trials is not None:
                return trials
            self._anneal_from_best()
        if self._walkers is None or self._batched_from is None:
            self._anneal()
            warmed_up = self.evaluations >= 2 * round_evaluations(self.problem.model)
            if self._walkers is None or not (warmed_up or self._part_done >= _WARM_UP_SHARE):
                return self._rounds.best_x
            self._batched_from = self._part_done
            # Half start from that plan, and half from the best so far, often the present state.
            return np.vstack([self._rounds.best_x, self.best.x]).repeat(WALKERS // 2, axis=0)
        self._batched_from = min(self._batched_from, self._part_done)  # a resumed run steps back
        return self._walkers.propose(self.population, self.handler, self._batched_progress)

    def accept(self, offspring: Candidates) -> None:
        if self._sparing and self._is_sparing:
            self._sparing.note(offspring)
            self.best = best_of(self.problem, self.best[None].join(offspring))[0].copy()
            return
        if self._walkers is not None and self._is_batched:
            self.population = self._walkers.select(
                self.population, offspring, self.handler, self._batched_progress
            )
            return
        self.population, self._is_batched = offspring, self._batched_from is not None
        # A polished plan has shed its idle switching, so it beats one ahead by round-off alone.
        newest = offspring[0]
        is_level = newest.cv == self.best.cv and newest.f <= self.best.f * (1 + 1e-9)
        if self._walkers is None and is_level and self._sparing is None:
            self.best = newest.copy()

    def _anneal_from_best(self) -> None:
        """With the spares settled, size the units again, on the network as it then is."""
        self._is_sparing = False
        self._part = (self.progress, 1.0)
        if self._walkers is not None:
            self.population = self.best[None][[0] * WALKERS]
            self._batched_from, self._is_batched = 0.0, True
            return
        model = self.problem.spares.model_for(self.best.x)
        if model is not None and len(model.fleet.unit):
            self._rounds = Rounds(model, self.rng, self.best.x)

    @property
    def _part_done(self) -> float:
        began_at, ends_at = self._part
        if (began_at, ends_at) == (0, 1):
            return self.progress
        return min(max(self.progress - began_at, 0.0) / max(ends_at - began_at, 1e-12), 1 - 1e-12)

    def _left_to_anneal(self) -> float:
        """In evaluations."""
        if self._part[1] == 1:
            return self.remaining
        if self.progress >= self._part[1]:
            return 0
        if self.remaining == math.inf:
            return math.inf
        return self.remaining - math.ceil((1 - self._part[1]) * self.budget.evaluations)

    @property
    def _batched_progress(self) -> float:
        began_at = self._batched_from or 0.0
        return max(self._part_done - began_at, 0.0) / (1 - began_at)

    def _anneal(self) -> None:
        allowance = min(
            _GENERATION_WORK / work_per_evaluation(self.problem.model),
            self.budget.evaluations / _LEAST_GENERATIONS,
        )
        left = self._left_to_anneal() - 1
        self.spend(self._rounds.advance(int(allowance) + 1, left, self._part_done))


def _evaluations_for_spares(problem: FeederProblem) -> int:
    """To choose them, and to size the units again."""
    evaluations = Sparing.evaluations(problem)
    if evaluations and len(problem.model.fleet.unit):
        evaluations += round_evaluations(problem.model)
    return evaluations
