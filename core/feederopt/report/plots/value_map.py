"""A one-line diagram that is coloured by a value for each bus, or for each branch."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from feederopt.arrays import Array
from feederopt.network.feeder import Feeder
from feederopt.report.plots import symbols
from feederopt.report.plots.labels import Discs, Label, Labels
from feederopt.report.plots.layout import as_xy, layout_of
from feederopt.report.plots.network import add_colour_bar, fit_axes
from feederopt.report.plots.network_view import scale_for
from feederopt.report.plots.style import short
from feederopt.report.plots.symbols import SymbolLayer

# In both, the darkest is the worst, and the palest part is left out since it would vanish on white.
_MORE_IS_WORSE = ListedColormap(colormaps["inferno"](np.linspace(0.85, 0.1, 64)))
_MORE_IS_BETTER = ListedColormap(colormaps["viridis"](np.linspace(0.05, 0.92, 64)))
_WITHOUT_VALUE = "0.8"
_WIDE_RANGE = 30  # the ratio of most to least beyond which the scale is logarithmic
_MOST_BUSES_NAMED = 70
_MOST_BUSES_WITH_DOTS = 2000


class MapValues(NamedTuple):
    title: str
    """Of the colour bar."""
    values: Array
    """By bus or by branch. What is NaN is grey."""
    is_by_bus: bool
    is_more_better: bool
    labels: dict[int, str]
    """By the position of a few buses or branches: a text to put beside it."""


def draw_value_map(feeder: Feeder, shown: MapValues, ax: Axes) -> None:
    layout = layout_of(feeder)
    branches = feeder.branches
    scale = scale_for(len(feeder.buses))
    layer = SymbolLayer(ax, scale, most_named=25)
    cmap = _MORE_IS_BETTER if shown.is_more_better else _MORE_IS_WORSE
    colours = ScalarMappable(_norm(shown.values), cmap.with_extremes(bad=_WITHOUT_VALUE))

    by_branch = shown.values
    if shown.is_by_bus:
        by_branch = np.fmin(shown.values[branches.from_bus], shown.values[branches.to_bus])
    is_marked = np.isfinite(by_branch) & (not shown.is_by_bus)
    is_solid = branches.is_closed | is_marked
    widths = np.where(is_marked, 4.0, np.where(is_solid, 2.0, 0.9)) * scale
    rgba = colours.to_rgba(np.ma.masked_invalid(np.where(is_solid, by_branch, np.nan)))
    order = np.argsort(is_marked, kind="stable")
    ax.add_collection(
        LineCollection(
            [as_xy(layout.routes[branch]) for branch in order],
            colors=rgba[order],
            linewidths=widths[order],
            linestyles=["-" if is_solid[branch] else (0, (4, 3)) for branch in order],
        )
    )

    radius = (4.0 if shown.is_by_bus else 1.6) * scale
    if len(feeder.buses) <= _MOST_BUSES_WITH_DOTS:
        fill = colours.to_rgba(np.ma.masked_invalid(shown.values)) if shown.is_by_bus else "0.35"
        places = layout.places
        ax.scatter(places.real, places.imag, s=(2 * radius) ** 2, c=fill, linewidths=0, zorder=3)
        layer.discs.append(Discs(places, radius))
    _add_symbols_and_names(feeder, shown, layer, radius)
    ax.add_artist(Labels(layer.labels, layer.discs, layout.routes))
    fit_axes(ax, layout)
    bar = add_colour_bar(ax, colours, shown.title)
    if isinstance(colours.norm, LogNorm):
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        bar.ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    bar.ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    layer.add_legend(has_overload=False)


def _norm(values: Array) -> Normalize:
    known = values[np.isfinite(values)]
    least = float(known.min()) if known.size else 0.0
    most = float(known.max(initial=0))
    if least > 0 and most > _WIDE_RANGE * least:
        return LogNorm(least, most)
    return Normalize(least if least < most else 0, most or 1)


def _add_symbols_and_names(
    feeder: Feeder, shown: MapValues, layer: SymbolLayer, radius: float
) -> None:
    layout = layout_of(feeder)
    places = layout.places if shown.is_by_bus else layout.middles
    font = {"fontsize": 7.5, "style": "normal" if shown.is_by_bus else "italic"}
    for position, text in shown.labels.items():
        layer.labels.append(Label(places[position], text, radius + 1, font))
    buses = feeder.buses
    source_names = [short(name) for name in buses.names_where(buses.is_source)]
    layer.mark(symbols.SOURCE, layout.places[buses.is_source], source_names, weight="bold")
    layer.mark(symbols.OPEN_POINT, layout.middles[~feeder.branches.is_closed])
    if shown.is_by_bus and len(buses) <= _MOST_BUSES_NAMED:
        small = {"fontsize": 7, "color": "0.35"}
        for bus in np.flatnonzero(~buses.is_source).tolist():
            if bus not in shown.labels:
                name = short(buses.names[bus])
                layer.labels.append(Label(places[bus], name, radius, small, is_minor=True))
