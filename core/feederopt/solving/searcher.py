"""Running one algorithm on one problem, until its budget is spent or Ctrl-C is pressed."""

import contextlib
import copy
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field
from pymoo.core.algorithm import Algorithm as PymooAlgorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

from feederopt.arrays import Array
from feederopt.errors import InputError
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem, compile_kernels
from feederopt.results.records import AlgorithmRecord
from feederopt.search.algorithm import Algorithm
from feederopt.search.budget import Ending, termination_for
from feederopt.search.handler import ConstraintHandler
from feederopt.search.life_cycle import Proposal, own_termination, set_warm_start, watch_proposals
from feederopt.search.lookup import get_algorithm
from feederopt.search.pymoo_objects import (
    constraint_rule,
    describe,
    has_default_termination,
    is_kind,
    parameters_of,
)
from feederopt.search.suitability import foreign_features
from feederopt.search.wrapped_algorithm import WrappedPymooAlgorithm
from feederopt.settings import Settings, validated
from feederopt.solving.history import Curve
from feederopt.study.schema import Study

AlgorithmChoice: TypeAlias = str | dict[str, Any] | PymooAlgorithm | type[PymooAlgorithm]
"""A name, a study's [algorithm] table, an object or a class."""

DEFAULT_ALGORITHM = "exchange"
FRONT_ALGORITHM = "nsga2"

_NO_ENDING = Ending()
_ALGORITHM = Place(key="algorithm")
_MIN_FRACTION_LEFT = 1e-12  # a search that follows the planned ones gets all that is left
_MIN_SECONDS = 1e-6  # a search whose time is up still scores its first population


class Options(Settings):
    """The limits and the seed of a whole run, which may take several searches."""

    budget: Annotated[int, Field(ge=1)] | None = None
    time_limit: Annotated[float, Field(gt=0)] | None = None
    seed: int = Field(default=1, ge=0)


class Progress(NamedTuple):
    """Where a run stands. `solve` passes one to `on_progress` after each step.

    Example:
        >>> import feederopt as fo
        >>> steps = []
        >>> result = fo.solve(
        ...     "ieee33", "random", budget=200, on_progress=steps.append, cross_check=False
        ... )
        >>> [(progress.evaluations, progress.share) for progress in steps]
        [(50, 0.25), (100, 0.5), (150, 0.75), (200, 1.0)]
    """

    share: float
    """How much of the search is done, from 0 to 1."""
    evaluations: int
    """How many candidates the search has scored."""
    objective: float
    """F of the best candidate so far, in the stage or period that is being searched."""
    feasible: bool
    """Whether that candidate keeps all the limits."""
    lower: float | None = None
    """The bound so far during a proof, and None during the search."""


def make_algorithm(
    algorithm: AlgorithmChoice,
    constraints: str | ConstraintHandler | None = None,
    default: str = DEFAULT_ALGORITHM,
) -> Algorithm:
    """A fresh algorithm. An object is copied, and a table without a name means `default`."""
    if isinstance(algorithm, str):
        algorithm = {"name": algorithm}
    if isinstance(algorithm, dict):
        parameters = _with_dotted_keys(algorithm)
        if constraints:
            parameters["constraints"] = constraints
        name = parameters.pop("name", default)
        return get_algorithm(name, **parameters)
    if isinstance(algorithm, type) and issubclass(algorithm, PymooAlgorithm):
        algorithm = _instance_of(algorithm)
    return _from_object(algorithm, constraints)


def _from_object(
    algorithm: PymooAlgorithm, constraints: str | ConstraintHandler | None
) -> Algorithm:
    if isinstance(algorithm, Algorithm):
        copied = copy.deepcopy(algorithm)
        if constraints:
            copied.use_handler(constraints)
        return copied
    if isinstance(algorithm, PymooAlgorithm):
        wrapped = WrappedPymooAlgorithm(algorithm)
        if constraints:
            wrapped.require_rule(constraints)
        return wrapped
    raise InputError(f"Expected an algorithm or its name, not {algorithm!r}.", place=_ALGORITHM)


def _with_dotted_keys(table: dict[str, Any]) -> dict[str, Any]:
    """Spell an [algorithm.constraints] table out as the keys that `get_algorithm` takes."""
    parameters = {}
    for key, value in table.items():
        if key != "constraints" or not isinstance(value, dict):
            parameters[key] = value
            continue
        for handler_key, handler_value in value.items():
            dotted_key = key if handler_key == "name" else f"{key}.{handler_key}"
            parameters[dotted_key] = handler_value
    return parameters


def _instance_of(algorithm_class: type[PymooAlgorithm]) -> PymooAlgorithm:
    try:
        return algorithm_class()
    except TypeError as error:
        raise InputError(
            f"{algorithm_class.__name__} cannot be made without arguments: {error}. "
            "Give an object.",
            kind="missing",
            place=_ALGORITHM,
        ) from error


def settle_options(
    algorithm: Algorithm,
    study: Study,
    budget: int | None,
    time_limit: float | None,
    seed: int | None,
) -> tuple[Options, Ending]:
    """Take each option from the arguments of `solve`, or else the algorithm, or else the study.

    Also returns as much of the algorithm's own termination as the arguments leave in force.
    """
    ending = Ending.of(own_termination(algorithm))
    if budget is not None:
        ending = ending._replace(evaluations=None, generations=None)
    elif ending.is_bounded:
        budget = ending.evaluations
    else:
        budget = study.budget
    if time_limit is None:
        time_limit = ending.seconds
    if seed is None:
        seed = study.seed if algorithm.seed is None else algorithm.seed
    options = validated(
        Options, {"budget": budget, "time_limit": time_limit, "seed": seed}, "solve"
    )
    return options, ending


def pymoo_cautions(algorithm: Algorithm, is_budget_given: bool) -> list[Note]:
    """Notes on what pymoo may have ignored of the user's wishes."""
    if not isinstance(algorithm, WrappedPymooAlgorithm):
        return []
    cautions = []
    has_termination = is_budget_given or own_termination(algorithm) is not None
    # A termination that was overwritten leaves no trace, so this can only be a caution.
    if not has_termination and has_default_termination(algorithm.template):
        cautions.append(
            f"pymoo's {algorithm.name} discards a termination given to its constructor. To set "
            "one, give solve a budget, or assign algorithm.termination."
        )
    if is_kind(algorithm.template, "PatternSearch", "DIRECT", "SRES"):
        cautions.append(
            f"pymoo's {algorithm.name} draws some numbers without the seed, so this run may not "
            "repeat."
        )
    return [Note(text, "search", _ALGORITHM) for text in cautions]


def algorithm_record(
    algorithm: Algorithm, options: Options, ending: Ending = _NO_ENDING
) -> AlgorithmRecord:
    """What a result or a comparison stores of an algorithm and its limits."""
    if isinstance(algorithm, WrappedPymooAlgorithm):
        parameters = parameters_of(algorithm.template)
        constraints = constraint_rule(algorithm.template)
        constraint_parameters = {}
    else:
        parameters = algorithm.params.model_dump(mode="json")
        constraints = algorithm.handler.name
        constraint_parameters = algorithm.handler.params.model_dump(mode="json")
    terminations = ending.for_each_search()
    if terminations:
        parameters["termination"] = " or ".join(map(describe, terminations))
    return AlgorithmRecord(
        name=algorithm.name,
        parameters=parameters,
        constraints=constraints,
        constraint_parameters=constraint_parameters,
        budget=options.budget,
        time_limit=options.time_limit,
    )


class OwnStep(NamedTuple):
    """Where a search stands that is no `Algorithm`, with the score of its best plan."""

    evaluations: int
    share: float
    cv: float
    f: float


class Searcher:
    """Runs searches one after another, sharing a budget, a time limit and Ctrl-C among them."""

    def __init__(
        self,
        algorithm: Algorithm,
        options: Options,
        stop: threading.Event,
        on_progress: Callable[[Progress], None] | None = None,
        on_proposal: Callable[[Proposal], None] | None = None,
        ending: Ending = _NO_ENDING,
    ) -> None:
        """`ending` is the algorithm's own termination; `options` has its evaluations and time."""
        self.curves: list[Curve] = []
        self.evaluations = 0
        self.seconds = 0.0
        self._algorithm = algorithm
        self._options = options
        self._stop = stop
        self._on_progress = on_progress
        self._on_proposal = on_proposal
        self._ending = ending
        self._search_count = 0
        self._fraction_done = 0.0

    @property
    def works_on_genes(self) -> bool:
        """Whether the run's algorithm looks inside a problem, and so needs the unit box."""
        return self._algorithm.needs_feeder_problem

    @property
    def is_default_solver(self) -> bool:
        return self._algorithm.name == DEFAULT_ALGORITHM

    @property
    def fraction_left(self) -> float:
        return max(1 - self._fraction_done, _MIN_FRACTION_LEFT)

    def can_take(self, problem: FeederProblem) -> bool:
        """Whether the run's algorithm supports all of a problem's features."""
        return not foreign_features(self._algorithm, problem)

    def follow(
        self,
        steps: Callable[[np.random.Generator, float | None], Iterator[OwnStep]],
        budget_fraction: float,
    ) -> None:
        """Spend a fraction of the run on a search of its own, given a generator and any budget."""
        evaluations, seconds = self._allowance(budget_fraction)
        curve = Curve()
        began = None
        for step in steps(np.random.default_rng(self._options.seed), evaluations):
            began = began or time.perf_counter()  # the first step loads the kernels
            spent = step.evaluations if evaluations is None else min(step.evaluations, evaluations)
            curve.note(spent, time.perf_counter() - began, step.cv, step.f)
            if self._on_progress:
                share = self._fraction_done + budget_fraction * step.share
                self._on_progress(Progress(share, self.evaluations + spent, step.f, step.cv == 0))
            if self._stop.is_set() or curve.seconds >= (seconds or math.inf):
                break
        self.curves.append(curve)
        self.seconds += curve.seconds
        self.evaluations += curve.evaluations
        self._fraction_done += budget_fraction

    def search(
        self,
        problem: Problem,
        budget_fraction: float,
        algorithm: Algorithm | None = None,
        seeds: Array | None = None,
    ) -> Algorithm:
        """Spend a fraction of the whole run on a problem, and return the finished algorithm.

        `algorithm` stands in for the run's own, and `seeds` are vectors for its first population.
        """
        ending = self._ending if algorithm is None else _NO_ENDING
        algorithm = copy.deepcopy(algorithm or self._algorithm)
        termination = self._termination(algorithm, problem, budget_fraction, ending)
        if isinstance(problem, FeederProblem):
            compile_kernels(problem)
        algorithm.setup(problem, termination=termination, seed=self._next_seed())
        set_warm_start(algorithm, seeds)
        watch_proposals(algorithm, self._on_proposal)

        began = time.perf_counter()
        self.curves.append(self._run(algorithm, budget_fraction, began))
        self.seconds += time.perf_counter() - began
        self.evaluations += algorithm.evaluations
        self._fraction_done += budget_fraction
        self._search_count += 1
        return algorithm

    def skip(self, budget_fraction: float) -> None:
        """Leave a fraction that is not needed to the searches that follow."""
        self._fraction_done += budget_fraction

    def check(self, problem: FeederProblem) -> None:
        """Refuse at once a problem that the algorithm cannot take."""
        algorithm = copy.deepcopy(self._algorithm)
        termination = ("n_eval", algorithm.default_budget(problem))
        algorithm.setup(problem, termination=termination, seed=self._options.seed)

    def _termination(
        self, algorithm: Algorithm, problem: Problem, budget_fraction: float, ending: Ending
    ) -> Termination:
        evaluations, seconds = self._allowance(budget_fraction)
        if evaluations is None and not ending.is_bounded:
            evaluations = algorithm.default_budget(problem)
        return termination_for(evaluations, seconds, *ending.for_each_search())

    def _allowance(self, budget_fraction: float) -> tuple[int | None, float | None]:
        """The next search gets its part of what is left, so that nothing unspent is lost."""
        options = self._options
        part_of_rest = min(budget_fraction / self.fraction_left, 1.0)
        evaluations = None
        if options.budget:
            evaluations = max(round((options.budget - self.evaluations) * part_of_rest), 1)
        seconds = None
        if options.time_limit:
            seconds = max((options.time_limit - self.seconds) * part_of_rest, _MIN_SECONDS)
        return evaluations, seconds

    def _next_seed(self) -> int | list[int]:
        """The first search has the run's own seed, and each later one a stream of its own."""
        if self._search_count == 0:
            return self._options.seed
        return [self._options.seed, self._search_count]

    def _run(self, algorithm: Algorithm, budget_fraction: float, began: float) -> Curve:
        curve = Curve()
        while algorithm.has_next():
            # Even after Ctrl-C the first population is scored, so that there is a best candidate.
            if self._stop.is_set() and algorithm.is_initialized:
                break
            algorithm.next()
            cv = float(algorithm.best.cv)
            f = float(algorithm.best.f)
            curve.note(algorithm.evaluations, time.perf_counter() - began, cv, f)
            if self._on_progress:
                progress = Progress(
                    share=self._fraction_done + budget_fraction * algorithm.progress,
                    evaluations=self.evaluations + algorithm.evaluations,
                    objective=f,
                    feasible=cv == 0,
                )
                self._on_progress(progress)
        return curve


@contextlib.contextmanager
def catching_ctrl_c() -> Iterator[threading.Event]:
    """Note a first Ctrl-C, so that the generation under way can finish. A second one raises."""
    pressed = threading.Event()
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not (is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield pressed  # only the main thread gets signals, and a program's own handler stays
        return

    def on_first_press(*_: object) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, on_first_press)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
