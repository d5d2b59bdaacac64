"""Reading what a `FeederProblem` is given: the arguments that make it, and vectors."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from feederopt.arrays import Array
from feederopt.errors import InputError, join_names
from feederopt.formats.loading import load_feeder
from feederopt.network.feeder import Feeder, with_movable
from feederopt.places import Place
from feederopt.problem.demand import with_series_as_periods
from feederopt.problem.formulation import Formulation
from feederopt.problem.limit_arguments import read_limits, require_functions
from feederopt.problem.objective import ObjectiveSource, name_of
from feederopt.problem.switching_rules import apply_switching_rules
from feederopt.settings import validated
from feederopt.study.schema import Study


def formulate(
    network: object,
    objective: object,
    pareto: Sequence[ObjectiveSource],
    limits: object,
    other_keys: Mapping[str, object],
) -> Formulation:
    """Part the user's code from the study, which records only its names."""
    feeder = _as_feeder(network, other_keys.get("switching"))
    weights = _as_weights(objective)
    _require_distinct_names(weights or (), "objective")
    _require_distinct_names(pareto, "pareto")
    limits_table, own_limits = read_limits(limits)
    keys = {
        "limits": limits_table,
        "objective": weights and {name_of(each): weight for each, weight in weights.items()},
        "pareto": [name_of(each) for each in pareto],
        **other_keys,
        "network": feeder.origin or feeder.name,
    }
    given = {key: value for key, value in keys.items() if value is not None}
    study = with_series_as_periods(feeder, validated(Study, given, "The study"))
    feeder = with_movable(feeder, study.switching.movable)
    study = _with_movable_of(feeder, study)
    study = with_order_of_goals(study)
    require_functions(study.own_limits, own_limits)
    if own_limits:
        study = study.model_copy(update={"own_limits": tuple(own_limits)})
    objectives = (*(weights or ()), *pareto)
    return Formulation(
        intact=feeder,
        feeder=apply_switching_rules(feeder, study),
        study=study,
        own_objectives={name_of(each): each for each in objectives if callable(each)},
        limit_functions=own_limits,
    )


def as_matrix(x: ArrayLike, variable_count: int) -> Array:
    """Rows of vectors in the one layout that the kernels are compiled for."""
    if x is None:
        raise InputError(
            "The vector is None, which is how pymoo says that it found nothing feasible. "
            "Pass return_least_infeasible=True to minimize.",
            kind="missing",
        )
    matrix = np.require(np.atleast_2d(np.asarray(x)), float, ["C", "W", "A"])
    if matrix.ndim != 2 or matrix.shape[1] != variable_count:
        raise InputError(f"A vector has {variable_count} values; this has shape {np.shape(x)}.")
    return matrix


def with_order_of_goals(study: Study) -> Study:
    """After an outage, operations go first unless an objective is named.

    That is written into the study, since a stored one names its objective in any case.
    """
    is_named = "objective" in study.model_fields_set or study.pareto
    if is_named or not study.switching.outages or study.restoration.fewest_operations is not None:
        return study
    restoration = study.restoration.model_copy(update={"fewest_operations": True})
    return study.model_copy(update={"restoration": restoration})


def _with_movable_of(feeder: Feeder, study: Study) -> Study:
    """The study with the `movable` that the feeder was read with, which a stored result needs."""
    movable = feeder.provenance.movable
    if movable == study.switching.movable:
        return study
    switching = study.switching.model_copy(update={"movable": movable})
    return study.model_copy(update={"switching": switching})


def _as_feeder(given: object, switching: object) -> Feeder:
    if isinstance(given, str | os.PathLike):
        keys = {"network": str(given), "switching": switching or {}}
        return load_feeder(given, movable=validated(Study, keys, "The study").switching.movable)
    if not isinstance(given, Feeder):
        raise InputError(
            f"FeederProblem takes a Feeder, not a {type(given).__name__}. "
            "Make one with load_feeder or Feeder.from_pandapower.",
            place=Place(key="network"),
        )
    return given


def _as_weights(objective: object) -> Mapping[Any, float] | None:
    if objective is None or isinstance(objective, Mapping):
        return objective
    if isinstance(objective, list | tuple):
        return dict.fromkeys(objective, 1.0)
    return {objective: 1.0}


def _require_distinct_names(objectives: Iterable[ObjectiveSource], key: str) -> None:
    counts = Counter(map(name_of, objectives))
    repeated = [name for name, count in counts.items() if count > 1]
    if repeated:
        raise InputError(
            f"More than one objective is named {join_names(repeated)}. Rename the functions.",
            kind="duplicate",
            place=Place(key=key),
        )
