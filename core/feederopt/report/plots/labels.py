"""Labels that find room each time they are drawn, and give way where there is none."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

from feederopt.arrays import Array
from feederopt.report.plots.style import as_text

# Room is kept on a grid of cells a point wide. One under a line costs 1, and one under a symbol or
# a label this much.
_TAKEN = 1e6
_TINY_HALF_WIDTH = 10
_SIDES = (1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)
_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.3}


class Label(NamedTuple):
    place: complex
    text: str
    radius_points: float
    """Of the symbol that it names."""
    style: dict[str, Any]
    is_minor: bool = False
    """A minor label covers no line."""


class Labels(Artist):
    """Earlier labels choose first. Zooming in shows more of them."""

    zorder = 10

    def __init__(
        self, labels: Sequence[Label], symbols: Sequence[tuple[Array, float]], routes: list[Array]
    ) -> None:
        """`symbols` are places with their radius in points."""
        super().__init__()
        self._labels, self._symbols = labels, symbols
        self._starts, self._ends = (
            np.concatenate([np.zeros(0), *(route[part] for route in routes)])
            for part in (slice(-1), slice(1, None))
        )
        self.shown: list[Text] = []
        self.set_in_layout(False)

    def get_children(self) -> list[Artist]:
        return list(self.shown)

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        cell, corner = renderer.points_to_pixels(1.0), complex(*ax.bbox.p0)

        def in_cells(places: Array) -> Array:
            pixels = ax.transData.transform(np.column_stack([places.real, places.imag]))
            return (pixels @ [1, 1j] - corner) / cell

        cost = np.zeros((int(ax.bbox.width / cell) + 1, int(ax.bbox.height / cell) + 1))
        _mark_lines(cost, in_cells(self._starts), in_cells(self._ends))
        dots = in_cells(np.concatenate([places for places, _ in self._symbols]))
        for places, radius in self._symbols:
            for place in in_cells(places):
                cost[_box(place, (1 + 1j) * radius)] = _TAKEN
        self.shown = []
        anchors = in_cells(np.array([label.place for label in self._labels], complex))
        for label, anchor in zip(self._labels, anchors, strict=True):
            text = Text(text=as_text(label.text), ha="center", va="center_baseline", **label.style)
            text.set(figure=ax.figure, transform=IdentityTransform())
            width = text.get_window_extent(renderer).width / cell
            half = complex(width + 2, 1.05 * float(text.get_fontsize())) / 2
            if (centre := _find_room(cost, dots, anchor, half, label)) is not None:
                cost[_box(centre, half)] = _TAKEN
                pixel = corner + centre * cell
                text.set(
                    position=(pixel.real, pixel.imag), bbox=None if label.is_minor else _BACKING
                )
                text.draw(renderer)
                self.shown.append(text)
                if leader := [corner + cell * end for end in _leader(anchor, centre, half, label)]:
                    Line2D(np.real(leader), np.imag(leader), color="0.35", lw=0.5).draw(renderer)


def _leader(anchor: complex, centre: complex, half: complex, label: Label) -> list[complex]:
    """From a symbol to the nearest edge of its label; nothing where the two are close."""
    away = anchor - centre
    edge = centre + complex(
        np.clip(away.real, -half.real, half.real), np.clip(away.imag, -half.imag, half.imag)
    )
    length, radius = abs(edge - anchor), label.radius_points
    return [anchor + (edge - anchor) * radius / length, edge] if length > radius + 3 else []


def _box(centre: complex, half: complex) -> tuple[slice, slice]:
    low, high = centre - half, centre + half
    return (
        slice(max(round(low.real), 0), max(round(high.real), 0)),
        slice(max(round(low.imag), 0), max(round(high.imag), 0)),
    )


def _mark_lines(cost: Array, starts: Array, ends: Array) -> None:
    steps = np.minimum(np.abs(ends - starts), 2 * sum(cost.shape)).astype(int) + 1
    line = np.repeat(np.arange(len(steps)), steps)
    share = (np.arange(len(line)) - (np.cumsum(steps) - steps)[line]) / steps[line]
    points = starts[line] + share * (ends - starts)[line]
    x, y = points.real.astype(int), points.imag.astype(int)
    is_inside = (x >= 0) & (x < cost.shape[0]) & (y >= 0) & (y < cost.shape[1])
    cost[x[is_inside], y[is_inside]] = 1


def _is_ambiguous(dots: Array, anchor: complex, centre: complex, half: complex) -> bool:
    """Whether another dot is about as near to a label as its own."""
    away = np.append(dots[dots != anchor], anchor) - centre
    distances = np.hypot(
        np.maximum(abs(away.real) - half.real, 0), np.maximum(abs(away.imag) - half.imag, 0)
    )
    return bool((distances[:-1] < distances[-1] + 2).any())


def _find_room(
    cost: Array, dots: Array, anchor: complex, half: complex, label: Label
) -> complex | None:
    """Right beside its symbol, or else further off, where a leader will join the two."""
    is_tiny = label.is_minor and half.real < _TINY_HALF_WIDTH  # which a leader would outweigh
    best, least = None, np.inf
    for gap in (1,) if is_tiny else (1, 4, 8, 14):
        clear = half + (1 + 1j) * (label.radius_points + gap)
        for rank, side in enumerate(_SIDES if is_tiny or gap > 1 else _SIDES[:4]):
            centre = anchor + complex(side.real * clear.real, side.imag * clear.imag)
            low, high = centre - half, centre + half
            if min(low.real, low.imag, cost.shape[0] - high.real, cost.shape[1] - high.imag) < 0:
                continue
            covered = cost[_box(centre, half)].sum()
            price = covered + 3 * (gap - 1) + rank / 2
            if price >= least or covered >= (4 if label.is_minor else _TAKEN):
                continue
            if not (label.is_minor and gap == 1 and _is_ambiguous(dots, anchor, centre, half)):
                best, least = centre, price
    return best
