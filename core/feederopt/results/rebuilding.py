"""Finding the network of a loaded result, and making its problem again."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from feederopt.errors import InputError, join_names
from feederopt.formats.first_release import load_as_first_released
from feederopt.formats.loading import load_feeder
from feederopt.network.feeder import Feeder
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.problem.variants import on_feeder
from feederopt.results.first_release import as_first_read
from feederopt.results.records import ResultData
from feederopt.study.schema import BESIDE_THE_PROBLEM, Study

ProblemSource: TypeAlias = FeederProblem | Feeder | str | os.PathLike[str]


def find_problem(result: ResultData, folders: Iterable[Path]) -> FeederProblem:
    """Look for the study's network from each of `folders`, and last from the working directory.

    Its path is relative to where the run began, which is most often a folder above the result.
    """
    network = result.study.network
    paths = [folder / network for folder in folders]
    sources: list[Path | str] = [path for path in paths if path.exists()]
    sources.append(network)
    errors = []
    for source in sources:
        try:
            return matching_problem(result, source)
        except InputError as error:
            errors.append(error)
    raise InputError(
        f"This needs the problem that the result was made on. {errors[0]} Give the network, "
        "or a problem that was made in Python, as in Result.load(path, problem).",
        kind=errors[0].kind,
        place=errors[0].place,
    )


def matching_problem(result: ResultData, source: ProblemSource) -> FeederProblem:
    """The problem of a result. Another study or another network is refused."""
    study = result.study
    if not isinstance(source, FeederProblem):
        study = study.model_copy(update={"own_limits": ()})  # the flows do not depend on them
    try:
        return _matching(result, source, study)
    except InputError as error:
        if not (isinstance(source, str | os.PathLike) and Path(source).exists()):
            raise
        try:
            feeder = load_as_first_released(Path(source), result.study.tables)
            return _matching(result, feeder, study)
        except InputError:
            raise error from None


def _matching(result: ResultData, source: ProblemSource, study: Study) -> FeederProblem:
    problem = _problem_from(source, study)
    _require_same_study(problem.study, study)
    fingerprint = result.network.fingerprint
    may_be_of_first_release = result.study.switching.movable is None
    if problem.feeder.fingerprint != fingerprint and may_be_of_first_release:
        problem = on_feeder(problem, as_first_read(formulation_of(problem).intact, problem.feeder))
    if problem.feeder.fingerprint != fingerprint:
        raise InputError(
            f"{problem.study.network} is not the network that this result was made on; "
            "feederopt.evaluate(problem, result.plan) tries the plan on it.",
            kind="conflict",
            place=Place(file=problem.study.network),
        )
    return problem


def _problem_from(source: object, study: Study) -> FeederProblem:
    if isinstance(source, FeederProblem):
        return source
    if isinstance(source, Feeder):
        return FeederProblem.from_study(study, source)
    if isinstance(source, str | os.PathLike):
        feeder = load_feeder(source, movable=study.switching.movable, **dict(study.tables))
        return FeederProblem.from_study(study, feeder)
    raise InputError(
        f"Expected a network or a FeederProblem, not a {type(source).__name__}.",
        kind="value",
        place=Place(key="problem"),
    )


def _require_same_study(given: Study, stored: Study) -> None:
    # The order of a restoration's goals is filled in by default, and changes no flow.
    order = {"fewest_operations": stored.restoration.fewest_operations}
    given = given.model_copy(update={"restoration": given.restoration.model_copy(update=order)})
    differing = [
        key
        for key, value in given
        if key not in BESIDE_THE_PROBLEM and value != getattr(stored, key)
    ]
    if differing:
        raise InputError(
            f"The problem differs from the result's study in {join_names(differing)}.",
            kind="conflict",
            place=Place(key=differing[0]),
        )
