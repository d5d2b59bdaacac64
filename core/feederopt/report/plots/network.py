"""Drawing the one-line diagram."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize

from feederopt.arrays import Array
from feederopt.network.elements import CLOSED
from feederopt.report.plots import symbols
from feederopt.report.plots.arguments import require_result
from feederopt.report.plots.labels import Discs, Label, Labels
from feederopt.report.plots.layout import Layout, as_xy
from feederopt.report.plots.network_view import NetworkView
from feederopt.report.plots.style import AFTER, Properties, axes, short
from feederopt.report.plots.symbols import Symbol, SymbolLayer
from feederopt.results.result import Result

# The lightness of viridis rises steadily, so it reads in grey too. Its palest part is left out,
# since it would vanish on white.
_VOLTAGE_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.92, 0.05, 64)))
_ALARM_TEXT = "#A84300"  # Small text needs a darker shade than the symbols have.
_FONT_SIZE = 7.5
_MOST_BUSES_WITH_DOTS = 2000
_MOST_BUSES_NAMED_ON_A_GRID = 250
_MOST_BUSES_NAMED_ON_A_MAP = 70
_MOST_DEVICES_WITH_OUTPUTS = 12


def plot_network(
    result: Result, ax: Axes | None = None, *, before: bool = False, period: int | str | None = None
) -> Axes:
    """Draw the one-line diagram, coloured by voltage.

    It marks the sources, the open points, what the plan switches, its generators and capacitors,
    and any limits that are broken. Buses are placed by their coordinates if the network has them,
    and otherwise as a tree.

    Args:
        result: What `solve` or `evaluate` returned.
        ax: The matplotlib axes to draw on. By default, those of a new figure.
        before: Whether to show the network as it was before the plan. Both diagrams have the same
            layout and the same scale of colours.
        period: A period's name, or its position counted from 0. By default, the period of the
            worst violation, or if there is none, of the highest load.

    Returns:
        The axes.

    Raises:
        InputError: If `result` is not a `Result`, or has no such period.

    Example:
        >>> import feederopt as fo
        >>> result = fo.solve("ieee33", budget=2000, cross_check=False)
        >>> fo.plot_network(result, before=True).figure.savefig("before.png")
        >>> fo.plot_network(result).figure.savefig("after.png")
    """
    require_result(result)
    return draw_network(NetworkView(result, before=before, period=period), ax)


def draw_network(view: NetworkView, ax: Axes | None) -> Axes:
    ax = axes(ax, view.size_inches)
    _Diagram(view, ax).draw()
    return ax


class _Diagram:
    """One drawing of a view. What is drawn first has the first choice of room for its labels."""

    def __init__(self, view: NetworkView, ax: Axes) -> None:
        self._view = view
        self._ax = ax
        self._feeder = view.case.feeder
        self._has_dots = len(self._feeder.buses) <= _MOST_BUSES_WITH_DOTS
        self._layer = SymbolLayer(ax, view.scale, most_named=100 if self._has_dots else 25)
        self._by_voltage: Properties = {
            "cmap": _VOLTAGE_COLOURS,
            "norm": Normalize(*view.voltage_range_pu),
        }

    def draw(self) -> None:
        view = self._view
        self._mark_sources()
        if not view.is_before:
            self._mark_devices()
        self._draw_branches()
        self._name_busiest_branch()
        is_overloaded = view.case.overload[view.period] > 0
        if is_overloaded.any():
            self._draw_routes(is_overloaded, zorder=1.5, capstyle="round", **symbols.OVERLOAD_LOOK)
        self._mark_switching()
        dots = self._draw_buses()
        self._ax.add_artist(Labels(self._layer.labels, self._layer.discs, view.layout.routes))
        fit_axes(self._ax, view.layout)
        bar = add_colour_bar(self._ax, dots, "Voltage, p.u.")
        bar.ax.ticklabel_format(axis="y", useOffset=False)
        self._layer.add_legend(has_overload=bool(is_overloaded.any()))

    def _mark_sources(self) -> None:
        buses = self._feeder.buses
        sources = np.flatnonzero(buses.is_source)
        names = [short(buses.names[bus]) for bus in sources]
        self._layer.mark(symbols.SOURCE, self._view.bus_places[sources], names, weight="bold")

    def _mark_devices(self) -> None:
        period = self._view.result.periods[self._view.period]
        generators = {unit.bus: f"{unit.p_kw:,.0f} kW" for unit in period.generators}
        capacitors = {unit.bus: f"{unit.q_kvar:,.0f} kvar" for unit in period.capacitors}
        self._mark_units(symbols.GENERATOR, generators)
        self._mark_units(symbols.CAPACITOR, capacitors)

    def _mark_units(self, symbol: Symbol, output_by_bus: Mapping[str, str]) -> None:
        if len(self._view.result.devices) <= _MOST_DEVICES_WITH_OUTPUTS:
            names = [f"{short(bus)}: {output}" for bus, output in output_by_bus.items()]
        else:
            names = [short(bus) for bus in output_by_bus]
        self._layer.mark(symbol, self._view.places_of(output_by_bus), names, weight="bold")

    def _draw_branches(self) -> None:
        """Open branches are dashed, dead ones grey, and live ones coloured by their voltage."""
        view = self._view
        branches = self._feeder.branches
        is_dead = view.is_closed & ~view.is_energised[branches.from_bus]
        is_live = view.is_closed & ~is_dead
        dashes = (0, (4, 3))
        self._draw_routes(
            ~view.is_closed, color="0.55", linewidth=0.9 * view.scale, linestyle=dashes, zorder=1
        )
        if is_dead.any():
            self._draw_routes(is_dead, color="0.75", linewidth=1.3 * view.scale, zorder=1)

        # A line that may cross others is thinner.
        is_crossing = view.layout.is_crossing[view.intact_branch]
        self._draw_live(is_live & is_crossing, width=1.3)
        self._draw_live(is_live & ~is_crossing, width=2.2)

    def _draw_live(self, is_chosen: Array, width: float) -> None:
        view = self._view
        branches = self._feeder.branches
        mean_pu = (view.v_pu[branches.from_bus] + view.v_pu[branches.to_bus]) / 2
        scale = view.scale if view.layout.is_grid else view.scale**1.3
        self._draw_routes(
            is_chosen,
            array=mean_pu[is_chosen],
            linewidth=width * scale,
            zorder=2,
            **self._by_voltage,
        )

    def _draw_routes(self, is_chosen: Array, **look: Any) -> None:
        routes = self._view.layout.routes
        segments = [as_xy(routes[branch]) for branch in self._view.intact_branch[is_chosen]]
        self._ax.add_collection(LineCollection(segments, **look))

    def _name_busiest_branch(self) -> None:
        loading = self._view.loading
        if loading.any():
            busiest = int(loading.argmax())
            text = f"{short(self._feeder.branches.names[busiest])}: {loading[busiest]:.0%}"
            font = {"fontsize": _FONT_SIZE, "style": "italic"}
            place = self._view.branch_places[busiest]
            self._layer.labels.append(Label(place, text, radius=2, font=font))

    def _mark_switching(self) -> None:
        view = self._view
        failed = self._mark_failed_branches()
        members = self._feeder.members
        if view.is_before:
            old_state = members.elements.state
            new_state = old_state
        else:
            old_state = members.elements.input_state
            new_state = view.case.flows.members.state[0, view.period]
        was_closed = old_state == CLOSED
        is_closed = new_state == CLOSED
        has_failed = np.isin(view.intact_branch[members.branch], failed)
        stays_open = ~was_closed & ~is_closed & ~has_failed
        has_moved = old_state != new_state
        self._mark_members(symbols.OPENED, was_closed & ~is_closed, _ALARM_TEXT)
        self._mark_members(symbols.CLOSED_BY_PLAN, ~was_closed & is_closed, AFTER)
        self._mark_members(symbols.OTHER_END, stays_open & has_moved, _ALARM_TEXT)
        self._mark_members(symbols.OPEN_POINT, stays_open & ~has_moved, "0.25")

    def _mark_failed_branches(self) -> Array:
        """Mark the outages, and return their positions in the intact network."""
        view = self._view
        branches = view.intact.branches
        outages = [each for each in self._feeder.provenance.outages if each in branches]
        failed = view.intact_branches_of(outages)
        names = [short(branches.names[branch]) for branch in failed]
        self._layer.mark(symbols.FAILED, view.layout.middles[failed], names, style="italic")
        return failed

    def _mark_members(self, symbol: Symbol, is_chosen: Array, text_colour: str) -> None:
        """Parallel members that are all chosen share one mark, with the name of their branch."""
        members = self._feeder.members
        place_by_name = {}
        for member in np.flatnonzero(is_chosen):
            branch = members.branch[member]
            if is_chosen[members.of(branch)].all():
                name = self._feeder.branches.names[branch]
            else:
                name = members.elements.names[member]
            place_by_name[name] = self._view.branch_places[branch]
        places = np.array(list(place_by_name.values()), complex)
        names = [short(name) for name in place_by_name]
        self._layer.mark(symbol, places, names, color=text_colour, style="italic")

    def _draw_buses(self) -> PathCollection:
        """Draw and name the buses, and return their dots, which the colour bar explains."""
        view = self._view
        places = view.bus_places
        radius = 2.7 * view.scale
        # In a network too large for dots, the lines alone show the voltages.
        dot_count = len(places) if self._has_dots else 0
        dot_places = places[:dot_count]
        dots = self._ax.scatter(
            dot_places.real,
            dot_places.imag,
            s=(2 * radius) ** 2,
            c=view.v_pu[:dot_count],
            linewidths=0,
            zorder=3,
            **self._by_voltage,
        )
        self._layer.discs.append(Discs(dot_places, radius))

        excess_pu = view.case.voltage_excess_pu[view.period]
        is_outside = excess_pu > 0
        is_unserved = ~view.is_energised & self._feeder.buses.needs_supply
        self._layer.mark(symbols.DEAD_BUS, places[~view.is_energised & ~is_unserved])
        self._layer.mark(symbols.UNSERVED_BUS, places[is_unserved])
        self._layer.mark(symbols.OUTSIDE_LIMITS, places[is_outside])
        if is_outside.any():
            worst_bus = int(excess_pu.argmax())
        else:
            worst_bus = int(np.nanargmin(view.case.v_pu[view.period]))
        self._name_buses(worst_bus, radii=np.where(is_outside, 4.2 * view.scale, radius))
        return dots

    def _name_buses(self, worst_bus: int, radii: Array) -> None:
        """Give the worst bus's voltage, and in a small network the name of every other bus."""
        view = self._view
        names = self._feeder.buses.names
        labels = self._layer.labels
        already_named = {label.place for label in labels}
        worst_place = view.bus_places[worst_bus]
        if worst_place not in already_named:
            text = f"{short(names[worst_bus])}: {view.v_pu[worst_bus]:.3f} p.u."
            labels.insert(0, Label(worst_place, text, radii[worst_bus], {"fontsize": _FONT_SIZE}))

        most = _MOST_BUSES_NAMED_ON_A_GRID if view.layout.is_grid else _MOST_BUSES_NAMED_ON_A_MAP
        if len(names) > most:
            return
        font = {"fontsize": max(_FONT_SIZE * view.scale**0.6, 5.5), "color": "0.35"}
        for bus, place in enumerate(view.bus_places):
            if place not in already_named and bus != worst_bus:
                labels.append(Label(place, short(names[bus]), radii[bus], font, is_minor=True))


def fit_axes(ax: Axes, layout: Layout) -> None:
    """Show the whole layout with a margin, and a map to scale."""
    points = as_xy(np.concatenate([layout.places, *layout.routes]))
    x_span, y_span = np.ptp(points, axis=0)
    if layout.is_grid:
        margins = np.array([0.04 * x_span + 0.2, 0.7])
    else:
        margins = np.full(2, 0.06 * max(x_span, y_span))
    ax.update_datalim([points.min(axis=0) - margins, points.max(axis=0) + margins])
    ax.margins(0)
    ax.autoscale_view()
    ax.set_axis_off()
    if not layout.is_grid:
        ax.set_aspect("equal", adjustable="datalim")


def add_colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> Colorbar:
    bar_inches = 2.5
    height_share = min(bar_inches / (ax.bbox.height / ax.figure.dpi), 0.85)
    beside = ax.inset_axes((1.01, (1 - height_share) / 2, 0.015, height_share))
    bar = ax.figure.colorbar(colours, cax=beside, label=label)
    bar.ax.tick_params(labelsize="small")
    bar.outline.set_visible(False)
    return bar
