"""Cross-checking a result against pandapower: its figures, its supply and its verdict."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from feederopt.arrays import Array
from feederopt.engine.limits import LIMIT_NAMES
from feederopt.errors import InputError, join_names
from feederopt.network.elements import split_id
from feederopt.problem.breaches import UNSERVED, Excess, excess_of
from feederopt.problem.feeder_problem import FeederProblem, formulation_of
from feederopt.problem.flows import MemberFlows
from feederopt.results.before_after import SolvedCase
from feederopt.results.records import CrossCheck, PeriodResult, Violation
from feederopt.results.result import Result, problem_for_flows, solved_cases

if TYPE_CHECKING:
    from feederopt.formats.pandapower.reference_flow import Reference

VOLTAGE_TOLERANCE_PU = 1e-6
LOSS_TOLERANCE_KW = 1e-3
LOADING_TOLERANCE = 1e-4  # of the rating
_ROUND_OFF = 1e-9
_MOST_FAULTS = 10
_MOST_NAMES = 5


def cross_check(result: Result) -> Result:
    """Check a result against pandapower's Newton-Raphson solution of its exported network.

    The check passes if, in every period, pandapower supplies every load, finds the same voltages,
    loss and loadings, and finds the same limits met and broken. `solve` and `evaluate` run it
    unless they are told not to. It does not check limits of your own, and names them as unchecked.

    Args:
        result: A result, which may have been loaded from a file.

    Returns:
        A copy of the result, with its `cross_check` filled in. A check that fails raises nothing,
        and says why in its `faults`.

    Raises:
        InputError: If the result was loaded, and its network cannot be found.

    Example:
        >>> import feederopt as fo
        >>> result = fo.evaluate("ieee33", cross_check=False)
        >>> fo.cross_check(result).cross_check.passed
        True
    """
    check = check_of(result, range(len(result.periods)))
    return result.model_copy(update={"cross_check": check})


def check_of(result: Result, periods: Iterable[int]) -> CrossCheck:
    """Check some of a result's periods."""
    # pandapower is slow to import.
    from feederopt.formats.pandapower.reference_flow import NoSolutionError, reference_flow

    problem = problem_for_flows(result)
    plan = result.plan
    try:
        ours = solved_cases(result).after
    except InputError as error:
        return _unsolved(str(error))
    bus_indices = [index for _, index in map(split_id, problem.feeder.buses.ids)]
    load_kw = formulation_of(problem).load_kw
    violations_in = defaultdict(list)
    for violation in result.violations:
        violations_in[violation.period].append(violation)

    faults = []
    if result.feasible == bool(result.violations):
        faults.append("The verdict does not follow from the limits that are listed as broken.")
    differences = []
    for period in periods:
        stated = result.periods[period]
        when = f"In period {stated.name}, " if len(result.periods) > 1 else ""
        our_v_pu = dict(zip(bus_indices, ours.flows.v_pu[0, period].tolist(), strict=True))
        try:
            reference = reference_flow(problem.to_pandapower(plan, period), our_v_pu)
        except NoSolutionError as error:
            return _unsolved(f"{when}{error}.")
        comparison = _PeriodComparison(stated, ours, period, reference, load_kw[period])
        differences.append(comparison.largest_differences)
        faults += [f"{when}{fault}." for fault in comparison.faults(violations_in[stated.name])]
    energy_kwh = sum(stated.loss_kw * stated.hours for stated in result.periods)
    if not np.isclose(result.energy_loss_kwh, energy_kwh, rtol=_ROUND_OFF, atol=_ROUND_OFF):
        faults.append("The energy loss is not that of the periods.")

    largest = _Differences._make(np.max(differences, axis=0).tolist())
    return CrossCheck(
        passed=not faults,
        voltage_difference_pu=largest.voltage_pu,
        loss_difference_kw=largest.loss_kw,
        loading_difference=largest.loading,
        faults=first_few(faults),
        unchecked_limits=_unchecked_limits(result, problem),
    )


def _unchecked_limits(result: Result, problem: FeederProblem) -> tuple[str, ...]:
    """The problem of a loaded result may lack the limits that its study names."""
    names = (*result.study.own_limits, *problem.limit_names[len(LIMIT_NAMES) :])
    return tuple(dict.fromkeys(names))


def _unsolved(fault: str) -> CrossCheck:
    return CrossCheck(
        passed=False, voltage_difference_pu=None, loss_difference_kw=None, faults=(fault,)
    )


def first_few(faults: Sequence[str]) -> tuple[str, ...]:
    if len(faults) <= _MOST_FAULTS:
        return tuple(faults)
    return (*faults[:_MOST_FAULTS], f"There are {len(faults) - _MOST_FAULTS:,} more differences.")


class _Differences(NamedTuple):
    voltage_pu: float
    loss_kw: float
    loading: float


class _Figure(NamedTuple):
    """One number, as pandapower has it and as the result does."""

    subject: str
    theirs: float
    ours: float
    tolerance: float


class _Verdict(NamedTuple):
    """What pandapower finds of one limit. `names`, `values` and `excess` go by element."""

    limit: str
    names: tuple[str, ...]
    values: Array
    excess: Array
    tolerance: float

    def faults(self, violations: Sequence[Violation]) -> Iterator[str]:
        """Within the tolerance of a limit, pandapower cannot tell whether it is met."""
        listed = {each.element: each.value for each in violations if each.limit == self.limit}
        is_listed = np.array([name in listed for name in self.names], bool)
        listed_values = np.array([listed.get(name, np.nan) for name in self.names])
        is_broken = self.excess > self.tolerance
        is_met = self.excess < -self.tolerance
        differs = np.abs(self.values - listed_values) > self.tolerance
        for finding, is_wrong in (
            ("broken at {}, which the result does not list", is_broken & ~is_listed),
            ("met at {}, which the result lists as broken", is_met & is_listed),
            ("at another value at {}", differs),
        ):
            names = [self.names[element] for element in np.flatnonzero(is_wrong)]
            if names:
                where = join_names(names, most=_MOST_NAMES)
                yield f"pandapower finds {self.limit} {finding.format(where)}"


class _PeriodComparison:
    """One period, as the result has it and as pandapower does. What pandapower lacks is NaN."""

    def __init__(
        self,
        stated: PeriodResult,
        ours: SolvedCase,
        period: int,
        reference: "Reference",
        load_kw: Array,
    ) -> None:
        self._load_kw = load_kw
        self._stated = stated
        self._ours = ours
        self._reference = reference
        self._buses = ours.feeder.buses
        self._members = ours.feeder.members.elements
        self._is_energised = ours.flows.energised[0, period]

        self._our_v_pu = ours.flows.v_pu[0, period]
        self._their_v_pu = np.array([reference.v_pu.get(bus, np.nan) for bus in self._buses.ids])
        self._voltage_errors = np.nan_to_num(np.abs(self._their_v_pu - self._our_v_pu))

        self._our_loading = ours.flows.members.loading[0, period]
        loading = [reference.loading.get(member, np.nan) for member in self._members.ids]
        self._their_loading = np.where(self._members.is_rated, loading, np.nan)
        self._loading_errors = np.nan_to_num(np.abs(self._their_loading - self._our_loading))

    @property
    def largest_differences(self) -> _Differences:
        return _Differences(
            voltage_pu=self._voltage_errors.max(),
            loss_kw=abs(self._reference.loss_kw - self._stated.loss_kw),
            loading=self._loading_errors.max(initial=0),
        )

    def faults(self, violations: Sequence[Violation]) -> Iterator[str]:
        """Where pandapower disagrees with the period, or with the violations listed for it."""
        yield from self._supply_faults()
        for subject, theirs, ours, tolerance in self._figures():
            if abs(theirs - ours) > tolerance:
                yield f"pandapower has {theirs:.7g} for {subject}, against {ours:.7g}"
        for verdict in self._verdicts():
            yield from verdict.faults(violations)

    def _supply_faults(self) -> Iterator[str]:
        # After an outage, load may be dead. The result then has to list its bus, and its kW.
        if self._reference.unsupplied and not self._ours.feeder.provenance.outages:
            yield f"pandapower finds no supply for {join_names(self._reference.unsupplied)}"
        is_supplied = ~np.isnan(self._their_v_pu)
        is_listed_as_supplied = ~np.isin(self._buses.names, self._stated.dead_buses)
        differs = (is_supplied != self._is_energised) | (is_supplied != is_listed_as_supplied)
        if differs.any():
            names = join_names(self._buses.names[bus] for bus in np.flatnonzero(differs))
            yield f"pandapower disagrees on whether bus {names} is supplied"
        given = self._ours.feeder.provenance.given.buses
        left_out = [bus for bus in self._stated.dead_buses if bus not in self._buses]
        for bus in left_out:
            if bus not in given or given.ids[given.index(bus, "")] in self._reference.v_pu:
                yield f"pandapower does not find bus {bus} dead"

    def _figures(self) -> Iterator[_Figure]:
        """The figures that the result states, and the bus and the member that differ most."""
        stated = self._stated
        v_pu = self._their_v_pu
        yield _Figure("the loss in kW", self._reference.loss_kw, stated.loss_kw, LOSS_TOLERANCE_KW)
        unserved_kw = self._load_kw[np.isnan(v_pu)].sum()
        yield _Figure("the unserved kW", unserved_kw, stated.unserved_kw, LOSS_TOLERANCE_KW)
        yield _Figure("the lowest voltage", np.nanmin(v_pu), stated.v_min, VOLTAGE_TOLERANCE_PU)
        yield _Figure("the highest voltage", np.nanmax(v_pu), stated.v_max, VOLTAGE_TOLERANCE_PU)
        bus = int(self._voltage_errors.argmax())
        subject = f"the voltage at {self._buses.names[bus]}"
        yield _Figure(subject, v_pu[bus], self._our_v_pu[bus], VOLTAGE_TOLERANCE_PU)

        if not self._members.is_rated.any():
            return
        # pandapower has no current for a coupler without impedance, so ours stands in.
        loading = np.where(np.isnan(self._their_loading), self._our_loading, self._their_loading)
        member = int(self._loading_errors.argmax())
        subject = f"the loading of {self._members.names[member]}"
        yield _Figure(subject, loading[member], self._our_loading[member], LOADING_TOLERANCE)
        highest = stated.max_loading or 0
        yield _Figure("the highest loading", loading.max(), highest, LOADING_TOLERANCE)

    def _verdicts(self) -> Iterator[_Verdict]:
        excess = self._their_excess()
        buses = self._buses.names
        members = self._members.names
        v_pu = self._their_v_pu
        lost_kw = np.where(np.isnan(v_pu), self._load_kw, np.nan)
        is_lost = np.where(lost_kw > 0, np.inf, -np.inf)
        yield _Verdict(UNSERVED, buses, lost_kw, is_lost, LOSS_TOLERANCE_KW)
        yield _Verdict("v_min", buses, v_pu, excess.under_voltage_pu, VOLTAGE_TOLERANCE_PU)
        yield _Verdict("v_max", buses, v_pu, excess.over_voltage_pu, VOLTAGE_TOLERANCE_PU)
        yield _Verdict("loading", members, self._their_loading, excess.overload, LOADING_TOLERANCE)

    def _their_excess(self) -> Excess:
        """By element: pandapower's figures, put in the place of ours and held to the limits."""
        theirs = dataclasses.replace(
            self._ours.flows,
            v_pu=self._their_v_pu,
            energised=~np.isnan(self._their_v_pu),
            members=cast(MemberFlows, SimpleNamespace(loading=self._their_loading)),
        )
        return excess_of(theirs, self._ours.limits)
