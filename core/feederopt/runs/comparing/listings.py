"""A comparison as people read it, in the terminal, a notebook or the report."""

from typing import Any

import pandas as pd

from feederopt.runs.comparing.records import Design
from feederopt.runs.comparing.statistics import LEVEL
from feederopt.text import Listing, counted

BEATS_TEXT = f"Beats: how many others, by rank-sum tests with Holm's correction at {LEVEL}."
_TITLES = {
    "sd": "SD",
    "se": "SE",
    "feasible_share": "Feasible",
    "success_share": "Reach best",
    "p": "p",
    "p_holm": "p (Holm)",
    "a12": "A12",
    "friedman_p": "Friedman p",
}
_FORMATS = {
    **dict.fromkeys(["feasible_share", "success_share"], "{:.0%}"),
    **dict.fromkeys(["out_of_bounds", "repeats_old", "repeats_best"], "{:.1%}"),
    **dict.fromkeys(["sd", "se"], "{:.3g}"),
    **dict.fromkeys(["p", "p_holm", "friedman_p"], "{:.2g}"),
    **dict.fromkeys(["seconds", "a12", "mean_rank"], "{:.2f}"),
    "evaluations": "{:,.0f}",
}


def listing_of(table: Any) -> Listing:
    header, columns = [], []
    for key, values in table.items():
        is_number = pd.api.types.is_numeric_dtype(values)
        form = _FORMATS.get(key, "{:.6g}") if is_number else "{}"
        header.append(_TITLES.get(key, key.replace("_", " ").capitalize()) + " " * is_number)
        columns.append(["" if pd.isna(value) else form.format(value) for value in values])
    return Listing(header, [list(row) for row in zip(*columns, strict=True)])


def standings(summary: Any, pairs: Any, study: str, columns: list[str]) -> Listing:
    """One study's algorithms, with how many others each beats."""
    table = summary[summary.study == study]
    wins = table.algorithm.map(pairs[pairs.study == study].better.value_counts()).fillna(0)
    troubles = [key for key in ("infeasible", "failed") if table[key].any()]
    return listing_of(table[["algorithm", *columns, *troubles]].assign(beats=wins))


def sense_text(design: Design, study: str) -> str:
    record = design.studies[study]
    about = [record.unit, "more is better" if record.sense == "max" else "less is better"]
    return ", ".join(filter(None, about))


def design_text(design: Design, runs: int) -> str:
    each = f"{design.budget:,} evaluations" if design.budget else f"{design.time_limit:g} s"
    return (
        f"{counted(len(design.algorithms), 'algorithm')} on "
        f"{counted(len(design.studies), 'study', 'studies')}: {counted(runs, 'run')} of {each}"
    )


def failure_lines(runs: Any) -> list[str]:
    return [
        f"{algorithm} on {study}: {counted(len(own), 'run')} failed. "
        f"Seed {own.seed.iloc[0]}: {own.error.iloc[0]}"
        for (study, algorithm), own in runs[runs.status == "failed"].groupby(["study", "algorithm"])
    ]
