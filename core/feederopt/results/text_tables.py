"""A result's tables as people read them, in the terminal, a notebook or the report."""

import itertools
import math
from collections.abc import Iterable, Sequence

from feederopt.errors import join_names
from feederopt.results.records import Device, Outcome, PeriodResult, ResultData, SwitchOperation
from feederopt.results.sentences import (
    HOSTING_CAPACITY,
    broken_limits,
    changes_something,
    findings,
    has_own_score,
    leads_with_capacity,
    objective_label,
    objective_title,
)
from feederopt.results.supply_text import unserved_kw
from feederopt.text import TextTable, format_number, numeric_columns, text_columns

_MOST_OVERVIEW_ROWS = 12
_MOST_OPENED_NAMES = 8


def overview(result: ResultData) -> tuple[list[str], list[TextTable]]:
    """The sentences and the short tables that a repr and a notebook show."""
    lines = [f"Result on {result.network.name}"]
    lines += [str(finding) for finding in findings(result)]
    tables = [before_and_after(result)]
    for table in (switching(result), devices(result)):
        if len(table.rows) > _MOST_OVERVIEW_ROWS:
            ellipsis = ["..."] * len(table.columns)
            tables.append(TextTable(table.columns, [*table.rows[:_MOST_OVERVIEW_ROWS], ellipsis]))
        elif table.rows:
            tables.append(table)
    return lines, tables


def switches_by_period(result: ResultData) -> bool:
    """Whether the open points differ between periods."""
    return len({(period.open, period.open_switches) for period in result.periods}) > 1


def has_ratings(result: ResultData) -> bool:
    """Whether any branch has a rating, and so a loading."""
    return result.periods[0].max_loading is not None


def before_and_after(result: ResultData) -> TextTable:
    """The main figures of the network as it is and under the plan."""
    after = _main_figures(result, result)
    if not changes_something(result):
        return TextTable(text_columns("", "As it is"), [[name, after[name]] for name in after])
    before = _main_figures(result.base, result)
    if result.base.energy_loss_kwh > 0 and not unserved_kw(result):
        after["Loss"] += f" ({result.energy_loss_kwh / result.base.energy_loss_kwh - 1:+.1%})"
    rows = [[name, before[name], after[name]] for name in before]
    return TextTable(text_columns("", "Before", "After"), rows)


def _main_figures(outcome: Outcome, result: ResultData) -> dict[str, str]:
    """One column of `before_and_after`, by the name of each row."""
    has_transformers = bool(result.base.periods[0].transformer_loss_kw)
    figures = {}
    if result.restoration:
        figures["Unserved load"] = f"{max(each.unserved_kw for each in outcome.periods):.1f} kW"
    if leads_with_capacity(result):
        figures[objective_title(HOSTING_CAPACITY)] = ""  # its place; it is filled in below
    figures |= _losses(outcome, has_transformers) | _extremes(outcome.periods)
    for name, unit in result.units.items():
        if name != "loss":
            figures[objective_title(name)] = f"{format_number(outcome.objectives[name])} {unit}"
    if has_own_score(result) and not result.study.pareto:
        title = "Weighted sum" if len(result.units) > 1 else "Objective"
        figures[title] = format_number(outcome.objective)
    broken = broken_limits(outcome)
    figures["Limits"] = f"{len(broken)} broken" if broken else "met"
    if not (broken or outcome.feasible):
        figures["Limits"] = "met where supplied"
    for limit in outcome.own_limits:
        figures[f"Limit {limit.name}"] = _margin_text(limit.margin)
    return figures


def _margin_text(margin: float | None) -> str:
    if margin is None:
        return "does not apply"
    if margin < 0:
        return f"broken by {-margin:g}"
    return f"met, margin {margin:g}"


def _losses(outcome: Outcome, has_transformers: bool) -> dict[str, str]:
    """Energy over several periods, or else the one period's power."""
    if len(outcome.periods) > 1:
        loss_kvarh = sum(period.loss_kvar * period.hours for period in outcome.periods)
        return {
            "Loss": f"{outcome.energy_loss_kwh:.3f} kWh",
            "Reactive loss": f"{loss_kvarh:.3f} kvarh",
        }
    period = outcome.periods[0]
    figures = {"Loss": f"{period.loss_kw:.3f} kW"}
    if has_transformers:
        figures["  in lines"] = f"{period.line_loss_kw:.3f} kW"
        figures["  in copper"] = f"{period.transformer_loss_kw - period.iron_loss_kw:.3f} kW"
        figures["  in iron"] = f"{period.iron_loss_kw:.3f} kW"
    figures["Reactive loss"] = f"{period.loss_kvar:.3f} kvar"
    return figures


def _extremes(periods: Sequence[PeriodResult]) -> dict[str, str]:
    """The worst voltages, loading and stability index in any period."""

    def when(period: PeriodResult) -> str:
        return f", period {period.name}" if len(periods) > 1 else ""

    lowest = min(periods, key=lambda period: period.v_min)
    highest = max(periods, key=lambda period: period.v_max)
    busiest = max(periods, key=lambda period: period.max_loading or 0)
    loading = "no ratings"
    if busiest.max_loading is not None:
        loading = f"{busiest.max_loading:.1%} on {busiest.max_loading_branch}{when(busiest)}"
    return {
        "Lowest voltage": f"{lowest.v_min:.4f} p.u. at {lowest.v_min_bus}{when(lowest)}",
        "Highest voltage": f"{highest.v_max:.4f} p.u. at {highest.v_max_bus}{when(highest)}",
        "Highest loading": loading,
        "Lowest stability": f"{min(period.indices.vsi_min for period in periods):.4f}",
    }


def switching(result: ResultData, with_buses: bool = False) -> TextTable:
    """A row for each step of the switching plan."""
    return steps_table(
        result.switching, has_ratings(result), switches_by_period(result), with_buses
    )


def steps_table(
    sequence: Sequence[SwitchOperation],
    with_loading: bool,
    by_period: bool = False,
    with_buses: bool = False,
) -> TextTable:
    columns = numeric_columns("Step")
    if by_period:
        columns += text_columns("Period")
    columns += text_columns("Close", "Then open") + numeric_columns("Lowest p.u.")
    if with_loading:
        columns += numeric_columns("Loading")

    rows = []
    for step, group in itertools.groupby(sequence, lambda operation: operation.step):
        operations = list(group)
        first = operations[0]  # A step's operations share their period and their figures.
        row = [str(step)]
        if by_period:
            row.append(first.period)
        row.append(operated(operations, "close", with_buses))
        row.append(operated(operations, "open", with_buses))
        row.append("" if first.v_min is None else f"{first.v_min:.4f}")
        if with_loading:
            row.append("" if first.max_loading is None else f"{first.max_loading:.1%}")
        rows.append(row)
    return TextTable(columns, rows)


def operated(operations: Iterable[SwitchOperation], action: str, with_buses: bool) -> str:
    """The names of the switches or branches that `action` is done to."""
    names = []
    for operation in operations:
        if operation.action != action:
            continue
        name = operation.branch
        if operation.switch not in (None, operation.branch):
            name = f"{operation.switch} on {operation.branch}"
        if with_buses:
            name += f" ({operation.from_bus} – {operation.to_bus})"
        names.append(name)
    return ", ".join(names)


def devices(result: ResultData) -> TextTable:
    """A row for each generator and capacitor, with the range of its output."""
    has_periods = len(result.periods) > 1
    columns = text_columns("Device", "Bus") + numeric_columns("Rating", "kW", "kvar")
    if has_periods:
        columns += numeric_columns("Fixed", "Variable")

    rows = []
    for device in result.devices:
        kind = device.kind.capitalize()
        if device.installed:
            kind += " (installed)"
        outputs_kva = _outputs_kva(device, result.periods)
        row = [
            kind,
            device.bus,
            f"{device.rating:.1f} {device.unit}",
            _range_text([output.real for output in outputs_kva]),
            _range_text([output.imag for output in outputs_kva]),
        ]
        if has_periods:
            row += [f"{device.fixed:.1f}", f"{device.variable:.1f}"]
        rows.append(row)
    return TextTable(columns, rows)


def _outputs_kva(device: Device, periods: Iterable[PeriodResult]) -> list[complex]:
    """A device's P + jQ in each period."""
    outputs = []
    for period in periods:
        if device.kind == "generator":
            for generator in period.generators:
                if generator.bus == device.bus:
                    outputs.append(complex(generator.p_kw, generator.q_kvar))
        else:
            for capacitor in period.capacitors:
                if capacitor.bus == device.bus:
                    outputs.append(complex(0, capacitor.q_kvar))
    return outputs


def _range_text(values: Sequence[float]) -> str:
    low = f"{min(values):.1f}"
    high = f"{max(values):.1f}"
    return low if low == high else f"{low} to {high}"


def periods(result: ResultData) -> TextTable:
    """A row for each period, with its loss and lowest voltage before and after."""
    by_period = switches_by_period(result)
    columns = text_columns("Period")
    columns += numeric_columns(
        "Hours", "Loss before, kW", "After", "Lowest voltage before", "After"
    )
    if has_ratings(result):
        columns += numeric_columns("Highest loading")
    if by_period:
        columns += text_columns("Open")

    rows = []
    for before, after in zip(result.base.periods, result.periods, strict=True):
        row = [
            after.name,
            f"{after.hours:g}",
            f"{before.loss_kw:.3f}",
            f"{after.loss_kw:.3f}",
            f"{before.v_min:.4f}",
            f"{after.v_min:.4f}",
        ]
        if has_ratings(result):
            row.append(f"{after.max_loading or 0:.1%}")
        if by_period:
            row.append(", ".join(after.open))
        rows.append(row)
    return TextTable(columns, rows)


def stages(result: ResultData) -> TextTable:
    """A row for each stage of a search that decides one thing after another."""
    columns = numeric_columns("Stage") + text_columns("Decides")
    columns += numeric_columns("Objective", "Loss")
    rows = []
    for number, stage in enumerate(result.stages, start=1):
        decides = " and ".join(stage.decides)
        rows.append(
            [str(number), decides, f"{stage.objective:,.3f}", f"{stage.energy_loss_kwh:,.3f}"]
        )
    return TextTable(columns, rows)


def front(result: ResultData, most: int) -> TextTable:
    """About `most` points of the front, evenly spread, with both ends and the compromise."""
    labels = [objective_label(result, name) for name in result.units]
    columns = numeric_columns("Point", *labels) + text_columns("", "Opens")
    stride = math.ceil(len(result.front) / most)
    open_before = set(result.base.periods[0].open)

    rows = []
    for position, point in enumerate(result.front):
        number = position + 1
        if point.compromise or position % stride == 0 or number == len(result.front):
            values = [format_number(value) for value in point.objectives.values()]
            remark = "compromise" if point.compromise else ""
            opened = [name for name in point.periods[0].open if name not in open_before]
            rows.append([str(number), *values, remark, join_names(opened, _MOST_OPENED_NAMES)])
    return TextTable(columns, rows)


def economics(result: ResultData) -> list[TextTable]:
    """A table of costs and revenues for each objective that is measured in money."""
    tables = []
    by_objective = itertools.groupby(result.economics, lambda item: (item.objective, item.unit))
    for (name, unit), group in by_objective:
        items = list(group)
        rows = [_money_row(item.item, item.before, item.after) for item in items]
        total_before = sum(item.before for item in items)
        total_after = sum(item.after for item in items)
        rows.append(_money_row("Total", total_before, total_after))
        title = f"{objective_title(name)} {unit}".strip()
        columns = text_columns(title) + numeric_columns("Before", "After", "Change")
        tables.append(TextTable(columns, rows))
    return tables


def _money_row(name: str, before: float, after: float) -> list[str]:
    return [name, f"{round(before):,}", f"{round(after):,}", f"{round(after - before):,}"]
