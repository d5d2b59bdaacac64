"""A network and its result in the terminal."""

from collections.abc import Collection

from rich.console import Console

from feederopt.errors import join_names
from feederopt.network.feeder import Feeder
from feederopt.report.terminal.printing import say, show_table
from feederopt.results import sentences, text_tables
from feederopt.results.records import CrossCheck, Outcome, ResultData

_MOST_ROWS = 40
_MOST_TIES = 24
_MOST_FRONT_POINTS = 20
_MOST_VIOLATIONS = 8


def show_network(console: Console, feeder: Feeder) -> None:
    """Print the network's size, its ties and its notes."""
    say(console, f"{feeder.origin or feeder.name}: {sentences.network_text(feeder)}", "bold")
    say(console, f"Ties: {join_names(feeder.ties, most=_MOST_TIES) or 'none'}")
    for note in feeder.notes:
        say(console, f"Note: {note}", "yellow")


def show_base_violations(console: Console, base: Outcome) -> None:
    """Warn of the limits that the network breaks before anything is changed."""
    if base.violations:
        heading = (
            "As it is, the network breaks these limits (change them with --set limits.KEY=VALUE):"
        )
        say(console, heading, "yellow")
        _show_violations(console, base)


def show_result(console: Console, result: ResultData, shown_notes: Collection[str]) -> None:
    """Print the figures, the plan, any broken limits, and the notes not yet shown."""
    if result.restoration:
        supply = sentences.supply_finding(result)
        say(console, f"\n{supply}", "bold red" if supply.tone == "bad" else "bold")
        if result.restoration.isolating:
            say(console, f"Out or opened: {join_names(result.restoration.isolating, _MOST_ROWS)}")
    if sentences.leads_with_capacity(result):
        say(console, f"\n{sentences.capacity_finding(result)}", "bold")
    show_table(console, text_tables.before_and_after(result))
    if result.stages:
        show_table(console, text_tables.stages(result))
    if result.front:
        show_table(console, text_tables.front(result, _MOST_FRONT_POINTS))
        say(console, sentences.FRONT_TEXT)
    _show_plan(console, result)
    for table in text_tables.economics(result):
        show_table(console, table)
    if sentences.broken_limits(result):
        subject = "It"
        if result.algorithm:
            subject = "No feasible plan was found. The least infeasible one"
        say(console, f"\n{subject} breaks these limits:", "bold red")
        _show_violations(console, result)

    say(console)
    for note in result.notes:
        if note not in shown_notes:
            say(console, note, "yellow")
    if result.interrupted:
        say(console, sentences.INTERRUPTED_TEXT, "yellow")
    if result.algorithm:
        say(console, sentences.search_text(result))
    if result.bound:
        say(console, sentences.proof_text(result.bound), "bold")


def _show_plan(console: Console, result: ResultData) -> None:
    if result.switching:
        show_table(console, text_tables.switching(result), _MOST_ROWS)
        if not text_tables.switches_by_period(result):
            say(console, f"Open afterwards: {join_names(result.periods[0].open, most=_MOST_ROWS)}")
    else:
        say(console, "\nNo switch moves.")
    if result.devices:
        show_table(console, text_tables.devices(result), _MOST_ROWS)
    if len(result.periods) > 1:
        say(console, f"\n{sentences.operations_text(result)}")


def _show_violations(console: Console, outcome: Outcome) -> None:
    has_periods = len(outcome.periods) > 1
    broken = sentences.broken_limits(outcome)
    for line in sentences.violation_lines(broken, has_periods, _MOST_VIOLATIONS):
        say(console, f"  {line}")


def show_cross_check(console: Console, check: CrossCheck, loses_load: bool = False) -> None:
    if check.passed:
        say(console, f"Cross-check passed: {sentences.check_text(check, loses_load)}", "green")
    else:
        say(console, f"Cross-check FAILED: {sentences.check_text(check)}", "bold red")
