"""Draw entropy over time, spectra, null distributions and distances. Users' text is never read as mathematics."""

import os
import warnings
from typing import Any

import numpy as np

from .._input import replacing
from .._support.arrays import Array
from .._support.diagnostics import import_extra
from .messages import printable
from .work import Outcome

_FORMATS = ("png", "pdf", "svg")
_MAX_LEGEND = 16
_MAX_PANELS = 12
_MAX_TICKS = 25


class Figure:
    """A figure whose name and library are checked before the work starts."""

    def __init__(self, path: str) -> None:
        self._path, self._format = path, os.path.splitext(path)[1].lower().lstrip(".")
        if self._format not in _FORMATS:
            raise ValueError(f"{path}: a plot's name ends in one of .{', .'.join(_FORMATS)}")
        self.canvas = import_extra("matplotlib.figure", "plot", "--plot").Figure(figsize=(8, 4.5), layout="constrained")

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


class Plot:
    """Gathers one line, or one null distribution, for each file and edge size."""

    def __init__(self, path: str, windowed: bool) -> None:
        self._figure, self._windowed = Figure(path), windowed
        self._lines: list[tuple[str, str, Any, Any, Any]] = []  # file, name, x, y and the ends of a band
        self._nulls: list[tuple[str, float, Array]] = []

    def add(self, outcome: Outcome) -> None:
        """Take the results of one file."""
        rows = outcome.rows()
        for row in rows if not self._windowed else ():
            values = outcome.spectra.get(row["k"])
            if values is not None and "pvalue" in row:
                self._nulls.append(
                    (f"{printable(outcome.file)}, k = {row['k']}: p = {row['pvalue']:.2g}", row["entropy"], values)
                )
            elif values is not None:
                values = values[values > 0]
                self._lines.append((outcome.file, f"k = {row['k']}", np.arange(len(values)) + 1, values, None))
        for k in dict.fromkeys(row["k"] for row in rows) if self._windowed else ():
            own = [row for row in rows if row["k"] == k]
            starts = np.array(
                [row["start"] for row in own], "datetime64[us]" if isinstance(own[0]["start"], str) else float
            )
            # A window with no edges is a gap, not a fall to zero.
            values = np.array([row["entropy"] if row["edges"] else np.nan for row in own])
            band = (
                np.array([[row["null_low"], row["null_high"]] for row in own], float).T if "pvalue" in own[0] else None
            )
            name = f"{own[0]['measure']}, sizes to {k}" if "measure" in own[0] else f"k = {k}"
            self._lines.append((outcome.file, name, starts, values, band))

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
            axes.set(xlabel="tensor entropy (nats)", ylabel="samples")
            axes.set_title(title, parse_math=False, fontsize=10)
            axes.legend()

    def _draw_lines(self) -> None:
        axes, files, handles = self._figure.canvas.subplots(), {file for file, *_ in self._lines}, []
        for _, _, x, y, band in self._lines:
            handles += axes.plot(x, y, marker="o" if len(x) < 200 else "", markersize=3)
            if band is not None:
                axes.fill_between(x, *band, color=handles[-1].get_color(), alpha=0.3, linewidth=0)
        if len(handles) <= _MAX_LEGEND:
            # Matplotlib hides a label that starts with "_", and reads one with "$" as mathematics.
            legend = axes.legend(
                handles, ["-"] * len(handles), title=None if self._lines[0][4] is None else "bands: 95% of the null"
            )
            for text, (file, name, *_) in zip(legend.get_texts(), self._lines, strict=True):
                text.set(text=f"{printable(file)}, {name}" if len(files) > 1 else name, parse_math=False)
        axes.set_title(printable(files.pop()) if len(files) == 1 else f"{len(files):,} files", parse_math=False)
        if self._windowed:
            axes.set(xlabel="start of window", ylabel="entropy (nats)")
            if self._lines[0][2].dtype.kind == "M":
                self._figure.canvas.autofmt_xdate()
        else:
            axes.set(xlabel="rank", ylabel="singular value", yscale="log")
        axes.grid(alpha=0.3)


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
