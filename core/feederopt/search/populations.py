"""Between Candidates and pymoo's Population."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from feederopt.errors import InputError
from feederopt.search.candidates import Candidates


def as_population(candidates: Candidates) -> Any:
    """An evaluated Population that shares no memory with the candidates."""
    population = Population.new(X=candidates.x.copy())
    set_scores(population, candidates)
    return population


def set_scores(population: Any, candidates: Candidates) -> None:
    """Give the individuals of a Population, or a single one, the candidates' scores."""
    own = candidates.copy()
    individuals = population if isinstance(population, Population) else [population]
    for individual, f, g, h, cv in zip(
        individuals, own.objectives, own.g, own.h, own.cv, strict=True
    ):
        individual.F, individual.G, individual.H, individual.CV = f, g, h, np.array([cv])
        individual.evaluated.update("FGH")


def as_candidates(population: Any, problem: Any) -> Candidates:
    """The scores of an evaluated Population."""
    scores = []
    for key, width in (
        ("F", problem.n_obj),
        ("G", problem.n_ieq_constr),
        ("H", problem.n_eq_constr),
    ):
        values = np.asarray(population.get(key) if width else (), float)
        if values.size != len(population) * width:
            raise InputError(f"tell() needs {key} for each individual. Evaluate them first.")
        scores.append(values.reshape(len(population), width))
    return Candidates.scored(population.get("X").reshape(len(population), problem.n_var), *scores)
