"""A comparison in the terminal."""

from rich.console import Console

from feederopt.report.terminal import say, show_table
from feederopt.runs.comparing import listings
from feederopt.runs.comparing.comparison import Comparison
from feederopt.text import Listing

_SHORT = {"Evaluations ": "Evals ", "Reach best ": "At best "}  # for 80 columns
_COLUMNS = ["best", "median", "worst", "success_share", "evaluations", "seconds"]


def show_comparison(console: Console, comparison: Comparison) -> None:
    summary, pairs = comparison.summary, comparison.pairs
    for study in summary.study.unique():
        say(console, f"\n{study} ({listings.sense_text(comparison.design, study)})", "bold")
        header, rows = listings.standings(summary, pairs, study, _COLUMNS)
        show_table(console, Listing([_SHORT.get(title, title) for title in header], rows))
    say(console, f"\n{listings.BEATS_TEXT}")
    if len(comparison.design.studies) > 1:
        show_table(console, listings.listing_of(comparison.ranks))
    for line in listings.failure_lines(comparison.runs):
        say(console, line, "red")
