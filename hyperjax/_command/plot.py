"""Draw entropy over time, spectra, null distributions and distances. Users' text is never read as mathematics."""

import os
import warnings
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._analyses import LEVEL, Row, TableRequest, as_arrays
from .._data import microseconds_in
from .._input import replacing
from .._support.arrays import Array, run_bounds
from .._support.diagnostics import import_extra
from .messages import printable
from .options import require_writable
from .work import Outcome

_FORMATS = ("png", "pdf", "svg")
_MAX_LEGEND = 16
_MAX_PANELS = 12
_MAX_TICKS = 25
_MAX_MARKERS = 200
_CALENDAR = 2.5e17  # microseconds from 1970 to about the year 9999
_GAP = {"color": "0.9", "linewidth": 0, "zorder": 0}
_THIN = {"marker": "o", "markersize": 11, "fillstyle": "none", "color": "0.3", "linestyle": ""}


class Figure:
    """A figure whose name and library are checked before the work starts."""

    def __init__(self, path: str) -> None:
        self._path, self._format = path, os.path.splitext(path)[1].lower().lstrip(".")
        if self._format not in _FORMATS:
            raise ValueError(f"{path}: a plot's name ends in one of .{', .'.join(_FORMATS)}")
        self.canvas = import_extra("matplotlib.figure", "plot", "--plot").Figure(figsize=(8, 4.5), layout="constrained")

    @classmethod
    def named(cls, path: str | None, *, overwrite: bool) -> "Figure | None":
        """The figure that ``--plot`` names, if it names one."""
        if not path:
            return None
        require_writable(path, overwrite=overwrite)
        return cls(path)

    def panels(self, count: int, size: tuple[float, float]) -> list[Any]:
        """Axes for the first so many panels, three to a row."""
        count = min(count, _MAX_PANELS)
        rows, columns = -(-count // 3), min(count, 3)
        self.canvas.set_size_inches(size[0] * columns, size[1] * rows)
        return [self.canvas.add_subplot(rows, columns, i + 1) for i in range(count)]

    def save(self) -> None:
        """Write the file, whole or not at all."""
        with replacing(self._path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.canvas.savefig(file, format=self._format, dpi=130)


class _Line(NamedTuple):
    file: str
    name: str
    x: Array
    y: Array
    band: Array | None = None  # its two ends
    edges: Array | None = None  # of each window


class EntropyPlot:
    """Gathers one line, or one null distribution, for each file and edge size."""

    def __init__(self, figure: Figure, request: TableRequest) -> None:
        self._figure, self._window = figure, request.window
        self._unit = "bits" if request.base else "nats"
        self._lines: list[_Line] = []
        self._nulls: list[tuple[str, float, Array]] = []

    def add(self, outcome: Outcome) -> None:
        """Take the results of one file."""
        if self._window:
            self._add_windows(outcome, self._window.time_unit)
            return
        for place, k in enumerate(outcome.values["k"]):
            values = outcome.spectra.get(k)
            if values is not None and "pvalue" in outcome.values:
                title = f"{printable(outcome.file)}, k = {k}: p = {outcome.values['pvalue'][place]:.2g}"
                self._nulls.append((title, outcome.values["entropy"][place], values))
            elif values is not None:
                values = values[values > 0]
                self._lines.append(_Line(outcome.file, f"k = {k}", np.arange(len(values)) + 1, values))

    def _add_windows(self, outcome: Outcome, unit: str | None) -> None:
        columns = as_arrays(outcome.values)
        for k in np.unique(columns["k"]):
            own = {key: values[columns["k"] == k] for key, values in columns.items()}
            name = f"{own['measure'][0]}, sizes to {k}" if "measure" in own else f"k = {k}"
            values = np.where(own["edges"] > 0, own["entropy"], np.nan)  # an empty window is no fall to zero
            band = np.array([own["null_low"], own["null_high"]]) if "pvalue" in own else None
            self._lines.append(_Line(outcome.file, name, _on_axis(own["start"], unit), values, band, own["edges"]))

    def save(self) -> None:
        """Write the file, if there is anything to draw."""
        if self._nulls or self._lines:
            self._draw_nulls() if self._nulls else self._draw_lines()
            self._figure.save()

    def _draw_nulls(self) -> None:
        for axes, (title, value, null) in zip(
            self._figure.panels(len(self._nulls), (5.5, 3.8)), self._nulls, strict=False
        ):
            axes.hist(null, 30, range=(null.min() - 1e-9, null.max() + 1e-9), label="the same degrees, shuffled")
            axes.axvline(value, color="C3", label="observed")
            axes.set(xlabel=f"tensor entropy ({self._unit})", ylabel="samples")
            axes.set_title(title, parse_math=False, fontsize=10)
            axes.legend()

    def _draw_lines(self) -> None:
        has_band = self._lines[0].band is not None
        # Degrees explain nearly all of an entropy, so its null band shows only once the band's middle is taken away.
        panels = self._figure.canvas.subplots(1 + has_band, sharex=True, squeeze=False)[:, 0]
        axes, files, entries = panels[0], {line.file for line in self._lines}, {}
        for line in self._lines:
            style = {"marker": "o" if len(line.x) < _MAX_MARKERS else "", "markersize": 3}
            (handle,) = axes.plot(line.x, line.y, **style)
            entries[f"{printable(line.file)}, {line.name}" if len(files) > 1 else line.name] = handle
            if line.band is not None:
                middle, colour = line.band.mean(axis=0), handle.get_color()
                panels[1].plot(line.x, line.y - middle, color=colour, **style)
                panels[1].fill_between(line.x, *(line.band - middle), color=colour, alpha=0.3, linewidth=0)
        if self._window:
            entries |= self._mark_windows(axes)
            axes.set(ylabel=f"entropy ({self._unit})")
            _label_time(panels[-1], self._lines[0].x)
        else:
            axes.set(xlabel="rank", ylabel="singular value", yscale="log")
        if has_band:
            self._figure.canvas.set_size_inches(8, 6.5)
            panels[1].set(ylabel="less the null (bands: 95%)")
        _legend(axes, entries)
        axes.set_title(printable(files.pop()) if len(files) == 1 else f"{len(files):,} files", parse_math=False)
        axes.grid(alpha=0.3)

    def _mark_windows(self, axes: Any) -> dict[str, Any]:
        """Shade the windows in which a lone file has no edge, and ring a thin last window."""
        entries, first = {}, self._lines[0]
        if all(line.file == first.file for line in self._lines):
            is_empty = np.all([np.isnan(line.y) for line in self._lines], axis=0)
            for begin, end in pairwise(run_bounds(is_empty).tolist()):
                if is_empty[begin] and (end - begin) * _MAX_MARKERS * 5 > len(is_empty):  # a shorter gap would not show
                    entries["no data"] = axes.axvspan(first.x[begin], first.x[min(end, len(first.x) - 1)], **_GAP)
        for line in self._lines:
            if line.edges is not None and _is_thin(line.edges):
                (entries["thin last window"],) = axes.plot(line.x[-1:], line.y[-1:], **_THIN)
        return entries


def _is_thin(counts: Array) -> bool:
    """Whether the last window holds under half of what is usual."""
    return bool(counts[-1] > 0 and counts[-1] < np.median(counts[counts > 0]) / 2)


def _on_axis(times: Array, unit: str | None) -> Array:
    """Numbers with a unit become dates, if a calendar holds them."""
    if times.dtype.kind == "M" or unit is None:
        return times
    microseconds = times.astype(float) * microseconds_in(unit)
    return microseconds.astype("datetime64[us]") if np.abs(microseconds).max() < _CALENDAR else times


def _label_time(axes: Any, times: Array) -> None:
    axes.set(xlabel="start of window")
    if times.dtype.kind == "M":
        from matplotlib.dates import ConciseDateFormatter

        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))


def _legend(axes: Any, entries: dict[str, Any], **options: Any) -> None:
    if len(entries) <= _MAX_LEGEND:
        # Matplotlib hides a label that starts with "_", and reads one with "$" as mathematics.
        legend = axes.legend(entries.values(), ["-"] * len(entries), **options)
        for text, name in zip(legend.get_texts(), entries, strict=True):
            text.set(text=name, parse_math=False)


def draw_changes(figure: Figure, file: str, rows: list[Row], unit: str | None, statistic: str) -> None:
    """A panel for each group and edge size: the distances, the band of their permutations, and the changes."""
    families: dict[str, list[Row]] = {}
    for row in rows:
        families.setdefault(_title_of(row), []).append(row)
    count = min(len(families), _MAX_PANELS)
    figure.canvas.set_size_inches(9, 1 + 2.3 * count)
    panels, entries = figure.canvas.subplots(count, sharex=True, squeeze=False)[:, 0], {}
    for axes, (title, own) in zip(panels, families.items(), strict=False):
        columns = {key: np.array([row[key] for row in own]) for key in own[0] if key != "top_vertices"}
        previous, starts, stops = (_on_axis(columns[key], unit) for key in ("previous", "start", "stop"))
        width, distances = (stops - starts).max(), columns["distance"]
        heights = columns["null_high"] - columns["null_low"]
        bars = {"color": "C0", "alpha": 0.35, "edgecolor": "C0"}
        entries["95% of the permutations"] = axes.bar(starts, heights, width * 0.9, columns["null_low"], **bars)
        gaps = (starts - previous > 1.5 * width).nonzero()[0]
        for gap in gaps:
            entries["no data"] = axes.axvspan(previous[gap] + width / 2, starts[gap] - width / 2, **_GAP)
        broken = np.insert(starts, gaps, starts[gaps]), np.insert(distances, gaps, np.nan)
        (entries["distance"],) = axes.plot(*broken, color="black", marker="o", markersize=3, linewidth=1)
        if (found := columns["changed"]).any():
            (entries[f"change (adjusted p ≤ {LEVEL})"],) = axes.plot(starts[found], distances[found], "o", color="C3")
        is_thin = columns["thin"]
        is_thin[-1] |= _is_thin(columns["records"])
        if is_thin.any():
            (entries["few records"],) = axes.plot(starts[is_thin], distances[is_thin], **_THIN)
        axes.use_sticky_edges = False
        axes.margins(y=0.1)
        part = "" if statistic == "distance" else f"\n({statistic} only)"
        axes.set_ylabel(f"distance to the\nwindow before{part}")
        axes.set_title(printable(title), parse_math=False, fontsize=10, loc="left")
        _label_time(panels[-1], starts)
    figure.canvas.suptitle(printable(os.path.basename(file.rstrip("/"))), parse_math=False)
    _legend(figure.canvas, entries, loc="outside lower center", ncols=len(entries), fontsize=9)
    figure.save()


def _title_of(row: Row) -> str:
    return (f"{row['group']}, " if "group" in row else "") + f"k = {row['k']}"


def draw_distances(figure: Figure, maps: dict[int, tuple[list[str], Array]]) -> None:
    """A heat map for each edge size."""
    for axes, (k, (names, distances)) in zip(figure.panels(len(maps), (6.5, 5.5)), maps.items(), strict=False):
        figure.canvas.colorbar(axes.imshow(distances, vmin=0), label="Jensen-Shannon distance", shrink=0.8)
        ticks = range(0, len(names), -(-len(names) // _MAX_TICKS))
        labels = [printable(names[i])[-40:] for i in ticks]
        axes.set_xticks(ticks, labels, rotation=90, parse_math=False, fontsize=8)
        axes.set_yticks(ticks, labels, parse_math=False, fontsize=8)
        axes.set_title(f"k = {k}")
    figure.save()
