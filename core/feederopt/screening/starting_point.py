"""The state that `contingency` and `hosting` start from, and the arguments that they share."""

import os
from collections.abc import Iterable, Iterator
from typing import Annotated, TypeAlias

from pydantic import Field

from feederopt.errors import InputError, join_names
from feederopt.network.plan import Plan
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem, has_default_scoring
from feederopt.results.records import ResultData
from feederopt.results.result import load_plan
from feederopt.settings import Names, Settings, validated

PlanSource: TypeAlias = Plan | ResultData | str | os.PathLike[str]


class _Arguments(Settings):
    outages: Annotated[Names, Field(min_length=1)] | None = None
    buses: Annotated[Names, Field(min_length=1)] | None = None


class _Counts(Settings):
    jobs: int | None = Field(default=None, ge=1)
    budget: int | None = Field(default=None, ge=1)


def checked_names(key: str, names: Iterable[str | int] | None) -> tuple[str, ...] | None:
    """`outages` or `buses`, of which a single name may stand for a list."""
    if names is None:
        return None
    listed = [names] if isinstance(names, str | int) else list(names)
    if not listed:
        raise InputError(
            f"{key}: name at least one, or leave it out for all.",
            kind="missing",
            place=Place(key=key),
        )
    return getattr(validated(_Arguments, {key: listed}, "The list"), key)


def require_counts(command: str, **counts: int | None) -> None:
    validated(_Counts, counts, command)


def as_plan(source: PlanSource | None) -> Plan | None:
    if source is None or isinstance(source, Plan):
        return source
    if isinstance(source, ResultData):
        return source.plan
    if isinstance(source, str | os.PathLike):
        return load_plan(source)
    raise InputError(
        f"plan is a Plan, a Result or the path of one, not a {type(source).__name__}.",
        place=Place(key="plan"),
    )


def notes_on_what_is_left_out(problem: FeederProblem, plan: Plan | None) -> Iterator[Note]:
    """A study may say much that only `solve` uses."""
    study = problem.study
    for key, devices in (("generators", study.generators), ("capacitors", study.capacitors)):
        if plan is None and (devices.count or devices.installed):
            text = f"The study's {key} do not run here. Give a plan that has them."
            yield Note(text, "unused", Place(key=key))
    if study.own_limits:
        text = f"The limit {join_names(study.own_limits)} is not checked here."
        yield Note(text, "unused", Place(key="own_limits"))
    if not has_default_scoring(problem) or type(problem).flows is not FeederProblem.flows:
        text = f"What the class {type(problem).__name__} adds to the problem is not used here."
        yield Note(text, "unused")
