"""Figures as files and as parts of a page, whatever the user's own matplotlib settings."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

_SETTINGS = {
    "font.size": 9.5,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",  # text stays text, to search and to copy
    "svg.hashsalt": "feederopt",
}


@contextlib.contextmanager
def drawn(draw: Callable[[Any], Any], size_inches: tuple[float, float]) -> Iterator[Any]:
    """A figure that pyplot knows nothing of, to be saved inside the block."""
    with matplotlib.style.context(["default", _SETTINGS]):
        figure = Figure(figsize=size_inches, dpi=72, layout="constrained")
        draw(figure.subplots())
        yield figure


def as_bytes(figure: Any, kind: str) -> bytes:
    """Without a date, so that the same figure gives the same file."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    figure.savefig(file := io.BytesIO(), format=kind, dpi=200, metadata=undated)
    return file.getvalue()


def as_svg(figure: Any) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the letters
        return as_bytes(figure, "svg").decode()
