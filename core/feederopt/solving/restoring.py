"""Searching a problem with outages. The default solver has a search of its own for that."""

import math
from collections.abc import Iterator

import numpy as np

from feederopt.arrays import Array
from feederopt.network.plan import Plan
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.box import vectors_of
from feederopt.problem.features import BUILT_IN_FEATURES
from feederopt.problem.feeder_problem import FeederProblem, formulation_of, has_default_scoring
from feederopt.problem.variants import in_unit_box, with_spares, without_shedding
from feederopt.restoring.search import RestorationSearch
from feederopt.results.solution import Solution
from feederopt.search.candidates import Candidates, score_vectors
from feederopt.solving.searcher import OwnStep, Searcher
from feederopt.solving.splitting import one_hour_of, period_problem
from feederopt.solving.stages import SearchOutcome, decide

# Of the budget, where the restoration search is not all that is needed.
_FRACTION_FOR_RESTORING = 0.2
_FRACTION_FOR_FULL_SUPPLY = 0.5
_FRACTION_WITH_UNITS = 0.1

_CANNOT_SHED = Note(
    "The algorithm does not support restoration, so it supplies every load and does not put the "
    "operations first.",
    "search",
    Place(key="algorithm"),
)


def best_plan(problem: FeederProblem, searcher: Searcher) -> SearchOutcome:
    """Search any problem that has a single objective."""
    formulation = formulation_of(problem)
    if formulation.shedding is None or not formulation.shedding.genes.size:
        return decide(problem, searcher)
    if searcher.is_default_solver:
        return _Restoring(problem, searcher).outcome()
    if searcher.can_take(problem):
        return decide(problem, searcher)
    found = decide(without_shedding(problem, fewest_operations=False), searcher)
    solution = Solution(formulation, found.plan)
    return found._replace(solution=solution, notes=(*found.notes, _CANNOT_SHED))


def counts_operations(problem: FeederProblem) -> bool:
    """Whether the fewest operations are what is asked for, once the load lost is least."""
    formulation = formulation_of(problem)
    is_named = list(problem.study.objective) == ["operations"] and not formulation.own_objectives
    return formulation.puts_operations_first or is_named


def is_switching_alone(problem: FeederProblem) -> bool:
    """Whether the restoration search sees all that a problem decides and is held to."""
    is_built_in = has_default_scoring(problem) and problem.features <= BUILT_IN_FEATURES
    return is_built_in and not (len(problem.model.fleet.unit) or problem.study.own_limits)


def has_schedules(problem: FeederProblem) -> bool:
    return problem.study.switching.mode == "per-period" and len(problem.study.periods) > 1


def searches_for(
    problem: FeederProblem, rng: np.random.Generator, units: Plan | None = None
) -> Iterator[RestorationSearch]:
    """The searches to run in turn, for one state that serves all periods.

    If the intact network breaks limits, a plan that supplies all and mends them is feasible, and so
    beats any other. The first search then looks for that alone.
    """
    formulation = formulation_of(problem)
    counts = counts_operations(problem)
    is_any_load_lost = formulation.load_kw[:, ~problem.feeder.is_within_reach].any()
    if formulation.ranking.tolerated is not formulation.limits and not is_any_load_lost:
        strict = RestorationSearch(formulation, rng, counts, units, is_strict=True)
        yield strict
        if strict.supplies_all:
            return
    yield RestorationSearch(formulation, rng, counts, units)


class _Restoring:
    """The default solver on one problem with outages."""

    def __init__(self, problem: FeederProblem, searcher: Searcher) -> None:
        self._given = problem
        self._problem = in_unit_box(problem)
        self._formulation = formulation_of(self._problem)
        self._searcher = searcher
        self._best: Candidates | None = None
        self._is_proven = False

    def outcome(self) -> SearchOutcome:
        problem = self._problem
        is_whole_search = is_switching_alone(problem) and counts_operations(problem)
        self._restore(1.0 if is_whole_search else _FRACTION_FOR_RESTORING)
        if not is_whole_search:
            self._pursue_objective()
        solution = Solution(formulation_of(self._given), self._best_plan)
        is_proven = self._is_proven and is_whole_search and not has_schedules(problem)
        return SearchOutcome(solution, is_proven=is_proven)

    @property
    def _best_so_far(self) -> Candidates:
        assert self._best is not None, "The restoration search always offers a plan."
        return self._best

    @property
    def _best_plan(self) -> Plan:
        return self._problem.decode(self._best_so_far.x)

    def _offer(self, plan: Plan) -> None:
        x = vectors_of(self._problem.study, self._formulation.nearest_vector(plan))
        scored = score_vectors(self._problem, x[None])[0]
        if self._best is None or (scored.cv, scored.f) < (self._best.cv, self._best.f):
            self._best = scored

    def _pursue_objective(self) -> None:
        """Hand over to the solver of ordinary problems, for the units and the objective."""
        problem = self._problem
        searcher = self._searcher
        has_units = len(problem.model.fleet.unit) > 0
        is_settled = False
        if problem.feeder.is_within_reach.all():
            all_supplied = without_shedding(problem)
            if has_default_scoring(problem):
                all_supplied = with_spares(all_supplied)
            plan = decide(all_supplied, searcher, _FRACTION_FOR_FULL_SUPPLY).plan
            self._offer(plan)
            is_settled = bool(self._formulation.ranked(all_supplied.flows(plan)).g.max() <= 0)
            if has_units and not is_settled:
                self._restore(_FRACTION_WITH_UNITS, units=plan)
        if is_settled or (is_switching_alone(problem) and self._formulation.is_loss):
            return
        found = searcher.search(problem, searcher.fraction_left, seeds=self._best_so_far.x[None])
        self._offer(problem.decode(found.best.x))

    def _restore(self, budget_fraction: float, units: Plan | None = None) -> None:
        def steps(rng: np.random.Generator, budget: float | None) -> Iterator[OwnStep]:
            return self._steps(rng, budget, units)

        self._searcher.follow(steps, budget_fraction)

    def _steps(
        self, rng: np.random.Generator, budget: float | None, units: Plan | None
    ) -> Iterator[OwnStep]:
        problem = self._problem
        parts = [problem]
        if has_schedules(problem) and units is None:
            levels = [one_hour_of(level) for level in problem.study.periods]
            parts += [period_problem(problem, levels.index(each)) for each in dict.fromkeys(levels)]
        spent = 0
        states = []
        self._is_proven = True
        for done, part in enumerate(parts):
            left = math.inf if budget is None else budget - spent
            for search in searches_for(part, rng, units):
                allowed = None if budget is None else left / (len(parts) - done)
                if allowed is not None and search.is_strict:
                    allowed /= 2
                for share in search.run(allowed):
                    if part is problem and search.take_improvement():
                        self._offer_states(search.member_state, units)
                    yield self._step(spent + search.evaluations, (done + share) / len(parts))
                spent += search.evaluations
                left -= search.evaluations
                self._is_proven &= search.is_proven
            states.append(search.member_state)
        if len(parts) > 1:
            state_of_level = dict(zip(dict.fromkeys(levels), states[1:], strict=True))
            self._offer_states(np.array([state_of_level[level] for level in levels]), units)
        yield self._step(spent, 1.0)

    def _offer_states(self, member_state: Array, units: Plan | None) -> None:
        self._offer(self._formulation.plan_for(member_state, units))

    def _step(self, evaluations: int, share: float) -> OwnStep:
        best = self._best_so_far
        return OwnStep(evaluations, share, float(best.cv), float(best.f))
