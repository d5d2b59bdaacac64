"""pymoo's own algorithms, under the same budget and records as every other."""

import math
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.termination.max_gen import MaximumGenerationTermination

from feederopt.arrays import Array
from feederopt.errors import InputError
from feederopt.search.algorithm import Algorithm
from feederopt.search.candidates import Candidates
from feederopt.search.populations import as_candidates, set_scores
from feederopt.search.pymoo_objects import convergence_test, is_kind


class _Horizon(MaximumGenerationTermination):
    """Tells an algorithm how many generations to plan for, and leaves the ending to the budget."""

    def _update(self, algorithm: Any) -> float:
        return 0.0


class PymooAdapter(Algorithm):
    """Drives a pymoo algorithm by ask and tell. A subclass implements `build`.

    If the algorithm stops by itself, a new one is started, so that the budget is spent.
    """

    fixed_handler = "pymoo has that rule built in"

    _asked: Any

    def build(self) -> Any:
        """A new pymoo algorithm that is not set up."""
        raise NotImplementedError(f"{self.name} has to implement build().")

    def prepare(self) -> None:
        # pymoo's operators divide by each variable's range, so they never see one without any.
        self._is_free = self.lower < self.upper
        if not self._is_free.any():
            raise InputError(f"{self.name} needs a variable whose bounds differ.")
        problem = self._inner_problem = self.problem
        if not self._is_free.all():
            self._inner_problem = Problem(
                n_var=int(self._is_free.sum()),
                n_obj=problem.n_obj,
                n_ieq_constr=problem.n_ieq_constr,
                n_eq_constr=problem.n_eq_constr,
                xl=self.lower[self._is_free],
                xu=self.upper[self._is_free],
            )
        self._restart()

    def _restart(self) -> None:
        seed = int(self.rng.integers(1, 2**31))
        self.inner = self.build()
        self.inner.setup(self._inner_problem, termination=self._inner_termination(), seed=seed)

    def _inner_termination(self) -> Any:
        if not is_kind(self.inner, "RVEA"):
            return convergence_test(self.inner) or NoTermination()
        generations = min(
            self.budget.generations, self.budget.evaluations / self.inner.n_offsprings
        )
        if generations == math.inf:
            raise InputError(f"{self.name} needs a budget of evaluations or generations.")
        return _Horizon(math.ceil(generations))

    def _resume(self, termination: Any) -> None:
        super()._resume(termination)
        if isinstance(self.inner.termination, _Horizon):
            self.inner.termination = self._inner_termination()

    def initial(self) -> Array:
        return self.propose()

    def propose(self) -> Array:
        is_over = self.inner.termination.force_termination or not self.inner.has_next()
        self._asked = None if is_over else self.inner.ask()
        is_one = isinstance(self._asked, Individual)  # as local searches ask
        if self._asked is None or not (is_one or len(self._asked)):
            self._restart()
            self._asked = self.inner.ask()
        if self._asked is None:
            raise InputError(f"{self.name} does not support pymoo's ask and tell.")
        free_x = np.atleast_2d(self._asked.get("X"))
        x = np.tile(self.lower, (len(free_x), 1))
        x[:, self._is_free] = free_x
        return x

    def start(self, first: Candidates) -> None:
        if self._warm_start is not None:
            self._asked.set("X", first.x[:, self._is_free].copy())
        self.accept(first)

    def accept(self, offspring: Candidates) -> None:
        set_scores(self._asked, offspring)
        self.inner.evaluator.n_eval += len(offspring)
        generation = self.inner.n_iter
        self.inner.tell(infills=self._asked)
        # Some ask many times in one generation, and each time is then a phase.
        is_generation_over = self.inner.n_iter != generation
        self.phases = self.phase + (1 if is_generation_over else 2)
        self.population = offspring
        # A front and a simplex are more than the latest offspring.
        if self.problem.n_obj > 1 or is_kind(self.inner, "NelderMead"):
            survivors = as_candidates(self.inner.pop, self._inner_problem)
            x = np.tile(self.lower, (len(survivors), 1))
            x[:, self._is_free] = survivors.x
            self.population = Candidates.scored(x, survivors.objectives, survivors.g, survivors.h)
