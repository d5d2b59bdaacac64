"""The answer of `contingency` or `hosting` in the terminal."""

from collections.abc import Collection

from rich.console import Console

from feederopt.report.terminal.printing import say, show_table
from feederopt.results.text_tables import steps_table
from feederopt.screening.contingency_records import Contingency
from feederopt.screening.records import Screening

_MOST_ROWS = 40
_MOST_OUTAGES_WITH_STEPS = 3
_STYLE_OF_TONE = {"good": "green", "bad": "bold red", "plain": "bold"}


def show_screening(console: Console, answer: Screening, shown_notes: Collection[str]) -> None:
    """Print the ranked table, and beneath it the summary, where a long table leaves it in view."""
    show_table(console, answer.ranked(), _MOST_ROWS)
    if isinstance(answer, Contingency):
        _show_steps(console, answer)
    say(console)
    for note in answer.notes:
        if note not in shown_notes:
            say(console, f"Note: {note}", "yellow")
    for finding in answer.findings():
        say(console, str(finding), _STYLE_OF_TONE[finding.tone])


def _show_steps(console: Console, answer: Contingency) -> None:
    if len(answer.outages) > _MOST_OUTAGES_WITH_STEPS:
        say(console, "--out or --json gives the switching steps, as does --outages NAME.", "dim")
        return
    for outage in answer.outages:
        if outage.switching or outage.isolating:
            say(console, f"\nAfter {outage.branch}:", "bold")
        if outage.isolating:
            say(console, f"Out or opened: {', '.join(outage.isolating)}")
        if outage.switching:
            show_table(console, steps_table(outage.switching, outage.max_loading is not None))
        for note in outage.notes:
            say(console, note, "yellow")
