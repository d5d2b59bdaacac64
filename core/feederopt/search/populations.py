"""Between Candidates and pymoo's Population."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from feederopt.errors import InputError
from feederopt.search.candidates import Candidates


def as_population(candidates: Candidates) -> Any:
    """An evaluated Population that shares no memory with the candidates."""
    own = candidates.copy()
    population = Population.new(X=own.x, F=own.f[:, None], G=own.g, H=own.h, CV=own.cv[:, None])
    for individual in population:
        individual.evaluated.update("FGH")
    return population


def as_candidates(population: Any, problem: Any) -> Candidates:
    """The scores of an evaluated Population."""
    scores = []
    for key, width in (("F", 1), ("G", problem.n_ieq_constr), ("H", problem.n_eq_constr)):
        values = np.asarray(population.get(key) if width else (), float)
        if values.size != len(population) * width:
            raise InputError(f"tell() needs {key} for each individual. Evaluate them first.")
        scores.append(values.reshape(len(population), width))
    return Candidates.scored(population.get("X").reshape(len(population), problem.n_var), *scores)
