"""The report of one plan."""

from collections.abc import Iterator
from functools import partial

from markupsafe import Markup

from feederopt.errors import join_names
from feederopt.report.pages.page import (
    Section,
    Tooltip,
    bullet_section,
    paragraph,
    picture,
    render,
    table,
)
from feederopt.report.pages.study_table import study_table
from feederopt.report.plots.convergence import plot_convergence
from feederopt.report.plots.front import plot_front
from feederopt.report.plots.network import draw_network
from feederopt.report.plots.network_view import NetworkView
from feederopt.report.plots.profiles import plot_loading, plot_voltages
from feederopt.report.plots.schedule import MOST_BRANCHES, plot_schedule
from feederopt.report.plots.style import height_for
from feederopt.results import sentences, text_tables
from feederopt.results.result import Result, solved_cases
from feederopt.text import counted

_MOST_BUSES_WITH_TOOLTIPS = 2000
_MOST_VIOLATIONS = 10
_MOST_FRONT_POINTS = 25
_MOST_OPEN_NAMES = 100
_STABILITY_TEXT = "Stability is an index of each bus: 1 with no load, and 0 at voltage collapse."
_STEPS_TEXT = (
    "The lowest voltage and the highest loading are those after each step, with the plan's units "
    "running, each in the period that is worst for it. The moment in which a step's loop is closed "
    "is checked only for the current that unlike sources drive round it."
)
_FIXED_TEXT = "Of each rating, the fixed part runs in every period, and the variable part does not."


def result_page(result: Result) -> str:
    """The HTML of a result's report. Sections that do not apply are left out."""
    notes: list[str] = list(result.notes)
    if result.interrupted:
        notes.append(sentences.INTERRUPTED_TEXT)
    has_periods = len(result.periods) > 1
    broken_limits = sentences.violation_lines(
        sentences.broken_limits(result), has_periods, _MOST_VIOLATIONS
    )
    main_figures = table(text_tables.before_and_after(result))
    sections = [
        bullet_section("Notes", notes),
        Section("Front", _front(result)),
        Section("Network", _diagrams(result)),
        Section("Figures", [main_figures, paragraph(_STABILITY_TEXT)]),
        bullet_section("Broken limits", broken_limits),
        Section("Voltage and loading", _profiles(result)),
        Section("Switching plan", _switching(result)),
        Section("Devices", _devices(result)),
        Section("Costs", [table(costs) for costs in text_tables.economics(result)]),
        Section("Schedule", _schedule(result)),
        Section("Convergence", _convergence(result)),
        Section("Study", [table(study_table(result))]),
    ]
    return render(result.network.name, _subtitle(result), sentences.findings(result), sections)


def _subtitle(result: Result) -> str:
    network = sentences.network_text(solved_cases(result).after.feeder)
    if result.study.description:
        return f"{result.study.description.rstrip('.')}. {network}"
    return network


def _front(result: Result) -> list[Markup]:
    if not result.front:
        return []
    return [
        picture(partial(plot_front, result), counted(len(result.front), "plan"), height_inches=4.0),
        table(text_tables.front(result, _MOST_FRONT_POINTS)),
        paragraph(sentences.FRONT_TEXT),
    ]


def _diagrams(result: Result) -> list[Markup]:
    before = NetworkView(result, before=True)
    if not sentences.changes_something(result):
        return [_diagram(before, "As it is")]
    after = NetworkView(result, before=False)
    return [_diagram(before, "Before"), _diagram(after, "After")]


def _diagram(view: NetworkView, title: str) -> Markup:
    note = "Branches are named in italics."
    periods = view.result.periods
    if len(periods) > 1:
        note += f" This is period {periods[view.period].name}, of {view.period_marked_by}."
    _, height_inches = view.size_inches
    draw = partial(draw_network, view)
    return picture(draw, title, note, height_inches=height_inches, tooltips=_tooltips(view))


def _tooltips(view: NetworkView) -> Iterator[Tooltip]:
    """Each branch's current and each bus's voltage."""
    feeder = view.case.feeder
    if len(feeder.buses) > _MOST_BUSES_WITH_TOOLTIPS:
        return
    current_a = view.case.current_a[view.period]
    is_rated = feeder.branches.is_rated
    for branch, name in enumerate(feeder.branches.names):
        state = f"{current_a[branch]:,.1f} A" if view.is_closed[branch] else "open"
        if is_rated[branch]:
            state += f", {view.loading[branch]:.0%} of its rating"
        yield Tooltip(view.branch_places[branch], f"{name}: {state}")
    for bus, name in enumerate(feeder.buses.names):
        state = f"{view.v_pu[bus]:.4f} p.u." if view.is_energised[bus] else "not supplied"
        yield Tooltip(view.bus_places[bus], f"{name}: {state}")


def _profiles(result: Result) -> list[Markup]:
    parts = [_voltage_profile(result)]
    if len(solved_cases(result).after.feeder.branches):
        parts.append(_loading_profile(result))
    return parts


def _voltage_profile(result: Result) -> Markup:
    note = ""
    if len(result.periods) > 1:
        note = "Each bus's lowest in any period, shaded up to its highest."
    height_inches = height_for(solved_cases(result).after.feeder.buses.names)
    return picture(partial(plot_voltages, result), "Voltage", note, height_inches=height_inches)


def _loading_profile(result: Result) -> Markup:
    title = "Loading"
    notes = []
    if len(result.periods) > 1:
        notes.append("Each branch's highest in any period.")
    if not text_tables.has_ratings(result):
        title = "Current"
        notes.append("No branch has a rating.")
    height_inches = height_for(solved_cases(result).after.feeder.branches.names)
    draw = partial(plot_loading, result)
    return picture(draw, title, " ".join(notes), height_inches=height_inches)


def _switching(result: Result) -> list[Markup]:
    if result.switching:
        steps = text_tables.switching(result, with_buses=True)
        parts = [table(steps, rest_in="switching.csv"), paragraph(_STEPS_TEXT)]
    else:
        parts = [paragraph("No switch moves.")]
    open_names = result.periods[0].open
    if open_names and not text_tables.switches_by_period(result):
        parts.append(paragraph(f"Open afterwards: {join_names(open_names, _MOST_OPEN_NAMES)}."))
    return parts


def _devices(result: Result) -> list[Markup]:
    if not result.devices:
        return []
    parts = [table(text_tables.devices(result))]
    if len(result.periods) > 1:
        parts.append(paragraph(_FIXED_TEXT))
    return parts


def _schedule(result: Result) -> list[Markup]:
    if len(result.periods) == 1:
        return []
    height_inches = height_for([period.name for period in result.periods]) - 0.5

    def schedule(show: str, note: str = "", extra_inches: float = 0) -> Markup:
        draw = partial(plot_schedule, result, show=show)
        return picture(draw, show.capitalize(), note, height_inches=height_inches + extra_inches)

    parts = []
    kinds = {device.kind for device in result.devices}
    if "generator" in kinds:
        parts.append(schedule("generators", "Their outputs, stacked, and the load."))
    if "capacitor" in kinds:
        parts.append(schedule("capacitors", "Their outputs, stacked, and the reactive load."))
    if text_tables.switches_by_period(result):
        parts.append(schedule("switching", extra_inches=_extra_inches_for_switching(result)))
    parts.append(schedule("loss"))
    parts.append(table(text_tables.periods(result)))
    parts.append(paragraph(f"{sentences.operations_text(result)}."))
    return parts


def _extra_inches_for_switching(result: Result) -> float:
    """The switching schedule has a row for each branch that is ever open, and grows to fit."""
    inches_per_row = 0.16
    usual_inches = 1.8
    ever_open: set[str] = set()
    for period in result.periods:
        ever_open.update(period.open)
    return max(inches_per_row * min(len(ever_open), MOST_BRANCHES) - usual_inches, 0)


def _convergence(result: Result) -> list[Markup]:
    parts = []
    if result.curve:
        draw = partial(plot_convergence, result)
        note = f"{sentences.search_text(result)}."
        parts.append(picture(draw, "Best so far", note, height_inches=2.4))
    if result.stages:
        parts.append(table(text_tables.stages(result)))
    return parts
