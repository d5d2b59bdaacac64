"""The symbols of a one-line diagram, their names, and the legend that explains them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from feederopt.arrays import Array
from feederopt.report.plots.labels import Discs, Label
from feederopt.report.plots.style import AFTER, ALARM, Properties


class Symbol(NamedTuple):
    meaning: str
    """Its label in the legend."""
    marker: str
    size: float
    fill: str
    edge: str
    lift: float = 0
    """How far above its bus it is drawn, in its own sizes, so that two fit on one bus."""


SOURCE = Symbol("Source", "s", size=8, fill="black", edge="black")
OPEN_POINT = Symbol("Open point", "o", size=6, fill="white", edge="0.3")
OPENED = Symbol("Opened by the plan", "X", size=10, fill=ALARM, edge="white")
CLOSED_BY_PLAN = Symbol("Closed by the plan", "D", size=7, fill=AFTER, edge="white")
OTHER_END = Symbol("Open at its other end", "o", size=7, fill=ALARM, edge="white")
FAILED = Symbol("Failed", "*", size=14, fill="black", edge="white")
GENERATOR = Symbol("Generator", "^", size=9, fill="#F0E442", edge="black", lift=0.6)
CAPACITOR = Symbol("Capacitor", "v", size=9, fill="#56B4E9", edge="black", lift=-0.6)
DEAD_BUS = Symbol("Not supplied, no load", "o", size=6, fill="0.75", edge="0.3")
UNSERVED_BUS = Symbol("Load not supplied", "o", size=7, fill="0.75", edge=ALARM)
OUTSIDE_LIMITS = Symbol("Voltage outside limits", "o", size=9, fill="none", edge=ALARM)
OVERLOAD_LOOK: Properties = {"color": ALARM, "alpha": 0.45, "linewidth": 7}

_LEGEND_ORDER = (
    SOURCE,
    OPEN_POINT,
    OPENED,
    CLOSED_BY_PLAN,
    OTHER_END,
    FAILED,
    GENERATOR,
    CAPACITOR,
    DEAD_BUS,
    UNSERVED_BUS,
    OUTSIDE_LIMITS,
)
_LEGEND_ENTRY_INCHES = 1.1
_EDGE_WIDTH = 0.8
_MOST_KEPT_LARGE = 25


class SymbolLayer:
    """Draws symbols on one diagram, and keeps what its labels and its legend will need.

    Attributes:
        labels: The labels so far, in the order in which they choose their room.
        discs: The room that the symbols take, which no label may cover.
    """

    def __init__(self, ax: Axes, scale: float, most_named: int) -> None:
        """A symbol that occurs more than `most_named` times is drawn without names."""
        self._ax = ax
        self._scale = scale
        self._most_named = most_named
        self._used: set[Symbol] = set()
        self.labels: list[Label] = []
        self.discs: list[Discs] = []

    def mark(self, symbol: Symbol, places: Array, names: Sequence[str] = (), **font: str) -> None:
        """Draw a symbol at each place, and ask for a label with its name if there are `names`."""
        if len(places) == 0:
            return
        self._used.add(symbol)
        scale = self._scale
        # A few symbols shrink less than the network does, so that they stand out. A ring has to
        # fit its bus.
        if len(places) <= _MOST_KEPT_LARGE and symbol != OUTSIDE_LIMITS:
            scale = scale**0.4
        self._ax.plot(
            places.real,
            places.imag,
            linestyle="none",
            marker=MarkerStyle(symbol.marker, transform=Affine2D().translate(0, symbol.lift)),
            markersize=symbol.size * scale,
            markerfacecolor=symbol.fill,
            markeredgecolor=symbol.edge,
            markeredgewidth=_EDGE_WIDTH * scale,
            zorder=5,
        )
        radius = symbol.size * scale * (0.45 + abs(symbol.lift) * 0.7)
        self.discs.append(Discs(places, radius))
        if names and len(places) <= self._most_named:
            look: Properties = {**font, "fontsize": 8 if self._scale > 0.8 else 7}
            for place, name in zip(places, names, strict=True):
                self.labels.append(Label(place, name, radius, look))

    def add_legend(self, has_overload: bool) -> None:
        """Explain the symbols that were used, in rows of equal length below the diagram."""
        handles = {}
        for symbol in _LEGEND_ORDER:
            if symbol in self._used:
                handles[symbol.meaning] = _legend_handle(symbol)
        if has_overload:
            handles["Overloaded"] = Line2D([], [], solid_capstyle="butt", **OVERLOAD_LOOK)
        width_inches = self._ax.bbox.width / self._ax.figure.dpi
        most_in_a_row = max(int(width_inches / _LEGEND_ENTRY_INCHES), 1)
        row_count = math.ceil(len(handles) / most_in_a_row)
        self._ax.legend(
            list(handles.values()),
            list(handles),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=math.ceil(len(handles) / row_count),
            frameon=False,
            fontsize="small",
            handletextpad=0.3,
            columnspacing=1.2,
        )


def _legend_handle(symbol: Symbol) -> Line2D:
    return Line2D(
        [],
        [],
        linestyle="none",
        marker=symbol.marker,
        markersize=symbol.size,
        markerfacecolor=symbol.fill,
        markeredgecolor=symbol.edge,
        markeredgewidth=_EDGE_WIDTH,
    )
