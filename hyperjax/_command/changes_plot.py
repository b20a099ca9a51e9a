"""Draw the rows of ``hyperjax changes``."""

import os
from typing import Any

import numpy as np

from .._analyses import Row
from .._analyses.changes import LEVEL
from .._support.arrays import Array
from .messages import printable
from .plot import (
    GAP_STYLE,
    MAX_PANELS,
    THIN_STYLE,
    Figure,
    add_legend,
    is_last_window_thin,
    label_time_axis,
    times_on_axis,
)

_BAND_STYLE = {"color": "C0", "alpha": 0.35, "edgecolor": "C0"}
_DISTANCE_STYLE = {"color": "black", "marker": "o", "markersize": 3, "linewidth": 1}


def draw_changes(figure: Figure, file: str, rows: list[Row], time_unit: str | None, statistic: str) -> None:
    """A panel for each group and edge size: the distances, the band of their permutations, and the changes."""
    rows_by_title: dict[str, list[Row]] = {}
    for row in rows:
        rows_by_title.setdefault(_title_of(row), []).append(row)
    panel_count = min(len(rows_by_title), MAX_PANELS)
    figure.canvas.set_size_inches(9, 1 + 2.3 * panel_count)
    panels = figure.canvas.subplots(panel_count, sharex=True, squeeze=False)[:, 0]
    y_label = "distance to the\nwindow before"
    if statistic != "distance":
        y_label += f"\n({statistic} only)"

    legend: dict[str, Any] = {}
    for axes, (title, panel_rows) in zip(panels, rows_by_title.items(), strict=False):
        columns = _columns_to_draw(panel_rows, time_unit)
        legend |= _draw_distances(axes, columns)
        legend |= _mark_windows(axes, columns)
        axes.use_sticky_edges = False  # or the bars would touch the bottom of the panel
        axes.margins(y=0.1)
        axes.set_ylabel(y_label)
        axes.set_title(printable(title), parse_math=False, fontsize=10, loc="left")
        label_time_axis(panels[-1], columns["start"])
    figure.canvas.suptitle(printable(os.path.basename(file.rstrip("/"))), parse_math=False)
    add_legend(figure.canvas, legend, loc="outside lower center", ncols=len(legend), fontsize=9)
    figure.save()


def _title_of(row: Row) -> str:
    if "group" in row:
        return f"{row['group']}, k = {row['k']}"
    return f"k = {row['k']}"


def _columns_to_draw(rows: list[Row], time_unit: str | None) -> dict[str, Array]:
    columns = {key: np.array([row[key] for row in rows]) for key in rows[0] if key != "top_vertices"}
    for key in ("previous", "start", "stop"):
        columns[key] = times_on_axis(columns[key], time_unit)
    return columns


def _draw_distances(axes: Any, columns: dict[str, Array]) -> dict[str, Any]:
    """Draw a bar for each null range, and the line of distances with its gaps. Return the legend's entries."""
    legend = {}
    starts = columns["start"]
    previous = columns["previous"]
    width = (columns["stop"] - starts).max()
    heights = columns["null_high"] - columns["null_low"]
    legend["95% of the permutations"] = axes.bar(starts, heights, width * 0.9, columns["null_low"], **_BAND_STYLE)

    after_gaps = (starts - previous > 1.5 * width).nonzero()[0]  # these rows skipped at least one empty window
    for row in after_gaps:
        legend["no data"] = axes.axvspan(previous[row] + width / 2, starts[row] - width / 2, **GAP_STYLE)
    # A NaN breaks the line.
    x = np.insert(starts, after_gaps, starts[after_gaps])
    y = np.insert(columns["distance"], after_gaps, np.nan)
    legend["distance"] = axes.plot(x, y, **_DISTANCE_STYLE)[0]
    return legend


def _mark_windows(axes: Any, columns: dict[str, Array]) -> dict[str, Any]:
    """Mark the changes, and the windows with few records. Return the legend's entries."""
    legend = {}
    starts = columns["start"]
    distances = columns["distance"]
    is_change = columns["changed"]
    if is_change.any():
        dots = axes.plot(starts[is_change], distances[is_change], "o", color="C3")
        legend[f"change (adjusted p ≤ {LEVEL})"] = dots[0]
    is_thin = columns["thin"].copy()
    is_thin[-1] |= is_last_window_thin(columns["records"])
    if is_thin.any():
        legend["few records, or a short last window"] = axes.plot(starts[is_thin], distances[is_thin], **THIN_STYLE)[0]
    return legend
