"""One call of `solve`: its settings, its search and its proof, and the record that they leave."""

import functools
import math
import threading
from collections.abc import Callable

from pymoo.core.algorithm import Algorithm as PymooAlgorithm

from feederopt.engine.limits import DIVERGED
from feederopt.errors import InputError
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.building import may_shed
from feederopt.problem.feeder_problem import (
    FeederProblem,
    formulation_of,
    has_default_scoring,
    objective_sign,
)
from feederopt.problem.plan_codec import present_plan
from feederopt.problem.restoration import loss_per_operation_kwh
from feederopt.results.assembly import SearchRecord
from feederopt.results.caps import cap_notes
from feederopt.results.records import CurvePoint
from feederopt.results.solution import Solution
from feederopt.results.switching_sequence import moved_members
from feederopt.search.handler import ConstraintHandler
from feederopt.search.suitability import require_suitable
from feederopt.search.wrappers import hides_constraints, unwrapped
from feederopt.solving.history import in_turn
from feederopt.solving.pareto import find_front
from feederopt.solving.proving import Proven, ProverChoice, find_provers, prove_plan
from feederopt.solving.restoration_proof import prove_after_outage
from feederopt.solving.restoring import best_plan
from feederopt.solving.searcher import (
    DEFAULT_ALGORITHM,
    FRONT_ALGORITHM,
    Progress,
    Searcher,
    algorithm_record,
    make_algorithm,
    pymoo_cautions,
    settle_options,
)
from feederopt.solving.widening import SearchSpace, beyond_default_sizes

_NOTHING_TO_DECIDE = Note(
    "There is nothing to decide: no tie can move, and there are no devices.", "search"
)


class Run:
    """Making one checks the arguments of `solve`. Then come `search`, `prove` and `record`."""

    def __init__(
        self,
        problem: FeederProblem,
        algorithm: str | PymooAlgorithm | type[PymooAlgorithm] | None,
        *,
        constraints: str | ConstraintHandler | None,
        budget: int | None,
        time_limit: float | None,
        seed: int | None,
        prove: ProverChoice,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        study = problem.study
        choice = study.algorithm if algorithm is None else algorithm
        default = FRONT_ALGORITHM if study.pareto else DEFAULT_ALGORITHM
        self._algorithm = make_algorithm(choice, constraints, default)
        self._options, self._ending = settle_options(
            self._algorithm, study, budget, time_limit, seed
        )
        self._provers = find_provers(prove)
        if self._provers and unwrapped(problem) is not problem:
            raise InputError(
                f"No bound is proven for {type(problem).__name__}. Give the problem itself.",
                kind="unsupported",
                place=Place(key="prove"),
            )
        self._on_progress = on_progress
        self._space = SearchSpace(problem, self._algorithm.takes_spares)
        self._cautions = pymoo_cautions(self._algorithm, is_budget_given=budget is not None)
        self._searched = SearchRecord(seed=self._options.seed)
        self._proven = Proven()
        self.solution = Solution(formulation_of(problem), present_plan(problem.feeder))
        """The best plan so far."""

    @property
    def problem(self) -> FeederProblem:
        """The given problem, with any default sizes as large as the search has made them."""
        return self._space.problem

    def search(self, stop: threading.Event) -> None:
        """Look for the best plan, if there is anything to decide."""
        if self._space.searched.n_var == 0:
            return
        if not may_shed(self.problem.study):  # which has a way round for any algorithm
            require_suitable(self._algorithm, self._space.searched)  # before a stage reaches it
        searcher = self._make_searcher(stop)
        if self.problem.study.pareto:
            found = find_front(self.problem, searcher)
        else:
            found = best_plan(self._space.searched, searcher)
            if self._may_search_again:
                self._space, found = beyond_default_sizes(self._space, found, searcher, stop)
        self.solution = found.solution
        self._searched = self._searched._replace(
            notes=found.notes,
            algorithm=algorithm_record(self._algorithm, self._options, self._ending),
            evaluations=searcher.evaluations,
            search_seconds=searcher.seconds,
            curve=() if found.front else _curve(self.problem, searcher),
            stages=found.stages,
            front=found.front,
            is_restored=found.is_proven,
        )

    def _make_searcher(self, stop: threading.Event) -> Searcher:
        options = self._options
        if self._provers and options.time_limit:  # half of the time is kept for the proof
            options = options.model_copy(update={"time_limit": options.time_limit / 2})
        return Searcher(self._algorithm, options, stop, self._on_progress, ending=self._ending)

    @property
    def _may_search_again(self) -> bool:
        """Only the default solver does, and only where the user has not set the effort."""
        is_effort_set = self._options.budget or self._ending.is_bounded
        return self._algorithm.name == DEFAULT_ALGORITHM and not is_effort_set

    def prove(self, stop: threading.Event) -> None:
        """Bound the objective, if that was asked for, and take any better plan that turns up."""
        if not self._provers:
            return
        study = self.problem.study
        prove = functools.partial(prove_plan, self._space)
        if study.switching.outages and not study.pareto:
            prove = functools.partial(prove_after_outage, self.problem)
        self._proven = prove(
            self.solution.plan,
            self._provers,
            seconds=(self._options.time_limit or math.inf) - self._searched.search_seconds,
            stop=stop,
            on_progress=self._on_progress,
        )
        if self._proven.better_plan is not None:
            self.solution = Solution(formulation_of(self.problem), self._proven.better_plan)

    def record(self, is_interrupted: bool) -> SearchRecord:
        notes = [*self._cautions, *self._searched.notes]
        # Where the search had no choice, a proof may still have taken a spare out of service.
        was_searched = self._searched.algorithm is not None
        if not was_searched and not moved_members(self.problem, self.solution.plan).any():
            notes.append(_NOTHING_TO_DECIDE)
        notes += cap_notes(self.problem, self.solution.flows)
        notes += self._proven.notes
        return self._searched._replace(
            notes=notes,
            bound=self._proven.bound,
            interrupted=is_interrupted,
            is_restored=self._searched.is_restored or self._proven.is_restored,
        )


def _curve(problem: FeederProblem, searcher: Searcher) -> tuple[CurvePoint, ...]:
    if hides_constraints(problem):
        return ()  # the search cannot tell which of its points were feasible
    points = [point for point in in_turn(searcher.curves).points if point.cv < DIVERGED]
    objectives = [objective_sign(problem) * point.f for point in points]
    is_in_decimals = formulation_of(problem).puts_operations_first and has_default_scoring(problem)
    if is_in_decimals and searcher.can_take(problem):
        objectives = [f % 1 * loss_per_operation_kwh(problem.model) for f in objectives]
    return tuple(
        CurvePoint(evaluations=point.evaluations, objective=objective, feasible=point.is_feasible)
        for point, objective in zip(points, objectives, strict=True)
    )
