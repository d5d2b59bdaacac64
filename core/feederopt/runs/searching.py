"""Running one algorithm on one problem, until its budget is spent or Ctrl-C is pressed."""

import contextlib
import copy
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import Field
from pymoo.core.algorithm import Algorithm as PymooAlgorithm

from feederopt.errors import InputError
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.runs.result import AlgorithmRecord
from feederopt.search.adapter import Borrowed
from feederopt.search.algorithm import Algorithm
from feederopt.search.budget import termination_for
from feederopt.search.candidates import Candidates
from feederopt.search.handler import ConstraintHandler
from feederopt.search.lookup import get_algorithm
from feederopt.settings import Settings

DEFAULT_ALGORITHM = "exchange"


class Options(Settings):
    budget: Annotated[int, Field(ge=1)] | None = None
    time_limit: Annotated[float, Field(gt=0)] | None = None
    seed: int = Field(default=1, ge=0)


class Progress(NamedTuple):
    """Where a search stands."""

    share: float
    evaluations: int
    objective: float
    feasible: bool


class Search(NamedTuple):
    """What a search found."""

    best: Candidates
    evaluations: int
    seconds: float
    interrupted: bool
    record: AlgorithmRecord


def make_algorithm(algorithm: Any, constraints: str | ConstraintHandler | None) -> Algorithm:
    """A fresh algorithm from a name, a study's table, or an object that the caller keeps."""
    if isinstance(algorithm, str):
        algorithm = {"name": algorithm}
    if isinstance(algorithm, dict):
        parameters: dict[str, Any] = dict(_flattened(algorithm)) | (
            {"constraints": constraints} if constraints else {}
        )
        return get_algorithm(parameters.pop("name", DEFAULT_ALGORITHM), **parameters)
    if not isinstance(algorithm, PymooAlgorithm):
        raise InputError(f"Expected an algorithm or its name, not {algorithm!r}.")
    algorithm = (
        copy.deepcopy(algorithm) if isinstance(algorithm, Algorithm) else Borrowed(algorithm)
    )
    if constraints:
        algorithm.use_handler(constraints)
    return algorithm


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """An [algorithm.constraints] table, as the dotted keys that `get_algorithm` takes."""
    for key, value in table.items():
        if key == "constraints" and isinstance(value, dict):
            yield from ((key if k == "name" else f"{key}.{k}", v) for k, v in value.items())
        else:
            yield key, value


def search(
    problem: FeederProblem,
    algorithm: Algorithm,
    options: Options,
    on_progress: Callable[[Progress], None] | None = None,
) -> Search:
    """Set the algorithm up and run it."""
    budget = options.budget or algorithm.default_budget(problem)
    problem.compile()
    termination = termination_for(budget, options.time_limit)
    algorithm.setup(problem, termination=termination, seed=options.seed)
    began = time.perf_counter()
    with _catching_ctrl_c() as pressed:
        while algorithm.has_next() and not (pressed.is_set() and algorithm.is_initialized):
            algorithm.next()
            if on_progress:
                best = algorithm.best
                on_progress(
                    Progress(algorithm.progress, algorithm.evaluations, float(best.f), not best.cv)
                )
    record = AlgorithmRecord(
        name=algorithm.name,
        parameters=algorithm.params.model_dump(mode="json"),
        constraints=algorithm.handler.name,
        constraint_parameters=algorithm.handler.params.model_dump(mode="json"),
        budget=budget,
        time_limit=options.time_limit,
    )
    seconds = time.perf_counter() - began
    return Search(algorithm.best, algorithm.evaluations, seconds, pressed.is_set(), record)


@contextlib.contextmanager
def _catching_ctrl_c() -> Iterator[threading.Event]:
    """Note a first Ctrl-C, so that the generation under way can finish. A second one raises."""
    pressed = threading.Event()
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not (is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield pressed
        return

    def note(*_: Any) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
