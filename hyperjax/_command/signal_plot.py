"""Draw the rows of ``hyperjax signals``: the entropy by time and threshold."""

import os
from typing import Any

import numpy as np

from .._analyses.changes import LEVEL
from .._support.arrays import Array
from .messages import printable
from .plot import Figure

FEW_EDGES = 10
"""An entropy of fewer edges says little more than how many they are."""

_MAX_TICKS = 12
_LONE_CELL = 0.005  # half the height of the one row of a lone threshold


def draw_signals(figure: Figure, file: str, columns: dict[str, list[Any]], kind: str, unit: str) -> None:
    """A heat map. Cells with few edges are hatched, those with none are blank, and changes have a dot."""
    middles = (np.array(columns["start"]) + np.array(columns["stop"])) / 2
    times, time_of_row = np.unique(middles, return_inverse=True)
    thresholds, threshold_of_row = np.unique(columns["threshold"], return_inverse=True)
    entropies = np.zeros((len(thresholds), len(times)))
    entropies[threshold_of_row, time_of_row] = columns["entropy"]
    edge_counts = np.zeros(entropies.shape)
    edge_counts[threshold_of_row, time_of_row] = columns["edges"]

    axes = figure.canvas.add_subplot()
    half_window = (columns["stop"][0] - columns["start"][0]) / 2
    borders = _borders(times, half_window), _borders(thresholds, _LONE_CELL)
    cells = axes.pcolormesh(*borders, np.ma.masked_where(edge_counts == 0, entropies), rasterized=True)
    figure.canvas.colorbar(cells, label=f"entropy ({unit})")
    legend = _mark_sparse_cells(axes, borders, edge_counts)
    legend += _mark_changes(axes, middles, columns)

    time_unit = "bins" if kind == "contacts" else "samples"
    axes.set(xlabel=f"middle of window ({time_unit})", ylabel="threshold")
    if len(thresholds) <= _MAX_TICKS:
        axes.set_yticks(thresholds)
    axes.set_title(f"{printable(os.path.basename(file))}, k = {columns['k'][0]}", parse_math=False)
    if legend:
        figure.canvas.legend(handles=legend, loc="outside lower center", ncols=len(legend), fontsize=9)
    figure.save()


def _mark_sparse_cells(axes: Any, borders: tuple[Array, Array], edge_counts: Array) -> list[Any]:
    """Hatch the cells with few edges. Return the legend's entries for those, and for the blank ones."""
    from matplotlib.patches import Patch

    legend = []
    has_few = (edge_counts > 0) & (edge_counts < FEW_EDGES)
    if has_few.any():
        hatching: dict[str, Any] = {"hatch": "////", "facecolor": "none", "edgecolor": "tab:red", "linewidth": 0}
        axes.pcolor(*borders, np.ma.masked_where(~has_few, edge_counts), **hatching)
        legend.append(Patch(label=f"under {FEW_EDGES} edges", **hatching))
    if (edge_counts == 0).any():
        legend.append(Patch(label="no edges", facecolor="white", edgecolor="0.5"))
    return legend


def _mark_changes(axes: Any, middles: Array, columns: dict[str, list[Any]]) -> list[Any]:
    """Put a dot on each significant change. Return the legend's entries."""
    is_change = np.array(columns.get("adjusted_pvalue", []), float) <= LEVEL  # an untested window becomes NaN
    if not is_change.any():
        return []
    thresholds = np.array(columns["threshold"])
    label = f"change (adjusted p ≤ {LEVEL})"
    return axes.plot(
        middles[is_change], thresholds[is_change], "o", color="white", markeredgecolor="black", label=label
    )


def _borders(centres: Array, lone_half_width: float) -> Array:
    """The borders of cells that meet halfway between their centres."""
    if len(centres) == 1:
        return np.array([centres[0] - lone_half_width, centres[0] + lone_half_width])
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])
