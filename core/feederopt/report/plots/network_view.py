"""What a one-line diagram shows: one side of a result, in one period, with a place for all."""

from collections.abc import Iterable

import numpy as np

from feederopt.arrays import Array
from feederopt.report.plots.arguments import period_position
from feederopt.report.plots.layout import Layout, layout_of
from feederopt.report.plots.style import PAGE_INCHES
from feederopt.results.result import Result, solved_cases
from feederopt.results.sentences import worst_violation

_BUSES_AT_FULL_SCALE = 60
_LEAST_SCALE = 0.3
_LEAST_VOLTAGE_RANGE_PU = 0.002
_LEGEND_INCHES = 0.5
_LEAST_HEIGHT_INCHES = 2.4


class NetworkView:
    """The network before or after the plan. The two share a layout and a range of voltages.

    Attributes:
        case: The solved flows of the side that is shown.
        period: The position of the period that is shown.
        period_marked_by: What marks out the default period, such as "the highest load".
        intact: The network before any outage, which has every element and so sets the layout.
        intact_branch: For each branch of `case`, its position in `intact`.
        scale: How much to shrink symbols and lines: 1 for a small network, less for a large one.
    """

    def __init__(self, result: Result, *, before: bool, period: int | str | None = None) -> None:
        self.result = result
        self.is_before = before
        cases = solved_cases(result)
        self.case = cases.before if before else cases.after

        self.period, self.period_marked_by = _default_period(result, before)
        if period is None:
            other_sides_period, _ = _default_period(result, not before)
            self.voltage_range_pu = _voltage_range_pu(result, [self.period, other_sides_period])
        else:
            self.period = period_position(result, period)
            self.voltage_range_pu = _voltage_range_pu(result, [self.period])

        flows = self.case.flows
        self.v_pu: Array = flows.v_pu[0, self.period]
        self.is_energised: Array = flows.energised[0, self.period]
        self.is_closed: Array = flows.closed[0, self.period]
        self.loading: Array = flows.loading[0, self.period]

        self.intact = cases.before.feeder
        self.layout = layout_of(self.intact)
        self.bus_places = self.places_of(self.case.feeder.buses.names)
        # An outage may leave only part of a group of parallel branches, so one member finds it.
        member_ids = []
        for members in self.case.feeder.branches.member_labels:
            _, first_id = members[0]
            member_ids.append(first_id)
        self.intact_branch = self.intact_branches_of(member_ids)
        self.branch_places: Array = self.layout.middles[self.intact_branch]
        self.scale = scale_for(len(self.layout.places))

    def places_of(self, bus_names: Iterable[str]) -> Array:
        buses = [self.intact.buses.index(name, "The plan") for name in bus_names]
        return self.layout.places[buses]

    def intact_branches_of(self, ids: Iterable[str]) -> Array:
        return np.array([self.intact.branches.index(each, "The plan") for each in ids], int)

    @property
    def size_inches(self) -> tuple[float, float]:
        return size_inches_for(self.layout)


def scale_for(bus_count: int) -> float:
    """How much to shrink symbols and lines: 1 for a small network, less for a large one."""
    return float(np.clip((_BUSES_AT_FULL_SCALE / bus_count) ** 0.25, _LEAST_SCALE, 1))


def size_inches_for(layout: Layout) -> tuple[float, float]:
    """The width of a page, and the height that suits a layout."""
    scale = scale_for(len(layout.places))
    x_span = np.ptp(layout.places.real)
    y_span = np.ptp(layout.places.imag)
    if layout.is_grid:
        rows_with_margins = y_span + 1.6
        height = min(rows_with_margins * 0.55 * scale**2, 9.8)
    else:
        height_to_scale = 7.6 * y_span / (x_span or 1e-9)
        height = min(height_to_scale, 6.4 / scale**0.5, 8)
    return PAGE_INCHES, float(max(height + _LEGEND_INCHES, _LEAST_HEIGHT_INCHES))


def _default_period(result: Result, before: bool) -> tuple[int, str]:
    """The period that one side shows unless it is told another, and what marks that period out."""
    if before:
        choices = [
            (result.base, "the worst violation"),
            (result, "the worst violation under the plan"),
        ]
    else:
        choices = [
            (result, "the worst violation"),
            (result.base, "the worst violation before the plan"),
        ]
    for outcome, marked_by in choices:
        with_a_period = [violation for violation in outcome.violations if violation.period]
        if with_a_period:
            return period_position(result, str(worst_violation(with_a_period).period)), marked_by
    load_kw = solved_cases(result).after.flows.load_kva.real
    return int(load_kw.argmax()), "the highest load"


def _voltage_range_pu(result: Result, periods: list[int]) -> tuple[float, float]:
    """The lowest and the highest voltage on either side in these periods, never quite equal."""
    cases = solved_cases(result)
    before_pu = cases.before.flows.v_pu[0, periods]
    after_pu = cases.after.flows.v_pu[0, periods]
    v_pu = np.concatenate([before_pu.ravel(), after_pu.ravel()])
    return min(v_pu.min(), v_pu.max() - _LEAST_VOLTAGE_RANGE_PU), v_pu.max()
