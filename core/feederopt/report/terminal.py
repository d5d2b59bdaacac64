"""Results in the terminal. Nothing here is read as markup, so users' names stay as they are."""

import itertools
import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from feederopt.errors import listed
from feederopt.network.feeder import Feeder
from feederopt.runs.result import Bound, CrossCheck, Outcome, Result, SwitchOperation, Violation
from feederopt.text import counted, printable

_MOST_ROWS = 40
_MOST_VIOLATIONS = 8


def say(console: Console, text: str = "", style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)


def show_table(
    console: Console, header: Sequence[str], rows: Iterable[Sequence[str]], most: int | None = None
) -> None:
    """A header that ends in a space marks a column of numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        justify = "right" if title.endswith(" ") else "left"
        table.add_column(Text(title.strip()), justify=justify, overflow="fold")  # type: ignore[arg-type]
    rows = list(rows)
    for row in rows[:most]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    say(console)
    console.print(table)
    if most is not None and len(rows) > most:
        say(console, f"and {len(rows) - most} more; --out or --json gives them all.", "dim")


def show_network(console: Console, feeder: Feeder) -> None:
    load_kva, sources = feeder.load_kva, int(feeder.buses.is_source.sum())
    say(
        console,
        f"{feeder.origin or feeder.name}: {counted(len(feeder.buses), 'bus', 'buses')}, "
        f"{counted(len(feeder.branches), 'branch', 'branches')}, {counted(sources, 'source')}, "
        f"{load_kva.real:,.1f} kW and {load_kva.imag:,.1f} kvar of load",
        "bold",
    )
    say(console, f"Ties: {listed(feeder.ties, most=24) or 'none'}")
    for note in feeder.notes:
        say(console, f"Note: {note}", "yellow")


def show_result(console: Console, result: Result) -> None:
    """Before and after, the switching, the devices, and any limits that are broken."""
    show_table(console, ["", "Before", "After"], _comparison(result))
    if result.stages:
        rows = [
            [str(n), " and ".join(s.decides), f"{s.objective:,.3f}", f"{s.energy_loss_kwh:,.3f}"]
            for n, s in enumerate(result.stages, start=1)
        ]
        show_table(console, ["Stage ", "Decides", "Objective ", "Loss "], rows)
    if result.front:
        _show_front(console, result)
    if result.switching:
        _show_switching(console, result)
    else:
        say(console, "\nNo switch moves.")
    if result.devices:
        show_table(console, *_devices(result), most=_MOST_ROWS)
    if len(result.periods) > 1:
        counts = result.operations
        say(
            console,
            f"\nOperations: {counts.switches} of switches, {counts.capacitors} of capacitors",
        )
    if result.economics:
        _show_economics(console, result)
    if result.violations:
        found = "No feasible plan was found. The least infeasible one" if result.algorithm else "It"
        say(console, f"\n{found} breaks these limits:", "bold red")
        show_violations(console, result.violations, len(result.periods) > 1)
    say(console)
    for note in result.notes[len(result.problem.feeder.notes) :]:
        say(console, note, "yellow")
    if result.interrupted:
        say(console, "Interrupted: this is the best plan so far.", "yellow")
    if result.algorithm:
        say(
            console,
            f"Search: {result.algorithm.name}, seed {result.seed}, "
            f"{counted(result.evaluations, 'evaluation')} in {result.search_seconds:.2f} s",
        )
    if result.bound:
        say(console, proof_sentence(result.bound), "bold")


def proof_sentence(bound: Bound) -> str:
    among = f"among {bound.problem}"
    if bound.lower is None:
        claim = f"no feasible plan exists {among}"
    elif bound.gap is None:
        claim = f"a feasible plan {among}, if there is one, has {bound.lower:,.3f} or more"
    elif bound.gap == 0:
        claim = f"optimal {among}"
    else:
        # Rounded towards the weaker claim.
        lower, percent = (
            math.floor(1e3 * bound.lower) / 1e3,
            math.ceil(1e4 * bound.gap - 1e-6) / 100,
        )
        verdict = "optimal to {:g}%" if bound.verdict == "optimal" else "within {:g}% of the best"
        claim = f"{verdict.format(percent)} {among}; none is below {lower:,.3f}"
    return f"Proof ({bound.prover}, {bound.seconds:.1f} s): {claim}."


def _comparison(result: Result) -> list[list[str]]:
    before, after = _figures(result.base), _figures(result)
    rows = [[label, before[label], after[label]] for label in before]
    if result.base.energy_loss_kwh > 0 and (result.switching or result.devices):
        change = result.energy_loss_kwh / result.base.energy_loss_kwh - 1
        rows[0][2] += f" ({change:+.1%})"
    if result.base.periods[0].transformer_loss_kw and len(result.periods) == 1:
        periods = result.base.periods[0], result.periods[0]
        rows[1:1] = [
            ["  in lines", *(f"{p.line_loss_kw:.3f} kW" for p in periods)],
            ["  in copper", *(f"{p.transformer_loss_kw - p.iron_loss_kw:.3f} kW" for p in periods)],
            ["  in iron", *(f"{p.iron_loss_kw:.3f} kW" for p in periods)],
        ]
    for name, unit in result.units.items():
        if name != "loss":
            rows.insert(
                -1,
                [name, *(f"{_figure(o.objectives[name])} {unit}" for o in (result.base, result))],
            )
    if len(result.units) > 1 and not result.study.pareto:
        rows.insert(-1, ["Weighted sum", _figure(result.base.objective), _figure(result.objective)])
    return rows


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def _show_front(console: Console, result: Result) -> None:
    stride = -(-len(result.front) // 20)
    rows = [
        [str(number), *map(_figure, point.objectives.values()), "compromise" * point.compromise]
        for number, point in enumerate(result.front, start=1)
        if point.compromise or (number - 1) % stride == 0 or number == len(result.front)
    ]
    show_table(console, ["Point ", *(f"{name} " for name in result.units), ""], rows)
    say(
        console,
        "The plan shown is the compromise; evaluate --plan FILE --point N gives another.",
    )


def _show_economics(console: Console, result: Result) -> None:
    for name, group in itertools.groupby(result.economics, lambda item: item.objective):
        items = [(item.item, item.before, item.after) for item in group]
        items.append(("Total", sum(item[1] for item in items), sum(item[2] for item in items)))
        rows = [
            [item, *(f"{v + 0.0:,.0f}" for v in (old, new, new - old))] for item, old, new in items
        ]
        show_table(console, [name, "Before ", "After ", "Change "], rows)


def _figures(outcome: Outcome) -> dict[str, str]:
    periods = outcome.periods
    lowest = min(periods, key=lambda period: period.v_min)
    highest = max(periods, key=lambda period: period.v_max)
    busiest = max(periods, key=lambda period: period.max_loading or 0)
    loss = (
        f"{periods[0].loss_kw:.3f} kW"
        if len(periods) == 1
        else f"{outcome.energy_loss_kwh:.3f} kWh"
    )
    kvarh = sum(period.loss_kvar * period.hours for period in periods)
    reactive = f"{periods[0].loss_kvar:.3f} kvar" if len(periods) == 1 else f"{kvarh:.3f} kvarh"
    loading = "no ratings"
    if busiest.max_loading is not None:
        loading = f"{busiest.max_loading:.1%} on {busiest.max_loading_branch}"
    return {
        "Loss": loss,
        "Reactive loss": reactive,
        "Lowest voltage": f"{lowest.v_min:.4f} p.u. at {lowest.v_min_bus}",
        "Highest voltage": f"{highest.v_max:.4f} p.u. at {highest.v_max_bus}",
        "Highest loading": loading,
        "Lowest stability": f"{min(period.indices.vsi_min for period in periods):.4f}",
        "Limits": "met" if outcome.feasible else f"{len(outcome.violations)} broken",
    }


def _show_switching(console: Console, result: Result) -> None:
    def named(operations: list[SwitchOperation], action: str) -> str:
        return ", ".join(
            f"{op.switch} on {op.branch}" if op.switch else op.branch
            for op in operations
            if op.action == action
        )

    per_period = result.study.switching.mode == "per-period" and len(result.periods) > 1
    rows = []
    for step, group in itertools.groupby(result.switching, lambda operation: operation.step):
        operations = list(group)
        period = [operations[0].period] * per_period
        rows.append([str(step), *period, named(operations, "close"), named(operations, "open")])
    header = ["Step ", *["Period"] * per_period, "Close", "Then open"]
    show_table(console, header, rows, most=_MOST_ROWS)
    if not per_period:
        say(console, f"Open afterwards: {listed(result.periods[0].open, most=_MOST_ROWS)}")


def _devices(result: Result) -> tuple[list[str], list[list[str]]]:
    def span(values: list[float]) -> str:
        low, high = f"{min(values):.1f}", f"{max(values):.1f}"
        return low if low == high else f"{low} to {high}"

    rows = []
    for device in result.devices:
        outputs = [
            output
            for period in result.periods
            for output in (period.generators if device.kind == "generator" else period.capacitors)
            if output.bus == device.bus
        ]
        rows.append(
            [
                device.kind.capitalize() + " (installed)" * device.installed,
                device.bus,
                span([getattr(output, "p_kw", 0.0) for output in outputs]),
                span([output.q_kvar for output in outputs]),
                *[f"{device.fixed:.1f}", f"{device.variable:.1f}"] * (len(result.periods) > 1),
            ]
        )
    return [
        "Device",
        "Bus",
        "kW ",
        "kvar ",
        *["Fixed ", "Variable "] * (len(result.periods) > 1),
    ], rows


def show_violations(console: Console, violations: Sequence[Violation], with_period: bool) -> None:
    """The worst few of each kind of limit."""
    for _, group in itertools.groupby(violations, lambda violation: violation.limit):
        of_kind = list(group)
        for violation in of_kind[:_MOST_VIOLATIONS]:
            when = f" in period {violation.period}" if with_period and violation.period else ""
            say(console, f"  {_described(violation)}{when}")
        if len(of_kind) > _MOST_VIOLATIONS:
            say(console, f"  and {len(of_kind) - _MOST_VIOLATIONS} more like these", "dim")


def _described(violation: Violation) -> str:
    wording = {
        "v_min": "voltage at {0}: {1:.4f} p.u., below {2:g}",
        "v_max": "voltage at {0}: {1:.4f} p.u., above {2:g}",
        "loading": "loading of {0}: {1:.1%}, above {2:.0%}",
        "penetration": "output of the {0}: {1:.1f}, above the cap of {2:.1f}",
    }.get(violation.limit, "{3} of the {0}: {1:g}, above {2:g}")
    return wording.format(violation.element, violation.value, violation.allowed, violation.limit)


def show_cross_check(console: Console, check: CrossCheck) -> None:
    if check.voltage_difference_pu is None:
        say(
            console,
            "Cross-check FAILED: pandapower's Newton-Raphson finds no solution.",
            "bold red",
        )
        return
    verdict, style = ("passed", "green") if check.passed else ("FAILED", "bold red")
    say(
        console,
        f"Cross-check {verdict}: pandapower's Newton-Raphson differs by "
        f"{check.voltage_difference_pu:.0e} p.u. and {check.loss_difference_kw:.0e} kW",
        style,
    )
