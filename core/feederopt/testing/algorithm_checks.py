"""What every algorithm must do. Each check gets an algorithm that is not set up."""

import copy
import os
import pickle
import random
import subprocess
import sys
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.optimize import minimize

from feederopt import registry
from feederopt.search.algorithm import Algorithm
from feederopt.search.handler import ConstraintHandler
from feederopt.testing.probes import Bowl, NotApplicable, require, unknown_parameter

_IN_ANOTHER_PROCESS = """
import pickle, sys
from feederopt.testing.algorithm_checks import _trace
sys.stdout, result = sys.stderr, sys.stdout.buffer
result.write(_trace(pickle.load(sys.stdin.buffer)))
"""


def _probe(algorithm: Algorithm, quirk: str = "") -> Any:
    if algorithm.needs_feeder_problem:
        from feederopt.testing.feeder_probe import RecordedFeeder

    problem = RecordedFeeder() if algorithm.needs_feeder_problem else Bowl()
    problem.quirk = quirk
    return problem


def _budget(algorithm: Algorithm) -> int:
    return 13 * getattr(algorithm.params, "pop_size", 50) + 7


def _run(algorithm: Algorithm, problem: Any, termination: Any = None, **options: Any) -> Any:
    options = {"seed": 1, "return_least_infeasible": True} | options
    return minimize(problem, algorithm, termination or ("n_eval", _budget(algorithm)), **options)


def _trace(algorithm: Algorithm, seed: int = 1) -> bytes:
    return _run(algorithm, _probe(algorithm), seed=seed).problem.history()[0].tobytes()


def _require_best_of_history(found: Any) -> None:
    _, f, cv = found.problem.history()
    is_finite = np.isfinite(f) & np.isfinite(cv)
    best = min(zip(cv[is_finite].tolist(), f[is_finite].tolist(), strict=True))
    got = float(found.CV[0]), float(found.F[0])
    require(
        np.allclose(got, best, rtol=1e-9, atol=0),
        f"it returned (cv, f) = {got} after seeing {best}",
    )


def exact_budget(algorithm: Algorithm) -> None:
    """It spends the budget exactly, wherever in a generation that ends."""
    if getattr(algorithm.params, "stall", None):
        raise NotApplicable("it is set to stop when it stalls")
    size = getattr(algorithm.params, "pop_size", 50)
    for budget in (1, size, size + 1, 2 * size + size // 2, _budget(algorithm)):
        found = _run(algorithm, _probe(algorithm), ("n_eval", budget))
        seen, counted = len(found.problem.history()[0]), found.algorithm.evaluator.n_eval
        # One that works on the network solves candidates itself, and counts them with `spend`.
        is_exact = seen <= budget if algorithm.needs_feeder_problem else seen == budget
        require(
            is_exact and counted == budget, f"of {budget}, it spent {seen} and counted {counted}"
        )


def generations_and_time(algorithm: Algorithm) -> None:
    """It ends on a budget of generations or of time, and reports each generation."""
    numbers: list[int] = []
    found = _run(algorithm, _probe(algorithm), ("n_gen", 3), save_history=True)
    _run(algorithm, _probe(algorithm), ("n_gen", 3), callback=lambda run: numbers.append(run.n_gen))
    require(
        numbers == [1, 2, 3] and len(found.history) == 3,
        f"3 generations came as {numbers}, and {len(found.history)} entries of `history`, which is "
        "pymoo's",
    )
    _require_best_of_history(_run(algorithm, _probe(algorithm), ("time", 0.02)))


def bounds(algorithm: Algorithm) -> None:
    """Nothing outside the box is evaluated or returned."""
    found = _run(algorithm, problem := _probe(algorithm))
    x = np.vstack([problem.history()[0], found.X])
    require(((problem.xl <= x) & (x <= problem.xu)).all(), "a vector lay outside the bounds")


def best_is_never_lost(algorithm: Algorithm) -> None:
    """The result is the best candidate that it evaluated."""
    _require_best_of_history(_run(algorithm, _probe(algorithm)))


def scores_belong_to_their_vectors(algorithm: Algorithm) -> None:
    """No vector is changed in place after it was scored."""

    def inspect(run: Algorithm) -> None:
        for name in ("population", "leader", "best"):
            kept = getattr(run, name)
            f, _ = run.problem.score(np.atleast_2d(kept.x))
            require(np.allclose(f, kept.f), f"`{name}.x` was changed in place; work on a copy")

    _run(algorithm, _probe(algorithm), callback=inspect)


def same_seed_same_run(algorithm: Algorithm) -> None:
    """A seed repeats a run, and another seed does not."""
    first = _trace(algorithm)
    require(_trace(algorithm) == first, "one seed gave two runs; draw only from self.rng")
    require(_trace(algorithm, seed=2) != first, "two seeds gave one run; draw only from self.rng")


def no_global_random_state(algorithm: Algorithm) -> None:
    """It neither seeds nor draws from the global generators of numpy and Python."""

    def state() -> bytes:
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    before = state()
    _trace(algorithm)
    require(state() == before, "a global random generator was used; draw only from self.rng")


def same_seed_in_another_process(algorithm: Algorithm) -> None:
    """A seed gives the same run in a new process, where strings hash differently."""
    if type(algorithm).__module__ == "__main__" or "<locals>" in type(algorithm).__qualname__:
        raise NotApplicable("another process cannot import its class")
    hash_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    other = subprocess.run(
        [sys.executable, "-c", _IN_ANOTHER_PROCESS],
        input=pickle.dumps(algorithm),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": hash_seed},
        capture_output=True,
        check=False,
    )
    last_line = other.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    require(not other.returncode, f"it failed there: {last_line}")
    require(other.stdout == _trace(algorithm), "the run differed; does it depend on hashes or ids?")


def pickle_and_resume(algorithm: Algorithm) -> None:
    """Pickled after any step and resumed, it continues as if unbroken."""
    unbroken = _trace(algorithm)
    algorithm.setup(_probe(algorithm), termination=("n_eval", _budget(algorithm)), seed=1)
    while algorithm.has_next():
        algorithm.next()
        algorithm = pickle.loads(pickle.dumps(algorithm))
    resumed = algorithm.problem.history()[0].tobytes()
    require(resumed == unbroken, "the resumed run differed; keep all state on self")


def ask_and_tell(algorithm: Algorithm) -> None:
    """pymoo's ask and tell give the same run as minimize."""
    expected, problem = _trace(algorithm), _probe(algorithm)
    algorithm.setup(problem, termination=("n_eval", _budget(algorithm)), seed=1)
    while algorithm.has_next():
        algorithm.tell(infills=Evaluator().eval(problem, algorithm.ask()))
    require(problem.history()[0].tobytes() == expected, "ask and tell gave another run")


def non_finite_objectives(algorithm: Algorithm) -> None:
    """Scores that are NaN or infinite neither win nor break it."""
    _require_best_of_history(_run(algorithm, _probe(algorithm, "not finite")))


def no_feasible_point(algorithm: Algorithm) -> None:
    """With nothing feasible, it returns the least infeasible candidate."""
    _require_best_of_history(_run(algorithm, _probe(algorithm, "infeasible")))


def flat_objective(algorithm: Algorithm) -> None:
    """It copes when every candidate scores the same."""
    _require_best_of_history(_run(algorithm, _probe(algorithm, "flat")))


def equal_bounds(algorithm: Algorithm) -> None:
    """It copes with a variable whose bounds are equal."""
    if algorithm.needs_feeder_problem:
        raise NotApplicable("a FeederProblem has no such variable")
    _require_best_of_history(_run(algorithm, Bowl((0, 7, -1), (1, 7, 3))))


def one_variable(algorithm: Algorithm) -> None:
    """It copes with a single variable."""
    if algorithm.needs_feeder_problem:
        raise NotApplicable("it takes only a FeederProblem")
    _require_best_of_history(_run(algorithm, Bowl((2,), (3,))))


def every_handler(algorithm: Algorithm) -> None:
    """It runs with every installed constraint handler."""
    if algorithm.fixed_handler:
        raise NotApplicable(
            f"it takes only {algorithm.default_constraints}: {algorithm.fixed_handler}"
        )
    for plugin in registry.survey("constraints"):
        if isinstance(plugin.loaded, type) and issubclass(plugin.loaded, ConstraintHandler):
            with_handler = copy.deepcopy(algorithm)
            with_handler.use_handler(plugin.name)
            _require_best_of_history(_run(with_handler, _probe(algorithm)))


CHECKS = (
    exact_budget,
    generations_and_time,
    bounds,
    best_is_never_lost,
    scores_belong_to_their_vectors,
    same_seed_same_run,
    no_global_random_state,
    same_seed_in_another_process,
    pickle_and_resume,
    ask_and_tell,
    non_finite_objectives,
    no_feasible_point,
    flat_objective,
    equal_bounds,
    one_variable,
    every_handler,
    unknown_parameter,
)
