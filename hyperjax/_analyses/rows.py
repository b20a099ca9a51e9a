"""What a table of entropies is asked to hold, and its rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._data import Duplicates, Windowing, Windows
from .._support.arrays import Array
from .._support.diagnostics import InputError, nats_in_unit, whole_number
from .._support.messages import option, phrase
from .null import require_samples

TableMethod: TypeAlias = Literal["auto", "exact", "gram", "estimate", "certify", "svd", "tt", "dense"]
METHODS = get_args(TableMethod)
NULL_COLUMNS = ("null_mean", "null_low", "null_high", "difference", "z", "pvalue")
NO_EDGES = "there is no usable edge: none has two or more vertices and a weight above zero"
NORMALIZED_COLUMNS = ("normalized", "effective_vertices")
BASELINE_COLUMNS = ("degree_entropy", "wiring")
BATCH_METHODS = ("auto", "exact", "estimate")  # each solves a small hypergraph exactly
ENGINE_METHODS = (*BATCH_METHODS, "certify")  # the others are the paper's own
_COLUMNS_IN_NATS = (
    "entropy",
    "stderr",
    "lower",
    "upper",
    "null_mean",
    "null_low",
    "null_high",
    "difference",
    *BASELINE_COLUMNS,
)

Row: TypeAlias = dict[str, Any]


class TableRequest(NamedTuple):
    """Everything that decides what the rows of some records are. The fields are arguments of ``entropy_table``.

    A results file holds a hash of the fields that are not None, by name. So no field may be renamed, and a new one
    is None, never False, when it is not used: old files then keep their hash.
    """

    sizes: tuple[int, ...]  # empty for every size
    duplicates: Duplicates
    method: str
    tol: float
    seed: int
    max_probes: int
    window: Windowing | None
    resistance: bool
    measure: str | None = None  # None is the tensor entropy of each size
    max_size: int | None = None
    null: int | None = None  # the number of samples
    normalize: bool | None = None
    base: float | None = None
    baseline: bool | None = None

    def checked(self, max_memory: float) -> "TableRequest":
        """This request. It is an error if a value is bad, or if two do not go together."""
        nats_in_unit(self.base)
        require_samples(self.null or 0, max_memory)
        if self.measure and (self.resistance or self.null or self.method not in ENGINE_METHODS):
            lacks = " has no resistance, no null model, and none of the paper's methods"
            raise InputError("bad-option", option("measure", self.measure) + lacks)
        if self.max_size and not self.measure:
            cause = phrase("{max_size} is for the measures of mixed sizes; the tensor entropy takes {k}")
            raise InputError("bad-option", cause)
        return self

    def is_plain(self) -> bool:
        """Whether the batch engine alone can fill a small hypergraph's row."""
        extras = self.window, self.resistance, self.measure, self.null, self.baseline
        return self.method in BATCH_METHODS and not any(extras)

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        keys = []
        if self.measure:
            keys.append("measure")
        keys.append("k")
        if self.window:
            keys += ["start", "stop"]
        keys += ["vertices", "vertices_in_edges", "edges", "entropy", "method", "stderr"]
        if self.method == "certify":
            keys += ["lower", "upper"]
        if self.baseline:
            keys += BASELINE_COLUMNS
        if self.normalize:
            keys += NORMALIZED_COLUMNS
        if self.resistance:
            keys.append("resistance")
        if self.null:
            keys += NULL_COLUMNS
        return keys

    def finished(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Take columns in nats, fill in those that follow from the entropy, and convert to the unit of ``base``."""
        columns = dict(columns)
        if self.baseline:
            columns["wiring"] = np.asarray(columns["entropy"], float) - np.asarray(columns["degree_entropy"], float)
        if self.normalize:
            has_edges = np.asarray(columns["edges"]) > 0
            entropies = np.where(has_edges, np.asarray(columns["entropy"], float), np.nan)
            vertex_counts = np.asarray(columns["vertices"], float)
            columns["normalized"] = entropies / np.log(np.maximum(vertex_counts, 2))  # the 2 avoids ln 0 and ln 1
            columns["effective_vertices"] = np.exp(entropies)
        if self.base:
            for key in columns.keys() & _COLUMNS_IN_NATS:
                columns[key] = np.asarray(columns[key], float) / nats_in_unit(self.base)
        return columns


class EmptyWindows(NamedTuple):
    """The windows with no record. All have the same rows but for their times, so only one of them is scored."""

    windows: Windows  # all of them, empty or not
    occupied: list[int]  # the positions of those that are not empty
    rows: list[Row]  # of one empty window: one for each edge size


@dataclass
class EntropyTable:
    """The rows of one set of records, and if asked for, the spectrum or the null samples for each edge size."""

    rows: list[Row] = field(default_factory=list)  # by window and then by size, without the empty windows
    plot_values: dict[int, Array] = field(default_factory=dict)
    error: Exception | None = None
    empty_windows: EmptyWindows | None = None

    def columns(self, keys: list[str]) -> dict[str, list[Any]]:
        """All the rows as columns, with those of the empty windows in their places."""
        if self.empty_windows is None:
            return columns_of(self.rows, keys)
        windows, occupied, empty_rows = self.empty_windows
        rows_per_window = len(empty_rows)

        # Fill the table as if every window were empty, and then write the scored rows over it.
        columns = {key: values * windows.count for key, values in columns_of(empty_rows, keys).items()}
        for offset in range(rows_per_window):
            columns["start"][offset::rows_per_window] = windows.starts(range(windows.count))
            columns["stop"][offset::rows_per_window] = windows.stops(range(windows.count))
        positions = (window * rows_per_window + offset for window in occupied for offset in range(rows_per_window))
        for position, row in zip(positions, self.rows, strict=True):
            for key in keys:
                columns[key][position] = row[key]
        return columns


def columns_of(rows: list[Row], keys: Iterable[str]) -> dict[str, list[Any]]:
    """The values of each key, from all the rows."""
    return {key: [row[key] for row in rows] for key in keys}


def checked_sizes(k: Any) -> tuple[int, ...]:
    """The distinct sizes, ascending, of an argument that is one edge size, several, or None."""
    if k is None:
        return ()
    sizes = k if np.iterable(k) else [k]
    return tuple(sorted({whole_number("k", size, 2) for size in sizes}))


def edge_sizes_up_to(sizes: Iterable[int], max_size: int | None) -> list[int]:
    """Those of the records' ``sizes`` that make an edge, and do not pass ``max_size`` if there is one."""
    if max_size is None:
        return [size for size in sizes if size >= 2]
    return [size for size in sizes if 2 <= size <= max_size]


def as_arrays(columns: dict[str, list[Any]]) -> dict[str, Array]:
    """NumPy columns. A measure that is missing is NaN."""
    may_be_missing = ("resistance", *NULL_COLUMNS, *NORMALIZED_COLUMNS, *BASELINE_COLUMNS)
    dtypes: dict[str, type] = dict.fromkeys(may_be_missing, float)
    if not columns["k"]:  # NumPy would make an empty column float
        dtypes |= {"group": int, "k": int}
    return {key: np.array(values, dtypes.get(key)) for key, values in columns.items()}
