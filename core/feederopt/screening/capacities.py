"""`hosting`: the most generation or load that each bus can take."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np

from feederopt.arrays import Array, Record
from feederopt.engine.evaluator import core_count
from feederopt.engine.headroom import (
    HEADROOM,
    NO_LIMIT,
    UNBOUNDED_KW,
    lower_headroom,
    new_headroom_work,
)
from feederopt.engine.limits import CONVERGENCE, LIMIT_NAMES, LOADING
from feederopt.errors import InputError, join_names
from feederopt.notes import Note
from feederopt.places import Place
from feederopt.problem.feeder_problem import FeederProblem
from feederopt.results.assembly import network_record, package_versions
from feederopt.results.sentences import violation_text
from feederopt.screening.capacity_check import check_capacities
from feederopt.screening.hosting_base import HostingBase
from feederopt.screening.hosting_records import NO_SUPPLY, BusCapacity, Hosting
from feederopt.screening.starting_point import (
    PlanSource,
    as_plan,
    checked_names,
    notes_on_what_is_left_out,
    require_counts,
)
from feederopt.settings import Settings, validated
from feederopt.solving.solve import Target, as_problem, require_usable_plan

_BUSES_IN_A_PART = 32
_DECIMALS = 6


class _Arguments(Settings):
    kind: Literal["generation", "load"]
    power_factor: float
    no_worse: bool


def hosting(
    problem: Target,
    kind: Literal["generation", "load"] = "generation",
    buses: Iterable[str | int] | None = None,
    *,
    power_factor: float = 1.0,
    plan: PlanSource | None = None,
    no_worse: bool = False,
    jobs: int | None = None,
    cross_check: bool = True,
    on_progress: Callable[[int, int], None] | None = None,
) -> Hosting:
    """Find the most generation, or load, that each bus can take alone within the limits.

    It is the power at which the first limit is met on the way up from zero, in any period, with the
    switches as they are. Voltage collapse counts as a limit.

    Args:
        problem: A `FeederProblem`, a `Study`, a `Feeder`, or the name or path of a study or a
            network.
        kind: "generation" or "load". Either is of constant power, and the same in every period.
        buses: The buses to try. By default, all but the sources.
        power_factor: Below 1, generation supplies kvar and load draws it. A negative one is the
            opposite, so -0.95 is for a generator that draws kvar to hold its voltage down.
        plan: A `Plan`, a `Result` or the path of one, whose switching and units to start from.
        no_worse: If the network breaks a limit already, no bus has any capacity. With this, that
            limit binds only once it is broken further.
        jobs: How many threads to use; by default one for each core. No answer depends on it.
        cross_check: Whether to check a sample of the buses with pandapower. A failure warns.
        on_progress: A function that is told how much is done, and of how much.

    Returns:
        For each bus its capacity, with the limit, the element and the period that bind.

    Raises:
        InputError: If the network, the study, the plan or an argument cannot be used.
        DivergenceError: If the power flow without anything new has no solution.

    Example:
        >>> import feederopt as fo
        >>> limits = fo.Limits(v_max=1.05)
        >>> night = fo.FeederProblem("ieee33", periods=[fo.Period(load=0.3)], limits=limits)
        >>> bus = fo.hosting(night, buses=[18], cross_check=False).buses[0]
        >>> round(bus.kw, 1), bus.limit, bus.element
        (1150.9, 'v_max', '18')
    """
    given = {"kind": kind, "power_factor": power_factor, "no_worse": no_worse}
    asked = validated(_Arguments, given, "hosting")
    kva_per_kw = _kva_per_kw(asked)
    require_counts("hosting", jobs=jobs)
    problem = as_problem(problem)
    names = _bus_names(problem, checked_names("buses", buses))
    start = as_plan(plan)
    if start is not None:
        require_usable_plan(problem, start)
    base = HostingBase(problem, start, asked.no_worse)

    feeder = problem.feeder
    found = np.zeros(len(names), HEADROOM)
    found["bus"] = [
        feeder.buses.index(name, "buses") if name in feeder.buses else 0 for name in names
    ]
    found["kw"] = UNBOUNDED_KW
    found["limit"] = NO_LIMIT
    is_blocked = bool(base.violations) and not asked.no_worse
    if not is_blocked:
        _lower_in_every_period(base, kva_per_kw, found, jobs or core_count(), on_progress)
    capacities = [
        _capacity_of(base, name, record, is_blocked)
        for name, record in zip(names, found, strict=True)
    ]

    check = check_capacities(base, kva_per_kw, capacities) if cross_check else None
    if check and not check.passed:
        warnings.warn(f"pandapower does not confirm a capacity: {check.faults[0]}", stacklevel=2)
    answer = Hosting(
        buses=tuple(capacities),
        **dict(asked),
        cross_check=check,
        notes=(
            *feeder.notes,
            *notes_on_what_is_left_out(problem, start),
            *_notes(base, asked, has_plan=start is not None),
        ),
        from_plan=start is not None,
        study=problem.study,
        network=network_record(feeder),
        versions=package_versions(),
    )
    answer.on(base.as_switched())
    return answer


def _kva_per_kw(asked: _Arguments) -> complex:
    """What a kW draws from the network."""
    if not 0 < abs(asked.power_factor) <= 1:
        raise InputError(
            f"power_factor should be from -1 to 1 and not 0, such as 0.95, "
            f"not {asked.power_factor:g}.",
            place=Place(key="power_factor"),
        )
    kvar_per_kw = math.sqrt(1 - asked.power_factor**2) / asked.power_factor
    return complex(1, kvar_per_kw) if asked.kind == "load" else complex(-1, -kvar_per_kw)


def _bus_names(problem: FeederProblem, listed: tuple[str, ...] | None) -> list[str]:
    """They may include buses that are dead, and left out of the feeder."""
    buses = problem.feeder.provenance.given.buses
    if listed is None:
        return list(buses.names_where(~buses.is_source))
    positions = [buses.index(name, "buses", key="buses") for name in listed]
    return [buses.names[position] for position in dict.fromkeys(positions)]


def _lower_in_every_period(
    base: HostingBase,
    kva_per_kw: complex,
    found: Array,
    jobs: int,
    on_progress: Callable[[int, int], None] | None,
) -> None:
    """Each thread takes some buses through all the periods, so no two write to one record."""
    points = base.operating_points(heaviest_first=kva_per_kw.real > 0)
    parts = np.array_split(found, max(len(found) // _BUSES_IN_A_PART, min(jobs, len(found)), 1))

    def lower(part: Array) -> None:
        work = new_headroom_work(points[0].model)
        for point in points:
            lower_headroom(point, kva_per_kw, part, work)

    pool = ThreadPoolExecutor(jobs)
    try:
        for done, _ in enumerate(pool.map(lower, parts), start=1):
            if on_progress:
                on_progress(done, len(parts))
    finally:
        pool.shutdown(cancel_futures=True)


def _capacity_of(base: HostingBase, name: str, record: Record, is_blocked: bool) -> BusCapacity:
    feeder = base.problem.feeder
    periods = base.problem.study.period_names
    dead_in = np.zeros(1, int)
    if name in feeder.buses:
        dead_in = np.flatnonzero(~base.flows.energised[0, :, record["bus"]])
    if dead_in.size:
        return BusCapacity(
            bus=name, kw=0, limit=NO_SUPPLY, element=name, period=periods[dead_in[0]]
        )
    if is_blocked:
        worst = base.worst_violation
        return BusCapacity(
            bus=name, kw=0, limit=worst.limit, element=worst.element, period=worst.period
        )
    if record["limit"] == NO_LIMIT:
        return BusCapacity(bus=name, kw=None, limit=None, element=None, period=None)
    elements = feeder.branches if record["limit"] == LOADING else feeder.buses
    return BusCapacity(
        bus=name,
        kw=math.floor(record["kw"] * 10**_DECIMALS) / 10**_DECIMALS,
        limit="collapse" if record["limit"] == CONVERGENCE else LIMIT_NAMES[record["limit"]],
        element=elements.names[record["element"]],
        period=periods[record["period"]],
    )


def _notes(base: HostingBase, asked: _Arguments, has_plan: bool) -> Iterator[Note]:
    study = base.problem.study
    if base.violations:
        worst = violation_text(base.worst_violation, with_period=len(study.periods) > 1)
        text = f"The network breaks limits already, and the worst is the {worst}. "
        if asked.no_worse:
            text += "Each of those binds only once it is broken further, and stays broken."
        else:
            text += (
                "So no bus has any capacity. Change the limits, or use --no-worse for what can be "
                "connected without making them worse."
            )
        yield Note(text, "assumption", Place(key="limits"))
    if study.switching.outages:
        text = f"This is after the outage of {join_names(study.switching.outages)}, with "
        text += f"{base.flows.unserved_kw.max():,.1f} kW unserved."
        if not has_plan:
            text += " Nothing is restored: for that, give the plan that solve finds."
        yield Note(text, "topology", Place(key="switching.outages"))
    if not base.problem.feeder.branches.is_rated.any():
        yield Note("No branch has a rating, so only the voltages limit.", "assumption")
    if len(study.periods) == 1 and study.periods[0].load == 1 and asked.kind == "generation":
        text = (
            "This is at the network's own load. There is less room for generation at light load: "
            'try --set "periods=[{load=0.3},{load=1}]".'
        )
        yield Note(text, "assumption", Place(key="periods"))
