"""Write edge lists and HIF."""

from __future__ import annotations

import csv
import gzip
import io
import json
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import numpy as np

from .._data import EdgeList, HypergraphLike, as_hypergraph, as_records, look_up
from .._support.arrays import rank_values
from .._support.diagnostics import InputError, InputTypeError, one_of, warn
from .infer.formats import EXACT_MARK, EXACT_VERSION, by_name
from .infer.names import role_of
from .options import INTEGER
from .table.values import MISSING

_SHORT_NAME = 2  # a role of up to so many letters is not read as a header
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_PLAIN_LABEL = re.compile(r"[^\W\d_]([\w .-]*\w)?")
_UNWRITABLE = re.compile(r"^[\s\u200b]|[\s\u200b]$|[\x00-\x1f\ufeff\ud800-\udfff]|\" +[,\t]|\" +$")


def write(path: str | os.PathLike[str], x: HypergraphLike, format: str | None = None, *, k: int | None = None) -> None:
    """Write ``x`` so that ``read`` gives it back. The file appears whole or not at all.

    Args:
        path: A name that ends in ``.json`` or ``.hif`` gives HIF, and any other an edge list. ``.gz`` compresses.
        x: Anything that ``EdgeList`` accepts. Labels must be integers or strings.
        format: ``"hif"`` or ``"edges"``, whatever the name is. Only HIF keeps isolated vertices.
        k: Keep the edges of exactly this size.

    Raises:
        ValueError: The format cannot hold a label.
        OSError: The file cannot be written.

    Examples:
        >>> import tempfile, hyperjax
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write(f"{folder}/edges.csv", [("ann", "bob")])
        ...     list(hyperjax.read(f"{folder}/edges.csv"))
        [('ann', 'bob')]
    """
    name = os.fsdecode(path)
    _, suffix = os.path.splitext(name.lower().removesuffix(".gz"))
    format = _format_to_write(name, suffix, format)
    edges = EdgeList(x if k is None else as_hypergraph(x, k))
    as_records(edges).require_one_group()
    labels = edges.labels.tolist()
    for label in labels:
        if isinstance(label, bool) or not isinstance(label, int | str | np.integer):
            cause = f"the label {label!r} cannot be written; a file holds integers and strings"
            raise InputTypeError("bad-label", cause)
    data = _hif(edges, labels) if format == "hif" else _edge_list(edges, suffix)
    if name.lower().endswith(".gz"):
        data = gzip.compress(data, 6, mtime=0)  # with no time in them, equal edges give equal files
    with replacing(name) as file:
        file.write(data)


def _format_to_write(name: str, suffix: str, format: str | None) -> str:
    """The format that is given, or else that of the file's suffix."""
    if format is None and suffix in (".hgr", ".mtx", ".mat", ".npy"):
        cause = f"{name}: hyperjax reads {suffix} files but does not write them; use .txt, .csv or .json"
        raise InputError("bad-option", cause)
    if format is None and suffix in (".parquet", ".xlsx", ".jsonl"):
        warn("format", f"{name} gets an edge list in plain text, whatever its name suggests", "use .txt, .csv or .json")
    if format:
        return one_of("format", format, ("edges", "hif"))
    return "hif" if suffix in (".json", ".hif") else "edges"


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A new file that takes the place of ``path`` only once it is complete."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.path.isfile(target):  # a device or a pipe must not be replaced
        with open(path, "wb") as file:
            yield file
        return
    temporary = os.path.join(os.path.dirname(target), f".{os.urandom(16).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, path) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def as_spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. Removing one leading ``'`` undoes it."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _extra_columns(edges: EdgeList) -> dict[str, list[Any]]:
    """The weights and the times, where there are any, as values that a file can hold."""
    columns = {}
    if edges.weights is not None:
        columns["weight"] = edges.weights.tolist()
    if edges.times is not None:
        are_dates = edges.times.dtype.kind == "M"
        times = np.datetime_as_string(edges.times) if are_dates else edges.times
        columns["time"] = times.tolist()
    return columns


def _hif(edges: EdgeList, labels: list[Any]) -> bytes:
    """The document. Nodes are listed only if they were declared."""
    columns = _extra_columns(edges)
    edge_entries = []
    for index in range(len(edges)):
        entry: dict[str, Any] = {"edge": index}
        # The standard has the weight beside the id, and XGI looks for it among the attributes.
        if "weight" in columns:
            entry["weight"] = columns["weight"][index]
        if columns:
            entry["attrs"] = {name: column[index] for name, column in columns.items()}
        edge_entries.append(entry)
    declared_labels = labels if as_records(edges).declared else []
    document = {
        "network-type": "undirected",
        "nodes": [{"node": label} for label in declared_labels],
        "edges": edge_entries,
        "incidences": [{"edge": index, "node": node} for index, edge in enumerate(edges) for node in edge],
    }
    return json.dumps(document, default=int).encode() + b"\n"


def _edge_list(edges: EdgeList, suffix: str) -> bytes:
    """The plainest text that reads back the same: bare integers, a table with a header, or a marked table."""
    columns = _extra_columns(edges)
    labels = _used_labels(edges)
    texts = [label for label in labels if isinstance(label, str)]
    _require_writable(texts)
    suffix_promises_more = suffix in (".csv", ".tsv") or by_name(f"x{suffix}")
    if not texts and not columns and not suffix_promises_more:
        out = io.StringIO()
        csv.writer(out, delimiter=" ", lineterminator="\n").writerows(filter(None, edges))
        return out.getvalue().encode()
    table = _table(edges, columns, texts, delimiter="\t" if suffix == ".tsv" else ",")
    has_one_label_type = len(texts) in (0, len(labels))
    if len(edges) and has_one_label_type and all(map(_needs_no_mark, texts)):
        return table
    return EXACT_MARK + EXACT_VERSION + b"\n" + table


def _used_labels(edges: EdgeList) -> list[Any]:
    """The labels that are in some edge, with a warning if there are others."""
    records = as_records(edges)
    used_members, _ = rank_values(records.members)
    labels = look_up(records.labels, used_members).tolist()
    isolated_count = len(edges.labels) - len(labels)
    if isolated_count > 0:
        warn("ignored", f"an edge list cannot hold the {isolated_count:,} isolated vertices; HIF (.json) can")
    return labels


def _require_writable(texts: list[str]) -> None:
    for text in texts:
        if _UNWRITABLE.search(text):
            raise InputError("bad-label", f"an edge list cannot hold the label {text!r}; write HIF (.json) instead")


def _table(edges: EdgeList, columns: dict[str, list[Any]], texts: list[str], delimiter: str) -> bytes:
    """A header and a row for each edge. ``texts`` are the labels that are strings."""
    spelling_of = {text: _spelling(text) for text in texts}
    width = max([2, *edges.sizes])
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\n")
    writer.writerow([*(f"vertex_{number}" for number in range(1, width + 1)), *columns])
    for edge, *extra_cells in zip(edges, *columns.values(), strict=True):
        if not edge:
            continue
        row = [spelling_of.get(label, label) for label in edge]
        if extra_cells:  # which must stand under their names
            row += [""] * (width - len(edge))
            row += extra_cells
        writer.writerow(row)
    return out.getvalue().encode()


def _spelling(text: str) -> str:
    """A label's cell. A leading ``'`` keeps it from being taken for a gap, an integer or a formula."""
    if not text or INTEGER.fullmatch(text):
        return "'" + text
    return as_spreadsheet_text(text)


def _needs_no_mark(text: str) -> bool:
    """Whether the reader could not take this label for anything else."""
    if not _PLAIN_LABEL.fullmatch(text) or text in MISSING:
        return False
    return len(text) <= _SHORT_NAME or role_of(text) is None
