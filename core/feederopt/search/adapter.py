"""pymoo's own algorithms, under the same budget and records as every other."""

import copy
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from feederopt.arrays import Array
from feederopt.errors import InputError
from feederopt.search.algorithm import Algorithm
from feederopt.search.candidates import Candidates
from feederopt.search.populations import as_candidates, set_scores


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
        self.inner.setup(self._inner_problem, termination=NoTermination(), seed=seed)

    def initial(self) -> Array:
        return self.propose()

    def propose(self) -> Array:
        is_over = self.inner.termination.force_termination or not self.inner.has_next()
        self._asked = None if is_over else self.inner.ask()
        if self._asked is None or not len(self._asked):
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
        self.inner.tell(infills=self._asked)
        self.population = offspring
        if self.problem.n_obj > 1:
            survivors = as_candidates(self.inner.pop, self._inner_problem)
            x = np.tile(self.lower, (len(survivors), 1))
            x[:, self._is_free] = survivors.x
            self.population = Candidates.scored(x, survivors.objectives, survivors.g, survivors.h)


class Borrowed(PymooAdapter):
    """A pymoo algorithm that the caller has made."""

    multi_objective = True

    def __init__(self, algorithm: Any) -> None:
        self._template = algorithm
        super().__init__()

    @property
    def name(self) -> str:
        return type(self._template).__name__

    def build(self) -> Any:
        return copy.deepcopy(self._template)
