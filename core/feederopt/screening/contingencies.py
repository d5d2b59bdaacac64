"""`contingency`: the best restoration after each outage in turn."""

import functools
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from feederopt.engine.evaluator import core_count
from feederopt.network.elements import ISOLATED
from feederopt.network.feeder import given_members
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.results.assembly import network_record, package_versions
from feederopt.results.cross_check import first_few
from feederopt.results.scope import fixed_switches, short_list
from feederopt.results.shortfall import TOLERATED_NOTE
from feederopt.screening.contingency_records import Contingency, Outage
from feederopt.screening.interruptions import (
    Exposure,
    Interruptions,
    indices_of,
    require_known_names,
)
from feederopt.screening.outage_cases import OutageCase, cases_of
from feederopt.screening.records import ScreeningCheck
from feederopt.screening.starting_point import (
    PlanSource,
    as_plan,
    checked_names,
    notes_on_what_is_left_out,
    require_counts,
)
from feederopt.screening.workers import map_on_cores
from feederopt.solving.solve import Target, as_problem, require_usable_plan
from feederopt.study.schema import Study


class _Finding(NamedTuple):
    """One outage over all the cases."""

    outage: Outage
    faults: list[str]
    interruptions: Interruptions


def contingency(
    problem: Target,
    outages: Iterable[str | int] | None = None,
    *,
    plan: PlanSource | None = None,
    budget: int | None = None,
    jobs: int | None = None,
    cross_check: bool = True,
    on_progress: Callable[[int, int], None] | None = None,
) -> Contingency:
    """Find the best restoration after the outage of each line and transformer in turn.

    The best loses the least load, weighted by `restoration.priority`, and then takes the fewest
    operations. It holds in all of the study's periods, unless the study switches in each.

    Args:
        problem: A `FeederProblem`, a `Study`, a `Feeder`, or the name or path of a study or a
            network.
        outages: The branches to fail, one at a time. By default, all that are energised.
        plan: A `Plan`, a `Result` or the path of one, to start from. Its units run as it says
            wherever they have supply. By default, the network as it is.
        budget: The most candidates to evaluate for each outage. By default it follows the size of
            the network.
        jobs: How many processes to use; by default one for each core. No answer depends on it.
        cross_check: Whether to check each restoration with pandapower. A check that fails warns.
        on_progress: A function that is told how many outages are done, and of how many.

    Returns:
        The outages, ranked by the load lost. If the study's `reliability` has any key, it also
        has the energy not supplied, and with `customers` SAIFI and SAIDI.

    Raises:
        InputError: If the network, the study, the plan or an argument cannot be used.
        DivergenceError: If the power flow before any outage has no solution.

    Example:
        >>> import feederopt as fo
        >>> worst = fo.contingency("ieee33", outages=[7, 29], cross_check=False).outages[0]
        >>> worst.branch, worst.unserved_kw, worst.dead_buses
        ('29', 200.0, ('30',))
    """
    require_counts("contingency", jobs=jobs, budget=budget)
    names = checked_names("outages", outages)
    problem = as_problem(problem)
    study = problem.study
    start = as_plan(plan)
    if start is not None:
        require_usable_plan(problem, start)
    require_known_names(problem.feeder, study.reliability)
    cases = cases_of(problem, start, _counts_operations(study))
    member_ids = _to_fail(problem, names, cases)

    all_hours = float(problem.model.hours.sum())
    exposures = [Exposure(case.healthy, study.reliability, all_hours) for case in cases]
    has_indices = bool(study.reliability.model_fields_set)
    study_one = functools.partial(
        _study_outage, cases, exposures if has_indices else None, budget, cross_check
    )
    found = map_on_cores(study_one, member_ids, jobs or core_count(), on_progress)

    check = None
    if cross_check:
        faults = [fault for each in found for fault in each.faults]
        check = ScreeningCheck(passed=not faults, checked=len(found), faults=first_few(faults))
        if faults:
            warnings.warn(f"pandapower does not confirm a restoration: {faults[0]}", stacklevel=2)
    indices = None
    if has_indices:
        by_outage = [each.interruptions for each in found]
        indices = indices_of(study.reliability, by_outage, is_all=names is None)
    ranked = sorted((each.outage for each in found), key=_severity, reverse=True)
    answer = Contingency(
        outages=tuple(ranked),
        reliability=indices,
        cross_check=check,
        notes=(
            *problem.feeder.notes,
            *notes_on_what_is_left_out(problem, start),
            *_notes(problem, cases, ranked, has_plan=start is not None),
        ),
        from_plan=start is not None,
        study=study,
        network=network_record(problem.feeder),
        versions=package_versions(),
    )
    answer.on(cases[0].healthy.feeder)
    return answer


def _counts_operations(study: Study) -> bool:
    """They go before the loss, unless the study names that as its objective."""
    if study.restoration.fewest_operations is not None:
        return study.restoration.fewest_operations
    return not ("objective" in study.model_fields_set and list(study.objective) == ["loss"])


def _to_fail(
    problem: FeederProblem, names: tuple[str, ...] | None, cases: list[OutageCase]
) -> list[str]:
    """The ids of single members, so that lines in parallel fail one at a time."""
    intact = formulation_of(problem).intact
    ids = intact.provenance.given.branches.ids
    if names is not None:
        members = [member for name in names for member in given_members(intact, name, "outages")]
        return list(dict.fromkeys(ids[member] for member in members))
    can_fail = set().union(*(case.can_fail() for case in cases))
    can_fail -= set(problem.feeder.provenance.outages)
    return [each for each in ids if each in can_fail]


def _study_outage(
    cases: list[OutageCase],
    exposures: list[Exposure] | None,
    budget: int | None,
    with_check: bool,
    member_id: str,
) -> _Finding:
    by_case = [case.restore(member_id, budget, with_check) for case in cases]
    outage = max((each.outage for each in by_case), key=_severity)
    faults = [f"After {outage.branch}: {fault}" for each in by_case for fault in each.faults]
    update: dict[str, object] = {
        "is_proven": all(each.outage.is_proven for each in by_case),
        "v_min": _extreme(min, [each.outage.v_min for each in by_case]),
        "max_loading": _extreme(max, [each.outage.max_loading for each in by_case]),
        "feasible": all(each.outage.feasible for each in by_case),
        "violations": tuple(broken for each in by_case for broken in each.outage.violations),
    }
    interruptions = Interruptions(0, 0, 0)
    if exposures is not None:
        parts = [each.of(member_id, done) for each, done in zip(exposures, by_case, strict=True)]
        interruptions = Interruptions(*np.sum(parts, axis=0).tolist())
        update["energy_not_supplied_kwh"] = interruptions.energy_kwh
    return _Finding(outage.model_copy(update=update), faults, interruptions)


def _extreme(choose: Callable[[list[float]], float], values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return choose(known) if len(known) == len(values) else None


def _severity(outage: Outage) -> tuple[float, bool, int, float]:
    lowest_pu = round(outage.v_min or 0, 9)
    return round(outage.unserved_kw, 6), bool(outage.violations), outage.operations, -lowest_pu


def _notes(
    problem: FeederProblem, cases: list[OutageCase], ranked: list[Outage], has_plan: bool
) -> Iterator[Note]:
    study = problem.study
    if any(case.base.violations for case in cases):
        yield TOLERATED_NOTE
    branches = formulation_of(problem).intact.branches
    if not has_plan and (branches.state != branches.input_state).any():
        text = (
            "Each outage starts from the network once it is radial and supplied. The operations "
            "that make it so are not counted."
        )
        yield Note(text, "topology")
    if study.switching.outages:
        text = f"Each outage comes on top of that of {short_list(study.switching.outages)}."
        yield Note(text, "assumption", Place(key="switching.outages"))
    if study.switching.mode == "fixed":
        text = "switching.mode is fixed, so nothing is restored."
        yield Note(text, "assumption", Place(key="switching.mode"))
    if not _counts_operations(study):
        text = (
            "Each plan has the least loss, however many operations that takes, since the study "
            "asks for that. Set restoration.fewest_operations to true for the fewest."
        )
        yield Note(text, "assumption", Place(key="objective"))
    elif study.pareto or not {"loss", "operations"}.issuperset(study.objective):
        text = "The study's objective is not used here. Each plan takes the fewest operations."
        yield Note(text, "unused", Place(key="objective"))
    if not study.restoration.shed:
        text = "restoration.shed is not used here. Load is shed where the limits call for it."
        yield Note(text, "unused", Place(key="restoration.shed"))
    yield from _notes_on_isolation(problem)
    fixed = fixed_switches(problem.feeder)
    if fixed and not all(each.feasible for each in ranked):
        text = (
            f"No plan switches {short_list(fixed)}, unless nothing else reaches some load. If that "
            "could help, set those switches in the network, or list all that may move in "
            "switching.movable."
        )
        yield Note(text, "search", Place(elements=fixed))


def _notes_on_isolation(problem: FeederProblem) -> Iterator[Note]:
    """On lines that cannot be taken out alone with the switches that may move."""
    elements = formulation_of(problem).intact.members.elements
    is_line = ~elements.is_transformer & ~elements.is_coupler
    count = np.count_nonzero(is_line & (elements.movable_ends != ISOLATED))
    if count and problem.study.restoration.isolate == "branch":
        yield Note(
            f"Each outage takes out its branch alone, though {count:,} of the lines lack a movable "
            "switch at one end or both. To take out all between the nearest switches, use "
            '--sections, or restoration.isolate = "section".',
            "assumption",
            Place(key="restoration.isolate"),
        )
