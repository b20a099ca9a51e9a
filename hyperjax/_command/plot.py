"""Draw entropy over time, or spectra."""

import os
import warnings
from typing import Any

import numpy as np

from .._input import replacing
from .._support.diagnostics import import_extra
from .messages import printable
from .work import Outcome

_FORMATS = ("png", "pdf", "svg")
_MAX_LEGEND = 16


class Plot:
    """Gathers one line for each file and edge size."""

    def __init__(self, path: str, windowed: bool) -> None:
        self._format = os.path.splitext(path)[1].lower().lstrip(".")
        if self._format not in _FORMATS:
            raise ValueError(f"{path}: a plot's name ends in one of .{', .'.join(_FORMATS)}")
        self._figures = import_extra("matplotlib.figure", "plot", "--plot")
        self._path, self._windowed = path, windowed
        self._lines: list[tuple[str, int, Any, Any]] = []

    def add(self, outcome: Outcome) -> None:
        """Take the results of one file."""
        for k, values in outcome.spectra.items():
            self._lines.append((outcome.file, k, np.arange((values > 0).sum()) + 1, values[values > 0]))
        for k in dict.fromkeys(row["k"] for row in outcome.rows()) if self._windowed else ():
            rows = [row for row in outcome.rows() if row["k"] == k]
            starts = np.array(
                [row["start"] for row in rows], "datetime64[us]" if isinstance(rows[0]["start"], str) else float
            )
            # A window with no edges is a gap, not a fall to zero.
            self._lines.append((outcome.file, k, starts, [row["entropy"] if row["edges"] else np.nan for row in rows]))

    def save(self) -> None:
        """Write the file, if there is anything to draw."""
        if not self._lines:
            return
        figure = self._figures.Figure(figsize=(8, 4.5), layout="constrained")
        axes = figure.subplots()
        files = {file for file, *_ in self._lines}
        handles = [axes.plot(x, y, marker="o" if len(x) < 200 else "", markersize=3)[0] for *_, x, y in self._lines]
        labels = [f"{printable(file)}, k = {k}" if len(files) > 1 else f"k = {k}" for file, k, *_ in self._lines]
        if len(handles) <= _MAX_LEGEND:
            # Matplotlib hides a label that starts with "_", and reads one with "$" as mathematics.
            for text, label in zip(axes.legend(handles, ["-"] * len(handles)).get_texts(), labels, strict=True):
                text.set(text=label, parse_math=False)
        axes.set_title(printable(files.pop()) if len(files) == 1 else f"{len(files):,} files", parse_math=False)
        if self._windowed:
            axes.set(xlabel="start of window", ylabel="tensor entropy (nats)")
            if self._lines[0][2].dtype.kind == "M":
                figure.autofmt_xdate()
        else:
            axes.set(xlabel="rank", ylabel="singular value", yscale="log")
        axes.grid(alpha=0.3)
        with replacing(self._path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(file, format=self._format, dpi=130)
