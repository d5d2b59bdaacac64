"""A comparison's tables as text: for the terminal, Markdown, LaTeX and CSV."""

import re
from typing import Any

import pandas as pd

from feederopt.runs.comparing.comparison import Comparison
from feederopt.text import csv_text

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
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {char: f"\\{char}" for char in "&%$#_{}"}


def cells(table: Any) -> tuple[list[str], list[list[str]]]:
    """The header and the rows as people read them. A column of numbers has a trailing space."""
    header, columns = [], []
    for key, values in table.items():
        is_number = pd.api.types.is_numeric_dtype(values)
        form = _FORMATS.get(key, "{:.6g}") if is_number else "{}"
        header.append(_TITLES.get(key, key.replace("_", " ").capitalize()) + " " * is_number)
        columns.append(["" if pd.isna(value) else form.format(value) for value in values])
    return header, [list(row) for row in zip(*columns, strict=True)]


def markdown(table: Any) -> str:
    header, rows = cells(table)
    rule = ["---:" if title.endswith(" ") else "---" for title in header]
    rows = [
        [re.sub(r"([\\`*_<>\[\]|$&])", r"\\\1", " ".join(c.split())) for c in row] for row in rows
    ]
    return "".join(f"| {' | '.join(map(str.strip, row))} |\n" for row in (header, rule, *rows))


def latex(table: Any) -> str:
    """A tabular, with the rules of the booktabs package."""
    header, rows = cells(table)
    sides = "".join("r" if title.endswith(" ") else "l" for title in header)
    head, *body = (
        " & ".join(cell.strip().translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in (header, *rows)
    )
    lines = rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"
    return "\n".join([*lines, r"\end{tabular}", ""])


def plain(table: Any) -> Any:
    """With None for what is missing."""
    return table.astype(object).where(table.notna(), None)


def table_files(comparison: Comparison) -> dict[str, str]:
    texts = {}
    for name in ("runs", "summary", "pairs", "ranks"):
        table = getattr(comparison, name)
        texts[f"{name}.csv"] = csv_text(list(table), plain(table).to_numpy().tolist())
        if name != "runs":
            texts |= {f"{name}.md": markdown(table), f"{name}.tex": latex(table)}
    return texts
