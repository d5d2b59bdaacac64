"""A comparison in the terminal."""

from rich.console import Console

from feederopt.report.comparison_tables import cells
from feederopt.report.terminal import say, show_table
from feederopt.runs.comparing.comparison import Comparison
from feederopt.runs.comparing.statistics import LEVEL
from feederopt.text import counted

_SHORT = {"Evaluations ": "Evals ", "Reach best ": "At best "}  # for 80 columns
_COLUMNS = ["algorithm", "best", "median", "worst", "success_share", "evaluations", "seconds"]


def show_comparison(console: Console, comparison: Comparison) -> None:
    summary, pairs, runs = comparison.summary, comparison.pairs, comparison.runs
    for study, table in summary.groupby("study", sort=False):
        record = comparison.design.studies[study]
        about = [record.unit, "more is better" if record.sense == "max" else "less is better"]
        say(console, f"\n{study} ({', '.join(filter(None, about))})", "bold")
        wins = table.algorithm.map(pairs[pairs.study == study].better.value_counts()).fillna(0)
        troubles = [key for key in ("infeasible", "failed") if table[key].any()]
        header, rows = cells(table[_COLUMNS + troubles].assign(beats=wins))
        show_table(console, [_SHORT.get(title, title) for title in header], rows)
    say(console, f"\nBeats: how many others, by rank-sum tests with Holm's correction at {LEVEL}.")
    if len(comparison.design.studies) > 1:
        show_table(console, *cells(comparison.ranks))
    for (study, algorithm), own in runs[runs.status == "failed"].groupby(["study", "algorithm"]):
        first = own.iloc[0]
        text = f"{algorithm} on {study}: {counted(len(own), 'run')} failed. Seed {first.seed}"
        say(console, f"{text}: {first.error}", "red")
