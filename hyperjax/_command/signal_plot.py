"""Draw the rows of ``hyperjax signals``: the entropy by time and threshold."""

import os
from typing import Any

import numpy as np

from .._analyses import LEVEL
from .._support.arrays import Array
from .messages import printable
from .plot import Figure

FEW_EDGES = 10
"""An entropy of fewer edges says little more than how many they are."""

_MAX_TICKS = 12
_LONE_CELL = 0.005  # half the height of the one row of a lone threshold


def draw_signals(figure: Figure, file: str, columns: dict[str, list[Any]], kind: str, unit: str) -> None:
    """A heat map. Cells with few edges are hatched, those with none are blank, and changes have a dot."""
    from matplotlib.patches import Patch

    middles = (np.array(columns["start"]) + np.array(columns["stop"])) / 2
    times, time_places = np.unique(middles, return_inverse=True)
    thresholds, threshold_places = np.unique(columns["threshold"], return_inverse=True)
    entropies, edges = np.zeros((2, len(thresholds), len(times)))
    entropies[threshold_places, time_places] = columns["entropy"]
    edges[threshold_places, time_places] = columns["edges"]

    axes = figure.canvas.add_subplot()
    half_window = (columns["stop"][0] - columns["start"][0]) / 2
    borders = _borders(times, half_window), _borders(thresholds, _LONE_CELL)
    cells = axes.pcolormesh(*borders, np.ma.masked_where(edges == 0, entropies), rasterized=True)
    figure.canvas.colorbar(cells, label=f"entropy ({unit})")
    legend = []
    has_few = (edges > 0) & (edges < FEW_EDGES)
    if has_few.any():
        hatching: dict[str, Any] = {"hatch": "////", "facecolor": "none", "edgecolor": "tab:red", "linewidth": 0}
        axes.pcolor(*borders, np.ma.masked_where(~has_few, edges), **hatching)
        legend.append(Patch(label=f"under {FEW_EDGES} edges", **hatching))
    if (edges == 0).any():
        legend.append(Patch(label="no edges", facecolor="white", edgecolor="0.5"))
    is_change = np.array(columns.get("adjusted_pvalue", []), float) <= LEVEL
    if is_change.any():
        places = middles[is_change], np.array(columns["threshold"])[is_change]
        label = f"change (adjusted p ≤ {LEVEL})"
        legend += axes.plot(*places, "o", color="white", markeredgecolor="black", label=label)

    axes.set(xlabel=f"middle of window ({'bins' if kind == 'contacts' else 'samples'})", ylabel="threshold")
    if len(thresholds) <= _MAX_TICKS:
        axes.set_yticks(thresholds)
    axes.set_title(f"{printable(os.path.basename(file))}, k = {columns['k'][0]}", parse_math=False)
    if legend:
        figure.canvas.legend(handles=legend, loc="outside lower center", ncols=len(legend), fontsize=9)
    figure.save()


def _borders(centres: Array, lone_half_width: float) -> Array:
    """Those of cells that meet halfway between their centres."""
    if len(centres) == 1:
        return np.array([centres[0] - lone_half_width, centres[0] + lone_half_width])
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])
