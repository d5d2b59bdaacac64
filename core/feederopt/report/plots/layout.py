"""Where a diagram puts each bus and branch. Places are complex numbers, x + jy."""

import weakref
from typing import NamedTuple

import numpy as np

from feederopt.arrays import Array
from feederopt.network.feeder import Feeder
from feederopt.network.topology import Forest, present_forest
from feederopt.report.plots.tidy_tree import tidy_tree

_MOST_ROWS = 170  # beyond these, the tree is bent into a ring
_MOST_IN_EVEN_COLUMNS = 250
_T = np.linspace(0, 1, 25)[:, None]
_BEZIER = np.array([1, 3, 3, 1]) * _T ** np.arange(4) * (1 - _T) ** np.arange(3, -1, -1)


class Layout(NamedTuple):
    places: Array
    """By bus."""
    routes: list[Array]
    """By branch: the points of its line."""
    middles: Array
    """By branch: where its symbol goes."""
    is_crossing: Array
    """By branch: whether it was left out in placing the buses, and so may cross others."""
    is_grid: bool
    """Whether places are columns and rows, which may be stretched apart."""


_LAYOUTS: "weakref.WeakKeyDictionary[Feeder, Layout]" = weakref.WeakKeyDictionary()


def layout_of(feeder: Feeder) -> Layout:
    """From the network's coordinates if most buses have them, or else as its present tree."""
    if feeder not in _LAYOUTS:
        _LAYOUTS[feeder] = _lay_out(feeder)
    return _LAYOUTS[feeder]


def _lay_out(feeder: Feeder) -> Layout:
    forest = present_forest(feeder.buses, feeder.branches)
    ends = np.column_stack([feeder.branches.from_bus, feeder.branches.to_bus])
    places, is_tie = _from_coordinates(feeder.buses.xy, forest), np.zeros(len(ends), bool)
    if places is None:
        is_tie = ~np.isin(np.arange(len(ends)), forest.feeding_branch)
        places = tidy_tree(forest, ends[is_tie])
        if np.ptp(places.imag) <= _MOST_ROWS:
            places = _with_wide_columns(places) if len(places) > _MOST_IN_EVEN_COLUMNS else places
            pairs = zip(places[ends], is_tie, strict=True)
            drawn = [_curve(*pair) if tie else _elbow(*pair) for pair, tie in pairs]
            middles = np.array([middle for _, middle in drawn], complex)
            return Layout(places, [route for route, _ in drawn], middles, is_tie, is_grid=True)
        turn = places.imag / (np.ptp(places.imag) + 1)
        places = (places.real + 0.3 * places.real.max() + 1) * np.exp(2j * np.pi * turn)
    return Layout(places, list(places[ends]), places[ends].mean(axis=1), is_tie, is_grid=False)


def _from_coordinates(xy: Array, forest: Forest) -> Array | None:
    is_known = np.isfinite(xy)
    distinct = len(np.unique(xy[is_known]))
    # A substation's busbars often share one point, but a net that has only a few points has none.
    if 2 * is_known.sum() <= len(xy) or distinct < max(len(xy) / 10, 2):
        return None
    places = np.where(is_known, xy, np.nan)
    for bus in reversed(forest.order):  # a bus without any joins a neighbour
        if (parent := forest.parent[bus]) >= 0 and np.isnan(places[parent]):
            places[parent] = places[bus]
    for bus in forest.order:
        if np.isnan(places[bus]) and forest.parent[bus] >= 0:
            places[bus] = places[forest.parent[bus]]
    if np.isnan(places).any():
        return None
    x, y = places.real, places.imag
    is_in_degrees = np.abs(x).max() <= 180 and np.abs(y).max() < 85 and np.ptp(y) < 2
    east = np.cos(np.radians(y.mean())) if is_in_degrees else 1
    return (x - x.mean()) * east + 1j * (y - y.mean())


def _with_wide_columns(places: Array) -> Array:
    """The more buses a column has, the more room it gets."""
    column = places.real.astype(int)
    widths = np.bincount(column) ** 0.35
    return np.cumsum(widths / widths.mean())[column] + 1j * places.imag


def _elbow(start: complex, end: complex) -> tuple[Array, complex]:
    """Along the parent's column, then along the child's row."""
    parent, child = sorted((start, end), key=lambda place: place.real)
    corner = complex(parent.real, child.imag)
    return np.array([parent, corner, child]), (corner + child) / 2


def _curve(start: complex, end: complex) -> tuple[Array, complex]:
    """It leaves both rows steeply, to show where it ends. Its symbol lies between rows."""
    span = end - start
    if span.imag:
        lift = np.sign(span.imag) * min(0.3 + 0.45 * abs(span.imag), 3) * 1j
        aside = 0.5 * (not span.real) + 0.15 * np.sign(span.real)
        handles = start + lift + aside, end - lift + (-aside if span.real else aside)
    else:
        handles = start + 0.8j + span / 10, end + 0.8j - span / 10
    route = _BEZIER @ [start, *handles, end]
    return route, route[(np.abs(route.imag % 1 - 0.5) + 0.8 * np.abs(_T[:, 0] - 0.5)).argmin()]
