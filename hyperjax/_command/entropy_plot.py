"""Draw the rows of ``hyperjax entropy``: the entropy over time, null distributions, or singular values."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._analyses import TableRequest, as_arrays
from .._support.arrays import Array, run_bounds
from .messages import printable
from .plot import GAP_STYLE, THIN_STYLE, Figure, add_legend, is_last_window_thin, label_time_axis, times_on_axis
from .work import Outcome

_MAX_MARKERS = 200
_AXIS_RESOLUTION = 1000  # a gap shorter than one part in so many of the axis would not show


class _Line(NamedTuple):
    """The entropy by window, or the singular values by rank, of one file and edge size."""

    file: str
    name: str
    x: Array
    y: Array
    null_band: Array | None = None  # (2, windows): its two ends
    edge_counts: Array | None = None  # of each window


class _Histogram(NamedTuple):
    """The null distribution of one file and edge size."""

    title: str
    observed: float
    null: Array


class EntropyPlot:
    """Gathers one line, or one null distribution, for each file and edge size. ``save`` draws them."""

    def __init__(self, figure: Figure, request: TableRequest) -> None:
        self._figure = figure
        self._window = request.window
        self._unit = "bits" if request.base else "nats"
        self._lines: list[_Line] = []
        self._histograms: list[_Histogram] = []

    def add(self, outcome: Outcome) -> None:
        """Take the results of one file."""
        if self._window:
            self._add_windows(outcome, self._window.time_unit)
            return
        columns = outcome.values
        for row, k in enumerate(columns["k"]):
            values = outcome.plot_values.get(k)  # with --null, the entropies of its samples
            if values is None:
                continue
            if "pvalue" in columns:
                title = f"{printable(outcome.file)}, k = {k}: p = {columns['pvalue'][row]:.2g}"
                self._histograms.append(_Histogram(title, columns["entropy"][row], values))
            else:
                positive = values[values > 0]  # the axis is logarithmic
                ranks = np.arange(len(positive)) + 1
                self._lines.append(_Line(outcome.file, f"k = {k}", ranks, positive))

    def save(self) -> None:
        """Write the file, if there is anything to draw."""
        if self._histograms:
            self._draw_histograms()
        elif self._lines:
            self._draw_lines()
        else:
            return
        self._figure.save()

    def _add_windows(self, outcome: Outcome, time_unit: str | None) -> None:
        all_columns = as_arrays(outcome.values)
        for k in np.unique(all_columns["k"]):
            has_size = all_columns["k"] == k
            columns = {key: values[has_size] for key, values in all_columns.items()}
            name = f"{columns['measure'][0]}, sizes to {k}" if "measure" in columns else f"k = {k}"
            times = times_on_axis(columns["start"], time_unit)
            entropies = np.where(columns["edges"] > 0, columns["entropy"], np.nan)  # an empty window is no fall to zero
            null_band = None
            if "pvalue" in columns:
                null_band = np.array([columns["null_low"], columns["null_high"]])
            self._lines.append(_Line(outcome.file, name, times, entropies, null_band, columns["edges"]))

    def _draw_histograms(self) -> None:
        panels = self._figure.panels(len(self._histograms), (5.5, 3.8))
        for axes, (title, observed, null) in zip(panels, self._histograms, strict=False):
            value_range = (null.min() - 1e-9, null.max() + 1e-9)  # it has a width even if all the samples are equal
            axes.hist(null, 30, range=value_range, label="the same degrees, shuffled")
            axes.axvline(observed, color="C3", label="observed")
            axes.set(xlabel=f"tensor entropy ({self._unit})", ylabel="samples")
            axes.set_title(title, parse_math=False, fontsize=10)
            axes.legend()

    def _draw_lines(self) -> None:
        has_band = self._lines[0].null_band is not None
        panel_count = 2 if has_band else 1
        panels = self._figure.canvas.subplots(panel_count, sharex=True, squeeze=False)[:, 0]
        axes = panels[0]
        files = {line.file for line in self._lines}

        legend = {}
        for line in self._lines:
            name = line.name if len(files) == 1 else f"{printable(line.file)}, {line.name}"
            legend[name] = _draw_line(panels, line)
        if self._window:
            if len(files) == 1:
                legend |= _shade_gaps(axes, self._lines)
            legend |= _ring_thin_last_windows(axes, self._lines)
            axes.set(ylabel=f"entropy ({self._unit})")
            label_time_axis(panels[-1], self._lines[0].x)
        else:
            axes.set(xlabel="rank", ylabel="singular value", yscale="log")
        if has_band:
            self._figure.canvas.set_size_inches(8, 6.5)
            panels[1].set(ylabel="less the null (bands: 95%)")
        add_legend(axes, legend)
        title = printable(self._lines[0].file) if len(files) == 1 else f"{len(files):,} files"
        axes.set_title(title, parse_math=False)
        axes.grid(alpha=0.3)


def _draw_line(panels: Any, line: _Line) -> Any:
    """Draw a line in the first panel, and its null band in the second. Return its artist."""
    marker = "o" if len(line.x) < _MAX_MARKERS else ""
    (artist,) = panels[0].plot(line.x, line.y, marker=marker, markersize=3)
    if line.null_band is not None:
        # Degrees explain nearly all of an entropy, so its null band shows only once the band's middle is taken away.
        middle = line.null_band.mean(axis=0)
        low, high = line.null_band - middle
        colour = artist.get_color()
        panels[1].plot(line.x, line.y - middle, color=colour, marker=marker, markersize=3)
        panels[1].fill_between(line.x, low, high, color=colour, alpha=0.3, linewidth=0)
    return artist


def _shade_gaps(axes: Any, lines: list[_Line]) -> dict[str, Any]:
    """Shade the windows in which no line has an edge. The lines are of one file. Return the legend's entries."""
    legend = {}
    times = lines[0].x
    is_empty = np.all([np.isnan(line.y) for line in lines], axis=0)
    for first, stop in pairwise(run_bounds(is_empty).tolist()):
        is_visible = (stop - first) * _AXIS_RESOLUTION > len(is_empty)
        if is_empty[first] and is_visible:
            last = min(stop, len(times) - 1)
            legend["no data"] = axes.axvspan(times[first], times[last], **GAP_STYLE)
    return legend


def _ring_thin_last_windows(axes: Any, lines: list[_Line]) -> dict[str, Any]:
    """Mark each last window that the data may only partly fill. Return the legend's entries."""
    legend = {}
    for line in lines:
        if line.edge_counts is not None and is_last_window_thin(line.edge_counts):
            legend["thin last window"] = axes.plot(line.x[-1:], line.y[-1:], **THIN_STYLE)[0]
    return legend
