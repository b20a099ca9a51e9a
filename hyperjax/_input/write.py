"""Write edge lists and HIF."""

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
    suffix = os.path.splitext(name.lower().removesuffix(".gz"))[1]
    if format is None and suffix in (".hgr", ".mtx", ".mat", ".npy"):
        raise InputError(
            "bad-option", f"{name}: hyperjax reads {suffix} files but does not write them; use .txt, .csv or .json"
        )
    format = one_of("format", format or ("hif" if suffix in (".json", ".hif") else "edges"), ("edges", "hif"))
    records = EdgeList(x if k is None else as_hypergraph(x, k))
    as_records(records).require_one_group()
    labels = records.labels.tolist()
    for label in labels:
        if isinstance(label, bool) or not isinstance(label, int | str | np.integer):
            raise InputTypeError(
                "bad-label", f"the label {label!r} cannot be written; a file holds integers and strings"
            )
    data = _hif(records, labels) if format == "hif" else _edge_list(records, suffix)
    with replacing(name) as file:
        file.write(gzip.compress(data, 6, mtime=0) if name.lower().endswith(".gz") else data)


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


def _extras(records: EdgeList) -> dict[str, list[Any]]:
    extras = {} if records.weights is None else {"weight": records.weights.tolist()}
    if records.times is not None:
        dated = records.times.dtype.kind == "M"
        extras["time"] = (np.datetime_as_string(records.times) if dated else records.times).tolist()
    return extras


def _hif(records: EdgeList, labels: list[Any]) -> bytes:
    extras, edges = _extras(records), []
    for index in range(len(records)):
        # The standard has the weight beside the id, and XGI looks for it among the attributes.
        attributes = {name: column[index] for name, column in extras.items()}
        weight = {"weight": attributes["weight"]} if "weight" in attributes else {}
        edges.append({"edge": index, **weight, **({"attrs": attributes} if attributes else {})})
    declared = as_records(records).declared
    document = {
        "network-type": "undirected",
        "nodes": [{"node": label} for label in labels] if declared else [],
        "edges": edges,
        "incidences": [{"edge": index, "node": node} for index, edge in enumerate(records) for node in edge],
    }
    return json.dumps(document, default=int).encode() + b"\n"


def _edge_list(records: EdgeList, suffix: str) -> bytes:
    flat, extras = as_records(records), _extras(records)
    used = look_up(flat.labels, rank_values(flat.members)[0]).tolist()
    if len(used) < len(records.labels):
        warn(
            "ignored",
            f"an edge list cannot hold the {len(records.labels) - len(used):,} isolated vertices; HIF (.json) can",
        )
    texts = [label for label in used if isinstance(label, str)]
    for text in texts:
        if _UNWRITABLE.search(text):
            raise InputError("bad-label", f"an edge list cannot hold the label {text!r}; write HIF (.json) instead")

    out = io.StringIO()
    if not texts and not extras and suffix not in (".csv", ".tsv") and not by_name(f"x{suffix}"):
        csv.writer(out, delimiter=" ", lineterminator="\n").writerows(edge for edge in records if edge)
        return out.getvalue().encode()
    plain = len(texts) in (0, len(used)) and all(map(_needs_no_mark, texts))
    spelled = {text: "'" + text if not text or INTEGER.fullmatch(text) else as_spreadsheet_text(text) for text in texts}
    width = max([2, *records.sizes])
    writer = csv.writer(out, delimiter="\t" if suffix == ".tsv" else ",", lineterminator="\n")
    writer.writerow([*(f"vertex_{i + 1}" for i in range(width)), *extras])
    for edge, *own in zip(records, *extras.values(), strict=True):
        if edge:
            padding = [""] * (width - len(edge)) if extras else []
            writer.writerow([*(spelled.get(label, label) for label in edge), *padding, *own])
    return (b"" if plain and len(records) else EXACT_MARK + EXACT_VERSION + b"\n") + out.getvalue().encode()


def _needs_no_mark(text: str) -> bool:
    """Whether the reader could not take this label for anything else."""
    return (
        bool(_PLAIN_LABEL.fullmatch(text)) and text not in MISSING and not (len(text) > _SHORT_NAME and role_of(text))
    )
