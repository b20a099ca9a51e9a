"""What a table of entropies is asked to hold, and its rows."""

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
_IN_NATS = (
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


class Request(NamedTuple):
    """Everything that decides what the rows of some records are. A results file holds a hash of it."""

    sizes: tuple[int, ...]
    duplicates: Duplicates
    method: str
    tol: float
    seed: int
    max_probes: int
    window: Windowing | None
    resistance: bool
    measure: str | None = None  # None is the tensor entropy of each size
    max_size: int | None = None
    null: int | None = None  # samples
    normalize: bool | None = None
    base: float | None = None
    baseline: bool | None = None

    def checked(self, max_memory: float) -> "Request":
        """The same, unless its parts do not go together."""
        nats_in_unit(self.base)
        require_samples(self.null or 0, max_memory)
        if self.measure and (self.resistance or self.null or self.method not in ENGINE_METHODS):
            lacks = " has no resistance, no null model, and none of the paper's methods"
            raise InputError("bad-option", option("measure", self.measure) + lacks)
        if self.max_size and not self.measure:
            raise InputError(
                "bad-option", phrase("{max_size} is for the measures of mixed sizes; the tensor entropy takes {k}")
            )
        return self

    def is_plain(self) -> bool:
        """Whether the batch engine alone can fill a small hypergraph's row."""
        extras = self.window, self.resistance, self.measure, self.null, self.baseline
        return self.method in BATCH_METHODS and not any(extras)

    def columns(self) -> list[str]:
        """The keys of a row, in order."""
        measures = ["entropy", "method", "stderr", *["lower", "upper"] * (self.method == "certify")]
        measures += BASELINE_COLUMNS * bool(self.baseline)
        measures += NORMALIZED_COLUMNS * bool(self.normalize)
        measures += [*["resistance"] * self.resistance, *NULL_COLUMNS * bool(self.null)]
        return [
            *["measure"] * bool(self.measure),
            "k",
            *(("start", "stop") if self.window else ()),
            "vertices",
            "vertices_in_edges",
            "edges",
            *measures,
        ]

    def finished(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Columns in nats, with the derived ones filled in, and then in the unit that was asked for."""
        columns = dict(columns)
        if self.baseline:
            columns["wiring"] = np.asarray(columns["entropy"], float) - np.asarray(columns["degree_entropy"], float)
        if self.normalize:
            entropies, counts = np.asarray(columns["entropy"], float), np.asarray(columns["vertices"], float)
            entropies = np.where(np.asarray(columns["edges"]) > 0, entropies, np.nan)
            columns |= {
                "normalized": entropies / np.log(np.maximum(counts, 2)),
                "effective_vertices": np.exp(entropies),
            }
        for key in columns.keys() & _IN_NATS if self.base else ():
            columns[key] = np.asarray(columns[key], float) / nats_in_unit(self.base)
        return columns


@dataclass
class Table:
    """The rows of one set of records, and if asked for, the spectrum or the null samples for each edge size."""

    rows: list[Row] = field(default_factory=list)
    spectra: dict[int, Array] = field(default_factory=dict)
    error: Exception | None = None
    gaps: "Gaps | None" = None

    def columns(self, keys: list[str]) -> dict[str, list[Any]]:
        """All the rows, with those of the empty windows in their places."""
        if self.gaps is None:
            return {key: [row[key] for row in self.rows] for key in keys}
        windows, occupied, blanks = self.gaps
        columns = {key: [blank[key] for blank in blanks] * windows.count for key in keys}
        for place in range(len(blanks)):
            columns["start"][place :: len(blanks)] = windows.starts(range(windows.count))
            columns["stop"][place :: len(blanks)] = windows.stops(range(windows.count))
        places = (position * len(blanks) + place for position in occupied for place in range(len(blanks)))
        for place, row in zip(places, self.rows, strict=True):
            for key in keys:
                columns[key][place] = row[key]
        return columns


class Gaps(NamedTuple):
    """The empty windows. All have the same rows but for their times, so only one of them is scored."""

    windows: Windows
    occupied: list[int]
    blanks: list[Row]


def checked_sizes(k: Any) -> tuple[int, ...]:
    """An argument that is an edge size, several, or None."""
    given = () if k is None else k if np.iterable(k) else [k]
    return tuple(sorted({whole_number("k", size, 2) for size in given}))


def as_arrays(columns: dict[str, list[Any]]) -> dict[str, Array]:
    """NumPy columns. A measure that is missing is NaN."""
    kinds: dict[str, type] = dict.fromkeys(("resistance", *NULL_COLUMNS, *NORMALIZED_COLUMNS, *BASELINE_COLUMNS), float)
    if not columns["k"]:
        kinds |= {"group": int, "k": int}
    return {key: np.array(values, kinds.get(key)) for key, values in columns.items()}
