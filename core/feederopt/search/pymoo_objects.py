"""What can be read from pymoo's algorithm objects, which keep no record of their arguments."""

import hashlib
import inspect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm as PymooAlgorithm
from pymoo.core.termination import NoTermination, Termination
from pymoo.core.variable import Variable
from pymoo.termination.default import (
    DefaultMultiObjectiveTermination,
    DefaultSingleObjectiveTermination,
)
from pymoo.termination.ftol import SingleObjectiveSpaceTermination
from pymoo.termination.robust import RobustTermination

_RUN_OPTIONS = set(inspect.signature(PymooAlgorithm).parameters)
_DEEPEST = 4  # an algorithm's mating, its crossover, and that one's settings and repair
_LONGEST_LIST = 12

_RULES = {
    **dict.fromkeys(
        ["GA", "DE", "PSO", "ES", "NRBO", "NelderMead", "PatternSearch", "NSGA2", "NSGA3"],
        "feasibility",
    ),
    **dict.fromkeys(["CMAES", "BIPOPCMAES"], "death"),
    **dict.fromkeys(["SRES", "ISRES"], "stochastic ranking"),
}
_FEASIBILITY_SURVIVALS = ("FitnessSurvival", "RankAndCrowding", "ReferenceDirectionSurvival")


def is_kind(thing: Any, *names: str) -> bool:
    """`isinstance` for pymoo's classes by name. Importing them all would take seconds."""
    return any(_pymoo_name(kind) in names for kind in type(thing).__mro__)


def _pymoo_name(kind: type) -> str:
    return kind.__name__ if kind.__module__.startswith("pymoo.") else ""


def convergence_test(algorithm: Any) -> Any:
    """pymoo's default termination of a local search that would else stay on its point for ever."""
    if is_kind(algorithm, "NelderMead"):
        from pymoo.algorithms.soo.nonconvex.nelder import NelderAndMeadTermination

        return NelderAndMeadTermination()
    if is_kind(algorithm, "PatternSearch"):
        return _local_search_default()
    return None


def _local_search_default() -> Any:
    return RobustTermination(SingleObjectiveSpaceTermination(tol=1e-8), period=10)


def has_default_termination(algorithm: Any) -> bool:
    """Whether `termination` is what a constructor of pymoo's writes there, over any it is given."""
    defaults = [
        DefaultSingleObjectiveTermination(),
        DefaultMultiObjectiveTermination(),
        NoTermination(),
        _local_search_default(),
        convergence_test(algorithm),
    ]
    own = describe(algorithm.termination)
    return any(own == describe(default) for default in defaults if default is not None)


def given_termination(algorithm: Any) -> Any:
    """The termination that the user gave the object, if it has kept one."""
    if is_kind(algorithm, "NRBO") and algorithm.termination == ("n_gen", 100):
        return None  # made from the default of `max_iteration`
    if not has_default_termination(algorithm):
        return algorithm.termination
    if is_kind(algorithm, "CMAES"):
        return algorithm.options.get("termination")  # it keeps all its keywords there
    return None


def constraint_rule(algorithm: Any) -> str | None:
    """How the algorithm treats constraints, or None if that is not known."""
    rule = _RULES.get(_pymoo_name(type(algorithm)))
    survival = getattr(algorithm, "survival", None)
    if rule is None or survival is None:
        return rule
    if _pymoo_name(type(survival)) in _FEASIBILITY_SURVIVALS:
        return "feasibility"
    if _pymoo_name(type(survival)) == "StochasticRankingSurvival":
        return "stochastic ranking"
    return None


def parameters_of(algorithm: Any) -> dict[str, Any]:
    """The settings that the object and its operators hold, as in `mating.crossover.eta`."""
    settings = dict(_settings(algorithm))
    if is_kind(algorithm, "CMAES", "SimpleCMAES"):
        options = algorithm.options if is_kind(algorithm, "CMAES") else settings.pop("opts")
        settings |= {key: value for key, value in options.items() if key not in _RUN_OPTIONS}
        settings["pop_size"] = settings.pop("popsize", None)
    return {path: plain for key, value in settings.items() for path, plain in _flat(key, value, 1)}


def describe(termination: Any) -> str:
    """A termination's class and settings, as text."""
    settings = dict(_flat("", termination, 1))
    name = settings.pop("", "None")
    return f"{name}({', '.join(f'{key[1:]}={value}' for key, value in settings.items())})"


def _settings(thing: Any) -> Iterator[tuple[str, Any]]:
    """The attributes that are named like an argument of a constructor. The rest are state."""
    names: set[str] = set()
    for kind in type(thing).__mro__:
        if inspect.isfunction(constructor := vars(kind).get("__init__")):
            names.update(inspect.signature(constructor).parameters)
    if isinstance(thing, PymooAlgorithm):
        names -= _RUN_OPTIONS
        names.add("initialization")
    else:
        names.discard("name")  # an operator's repeats its class
    if is_kind(thing, "Initialization", "InfillCriterion"):
        names -= {"repair", "eliminate_duplicates"}  # the algorithm's own, handed down
    if isinstance(thing, Termination):
        names.update(["max_gen", "max_evals"])
    for name, value in getattr(thing, "__dict__", {}).items():
        if name in names:
            yield name, value
    if isinstance(thing, RobustTermination):
        yield "period", thing.history.size


def _flat(key: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """A setting as values that JSON can hold, and that are the same in every process."""
    if isinstance(value, Variable):
        value = value.value
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or depth > _DEEPEST:
        return
    if isinstance(value, float) and not math.isfinite(value):
        yield key, str(value)
    elif isinstance(value, bool | int | float | str):
        yield key, value
    elif isinstance(value, list | tuple | np.ndarray):
        if (numbers := _numbers(value)) is not None:
            yield key, numbers
    elif isinstance(value, dict):
        for name, each in value.items():
            yield from _flat(f"{key}.{name}", each, depth + 1)
    elif inspect.isroutine(value) or inspect.isclass(value):
        if value.__name__ != "wrapper":  # pymoo's decorator hides the function's name
            yield key, value.__name__
    else:
        yield key, type(value).__name__
        for name, each in _settings(value):
            yield from _flat(f"{key}.{name}", each, depth + 1)


def _numbers(values: Any) -> Any:
    """A few numbers as a list, and many as a digest. None if they are not numbers."""
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        return None
    if array.size <= _LONGEST_LIST and np.isfinite(array).all():
        return array.tolist()
    digest = hashlib.sha256(array.round(12).tobytes()).hexdigest()[:16]
    return f"array of shape {array.shape}, digest {digest}"
