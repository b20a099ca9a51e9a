"""What the plots share, and the heat map of distances. Users' text is never read as mathematics."""

import math
import os
import warnings
from typing import Any

import numpy as np

from .._data import microseconds_in
from .._input import replacing
from .._support.arrays import Array
from .._support.diagnostics import import_extra
from .messages import printable
from .options import require_writable

_FORMATS = ("png", "pdf", "svg")
_MAX_LEGEND = 16
MAX_PANELS = 12
_MAX_TICKS = 25
_PANELS_IN_ROW = 3
_MAX_TICK_LENGTH = 40
_CALENDAR = 2.5e17  # microseconds from 1970 to about the year 9999
GAP_STYLE = {"color": "0.9", "linewidth": 0, "zorder": 0}
THIN_STYLE = {"marker": "o", "markersize": 11, "fillstyle": "none", "color": "0.3", "linestyle": ""}


class Figure:
    """A figure whose name and library are checked before the work starts."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._format = os.path.splitext(path)[1].lower().lstrip(".")
        if self._format not in _FORMATS:
            raise ValueError(f"{path}: a plot's name ends in one of .{', .'.join(_FORMATS)}")
        matplotlib_figure = import_extra("matplotlib.figure", "plot", "--plot")
        self.canvas = matplotlib_figure.Figure(figsize=(8, 4.5), layout="constrained")

    @classmethod
    def named(cls, path: str | None, *, overwrite: bool) -> "Figure | None":
        """The figure that ``--plot`` names, if it names one."""
        if not path:
            return None
        require_writable(path, overwrite=overwrite)
        return cls(path)

    def panels(self, count: int, size: tuple[float, float]) -> list[Any]:
        """Axes for ``count`` panels, or as many as fit, three to a row. ``size`` is that of one, in inches."""
        count = min(count, MAX_PANELS)
        rows = math.ceil(count / _PANELS_IN_ROW)
        columns = min(count, _PANELS_IN_ROW)
        width, height = size
        self.canvas.set_size_inches(width * columns, height * rows)
        return [self.canvas.add_subplot(rows, columns, i + 1) for i in range(count)]

    def save(self) -> None:
        """Write the file, whole or not at all."""
        with replacing(self._path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.canvas.savefig(file, format=self._format, dpi=130)


def is_last_window_thin(counts: Array) -> bool:
    """Whether the last window holds under half of what is usual."""
    return bool(counts[-1] > 0 and counts[-1] < np.median(counts[counts > 0]) / 2)


def times_on_axis(times: Array, unit: str | None) -> Array:
    """Numbers with a unit become dates, if a calendar holds them."""
    if times.dtype.kind == "M" or unit is None:
        return times
    microseconds = times.astype(float) * microseconds_in(unit)
    if np.abs(microseconds).max() < _CALENDAR:
        return microseconds.astype("datetime64[us]")
    return times


def label_time_axis(axes: Any, times: Array) -> None:
    """Name the x axis, and write its dates briefly."""
    axes.set(xlabel="start of window")
    if times.dtype.kind == "M":
        from matplotlib.dates import ConciseDateFormatter

        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))


def add_legend(axes: Any, entries: dict[str, Any], **options: Any) -> None:
    """Add a legend of the artists in ``entries``, by name, unless it would be too long to read."""
    if len(entries) <= _MAX_LEGEND:
        # Matplotlib hides a label that starts with "_", and reads one with "$" as mathematics.
        legend = axes.legend(entries.values(), ["-"] * len(entries), **options)
        for text, name in zip(legend.get_texts(), entries, strict=True):
            text.set(text=name, parse_math=False)


def draw_distances(figure: Figure, maps: dict[int, tuple[list[str], Array]]) -> None:
    """A heat map for each edge size, from the names of the pieces and their square matrix of distances."""
    panels = figure.panels(len(maps), (6.5, 5.5))
    for axes, (k, (names, distances)) in zip(panels, maps.items(), strict=False):
        image = axes.imshow(distances, vmin=0)
        figure.canvas.colorbar(image, label="Jensen-Shannon distance", shrink=0.8)
        ticks = range(0, len(names), math.ceil(len(names) / _MAX_TICKS))
        labels = [printable(names[tick])[-_MAX_TICK_LENGTH:] for tick in ticks]
        axes.set_xticks(ticks, labels, rotation=90, parse_math=False, fontsize=8)
        axes.set_yticks(ticks, labels, parse_math=False, fontsize=8)
        axes.set_title(f"k = {k}")
    figure.save()
