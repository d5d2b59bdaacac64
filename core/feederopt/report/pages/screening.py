"""The reports of `contingency` and `hosting`: a map of the answer, with a ranked table beneath."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from markupsafe import Markup

from feederopt.errors import join_names
from feederopt.network.feeder import Feeder
from feederopt.problem.stated_limits import limits_of
from feederopt.report.pages.page import (
    Section,
    Tooltip,
    bullet_section,
    paragraph,
    picture,
    render,
    table,
)
from feederopt.report.plots.layout import layout_of
from feederopt.report.plots.network_view import size_inches_for
from feederopt.report.plots.style import short
from feederopt.report.plots.value_map import MapValues, draw_value_map
from feederopt.results.sentences import network_text
from feederopt.results.text_tables import operated
from feederopt.screening.contingency_records import Contingency, Outage
from feederopt.screening.hosting_records import Hosting, kw_text
from feederopt.screening.records import Screening
from feederopt.text import TextTable, counted, text_columns

_MOST_TOOLTIPS = 2000
_MOST_LABELS = 8
_MOST_DEAD_NAMES = 12

_RANKED_TEXT = (
    "Cut off is the load without supply once the fault is isolated, and lost is what remains so "
    "after the switching. The operations do not count isolating the fault."
)
_STEPS_TEXT = (
    "The failed branch is isolated first. A step that closes and then opens joins two feeders for "
    "a moment, which is checked only for the current that unlike sources drive round the loop."
)


def contingency_page(answer: Contingency, feeder: Feeder) -> str:
    maps = []
    if any(outage.unserved_kw for outage in answer.outages):
        note = "A thick branch loses load when it fails. The others lose none."
        maps.append(
            _outage_map(answer, feeder, "Load lost, kW", note, lambda each: each.unserved_kw)
        )
    note = "What it takes to restore all that can be, when a thick branch fails."
    of_operations = _outage_map(
        answer, feeder, "Switch operations", note, lambda each: each.operations
    )
    steps = [table(_steps(answer.outages), "steps.csv"), paragraph(_STEPS_TEXT)]
    if maps:
        steps.insert(0, of_operations)
    sections = [
        bullet_section("Notes", answer.notes),
        Section("Map", maps or [of_operations]),
        Section("Outages", [table(answer.ranked(), "outages.csv"), paragraph(_RANKED_TEXT)]),
        Section("Switching", steps),
        Section("Study", [table(_study_table(answer, feeder))]),
    ]
    return render(f"Outages of {feeder.name}", network_text(feeder), answer.findings(), sections)


def _outage_map(
    answer: Contingency, feeder: Feeder, title: str, note: str, value_of: Callable[[Outage], float]
) -> Markup:
    branches = feeder.branches
    values = np.full(len(branches), np.nan)
    labels: dict[int, str] = {}
    tips = {}
    # Parallel members share a line, which shows the worst of them.
    for outage in sorted(answer.outages, key=value_of, reverse=True):
        if outage.branch not in branches or branches.index(outage.branch, "") in tips:
            continue
        branch = branches.index(outage.branch, "")
        tips[branch] = (
            f"{outage.branch}: {outage.unserved_kw:,.1f} kW unserved, "
            f"{counted(outage.operations, 'operation')}"
        )
        if value_of(outage):
            values[branch] = value_of(outage)
            if len(labels) < _MOST_LABELS:
                labels[branch] = f"{short(outage.branch)}: {round(values[branch], 1):,g}"
    shown = MapValues(title, values, is_by_bus=False, is_more_better=False, labels=labels)
    if len(tips) < np.count_nonzero(branches.is_closed & ~branches.is_coupler):
        note = note.replace("The others lose none.", "The others lose none, or were not studied.")
    return _map(feeder, shown, note, tips)


def _steps(outages: Sequence[Outage]) -> TextTable:
    rows = []
    for outage in outages:
        lines = []
        if outage.isolating:
            lines.append(f"Out or opened: {join_names(outage.isolating)}")
        for step in sorted({operation.step for operation in outage.switching}):
            own = [operation for operation in outage.switching if operation.step == step]
            parts = [(action, operated(own, action, False)) for action in ("close", "open")]
            lines.append(
                f"{step}. " + ", then ".join(f"{verb} {what}" for verb, what in parts if what)
            )
        if lines or outage.dead_buses:
            dead = join_names(outage.dead_buses, _MOST_DEAD_NAMES)
            rows.append([outage.branch, "\n".join([*lines, *outage.notes]), dead])
    return TextTable(text_columns("Outage", "Steps", "Dead buses"), rows)


def hosting_page(answer: Hosting, feeder: Feeder) -> str:
    buses = feeder.buses
    values = np.full(len(buses), np.nan)
    tips = {}
    limited = []
    for capacity in answer.by_capacity():
        if capacity.bus in buses and capacity.kw is not None:
            bus = buses.index(capacity.bus, "")
            values[bus] = capacity.kw
            tips[bus] = (
                f"{capacity.bus}: {kw_text(capacity.kw)} kW, limited by {capacity.limited_by}"
            )
            limited.append(bus)
    labels = {
        bus: f"{short(buses.names[bus])}: {values[bus]:,.0f} kW"
        for bus in limited[:1] + limited[-1:]
    }
    title = f"Room for {answer.kind}, kW"
    shown = MapValues(title, values, is_by_bus=True, is_more_better=True, labels=labels)
    note = "The darker a bus, the less it can take. The least and the most are named."
    sections = [
        bullet_section("Notes", answer.notes),
        Section("Map", [_map(feeder, shown, note, tips)]),
        Section("Buses", [table(answer.ranked(), "hosting.csv")]),
        Section("Study", [table(_study_table(answer, feeder))]),
    ]
    title = f"Hosting capacity of {feeder.name}"
    return render(title, network_text(feeder), answer.findings(), sections)


def _map(feeder: Feeder, shown: MapValues, note: str, tips: dict[int, str]) -> Markup:
    layout = layout_of(feeder)
    places = layout.places if shown.is_by_bus else layout.middles
    tooltips = [Tooltip(places[position], text) for position, text in tips.items()]
    _, height_inches = size_inches_for(layout)
    return picture(
        partial(draw_value_map, feeder, shown),
        shown.title,
        note,
        height_inches=height_inches,
        tooltips=tooltips if len(tooltips) <= _MOST_TOOLTIPS else (),
    )


def _study_table(answer: Screening, feeder: Feeder) -> TextTable:
    study = answer.study
    limits = limits_of(feeder, study.limits)

    def span(values: np.ndarray, unit: str, factor: float = 1) -> str:
        least, most = (f"{factor * each:g}" for each in (values.min(), values.max()))
        return f"{least}{unit}" if least == most else f"{least} to {most}{unit}, by element"

    loads = np.array([period.load for period in study.periods])
    rows = [
        ["Network", study.network],
        ["Starts from", "a stored plan" if answer.from_plan else "the network as it is"],
        ["Periods", join_names(study.period_names)],
        ["Load factor", span(loads, "").replace("by element", "by period")],
        ["Lowest voltage", span(limits.v_min_pu, " p.u.")],
        ["Highest voltage", span(limits.v_max_pu, " p.u.")],
    ]
    is_rated = feeder.members.elements.is_rated
    if is_rated.any():
        rows.append(["Highest loading", span(limits.loading[is_rated], "%", factor=100)])
    if isinstance(answer, Contingency):
        priorities = [f"{bus}: {weight:g}" for bus, weight in study.restoration.priority.items()]
        rows.append(["An outage takes out", f"its {study.restoration.isolate}"])
        rows.append(["Priorities", join_names(priorities) or "the same for all buses"])
    rows.append(["Versions", ", ".join(f"{name} {each}" for name, each in answer.versions.items())])
    return TextTable(text_columns("", ""), rows)
