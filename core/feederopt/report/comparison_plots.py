"""A comparison's figures."""

import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from feederopt.arrays import Array
from feederopt.errors import InputError, suggestion
from feederopt.runs.comparing.comparison import Comparison
from feederopt.runs.comparing.records import Run
from feederopt.runs.comparing.store import file_stem
from feederopt.text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_POINTS = 300


def plot_convergence(comparison: Comparison, study: str | None = None, ax: Any = None) -> Any:
    """Each algorithm's median best feasible objective, with a band between the quartiles.

    A run that has no feasible plan yet counts as worst, so a line starts once half have one.
    """
    study, by_algorithm, ax = _prepare(comparison, study, ax)
    is_timed = comparison.design.budget is None
    sign = -1 if comparison.design.studies[study].sense == "max" else 1
    runs = [run for own in by_algorithm.values() for run in own]
    end = max((run.seconds if is_timed else run.evaluations for run in runs), default=0) or 1
    start = min((run.curve[0][is_timed] for run in runs if run.curve), default=end)
    spent = np.geomspace(np.clip(start, end / 1000, end / 2), end, _POINTS)
    lines = []
    for at, own in enumerate(by_algorithm.values()):
        best = np.array([_best_after(run, spent, is_timed, sign) for run in own])
        with np.errstate(invalid="ignore"):
            low, median, high = sign * np.quantile(best, [0.25, 0.5, 0.75], axis=0)
        colour, dashes = _COLOURS[at % len(_COLOURS)], _DASHES[at // len(_COLOURS) % len(_DASHES)]
        lines += ax.plot(spent, median, color=colour, linestyle=dashes, linewidth=1.4)
        ax.fill_between(spent, low, high, color=colour, alpha=0.1, linewidth=0)
    ax.set(xscale="log", xlabel="Seconds" if is_timed else "Evaluations", xlim=spent[[0, -1]])
    labels = [_as_text(name) for name in by_algorithm]
    ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _best_after(run: Run, spent: Array, is_timed: bool, sign: int) -> Array:
    curve = np.reshape(run.curve, (-1, 3))
    reached = np.searchsorted(curve[:, int(is_timed)], spent, side="right")
    return np.append(np.inf, sign * curve[:, 2])[reached]


def plot_boxes(comparison: Comparison, study: str | None = None, ax: Any = None) -> Any:
    """The final objectives of the feasible runs. A label says so where those are not all."""
    study, by_algorithm, ax = _prepare(comparison, study, ax)
    values, labels = [], []
    for name, runs in by_algorithm.items():
        values.append([run.objective for run in runs if run.status == "feasible"])
        is_all = len(values[-1]) == len(runs)
        labels.append(_as_text(name if is_all else f"{name} ({len(values[-1])} of {len(runs)})"))
    if values:
        ax.boxplot(values, medianprops={"color": _COLOURS[1]}, flierprops={"markersize": 3})
    ax.set_xticks(
        range(1, len(labels) + 1), labels, rotation=35, ha="right", rotation_mode="anchor"
    )
    return ax


def _prepare(
    comparison: Comparison, study: str | None, ax: Any
) -> tuple[str, dict[str, list[Run]], Any]:
    studies = comparison.design.studies
    study = next(iter(studies)) if study is None else study
    if study not in studies:
        raise InputError(f"The comparison has no study '{study}'. {suggestion(study, studies)}")
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    by_algorithm: dict[str, list[Run]] = {}
    for run in comparison.records:
        if run.study == study:
            by_algorithm.setdefault(run.algorithm, []).append(run)
    label = ", ".join(filter(None, ["Objective", studies[study].unit]))
    ax.set(title=_as_text(study), ylabel=_as_text(label))
    ax.grid(axis="y", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    return study, by_algorithm, ax


def _as_text(label: str) -> str:
    return printable(label).replace("$", r"\$")  # or matplotlib reads it as mathematics


def figure_files(comparison: Comparison) -> dict[str, bytes]:
    files = {}
    for number, study in enumerate(comparison.design.studies, start=1):
        for name, plot in (("convergence", plot_convergence), ("boxes", plot_boxes)):
            figure = Figure(figsize=(7, 4), layout="constrained")
            plot(comparison, study, figure.subplots())
            for kind in ("pdf", "png"):
                figure.savefig(file := io.BytesIO(), format=kind, dpi=200)
                files[f"{name}-{number}-{file_stem(study)}.{kind}"] = file.getvalue()
    return files
