"""Refusing a problem that an algorithm cannot take, before any search."""

import numpy as np
from pymoo.core.algorithm import Algorithm as PymooAlgorithm
from pymoo.core.problem import Problem

from feederopt.errors import InputError, PluginError, join_names
from feederopt.places import Place
from feederopt.problem.features import FIRST_FEATURES, RESTORATION, unsupported


def unsuitable(message: str) -> InputError:
    """The error for an algorithm that cannot do what it is asked to."""
    return InputError(message, kind="unsupported", place=Place(key="algorithm"))


def require_suitable(algorithm: PymooAlgorithm, problem: Problem) -> None:
    """Hold a problem against the class attributes that a feederopt `Algorithm` declares."""
    name = algorithm.name
    if not hasattr(algorithm, "params"):
        raise PluginError(
            f"{name}: __init__ must call super().__init__. Declare parameters in `Parameters`."
        )
    if algorithm.needs_feeder_problem and not _is_feeder_problem(problem):
        raise unsuitable(f"{name} works on the network itself, so it needs a FeederProblem.")
    _check_features(algorithm, problem)
    if problem.n_obj != 1 and not algorithm.multi_objective:
        raise unsuitable(f"{name} takes one objective, not {problem.n_obj}. Use nsga2.")
    if not _has_finite_box(problem):
        raise unsuitable(f"{name} needs real variables with finite bounds, xl <= xu.")


def require_usable_box(algorithm: PymooAlgorithm, problem: Problem) -> None:
    """An algorithm that reads the network takes a vector for its genes, from 0 to 1."""
    if algorithm.needs_feeder_problem and problem.study.box != "unit":
        raise unsuitable(
            f"{algorithm.name} works on the network itself, so it cannot search a centred box. "
            "Leave `box` out."
        )


def foreign_features(algorithm: PymooAlgorithm, problem: Problem) -> list[str]:
    """Those of a problem's features that an algorithm does not support."""
    supports = algorithm.supports
    if supports is None:
        supports = FIRST_FEATURES if algorithm.needs_feeder_problem else "all"
    if supports == "all" or not _is_feeder_problem(problem):
        return []
    return unsupported(problem.features, supports, algorithm.takes_spares)


def _check_features(algorithm: PymooAlgorithm, problem: Problem) -> None:
    foreign = foreign_features(algorithm, problem)
    if foreign:
        mend = "Choose another algorithm"
        if RESTORATION in foreign:
            mend += ", or name an objective and set restoration.shed to false"
        raise unsuitable(
            f"{algorithm.name} does not support {join_names(foreign)}, which this problem has. "
            f"{mend}."
        )


def _is_feeder_problem(problem: Problem) -> bool:
    """True of one of pymoo's wrappers too, since it takes on the class of what it wraps."""
    # This loads numba, which a general algorithm on another pymoo problem should not wait for.
    from feederopt.problem.feeder_problem import FeederProblem

    return isinstance(problem, FeederProblem)


def _has_finite_box(problem: Problem) -> bool:
    lower, upper = problem.bounds()
    if not (isinstance(lower, np.ndarray) and isinstance(upper, np.ndarray)):
        return False
    return bool(np.isfinite([lower, upper]).all() and (lower <= upper).all())
