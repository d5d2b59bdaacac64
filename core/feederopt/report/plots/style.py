"""What the figures share: colours, axes, legends, and names that stay text."""

from collections.abc import Mapping, Sequence
from typing import Any

from feederopt.errors import InputError
from feederopt.runs.result import Result
from feederopt.runs.wording import objective_unit
from feederopt.text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
AFTER, ALARM, BEFORE = COLOURS[0], COLOURS[1], "#A0A0A0"
LIMIT_LINE: dict[str, Any] = {"color": ALARM, "linestyle": "--", "linewidth": 1}
_DASHES = ("-", "--", ":", "-.")
_LONGEST_NAME = 40


def as_text(label: str) -> str:
    """A name as matplotlib has to be given it, or it reads dollar signs as mathematics."""
    label = " ".join(printable(label).split("\n"))
    label = label if len(label) <= _LONGEST_NAME else f"{label[:24]}…{label[-15:]}"
    return label.replace("$", r"\$")


def line_style(number: int) -> dict[str, Any]:
    dashes = _DASHES[number // len(COLOURS) % len(_DASHES)]
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dashes}


def axes(ax: Any, size_inches: tuple[float, float] = (7, 3.5)) -> Any:
    """The given axes, or else new ones of pyplot's, with a light grid."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size_inches, layout="constrained")
    ax.grid(axis="y", color="0.9")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Any, handles: Mapping[str, Any]) -> None:
    """Beside the axes, where it hides nothing."""
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + len(handles) // 14}
    ax.legend(list(handles.values()), list(handles), frameon=False, fontsize="small", **place)


def name_ticks(ax: Any, places: Sequence[float], names: Sequence[str], most: int = 40) -> None:
    """Name evenly chosen places of the x axis, upright unless the names are short."""
    stride = -(-len(names) // most)
    places, names = places[::stride], [as_text(name) for name in names[::stride]]
    is_short = len(names) * (max(map(len, names)) + 1) <= 105
    ax.set_xticks(places, names, rotation=0 if is_short else 90, fontsize="small")


def height_for(names: Sequence[str]) -> float:
    """In inches, of a figure whose x axis has some of these names."""
    longest = min(max(map(len, names)), _LONGEST_NAME)
    return 2.9 + 0.07 * longest * (longest > 2)


def objective_label(result: Result, name: str) -> str:
    unit = objective_unit(name, result.units[name], [period.hours for period in result.periods])
    return as_text(", ".join(filter(None, ["Loss" if name == "loss" else name, unit])))


def require_result(result: Any) -> Result:
    if not isinstance(result, Result):
        raise InputError(
            f"This plot takes a Result, not a {type(result).__name__}. feederopt.solve makes one, "
            "and feederopt.evaluate does of a network as it is, or of a plan."
        )
    return result


def period_number(result: Result, period: int | str | None) -> int:
    """By position or name; by default, that of the highest load."""
    if period is None:
        return int(result._solved[1].flows.load_kva.real.argmax())
    names = [each.name for each in result.periods]
    return names.index(result.plan.period(period).name)
