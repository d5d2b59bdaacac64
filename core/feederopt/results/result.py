"""The Result of a run: its data, with the means to show, store and load it."""

import functools
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from pydantic import PrivateAttr

from feederopt.errors import InputError, join_names
from feederopt.files import read_text
from feederopt.network.plan import PeriodPlan, Plan
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.results.before_after import BeforeAfter, before_and_after
from feederopt.results.rebuilding import ProblemSource, find_problem, matching_problem
from feederopt.results.records import FORMAT, PeriodResult, ResultData, point_of_front
from feederopt.results.text_tables import overview
from feederopt.settings import validated
from feederopt.study.schema import Study
from feederopt.text import notebook_html, terminal_text

if TYPE_CHECKING:
    from feederopt.results.frames import Tables


class _Solved(NamedTuple):
    """A result's flows, with the fields that hold the plan that they belong to.

    `model_copy` hands these on even if it changes the plan, and they must not be used then.
    """

    cases: BeforeAfter
    periods: tuple[PeriodResult, ...]
    capacitor_model: str

    @classmethod
    def of(cls, result: ResultData, cases: BeforeAfter) -> Self:
        return cls(cases, result.periods, result.study.capacitors.model)

    def belongs_to(self, result: ResultData) -> bool:
        is_same_model = self.capacitor_model == result.study.capacitors.model
        return is_same_model and self.periods == result.periods


class Result(ResultData):
    """A plan, how it fares beside the network as it is, and what it takes to repeat the run.

    `solve` and `evaluate` return one, and `Result.load` reads one from a file. Its fields are the
    keys of result.json, and cannot be assigned to. Printing it gives a summary.

    Example:
        >>> import feederopt as fo
        >>> result = fo.solve("ieee33", cross_check=False)
        >>> result.plan.open
        ('7', '9', '14', '32', '37')
        >>> round(result.base.energy_loss_kwh, 3), round(result.energy_loss_kwh, 3)
        (202.677, 139.551)
        >>> result.feasible, result.operations.switches
        (True, 8)
    """

    _problem: FeederProblem | None = PrivateAttr(None)
    _folders: tuple[Path, ...] = PrivateAttr(())  # where a loaded result looks for its network
    _solved: _Solved | None = PrivateAttr(None)

    @property
    def problem(self) -> FeederProblem:
        """The problem that was solved.

        A loaded result makes it again from its study, and for that reads the network.

        Raises:
            InputError: If the network cannot be found, or is not the one that was solved; or if
                the result has limits of your own, and was loaded without its problem.
        """
        problem = problem_for_flows(self)
        if problem.study.own_limits != self.study.own_limits:
            raise InputError(
                f"This result has the limit {join_names(self.study.own_limits)}, which was made in "
                "Python and is not stored. Give its problem, as in Result.load(path, problem), or "
                "make that with FeederProblem.from_study(result.study, limits=...).",
                kind="missing",
                place=Place(key="own_limits"),
            )
        return problem

    @property
    def tables(self) -> "Tables":
        """The result as pandas DataFrames, as in `result.tables.voltages`."""
        from feederopt.results.frames import Tables  # pandas is slow to import

        return Tables(self, functools.partial(solved_cases, self))

    def __eq__(self, other: object) -> bool:
        # pydantic would also compare the private attributes, which a file does not keep.
        return isinstance(other, Result) and self.__dict__ == other.__dict__

    def __repr__(self) -> str:
        return terminal_text(*overview(self))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return notebook_html(*overview(self))

    def to_json(self) -> str:
        """Write the result as JSON.

        Returns:
            The text of result.json, which `Result.load` reads back.

        Example:
            >>> import json
            >>> import feederopt as fo
            >>> stored = json.loads(fo.evaluate("ieee33", cross_check=False).to_json())
            >>> stored["format"], stored["periods"][0]["v_min_bus"]
            (1, '18')
        """
        # The format comes first in the file, though it is not the first field.
        document = {"format": FORMAT} | self.model_dump(mode="json")
        return json.dumps(document, indent=2) + "\n"

    @classmethod
    def load(cls, path: str | os.PathLike[str], problem: ProblemSource | None = None) -> Self:
        """Read a stored result.

        The file holds all the fields. Plots, the cross-check and the tables of voltages and flows
        need the network too, and solve it once when they first do.

        Args:
            path: A result.json, or a folder that has one.
            problem: The network, as a `Feeder` or a path, if it has moved or was made in Python.
                If an objective or a subclass was made in Python, the `FeederProblem` itself.
                A result with limits of your own needs that only for its `problem`.

        Returns:
            The result, equal to the one that was stored.

        Raises:
            InputError: If the file is not a result that this release can read, or if `problem` is
                not what the result was made on.

        Example:
            >>> import feederopt as fo
            >>> from pathlib import Path
            >>> result = fo.evaluate("ieee33", cross_check=False)
            >>> _ = Path("result.json").write_text(result.to_json())
            >>> fo.Result.load("result.json") == result
            True
        """
        file = _result_file(path)
        result = validated(cls, _read_document(file), file)
        result._folders = tuple(file.resolve().parents)
        if problem is not None:
            result._problem = matching_problem(result, problem)
        return result


def solved_result(
    fields: Mapping[str, object], problem: FeederProblem, cases: BeforeAfter
) -> Result:
    """A new Result, which keeps the problem and the flows that its fields were worked out from."""
    result = Result.model_validate(fields)
    result._problem = problem
    result._solved = _Solved.of(result, cases)
    return result


def problem_for_flows(result: Result) -> FeederProblem:
    """A result's problem, which may lack the user's own limits and so must not judge a plan."""
    if result._problem is None:
        result._problem = find_problem(result, result._folders)
    return result._problem


def solved_cases(result: Result) -> BeforeAfter:
    """The flows of the network as it is and under the plan. A loaded result solves them once."""
    if result._solved is None or not result._solved.belongs_to(result):
        formulation = formulation_of(problem_for_flows(result))
        flows = formulation.solve_plan(result.plan).flows
        result._solved = _Solved.of(result, before_and_after(formulation, flows))
    return result._solved.cases


def load_plan(path: str | os.PathLike[str], point: int | None = None) -> Plan:
    """The plan in a result file, or that of a point of its front.

    Only the file's periods are needed, so one can be written by hand.
    """
    file = _result_file(path)
    document = _read_document(file)
    chosen = document
    if point is not None:
        front = document.get("front") or ()
        chosen = point_of_front(front, point, file, Place(file=str(file), key="front"))
    periods = chosen.get("periods")
    # Anything else is left as it is, for validation to say what is wrong with it.
    if isinstance(periods, list) and all(isinstance(period, dict) for period in periods):
        periods = [_without_figures(period) for period in periods]
    study = _study_of(document, file)
    return validated(Plan, {"periods": periods, "capacitor_model": study.capacitors.model}, file)


def stored_own_limits(path: str | os.PathLike[str]) -> tuple[str, ...]:
    """The names of the user's own limits that the plan in a result file was made under."""
    file = _result_file(path)
    return _study_of(_read_document(file), file).own_limits


def stored_outages(path: str | os.PathLike[str]) -> tuple[str, ...]:
    """The outages that the plan in a result file was made for."""
    file = _result_file(path)
    return _study_of(_read_document(file), file).switching.outages


def _study_of(document: Mapping[str, Any], file: Path) -> Study:
    return validated(Study, document.get("study") or {"network": ""}, file)


def _without_figures(period: dict[str, object]) -> dict[str, object]:
    figures = PeriodResult.model_fields.keys() - PeriodPlan.model_fields.keys()
    return {key: value for key, value in period.items() if key not in figures}


def _result_file(location: str | os.PathLike[str]) -> Path:
    path = Path(location)
    return path / "result.json" if path.is_dir() else path


def _read_document(file: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(file))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}, line {error.lineno}: not valid JSON: {error.msg}.",
            kind="syntax",
            place=Place(file=str(file), row=error.lineno),
        ) from None
    if not isinstance(document, dict) or "periods" not in document:
        raise InputError(
            f"{file}: not a result. Give the result.json that --out writes.",
            kind="syntax",
            place=Place(file=str(file)),
        )
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{file}: its format is {document['format']!r}, and this feederopt reads format "
            f"{FORMAT}. Upgrade feederopt.",
            kind="unsupported",
            place=Place(file=str(file), key="format"),
        )
    return document
