"""The default solver."""

import numpy as np

import feederopt as fo
from feederopt import Algorithm, Array, Candidates, FeederProblem

from .batched import WALKERS, Walkers
from .effort import default_evaluations, round_evaluations, work_per_evaluation
from .rounds import Rounds

_GENERATION_WORK = 20_000  # about 20 ms, so that progress and Ctrl-C are prompt
_LEAST_GENERATIONS = 40
_WARM_UP_SHARE = 0.15  # of a batched run, spent finding a plan of low loss to start from


class Exchange(Algorithm):
    """Simulated annealing over branch exchanges and device sites, with sizes from a quadratic
    model of the loss. The default solver; it needs no settings.

    Where the problem's model is its whole score, the search runs compiled and hands each new best
    plan to `problem.evaluate`. For any other problem the same moves are proposed in batches, and
    `problem.evaluate` decides. Every candidate solved, wholly or in part, is an evaluation.
    """

    class Parameters(fo.Parameters):
        """None."""

    needs_feeder_problem = True
    fixed_handler = "it weighs the limits itself while it anneals, and ends on that rule"

    def default_budget(self, problem: FeederProblem) -> int:
        return default_evaluations(problem.model, is_batched=not problem.scored_by_model)

    def prepare(self) -> None:
        self._rounds = Rounds(self.problem, self.rng)
        self._walkers = None if self.problem.scored_by_model else Walkers(self.problem, self.rng)
        self._batched_from: float | None = None
        self._is_batched = False

    def initial(self) -> Array:
        return self._rounds.best_x  # the network as it is, so no result is worse than that

    def propose(self) -> Array:
        if self._walkers is None or self._batched_from is None:
            self._anneal()
            warmed_up = self.evaluations >= 2 * round_evaluations(self.problem.model)
            if self._walkers is None or not (warmed_up or self.progress >= _WARM_UP_SHARE):
                return self._rounds.best_x
            self._batched_from = self.progress
            # Half start from that plan, and half from the best so far, often the present state.
            return np.vstack([self._rounds.best_x, self.best.x]).repeat(WALKERS // 2, axis=0)
        return self._walkers.propose(self.population, self.handler, self._batched_progress)

    def accept(self, offspring: Candidates) -> None:
        if self._walkers is not None and self._is_batched:
            self.population = self._walkers.select(
                self.population, offspring, self.handler, self._batched_progress
            )
            return
        self.population, self._is_batched = offspring, self._batched_from is not None
        # A polished plan has shed its idle switching, so it beats one ahead by round-off alone.
        newest = offspring[0]
        if (
            self._walkers is None
            and newest.cv == self.best.cv
            and newest.f <= self.best.f * (1 + 1e-9)
        ):
            self.best = newest.copy()

    @property
    def _batched_progress(self) -> float:
        began_at = self._batched_from or 0.0
        return (self.progress - began_at) / (1 - began_at)

    def _anneal(self) -> None:
        allowance = min(
            _GENERATION_WORK / work_per_evaluation(self.problem.model),
            self.budget.evaluations / _LEAST_GENERATIONS,
        )
        self.spend(self._rounds.advance(int(allowance) + 1, self.remaining - 1, self.progress))
