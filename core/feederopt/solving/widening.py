"""Searching more than a problem's own vectors: its spares, and units above the default sizes."""

import functools
import threading
from dataclasses import dataclass

import numpy as np

from feederopt.problem.feeder_problem import FeederProblem, has_default_scoring
from feederopt.problem.variants import with_larger_units, with_spares
from feederopt.results.caps import controls_held_by_default
from feederopt.search.candidates import score_vectors
from feederopt.search.wrappers import unwrapped
from feederopt.solving.restoring import best_plan
from feederopt.solving.searcher import Searcher
from feederopt.solving.stages import SearchOutcome

_GROWTH = 4.0  # of a default size that binds
_MOST_GROWTHS = 5


@dataclass(frozen=True)
class SearchSpace:
    """A problem, and its variant with genes for the spares, which is built at most once."""

    problem: FeederProblem
    algorithm_takes_spares: bool

    @functools.cached_property
    def with_spares(self) -> FeederProblem:
        """The problem itself, if it has no spares."""
        return with_spares(self.problem)

    @property
    def searched(self) -> FeederProblem:
        """With the spares, where the algorithm takes them and decides all in one search."""
        study = self.problem.study
        is_one_search = not (study.stages or study.pareto)
        if self.algorithm_takes_spares and is_one_search and has_default_scoring(self.problem):
            return self.with_spares
        return self.problem


def beyond_default_sizes(
    space: SearchSpace, found: SearchOutcome, searcher: Searcher, stop: threading.Event
) -> tuple[SearchSpace, SearchOutcome]:
    """Search again with larger units, for as long as a size that the study did not set binds."""
    if unwrapped(space.problem) is not space.problem:
        return space, found  # a pymoo wrapper cannot score a variant of its problem
    for _ in range(_MOST_GROWTHS):
        held = controls_held_by_default(space.problem, found.solution)
        if not held or stop.is_set():
            break
        larger = with_larger_units(space.problem, held, _GROWTH)
        space = SearchSpace(larger, space.algorithm_takes_spares)
        first_curve = len(searcher.curves)
        again = best_plan(space.searched, searcher)
        if _is_better(space.searched, again, than=found):
            found = again
        else:
            del searcher.curves[first_curve:]
    return space, found


def _is_better(problem: FeederProblem, outcome: SearchOutcome, than: SearchOutcome) -> bool:
    """By the feasibility rule: less violation, or the same with a lower objective."""
    x = np.array([problem.encode(than.plan), problem.encode(outcome.plan)])
    scored = score_vectors(problem, x)
    old_rank, new_rank = zip(scored.cv.tolist(), scored.f.tolist(), strict=True)
    return new_rank < old_rank
